"""What was mended in a flight and what is in doubt, as one sentence for each kind and channel."""

from dataclasses import dataclass, field

from bladerom.core.errors import InputError

_MOST_PLACES = 5


class FlightFault(InputError):
    """One flight cannot be mended. The others of its file may still be read."""


def spelt_lines(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first} to {last}"


@dataclass
class Remarks:
    """Each sentence has `{}` where its lines go, and the first and last line of each of its places."""

    places: dict[tuple[str, str], list[tuple[int, int]]] = field(default_factory=dict)

    def add(self, subject: str, sentence: str, first: int, last: int | None = None) -> None:
        self.places.setdefault((subject, sentence), []).append((first, first if last is None else last))

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{subject}: {sentence.format(_spelt_places(places))}."
            for (subject, sentence), places in self.places.items()
        )


def _spelt_places(places: list[tuple[int, int]]) -> str:
    if len(places) == 1:
        return spelt_lines(*places[0])
    shown = ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in places[:_MOST_PLACES])
    more = len(places) - _MOST_PLACES
    return f"lines {shown}" + (f" and {more} more places" if more > 0 else "")


@dataclass
class Findings:
    """Of one flight."""

    mended: Remarks = field(default_factory=Remarks)
    doubts: Remarks = field(default_factory=Remarks)
