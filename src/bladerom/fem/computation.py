"""A loading history as the user describes it. Histories are linear between their times, constant beyond."""

from dataclasses import dataclass

import numpy as np

from bladerom.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Temperature:
    """`fields[order[k]]` holds at `times[k]`. `fields` is (distinct fields, nodes)."""

    times: Floats
    order: Ints
    fields: Floats

    def weights(self, at: Floats) -> Floats:
        """(len(at), distinct fields) share of each field at these times."""
        return np.column_stack(
            [np.interp(at, self.times, 1.0 * (self.order == index)) for index in range(len(self.fields))]
        )


@dataclass(frozen=True, eq=False)
class Rotation:
    """Spin at `speed` radians per unit of time about the unit `axis` (3,) through `point` (3,)."""

    times: Floats
    speed: Floats
    point: Floats
    axis: Floats

    def amplitude(self, at: Floats) -> Floats:
        return np.interp(at, self.times, self.speed) ** 2


@dataclass(frozen=True, eq=False)
class ScaledLoad:
    """A load of fixed shape, times a factor that follows a history."""

    times: Floats
    factor: Floats

    def amplitude(self, at: Floats) -> Floats:
        return np.interp(at, self.times, self.factor)


@dataclass(frozen=True, eq=False)
class BodyForce(ScaledLoad):
    """A uniform `acceleration` (3,), such as gravity."""

    acceleration: Floats


@dataclass(frozen=True, eq=False)
class Pressure(ScaledLoad):
    """A pressure that pushes on `faces` (faces, 2). `values` is (faces,) if `per_face`, else (nodes,)."""

    faces: Ints
    values: Floats
    per_face: bool = False


Force = Rotation | BodyForce | Pressure


@dataclass(frozen=True, eq=False)
class Computation:
    """`times` (steps of one cycle,) are positive and increase; the part is at rest at time 0.

    Without a temperature, each material stays at its reference temperature.
    """

    times: Floats
    temperature: Temperature | None = None
    forces: tuple[Force, ...] = ()
    cycles: int = 1

    def all_times(self) -> Floats:
        """(cycles * steps of one cycle,) the end of every step."""
        return (self.times[-1] * np.arange(self.cycles)[:, None] + self.times).ravel()
