"""The extremes in time of the signed von Mises stress, as a (points, 2) envelope: lowest, then highest."""

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats
from bladerom.core.compiled import inlined, parallel
from bladerom.materials.tensors import signed_von_mises

_RUN = 64


@inlined
def store_extremes(t: Floats, first: int, envelope: Floats) -> None:
    """t (n * 6, steps), the stresses of the points from `first` on -> their rows of the envelope."""
    sizes = np.empty(t.shape[1])
    for point in range(len(t) // 6):
        a, b, c, d, e, f = (
            t[6 * point],
            t[6 * point + 1],
            t[6 * point + 2],
            t[6 * point + 3],
            t[6 * point + 4],
            t[6 * point + 5],
        )
        for s in range(len(sizes)):
            sizes[s] = signed_von_mises((a[s], b[s], c[s], d[s], e[s], f[s]))
        lowest = highest = sizes[0]
        for size in sizes:
            lowest, highest = size if size < lowest else lowest, size if size > highest else highest
        envelope[first + point, 0], envelope[first + point, 1] = lowest, highest


@inlined
def copy_columns(source: Floats, start: int, target: Floats, row: int) -> int:
    """Fills the target from `row` on with the source's columns from `start` on. Returns the next row."""
    for index in range(len(source)):
        values, into = source[index, start:], target[row + index]
        for column in range(len(into)):
            into[column] = values[column]
    return row + len(source)


@parallel
def stress_envelope(first: Floats, added: Floats, mixing: Floats, in_time: Floats) -> Floats:
    """Of the history `in_time @ mixing @ fields`, where the fields are `first`, then `added`.

    Shapes: (fields, points * 6) twice, (terms, all fields), (steps, terms).
    """
    envelope = np.empty((first.shape[1] // 6, 2))
    for run in prange((len(envelope) + _RUN - 1) // _RUN):
        start = run * _RUN
        block = np.empty((mixing.shape[1], 6 * min(_RUN, len(envelope) - start)))
        copy_columns(added, 6 * start, block, copy_columns(first, 6 * start, block, 0))
        store_extremes(np.dot(np.dot(mixing, block).T, in_time.T), start, envelope)
    return envelope
