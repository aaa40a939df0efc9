"""A depth buffer: which triangle each pixel shows. Sorting whole triangles gets concave parts wrong."""

import numpy as np

from bladerom.core.arrays import Floats, Ints

# In pixels, so that rounding opens no gap along a shared edge.
_SLACK = 1e-6


def nearest_triangles(corners: Floats, ceiling: Floats) -> tuple[Ints, Floats]:
    """(rows, columns) the highest triangle at each pixel, or -1; and its height there.

    Args:
        corners: (triangles, 3, 3) the column, the row and the height towards the viewer of each corner.
        ceiling: (rows, columns) the height above which everything is cut away.
    """
    rows, columns = ceiling.shape
    triangle, row = _whole_numbers(corners[..., 1].min(axis=1), corners[..., 1].max(axis=1), rows)
    start = corners[triangle]
    edge = np.roll(start, -1, axis=1) - start
    with np.errstate(divide="ignore", invalid="ignore"):
        along = (row[:, None] - start[..., 1]) / edge[..., 1]
        crossings = start + along[..., None] * edge
    crosses, spans = np.abs(along - 0.5) <= 0.5 + _SLACK, np.arange(len(row))
    left = crossings[spans, np.where(crosses, crossings[..., 0], np.inf).argmin(axis=1)]
    right = crossings[spans, np.where(crosses, crossings[..., 0], -np.inf).argmax(axis=1)]
    left[~crosses.any(axis=1)], right[~crosses.any(axis=1)] = 0, -1
    slope = (right[:, 2] - left[:, 2]) / np.maximum(right[:, 0] - left[:, 0], _SLACK)

    span, column = _whole_numbers(left[:, 0], right[:, 0], columns)
    pixel, height = row[span] * columns + column, left[span, 2] + slope[span] * (column - left[span, 0])
    kept = height <= ceiling.ravel()[pixel]
    pixel, height, span = pixel[kept], height[kept], span[kept]
    highest, shown = np.full(ceiling.size, -np.inf), np.full(ceiling.size, -1)
    np.maximum.at(highest, pixel, height)
    on_top = height == highest[pixel]
    shown[pixel[on_top]] = triangle[span[on_top]]
    return shown.reshape(ceiling.shape), highest.reshape(ceiling.shape)


def _whole_numbers(low: Floats, high: Floats, size: int) -> tuple[Ints, Ints]:
    """Those of `range(size)` in each of (n,) intervals: the interval of each, and the number."""
    first = np.ceil(low - _SLACK).clip(0, size).astype(int)
    counts = np.maximum(np.floor(high + _SLACK).clip(-1, size - 1).astype(int) - first + 1, 0)
    interval = np.repeat(np.arange(len(counts)), counts)
    return interval, (first - np.cumsum(counts) + counts)[interval] + np.arange(len(interval))
