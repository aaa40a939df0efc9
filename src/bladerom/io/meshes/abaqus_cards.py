"""An Abaqus or CalculiX deck as a list of keywords with their data, its includes put in place."""

import re
from dataclasses import dataclass
from pathlib import Path

from bladerom.core.errors import InputError
from bladerom.fem.messages import located
from bladerom.io.companions import included_deck
from bladerom.io.text import read_text, require_file

MOST_INCLUDE_LEVELS = 20
MOST_INCLUDES = 10_000

# A keyword line that ends in a comma goes on, if what follows is a parameter and not data.
_KEYWORD_LINE = re.compile(
    r"\n[ \t]*\*((?:.*,[ \t]*\n(?=[^*\n]*=|[ \t]*(?:generate|internal|unsorted)\b))*.*)", re.IGNORECASE
)
_COMMENT = re.compile(r"\n[ \t]*\*\*.*")
_CELL = re.compile(r'((?:"[^"]*"|[^,])*),')
_WITH_DATA_FILE = ("INCLUDE", "NODE", "ELEMENT", "TEMPERATURE", "INITIALCONDITIONS")


@dataclass
class Card:
    """`keyword` and the keys of `parameters` are in capitals, without spaces. Lines before any have none."""

    keyword: str
    parameters: dict[str, str]
    data: str = ""

    def __str__(self) -> str:
        return ", ".join([f"*{self.keyword}", *(f"{k}={v}" if v else k for k, v in self.parameters.items())])

    def option(self, key: str, default: str = "") -> str:
        return self.parameters.get(key, default).upper()

    def required(self, key: str) -> str:
        if not self.parameters.get(key):
            raise InputError(f"the parameter {key} is missing.")
        return self.parameters[key]

    def lines(self) -> list[list[str]]:
        """The cells of each line that has any."""
        rows = (_cells(line.rstrip(", \t")) for line in self.data.split("\n"))
        return [row for row in rows if any(row)]


def _cells(line: str) -> list[str]:
    if '"' in line:
        return [cell.strip().replace('"', "") for cell in _CELL.findall(line + ",")]
    return [cell.strip() for cell in line.split(",")]


def _squeezed(word: str) -> str:
    return "".join(word.split()).upper()


def read_cards(path: Path) -> list[Card]:
    cards = [Card("", {})]
    _append_cards(cards, [path], [])
    return cards


def _append_cards(cards: list[Card], chain: list[Path], opened: list[Path]) -> None:
    """`chain` runs from the main deck to the file to read, whose first lines may be data of the last card."""
    head, *parts = _KEYWORD_LINE.split(_COMMENT.sub("", "\n" + read_text(chain[-1])))
    cards[-1].data += head
    for line, data in zip(parts[::2], parts[1::2], strict=True):
        keyword, *options = _cells(line)
        pairs = (option.partition("=") for option in options if option)
        card = Card(_squeezed(keyword), {_squeezed(key): value.strip() for key, _, value in pairs})
        if card.keyword != "INCLUDE":
            cards.append(card)
        if card.keyword == "INCLUDE" or (card.keyword in _WITH_DATA_FILE and "INPUT" in card.parameters):
            with located(card):
                _include(cards, chain, opened, included_deck(chain[0], chain[-1], card.required("INPUT")))
        cards[-1].data += data


def _include(cards: list[Card], chain: list[Path], opened: list[Path], path: Path) -> None:
    require_file(path)
    opened.append(path)
    if any(path.samefile(parent) for parent in chain):
        raise InputError("the file includes itself.")
    if len(chain) > MOST_INCLUDE_LEVELS or len(opened) > MOST_INCLUDES:
        raise InputError(
            f"includes pass the limit of {MOST_INCLUDE_LEVELS} levels or {MOST_INCLUDES:,} files."
        )
    _append_cards(cards, [*chain, path], opened)
