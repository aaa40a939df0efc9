"""The faces of the solid elements, on which pressures are integrated."""

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.fem.elements.reference import (
    Element,
    complete_monomials,
    gauss_rule,
    serendipity_monomials,
    with_midpoints,
)

_TRIANGLE = np.array([(0, 0), (1, 0), (0, 1)], float)
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)


def _triangle_rule(order: int) -> tuple[Floats, Floats]:
    """The square's Gauss rule, collapsed onto the triangle."""
    points, weights = gauss_rule(2, order)
    x, y = (points.T + 1) / 2
    return np.column_stack([x, y * (1 - x)]), weights * (1 - x) / 4


FACE_BY_NODE_COUNT = {
    3: Element("tri3", _TRIANGLE, complete_monomials(2, 1), *_triangle_rule(2)),
    6: Element(
        "tri6",
        with_midpoints(_TRIANGLE, [(0, 1), (1, 2), (2, 0)]),
        complete_monomials(2, 2),
        *_triangle_rule(4),
    ),
    4: Element("quad4", _SQUARE, serendipity_monomials(2, 1), *gauss_rule(2, 2)),
    8: Element(
        "quad8",
        with_midpoints(_SQUARE, [(0, 1), (1, 2), (2, 3), (3, 0)]),
        serendipity_monomials(2, 2),
        *gauss_rule(2, 4),
    ),
}
