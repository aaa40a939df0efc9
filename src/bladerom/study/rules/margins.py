"""The keys `margins` and `life.growth`."""

from pathlib import Path
from typing import Any

from bladerom.core.errors import InputError
from bladerom.core.messages import check_known, located, warning
from bladerom.study.settings import Settings

_KEYS = {"speed": "rotation", "temperature": "temperature"}


def settle_margins(data: dict[str, Any], _study: Path) -> None:
    """A limit of growth makes its region a zone, and a margin's computation is predicted."""
    life = data["life"]
    life["zones"] = list(dict.fromkeys([*life["zones"], *life.get("growth", ())]))
    if life.get("growth") and (data.get("fleet") or data["uncertainty"]):
        data["notes"].append(
            warning("life.growth", "a fleet's and a campaign's lives leave these limits out.")
        )
    if not (section := data.get("margins")):
        return
    with located("margins.computation"):
        check_known("computation", section["computation"], data["computations"])
    if data["offline"]:
        data["online"] = list(dict.fromkeys([*data["online"], section["computation"]]))
    section.setdefault("of", [])


def margins_wanted(settings: Settings) -> list[str]:
    """By default, those that the computation has the load for."""
    assert settings.margins
    flown = settings.flown_in(settings.margins.computation)
    return settings.margins.of or [
        name for name, key in _KEYS.items() if any(getattr(each, key) for each in flown)
    ]


def check_margins(settings: Settings) -> None:
    if settings.life.growth and not (settings.has_life and settings.life.at == "surface"):
        raise InputError("life.growth: it needs a material with life data, and `life.at: surface`.")
    if not (section := settings.margins):
        return
    label, entry = section.computation, settings.computations[section.computation]
    flown = settings.flown_in(label)
    if not settings.has_life:
        raise InputError("margins: a life needs a material with rupture or fatigue.")
    if entry.imported or settings.terms:
        cause = "it is imported" if entry.imported else "the study has `terms`"
        raise InputError(f"margins.computation: {label} cannot be solved again with cycle jumps: {cause}.")
    for name in margins_wanted(settings) or _KEYS:
        if not any(getattr(each, _KEYS[name]) for each in flown):
            raise InputError(f"margins.of: {label} has no {_KEYS[name]}, so it has no margin of {name}.")
    # Flights that differ have lists of loads that differ too.
    keys = [key for each in flown for key in each.load_keys if not key.startswith("speed")]
    known = dict.fromkeys([key.partition("[")[0] for key in keys] + keys * (not entry.of_flights))
    with located("margins.with_speed"):
        for key in section.with_speed:
            check_known("load", key, known)
