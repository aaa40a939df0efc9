"""From a file to its flights. docs/records.md says how they are told apart and mended."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.formats.records.mending import Mending
from bladerom.formats.records.record import Record, read_record
from bladerom.formats.records.remarks import Findings, FlightFault
from bladerom.formats.records.repeats import without_repeats
from bladerom.formats.records.sampling import AT_REST, STARTED, is_filler, sampling_of, top_of
from bladerom.formats.records.splitting import Splitting
from bladerom.formats.text import reading

# Seconds. Bare numbers that make a shorter flight were more likely meant as minutes or hours.
_SHORTEST_FLIGHT = 120.0
# A channel that is so far from its lowest value to its highest shows an engine that runs.
_HOT = 0.6


@dataclass(frozen=True)
class RecordLayout:
    """What a study says of its records.

    Attributes:
        time: the column of time, or those of the date and of the clock.
        channels: the columns wanted. The first is the speed, which tells whether the engine runs.
        seconds_in: the seconds in a unit that a header names. It raises a `BladeromError` for any other unit.
        flight: a column whose change of value starts another flight.
        gap: the seconds without samples that start another flight.
        dates: "day_first" or "month_first", where the file cannot tell.
        mend: if false, dropouts and spikes are kept as recorded.
    """

    time: str | tuple[str, ...]
    channels: tuple[str, ...]
    seconds_in: Callable[[str], float]
    flight: str | None = None
    gap: float | None = None
    dates: str | None = None
    mend: bool = True


@dataclass(frozen=True)
class RecordedFlight:
    """One flight of a file. Its channels go by the names that the layout gives them.

    Attributes:
        lines: its first and last line.
        times: (samples,) seconds from 0, strictly increasing.
        channels: each (samples,), mended and finite.
        units: as the file gives them, or empty.
        recorded: each (samples,) as recorded, NaN where the channel has no sample.
        mended: a sentence for each kind of thing that was mended.
        doubts: what is kept as recorded, but may be a fault.
        fault: why it cannot be mended, with the line but not the file. The arrays are then empty.
    """

    lines: tuple[int, int]
    times: Floats
    channels: dict[str, Floats]
    units: dict[str, str]
    recorded: dict[str, Floats]
    mended: tuple[str, ...]
    doubts: tuple[str, ...]
    fault: str | None


def read_flights(path: Path, layout: RecordLayout) -> list[RecordedFlight]:
    """In the order of the file, and at least one."""
    with reading(path):
        time = (layout.time,) if isinstance(layout.time, str) else tuple(layout.time)
        record = read_record(path, time, layout.channels, layout.flight, layout.seconds_in, layout.dates)
    splitting = _splitting(record)
    return [
        _flight(record, rows, splitting.top, layout.mend, findings)
        for rows, findings in _parts(record, splitting, layout)
    ]


def _splitting(record: Record) -> Splitting:
    speed, *others = record.channels.values()
    times = _filled(record.times.seconds)
    sampling = sampling_of(times)
    top = top_of(speed, sampling)
    return Splitting(times, _filled(np.where(is_filler(speed), np.nan, speed)), others, top, sampling)


def _filled(values: Floats) -> Floats:
    """With the last known value in place of each NaN, or the first."""
    is_known = ~np.isnan(values)
    if is_known.all() or not is_known.any():
        return np.nan_to_num(values)
    return values[is_known][np.maximum(np.cumsum(is_known) - 1, 0)]


def _parts(record: Record, splitting: Splitting, layout: RecordLayout) -> list[tuple[slice, Findings]]:
    """The rows of each flight, with what there is to say of its limits."""
    lines, count = record.lines, len(record.lines)
    if layout.flight:
        starts = {*record.label_changes, *(splitting.by_gap(layout.gap) if layout.gap is not None else ())}
    else:
        starts = set(splitting.by_time(layout.gap))
        for start, end in pairwise([0, *sorted(starts), count]):
            starts.update(splitting.by_rest(start, end, layout.mend))
    pieces = [slice(start, end) for start, end in pairwise([0, *sorted(starts), count])]
    flown = pieces if layout.flight or len(pieces) == 1 else _with_runs(pieces, record, splitting)
    parts = {rows.start: (rows, Findings()) for rows in flown}
    findings = parts[flown[0].start][1]
    for rows in pieces:
        place = lines[rows.start], lines[rows.stop - 1]
        if rows.start not in parts:
            findings.mended.add(layout.channels[0], "the engine does not start in {}: left out", *place)
            continue
        findings = parts[rows.start][1]
        if layout.flight and splitting.by_rest(rows.start, rows.stop, layout.mend):
            sentence = "the engine stops and starts again in {}, which count as one flight"
            findings.doubts.add(layout.flight, sentence, *place)
    for before, rows in pairwise(flown):
        doubts, first = parts[rows.start][1].doubts, lines[rows.start]
        if record.times.is_dated and splitting.times[rows.start] < splitting.times[before.stop - 1]:
            doubts.add("time", "the flight from {} on is dated before the end of the one above it", first)
        is_running = np.abs(splitting.speed[[0, before.stop - 1, rows.start]]) > AT_REST * splitting.top
        if not layout.flight and is_running.tolist() == [False, True, True]:
            doubts.add("time", "another flight is taken to start in {}, though the engine runs on", first)
        if not layout.flight and splitting.may_be_dropout(rows.start):
            doubts.add("time", "another flight is taken to start in {}, but the stop may be a dropout", first)
    return list(parts.values())


def _with_runs(pieces: list[slice], record: Record, splitting: Splitting) -> list[slice]:
    """Without those in which only the recorder was on. A hot engine whose speed is lost is none of these."""
    shows_run = np.abs(splitting.speed) > STARTED * splitting.top
    for values in splitting.others:
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        shows_run |= values > lowest + _HOT * (highest - lowest)
    shows_run[list(record.faults)] = True
    return [rows for rows in pieces if shows_run[rows].any()] or pieces


def _flight(record: Record, rows: slice, top: float, mend: bool, findings: Findings) -> RecordedFlight:
    lines = record.lines[rows]
    limits = int(lines[0]), int(lines[-1])
    try:
        _check_rows(record, rows)
        values = np.array([values[rows] for values in record.channels.values()])
        seconds = record.times.seconds[rows]
        # Rounding leaves no trace of an origin as far off as 1970.
        times, values, lines = without_repeats(
            np.round(seconds - seconds[0], 6 if abs(seconds[0]) < 1e9 else 5), values, lines, "time", findings
        )
        times, recorded = times - times[0], dict(zip(record.channels, values, strict=True))
        channels = Mending(times, lines, recorded, top, mend, findings).channels()
    except FlightFault as fault:
        nothing: dict[str, Floats] = {name: np.empty(0) for name in record.channels}
        return RecordedFlight(limits, np.empty(0), nothing, record.units, nothing, (), (), str(fault))
    if record.times.is_bare and times[-1] < _SHORTEST_FLIGHT:
        sentence = f"read as seconds, {{}} last only {times[-1]:.3g} s; name the unit, as in 'time [min]'"
        findings.doubts.add("time", sentence, *limits)
    following = record.lines[rows.stop] if rows.stop < len(record.lines) else np.inf
    for line, has_numbers in record.passed_over.items():
        if (limits[0] if rows.start else 0) < line < following:
            remarks = findings.doubts if has_numbers else findings.mended
            remarks.add(
                "time",
                f"there is none in {{}}, whose {'numbers are' if has_numbers else 'text is'} left out",
                line,
            )
    mended = (*record.times.notes, *findings.mended.sentences())
    doubts = (*record.doubts, *record.times.doubts, *findings.doubts.sentences())
    return RecordedFlight(limits, times, channels, record.units, recorded, mended, doubts, None)


def _check_rows(record: Record, rows: slice) -> None:
    lines = record.lines[rows]
    if faulty := [row for row in record.faults if rows.start <= row < rows.stop]:
        raise FlightFault(f"line {record.lines[min(faulty)]}: {record.faults[min(faulty)]}.")
    if len(lines) == 1:
        raise FlightFault(f"line {lines[0]} is the only row of its flight.")
    steps = np.diff(record.times.seconds[rows])
    for row in np.flatnonzero(steps < 0)[:1]:
        raise FlightFault(
            f"line {lines[row + 1]}: the time goes back by {-steps[row]:.6g} s; if another flight starts "
            "there, name a column that says so as records.flight."
        )
