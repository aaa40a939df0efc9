"""Margins in sentences. This file is light."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bladerom.core import budget
from bladerom.core.messages import warning
from bladerom.core.words import listed, number
from bladerom.damage.errors.interval import UNLIMITED
from bladerom.study.settings import Settings

SUBJECTS = {"speed": "speed", "temperature": "rise of temperature"}
_OUTCOMES = {
    "found": "It lasts {flights} flights at {factor} times its {subject} ({interval}).",
    "lasts": "No factor on its {subject} ends its life at {flights} flights: it lasts them even at {factor}.",
    "fails": "No factor on its {subject} lets it last {flights} flights: it fails sooner even at {factor}.",
    "data_end": "Its data end at {factor} times its {subject}, where it still lasts {flights} flights.",
    "collapses": "It lasts {flights} flights up to {factor} times its {subject}, and just above that it "
    "cannot be solved: it may burst, buckle or collapse.",
    "unsettled": "No factor on its {subject} was found for {flights} flights: {factor} came nearest.",
}
_NOT_STEADY = (
    "No factor on its {subject} was found for {flights} flights. Its life does not fall steadily with that "
    "factor, so one may lie between those that were solved."
)


def _may_lie_between(found: Mapping[str, Any]) -> bool:
    return found["outcome"] in ("lasts", "fails") and not found["steady"]


def margins_in(margins: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    return ((name, margins[name]) for name in SUBJECTS if name in margins)


def factor_span(interval: Sequence[float]) -> str:
    low, high = interval
    if low < budget.MARGIN_FACTORS[0]:
        return (
            "its interval has no bounds" if high > UNLIMITED else f"at most {high:.3f}, with no lower bound"
        )
    return f"{low:.3f} or more" if high > UNLIMITED else f"{low:.3f} to {high:.3f}"


def margin_sentence(settings: Settings, name: str, found: Mapping[str, Any]) -> str:
    assert settings.margins
    section = settings.margins
    text = _OUTCOMES[found["outcome"]].format(
        subject=SUBJECTS[name],
        flights=number(section.flights),
        factor=f"{found['value'] or found['last_factor']:.3f}",
        interval=found["interval"] and factor_span(found["interval"]),
    )
    if _may_lie_between(found):
        text = _NOT_STEADY.format(subject=SUBJECTS[name], flights=number(section.flights))
    if limit := found.get("abrupt_by"):
        text += f" Just above that it passes the limit on the {limit['kind']} growth of {limit['zone']}."
    elif found.get("abrupt"):
        text += " Just above that its life falls abruptly."
        text += " It may take the next hotter fatigue curve there: see fatigue.between." * (
            name == "temperature"
        )
    if found["outcome"] in ("lasts", "data_end", "collapses"):
        last = min(found["solved"], key=lambda each: abs(each["factor"] - found["last_factor"]), default=None)
        if last and (low := last["interval"][0]) < section.flights:
            text += f" By its interval, the life there may be as short as {number(low)} flights."
    keys = (key for each in settings.flown_in(section.computation) for key in each.load_keys)
    others = [
        key
        for key in dict.fromkeys(keys)
        if not {key, key.partition("[")[0]} & {"speed", *section.with_speed}
    ]
    if name == "speed" and others:
        text += f" That leaves {listed(others)} unchanged: see margins.with_speed."
    return text


def margin_warnings(margins: Mapping[str, Any], known: Sequence[str]) -> Iterator[str]:
    """Those of a key that the `known` ones have already are left out."""
    keys = {text.split(": ")[1] for text in known}
    for name, found in margins_in(margins):
        if found["outcome"] in ("data_end", "collapses", "unsettled") or _may_lie_between(found):
            yield warning(f"margins.{name}", found["sentence"])
        elif found.get("singular"):
            yield warning(
                f"margins.{name}", "its life ends at a singular place, so it falls with every finer mesh."
            )
        yield from (text for text in found["warnings"] if text.split(": ")[1] not in keys)
