"""What the first and the last cycle show of the errors at the places that may fail first.

A margin is an error in the logarithm of a life, so margins add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.damage.accumulation import AccumulatedDamage
from bladerom.damage.critical_point import CriticalPoint, deviators_of, main_loops, widest_pair
from bladerom.damage.errors.steps import ShortSteps, StepError
from bladerom.damage.points import LifePoints
from bladerom.materials.replay import STRAIN, STRESS, TEMPERATURE

# The margin of the steps where the law fails in short ones: so wide that the life is warned of.
_UNKNOWN = np.log(10)


@dataclass(frozen=True, eq=False)
class ShownCycles:
    """The first cycle and the last, of so many `cycles`.

    Attributes:
        first: (1 + steps, nodes, 3) displacements. It is empty where the first cycle was another flight.
        inner, outer: (points, 1 + steps, `HISTORY_WIDTH`) of the last, inside and on the surface.
        start: the laws' variables before it. They are NaN where they are not known.
    """

    points: LifePoints
    accumulated: AccumulatedDamage
    cycles: int
    first: Sequence[Floats]
    inner: Floats
    outer: Floats
    start: Floats

    def history(self, point: int) -> Floats:
        return self.inner[point] if point < len(self.inner) else self.outer[point - len(self.inner)]

    def first_strains(self, points: Ints) -> Floats:
        """(len(points), 1 + steps, 6)."""
        own, body = self.points, self.points.loading.body
        outer = own.surface_strains(np.array([u[own.nodes] for u in self.first]))
        strains = (
            np.vstack([body.law_strain(u), more])[points] for u, more in zip(self.first, outer, strict=True)
        )
        return np.stack(list(strains), axis=1)

    def deviators(self, instants: Sequence[int]) -> Floats:
        """(points of the whole mesh, 6) of the last cycle's stress at one instant, or of the change of its
        strain between two. The root asks, while the others `answer`."""
        return self._deviators(self.points.comm.from_root(np.array(instants, int)))

    def answer(self) -> None:
        """All ranks call it: the others at once, and the root when it has no more to ask."""
        while len(instants := self.points.comm.from_root(np.empty(0, int))):
            self._deviators(instants)

    def _deviators(self, instants: Ints) -> Floats:
        def at(instant: int, column: int) -> Floats:
            return np.vstack([each[:, instant, column : column + 6] for each in (self.inner, self.outer)])

        is_stress = len(instants) == 1
        tensors = at(instants[0], STRESS) if is_stress else at(instants[0], STRAIN) - at(instants[1], STRAIN)
        return self.points.whole(deviators_of(tensors))


class Place(NamedTuple):
    """Attributes:
    exponents: (mechanisms,) as `load_exponent`, for each.
    instants: (3,) in a history: the ends of its main range, and that of most creep.
    step_margin: that of the time steps. It is positive where short ones would shorten the life.
    needed_steps: (short steps,) as `StepError.needed`, if the scope has a tolerance.
    extrapolation: (2,) its shortest and its longest life.
    worst: (mechanisms, 2) as `DamageModels.worst` has it.
    temperatures, creep, shares: as `costliest_phases` takes them.
    """

    load_exponent: float
    exponents: Floats
    instants: Ints
    step_margin: float
    needed_steps: Bools
    extrapolation: Floats
    loops: Floats
    worst: Floats
    temperatures: Floats
    creep: Floats
    shares: Floats


def examine(shown: ShownCycles, short: ShortSteps, points: Sequence[int]) -> list[Place]:
    """At these points of the whole mesh."""
    located = [shown.points.locate(point) for point in points]
    own, places = np.array([point for point, _ in located]), []
    first_strains = shown.first_strains(own) if len(shown.first) else np.empty((len(own), 0, 6))
    for (point, holds), strains in zip(located, first_strains, strict=True):
        found = map(np.asarray, _examined(shown, short, point, strains))
        places.append(
            Place(*(shown.points.comm.sum(np.where(holds, each, np.zeros_like(each)))[()] for each in found))
        )
    return places


def _examined(shown: ShownCycles, short: ShortSteps, index: int, first_strains: Floats) -> Place:
    point, last = CriticalPoint(shown.points, shown.accumulated, index), shown.history(index)
    strains, start, shown_loops, shares = last[:, STRAIN : STRAIN + 6], shown.start[[index]], [last], [1.0]
    if len(first_strains):
        first, after_first = point.response(first_strains, point.loading.computation.times, None)
        errors = [StepError(point, short, first_strains, None)]
    else:
        errors = [StepError(point, short, strains, start)]
    if len(first_strains) and shown.cycles > 1:
        shown_loops = [first, last]
        if np.isnan(start).any():
            # As if the last cycle were the second.
            strains, start = strains - strains[0] + first_strains[-1], after_first
        errors.append(StepError(point, short, strains, start))
        shares = [min(errors[0].usage, 1.0), max(1 - errors[0].usage, 0.0)]
    needed = np.isin(np.arange(len(short.times)), short.given)
    ratio = np.dot(shares, [error.ratio for error in errors])
    margin = np.log(ratio) if 0 < ratio < np.inf else _UNKNOWN
    if tolerance := shown.points.scope.tolerance:
        allowed = budget.STEPS_SHARE * np.log1p(tolerance) / budget.STEP_SAFETY
        for error, share in zip(errors, shares, strict=True):
            if abs(margin) > allowed and share * abs(error.ratio - 1) > budget.STEPS_AIMED * allowed:
                needed |= error.needed(budget.STEPS_AIMED * allowed / share)

    # A cycle that repeats starts as it ends.
    repeated = 1 if shown.points.loading.computation.cycles > 1 else 0
    ends = repeated + np.array(widest_pair(last[repeated:, STRAIN : STRAIN + 6]))
    models = point.models(point.loading.durations)
    return Place(
        *point.load_exponents(last, from_rest=shown.cycles == 1),
        instants=np.append(ends, 1 + point.decisive_phases(last[1:, STRESS:STRAIN])[2]),
        step_margin=margin,
        needed_steps=needed,
        extrapolation=np.array(shown.accumulated.extrapolation(index)),
        loops=main_loops(models.mechanical(np.array(shown_loops), np.zeros(len(shown_loops), int))),
        worst=models.worst(last),
        temperatures=last[:, TEMPERATURE],
        creep=point.creep_rates(last[1:, STRESS:STRAIN], point.loading.computation.times)
        * point.loading.durations,
        shares=point.shares,
    )
