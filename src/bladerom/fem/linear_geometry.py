"""What a linear study leaves out: the change of its stress that finite rotation would bring.

One solved step is solved again with finite rotation and loads that follow. Its plastic strain stays as it is.
"""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.fem import newton
from bladerom.fem.finite_rotation import Deformed
from bladerom.fem.full_model import Fields, FullModel
from bladerom.fem.krylov import minimise_residual
from bladerom.fem.solvers.adapted import Shape, forcing_under
from bladerom.fem.stability import is_stable
from bladerom.materials.notation import MANDEL_SCALE, von_mises

# What each linear solve leaves of its residual, and what Newton leaves of the applied loads.
_FORCING, _TOLERANCE = 0.02, 1e-4


class _Trial(NamedTuple):
    unknowns: Floats
    norm: float
    residual: Floats
    stress: Floats
    deformed: Deformed


class ElasticStep:
    """The equations of finite rotation about the `fields` of a `step`, from which the part is elastic and
    its contact sticks."""

    steps_ahead = newton.STEPS_AHEAD

    def __init__(self, full: FullModel, step: int, fields: Fields) -> None:
        self._full, self._body, self._fields, load = full, full.body, fields, full.loading.load(step)
        self._amplitudes, self._tangent = load.amplitudes, full.body.restrain(load.temperature)[1]
        contact = full.body.contact
        self._springs = contact.stuck_at(fields.u) if contact else full.body.springs
        self._terms = [contact.response(self._springs)] if contact else []

    @property
    def _load(self) -> float:
        return self._full.loading.largest_applied or self._full.largest_force

    def _deformed(self, u: Floats) -> Deformed:
        return Deformed(self._full.loading, u, self._amplitudes)

    def is_stable(self) -> bool:
        """Of a nonlinear body, as it is."""
        u, stress, _ = self._fields
        tangent_times = partial(self._deformed(u).stiffness_times, self._tangent, stress, terms=self._terms)
        return is_stable(
            self._body, tangent_times, self._full.adapted.preconditioner(Shape(u, self._springs))
        )

    def evaluate(self, unknowns: Floats) -> _Trial:
        """The loads are those that the given stress balances on a linear body."""
        body, deformed, (u, given, _) = self._body, self._deformed(unknowns), self._fields
        stress = given + body.law.linear_response(self._tangent, deformed.strain - body.linear_strain(u))
        resisting = deformed.resisting_force(
            stress, [each.tangent_times(unknowns - u) for each in self._terms]
        )
        residual = body.constraints.condense(body.internal_force(given) - resisting)
        return _Trial(unknowns, body.norm(residual), residual, stress, deformed)

    def direction(self, at: _Trial) -> Floats:
        tangent_times = partial(at.deformed.stiffness_times, self._tangent, at.stress, terms=self._terms)
        forcing = forcing_under(self._load, _FORCING, at.norm)
        return self._full.adapted.solve(
            Shape(at.unknowns, self._springs), tangent_times, at.residual, forcing
        )

    def shortened(self, at: _Trial, step: Floats, fraction: float) -> Floats:
        return fraction * step

    def change_of_stress(self, point: int, holds: bool) -> float:
        """Of a linear body, as a fraction of its largest von Mises stress: that of this largest, or at one of
        the body's points on the rank that `holds` it, whichever is more."""
        body, first = self._body, self.evaluate(self._fields.u)
        if not first.norm:
            return 0.0
        # To first order it takes one linear solve, which is enough for most parts.
        stiffness_times = body.stiffness(self._tangent, self._terms)
        solver, shape = self._full.adapted, Shape(0 * first.unknowns, self._springs)
        step = minimise_residual(
            body, stiffness_times, solver.preconditioner(shape), first.residual, _FORCING
        )
        stress: Floats = first.stress + body.law.linear_response(self._tangent, body.strain(step))
        if abs(self._change(stress, point, holds)) > budget.LINEAR_STRESS_OF_A_LIFE:
            with suppress(ConvergenceError):
                stress = newton.solve(self, first.unknowns, _TOLERANCE * self._load).stress
        return self._change(stress, point, holds)

    def _change(self, stress: Floats, point: int, holds: bool) -> float:
        comm = self._body.comm
        given, changed = (von_mises(each / MANDEL_SCALE) for each in (self._fields.stress, stress))
        largest = comm.largest(given.max())
        changes = comm.largest(changed.max()) - largest, comm.sum(holds * (changed[point] - given[point]))
        return float(max(changes, key=np.abs) / (largest + 1e-300))
