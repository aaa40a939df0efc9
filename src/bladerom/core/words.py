"""Numbers as a reader wants them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

# JSON stores infinity as the largest number.
_INFINITE = 1e308
# Messages are made far from the study, which tells its units here for as long as it is worked on.
_UNITS: ContextVar[Mapping[str, str] | None] = ContextVar("units", default=None)


@contextmanager
def in_units(labels: Mapping[str, str]) -> Iterator[None]:
    """`labels` are by measure, as in {"stress": "MPa"}."""
    token = _UNITS.set(labels)
    try:
        yield
    finally:
        _UNITS.reset(token)


def unit(measure: str | None) -> str:
    """Empty for a pure number, and in a study without units."""
    return (_UNITS.get() or {}).get(measure or "", "")


def with_unit(text: str, measure: str | None) -> str:
    """After a figure."""
    return f"{text} {unit(measure)}".rstrip()


def titled(name: str, measure: str | None) -> str:
    """For an axis or a column."""
    return f"{name}, {own}" if (own := unit(measure)) else name


def quantity(value: float | None, measure: str | None, digits: int = 3) -> str:
    return with_unit(number(value, digits), measure)


def instant(time: float) -> str:
    """A time in a history, with all its digits."""
    return with_unit(f"{time:g}", "time")


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "not available"
    if abs(value) > _INFINITE:
        return "infinite"
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e7 else f"{value + 0.0:.{digits}g}"


def percent(share: float | None, digits: int = 3) -> str:
    return (
        number(share) if share is None or not abs(share) <= _INFINITE else f"{number(100 * share, digits)}%"
    )


def place(point: Iterable[float]) -> str:
    return with_unit(f"({', '.join(f'{coordinate + 0.0:.4g}' for coordinate in point)})", "length")


def duration(seconds: float) -> str:
    name, size = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{number(seconds / size)} {name}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def subdomain_names(indices: Sequence[int]) -> str:
    return f"subdomain{'s' * (len(indices) > 1)} {listed(indices)}"


def listed(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    if len(names) > most:
        names[most:] = [f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def engine_called(name: str) -> str:
    return name if name.lower().startswith("engine") else f"engine {name}"
