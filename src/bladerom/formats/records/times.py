"""The time of each row in seconds, from numbers, clock times or timestamps."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.core.errors import BladeromError, InputError
from bladerom.core.messages import listed, quoted
from bladerom.formats.records.columns import Columns
from bladerom.formats.records.dates import DAY, SERIAL_DAYS, days_of

_STAMP = re.compile(
    r"(?:(?P<date>[^:]*?\w)(?:T|,? +|_))??"
    r"(?P<first>\d+):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d))?(?P<fraction>[.,]\d+)?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{0,5})\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(\d{8})T?(\d\d)(\d\d)(\d\d(?:\D.*)?)")
_ELAPSED_DAYS = re.compile(r"(\d+) days?")
_NO_UNIT = re.compile(r"|-|utc|gmt|z|zulu|local|epoch|unix|posix", re.IGNORECASE)
# A clock that starts its round again does so within this many seconds of the last sample.
_ROUND_SLACK = 60.0


@dataclass(frozen=True, eq=False)
class Times:
    """`seconds` (rows,) from any origin, NaN where a row has no time.

    `notes` and `doubts` say how they were read, and hold for every flight. `is_bare` tells that they were
    numbers without a unit, and `is_dated` that they are of known days.
    """

    seconds: Floats
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    is_bare: bool = False
    is_dated: bool = False


def read_times(
    columns: Columns, names: tuple[str, ...], seconds_in: Callable[[str], float], order: str | None
) -> Times:
    """`names` has the column of time, after that of the date if there is one."""
    if len(names) not in (1, 2):
        raise InputError("records.time must name one column, or those of the date and of the clock.")
    name = names[-1]
    if columns.holds_numbers(name):
        times = _from_numbers(columns, name, seconds_in, order, is_clock=len(names) == 2)
    else:
        times = _from_stamps(columns, name, columns.texts(name), order)
    if len(names) == 2 and not times.is_dated:
        times = _on_dates(columns, names[0], times, order)
    if np.isnan(times.seconds).all():
        shown = " ".join(columns.texts(each)[0] for each in names)
        raise InputError(
            f"line {columns.lines[0]}: {quoted(shown)} is no time, nor does another line have one; check "
            "records.time."
        )
    return times


def _from_numbers(
    columns: Columns, name: str, seconds_in: Callable[[str], float], order: str | None, is_clock: bool
) -> Times:
    numbers = columns.numbers(name)
    values, unit = numbers.values, numbers.unit
    known = values[~np.isnan(values)]
    if unit.casefold() == "hhmmss":
        return _from_packed_clock(values, name)
    if not _NO_UNIT.fullmatch(unit):
        try:
            return Times(_unwound(values * seconds_in(unit.lower()), DAY))
        except BladeromError as error:
            raise InputError(f"column {quoted(name)} of records.time: {error}") from None
    if len(known) < 2:
        return Times(values)
    steps = np.diff(known)
    step = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    middle, span = np.median(known), np.ptp(known)
    if 1.97e13 < middle < 2.1e13:
        return _from_stamps(columns, name, columns.texts(name), order)
    for power, word in ((9, "nano"), (6, "micro"), (3, "milli")):
        if 3e8 < middle / 10**power < 4e9:
            note = f"{name}: read as {word}seconds since 1970."
            return Times(values / 10**power, (note,), is_dated=True)
    # As seconds these would be over a thousand samples in each, or no flight at all.
    is_serial = SERIAL_DAYS[0] <= middle < SERIAL_DAYS[1] and (step < 9e-4 or span < 10)
    if is_serial or (is_clock and known.max() < 1):
        note = f"{name}: read as days, as a spreadsheet stores dates and times."
        return Times(_unwound(np.round(values * DAY, 3), DAY), (note,), is_dated=bool(is_serial))
    # Seconds so closely sampled would at some time end in 60 to 99.
    if step <= 20 and (np.abs(steps - 40 - step) <= step / 2).sum() >= 3 and (known % 100 < 60).all():
        return _from_packed_clock(values, name)
    return Times(_unwound(values, DAY), is_bare=True)


def _from_packed_clock(values: Floats, name: str) -> Times:
    hours, minutes, seconds = values // 10000, values // 100 % 100, values % 100
    clock = np.where((minutes < 60) & (seconds < 60), 3600 * hours + 60 * minutes + seconds, np.nan)
    return Times(_past_midnight(clock), (f"{name}: read as clock times, hhmmss.",))


def _from_stamps(columns: Columns, name: str, texts: list[str], order: str | None) -> Times:
    if _COMPACT.fullmatch(texts[len(texts) // 2]):
        texts = [_COMPACT.sub(r"\1 \2:\3:\4", text) for text in texts]
    # A spreadsheet leaves out the clock at midnight, and so what has none may be a date.
    parts = [
        found.groups("") if (found := _STAMP.fullmatch(text)) else (text, "nan", "0", "", "", "", "", "")
        for text in texts
    ]
    dates, first, second, third, fractions, halves, zones, offsets = map(list, zip(*parts, strict=True))
    has_clock = np.array(first) != "nan"
    leading = np.array(first, dtype=float)
    if any(halves):
        half = np.char.lower(halves)
        leading = np.where((half == "") | (leading > 12), leading, leading % 12 + 12 * (half == "p"))
    fraction = np.array([f"0.{text[1:]}" for text in fractions], dtype=float) if any(fractions) else 0.0
    sixtieths = 60 * leading + np.array(second, dtype=float)
    clock = 60 * sixtieths + np.array([text or "0" for text in third], dtype=float) + fraction
    is_dated = any(text and clocked for text, clocked in zip(dates, has_clock, strict=True))
    if not is_dated and not any(third) and not any(halves) and has_clock.any():
        return _from_two_parts(sixtieths + fraction, name, columns.unit(name), any(fractions))
    shifts = _zone_shifts(zones, offsets, has_clock, name)
    if not is_dated:
        return Times(_unwound(_past_midnight(clock), DAY / 2) - shifts)
    # Durations over a day: Python's and those of pandas, and a spreadsheet's, whose first day is in 1900.
    counted = {text: _elapsed_days(text) for text in set(dates)}
    if any(days > 0 or (text and days == 0) for text, days in counted.items()):
        return Times(DAY * np.array([counted[text] for text in dates]) + clock)
    days = days_of(dates, clock, columns.lines, order)
    return Times(DAY * days + np.where(has_clock, clock, 0) - shifts, is_dated=True)


def _elapsed_days(text: str) -> float:
    found = _ELAPSED_DAYS.fullmatch(text) or re.fullmatch(r"1900-01-(\d\d)", text)
    return float(found[1]) if found else np.nan if text else 0.0


def _from_two_parts(sixtieths: Floats, name: str, unit: str, has_fractions: bool) -> Times:
    """`12:30` has hours and minutes, or minutes and seconds. `sixtieths` (rows,) is then 750."""
    says_hours, says_minutes = (re.fullmatch(form, unit.lower()) for form in (r"h+:m+.*", r"m+(in)?:s+.*"))
    in_minutes = says_minutes or has_fractions or (not says_hours and np.nanmax(sixtieths) > 24 * 60)
    seconds = _unwound(sixtieths, 3600) if in_minutes else _past_midnight(60 * sixtieths)
    if says_hours or says_minutes or has_fractions:
        return Times(seconds)
    taken = "minutes and seconds" if in_minutes else "hours and minutes"
    return Times(seconds, doubts=(f"{name}: read as {taken}; end its title with [hh:mm] or [mm:ss].",))


def _zone_shifts(zones: list[str], offsets: list[str], has_clock: Bools, name: str) -> Floats:
    """(rows,) seconds ahead of UTC. A zone's name does not tell them, but one zone needs none."""
    shifts, unknown = {}, set()
    for zone, offset in set(compress(zip(zones, offsets, strict=True), has_clock)):
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits or "0", "0")
        shifts[zone, offset] = (-1 if offset[:1] == "-" else 1) * (3600 * int(hours) + 60 * int(minutes))
        if not offset and zone.upper() not in ("Z", "UTC", "GMT"):
            unknown.add(zone)
    if unknown and len(shifts) > 1:
        named = listed(sorted("".join(pair) or "none" for pair in shifts))
        raise InputError(
            f"column {quoted(name)} mixes the time zones {named}: write each as an offset, such as +01:00."
        )
    own = np.array([shifts.get(pair, np.nan) for pair in zip(zones, offsets, strict=True)])
    return np.where(np.isnan(own), next(iter(shifts.values()), 0), own)


def _on_dates(columns: Columns, name: str, times: Times, order: str | None) -> Times:
    """The date may be written only where it changes, or be that of the flight's start throughout."""
    dates, last = [], ""
    for text in columns.texts(name):
        last = text or last
        dates.append(last)
    bare = {text: found["date"] or "" if (found := _STAMP.fullmatch(text)) else text for text in set(dates)}
    days = days_of([bare[text] for text in dates], times.seconds % DAY, columns.lines, order)
    # The midnights that the clock was carried past count only until the date moves on.
    rounds = np.nan_to_num(np.fmax.accumulate(times.seconds // DAY))
    changes = np.r_[True, np.diff(days) != 0]
    before = rounds[np.maximum.accumulate(np.where(changes, np.arange(len(days)), 0))]
    return replace(times, seconds=times.seconds + DAY * (days - before), is_bare=False, is_dated=True)


def _past_midnight(clock: Floats) -> Floats:
    return _carried(clock, DAY, DAY / 2)


def _unwound(seconds: Floats, period: float) -> Floats:
    """Of a count that starts again just as it reaches `period`."""
    return _carried(seconds, period, _ROUND_SLACK)


def _carried(seconds: Floats, period: float, longest_step: float) -> Floats:
    known = np.flatnonzero(~np.isnan(seconds))
    forward = np.diff(seconds[known]) + period
    carried = seconds.copy()
    carried[known[1:]] += period * np.cumsum((forward > 0) & (forward <= longest_step))
    return carried
