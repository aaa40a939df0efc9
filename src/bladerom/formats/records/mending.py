"""The channels of one flight, made whole where that is safe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.messages import quoted
from bladerom.formats.records.dropouts import channel_dropouts, speed_dropouts
from bladerom.formats.records.remarks import Findings, FlightFault, spelt_lines
from bladerom.formats.records.sampling import (
    AT_POWER,
    AT_REST,
    SHORT_BREAK,
    STARTED,
    Sampling,
    is_filler,
    reads_zero,
    sampling_of,
    stretches,
    top_of,
)
from bladerom.formats.records.spikes import leaps, lone_peak, spikes

# Seconds. A hole up to this long is bridged, with a doubt, if its ends agree within `_STEADY` of the top.
_LONGEST_BRIDGE = 120.0
_STEADY = 0.05
# A short hole whose ends differ by more than this may hide a peak.
_UNSTEADY = 0.15
# Seconds. A typed table that runs so long without a row may hold two flights.
_LONGEST_HOLD = 6 * 3600.0
# Seconds between a channel's samples, over which it may miss the peak of a take-off.
_SLOW_CHANNEL = 60.0
# Over this part of a channel's top, a value is no over-temperature or overspeed.
_IMPLAUSIBLE = 1.5
# For each sample. More may be cycles that were typed at even times.
_MOST_DROPOUTS = 0.1


@dataclass
class Mending:
    """Of a flight's `recorded` channels, the speed first. These, `times` and `lines` are all (samples,).

    `top` is the speed's in the whole file. Without `mend`, dropouts, spikes and long holes are only doubts.
    """

    times: Floats
    lines: Ints
    recorded: dict[str, Floats]
    top: float
    mend: bool
    findings: Findings

    def channels(self) -> dict[str, Floats]:
        for name, values in self.recorded.items():
            if np.isnan(values).all():
                raise FlightFault(f"column {quoted(name)} has no value in {self._spelt(0, -1)}.")
        first, *others = self.recorded
        speed = self._whole(first, None)
        relative = np.abs(speed) / (self.top or 1)
        self._check_gaps(relative)
        self._check_run(first, relative)
        return {first: speed} | {name: self._whole(name, relative) for name in others}

    @cached_property
    def _sampling(self) -> Sampling:
        return sampling_of(self.times)

    def _spelt(self, first: int, last: int) -> str:
        return spelt_lines(self.lines[first], self.lines[last])

    def _whole(self, name: str, speed: Floats | None) -> Floats:
        """`speed` (samples,) is a part of its top, and None for the speed itself."""
        values = self.recorded[name]
        rows: Ints = np.flatnonzero(~np.isnan(values))
        own = self._sampling if len(rows) == len(values) else sampling_of(self.times[rows])
        top = self.top if speed is None else top_of(values, own)
        if len(rows) < len(values):
            blank = self.lines[np.isnan(values)]
            sentence = f"{len(blank)} empty cell(s) in {{}} were filled from the samples around them"
            self.findings.mended.add(name, sentence, blank[0], blank[-1])
        if own.shows_dropouts:
            rows = self._without_faults(name, rows, own, top, speed)
        if len(rows) and not own.is_fast:
            self._doubt_corners(name, rows, own, top, speed)
        if not len(rows):
            raise FlightFault(f"column {quoted(name)} has no true value in {self._spelt(0, -1)}.")
        whole = np.interp(self.times, self.times[rows], values[rows])
        speed = np.abs(whole) / (top or 1) if speed is None else speed
        if len(rows) < len(values) and self._sampling.is_sampled:
            self._check_holes(name, rows, own, whole / (top or 1), speed)
        if own.is_fast:
            self._doubt_leaps(name, rows, own, top, speed)
        if not whole.any() and speed.any():
            self.findings.doubts.add(name, "is zero throughout {}", self.lines[0], self.lines[-1])
        return whole

    def _without_faults(self, name: str, rows: Ints, own: Sampling, top: float, speed: Floats | None) -> Ints:
        """The `rows` that hold neither a dropout nor a spike."""
        values = self.recorded[name]
        remarks = self.findings.mended if self.mend else self.findings.doubts
        done = "was bridged in {}" if self.mend else "is kept in {}, as records.mend is false"
        lost = self._dropouts(name, rows, own, speed)
        if len(places := stretches(lost)) > _MOST_DROPOUTS * len(rows):
            sentence = "falls to zero too often in {} for that to be dropouts, and is kept as recorded"
            self.findings.doubts.add(name, sentence, self.lines[0], self.lines[-1])
            return rows
        for start, end in places:
            remarks.add(name, f"a dropout {done}", self.lines[rows[start]], self.lines[rows[end - 1]])
        sound = rows[~lost]
        if not own.is_fast:
            return sound if self.mend else rows
        wild = spikes(self.times[sound], values[sound], top, own, None if speed is None else speed[sound])
        for row in sound[wild]:
            remarks.add(name, f"a spike of one sample {done}", self.lines[row])
        return np.delete(sound, wild) if self.mend else rows

    def _dropouts(self, name: str, rows: Ints, own: Sampling, speed: Floats | None) -> Bools:
        times, values = self.times[rows], self.recorded[name][rows]
        if speed is not None:
            return channel_dropouts(times, values, speed[rows] > AT_REST, own)
        others = [other[rows] for other in list(self.recorded.values())[1:]]
        return speed_dropouts(times, values, others, self.top)

    def _doubt_corners(self, name: str, rows: Ints, own: Sampling, top: float, speed: Floats | None) -> None:
        """Samples that are few or far apart cannot tell a fault from an event, and are all kept."""
        times, values, lines = self.times[rows], self.recorded[name][rows], self.lines[rows]
        kept = "in {}, and is kept, as the samples are too few or too far apart to tell"
        for start, end in () if own.shows_dropouts else stretches(self._dropouts(name, rows, own, speed)):
            is_brief = 0 < start < end < len(rows) and times[end] - times[start - 1] <= SHORT_BREAK
            if is_brief or own.is_sampled or is_filler(values[start:end]).any() or speed is not None:
                self.findings.doubts.add(name, f"there may be a dropout {kept}", lines[start], lines[end - 1])
        if own.is_sampled:
            peaks = spikes(times, values, top, own, None).tolist()
            peaks += np.flatnonzero(np.abs(values) > _IMPLAUSIBLE * top)[:1].tolist()
        else:
            peaks = [] if (peak := lone_peak(values)) is None else [peak]
        for peak in sorted(set(peaks)):
            self.findings.doubts.add(name, f"there may be a spike {kept}", lines[peak])

    def _doubt_leaps(self, name: str, rows: Ints, own: Sampling, top: float, speed: Floats) -> None:
        times, values, lines = self.times[rows], self.recorded[name][rows], self.lines[rows]
        slower, faster = np.sort([speed[rows[:-1]], speed[rows[1:]]], axis=0)
        is_zero = reads_zero(values)
        # A recorder is switched on and off with the engine at rest or at idle.
        switched = (slower <= AT_REST) & (faster <= AT_POWER) & (is_zero[:-1] | is_zero[1:])
        excused = switched | (np.diff(times) > own.longest_step)
        is_speed = name == next(iter(self.recorded))
        for first, last in leaps(times, values, top, own, None if is_speed else speed[rows], excused):
            sentence = "leaps in {} faster than an engine can, and is kept as recorded"
            self.findings.doubts.add(name, sentence, lines[first], lines[last])

    def _check_holes(self, name: str, rows: Ints, own: Sampling, relative: Floats, speed: Floats) -> None:
        """Where this channel lacks samples that the others have. `relative` is a part of its top."""
        step = own.step if len(rows) > 2 else self._sampling.step
        if step > max(_SLOW_CHANNEL, self._sampling.longest_step):
            sentence = f"has a sample only every {step:.0f} s in {{}}, and may miss a peak"
            self.findings.doubts.add(name, sentence, self.lines[0], self.lines[-1])
        bounds = np.concatenate(([0], rows, [len(self.times) - 1]))
        lengths = np.diff(self.times[bounds])
        is_lacking = np.diff(np.concatenate(([-1], rows, [len(self.times)]))) > 1
        for hole in np.flatnonzero(is_lacking & (lengths > 2.5 * step)):
            first, last = bounds[hole : hole + 2]
            is_inside = 0 < hole < len(rows)
            change = abs(relative[last] - relative[first]) if is_inside else np.ptp(speed[first : last + 1])
            what = f"column {quoted(name)} is empty or drops out"
            self._judge_hole(name, what, first, last, step, float(change), speed)

    def _check_gaps(self, speed: Floats) -> None:
        """Where no channel has a sample."""
        steps, sampling = np.diff(self.times), self._sampling
        longest = sampling.longest_step if sampling.is_sampled else _LONGEST_HOLD
        for row in np.flatnonzero(steps > longest).tolist():
            place = self.lines[row], self.lines[row + 1]
            if speed[row : row + 2].max() <= AT_REST:
                continue
            if not sampling.is_sampled:
                sentence = "the engine runs for many hours between {}; if not, set records.gap"
                self.findings.doubts.add("time", sentence, *place)
                continue
            change = abs(speed[row + 1] - speed[row])
            self._judge_hole("time", "the record has a gap", row, row + 1, sampling.step, change, speed)
            self.findings.mended.add("time", "a gap was bridged in {}", *place)

    def _judge_hole(
        self, subject: str, what: str, first: int, last: int, step: float, change: float, speed: Floats
    ) -> None:
        """Between the samples `first` and `last`, over which the values move by `change` of their top."""
        length, during = self.times[last] - self.times[first], speed[first : last + 1]
        is_short = length <= max(SHORT_BREAK + step, 3 * step)
        if during.max() <= AT_REST or (is_short and change <= _UNSTEADY):
            return
        is_steady = length <= _LONGEST_BRIDGE and max(change, float(np.ptp(during))) <= _STEADY
        is_on_ground = during.min() <= AT_REST and during.max() <= AT_POWER and last == first + 1
        if self.mend and not (is_short or is_steady or is_on_ground or during.max() < STARTED / 2):
            advice = "set records.gap if another flight starts there, or " if subject == "time" else ""
            raise FlightFault(
                f"{what} for {length:.0f} s in {self._spelt(first, last)}, while the engine runs; {advice}"
                "set records.mend to false to take it as it is."
            )
        sentence = "a straight line stands for what was not recorded in {}, and may hide a peak"
        self.findings.doubts.add(subject, sentence, self.lines[first], self.lines[last])

    def _check_run(self, name: str, speed: Floats) -> None:
        if speed.max() < STARTED:
            self.findings.doubts.add(name, "the engine does not start in {}", self.lines[0], self.lines[-1])
        running = np.flatnonzero(speed > AT_REST)
        # In a fast record, a fall from high speed to rest is doubted as a leap.
        first, last = (0, -1) if self._sampling.is_fast or not len(running) else running[[0, -1]]
        for row, word in ((first, "starts"), (last, "ends")):
            if self._sampling.is_sampled and speed[row] > AT_POWER:
                sentence = f"the flight {word} at high speed in {{}}, so a part of it may be missing"
                self.findings.doubts.add(name, sentence, self.lines[row])
