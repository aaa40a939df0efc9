"""The wanted columns of a record, from text, a workbook or Parquet."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.core.messages import quoted
from bladerom.formats.tables.reader import MOST_BYTES, parse_table
from bladerom.formats.tables.table import NUMBER, Row, Table, decimal_mark, number_and_unit, number_value
from bladerom.formats.tables.workbooks import is_workbook, sheet_text
from bladerom.formats.text import format_of, read_head, read_text

NO_SAMPLE = re.compile(r"|-+|#?n/?[av]|[-+]?nan|nat|<na>|null|none", re.IGNORECASE)
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d\d?\.\d{1,4}")
# Beyond this a value is as good as infinite, and its square is.
_LARGEST = 1e150
# Comments, and rows of empty cells.
_NO_ROW = re.compile(r"\n[#% ,;\t]")


@dataclass(frozen=True, eq=False)
class Numbers:
    """`values` (rows,) are NaN where there is no sample, and in the rows that `faults` explains."""

    values: Floats
    unit: str
    faults: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Columns:
    """`cells` has each column by its place under the `heading`, a table without rows. `lines` is (rows,).

    The wanted columns come first, and so have the first say in the decimal mark, if it is not known.
    """

    heading: Table
    lines: Ints
    cells: dict[int, Sequence[str] | Floats]
    known_mark: str = ""

    def unit(self, name: str) -> str:
        return self.heading.unit(self.heading.column(name))

    def texts(self, name: str) -> list[str]:
        cells = self.cells[self.heading.column(name)]
        if isinstance(cells, np.ndarray):
            return ["" if value != value else repr(value).removesuffix(".0") for value in cells.tolist()]
        return list(map(str.strip, cells))

    def holds_numbers(self, name: str) -> bool:
        """Whether most of its cells do, as against clock times or dates."""
        cells = self.cells[self.heading.column(name)]
        if isinstance(cells, np.ndarray):
            return True
        filled = list(filter(None, cells))
        some = [cell.strip() for cell in filled[:: len(filled) // 15 + 1]]
        count = sum(bool(number_and_unit(cell)[0]) and not _DOTTED_DATE.fullmatch(cell) for cell in some)
        return 2 * count >= len(some)

    def numbers(self, name: str) -> Numbers:
        """A cell such as `93%` is 93, in the unit `%`."""
        values = self._plain_numbers(self.cells[self.heading.column(name)])
        if values is None or (np.abs(values) > _LARGEST).any():
            return self._spelt_numbers(name)
        return Numbers(values, self.unit(name))

    def _plain_numbers(self, cells: Sequence[str] | Floats) -> Floats | None:
        if isinstance(cells, np.ndarray):
            return cells
        joined = "\n".join(cells)
        if "_" in joined or joined.count("\n") >= len(cells):
            return None
        if "," in joined or "." in joined:
            if ("." if self._decimal_mark == "," else ",") in joined:
                return None
            cells = joined.replace(",", ".").split("\n") if "," in joined else cells
        with suppress(ValueError):
            return np.fromiter(map(float, cells if all(cells) else (cell or "nan" for cell in cells)), float)
        return None

    def _spelt_numbers(self, name: str) -> Numbers:
        texts, column = self.texts(name), self.heading.column(name)
        parts = [number_and_unit(text) for text in texts]
        first = next((row for row, (_, unit) in enumerate(parts) if unit), 0)
        # One stray unit makes a fault of its own cell, and not of all the others.
        is_usual = 2 * sum(bool(unit) for _, unit in parts) >= sum(bool(n.strip("0.,")) for n, _ in parts)
        unit = parts[first][1] if is_usual else ""
        values, faults = np.full(len(texts), np.nan), {}
        for row, (text, (number, own)) in enumerate(zip(texts, parts, strict=True)):
            if NO_SAMPLE.fullmatch(text):
                continue
            value = number_value(number, self._decimal_mark) if number else np.nan
            if abs(value) <= _LARGEST and (own == unit or value == 0):
                values[row] = value
            else:
                wanted = f"number in {quoted(unit)}, like the others" if unit else "plain number"
                faults[row] = f"column {quoted(name)} holds {quoted(text)}, which is no {wanted}"
        # A table of this one cell checks its unit against the header's.
        row_of_unit = [(int(self.lines[first]), [texts[first]] * (column + 1))] if unit else []
        stated = Table(self.heading.header, row_of_unit, "", self.heading.units).unit(column)
        return Numbers(values, stated or unit, faults)

    @cached_property
    def _decimal_mark(self) -> str:
        return self.known_mark or decimal_mark(self._marked_cells(), self.heading.delimiter)

    def _marked_cells(self) -> Iterator[Row]:
        for cells in self.cells.values():
            for row, cell in enumerate(() if isinstance(cells, np.ndarray) else cells):
                if ("." in cell or "," in cell) and not _DOTTED_DATE.fullmatch(cell.strip()):
                    yield self.lines[row], [cell.strip()]


def read_columns(path: Path, names: Sequence[str]) -> Columns:
    if read_head(path).startswith(b"PAR1") or format_of(path) == ".parquet":
        return _parquet_columns(path, names)
    if is_workbook(path):
        return _table_columns(parse_table(sheet_text(path, names), names, "\t"), names)
    text = read_text(path, MOST_BYTES)
    if not text.strip():
        raise InputError("the file is empty.")
    return _plain_columns(text, names) or _table_columns(parse_table(text, names), names)


def _plain_columns(text: str, names: Sequence[str]) -> Columns | None:
    """Of a header above full rows and nothing else. Most records are such, and need no search for a table."""
    title, _, body = text.rstrip("\n").partition("\n")
    delimiter = next((mark for mark in "\t;," if mark in title), "")
    if not delimiter or not body or title in body or '"' in text or _NO_ROW.search(text):
        return None
    heading = Table([cell.strip() for cell in title.split(delimiter)], [], delimiter)
    width, rows = len(heading.header), body.split("\n")
    if any(heading.find(name) is None for name in names):
        return None
    if set(map(str.count, rows, repeat(delimiter))) != {width - 1}:
        return None
    if not any(NUMBER.fullmatch(cell) for cell in rows[0].split(delimiter)):
        return None
    cells = body.replace("\n", delimiter).split(delimiter)
    places = [*map(heading.column, names), *(range(width) if delimiter != "," else ())]
    by_place: dict[int, Sequence[str] | Floats] = {place: cells[place::width] for place in places}
    return Columns(heading, np.arange(2, len(rows) + 2), by_place, "." if delimiter == "," else "")


def _table_columns(table: Table, names: Sequence[str]) -> Columns:
    if not table.header:
        raise InputError(f"no line names the columns, of which {quoted(names[0])} must be one.")
    places = [*map(table.column, names), *range(len(table.header))]
    # Records that were joined repeat their row of units.
    rows = [(line, cells) for line, cells in table.rows if cells != table.units]
    # A first row with a time and no samples looks like a row of units.
    units = [] if any(re.search(r"\d:\d\d", cell) for cell in table.units) else table.units
    cells = list(zip(*(cells for _, cells in rows), strict=True))
    heading = Table(table.header, [], table.delimiter, units, table.doubts)
    return Columns(heading, np.array([line for line, _ in rows]), {place: cells[place] for place in places})


def _parquet_columns(path: Path, names: Sequence[str]) -> Columns:
    """Its rows count as lines, from 1."""
    import pyarrow.parquet

    with path.open("rb") as stream, pyarrow.parquet.ParquetFile(stream) as file:
        header = file.schema_arrow.names
        units = [_parquet_unit(column) for column in file.schema_arrow]
        heading = Table(header, [], ",", units)
        places = sorted({heading.column(name) for name in names})
        table = file.read([header[place] for place in places], use_threads=False)
    if not table.num_rows:
        raise InputError("the table has no row of numbers.")
    cells = {place: _parquet_cells(table[header[place]]) for place in places}
    return Columns(heading, np.arange(1, table.num_rows + 1), cells)


def _parquet_unit(column: Any) -> str:
    notes = column.metadata or {}
    return (notes.get(b"unit") or notes.get(b"units") or b"").decode()


def _parquet_cells(column: Any) -> Sequence[str] | Floats:
    from pyarrow import types

    kind = column.type
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return np.array(column.cast("float64", safe=False).to_numpy())
    if types.is_timestamp(kind):
        # In UTC, whatever its zone.
        return np.datetime_as_string(column.to_numpy()).tolist()
    return ["" if value is None else str(value) for value in column.to_pylist()]
