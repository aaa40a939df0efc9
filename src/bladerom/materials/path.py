"""The law along many steps at once, for strains and temperatures that combine a few fixed fields.

Each point runs through all the steps before the next point starts, so its state never leaves the processor.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.blas import copy_columns, transposed_times
from bladerom.core.compiled import parallel
from bladerom.materials.batch import LANES, RUN, MaterialPoints
from bladerom.materials.laws.interface import NO_COLUMN, Law, respond
from bladerom.materials.tensors import add, load, signed_square_of_von_mises, squared, store

# The length of the axis `values`.
VALUES = 7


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
    """The axis `values` is p, then the six components of stress.

    Attributes:
        internal: the laws' variables after the last step.
        lowest, highest: (points,) the extremes of the signed von Mises stress.
        squares: (zones, steps, values) weighted sums of their squares.
        kept: (steps, kept points, values).
    """

    internal: Floats
    lowest: Floats
    highest: Floats
    squares: Floats
    kept: Floats


def follow(
    points: MaterialPoints, path: Path, before: Floats, weights: Floats, zones: list[slice], kept: Ints
) -> PathResponse:
    """From the variables `before`.

    `weights` is (points,); `zones` cover the points; `kept` are distinct points.
    """
    steps, slots = len(path.durations), np.full(len(before), -1, np.int32)
    slots[kept] = np.arange(len(kept))
    after, extremes = before.copy(), np.empty((2, len(before)))
    squares, values = np.zeros((len(zones), LANES, steps, VALUES)), np.empty((steps, len(kept), VALUES))
    strain_terms = np.vstack([np.ones(steps), path.elapsed, path.coordinates.T])
    fields = (
        path.strain.reshape(1, -1),
        path.strain_rate.reshape(1, -1),
        *path.strain_modes,
        path.temperature_fields,
    )
    arrays = [*map(np.ascontiguousarray, (*fields, strain_terms, path.temperature_weights.T, path.durations))]
    for (zone, sums), own in product(zip(zones, squares, strict=True), points.by_law):
        inputs = *own, own.law.p_column, zone.start, zone.stop, weights, slots
        with points.watched():
            _follow(*inputs, *arrays, after, *extremes, sums, values)
    lowest, highest = np.sign(extremes) * np.sqrt(np.abs(extremes))
    return PathResponse(after, lowest, highest, squares.sum(axis=1), values)


@parallel
def _follow(
    law: Law,
    table: Floats,
    materials: Ints,
    p_column: int,
    start: int,
    stop: int,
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
    internal: Floats,
    lowest: Floats,
    highest: Floats,
    squares: Floats,
    kept: Floats,
) -> None:
    for lane in prange(LANES):
        for first in range(start + lane * RUN, stop, LANES * RUN):
            count, own = min(RUN, stop - first), False
            for j in range(count):
                own |= materials[first + j] >= 0
            if not own:
                continue
            strains, fields = (
                np.empty((len(strain_terms), 6 * count)),
                np.empty((len(temperature_fields), count)),
            )
            strains_in_time, temperatures = (
                np.empty((len(durations), 6 * count)),
                np.empty((len(durations), count)),
            )
            copy_columns((strain, strain_rate, first_modes, later_modes), 6 * first, strains)
            copy_columns((temperature_fields,), first, fields)
            transposed_times(strain_terms, strains, strains_in_time)
            transposed_times(temperature_terms, fields, temperatures)
            for j in range(count):
                i = first + j
                material, weight, slot, sums = materials[i], weights[i], slots[i], squares[lane]
                if material < 0:
                    continue
                # Signed squares spare a root at each step.
                low, high = np.inf, -np.inf
                for s in range(len(durations)):
                    total, heat = load(strains_in_time, s, 6 * j), temperatures[s, j]
                    stress = respond(
                        law, table, material, heat, total, durations[s], internal, internal, None, i
                    )
                    p = 0.0 if p_column == NO_COLUMN else internal[i, p_column]
                    sums[s, 0] += weight * p * p
                    store(sums, s, 1, add(load(sums, s, 1), weight, squared(stress)))
                    if slot >= 0:
                        kept[s, slot, 0] = p
                        store(kept[s], slot, 1, stress)
                    size = signed_square_of_von_mises(stress)
                    # So that a NaN is kept.
                    low, high = low if size >= low else size, high if size <= high else size
                lowest[i], highest[i] = low, high
