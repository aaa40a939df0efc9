"""Two results side by side: what differs in their inputs and their lives. It reads only their summaries."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from bladerom.core.errors import InputError
from bladerom.core.words import number
from bladerom.damage.errors.interval import UNLIMITED
from bladerom.stages.closing import span
from bladerom.stages.margins.wording import SUBJECTS, factor_span
from bladerom.store import layout
from bladerom.store.documents import read_json
from bladerom.study.units.values import measure_of_key

_SETTINGS = ("control", "tolerances", "p_limit")
# Longer lists are told by their first difference.
_LONGEST_LIST = 8
_MISSING = object()
# The summary keeps the inputs of a life apart, under other keys than the study's.
_MOVED: dict[tuple[str, ...], tuple[str, ...]] = {
    ("life",): ("materials",),
    ("life_scope", "tolerance"): ("accuracy", "life"),
    ("life_scope", "geometry"): ("mesh", "geometry"),
    ("life_scope", "regions"): ("regions",),
    ("life_scope",): ("life",),
}


def read_summary(path: Path) -> dict[str, Any]:
    """Of a results folder, or the file itself."""
    file = path / layout.SUMMARY if path.is_dir() else path
    if not file.is_file():
        raise InputError(f"{file} does not exist: give the results folder of a run that has come to its end.")
    summary = read_json(file)
    if not {"inputs", "hf", "online"} <= summary.keys():
        raise InputError(f"{file} is not the summary of a run.")
    return summary


def _is_file(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"name", "sha256"}


def _differences(first: Any, second: Any, key: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any, Any]]:
    if first == second:
        return
    if _is_file(first) and _is_file(second):
        # A file that was only renamed is the same input.
        if first["sha256"] != second["sha256"]:
            yield key, first, second
    elif isinstance(first, dict) and isinstance(second, dict):
        for name in {**first, **second}:
            yield from _differences(first.get(name, _MISSING), second.get(name, _MISSING), (*key, name))
    elif (
        isinstance(first, list) and isinstance(second, list) and not (_is_short(first) and _is_short(second))
    ):
        pairs = enumerate(zip_longest(first, second, fillvalue=_MISSING))
        found = [each for index, pair in pairs for each in _differences(*pair, (*key, index))]
        yield from found[: 1 if not any(isinstance(each, dict) for each in first) else None]
    elif not all(each in (None, _MISSING, [], {}) for each in (first, second)):
        yield key, first, second


def _is_short(values: list[Any]) -> bool:
    return len(values) <= _LONGEST_LIST and not any(isinstance(each, dict | list) for each in values)


def _spelt(value: Any, measure: str | None, units: Mapping[str, str]) -> str:
    if value is _MISSING or value is None:
        return "none"
    if _is_file(value):
        return f"{value['name']} (SHA-256 {value['sha256'][:8]})"
    if isinstance(value, dict) or (isinstance(value, list) and not _is_short(value)):
        return "given"
    items = value if isinstance(value, list) else [value]
    text = ", ".join(f"{each:.6g}" if isinstance(each, float) else str(each) for each in items)
    is_number = all(isinstance(each, int | float) for each in items)
    return (
        f"{f'[{text}]' if isinstance(value, list) else text} {units.get(measure or '', '') * is_number}"
    ).rstrip()


def _key_in_the_study(key: tuple[Any, ...]) -> tuple[Any, ...]:
    """Of a key under the summary's `inputs`."""
    for stored, typed in _MOVED.items():
        if key[: len(stored)] == stored:
            return (*typed, *key[len(stored) :])
    # A computation's own keys lie beside the fields and the regions that it uses.
    key = tuple(part for rank, part in enumerate(key) if (rank, part) != (2, "computation"))
    if key[:1] + key[2:3] in (("computations", "fields"), ("computations", "regions")):
        key = key[2:]
    # A load that follows a channel has it in place of its history.
    return tuple(("speed" if "rotation" in key else "factor") if part == "follows" else part for part in key)


def input_rows(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[list[str]]:
    """A key, and its value in each."""
    inputs = [
        {"geometry": "linear"} | each["inputs"] | {name: each.get(name) for name in _SETTINGS}
        for each in (first, second)
    ]
    rows = []
    for stored_key, *values in _differences(inputs[0], inputs[1], ()):
        key = _key_in_the_study(stored_key)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)[1:]
        cells = (
            _spelt(
                value,
                measure_of_key(own, (*key, *[0] * isinstance(value, list))),
                summary.get("unit_labels", {}),
            )
            for value, own, summary in zip(values, inputs, (first, second), strict=True)
        )
        rows.append((name, *cells))
    return list(map(list, dict.fromkeys(rows)))


def _lives(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By computation, with the shortest first; then by what it is the life of."""
    solved = summary["hf"] | summary["online"]
    found: dict[str, dict[str, Any]] = {}
    for label in dict.fromkeys([*summary.get("lives", ()), *(summary["online"] or summary["hf"])]):
        if life := solved.get(label, {}).get("life"):
            found[label] = {"whole part": life} | {
                f"zone {name}": own for name, own in life.get("zones", {}).items()
            }
    campaign = summary.get("uncertainty", {})
    for key, own in campaign.get("life", {}).items():
        quantile = {"cycles": own["value"], "interval": own["interval"]}
        found.setdefault(campaign["computation"], {})[f"{100 * float(key[1:]):g}% of the draws"] = quantile
    for engine in summary.get("fleet", {}).get("engines", ()):
        if engine.get("remaining") is not None:
            left = {"cycles": engine["remaining"], "interval": engine["remaining_interval"]}
            found.setdefault("fleet", {})[f"left in {engine['engine']}"] = left
    return found


def _life_cell(life: Mapping[str, Any] | None) -> str:
    if not life:
        return "none"
    if life["cycles"] > UNLIMITED:
        return "unlimited"
    return f"{number(life['cycles'])} flights" + (
        f" ({span(life['interval'])})" if "interval" in life else ""
    )


def _judged(first: Mapping[str, Any], second: Mapping[str, Any], key: str, better: str) -> str:
    """Which has more of that `key`, and whether their intervals tell them apart."""
    low, high = sorted((first[key], second[key]))
    if low == high or low > UNLIMITED:
        return "the same"
    times = "" if high > UNLIMITED or not low else f", {number(high / low)} times"
    text = f"{'B' if second[key] > first[key] else 'A'} {better}{times}"
    if not (first.get("interval") and second.get("interval")):
        return f"{text}, but one has no interval"
    is_apart = first["interval"][1] < second["interval"][0] or second["interval"][1] < first["interval"][0]
    return f"{text}: {'more than their intervals' if is_apart else 'within their intervals, so not proven'}"


def life_rows(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[list[str]]:
    """What it is the life of, each one's, and the verdict. Without a label in common, the shortest are
    paired."""
    own, other = _lives(first), _lives(second)
    pairs = [(label, label) for label in own if label in other] or list(zip(own, other, strict=False))[:1]
    rows = []
    for labels in pairs:
        for name in {**own[labels[0]], **other[labels[1]]}:
            lives = own[labels[0]].get(name), other[labels[1]].get(name)
            verdict = _judged(lives[0], lives[1], "cycles", "lasts longer") if lives[0] and lives[1] else ""
            rows.append([f"{' and '.join(dict.fromkeys(labels))}, {name}", *map(_life_cell, lives), verdict])
    return [*rows, *_margin_rows(first.get("margins", {}), second.get("margins", {}))]


def _margin_rows(first: Mapping[str, Any], second: Mapping[str, Any]) -> Iterator[list[str]]:
    def cell(margins: Mapping[str, Any], name: str) -> str:
        if not (own := margins.get(name)):
            return "none"
        found = f"{own['value']:.3f} ({factor_span(own['interval'])})" if own["value"] else "not found"
        return f"{found}, for {number(margins['flights'])} flights"

    for name in (name for name in SUBJECTS if name in first or name in second):
        labels = dict.fromkeys(each["computation"] for each in (first, second) if each)
        is_alike = all(each.get(name, {}).get("value") for each in (first, second))
        is_alike = is_alike and first["flights"] == second["flights"]
        verdict = _judged(first[name], second[name], "value", "has more") if is_alike else ""
        yield [f"{' and '.join(labels)}, margin of {name}", cell(first, name), cell(second, name), verdict]


def peak_rows(first: Mapping[str, Any], second: Mapping[str, Any]) -> list[list[str]]:
    """The largest stress and p of the computations that both have."""
    summaries = first, second
    own, other = (each["hf"] | each["online"] for each in summaries)
    rows = []
    for label in (label for label in first["online"] or first["hf"] if label in other):
        for key, name, measure in (("max_von_mises", "von Mises stress", "stress"), ("max_p", "p", "")):
            if key in own[label] and key in other[label]:
                cells = (
                    (
                        f"{number(each[label][key]['value'], 4)} "
                        f"{summary.get('unit_labels', {}).get(measure, '')}"
                    ).rstrip()
                    for each, summary in zip((own, other), summaries, strict=True)
                )
                rows.append([f"{label}, largest {name}", *cells])
    return rows
