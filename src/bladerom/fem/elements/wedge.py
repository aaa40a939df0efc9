"""6- and 15-node wedges, with 6 and 9 integration points. The first triangle faces the second one."""

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.elements.reference import (
    Element,
    complete_monomials,
    gauss_rule,
    quadratic_faces,
    with_midpoints,
)

_CORNERS = np.array([(x, y, z) for z in (-1, 1) for x, y in ((0, 0), (1, 0), (0, 1))], float)
_EDGES = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)]


def _monomials(triangle_degrees: tuple[int, ...]) -> Ints:
    """The power k of the height multiplies every triangle monomial up to `triangle_degrees[k]`."""
    return np.array(
        [
            (*powers, k)
            for k, degree in enumerate(triangle_degrees)
            for powers in complete_monomials(2, degree)
        ]
    )


def _rule(layers: int) -> tuple[Floats, Floats]:
    heights, weights = gauss_rule(1, layers)
    triangle = [(1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3)]
    return np.array([(x, y, z) for (z,) in heights for x, y in triangle]), np.repeat(weights / 6, 3)


WEDGE6 = Element(
    "wedge6",
    _CORNERS,
    _monomials((1, 1)),
    *_rule(2),
    faces=((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
)
WEDGE15 = Element(
    "wedge15",
    with_midpoints(_CORNERS, _EDGES),
    _monomials((2, 2, 1)),
    *_rule(3),
    faces=quadratic_faces(WEDGE6, _EDGES),
)
