"""Imposed displacements, spread through the part as it would follow them elastically.

Subtracting this lifting leaves a displacement that is zero at the supports, as the reduced modes are. It also
spares Newton a first guess in which one layer of elements takes all the strain.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.body import Body
from bladerom.fem.krylov import Operator, minimise_residual
from bladerom.fem.loading import Loading

_SOLVE_TOLERANCE = 1e-10
# A shape that the known ones give this closely needs no solve.
_KNOWN_TOLERANCE = 1e-6
# A rigid motion has no reaction to measure a residual against. It takes this much of its unspread shape's.
_LEAST_FRACTION = 1e-5


@dataclass(frozen=True, eq=False)
class Lifting:
    """Attributes:
    shapes, strains: (n, nodes, 3) and (n, points, 6), one for each imposed displacement.
    amplitudes: (phases, n).
    reactions, stresses: (n,) the norms of each shape's elastic reaction and, in L², of its stress.
    known: (m, nodes, 3) all the shapes that were solved for, to be given to the next `lift`.
    """

    loading: Loading
    shapes: Floats
    strains: Floats
    reactions: Floats
    stresses: Floats
    known: Floats

    @property
    def amplitudes(self) -> Floats:
        return self.loading.imposed_amplitudes

    def after(self, steps: Ints | int) -> Floats:
        """(..., n) amplitudes at the end of that many steps. The part starts at rest."""
        return self.amplitudes[(steps - 1) % len(self.amplitudes)] * (np.asarray(steps) > 0)[..., None]

    def displacement(self, amplitudes: Floats) -> Floats | float:
        """(n,) -> (nodes, 3)."""
        return np.tensordot(amplitudes, self.shapes, 1) if len(self.shapes) else 0.0

    def meeting(self, u: Floats, amplitudes: Floats) -> Floats:
        """A (nodes, 3) guess, moved smoothly until the supports are where these (n,) amplitudes put them."""
        if not len(self.shapes):
            return u
        body, imposed = self.loading.body, self.loading.imposed_shapes
        present = _coefficients(body, imposed, u - body.constraints.expand(u))
        moved = u + self.displacement(amplitudes - present)
        return body.constraints.expand(moved) + np.tensordot(amplitudes, imposed, 1)


def lift(loading: Loading, preconditioner: Callable[[], Operator], known: Floats | None = None) -> Lifting:
    """The `preconditioner` is asked for only if the `known` (m, nodes, 3) shapes are not enough."""
    body, imposed = loading.body, loading.imposed_shapes
    known = imposed[:0] if known is None else known
    shapes, strains = np.empty_like(imposed), np.empty((len(imposed), len(body.weights), 6))
    sizes, constraints = np.empty((2, len(imposed))), body.constraints
    tangent = body.restrain(body.rest_temperature)[1] if len(imposed) else np.empty(0)
    stiffness_times = body.stiffness(tangent)

    def norms(u: Floats) -> Floats:
        stress = body.law.linear_response(tangent, body.strain(u))
        square = body.comm.sum(body.weights @ np.einsum("pi,pi->p", stress, stress))
        return np.array([body.norm(body.internal_force(stress)), np.sqrt(square)])

    for index, bare in enumerate(imposed):
        at_supports = np.reshape([shape - constraints.expand(shape) for shape in known], known.shape)
        weights = _coefficients(body, at_supports, bare)
        if body.norm(np.tensordot(weights, at_supports, 1) - bare) <= _KNOWN_TOLERANCE * body.norm(bare):
            shapes[index] = constraints.expand(np.tensordot(weights, known, 1)) + bare
        else:
            force = -stiffness_times(bare)
            shapes[index] = bare + minimise_residual(
                body, stiffness_times, preconditioner(), force, _SOLVE_TOLERANCE
            )
            known = np.concatenate([known, shapes[index, None]])
        body.strain(shapes[index], out=strains[index])
        sizes[:, index] = np.maximum(norms(shapes[index]), _LEAST_FRACTION * norms(bare))
    return Lifting(loading, shapes, strains, sizes[0], sizes[1], known)


def _coefficients(body: Body, shapes: Floats, vector: Floats) -> Floats:
    """(n,) of the combination of (n, nodes, 3) shapes that is nearest to the vector."""
    gram = np.reshape([body.dots(shapes, shape) for shape in shapes], (len(shapes),) * 2)
    scales = np.sqrt(np.diag(gram)) + 1e-300
    return np.linalg.lstsq(gram / scales / scales[:, None], body.dots(shapes, vector) / scales)[0] / scales
