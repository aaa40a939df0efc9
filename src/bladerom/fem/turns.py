"""Steps sample the histories at their ends, so a turn between two of them would go unseen.

A miss is measured as a fraction of its history's range.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.computation import (
    BlendedTemperature,
    Computation,
    Force,
    Rotation,
    ScaledLoad,
    Temperature,
    telling_nodes,
)

# The miss that calls for a step, and that for which a file's step is kept.
LARGEST_MISS, _IDLE_MISS = 0.01, 1e-4
# That of a load's peak. A life follows the range of a load to a power of 5 or 10.
LARGEST_PEAK_MISS = 1e-3
# A step is solved under the loads at its end. So the end of a hold is lost in it, if the loads move much.
GROSS_MISS = 0.25
# The length of a step that stands for time 0: of the first step, and at least of the whole run, so that
# its time can be told from the last cycle's end.
_SUDDEN, _RESOLUTION = 1e-7, 1e-14


@dataclass(frozen=True, eq=False)
class History:
    """`values[order[k]]` (n,) hold at `times[k]`. It is flown from time 0 to `end`."""

    times: Floats
    order: Ints
    values: Floats
    end: float

    def at(self, time: float) -> Floats:
        place = float(np.interp(time, self.times, np.arange(len(self.times))))
        before = self.values[self.order[int(place)]]
        after = self.values[self.order[min(int(place) + 1, len(self.times) - 1)]]
        return before + place % 1 * (after - before)

    @property
    def spans(self) -> Floats:
        """(n,) the range of each of its values, while it is flown."""
        inner = np.unique(self.order[(self.times > 0) & (self.times < self.end)])
        return np.ptp(np.vstack([self.at(0.0), self.at(self.end), self.values[inner]]), axis=0)

    @cached_property
    def span(self) -> float:
        return float(self.spans.max())

    def change(self, start: float, stop: float) -> float:
        """The largest of any of its values."""
        return float(np.abs(self.at(stop) - self.at(start)).max())

    @property
    def closes(self) -> bool:
        """Whether it ends where it starts."""
        return self.change(0.0, self.end) <= LARGEST_PEAK_MISS * self.span

    def corners(self, start: float, stop: float) -> slice:
        """Those inside a step. A jump that is written as two close times needs no step of a rounding."""
        margin = 1e-12 * stop
        return slice(*np.searchsorted(self.times, [start + margin, stop - margin], "right"))


class Missed(NamedTuple):
    """The increasing `times` at which steps are wanting, and the `largest` miss, at time `worst`."""

    times: Floats
    largest: float = 0.0
    worst: float = 0.0


def histories_of(computation: Computation) -> list[History]:
    """Of the forces, the displacements, and then the temperature if there is one."""
    end, heat = computation.times[-1], computation.temperature
    loads = [_load_history(load, end) for load in (*computation.forces, *computation.displacements)]
    if not heat:
        return loads
    values = heat.fields
    if isinstance(heat, BlendedTemperature):
        values = heat.blends @ values[:, telling_nodes(values)]
    return [*loads, History(heat.times, heat.order, values, end)]


def _load_history(load: Force | ScaledLoad, end: float) -> History:
    times, values = load.times, load.speed if isinstance(load, Rotation) else load.factor
    if isinstance(load, Rotation):
        # The load turns where the speed changes sign.
        k = np.flatnonzero(values[:-1] * values[1:] < 0)
        stops = times[k] + (times[k + 1] - times[k]) * values[k] / (values[k] - values[k + 1])
        times, values = np.insert(times, k + 1, stops), np.insert(np.abs(values), k + 1, 0.0)
    return History(times, np.arange(len(times)), values[:, None], end)


def repeats_from_its_end(computation: Computation) -> bool:
    """Whether a cycle's own steps show all that a later cycle goes through."""
    return computation.cycles > 1 or all(history.closes for history in histories_of(computation))


def with_turns(computation: Computation, for_life: bool = False) -> Computation:
    times = np.union1d(computation.times, missed_turns(computation, for_life).times)
    return replace(computation, times=times)


def missed_turns(computation: Computation, for_life: bool = False) -> Missed:
    """Peaks and the ends of holds. A life also needs each smaller cycle, and the loads' phases."""
    ends = np.append(0.0, computation.times)
    histories = [history for history in histories_of(computation) if history.span]

    def miss_in(start: float, stop: float) -> tuple[float, float]:
        found = max(_peak_or_hold(history, start, stop) for history in histories)
        return _detour(histories, start, stop) if for_life and not found[0] else found

    missed = _cut_steps(ends, histories, miss_in)
    first, early = min([ends[1], *missed.times[:1]]), []
    if computation.cycles == 1:
        loads = (history for history in histories if history.values.shape[1] == 1)
        early = [time for load in loads for time in _initial_peak(load, first)]
    elif for_life:
        early = [time for history in histories for time in _restart(history, first, computation.cycles)]
    return missed._replace(times=np.union1d(missed.times, sorted(early)[:1]))


def without_idle_fields(heat: Temperature) -> Temperature:
    """Less the fields that their neighbours in time give anyway."""
    times = heat.times - heat.times[0]
    history, ends = History(times, heat.order, heat.fields, times[-1]), times[[0, -1]]
    needed = _cut_steps(ends, [history] * bool(history.span), partial(_off_the_line, history)).times
    kept = np.isin(times, np.union1d(ends, needed))
    return Temperature(heat.times[kept], np.arange(kept.sum()), heat.fields[heat.order[kept]])


def _cut_steps(
    ends: Floats, histories: Sequence[History], miss_in: Callable[[float, float], tuple[float, float]]
) -> Missed:
    """Cuts each step where `miss_in` says, until that finds no miss. It gives the miss and its time."""
    corners = np.unique(np.concatenate([ends[:0], *(history.times for history in histories)]))
    corners = np.setdiff1d(corners[(corners > ends[0]) & (corners < ends[-1])], ends)
    pending = [(ends[step - 1], ends[step]) for step in np.unique(np.searchsorted(ends, corners))]
    found = []
    while pending:
        start, stop = pending.pop()
        miss, time = miss_in(start, stop)
        if miss:
            found.append((miss, time))
            pending += [(start, time), (time, stop)]
    return Missed(np.sort([time for _, time in found]), *max(found, default=(0.0, 0.0)))


def _worst(misses: Floats, times: Floats, tolerance: float) -> tuple[float, float]:
    if not len(times) or misses.max() <= tolerance:
        return 0.0, 0.0
    return float(misses.max()), float(times[misses.argmax()])


def _within(history: History, start: float, stop: float) -> tuple[Floats, Floats, Floats]:
    """The (corners,) times in a step, the (corners, n) changes up to them, and the (n,) change to its end."""
    inside, first = history.corners(start, stop), history.at(start)
    changes = (history.values[history.order[inside]] - first) / history.span
    return history.times[inside], changes, (history.at(stop) - first) / history.span


def _off_the_line(history: History, start: float, stop: float) -> tuple[float, float]:
    times, changes, chord = _within(history, start, stop)
    gaps = np.abs(changes - np.outer((times - start) / (stop - start), chord)).max(axis=1)
    return _worst(gaps, times, _IDLE_MISS)


def _beyond_the_ends(changes: Floats, chord: Floats) -> Floats:
    return np.maximum(changes - np.maximum(chord, 0), np.minimum(chord, 0) - changes).max(axis=1)


def _peak_or_hold(history: History, start: float, stop: float) -> tuple[float, float]:
    """A peak beyond both ends of a step, or a value that lags far behind the line between them."""
    times, changes, chord = _within(history, start, stop)
    peak = _beyond_the_ends(changes, chord)
    lag = ((np.outer((times - start) / (stop - start), chord) - changes) * np.sign(chord)).max(axis=1)
    return _worst(np.where((peak > LARGEST_MISS) | (lag <= GROSS_MISS), peak, lag), times, LARGEST_MISS)


def _detour(histories: Sequence[History], start: float, stop: float) -> tuple[float, float]:
    """A step goes straight from the loads at its start to those at its end. The histories may instead:

    - pass a slight peak of a load;
    - go back for a while, which is a smaller cycle;
    - take another way, as when a rim heats before its bore, or the speed rises before the temperature.
    """
    misses, courses = [], []
    for history in histories:
        times, changes, chord = _within(history, start, stop)
        if len(chord) == 1:
            misses.append(_worst(_beyond_the_ends(changes, chord), times, LARGEST_PEAK_MISS))
        length, progress = np.abs(chord).max(), changes @ chord / (chord @ chord + 1e-300)
        back = length * (np.maximum.accumulate(progress) - progress)
        aside = np.abs(changes - np.outer(progress, chord)).max(axis=1)
        misses.append(_worst(np.maximum(back, aside), times, LARGEST_MISS))
        courses.append((length, np.r_[start, times, stop], np.r_[0.0, progress, 1.0]))
    return max(*misses, _out_of_phase(courses))


def _out_of_phase(courses: Sequence[tuple[float, Floats, Floats]]) -> tuple[float, float]:
    """Each history has the length of its change in a step, and at its times the fraction that it has gone."""
    times = np.unique(np.concatenate([own[1:-1] for _, own, _ in courses]))
    lengths = np.array([length for length, *_ in courses])
    progress = np.array([np.interp(times, own, gone) for _, own, gone in courses])
    together = lengths**2 @ progress / (lengths @ lengths + 1e-300)
    return _worst((lengths[:, None] * np.abs(progress - together)).max(axis=0), times, LARGEST_MISS)


def _restart(history: History, first: float, cycles: int) -> list[float]:
    """A history that ends elsewhere jumps back to its value at time 0, which a step must see."""
    if history.closes or history.change(0.0, first) <= LARGEST_PEAK_MISS * history.span:
        return []
    straight = min([first, *history.times[history.corners(0.0, first)][:1]])
    return [max(_SUDDEN * straight, _RESOLUTION * cycles * history.end)]


def _initial_peak(load: History, first: float) -> list[float]:
    """A load that is at its height at time 0 turns there, since the part starts at rest."""
    drop = float(np.abs(load.at(0.0)).max() - np.abs(load.at(first)).max())
    return [0.5 * LARGEST_MISS * load.span / drop * first] if drop > LARGEST_MISS * load.span else []
