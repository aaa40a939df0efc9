"""The law along many steps at once, for strains and temperatures that combine a few fixed fields.

Each point runs through all the steps before the next point starts, so its state never leaves the processor.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import parallel
from bladerom.materials import law
from bladerom.materials.batch import LANES, RUN, MaterialPoints
from bladerom.materials.tensors import signed_von_mises


class Path(NamedTuple):
    """At step s, the strain is `strain + elapsed[s] * strain_rate + coordinates[s] @ strain_modes` and the
    temperature is `temperature_weights[s] @ temperature_fields`.

    Strains are (points, 6), the modes two runs of (modes, points * 6), and temperature fields
    (fields, points); the others have a row per step.
    """

    strain: Floats
    strain_rate: Floats
    elapsed: Floats
    strain_modes: tuple[Floats, Floats]
    coordinates: Floats
    temperature_fields: Floats
    temperature_weights: Floats
    durations: Floats


class PathResponse(NamedTuple):
    """Attributes:
    internal: (points, 13) after the last step.
    envelope: (points, 2) lowest and highest signed von Mises stress.
    squares: (zones, steps, 7) weighted sums of the squares of p and of the stress components.
    kept: (steps, kept points, 7) p and stress.
    """

    internal: Floats
    envelope: Floats
    squares: Floats
    kept: Floats


def follow(
    points: MaterialPoints, path: Path, before: Floats, weights: Floats, zones: list[slice], kept: Ints
) -> PathResponse:
    """`before` is (points, 13), `weights` (points,); `zones` cover the points; `kept` are distinct points."""
    steps, slots = len(path.durations), np.full(len(before), -1, np.int32)
    slots[kept] = np.arange(len(kept))
    after, envelope = np.empty_like(before), np.empty((len(before), 2))
    squares, values = np.zeros((len(zones), LANES, steps, 7)), np.empty((steps, len(kept), 7))
    by_step = np.ascontiguousarray(path.coordinates.T), np.ascontiguousarray(path.temperature_weights.T)
    for zone, sums in zip(zones, squares, strict=True):
        _follow(
            *(points.table, points.materials, zone.start, zone.stop, before, weights, slots),
            *(
                path.strain,
                path.strain_rate,
                path.elapsed,
                *path.strain_modes,
                path.temperature_fields,
                *by_step,
                path.durations,
            ),
            *(after, envelope, sums, values),
        )
    return PathResponse(after, envelope, squares.sum(axis=1), values)


@parallel
def _follow(
    table: Floats,
    materials: Ints,
    start: int,
    stop: int,
    before: Floats,
    weights: Floats,
    slots: Ints,
    strain: Floats,
    strain_rate: Floats,
    elapsed: Floats,
    first_modes: Floats,
    later_modes: Floats,
    temperature_fields: Floats,
    coordinates: Floats,
    temperature_weights: Floats,
    durations: Floats,
    after: Floats,
    envelope: Floats,
    squares: Floats,
    kept: Floats,
) -> None:
    steps = len(durations)
    for lane in prange(LANES):
        e = np.empty((7, steps))  # the strain components, then the temperature
        for first in range(start + lane * RUN, stop, LANES * RUN):
            for i in range(first, min(first + RUN, stop)):
                for c in range(6):
                    value, rate = strain[i, c], strain_rate[i, c]
                    for s in range(steps):
                        e[c, s] = value + rate * elapsed[s]
                    for mode in range(len(coordinates)):
                        later = mode - len(first_modes)
                        value = first_modes[mode, 6 * i + c] if later < 0 else later_modes[later, 6 * i + c]
                        for s in range(steps):
                            e[c, s] += value * coordinates[mode, s]
                for s in range(steps):
                    e[6, s] = 0.0
                for field in range(len(temperature_weights)):
                    value = temperature_fields[field, i]
                    for s in range(steps):
                        e[6, s] += value * temperature_weights[field, s]

                internal, lowest, highest = law.load_internal(before, i), np.inf, -np.inf
                for s in range(steps):
                    total = (e[0, s], e[1, s], e[2, s], e[3, s], e[4, s], e[5, s])
                    stress, internal, _ = law.respond(
                        table, materials[i], e[6, s], total, internal, durations[s]
                    )
                    size = signed_von_mises(stress)
                    lowest, highest = min(lowest, size), max(highest, size)
                    squares[lane, s, 0] += weights[i] * internal[2] ** 2
                    for c in range(6):
                        squares[lane, s, c + 1] += weights[i] * stress[c] ** 2
                    if slots[i] >= 0:
                        kept[s, slots[i], 0] = internal[2]
                        for c in range(6):
                            kept[s, slots[i], c + 1] = stress[c]
                law.store_internal(after, i, internal)
                envelope[i, 0], envelope[i, 1] = lowest, highest
