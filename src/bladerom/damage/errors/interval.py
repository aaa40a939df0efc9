"""A life's interval, from the relative errors in its figures. Their factors multiply. This file is light."""

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

# What each of `errors` is called in a sentence.
ERROR_NAMES = {
    "mesh": "the mesh",
    "time_steps": "the time steps",
    "reduction": "the reduction and the cycle jumps",
    "extrapolation": "the extrapolation",
}
# JSON stores infinity as the largest number.
UNLIMITED = 1e300
# No life is trusted whose interval spans more than this factor.
WIDEST_INTERVAL = 2.0


def lives_in(life: Mapping[str, Any]) -> Iterator[Any]:
    """The whole part's, its zones', and that away from singular places."""
    yield life
    yield from life.get("zones", {}).values()
    yield from filter(None, [life.get("away")])


def set_error(life: MutableMapping[str, Any], name: str, error: float) -> None:
    """Replaces one that widens the interval on both sides."""
    factor = (1 + error) / (1 + life["errors"][name])
    if life["cycles"] < UNLIMITED:
        life["errors"][name] = error
        for key in life.keys() & {"interval", "used_interval"}:
            low, high = life[key]
            life[key] = [low / factor, high * factor if high < UNLIMITED else high]


def whole_error(life: Mapping[str, Any]) -> float:
    """The larger of the two factors from the life to its interval's ends, less one."""
    cycles, (low, high) = life["cycles"], life["interval"]
    return 0.0 if cycles > UNLIMITED else max(cycles / low if low else float("inf"), high / cycles) - 1


def is_too_wide(life: Mapping[str, Any], tolerance: float | None) -> bool:
    low, high = life["interval"]
    return high / WIDEST_INTERVAL > low or bool(tolerance and whole_error(life) > tolerance)


def largest_error(life: Mapping[str, Any]) -> str:
    """Its key in `errors`."""
    return max(life["errors"], key=life["errors"].__getitem__)
