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
from bladerom.materials.envelope import copy_columns, store_extremes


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
    strain_terms = np.column_stack([np.ones(steps), path.elapsed, path.coordinates])
    fields = (
        path.strain.reshape(1, -1),
        path.strain_rate.reshape(1, -1),
        *path.strain_modes,
        path.temperature_fields,
    )
    histories = strain_terms, np.ascontiguousarray(path.temperature_weights), path.durations
    for zone, sums in zip(zones, squares, strict=True):
        inputs = points.table, points.materials, zone.start, zone.stop, before, weights, slots
        _follow(*inputs, *fields, *histories, after, envelope, sums, values)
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
    first_modes: Floats,
    later_modes: Floats,
    temperature_fields: Floats,
    strain_terms: Floats,
    temperature_terms: Floats,
    durations: Floats,
    after: Floats,
    envelope: Floats,
    squares: Floats,
    kept: Floats,
) -> None:
    for lane in prange(LANES):
        for first in range(start + lane * RUN, stop, LANES * RUN):
            count = min(RUN, stop - first)
            strains = np.empty((strain_terms.shape[1], 6 * count))
            fields = np.empty((len(temperature_fields), count))
            row = copy_columns(strain_rate, 6 * first, strains, copy_columns(strain, 6 * first, strains, 0))
            copy_columns(later_modes, 6 * first, strains, copy_columns(first_modes, 6 * first, strains, row))
            copy_columns(temperature_fields, first, fields, 0)
            # The law replaces these strains by the stresses.
            tensors, temperatures = np.dot(strains.T, strain_terms.T), np.dot(temperature_terms, fields)
            for j in range(count):
                i, t = first + j, tensors[6 * j : 6 * j + 6]
                internal = law.load_internal(before, i)
                material, weight, slot = materials[i], weights[i], slots[i]
                for s in range(len(durations)):
                    total = (t[0, s], t[1, s], t[2, s], t[3, s], t[4, s], t[5, s])
                    stress, internal, _ = law.respond(
                        table, material, temperatures[s, j], total, internal, durations[s]
                    )
                    t[0, s], t[1, s], t[2, s], t[3, s], t[4, s], t[5, s] = stress
                    values = (internal[2], *stress)
                    for c in range(7):
                        squares[lane, s, c] += weight * values[c] ** 2
                    if slot >= 0:
                        for c in range(7):
                            kept[s, slot, c] = values[c]
                law.store_internal(after, i, internal)
            store_extremes(tensors, first, envelope)
