"""Non-negative orthogonal matching pursuit, on the Gram matrix of the candidates.

The kernels keep `frame`: the coordinates of every candidate, and in its last column of the target, in an
orthonormal basis of the chosen ones. Its chosen columns are a triangle.
"""

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import serial

# A unit column whose squared distance to the chosen ones is below this brings only rounding noise.
_DEPENDENT = 1e-13


def pursue(columns: Floats, target: Floats, goal: float, start: Floats) -> Floats:
    """Few non-negative weights with `‖weights @ columns − target‖ <= goal`, or the closest that there are.

    Each step takes the column that shrinks the least-squares residual most, then drops those whose weight
    would turn negative (Lawson and Hanson's rule). Squaring limits one call to about six digits of the
    residual that it starts from; call it again for more.

    Args:
        columns: (candidates, rows). `target` is (rows,).
        start: (candidates,) non-negative weights to go on from.
    """
    vectors = np.vstack([columns, target - start @ columns])
    gram = vectors @ vectors.T
    lengths = np.sqrt(np.append(gram.diagonal()[:-1], 1))
    lengths[lengths == 0] = 1
    gram /= lengths
    gram /= lengths[:, None]
    return _pursue(gram, start * lengths[:-1], goal**2, min(columns.shape)) / lengths[:-1]


@serial
def _pursue(gram: Floats, start: Floats, goal: float, most: int) -> Floats:
    candidates = len(start)
    frame, chosen, count = np.empty((most, candidates + 1)), np.empty(most, np.int64), 0
    # Of what lies outside the chosen span: each vector's squared length, and its product with the target.
    left = np.stack((np.diag(gram).copy(), gram[candidates].copy()))
    weights, offsets = start.copy(), start.copy()
    for index in range(candidates):
        if start[index] > 0 and count < most and left[0, index] >= _DEPENDENT:
            _add(gram, frame, left, count, index)
            chosen[count], count = index, count + 1
    count = _fit(gram, frame, left, chosen, count, weights, offsets)
    for _ in range(10 * most):
        if left[0, candidates] <= goal or count == most:
            break
        best, best_gain = -1, 1e-10 * left[0, candidates] + 1e-15 * gram[candidates, candidates]
        for index in range(candidates):
            if left[1, index] > 0 and left[0, index] >= _DEPENDENT and weights[index] == 0:
                gain = left[1, index] ** 2 / left[0, index]
                if gain > best_gain:
                    best, best_gain = index, gain
        if best < 0:
            break
        _add(gram, frame, left, count, best)
        chosen[count] = best
        count = _fit(gram, frame, left, chosen, count + 1, weights, offsets)
    return weights


@serial
def _account(direction: Floats, left: Floats, sign: float) -> None:
    """The span gains (1) or loses (−1) a direction."""
    along = direction[-1]
    for index in range(len(direction)):
        left[0, index] -= sign * direction[index] ** 2
        left[1, index] -= sign * direction[index] * along


@serial
def _add(gram: Floats, frame: Floats, left: Floats, count: int, index: int) -> None:
    direction = gram[index].copy()
    for row in range(count):
        overlap = frame[row, index]
        for other in range(len(direction)):
            direction[other] -= overlap * frame[row, other]
    frame[count] = direction / np.sqrt(left[0, index])
    _account(frame[count], left, 1.0)


@serial
def _drop(frame: Floats, left: Floats, chosen: Ints, count: int, place: int) -> None:
    """Givens rotations restore the triangle, and leave the lost direction in the last row."""
    for row in range(place, count - 1):
        chosen[row] = chosen[row + 1]
        upper, lower = frame[row], frame[row + 1]
        length = np.hypot(upper[chosen[row]], lower[chosen[row]])
        cosine, sine = upper[chosen[row]] / length, lower[chosen[row]] / length
        for other in range(len(upper)):
            above, below = upper[other], lower[other]
            upper[other], lower[other] = cosine * above + sine * below, cosine * below - sine * above
    _account(frame[count - 1], left, -1.0)


@serial
def _fit(
    gram: Floats, frame: Floats, left: Floats, chosen: Ints, count: int, weights: Floats, offsets: Floats
) -> int:
    """Moves the weights to the least-squares ones, dropping those that reach zero. Returns the new count.

    The target is what the `offsets`, the weights at the start, left over.
    """
    target = len(weights)
    while count:
        changes = np.empty(count)
        for row in range(count - 1, -1, -1):
            value = frame[row, target]
            for later in range(row + 1, count):
                value -= frame[row, chosen[later]] * changes[later]
            changes[row] = value / frame[row, chosen[row]]
        current, best = weights[chosen[:count]], offsets[chosen[:count]] + changes
        place, reach = -1, 1.0
        for row in range(count):
            if best[row] <= 0 and current[row] <= reach * (current[row] - best[row]):
                place, reach = row, current[row] / max(current[row] - best[row], 1e-300)
        weights[chosen[:count]] = np.maximum(current + reach * (best - current), 1e-300)
        if place < 0:
            break
        index = chosen[place]
        # Its offset goes back into the target. It lies in the span, so what is left outside stays as it is.
        frame[:count, target] += offsets[index] * frame[:count, index]
        gram[:target, target] += offsets[index] * gram[index, :target]
        weights[index] = offsets[index] = 0.0
        _drop(frame, left, chosen, count, place)
        count -= 1
    return count
