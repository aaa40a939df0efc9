"""What flights have done to some points so far."""

from dataclasses import fields
from typing import Any

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats, Ints
from bladerom.damage.accumulation import AccumulatedDamage, DamageSums
from bladerom.damage.table import FATIGUE
from bladerom.flights.following import FollowedPoints

# The rows of a flight's gains: the damage of each mechanism, then the gain of p.
DAMAGE, P_GAIN = slice(2), 2
_TINY = 1e-300


class Tally(AccumulatedDamage):
    """Its cycles are flights. Its rates are the means over the last whole `period`, or over all the flights
    while there is none.

    Attributes:
        of_period: (3, points) the gains since that period ended.
        p_rate, peaks: (points,) the mean gain of p, and the largest von Mises stress.
    """

    def __init__(self, points: FollowedPoints, period: int) -> None:
        super().__init__(points)
        self.points, self.period = points, period
        self.of_period = np.zeros((3, len(points.indices)))
        self.p_rate, self.peaks = np.zeros((2, len(points.indices)))

    @property
    def rates(self) -> Floats:
        """(3, points)."""
        return np.vstack([self.sums.rates, self.p_rate])

    def add_flights(self, count: int, damage: Floats, p_gain: Floats, extremes: Floats) -> None:
        """With the (3, points) `damage` of them all. If a period ends among them, all count for it."""
        earlier, whole = self.cycles % self.period, damage[DAMAGE].copy()
        whole[FATIGUE] += damage[-1]
        self._add_at(self.cycles + count, whole / count, None)
        self.of_period = self.of_period + np.vstack([damage[DAMAGE], p_gain])
        if earlier + count >= self.period or self.cycles < self.period:
            rates = self.of_period / (earlier + count)
            self.sums.rates, self.p_rate = rates[DAMAGE], rates[P_GAIN]
            self.of_period = rates * (self.cycles % self.period)
        self.peaks = np.maximum(self.peaks, np.abs(extremes).max(axis=0))

    def add_error(self, of_usage: Floats | float, of_rates: Floats) -> None:
        """Of the (points,) usage so far, and of the (mechanisms, points) rates until the next flight."""
        sums = self.sums
        sums.errors[0] += of_usage
        sums.errors[1] += self.cost(of_rates)
        relative = sums.errors[0] / (self.usage() + _TINY)
        failed = np.isfinite(sums.life)
        slopes = np.maximum(self.envelope.growth(sums.damage, sums.rates), 0.1 / np.maximum(sums.life, 1))
        sums.errors[2, failed] = relative[failed] / slopes[failed]

    def usage(self) -> Floats:
        return self.envelope.usage(self.sums.damage)

    def largest(self, values: Floats) -> Any:
        """(..., points) -> (...) over all ranks."""
        return self.points.comm.largest(values.max(axis=-1))

    def cost(self, damage: Floats) -> Floats:
        """(points,) the usage of this damage, whose first rows are the mechanisms'."""
        return self.envelope.growth(self.sums.damage, damage[DAMAGE])

    def closeness(self) -> Floats:
        """(groups, points): 1 where the most life is used or the first would fail, and 0 far from that."""
        usage, haste = (
            self.points.groups * each for each in (self.usage(), 1 / (self.forecast()[0] + _TINY))
        )
        return np.maximum(*(each / (self.largest(each)[:, None] + _TINY) for each in (usage, haste)))

    def weighed(self, errors: Floats, gains: Floats, flights: int, p: Floats) -> float:
        """The relative error of a life or of the largest `p`, from these (3, points) in the `gains` of so
        many flights."""
        closeness, cost = self.closeness() ** 2, self.cost(gains)
        of_life = self.largest(closeness * self.cost(errors)) / (self.largest(closeness * cost) + _TINY)
        largest = max(self.largest(p + flights * gains[P_GAIN]), budget.NEGLIGIBLE_P)
        return float(max(of_life.max(), flights * self.largest(errors[P_GAIN]) / largest))

    def arrays(self) -> dict[str, Any]:
        """Whose last axis is the points."""
        return vars(self.sums) | {"of_period": self.of_period, "p_rate": self.p_rate, "peaks": self.peaks}

    def take(self, arrays: dict[str, Any], flights: int, marks: Ints) -> "Tally":
        """From its `arrays`, which it copies."""
        self.sums = DamageSums(*(arrays[each.name].copy() for each in fields(DamageSums)))
        self.of_period, self.p_rate, self.peaks = (
            arrays[name].copy() for name in ("of_period", "p_rate", "peaks")
        )
        self.cycles, self.marks = flights, marks
        return self

    def at(self, points: FollowedPoints, rows: Ints | slice = slice(None)) -> "Tally":
        """A copy, at those `rows` of its own points."""
        arrays = {name: each[..., rows] for name, each in self.arrays().items()}
        return Tally(points, self.period).take(arrays, self.cycles, self.marks)

    def put(self, other: "Tally") -> None:
        """The inverse, if its own points are all there are."""
        for own, theirs in zip(self.arrays().values(), other.arrays().values(), strict=True):
            own[..., other.points.indices] = theirs
