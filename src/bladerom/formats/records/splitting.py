"""Where one flight of a record ends and the next starts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.formats.records.dropouts import speed_dropouts
from bladerom.formats.records.sampling import AT_POWER, AT_REST, SHORT_BREAK, STARTED, Sampling, stretches

# Seconds without samples that part two flights: beside an engine at rest, and between two running ones.
_GAP_AT_REST, _GAP_RUNNING = 600.0, 1800.0
# A time that leaps and is back within so many rows is a fault of the clock.
_MOST_STRAY_ROWS = 30
# A start shows in at least so many samples of a fast record.
_FEWEST_RUNNING = 5


@dataclass(frozen=True, eq=False)
class Splitting:
    """Of a record whose `times`, `speed` and `others` are (rows,). Only the `others` hold NaN.

    `top` is the speed's. Each method gives the rows at which a flight starts.
    """

    times: Floats
    speed: Floats
    others: list[Floats]
    top: float
    sampling: Sampling

    def by_gap(self, gap: float) -> list[int]:
        return [row for row in self._breaks(gap) if self.times[row] > self.times[row - 1]]

    def by_time(self, gap: float | None) -> list[int]:
        """At each gap, and wherever the time starts again."""
        starts = [0]
        for row in self._breaks(max(_GAP_AT_REST, self.sampling.longest_step) if gap is None else gap):
            if self.times[row] < self.times[row - 1]:
                is_start = self._starts_again(row, starts[-1])
            else:
                is_start = gap is not None or (self.sampling.is_sampled and self._follows_a_stay(row))
            if is_start:
                starts.append(row)
        return starts[1:]

    def by_rest(self, start: int, end: int, mend: bool) -> list[int]:
        """Among these rows, wherever the engine stands between two runs."""
        speed, sampling = self.speed[start:end], self.sampling
        rests = stretches(np.abs(speed) <= AT_REST * self.top)
        rests = rests[(rests[:, 0] > 0) & (rests[:, 1] < len(speed))]
        if not len(rests):
            return []
        # A time that goes back is the fault of one flight, and must not hide the others.
        steps = np.maximum(np.diff(self.times[start:end]), 0)
        times = np.concatenate(([0], np.cumsum(steps)))
        is_stay = times[rests[:, 1] - 1] - times[rests[:, 0]] >= SHORT_BREAK
        if is_stay.any() and sampling.shows_dropouts and mend:
            others = [values[start:end] for values in self.others]
            is_stay &= ~speed_dropouts(times, speed, others, self.top)[rests[:, 0]]
        started = np.concatenate(([0], np.cumsum(np.abs(speed) > STARTED * self.top)))
        fewest, cuts = _FEWEST_RUNNING if sampling.is_fast else 1, [0]
        for first, last in rests[is_stay]:
            if min(started[first] - started[cuts[-1]], started[-1] - started[last]) >= fewest:
                own = steps[first : last - 1]
                has_gap = own.max() > sampling.longest_step
                cuts.append(first + 1 + int(own.argmax()) if has_gap else (first + last) // 2)
        return [start + cut for cut in cuts[1:]]

    def may_be_dropout(self, row: int) -> bool:
        """Whether the rest around this row lies between two samples of a running engine."""
        speed = np.abs(self.speed)
        rests = stretches(speed <= AT_REST * self.top)
        for start, end in rests[(rests[:, 0] > 0) & (rests[:, 0] < row) & (rests[:, 1] > row)]:
            steps = np.diff(self.times[start - 1 : end + 1])
            if end < len(speed) and steps.min() >= 0 and steps.sum() < _GAP_RUNNING:
                return self.sampling.shows_dropouts and speed[[start - 1, end]].min() > STARTED * self.top
        return False

    def _breaks(self, gap: float) -> list[int]:
        """The rows whose time is before the last, or over `gap` after it, and goes on from there."""
        steps = np.diff(self.times)
        rows = (np.flatnonzero((steps < 0) | (steps > gap)) + 1).tolist()
        if not rows or not self.sampling.is_sampled:
            return rows
        stray: set[int] = set()
        uneven = np.flatnonzero((steps < 0) | (steps > min(gap, self.sampling.longest_step))) + 1
        for out, back in pairwise(uneven.tolist()):
            passed, count = self.times[back] - self.times[out - 1], back - out
            if count <= _MOST_STRAY_ROWS and 0 < passed <= (count + 1) * self.sampling.longest_step:
                stray |= {out, back} if min(steps[out - 1], steps[back - 1]) < 0 else set()
        return [row for row in rows if row not in stray]

    def _sides(self, row: int) -> tuple[float, float]:
        """The lower and the higher speed around a break, as parts of the top."""
        lower, higher = np.sort(np.abs(self.speed[row - 1 : row + 1])) / (self.top or 1)
        return lower, higher

    def _is_in_flight(self, row: int) -> bool:
        """A recorder that starts only in the air has high speeds around every break."""
        return self._sides(row)[0] > AT_POWER >= abs(self.speed[0]) / (self.top or 1)

    def _follows_a_stay(self, row: int) -> bool:
        is_long = self.times[row] - self.times[row - 1] > _GAP_RUNNING
        return self._sides(row)[0] <= AT_REST or (is_long and not self._is_in_flight(row))

    def _starts_again(self, row: int, start: int) -> bool:
        """`start` is the first row of the flight so far."""
        times = self.times
        if row - start < 2 or row + 1 == len(times) or times[row + 1] < times[row] or self._is_in_flight(row):
            return False
        if times[row - 1] <= times[start]:
            return False
        slack = self.sampling.longest_step if self.sampling.is_sampled else 0
        is_long = times[row - 1] - times[row] > (SHORT_BREAK if self.sampling.is_sampled else 0)
        is_at_rest = self._sides(row)[1] <= AT_REST and times[row - 1] - times[row] > _GAP_AT_REST
        return bool(is_long and (times[row] <= times[start] + slack or is_at_rest))
