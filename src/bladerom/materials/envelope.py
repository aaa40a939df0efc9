"""The extremes in time of a stress history that combines a few fixed fields."""

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats
from bladerom.core.compiled import parallel
from bladerom.materials.batch import LANES
from bladerom.materials.tensors import signed_von_mises


def stress_envelope(fields: Floats, coefficients: Floats) -> Floats:
    """(fields, points, 6), (steps, fields) -> (points, 2) lowest and highest signed von Mises stress."""
    envelope = np.empty((fields.shape[1], 2))
    _envelope(fields, np.ascontiguousarray(coefficients.T), envelope)
    return envelope


@parallel
def _envelope(fields: Floats, coefficients: Floats, envelope: Floats) -> None:
    points, steps = len(envelope), coefficients.shape[1]
    for lane in prange(LANES):
        t, sizes = np.empty((6, steps)), np.empty(steps)
        for i in range(lane * points // LANES, (lane + 1) * points // LANES):
            for c in range(6):
                for s in range(steps):
                    t[c, s] = 0.0
                for field in range(len(fields)):
                    value = fields[field, i, c]
                    for s in range(steps):
                        t[c, s] += value * coefficients[field, s]
            for s in range(steps):
                sizes[s] = signed_von_mises((t[0, s], t[1, s], t[2, s], t[3, s], t[4, s], t[5, s]))
            lowest = highest = sizes[0]
            for s in range(steps):
                lowest, highest = min(lowest, sizes[s]), max(highest, sizes[s])
            envelope[i, 0], envelope[i, 1] = lowest, highest
