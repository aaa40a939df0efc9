"""The rows of a record as numbers, before its flights are told apart."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.core.messages import quoted
from bladerom.formats.records.columns import NO_SAMPLE, read_columns
from bladerom.formats.records.times import Times, read_times

# Below the samples, so many rows without a time may hold totals or extremes.
_MOST_FOOTER_ROWS = 5


@dataclass(frozen=True, eq=False)
class Record:
    """`lines`, `times` and each of the `channels` are (rows,), with NaN where there is no sample.

    Attributes:
        faults: what is wrong with a row, by its rank.
        label_changes: the rows at which the column of flights has another value.
        passed_over: the lines without a time that are no rows, and whether each holds numbers.
        doubts: of the whole table.
    """

    lines: Ints
    times: Times
    channels: dict[str, Floats]
    units: dict[str, str]
    faults: dict[int, str]
    label_changes: list[int]
    passed_over: dict[int, bool]
    doubts: list[str]


def read_record(
    path: Path,
    time: tuple[str, ...],
    channels: tuple[str, ...],
    flight: str | None,
    seconds_in: Callable[[str], float],
    dates: str | None,
) -> Record:
    columns = read_columns(path, [*time, *channels, *filter(None, [flight])])
    times = read_times(columns, time, seconds_in, dates)
    numbers = {name: columns.numbers(name) for name in channels}
    faults = {row: fault for column in reversed(numbers.values()) for row, fault in column.faults.items()}
    has_numbers = np.isfinite([column.values for column in numbers.values()]).sum(axis=0) > 0
    is_timed = ~np.isnan(times.seconds)
    if not (is_timed & has_numbers).any():
        raise InputError(f"no line has both a time and a number in column {quoted(channels[0])}.")
    is_row = is_timed | has_numbers
    footer = np.flatnonzero(is_timed)[-1] + 1
    if is_row[footer:].sum() <= _MOST_FOOTER_ROWS:
        is_row[footer:] = False
    if len(untimed := np.flatnonzero(is_row & ~is_timed)):
        texts = list(zip(*map(columns.texts, time), strict=True))
        for row in untimed.tolist():
            text = " ".join(texts[row]).strip()
            faults[row] = f"{quoted(text)} is no time" if text else "the time is missing"
    ranks = np.cumsum(is_row) - 1
    return Record(
        columns.lines[is_row],
        replace(times, seconds=times.seconds[is_row]),
        {name: column.values[is_row] for name, column in numbers.items()},
        {name: column.unit for name, column in numbers.items()},
        {int(ranks[row]): fault for row, fault in faults.items() if is_row[row]},
        _changes(np.array(columns.texts(flight))[is_row].tolist()) if flight else [],
        dict(zip(columns.lines[~is_row].tolist(), has_numbers[~is_row].tolist(), strict=True)),
        columns.heading.doubts,
    )


def _changes(labels: list[str]) -> list[int]:
    """A label may be written only in the first row of its flight."""
    blank = {label for label in set(labels) if NO_SAMPLE.fullmatch(label)}
    rows, last = [], None
    for row, label in enumerate(labels):
        if label != last and label not in blank:
            rows.append(row)
            last = label
    if not rows:
        raise InputError("the column of records.flight is empty.")
    return rows[1:]
