"""What the first and the last cycle show of the errors at the places that may fail first.

A margin is an error in the logarithm of a life, so margins add up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.damage.accumulation import AccumulatedDamage
from bladerom.damage.critical_point import CriticalPoint, deviators_of, main_loops, widest_pair
from bladerom.damage.errors.mesh import FieldErrors, Recovery
from bladerom.damage.errors.steps import ShortSteps, StepError
from bladerom.damage.points import LifePoints
from bladerom.damage.table import CREEP, FATIGUE
from bladerom.fem.singularities import Singularities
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

    def deviators(self, column: int, instant: int) -> Floats:
        """(points of the whole mesh, 6) of the last cycle's stress or strain."""
        tensors = np.vstack([each[:, instant, column : column + 6] for each in (self.inner, self.outer)])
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


class MeshMargins(NamedTuple):
    """Attributes:
    local, of_facets: (points,) from the error of the elements around each, and of their geometry.
    relative: (points,) the first, as a relative error of the stress or the strain.
    nearest: (points,) the place whose decisive instants and exponents a point was judged by.
    remote: (places, elements) what each element's error adds at a place, and at the points nearest to it.
    """

    local: Floats
    of_facets: Floats
    relative: Floats
    nearest: Ints
    remote: Floats


def mesh_margins(
    shown: ShownCycles, lives: Floats, places: dict[int, Place], singularities: Singularities
) -> MeshMargins:
    """Over the whole mesh. Fatigue is judged by the range of strain, and creep by the stress."""
    points, body = shown.points, shown.points.loading.body
    positions, shares, elements = map(
        points.whole, (points.positions, shown.accumulated.shares().T, points.elements)
    )
    weights = points.whole(np.pad(body.weights, (0, len(points.on_surface))))[: body.whole_size[1]]
    recovery = Recovery(points.surface, body.problem.element_materials, weights)

    @cache
    def errors_of(*instants: int) -> FieldErrors:
        if len(instants) == 1:
            return recovery.errors(shown.deviators(STRESS, *instants))
        return recovery.errors(shown.deviators(STRAIN, instants[0]) - shown.deviators(STRAIN, instants[1]))

    nearest = np.argmin([((positions - positions[point]) ** 2).sum(axis=1) for point in places], axis=0)
    local, of_facets, relative = np.zeros((3, len(lives)))
    remote = np.zeros((len(places), len(recovery.volumes)))
    for rank, (point, place) in enumerate(places.items()):
        own, reach = np.flatnonzero((nearest == rank) & np.isfinite(lives)), recovery.reach(positions[point])
        *ends, of_creep = place.instants.tolist()
        for mechanism, instants in ((FATIGUE, sorted(ends)), (CREEP, [of_creep])):
            if not shares[own, mechanism].any():
                continue
            found, power = errors_of(*instants), max(place.exponents[mechanism], 1.0)
            # A point that takes its damage at other instants may have next to nothing at these.
            likely = found.sizes[point] * (lives[point] / lives[own]) ** (1 / power)
            sizes, weight = np.maximum(found.sizes[own], likely / 2) + 1e-300, power * shares[own, mechanism]
            around = budget.LOCAL_ERROR * found.of_points[own] + budget.HIDDEN_RISE * found.hidden[own]
            local[own] += weight * np.log1p(around / sizes)
            relative[own] += shares[own, mechanism] * found.of_points[own] / sizes
            of_facets[own] += weight * budget.FACET_ERROR * singularities.kinks[elements[own]]
            felt = budget.REMOTE_ERROR * reach * found.of_elements / (found.sizes[point] + 1e-300)
            felt += recovery.stiffening(found)
            margin = power * shares[point, mechanism] * np.log1p(felt.sum())
            remote[rank] += margin * felt / (felt.sum() + 1e-300)
    return MeshMargins(local, of_facets, relative, nearest, remote)
