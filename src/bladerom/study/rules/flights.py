"""The keys `records`, `sequence`, `mix` and `fleet`."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from bladerom.core.errors import InputError
from bladerom.core.messages import check_known, listed, located, quoted
from bladerom.study.record_files import matching, record_files
from bladerom.study.rules.common import check_increasing
from bladerom.study.settings import Settings, TemperatureEntry

# What can stand in a file's name.
LABEL = re.compile(r"\w([\w.-]{0,98}\w)?")
_KINDS = ("times", "records", "sequence", "mix")
_OWN_LOADS = ("temperature", "rotation", "body_force", "pressure", "force", "displacement")


def settle_flights(computation: dict[str, Any], key: str) -> None:
    with located(key):
        kinds = [kind for kind in _KINDS if kind in computation]
        if not kinds:
            raise InputError("the key 'times' is missing, or else one of 'records', 'sequence' and 'mix'.")
        unfit = [*kinds[1:], *["orders"] * (kinds != ["mix"]), *["import"] * (kinds != ["times"])]
        unfit += _OWN_LOADS * (kinds[0] in ("sequence", "mix"))
        for name in (name for name in unfit if computation.get(name, []) != []):
            raise InputError(f"the key {name!r} does not go with {kinds[0]!r}.")
    if "mix" in computation:
        computation["mix"] = {label: share for label, share in computation["mix"].items() if share}
        total = sum(computation["mix"].values())
        # Whole numbers are counts or percent.
        if not total or (
            abs(total - 1) > 0.011
            and abs(total - 100) > 1.1
            and any(share % 1 for share in computation["mix"].values())
        ):
            raise InputError(
                f"{key}.mix: the shares sum to {total:g}: make that 1 or 100, or give counts of flights."
            )
    if records := computation.get("records"):
        records["files"] = [name.replace("\\", "/") for name in _as_list(records["files"])]


def settled_channel(load: dict[str, Any], values: str, has_records: bool) -> bool:
    """Whether this load follows a channel. `values` is the key of its history's."""
    is_heat = values == "fields"
    if not (load.keys() & {"channel", "values", "lag"} if is_heat else isinstance(load.get(values), dict)):
        return False
    if not has_records:
        raise InputError("a channel needs the computation's key 'records'.")
    others = (
        load.keys() - {"channel", "values", "fields", "lag"} if is_heat else load.keys() & {"times", "table"}
    )
    for key in sorted(others):
        raise InputError(f"the key {key!r} does not go with a channel.")
    if not is_heat:
        load.update({"follows": load[values], "times": [0], values: [1]})
        return True
    for key in (key for key in ("channel", "values", "fields") if key not in load):
        raise InputError(f"the key {key!r} is missing.")
    if not isinstance(load["fields"], list) or len(load["fields"]) != len(load["values"]):
        raise InputError(f"values has {len(load['values'])} entries, so fields must be a list of as many.")
    with located("values"):
        check_increasing(load["values"])
    load["times"] = load.pop("values")
    return True


def settle_fleet(data: dict[str, Any], study: Path) -> None:
    """Its patterns become the folders that they match."""
    if not (fleet := data.get("fleet")):
        return
    folders = list[str]()
    for pattern in _as_list(fleet["engines"]):
        found = matching(pattern.replace("\\", "/").rstrip("/"), study.parent)
        if not (found := [name for name in found if (study.parent / name).is_dir()]):
            raise InputError(f"fleet.engines: {quoted(pattern)} matches no folder.")
        folders += found
    folders = list(dict.fromkeys(folders))
    names = engine_names(folders)
    folded = [name.casefold() for name in names]
    fleet["engines"] = {}
    for name, folder in zip(names, folders, strict=True):
        if (
            not LABEL.fullmatch(name)
            or not name.isascii()
            or ".." in name
            or folded.count(name.casefold()) > 1
        ):
            plain = re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]
            name = f"{plain}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
        fleet["engines"][name] = folder


def engine_names(folders: Sequence[str]) -> list[str]:
    """The last part of each, or the whole where two would be the same."""
    names = [PurePosixPath(folder).name for folder in folders]
    return [name if names.count(name) == 1 else folder for name, folder in zip(names, folders, strict=True)]


def check_flights(settings: Settings, folder: Path) -> None:
    for label, entry in settings.computations.items():
        key = f"computations.{label}"
        with located(f"{key}.{'mix' if entry.mix else 'sequence'}"):
            _check_members(settings, entry.members, [label])
        if entry.records and not channels_of(settings, label):
            raise InputError(f"{key}.records: no load follows a channel, as `speed: {{channel: N2}}` does.")
        if entry.records and label in settings.flown_alone:
            with located(f"{key}.records.files"):
                record_files(entry.records.files, folder)
    if fleet := settings.fleet:
        with located("fleet.computation"):
            check_known("computation", fleet.computation, settings.computations)
            if not (entry := settings.computations[fleet.computation]).records:
                raise InputError(f"{fleet.computation} has no `records`, which tell how to read an engine's.")
            if entry.cycles > 1:
                raise InputError(
                    f"an engine has flown its records once: leave out the cycles of {fleet.computation}."
                )
        if not settings.has_life:
            raise InputError("fleet: no material has life data: give rupture or fatigue.")
        if fleet.future:
            with located("fleet.future"):
                _check_members(settings, [fleet.computation, fleet.future], [])


def channels_of(settings: Settings, label: str) -> list[str]:
    """Those that its loads follow, with that of the speed first and that of the temperature last."""
    entry = settings.computations[label]
    names = [load.follows.channel for load in entry.loads if load.follows]
    if isinstance(heat := entry.temperature, TemperatureEntry) and heat.channel:
        names.append(heat.channel)
    return list(dict.fromkeys(names))


def _check_members(settings: Settings, labels: Sequence[str], within: list[str]) -> set[bool]:
    """Gives whether they have a temperature."""
    heated = set[bool]()
    for label in labels:
        check_known("computation", label, settings.computations)
        if label in within:
            raise InputError(f"{label} would fly itself.")
        entry = settings.computations[label]
        heated |= _check_members(settings, entry.members, [*within, label]) or {bool(entry.temperature)}
    if len(heated) > 1:
        raise InputError(f"of {listed(labels)}, some have a temperature and some have none: give each one.")
    return heated


def _as_list(value: str | list[str]) -> list[str]:
    return [value] if isinstance(value, str) else value
