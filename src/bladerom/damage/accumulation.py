"""The damage of every point as the cycles add up, and the life that follows."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats
from bladerom.core.communicator import Communicator
from bladerom.damage.envelope import Envelope
from bladerom.damage.table import CREEP, FATIGUE
from bladerom.materials.batch import MaterialPoints

ROW_COLUMNS = ("damage", "creep_damage", "fatigue_damage")
_TINY = 1e-300


class Points(Protocol):
    """A `Body`, its `LifePoints`, or a sample of those."""

    @property
    def comm(self) -> Communicator: ...

    @property
    def law(self) -> MaterialPoints: ...

    @property
    def positions(self) -> Floats: ...

    @property
    def shear_stiffness(self) -> Floats: ...


@dataclass(eq=False)
class DamageSums:
    """The last axis of each is the points. A usage is that of the `Envelope`.

    Attributes:
        damage, rates: (mechanisms, points) so far, and of the last cycle.
        life, final: infinite until the point leaves the envelope; then the cycle, and the damage there.
        errors: (3, points) of the usage so far, of the last cycle's, and of the `life`, in cycles.
        earlier: (2, points) the rates of usage at two earlier cycles.
    """

    damage: Floats
    rates: Floats
    life: Floats
    final: Floats
    errors: Floats
    earlier: Floats


class AccumulatedDamage:
    """`marks` are the cycles of `sums.earlier`: each is at least twice the one before."""

    def __init__(self, body: Points) -> None:
        self.body, self.envelope, count = body, Envelope(body.law), len(body.law.materials)
        damage, rates, final, earlier = np.zeros((4, 2, count))
        self.sums = DamageSums(damage, rates, np.full(count, np.inf), final, np.zeros((3, count)), earlier)
        self.cycles, self.marks = 0, np.zeros(2, int)

    def add(self, cycle: int, damage: Floats, error: Floats | None = None) -> None:
        """This cycle, from 1, and those that were skipped before it, at rates between its own and the last.

        Args:
            damage: (3, points) as `DamageModels` gives it.
            error: (mechanisms, points) of each of these rates.
        """
        rates, sums = damage[:-1], self.sums
        self.skip(cycle - 1, rates, error)
        own = rates.copy()
        own[FATIGUE] += damage[-1]
        self._add_at(cycle, own, error)
        sums.rates = rates
        self.mark()

    def skip(self, last: int, rates: Floats, error: Floats | None, period: int = 1) -> None:
        """The cycles up to the `last`. The present rates are those of the `period` before them, and these
        are those of the `period` after them."""
        first = self.cycles
        if last <= first:
            return
        before, after = first - (period - 1) / 2, last + (period + 1) / 2
        pieces = int(np.log((last + 1) / first) / np.log(budget.SKIPPED_PIECE_RATIO))
        for start, stop in pairwise(np.unique(np.geomspace(first, last, 2 + pieces).round())):
            fraction = np.log((start + stop + 1) / 2 / before) / np.log(after / before)
            self._add_at(int(stop), between(self.sums.rates, rates, fraction), error)

    def mark(self) -> None:
        """Keeps the present rates for the trend, if it is time to."""
        if self.cycles >= 2 * self.marks[1]:
            sums, self.marks = self.sums, np.array([self.marks[1], self.cycles])
            sums.earlier = np.array([sums.earlier[1], self.envelope.growth(sums.damage, sums.rates)])

    def _add_at(self, cycle: int, rates: Floats, error: Floats | None) -> None:
        sums, envelope, count = self.sums, self.envelope, cycle - self.cycles
        after = sums.damage + count * rates
        sums.errors[1] = 0.0 if error is None else envelope.growth(after, error)
        if (fails := np.isinf(sums.life) & (envelope.usage(after) >= 1)).any():
            life, final, life_error = self._ahead(rates)
            sums.life[fails], sums.final[:, fails] = life[fails], final[:, fails]
            sums.errors[2, fails] = life_error[fails]
        sums.errors[0] += count * sums.errors[1]
        sums.damage, self.cycles = after, cycle

    def _ahead(self, rates: Floats) -> tuple[Floats, Floats, Floats]:
        """If these rates went on: the life, the damage then, and the life's error."""
        sums = self.sums
        left = self.envelope.cycles_left(sums.damage, rates)
        ahead = np.where(np.isinf(left), 0.0, left)
        final = sums.damage + ahead * rates
        with np.errstate(over="ignore"):
            error = (sums.errors[0] + ahead * sums.errors[1]) / (self.envelope.growth(final, rates) + _TINY)
        return self.cycles + left, final, error

    def forecast(self) -> tuple[Floats, Floats, Floats]:
        """Each point's life, its damage then, and the life's error. Beyond the cycles, at the last rates."""
        sums = self.sums
        known = sums.life, sums.final, sums.errors[2]
        life, final, error = (
            np.where(np.isinf(sums.life), ahead, found)
            for ahead, found in zip(self._ahead(sums.rates), known, strict=True)
        )
        return life, final, error

    def critical_point(self, among: Bools | bool = True) -> tuple[int, bool]:
        """The first to fail, and whether this rank holds it."""
        return self.body.comm.locate_largest(np.where(among, -np.nan_to_num(self.forecast()[0]), -np.inf))

    def shortest_life(self) -> float:
        return -self.body.comm.largest(-self.forecast()[0].min())

    def row(self, point: int, holds: bool) -> Floats:
        """The `ROW_COLUMNS` of the `critical_point`."""
        usage = self.envelope.usage(damage := self.sums.damage)
        return self.body.comm.sum(
            holds * np.array([usage[point], damage[CREEP, point], damage[FATIGUE, point]])
        )

    def figures(self, among: Bools | bool = True) -> dict[str, Any]:
        """As in `summary.json`, of these (points,). Where nothing is damaged, the life is infinite."""
        body, sums, (lives, final, errors) = self.body, self.sums, self.forecast()
        point, holds = self.critical_point(among)
        growth = self.envelope.growth(sums.damage, sums.rates)[point]
        own = [lives[point], *final[:, point], sums.earlier[0, point], growth, body.law.materials[point]]
        life, fatigue, creep, earlier, growth, material, *at = body.comm.sum(
            np.where(holds, np.append(own, body.positions[point]), 0.0)
        ).tolist()
        error = 0.0
        if np.isfinite(life):
            # With its error, another point might be the first.
            finite = np.isfinite(lives) & among
            shortest = lives[finite] / (1 + errors[finite] / lives[finite])
            error = body.comm.largest(life / shortest.min(initial=life) - 1)
        return {
            "cycles": life,
            "at": at,
            "material": body.law.choices[int(material)].name,
            "creep_damage": creep,
            "fatigue_damage": fatigue,
            "extrapolated": life > self.cycles,
            "estimated_error": error,
            "cycles_by_trend": self._by_trend(life, earlier, growth),
        }

    def extrapolation(self, point: int) -> tuple[float, float]:
        """The shortest and the longest life that a point's trend allows.

        Stress may also relax faster than it has shown so far: its creep damage then falls as 1 / (1 + c n).
        """
        sums, life = self.sums, self.forecast()[0][point]
        growth, earlier = self.envelope.growth(sums.damage, sums.rates)[point], sums.earlier[0, point]
        lives = [life, self._by_trend(life, earlier, growth) or life]
        if self.cycles < life < np.inf and earlier > growth:
            slowing = (
                self.shares()[CREEP, point] * (1 - growth / earlier) / (self.cycles - self.marks[0]) + _TINY
            )
            with np.errstate(over="ignore"):
                lives.append(self.cycles + np.expm1(slowing * (life - self.cycles)) / slowing)
        return min(lives), max(lives)

    def shares(self) -> Floats:
        """(mechanisms, points) of each in the last cycle's usage."""
        sums = self.sums
        usage = np.array([self.envelope.growth(sums.damage, own[:, None] * sums.rates) for own in np.eye(2)])
        return usage / (usage.sum(axis=0) + _TINY)

    def _by_trend(self, life: float, earlier: float, growth: float) -> float | None:
        """An extrapolated life, if the rate went on changing as the power of the cycles that it has followed.

        None after one cycle, which shows no trend.
        """
        if not (self.cycles < life < np.inf and earlier > 0):
            return life if self.marks[0] or life <= self.cycles or np.isinf(life) else None
        power = 1 + np.log(growth / earlier) / np.log(self.cycles / self.marks[0])
        gain = power * (life / self.cycles - 1)
        with np.errstate(over="ignore"):
            return float(self.cycles * np.exp(np.log1p(gain) / (power or _TINY))) if gain > -1 else np.inf


def between(first: Floats, second: Floats, fraction: float) -> Floats:
    """Rates that follow a power of the cycles, at a `fraction` of the way in logarithms, or beyond.

    A rate that starts or stops is taken as one that changes tenfold.
    """
    floor = 0.1 * np.maximum(first, second)
    low, high = np.maximum(first, floor), np.maximum(second, floor)
    return low * (high / (low + _TINY)) ** fraction
