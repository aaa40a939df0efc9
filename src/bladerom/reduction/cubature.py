"""Empirical cubature for the products of two families of fields, without ever forming all the integrands."""

from dataclasses import dataclass

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import ConvergenceError
from bladerom.reduction.pod import Basis
from bladerom.reduction.pursuit import pursue

_SMALLEST_POOL = 1500
_MOST_PASSES = 12
# The rule integrates the tests' own Gram matrix to this relative error per test, whatever the tolerance.
_GRAM_ERROR = 0.1


@dataclass(frozen=True, eq=False)
class Rule:
    """(n,) points, their (n,) positive weights, and the relative error reached on the integrals."""

    points: Ints
    weights: Floats
    error: float


class Integrands:
    """`snapshot_j · test_i` at each point, for compressed snapshots; then `test_i · test_k`.

    The second family keeps the reduced tangent regular. It also gives the rule something to integrate when
    the first integrals all vanish, as they do for a part that is only heated.

    Args:
        snapshots: basis of (points * components,) fields, orthonormal for `weights` (points,).
        tests: (tests, points, components), of comparable norms.
        tolerance: relative to the norm of the integrals, or to a tenth of the snapshots' if that is more.
    """

    def __init__(self, snapshots: Basis, tests: Floats, weights: Floats, tolerance: float) -> None:
        self.snapshots, self.tests, self.weights = snapshots, tests, weights
        weighted = (tests * weights[:, None]).reshape(len(tests), -1)
        gram = weighted @ tests.reshape(len(tests), -1).T
        _, sizes, directions = np.linalg.svd(snapshots.coefficients, full_matrices=False)
        kept = sizes > 0.1 * tolerance * sizes.max(initial=0)
        self._mixing = sizes[kept, None] * directions[kept]
        integrals = self._mixing @ snapshots.products(weighted).T
        test_size = np.sqrt(np.trace(gram) / len(gram))
        self.size = max(np.linalg.norm(integrals), 0.1 * test_size * np.linalg.norm(sizes)) or 1.0
        self._pairs = np.triu_indices(len(tests))
        self._gram_scale = tolerance * self.size / (_GRAM_ERROR * np.linalg.norm(gram))
        self.target = np.concatenate([integrals.ravel(), self._gram_scale * gram[self._pairs]])

    def at(self, points: Ints) -> Floats:
        """(len(points), integrands) values."""
        components = self.tests.shape[2]
        sampled = self.snapshots.at((components * points[:, None] + np.arange(components)).ravel())
        fields = (self._mixing @ sampled).reshape(-1, len(points), components).transpose(1, 0, 2)
        tests = np.ascontiguousarray(self.tests[:, points].transpose(1, 2, 0))
        own = (tests.transpose(0, 2, 1) @ tests)[:, *self._pairs]
        return np.hstack([(fields @ tests).reshape(len(points), -1), self._gram_scale * own])

    def correlations(self, residual: Floats) -> Floats:
        """(integrands,) -> (points,) its product with the integrands at every point."""
        count, split = len(self.tests), len(residual) - len(self._pairs[0])
        own = np.zeros((count, count))
        own[self._pairs] = self._gram_scale * residual[split:]
        fields = self.snapshots.combine(residual[:split].reshape(-1, count).T @ self._mixing)
        fields += own @ self.tests.reshape(count, -1)
        return np.einsum("ipc,ipc->p", fields.reshape(self.tests.shape), self.tests)


def empirical_cubature(
    snapshots: Basis, tests: Floats, weights: Floats, tolerance: float, start: Rule | None = None
) -> Rule:
    """Points and positive weights that integrate the `Integrands` to `tolerance`, going on from `start`.

    The pursuit sees a pool of points, drawn where the tests are large. Only if that is not enough does a
    pass over all points refill the pool with the most promising ones.
    """
    points, chosen = (start.points, start.weights) if start else (np.empty(0, int), np.empty(0))
    if not tests.any():
        return Rule(points, chosen, 0.0)
    integrands = Integrands(snapshots, tests, weights, tolerance)
    random = np.random.default_rng(0)
    strength = np.einsum("ipc,ipc->p", tests, tests)
    # The largest of these keys are a sample without replacement, weighted by volume and by strength.
    keys = weights * (strength + 0.2 * strength.mean()) / random.exponential(size=len(weights))
    for attempt in range(_MOST_PASSES):
        count = max(_SMALLEST_POOL, len(integrands.target), 4 * len(points)) << attempt // 3
        best = np.argpartition(-keys, min(count, len(keys) - 1))[:count]
        pool = np.concatenate([points, np.setdiff1d(best, points)])
        begun = np.pad(chosen, (0, len(pool) - len(points)))
        found = pursue(integrands.at(pool), integrands.target, tolerance * integrands.size, begun)
        points, chosen = pool[found > 0], found[found > 0]
        residual = integrands.target - chosen @ integrands.at(points)
        error = float(np.linalg.norm(residual) / integrands.size)
        if error <= tolerance * (1 + 1e-6):
            return Rule(points, chosen, error)
        keys = integrands.correlations(residual) / np.sqrt(strength + 1e-3 * strength.mean())
        keys *= random.uniform(0.3, 1, len(keys))  # or the pool would be a few clusters of neighbours
    raise ConvergenceError(
        f"tolerances.cubature: the integration error stays at {error:.2g}, above {tolerance:g}: loosen it."
    )
