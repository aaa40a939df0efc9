"""What a solved cycle does to each point, and how much an error in that would matter."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats
from bladerom.cycles.equation import Jump
from bladerom.damage.accumulation import AccumulatedDamage, between
from bladerom.damage.history import SurfaceCycle
from bladerom.damage.record import LifeRecord
from bladerom.fem.full_model import State
from bladerom.fem.loading import Loading
from bladerom.materials.batch import MaterialPoints
from bladerom.materials.replay import Response

# The axis `outputs`: the damage of each mechanism, the gain of p and the peak stress.
DAMAGE, P_GAIN, PEAK = slice(2), 2, 3
_TINY = 1e-300


class SolvedCycle(NamedTuple):
    """Attributes:
    outputs, errors: (outputs, points), with those of the `surface` last. The errors are its solver's.
    record: keeps its results. It takes the cycle, the (points,) error of p, and that of the stress.
    """

    start: State
    end: State
    outputs: Floats
    errors: Floats
    record: Callable[["SolvedCycle", Floats, float], None]
    surface: SurfaceCycle | None = None

    def variables(self) -> tuple[Floats, Floats]:
        """At its start and at its end, with a row for each of those points."""
        if not self.surface:
            return self.start.internal, self.end.internal
        start, end, *_ = self.surface.response
        return np.vstack([self.start.internal, start]), np.vstack([self.end.internal, end])


def outputs_of(
    law: MaterialPoints, start: Floats, end: Floats, damage: Floats | None, peak: Floats
) -> Floats:
    """From the laws' variables, the damage as `DamageModels` gives it, and the (points,) peak stress."""
    gain = law.cumulated_plasticity(end) - law.cumulated_plasticity(start)
    damage = np.zeros((2, len(gain))) if damage is None else damage
    return np.array([*damage[DAMAGE], np.maximum(gain, 0), peak])


def unsolved(response: Response, jump: Jump | None) -> Floats:
    """(points,) the relative error of the outputs that the local jump problems leave."""
    # What they leave beyond the tolerance is about a relative error of the stress.
    misfit = response.misfit - (jump.tolerance if jump else 0)
    return np.fmin(budget.DAMAGE_EXPONENT * misfit, 1).clip(min=0)


def errors_off_trend(cycles: Sequence[float], outputs: Sequence[Floats]) -> Floats:
    """Those that a jump to the last of three `cycles` leaves in its `outputs`."""
    before, last, now = np.log(cycles)
    reach = (now - last) / (last - before)
    off_trend = np.abs(outputs[2] - between(outputs[0], outputs[1], 1 + reach))
    # Noise may look like a steep trend, but an output is not wrong by more than it is.
    off_trend = np.minimum(off_trend, np.maximum(outputs[2], outputs[1]))
    return budget.INTERPOLATION_OVER_EXTRAPOLATION * 2 * reach / (1 + reach) * off_trend


def at_surface(
    life: LifeRecord, displacements: Floats, from_rest: bool, jump: Jump | None
) -> tuple[SurfaceCycle, Floats, Floats]:
    """As `LifeRecord.at_surface`, with its outputs and what is `unsolved` of them."""
    own = jump and jump.at(life.points.outer)
    surface = life.at_surface(displacements, from_rest, own and own.local, own.guess if own else None)
    start, end, _, extremes, *_ = surface.response
    outputs = outputs_of(life.points.surface_law, start, end, surface.damage, np.abs(extremes).max(axis=0))
    return surface, outputs, unsolved(surface.response, jump)


class ErrorWeights:
    """From errors in the outputs of a `cycle` that stands for `span` cycles, to relative ones of the results.

    The `life` has the damage of the cycles before. That of each of its zones counts as much as the part's.
    """

    def __init__(self, loading: Loading, life: LifeRecord | None, cycle: SolvedCycle, span: int) -> None:
        self._body, self._inner = loading.body, slice(len(loading.body.weights))
        self._accumulated = accumulated = life.accumulated if life else None
        self._span = span
        self._outputs = cycle.outputs
        self._p = loading.body.law.cumulated_plasticity(cycle.end.internal)
        if life and accumulated:
            self._damage = accumulated.sums.damage + span * cycle.outputs[DAMAGE]
            groups = life.points.is_judged, *life.points.zones.values()
            self._weights = np.max(
                [self._life_weights(accumulated, life.last_cycle, each) for each in groups], axis=0
            )

    def _life_weights(self, accumulated: AccumulatedDamage, cycles: int, among: Bools) -> Floats:
        """(points,) from an error in a rate of usage to a relative one of the life of these (points,)."""
        comm, envelope, rates = self._body.comm, accumulated.envelope, self._outputs[DAMAGE]
        done = accumulated.cycles + self._span
        life, left = (
            -comm.largest(-cycles.min(where=among, initial=np.inf))
            for cycles in (accumulated.sums.life, envelope.cycles_left(self._damage, rates))
        )
        if np.isinf(left) or life < accumulated.cycles:
            return np.zeros(len(among))
        usage = among * envelope.usage(self._damage + left * rates)
        growth = envelope.growth(self._damage, rates)
        point, holds = self._body.comm.locate_largest(usage)
        # A small part of the run may be less accurate, but what it leaves in the state lasts.
        fraction = np.sqrt(np.clip(self._span / (0.5 * min(done + left, cycles)), 0.1, 1))
        return (
            fraction * (usage / comm.largest(usage[point])) ** 2 / (comm.sum(growth[point] * holds) + _TINY)
        )

    def of_life(self, errors: Floats) -> float:
        if not self._accumulated:
            return 0.0
        change = self._accumulated.envelope.growth(self._damage, errors[DAMAGE])
        return self._body.comm.largest((self._weights * change).max())

    def of_p(self, errors: Floats) -> float:
        """In L², or at the worst point against the largest p."""
        body, error = self._body, self._span * errors[P_GAIN, self._inner]
        wrong, whole, volume = body.comm.sum(
            np.array([error**2, self._p**2, np.ones(len(error))]) @ body.weights
        )
        largest = max(body.comm.largest(self._p.max()), budget.NEGLIGIBLE_P)
        least = (0.01 * budget.NEGLIGIBLE_P) ** 2 * volume
        return max(np.sqrt(wrong / max(whole, least)), body.comm.largest(error.max()) / largest)

    def of_largest_p(self, errors: Floats) -> float:
        """With its error, another point might have it."""
        largest, most = (
            self._body.comm.largest(p.max())
            for p in (self._p, self._p + self._span * errors[P_GAIN, self._inner])
        )
        return (most - largest) / max(largest, budget.NEGLIGIBLE_P)

    def of_stress(self, errors: Floats) -> float:
        body = self._body
        peaks = np.array([errors[PEAK], self._outputs[PEAK]])[:, self._inner]
        wrong, whole = body.comm.sum(peaks**2 @ body.weights)
        return float(np.sqrt(wrong / (whole + _TINY)))
