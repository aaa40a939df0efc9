"""From the last cycle of a run to its lives, with their intervals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats
from bladerom.damage.errors.findings import Place, ShownCycles, examine
from bladerom.damage.errors.gathered import Gathered
from bladerom.damage.errors.interval import ERROR_NAMES
from bladerom.damage.errors.margins import MeshMargins, mesh_margins
from bladerom.damage.errors.places import separate_places
from bladerom.damage.errors.steps import ShortSteps
from bladerom.damage.phases import costliest_phases
from bladerom.damage.table import CREEP, FATIGUE
from bladerom.fem.singularities import Cause, singularities


class Group(NamedTuple):
    """Points that have a life together: the whole part or a zone, or what they have away from singularities.

    Its `key` is the same on every level, and `holds` is (points,).
    """

    key: str
    holds: Bools


class Findings(NamedTuple):
    """Under one cycle. Only the root has `margins`, and only if some point takes damage."""

    places: dict[int, Place]
    margins: MeshMargins | None


class Assessment:
    """All ranks make it together, but only the root has more than its `places`. Arrays span the points of
    the `whole` mesh. A margin is an error in the logarithm of a life.

    Attributes:
        findings: under the cycle that is `shown`.
        places: what is known at the points that may fail first.
        margins: of the mesh, by recovery. There are none if no point takes damage.
        local, refinable: (points,) the part that splitting lessens: of its own elements, and of all.
    """

    def __init__(self, shown: ShownCycles) -> None:
        self.shown, self.whole, comm = shown, Gathered(shown), shown.points.comm
        # Later cycles then differ from it, and it shows no trend.
        self._flows_in_one_cycle = (
            shown.cycles == 1 and comm.largest(shown.inner[:, -1, 0].max()) > budget.NEGLIGIBLE_P
        )
        candidates = comm.from_root(np.array(self._candidates() if comm.is_root else [], int)).tolist()
        self.short = ShortSteps.of(shown.points.loading.computation)
        self.findings = self._examined(shown, self.short, candidates)
        self.take_mean_of([self.findings])

    def _candidates(self) -> list[int]:
        """The points that may fail first."""
        points, problem = self.shown.points, self.whole.problem
        scope = points.scope.stored.whole() if points.scope.stored else points.scope
        given, computation = scope.given or problem, points.loading.whole_computation()
        self._singular = singularities(given, computation, scope.geometry).on(given.mesh, problem.mesh)
        self.lives, self.elements = self.whole.lives, self.whole.elements
        self.whole_part = Group("part", np.ones(len(self.lives), bool))
        self.zones = {name: Group(f"zone_{k}", own) for k, (name, own) in enumerate(self.whole.zones.items())}
        self._listed = separate_places(problem.mesh, self.elements, self.lives)
        groups = [self.whole_part, *self.zones.values()]
        groups += [
            self.away(group) for group in groups if self._singular.is_near[self.elements[self.first(group)]]
        ]
        return list(dict.fromkeys([*map(self.first, groups), *self._listed]))

    def _examined(self, shown: ShownCycles, short: ShortSteps, points: list[int]) -> Findings:
        places, margins = dict(zip(points, examine(shown, short, points), strict=True)), None
        if shown.points.comm.is_root:
            damaged = {point: place for point, place in places.items() if np.isfinite(self.lives[point])}
            margins = mesh_margins(shown, self.whole, damaged, self._singular) if damaged else None
        shown.answer()
        return Findings(places, margins)

    def findings_under(self, other: ShownCycles) -> Findings:
        """At the same places, under another flight."""
        return self._examined(other, ShortSteps.of(other.points.loading.computation), list(self.places))

    def take_mean_of(self, findings: Sequence[Findings]) -> None:
        """Its errors become the mean of those under some flights, which each do an equal share of damage."""
        self.places = {}
        for point, place in self.findings.places.items():
            own = [each.places[point] for each in findings]
            steps = np.array([each.step_margin for each in own])
            self.places[point] = place._replace(
                # A few flights cannot show that errors of both signs cancel.
                step_margin=np.copysign(np.abs(steps).mean(), steps.sum()),
                load_exponent=float(np.mean([each.load_exponent for each in own])),
            )
        if not (of_meshes := [each.margins for each in findings if each.margins]):
            return
        self.margins = margins = MeshMargins.mean(of_meshes)
        is_mended = self._singular.is_mended[self.elements]
        self.local = margins.local + margins.of_facets * is_mended
        self.refinable = self.local + margins.remote.sum(axis=1)[margins.nearest]
        self._of_geometry = margins.of_facets * ~is_mended

    def away(self, group: Group) -> Group:
        return Group(f"{group.key}_away", group.holds & ~self._singular.is_near[self.elements])

    def first(self, group: Group) -> int:
        """The point that fails first."""
        return int(np.where(group.holds, np.nan_to_num(self.lives), np.inf).argmin())

    def cause(self, point: int) -> Cause:
        """A clamp under a uniform stress, or a support that carries nothing, disturbs no element."""
        if np.isinf(self.lives[point]):
            return Cause.NONE
        cause = Cause(self._singular.causes[self.elements[point]])
        least = budget.SINGULAR_AT_A_PIN if cause == Cause.POINT_SUPPORT else budget.SINGULAR_AT_AN_EDGE
        return cause if self.margins.relative[point] > least else Cause.NONE

    def margin(self, group: Group, margins: Floats) -> float:
        """Of the group's life. With its own (points,) margin, another point might be the first."""
        shortest = (self.lives * np.exp(-margins.clip(max=100)))[group.holds].min()
        return float(np.log(self.lives[self.first(group)] / shortest))

    def refinable_margin(self, group: Group) -> float:
        """By recovery, and by how the life has changed from level to level."""
        recovered = self.margin(group, self.refinable)
        coarser = self.shown.points.scope.coarser_lives.get(group.key, ())
        changes = np.abs(np.diff(np.log([*coarser, self.lives[self.first(group)]])))
        # Changes that do not shrink may be those of a singularity.
        if len(changes) > 1 and changes[-1] < max(
            budget.SHRINKING_CHANGE * changes[-2], budget.NOISE_OF_A_LEVEL
        ):
            observed = max(budget.LAST_CHANGE * changes[-1], budget.EARLIER_CHANGE * changes[-2])
            recovered = float(np.clip(observed, budget.LEAST_OF_RECOVERY * recovered, recovered))
        return max([recovered, *budget.EARLIER_CHANGE * changes[-1:]])

    def figures(self) -> dict[str, Any]:
        """As in `summary.json`."""
        places = [
            {
                "cycles": float(self.lives[point]),
                "at": self.whole.positions[point].tolist(),
                "singular": bool(self.cause(point)),
            }
            for point in self._listed
        ]
        zones = {name: self._figures_of(group) for name, group in self.zones.items()}
        first, computation = self.places[self.first(self.whole_part)], self.shown.points.loading.computation
        phases = costliest_phases(
            computation, first.temperatures, first.creep, first.instants[:2], first.shares
        )
        return self._figures_of(self.whole_part) | {"places": places, "zones": zones, "phases": phases}

    def _figures_of(self, group: Group) -> dict[str, Any]:
        whole, point = self.whole, self.first(group)
        figures, cause = whole.damage.figures(group.holds), self.cause(point)
        is_rough, away = self._flows_in_one_cycle and bool(figures["extrapolated"]), self.away(group)
        figures |= self._interval(group, figures, is_rough)
        used = float(whole.usage[group.holds].max(initial=0.0))
        factor = float(np.prod([1 + figures["errors"][name] for name in ("mesh", "time_steps")]))
        factor *= 1 + budget.REDUCTION_SAFETY * self._error_of_used(group)
        if cause:
            figures["interval"][0] = 0.0
        return figures | {
            "singular": bool(cause),
            "singularity": cause.name.lower() if cause else None,
            "away": self._figures_of(away) if cause and away.holds.any() else None,
            "load_exponent": float(self.places[point].load_exponent),
            **self._worst(point),
            "cycles_with_mean_stress": float(
                (self.lives * whole.mean_stress_factors)[group.holds].min(initial=np.inf)
            ),
            "creep_sum_error": float(np.expm1(self.places[point].step_margin)),
            "rough": is_rough,
            "on_surface": point >= len(whole.weights),
            "used": used,
            "used_interval": [used / factor, np.inf if cause else used * factor],
            "dofs": 3 * len(whole.problem.mesh.nodes_of(slice(None))),
        }

    def _error_of_used(self, group: Group) -> float:
        """That of the reduction and the jumps. With its error, another point might have used most."""
        usage, errors = self.whole.usage[group.holds], self.whole.damage.sums.errors[0]
        return float((usage + errors[group.holds]).max() / usage.max() - 1) if usage.any() else 0.0

    def _interval(self, group: Group, figures: dict[str, Any], is_rough: bool) -> dict[str, Any]:
        if np.isinf(life := figures["cycles"]):
            return {
                "interval": [life, life],
                "errors": dict.fromkeys(ERROR_NAMES, 0.0),
                "geometry_error": 0.0,
            }
        own = {point: place for point, place in self.places.items() if group.holds[point]}
        of_steps = np.zeros(len(self.lives))
        of_steps[list(own)] = [budget.STEP_SAFETY * abs(place.step_margin) for place in own.values()]
        of_geometry = self.margin(group, self._of_geometry)
        margins = {
            "mesh": self.refinable_margin(group) + of_geometry,
            "time_steps": self.margin(group, of_steps),
            "reduction": np.log1p(budget.REDUCTION_SAFETY * figures["estimated_error"]),
        }
        shortest, longest = np.min([place.extrapolation for place in own.values()], axis=0).tolist()
        longest, factor = np.inf if is_rough else longest, float(np.exp(sum(margins.values())))
        errors = {name: float(np.expm1(margin)) for name, margin in margins.items()}
        return {
            "interval": [shortest / factor, longest * factor],
            "errors": errors | {"extrapolation": max(life / shortest, longest / life) - 1},
            "geometry_error": float(np.expm1(of_geometry)),
        }

    def _worst(self, point: int) -> dict[str, Any]:
        """What does most of each mechanism's damage there."""
        found = dict[str, Any]()
        for key, mechanism, load in (
            ("worst_range", FATIGUE, "strain_range"),
            ("worst_creep", CREEP, "stress"),
        ):
            size, temperature = self.places[point].worst[mechanism].tolist()
            found[key] = None if np.isnan(size) else {load: size, "temperature": temperature}
        return found
