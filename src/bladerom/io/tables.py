"""CSV tables as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.messages import quoted, unknown
from bladerom.io.text import read_text

MOST_BYTES = 512 * 2**20
# In order of preference, since a comma may also be a decimal mark. A space stands for any run of spaces.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_LINES_TO_SNIFF = 200
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_NUMBER = re.compile(
    r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eEdD][-+\u2212]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE
)
# 1,234 or 1.234: a fraction, or thousands.
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = str.maketrans({"\u2212": "-", "d": "e", "D": "e"})

Row = tuple[int, list[str]]


def folded(name: str) -> str:
    """A column's name without its letter case, its unit in brackets, or a comment mark before it."""
    return re.sub(r"[\s_-]+", "_", _UNIT.sub("", name.strip().lstrip("#")).strip()).casefold()


@dataclass(frozen=True)
class Table:
    """`header` is empty if the file has none. Each row comes with its line number."""

    header: list[str]
    rows: list[Row]
    delimiter: str

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is: as it is spelt, or else folded."""
        for name in names:
            for spell in (str, folded):
                columns = [index for index, title in enumerate(self.header) if spell(title) == spell(name)]
                if len(columns) > 1:
                    raise InputError(f"{len(columns)} columns are named {quoted(name)}.")
                if columns:
                    return columns[0]
        return None

    def column(self, name: str) -> int:
        index = self.find(name)
        if index is None:
            raise unknown("column", name, filter(None, self.header))
        return index

    def filled_columns(self) -> list[int]:
        return [index for index in range(len(self.rows[0][1])) if any(row[index] for _, row in self.rows)]

    def texts(self, column: int) -> list[str]:
        for line, cells in self.rows:
            if not cells[column]:
                raise self._error(line, column, "is empty")
        return [cells[column] for _, cells in self.rows]

    def numbers(self, column: int) -> Floats:
        """(rows,) finite values."""
        texts = self.texts(column)
        values = np.array([_value(text, self._decimal_mark) for text in texts])
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cause = f"holds {quoted(texts[row])}, which is not a finite number"
            if _NUMBER.fullmatch(texts[row]) and not texts[row].isalpha():
                cause += f" where the decimal mark is {self._decimal_mark!r}"
            raise self._error(self.rows[row][0], column, cause)
        return values

    def _error(self, line: int, column: int, cause: str) -> InputError:
        name = quoted(self.header[column]) if self.header else column + 1
        return InputError(f"line {line}, column {name} {cause}.")

    @cached_property
    def _decimal_mark(self) -> str:
        doubtful = None
        for line, cells in self.rows:
            for text in cells:
                marks = re.findall("[.,]", text)
                if not marks or not _NUMBER.fullmatch(text):
                    continue
                if marks.count(marks[-1]) > 1:
                    return "," if marks[-1] == "." else "."
                if not _TWO_WAYS.fullmatch(text):
                    return marks[-1]
                # Files with semicolons come from places where a point may group thousands.
                if marks[-1] == "," or self.delimiter == ";":
                    doubtful = doubtful or (line, text)
        if doubtful:
            raise InputError(
                f"line {doubtful[0]}: {doubtful[1]!r} may be a fraction or thousands, and no other value "
                "tells; save the numbers without thousands separators, or with one more decimal."
            )
        return "."


def _value(text: str, decimal_mark: str) -> float:
    """NaN for what is no number. Thousands may be grouped, but only by threes."""
    if decimal_mark == "." and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    integer, *fraction = text.translate(_SPELLING).split(decimal_mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s]\d{3})+", integer):
        integer = re.sub(r"[^-\d]", "", integer)
    plain = ".".join([integer, *fraction])
    is_number = "." not in integer and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain)
    return float(plain) if is_number else np.nan


def read_table(path: Path, expected: Collection[str] = ()) -> Table:
    """`expected` holds names of columns, which tell the header from a title or a row of units."""
    text = read_text(path, MOST_BYTES)
    declared = re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE)
    head = "\n".join(text.lstrip().split("\n", _LINES_TO_SNIFF)[:_LINES_TO_SNIFF])
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _fitness(head, mark))
    rows = _split(text, delimiter)
    start = _first_data_row(rows)
    if start == len(rows):
        raise InputError("the table has no row of numbers.")
    known = {folded(name) for name in expected}
    above = [row for row in rows[:start] if _filled(row) >= _filled(rows[start])] or rows[:start]
    header = max(above[::-1], key=lambda row: len(known & set(map(folded, row[1]))), default=(0, []))[1]
    data = [row for row in rows[start:] if not row[1][0].startswith("#") and row[1] != header]
    width = len(header or data[0][1])
    if above and _filled(rows[start]) > 1 == sum(map(bool, header)) and not known & set(map(folded, header)):
        if delimiter == "," and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(cells)) for _, cells in data):
            raise InputError(
                f"line {data[0][0]} may hold two columns, or one with a decimal comma: name each column in "
                "the header, and write a lone column with decimal points."
            )
        header, width = [], len(data[0][1])  # A title above a table that has no header.
    for line, cells in data:
        if any(cells[width:]):
            raise InputError(
                f"line {line} has more values than the table's {width} columns: decimal commas need "
                "semicolons between the columns."
            )
        cells[:] = cells[:width] + [""] * (width - len(cells))
    return Table(header, data, delimiter)


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [row for row in rows if any(row[1])]


def _filled(row: Row) -> int:
    return sum(map(bool, row[1]))


def _number_count(cells: Sequence[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _first_data_row(rows: list[Row]) -> int:
    """The first row with a number, unless a wider row of names follows: then it was part of a title."""
    start = len(rows)
    for index, row in enumerate(rows):
        if start < len(rows) and index > _LINES_TO_SNIFF:
            break
        if _number_count(row[1]) and not row[1][0].startswith("#"):
            start = min(start, index)
        elif start < index < len(rows) - 1 and _filled(row) > max(map(_filled, rows[:index])):
            start = len(rows)
    return start


def _fitness(head: str, delimiter: str) -> int:
    """Whether most rows with numbers split into several cells: 2 with the usual delimiters, 1 with spaces."""
    rows = [row for row in _split(head, delimiter) if any(map(str.isdigit, "".join(row[1])))]
    splitting = [row for row in rows if len(row[1]) > 1 and _number_count(row[1])]
    fits = bool(splitting) and (2 * len(splitting) > len(rows) or splitting[-1] is rows[-1])
    return fits * (1 if delimiter == " " else 2)
