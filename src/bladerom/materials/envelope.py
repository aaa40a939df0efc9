"""The extremes in time of a stress history that combines a few fixed fields."""

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats
from bladerom.core.compiled import inlined, parallel
from bladerom.materials.batch import RUN
from bladerom.materials.tensors import load, signed_von_mises


@inlined
def store_extremes(stresses: Floats, first: int, envelope: Floats) -> None:
    """(steps, n * 6) stresses of the points from `first` on -> their rows of the (points, 2) envelope."""
    for point in range(stresses.shape[1] // 6):
        lowest, highest = np.inf, -np.inf
        for step in range(len(stresses)):
            size = signed_von_mises(load(stresses, step, 6 * point))
            lowest, highest = min(lowest, size), max(highest, size)
        envelope[first + point, 0], envelope[first + point, 1] = lowest, highest


@parallel
def stress_envelope(fields: Floats, coefficients: Floats) -> Floats:
    """(fields, points * 6), (steps, fields) -> (points, 2) lowest and highest signed von Mises stress."""
    envelope, width = np.empty((fields.shape[1] // 6, 2)), 4 * RUN
    for run in prange((len(envelope) + width - 1) // width):
        block = np.ascontiguousarray(fields[:, 6 * run * width : 6 * (run + 1) * width])
        store_extremes(np.dot(coefficients, block), run * width, envelope)
    return envelope
