"""A multigrid cycle that knows how much of the error it can miss, and makes up for it on slender parts."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.body import Body
from bladerom.fem.krylov import Operator

# A cycle clears the rough part of a residual first, while most of the error lies in its smooth part.
_FORCING = 0.01
# With a cycle that finds this fraction of any error, the Krylov iteration cuts the energy's norm by 1e-9
# before it restarts. It needs that much in bending, where the residual first grows.
_SLENDER = 0.03
# Relative errors in the energy norm: of the solve that tries the cycle, and of those on a slender part.
_TRIAL_ERROR, _SOLVE_ERROR = 1e-3, 1e-2
_MOST_ITERATIONS = 5000


class Multigrid:
    """A `Preconditioner` from a symmetric `cycle`, for the stiffness of the laws' elastic `tangent`.

    `least` is the fraction of an error that one cycle finds, at worst.
    """

    is_factor = False

    def __init__(self, body: Body, tangent: Floats, cycle: Operator) -> None:
        self._body, self._tangent, self._cycle = body, tangent, cycle
        self.least = self._least_eigenvalue()
        self.is_slender = self.least < _SLENDER
        self.loosest_forcing, self.rounding, self.least_fraction = _FORCING, 0.0, self.least
        if self.is_slender:
            self.loosest_forcing, self.rounding, self.least_fraction = 1.0, _SOLVE_ERROR, 1.0
        else:
            del self._tangent

    def __call__(self, force: Floats) -> Floats:
        if not self.is_slender:
            return self._cycle(force)
        energy, solution = 0.0, np.zeros_like(force)
        for length, direction, before, after in self._iterations(force):
            solution += length * direction
            energy += length * before
            if not after > _SOLVE_ERROR**2 * self.least * energy:
                break
        return solution

    def _least_eigenvalue(self) -> float:
        """Of the cycle times the stiffness: conjugate gradients give Lanczos's tridiagonal matrix."""
        body, diagonal, beside, energy, carried = self._body, [], list[float](), 0.0, 0.0
        force = body.copies.from_owners(np.random.default_rng(0).uniform(0, 1, body.mesh.nodes.shape))
        least = 1.0
        for length, _, before, after in self._iterations(body.constraints.condense(force)):
            diagonal.append(1 / length + carried)
            energy, carried = energy + length * before, after / before / length
            least = linalg.eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))[0]
            if after <= _TRIAL_ERROR**2 * least * energy:
                break
            beside.append(np.sqrt(after / before) / length)
        return float(least)

    def _iterations(self, force: Floats) -> Iterator[tuple[float, Floats, float, float]]:
        """Conjugate gradients: each step's length and direction, and `residual · cycle(residual)` before and
        after it."""
        body, residual = self._body, force.copy()
        direction = self._cycle(residual)
        if not (before := self._work(residual, direction)):
            return
        stiffness_times = body.stiffness(self._tangent)
        for _ in range(_MOST_ITERATIONS):
            image = stiffness_times(direction)
            if not (stiffness := self._work(image, direction)) > 0:
                break
            residual -= before / stiffness * image
            after = self._work(residual, smoothed := self._cycle(residual))
            yield before / stiffness, direction, before, after
            direction, before = smoothed + after / before * direction, after
        raise InputError(
            "solver: multigrid does not converge on the elastic stiffness: check that `fixed` holds every "
            "piece of the mesh. If it does, the part is too slender: use `solver: direct`."
        )

    def _work(self, force: Floats, u: Floats) -> float:
        return float(self._body.dots(force[None], u)[0])
