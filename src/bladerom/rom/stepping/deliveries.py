"""The three sources of delivered fields: a solved step, Gappy-POD, and the law replayed at every point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.full_model import Fields
from bladerom.fem.probes import Probes
from bladerom.materials.envelope import stress_envelope
from bladerom.materials.path import VALUES, PathResponse
from bladerom.rom.model import DualBases, ReducedModel
from bladerom.rom.stepping.reduced_points import Reading
from bladerom.rom.stepping.trajectory import Trajectory

# Fields are rebuilt for this many steps at a time: enough for fast matrix products, few for the memory.
BATCH = 8


class Extremes(NamedTuple):
    """(points,) the lowest and highest signed von Mises stress of some steps, and p at the last."""

    lowest: Floats
    highest: Floats
    p: Floats


class Delivery(Protocol):
    """Consecutive steps of one cycle. What has the size of the mesh is computed only on request."""

    @property
    def steps(self) -> range: ...

    def fields(self, steps: Ints) -> Iterator[Fields]:
        """At these increasing steps."""

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        """(steps, probes, 3) u and (steps, probes, values) p and stress, read in this rank's body."""

    def extremes(self) -> Extremes: ...


@dataclass(frozen=True, eq=False)
class SolvedStep:
    step: int
    solution: Fields

    @property
    def steps(self) -> range:
        return range(self.step, self.step + 1)

    def fields(self, steps: Ints) -> Iterator[Fields]:
        return (self.solution for _ in steps)

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        u, stress, p = self.solution
        return u[None, probes.nodes], np.column_stack([p[probes.points], stress[probes.points]])[None]

    def extremes(self) -> Extremes:
        stress, once = self.solution.stress.reshape(1, -1), np.ones((1, 1))
        lowest, highest = stress_envelope(stress, stress[:0], once, once)
        return Extremes(lowest, highest, self.solution.p)


def gappy_fields(
    duals: DualBases, coefficients: Sequence[tuple[Floats, Floats]]
) -> Iterator[tuple[Floats, Floats]]:
    """A subdomain's stress (points, 6) and p (points,) for each pair of coefficients."""
    for start in range(0, len(coefficients), BATCH):
        of_stress, of_p = map(np.array, zip(*coefficients[start : start + BATCH], strict=True))
        stresses = duals.stress.combine(of_stress).reshape(len(of_stress), -1, 6)
        yield from zip(stresses, np.maximum(duals.p.combine(of_p), 0), strict=True)


@dataclass(frozen=True, eq=False)
class GappySteps:
    model: ReducedModel
    trajectory: Trajectory
    readings: Sequence[Reading]

    @property
    def steps(self) -> range:
        return self.trajectory.steps

    def fields(self, steps: Ints) -> Iterator[Fields]:
        readings = [self.readings[step - self.steps.start] for step in steps]
        by_part = [
            gappy_fields(part.duals, [reading.coefficients[index] for reading in readings])
            for index, part in enumerate(self.model.parts)
        ]
        for step, *parts in zip(steps, *by_part, strict=True):
            stress, p = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
            yield Fields(self.trajectory.displacement(step), stress, p)

    def _parts(self) -> Iterator[tuple[slice, DualBases, Floats, Floats]]:
        for index, (zone, part) in enumerate(
            zip(self.model.body.point_slices, self.model.parts, strict=True)
        ):
            of_stress, of_p = zip(*(reading.coefficients[index] for reading in self.readings), strict=True)
            yield zone, part.duals, np.array(of_stress), np.array(of_p)

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        values = np.zeros((len(self.steps), len(probes.points), VALUES))
        for zone, duals, of_stress, of_p in self._parts():
            inside = (zone.start <= probes.points) & (probes.points < zone.stop)
            points = probes.points[inside] - zone.start
            values[:, inside, 0] = np.maximum(of_p @ duals.p.at(points), 0)
            values[:, inside, 1:] = np.tensordot(of_stress, duals.stress.at_points(points, 6), 1)
        return self.trajectory.displacement_at(probes.nodes), values

    def extremes(self) -> Extremes:
        parts = []
        for _, duals, of_stress, of_p in self._parts():
            # A history spans far fewer fields than the basis does.
            in_time, sizes, directions = np.linalg.svd(of_stress, full_matrices=False)
            kept = sizes > 3e-4 * sizes.max(initial=0)
            factors = directions[kept], np.ascontiguousarray(in_time[:, kept] * sizes[kept])
            envelope = stress_envelope(duals.stress.first, duals.stress.added, *factors)
            parts.append((*envelope, np.maximum(duals.p.combine(of_p[-1]), 0)))
        return Extremes(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class ReplayedSteps:
    """`before` holds the laws' variables before the trajectory's first step.

    If it `holds_fields`, its `response` keeps every point, and they take no second replay.
    """

    trajectory: Trajectory
    before: Floats
    probes: Probes
    holds_fields: bool = False

    @property
    def steps(self) -> range:
        return self.trajectory.steps

    @cached_property
    def _kept(self) -> Ints:
        return np.arange(len(self.before)) if self.holds_fields else np.unique(self.probes.points)

    @cached_property
    def response(self) -> PathResponse:
        return self.trajectory.replay(self.before, self._kept)

    def fields(self, steps: Ints) -> Iterator[Fields]:
        held = (self.response.kept[step - self.steps.start] for step in steps)
        for step, values in zip(steps, held if self.holds_fields else self._replayed(steps), strict=True):
            yield Fields(self.trajectory.displacement(step), values[:, 1:], values[:, 0])

    def _replayed(self, steps: Ints) -> Iterator[Floats]:
        """(points, values) at each, with a batch in memory at a time."""
        internal, done, everywhere = self.before, self.steps.start, np.arange(len(self.before))
        while len(steps):
            if steps[0] > done:
                internal = self.trajectory.part(done, steps[0]).replay(internal, everywhere[:0]).internal
            batch, steps = np.split(steps, [np.searchsorted(steps, steps[0] + BATCH)])
            done = batch[-1] + 1
            response = self.trajectory.part(batch[0], done).replay(internal, everywhere)
            internal = response.internal
            yield from (response.kept[step - batch[0]] for step in batch)

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        slots = np.searchsorted(self._kept, probes.points)
        return self.trajectory.displacement_at(probes.nodes), self.response.kept[:, slots]

    def extremes(self) -> Extremes:
        response, law = self.response, self.trajectory.loading.body.law
        return Extremes(response.lowest, response.highest, law.cumulated_plasticity(response.internal))
