"""The factor on a load at which a life is the one asked for.

A cheap estimate leads the search, and each factor that it finds is confirmed by a costly solution, which then
corrects the estimate. All goes by logarithms, in which a life is nearly linear in the factor.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from bladerom.core import budget

Outcome = Literal["found", "lasts", "fails", "collapses", "unsettled"]
# Lives count only up to this factor from the one asked for.
FARTHEST = np.log(1e4)
# One that is this far off may lie beyond a cliff, as near a collapse. It bounds the search, but gives no
# slope.
_FAR = np.log(100)
# A life that follows the factor by a lower power than this tells no direction.
FLAT = 0.2
_LONGEST_STEP, _PROBE = np.log(1.5), 0.02
# Factors that are nearer than this are hardly told apart.
NARROWEST = 0.01
_MOST_ESTIMATES = 6


class Found(NamedTuple):
    """`exponent` is the power by which the life falls with the factor there. `confirmed` is the nearest
    factor that was solved, and `misfit` the logarithm of its life over the one asked for. If it `is_abrupt`,
    the life falls past that one just above the factor."""

    outcome: Outcome
    factor: float
    confirmed: float
    exponent: float
    misfit: float
    is_abrupt: bool = False


class MarginSearch:
    """Both functions take a factor to its life over the one asked for.

    Args:
        confirm: gives None if the part cannot be solved there.
        estimate: gives None while there is no cheap model.
        exponent: a guess, for as long as nothing else is known.
    """

    def __init__(
        self,
        confirm: Callable[[float], float | None],
        estimate: Callable[[float], float | None],
        exponent: float,
        bounds: tuple[float, float],
    ) -> None:
        self._confirm, self._estimate, self._exponent = confirm, estimate, exponent
        self._lowest, self._highest = np.log(bounds)
        self._known: dict[float, float] = {}
        self._failed, self._nominal = np.inf, 0.0

    def _cheap(self, x: float) -> float | None:
        ratio = self._estimate(float(np.exp(x)))
        return None if ratio is None else _logarithm(ratio)

    def corrected(self, x: float) -> float:
        """The logarithm of the life's ratio at that of a factor. It is exact at the solutions."""

        def plain(at: float) -> float:
            cheap = self._cheap(at)
            return -self._exponent * at if cheap is None else cheap

        knots = list[float]()
        for own in sorted(self._known, key=lambda own: abs(self._known[own])):
            is_apart = all(abs(own - other) >= NARROWEST / 2 for other in knots)
            if is_apart and (not knots or abs(self._known[own]) < _FAR):
                knots.append(own)
        # Each costs an estimate.
        knots = sorted(knots[: 2 if self._cheap(x) is not None else None])
        gaps = [self._known[own] - plain(own) for own in knots]
        if len(knots) < 2:
            return plain(x) + sum(gaps)
        curve, within = PchipInterpolator(knots, gaps), np.clip(x, knots[0], knots[-1])
        return plain(x) + float(curve(within) + curve(within, 1) * (x - within))

    def _root(self, x: float) -> tuple[float, float]:
        """Of `corrected`, by secants from x, with the exponent there."""
        y = self.corrected(x)
        other = x + np.copysign(_PROBE, y)
        for _ in range(_MOST_ESTIMATES):
            value = self.corrected(other)
            exponent, x, y = (y - value) / (other - x), other, value
            step = y / exponent if exponent > FLAT else np.copysign(_LONGEST_STEP, y)
            other = np.clip(x + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), self._lowest, self._highest)
            if abs(y) < budget.MARGIN_MISFIT / 2 or other == x:
                break
        return float(other), float(exponent)

    def _bracket(self) -> tuple[float, float]:
        low = max((own for own, y in self._known.items() if y > 0), default=-np.inf)
        return low, min([self._failed, *(own for own, y in self._known.items() if y < 0 and own > low)])

    def _between_known(self, x: float, has_stalled: bool) -> float:
        """The next to solve, where the secants propose x. They mislead near a step or a cliff, as shows in a
        life that is far off, or in one that `has_stalled` and is little nearer than an earlier one."""
        low, high = self._bracket()
        other = high if self._nominal > 0 else low
        if low < 0 < high and self._nominal and np.isfinite(other):
            # The nominal life is rough. It bounds the search all the same, and is solved last.
            is_misled = x * other < 0 and abs(self._known.get(other, np.inf)) > _FAR
            if is_misled or (has_stalled and np.isinf(low + high)):
                return other / 2 if abs(other) > 2 * _PROBE else 0.0
        if has_stalled and np.isfinite(low + high):
            return (low + high) / 2
        if low < x < high:
            return x
        if np.isfinite(low + high):
            return (low + high) / 2
        return float(
            np.clip(
                low + _PROBE if np.isfinite(low) else high - _LONGEST_STEP / 3, self._lowest, self._highest
            )
        )

    def find(self, nominal: float, is_rough: bool = True) -> Found:
        """`nominal` is the life's ratio at a factor of 1. Unless it `is_rough`, it counts as a solution."""
        self._nominal = _logarithm(nominal)
        if not is_rough:
            self._known[0.0] = self._nominal
        x = np.clip(self._nominal / self._exponent, -_LONGEST_STEP / 2, _LONGEST_STEP / 2)
        x, exponent = float(np.clip(x, self._lowest, self._highest)), self._exponent
        if self._cheap(x) is not None:
            x, _ = self._root(x)
        for _ in range(budget.MOST_MARGIN_SOLUTIONS):
            has_stalled = False
            if (ratio := self._confirm(float(np.exp(x)))) is None:
                self._failed = min(self._failed, x)
            else:
                y = _logarithm(ratio)
                has_stalled = any(0 < own / y < 2 for own in self._known.values()) if y else False
                self._known[x] = y
                root, exponent = self._root(x)
                has_slope = np.ptp(list(self._known)) >= NARROWEST / 2 or self._cheap(x) is not None
                if abs(y) <= budget.MARGIN_MISFIT and has_slope and exponent > FLAT:
                    return Found("found", np.exp(x + y / exponent), np.exp(x), exponent, y)
                if x == (self._highest if y > 0 else self._lowest):
                    return Found("lasts" if y > 0 else "fails", np.exp(x), np.exp(x), exponent, y)
                if not has_slope and abs(y) <= budget.MARGIN_MISFIT:
                    # Its exponent is still the guess, which would give it a false interval.
                    x = float(np.clip(x + np.copysign(_PROBE, y), self._lowest, self._highest))
                    continue
                x = root if has_slope or abs(root - x) > NARROWEST else x + np.copysign(_PROBE, y)
            lasting, ending = self._bracket()
            if self._failed - lasting < NARROWEST:
                return Found("collapses", np.exp(lasting), np.exp(lasting), exponent, self._known[lasting])
            if ending - lasting < NARROWEST / 2 and self._known[ending] < -budget.MARGIN_MISFIT:
                return Found("found", np.exp(lasting), np.exp(lasting), self._exponent, 0.0, is_abrupt=True)
            x = self._between_known(x, has_stalled)
        best = min(self._known, key=lambda own: abs(self._known[own]), default=0.0)
        return Found("unsettled", np.exp(best), np.exp(best), exponent, self._known.get(best, np.nan))


def _logarithm(ratio: float) -> float:
    return float(np.clip(np.log(max(ratio, 1e-300)), -FARTHEST, FARTHEST))
