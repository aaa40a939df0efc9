"""The three sources of fields: solved steps, Gappy-POD, and the law replayed at every point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.full_model import Fields
from bladerom.fem.probes import Probes
from bladerom.materials.envelope import stress_envelope
from bladerom.materials.replay import NO_INDICES, STRESS, VALUES, Response
from bladerom.reduction.basis import Basis
from bladerom.rom.model import LocalModel, ReducedModel
from bladerom.rom.stepping.gappy_reading import Reading
from bladerom.rom.stepping.trajectory import Trajectory

# Fields are rebuilt for this many steps at a time: enough for fast matrix products, few for the memory.
BATCH = 8


class Extremes(NamedTuple):
    """(points,) the lowest and highest signed von Mises stress of some steps, and p at the last."""

    lowest: Floats
    highest: Floats
    p: Floats

    @property
    def peak(self) -> Floats:
        return np.maximum(-self.lowest, self.highest)


class StepResults(Protocol):
    """Consecutive steps of one cycle. What has the size of the mesh is computed only on request."""

    @property
    def steps(self) -> range: ...

    def fields(self, steps: Ints) -> Iterator[Fields]:
        """At these increasing steps."""

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        """(steps, probes, 3) u and (steps, probes, values) p and stress, read in this rank's body."""

    def extremes(self) -> Extremes: ...


@dataclass(frozen=True, eq=False)
class SolvedSteps:
    steps: range
    solutions: Sequence[Fields]

    @classmethod
    def one(cls, step: int, solution: Fields) -> "SolvedSteps":
        return cls(range(step, step + 1), [solution])

    def fields(self, steps: Ints) -> Iterator[Fields]:
        return (self.solutions[step - self.steps.start] for step in steps)

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        values = [
            np.column_stack([p[probes.points], stress[probes.points]]) for _, stress, p in self.solutions
        ]
        return np.array([u[probes.nodes] for u, *_ in self.solutions]), np.array(values)

    @cached_property
    def _envelope(self) -> Floats:
        once = np.ones((1, 1))
        flat = (solution.stress.reshape(1, -1) for solution in self.solutions)
        signed = np.array([stress_envelope(stress, stress[:0], once, once)[0] for stress in flat])
        return np.array([signed.min(axis=0), signed.max(axis=0)])

    def extremes(self) -> Extremes:
        return Extremes(self._envelope[0], self._envelope[1], self.solutions[-1].p)


def gappy_fields(
    part: LocalModel, coefficients: Sequence[tuple[Floats, Floats]]
) -> Iterator[tuple[Floats, Floats]]:
    """A subdomain's stress (points, 6) and p (points,) for each pair of coefficients."""
    assert part.gappy
    for start in range(0, len(coefficients), BATCH):
        of_stress, of_p = map(np.array, zip(*coefficients[start : start + BATCH], strict=True))
        stresses = part.stress.combine(of_stress).reshape(len(of_stress), -1, 6)
        p = np.maximum(part.gappy.p.combine(of_p), 0)
        part.release()
        yield from zip(stresses, p, strict=True)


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
            gappy_fields(part, [reading.coefficients[index] for reading in readings])
            for index, part in enumerate(self.model.parts)
        ]
        for step, *parts in zip(steps, *by_part, strict=True):
            stress, p = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
            yield Fields(self.trajectory.displacement(step), stress, p)

    def _parts(self) -> Iterator[tuple[slice, Basis, Basis, Floats, Floats]]:
        """Each one's zone, its bases of stress and of p, and the (steps, modes) coefficients in them."""
        for index, part in enumerate(self.model.parts):
            assert part.gappy
            of_stress, of_p = zip(*(reading.coefficients[index] for reading in self.readings), strict=True)
            yield part.zone, part.stress, part.gappy.p, np.array(of_stress), np.array(of_p)
            part.release()

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        values = np.zeros((len(self.steps), len(probes.points), VALUES))
        for zone, stress, p, of_stress, of_p in self._parts():
            inside = (zone.start <= probes.points) & (probes.points < zone.stop)
            points = probes.points[inside] - zone.start
            values[:, inside, 0] = np.maximum(of_p @ p.at(points), 0)
            values[:, inside, 1:] = np.tensordot(of_stress, stress.at_points(points, 6), 1)
        return self.trajectory.displacement_at(probes.nodes), values

    def extremes(self) -> Extremes:
        parts = []
        for _, stress, p, of_stress, of_p in self._parts():
            # A history spans far fewer fields than the basis does.
            in_time, sizes, directions = np.linalg.svd(of_stress, full_matrices=False)
            kept = sizes > 3e-4 * sizes.max(initial=0)
            factors = directions[kept], np.ascontiguousarray(in_time[:, kept] * sizes[kept])
            envelope = stress_envelope(stress.first, stress.added, *factors)
            parts.append((*envelope, np.maximum(p.combine(of_p[-1]), 0)))
        return Extremes(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class ReplayedSteps:
    """The laws at every point, along a trajectory.

    Attributes:
        kept: the increasing points whose values the `response` holds: the probes', or else all.
    """

    trajectory: Trajectory
    response: Response
    kept: Ints

    @classmethod
    def along(
        cls, trajectory: Trajectory, before: Floats, kept: Ints, with_squares: bool = False
    ) -> "ReplayedSteps":
        """From the laws' variables `before` the first step."""
        return cls(trajectory, trajectory.replayed(before, kept, with_squares), kept)

    @property
    def steps(self) -> range:
        return self.trajectory.steps

    def fields(self, steps: Ints) -> Iterator[Fields]:
        """Unless all points were kept, they are replayed again, with a batch in memory at a time."""
        internal = self.response.start
        done = self.steps.start
        everywhere = np.arange(len(self.response.start))
        if len(self.kept) == len(everywhere):
            for step in steps:
                values = self.response.kept[:, 1 + step - done]
                yield Fields(self.trajectory.displacement(step), values[:, STRESS:], values[:, 0])
            return
        while len(steps):
            if steps[0] > done:
                internal = self.along(self.trajectory.part(done, steps[0]), internal, NO_INDICES).response.end
            batch, steps = np.split(steps, [np.searchsorted(steps, steps[0] + BATCH)])
            done = batch[-1] + 1
            held = self.along(self.trajectory.part(batch[0], done), internal, everywhere)
            internal = held.response.end
            yield from held.fields(batch)

    def at_probes(self, probes: Probes) -> tuple[Floats, Floats]:
        values = self.response.kept[np.searchsorted(self.kept, probes.points), 1:]
        return self.trajectory.displacement_at(probes.nodes), values.swapaxes(0, 1)

    def extremes(self) -> Extremes:
        lowest, highest = self.response.extremes
        return Extremes(
            lowest, highest, self.trajectory.loading.body.law.cumulated_plasticity(self.response.end)
        )
