"""The columns of a table, and their numbers in any usual spelling."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.core.messages import quoted, unknown
from bladerom.formats.tables.titles import UNIT, bare_name, folded, name_and_unit

NUMBER = re.compile(
    r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eEdD][-+\u2212]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE
)
_WITH_UNIT = re.compile(rf"({NUMBER.pattern})\s*({UNIT})")
# 1,234 or 1.234: a fraction, or thousands.
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLING = str.maketrans({"\u2212": "-", "d": "e", "D": "e"})

Row = tuple[int, list[str]]


def number_and_unit(cell: str) -> tuple[str, str]:
    """Of `12`, `0.2%` or `650 °C`. Both are empty for a cell that holds no number."""
    if NUMBER.fullmatch(cell):
        return cell, ""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1].strip(), found[_WITH_UNIT.groups]) if found else ("", "")


@dataclass(frozen=True)
class Table:
    """`header`, and the row of `units` below it, are empty if there is none. Rows have their line numbers.

    `doubts` name the lines that may not have been read as they were meant.
    """

    header: list[str]
    rows: list[Row]
    delimiter: str
    units: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def unit(self, column: int) -> str:
        """That of its `numbers`: from its title, the row under that, or its cells."""
        title = self.header[column].partition("@")[0] if self.header else ""
        named = name_and_unit(title)[1]
        below = self.units[column] if column < len(self.units) else ""
        if re.fullmatch(r"[(\[].*[)\]]", below):
            below = below[1:-1].strip()
        above = named if title.rstrip().endswith((")", "]")) else below or named
        in_cells = self.unit_in_cells(column)
        if in_cells and above.strip("-") and _plainly(above) != _plainly(in_cells):
            cause = f"is in {quoted(in_cells)}, but its header says {quoted(above)}"
            raise self._error(self.rows[-1][0], column, cause)
        return "" if in_cells == "%" else in_cells or above

    def unit_in_cells(self, column: int) -> str:
        """What follows each of its numbers. A zero may go without its `%`."""
        # Most columns are plain, and may be long.
        if not re.search(r"[^-+\d.,eE]", "".join(cells[column] for _, cells in self.rows)):
            return ""
        parts = [(line, *number_and_unit(cells[column])) for line, cells in self.rows]
        unit = next((unit for _, _, unit in parts if unit), "")
        for line, number, own in parts if unit else ():
            if number and own != unit and not (unit == "%" and not number.strip("0.,")):
                raise self._error(line, column, f"is not in {quoted(unit)}, as other cells of the column are")
        return unit

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is: as it is spelt, or else more loosely."""
        for name in names:
            for spell, wanted in ((str, name), (folded, folded(name)), (bare_name, folded(name))):
                columns = [index for index, title in enumerate(self.header) if spell(title) == wanted]
                if len(columns) > 1 and spell is not str:
                    # `T (K)` and `t (s)` differ by their case.
                    columns = [k for k in columns if name_and_unit(self.header[k])[0] == name] or columns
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

    def number_columns(self) -> list[int]:
        """The columns that hold at least one number."""
        columns = range(len(self.rows[0][1]))
        return [k for k in columns if any(number_and_unit(cells[k])[0] for _, cells in self.rows)]

    def texts(self, column: int) -> list[str]:
        for line, cells in self.rows:
            if not cells[column]:
                raise self._error(line, column, "is empty")
        return [unicodedata.normalize("NFC", cells[column]) for _, cells in self.rows]

    def numbers(self, column: int) -> Floats:
        """(rows,) finite values. A cell such as `0.2%` is 0.002."""
        texts = self.texts(column)
        values = np.array([number_value(text, self._decimal_mark) for text in texts])
        if np.isnan(values).any() and (unit := self.unit_in_cells(column)):
            values = np.array([number_value(number_and_unit(text)[0], self._decimal_mark) for text in texts])
            values /= 100 if unit == "%" else 1
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            cause = f"holds {quoted(texts[row])}, which is not a finite number"
            if NUMBER.fullmatch(texts[row]) and not texts[row].isalpha():
                cause += f" where the decimal mark is {self._decimal_mark!r}"
            raise self._error(self.rows[row][0], column, cause)
        return values

    def _error(self, line: int, column: int, cause: str) -> InputError:
        name = quoted(self.header[column]) if self.header else column + 1
        return InputError(f"line {line}, column {name} {cause}.")

    @cached_property
    def _decimal_mark(self) -> str:
        return decimal_mark(self.rows, self.delimiter)


def decimal_mark(rows: Iterable[Row], delimiter: str) -> str:
    """As the first number shows it that can be read in one way only."""
    doubtful = None
    for line, cells in rows:
        for text, _ in (number_and_unit(cell) for cell in cells if "." in cell or "," in cell):
            marks = re.findall("[.,]", text)
            if not marks:
                continue
            if marks.count(marks[-1]) > 1:
                return "," if marks[-1] == "." else "."
            if not _TWO_WAYS.fullmatch(text):
                return marks[-1]
            # Files with semicolons come from places where a point may group thousands.
            if marks[-1] == "," or delimiter == ";":
                doubtful = doubtful or (line, text)
    if doubtful:
        raise InputError(
            f"line {doubtful[0]}: {doubtful[1]!r} may be a fraction or thousands, and no other value "
            "tells; save the numbers without thousands separators, or with one more decimal."
        )
    return "."


def _plainly(unit: str) -> str:
    return re.sub(r"deg|[°º ]", "", re.sub("pct|percent", "%", unit.casefold()))


def number_value(text: str, mark: str) -> float:
    """NaN for what is no number. Thousands may be grouped, but only by threes."""
    if mark == "." and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    integer, *fraction = text.translate(_SPELLING).split(mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s]\d{3})+", integer):
        integer = re.sub(r"[^-\d]", "", integer)
    plain = ".".join([integer, *fraction])
    is_number = "." not in integer and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain)
    return float(plain) if is_number else np.nan
