"""`fleet.csv`: the engines, ranked by the flights that they have left."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bladerom.core.messages import is_warning, warning
from bladerom.core.words import engine_called, listed
from bladerom.store import layout
from bladerom.store.documents import read_json, write_csv, write_json
from bladerom.study.rules.flights import engine_names
from bladerom.study.settings import Fleet

_NOT_KNOWN = [None] * 3


def gather_fleet(fleet: Fleet, results: Path) -> None:
    names = engine_names(list(fleet.engines.values()))
    engines: list[dict[str, Any]] = [
        {"engine": name, "key": key} | read_json(results / layout.ENGINE.format(label=key))
        for name, key in zip(names, fleet.engines, strict=True)
    ]
    # One that failed may be the worst.
    engines.sort(key=lambda each: -1 if "failure" in each else _number(each.get("remaining"), np.inf))
    for each in engines:
        each["status"] = (
            "failed" if "failure" in each else "in doubt" if any(map(is_warning, each["notes"])) else "ok"
        )
    write_csv(results / layout.FLEET, _table(engines))
    notes = list(_notes(engines))
    figures = {"computation": fleet.computation, "future": fleet.future, "engines": engines}
    write_json(results / layout.FLEET_SUMMARY, figures | {"notes": notes})


def _number(value: float | None, missing: float = np.nan) -> float:
    """JSON stores infinity as the largest number."""
    return missing if value is None else np.inf if value > 1e300 else value


def _table(engines: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    def column(name: str, index: int | None = None) -> list[float]:
        values = (each.get(name) if index is None else each.get(name, _NOT_KNOWN)[index] for each in engines)
        return list(map(_number, values))

    table: dict[str, Any] = {"engine": [each["engine"] for each in engines]}
    table |= {name: column(name) for name in ("flights", "used", "remaining")}
    for name in ("used", "remaining"):
        table |= {f"{name}_{end}": column(f"{name}_interval", k) for k, end in enumerate(("low", "high"))}
    table |= {axis: column("at", k) for k, axis in enumerate("xyz")}
    doubts = [each.get("failure") or " ".join(filter(is_warning, each["notes"])) for each in engines]
    return table | {"status": [each["status"] for each in engines], "doubts": doubts}


def _notes(engines: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Warnings on one key are told once, in the words of the engine that has least left."""
    by_key = defaultdict[str, list[tuple[str, str]]](list)
    for each in engines:
        if "failure" in each:
            yield warning("fleet", f"the engine {each['engine']} has no life: {each['failure']}")
        elif not each["flights"]:
            yield warning(
                "fleet.engines", f"the folder of {each['engine']} holds no flight, so it is taken to be new."
            )
        for note in filter(is_warning, each["notes"]):
            by_key["".join(filter(str.isalpha, note))[:60]].append((each["engine"], note))
    for found in by_key.values():
        (first, note), others = found[0], list(dict.fromkeys(name for name, _ in found[1:]))
        yield f"{note} That is for {engine_called(first)}" + (
            f"; {layout.FLEET} has the like for {listed(others)}." if others else "."
        )
