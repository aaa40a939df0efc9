"""Non-negative orthogonal matching pursuit, with a QR factorisation that follows the chosen columns."""

import numpy as np
from scipy import linalg

from bladerom.core.arrays import Floats, Ints

# A unit column whose squared distance to the chosen ones is below this brings only rounding noise.
_DEPENDENT = 1e-13


def pursue(columns: Floats, target: Floats, goal: float, start: Floats) -> Floats:
    """Few non-negative weights with `‖weights @ columns − target‖ <= goal`, or the closest that there are.

    Each step takes the column that shrinks the least-squares residual most, then drops those whose weight
    would turn negative (Lawson and Hanson's rule).

    Args:
        columns: (candidates, rows), overwritten. `target` is (rows,).
        start: (candidates,) non-negative weights to go on from.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", columns, columns))
    lengths[lengths == 0] = 1
    columns /= lengths[:, None]
    chosen = _ChosenColumns(columns, target, np.flatnonzero(start))
    weights = chosen.fit((start * lengths)[chosen.indices])
    for _ in range(10 * len(target)):
        if np.linalg.norm(chosen.residual) <= goal or len(weights) == len(target):
            break
        gains = chosen.correlations / np.sqrt(np.maximum(chosen.distances, _DEPENDENT))
        gains[chosen.distances < _DEPENDENT] = 0
        best = int(gains.argmax())
        if gains[best] <= 1e-5 * np.linalg.norm(chosen.residual):
            break
        if chosen.add(best):
            weights = chosen.fit(np.append(weights, 0.0))
    result = np.zeros(len(columns))
    result[chosen.indices] = weights
    return result / lengths


class _ChosenColumns:
    """Keeps, for every candidate, its squared distance to the chosen span and its product with the residual."""

    def __init__(self, columns: Floats, target: Floats, indices: Ints) -> None:
        self.columns, self.target, self.indices = columns, target, list(indices)
        self._q = np.empty((len(target), min(columns.shape) + 1), order="F")
        self._q[:, : len(indices)], self.r = linalg.qr(
            columns[indices].T, mode="economic", check_finite=False
        )
        overlaps = columns @ self.q
        self.distances = 1 - np.einsum("ij,ij->i", overlaps, overlaps)
        self.residual = target - self.q @ (target @ self.q)
        self.correlations = columns @ self.residual

    @property
    def q(self) -> Floats:
        return self._q[:, : len(self.indices)]

    def _split(self, index: int) -> tuple[Floats, Floats, float]:
        """A column's coordinates in the span, and the direction and the length of the rest."""
        inside = self.columns[index] @ self.q
        outside = self.columns[index] - self.q @ inside
        again = outside @ self.q
        outside -= self.q @ again
        length = float(np.linalg.norm(outside))
        return inside + again, outside / max(length, 1e-300), length

    def _account(self, direction: Floats, sign: int) -> None:
        """The span gains (1) or loses (−1) a unit direction."""
        overlaps, share = self.columns @ direction, direction @ self.target
        self.distances -= sign * overlaps**2
        self.correlations -= sign * share * overlaps
        self.residual -= sign * share * direction

    def add(self, index: int) -> bool:
        inside, direction, length = self._split(index)
        if length**2 < _DEPENDENT or direction @ self.residual <= 0:
            self.distances[index] = 0
            return False
        count = len(self.indices)
        self._q[:, count] = direction
        r = np.zeros((count + 1, count + 1), order="F")
        r[:count, :count], r[:count, count], r[count, count] = self.r, inside, length
        self.r = r
        self.indices.append(index)
        self._account(direction, 1)
        return True

    def _drop(self, place: int) -> None:
        q, r = linalg.qr_delete(self.q, self.r, place, which="col", overwrite_qr=True, check_finite=False)
        index = self.indices.pop(place)
        count = len(self.indices)
        self._q[:, :count], self.r = q[:, :count], r[:count]
        self._account(self._split(index)[1], -1)

    def fit(self, weights: Floats) -> Floats:
        """From non-negative weights to the least-squares ones, dropping columns that reach zero on the way."""
        while self.indices:
            best = linalg.solve_triangular(self.r, self.target @ self.q, check_finite=False)
            negative = np.flatnonzero(best <= 0)
            if not negative.size:
                return best
            reach = weights[negative] / np.maximum(weights[negative] - best[negative], 1e-300)
            place = negative[reach.argmin()]
            weights = np.delete(np.maximum(weights + reach.min() * (best - weights), 0), place)
            self._drop(place)
        return weights
