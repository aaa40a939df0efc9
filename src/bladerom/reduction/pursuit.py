"""Non-negative orthogonal matching pursuit, on the Gram matrix of the candidates.

The kernels keep `frame`: the coordinates of every candidate, and in its last column of the target, in an
orthonormal basis of the chosen ones. Its chosen columns are a triangle.
"""

import math

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import outlined, serial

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
    weights, most = start * lengths[:-1], min(columns.shape)
    # Of what lies outside the chosen span: each vector's squared length, and its product with the target.
    left = np.array([gram.diagonal(), gram[-1]])
    room = np.empty((most, len(gram))), np.empty(most, np.int64), np.empty(most)
    _pursue(gram, left, weights, weights.copy(), goal**2, *room)
    return weights / lengths[:-1]


# These are all plain loops: Numba takes seconds to compile an expression of arrays.
@serial
def _pursue(
    gram: Floats,
    left: Floats,
    weights: Floats,
    offsets: Floats,
    goal: float,
    frame: Floats,
    chosen: Ints,
    changes: Floats,
) -> None:
    # A plain 0 would have the helpers compiled once more, for that very number.
    candidates, most, count = len(weights), len(chosen), np.int64(0)
    for index in range(candidates):
        if weights[index] > 0 and count < most and left[0, index] >= _DEPENDENT:
            _add(gram, frame, left, count, index)
            chosen[count], count = index, count + 1
    count = _fit(gram, frame, left, chosen, count, weights, offsets, changes)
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
        count = _fit(gram, frame, left, chosen, count + 1, weights, offsets, changes)


@outlined
def _account(direction: Floats, left: Floats, gains: float) -> None:
    """The span gains (1) or loses (−1) a direction."""
    along = direction[-1]
    for index in range(len(direction)):
        left[0, index] -= gains * direction[index] * direction[index]
        left[1, index] -= gains * direction[index] * along


@outlined
def _add(gram: Floats, frame: Floats, left: Floats, count: int, index: int) -> None:
    direction, length = frame[count], math.sqrt(left[0, index])
    for other in range(len(direction)):
        direction[other] = gram[index, other] / length
    for row in range(count):
        overlap, earlier = frame[row, index] / length, frame[row]
        for other in range(len(direction)):
            direction[other] -= overlap * earlier[other]
    _account(direction, left, 1.0)


@outlined
def _drop(frame: Floats, left: Floats, chosen: Ints, count: int, place: int) -> None:
    """Givens rotations restore the triangle, and leave the lost direction in the last row."""
    for row in range(place, count - 1):
        chosen[row] = chosen[row + 1]
        upper, lower = frame[row], frame[row + 1]
        length = math.hypot(upper[chosen[row]], lower[chosen[row]])
        cosine, sine = upper[chosen[row]] / length, lower[chosen[row]] / length
        for other in range(len(upper)):
            above, below = upper[other], lower[other]
            upper[other], lower[other] = cosine * above + sine * below, cosine * below - sine * above
    _account(frame[count - 1], left, -1.0)


@outlined
def _fit(
    gram: Floats,
    frame: Floats,
    left: Floats,
    chosen: Ints,
    count: int,
    weights: Floats,
    offsets: Floats,
    changes: Floats,
) -> int:
    """Moves the weights to the least-squares ones, dropping those that reach zero. Returns the new count.

    The target is what the `offsets`, the weights at the start, left over.
    """
    target = len(weights)
    while count:
        for row in range(count - 1, -1, -1):
            value = frame[row, target]
            for later in range(row + 1, count):
                value -= frame[row, chosen[later]] * changes[later]
            changes[row] = value / frame[row, chosen[row]]
        place, reach = -1, 1.0
        for row in range(count):
            current, best = weights[chosen[row]], offsets[chosen[row]] + changes[row]
            if best <= 0 and current <= reach * (current - best):
                place, reach = row, current / max(current - best, 1e-300)
        for row in range(count):
            current, best = weights[chosen[row]], offsets[chosen[row]] + changes[row]
            weights[chosen[row]] = max(current + reach * (best - current), 1e-300)
        if place < 0:
            break
        index = chosen[place]
        # Its offset goes back into the target. It lies in the span, so what is left outside stays as it is.
        for row in range(count):
            frame[row, target] += offsets[index] * frame[row, index]
        for other in range(target):
            gram[other, target] += offsets[index] * gram[index, other]
        weights[index] = offsets[index] = 0.0
        _drop(frame, left, chosen, count, place)
        count -= 1
    return count
