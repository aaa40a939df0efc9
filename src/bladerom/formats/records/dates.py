"""The days that dates stand for, whichever of the day and the month comes first."""

import re
from datetime import date

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.core.messages import check_known, quoted

DAY = 86400.0
# What spreadsheets store for the years 1970 to 2100.
SERIAL_DAYS = (25569, 73051)
ORDERS = ("day_first", "month_first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
# Two samples as close as this around midnight are of days that follow each other.
_ACROSS_MIDNIGHT = 600.0


def days_of(dates: list[str], clock: Floats, lines: Ints, order: str | None) -> Floats:
    """(rows,) as a spreadsheet counts days, and NaN for what is no date. `clock` (rows,) is in seconds."""
    if order is not None:
        check_known("order of records.dates", order, ORDERS)
    spelt = {text: rank for rank, text in enumerate(dict.fromkeys(dates))}
    ranks = np.array([spelt[text] for text in dates])
    readings = {each: np.array([_day(text, each) for text in spelt])[ranks] for each in ORDERS}
    day_first, month_first = readings.values()
    is_date = ~(np.isnan(day_first) & np.isnan(month_first))
    misfits = {each: np.flatnonzero(is_date & np.isnan(days)) for each, days in readings.items()}
    possible = [each for each in ([order] if order else ORDERS) if not len(misfits[each])]
    if not possible:
        row = misfits[order][0] if order else max(rows[0] for rows in misfits.values())
        against = f"records.dates, which is {order}" if order else "the order of day and month above it"
        raise InputError(f"line {lines[row]}: the date {quoted(dates[row])} does not fit {against}.")
    shifts = (day_first - month_first)[is_date]
    # Only the time between rows counts, and so the order does not matter within one day.
    if len(possible) == 1 or (shifts == shifts[:1]).all():
        return readings[possible[0]]
    if all(re.fullmatch(r"(\d+\.\d+\.\d+)?", text) for text in spelt):
        return day_first
    at_midnight = np.diff(clock) < _ACROSS_MIDNIGHT - DAY
    unbroken = [days for days in readings.values() if (np.diff(days)[at_midnight] == 1).any()]
    if len(unbroken) == 1:
        return unbroken[0]
    row = np.flatnonzero(is_date & (day_first != month_first))[0]
    raise InputError(
        f"line {lines[row]}: {quoted(dates[row])} may have the day or the month first, and no other date "
        "tells; set records.dates to day_first or month_first."
    )


def _day(text: str, order: str) -> float:
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.lower())))
    if re.fullmatch(r"\d{8}", text):
        words = [text[:4], text[4:6], text[6:]]
    elif re.fullmatch(r"\d{5}", text) and SERIAL_DAYS[0] <= int(text) < SERIAL_DAYS[1]:
        return int(text)
    if len(words) != 3:
        return np.nan
    if len(words[0]) == 4 and words[0].isdigit():
        year, month, day = words
    elif words[0].isalpha() or (order == "month_first" and words[1].isdigit()):
        month, day, year = words
    else:
        day, month, year = words
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        # Two digits stand for 1969 to 2068, as in POSIX.
        year_number = int(year) if len(year) > 2 else 1969 + (int(year) - 69) % 100
        return date(year_number, month_number, int(day)).toordinal() - _SERIAL_ZERO
    except (ValueError, OverflowError):
        return np.nan
