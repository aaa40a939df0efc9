"""A material's keys `rupture`, `ductility`, `fatigue` and `interaction`, and those that ask for a life.

Curves are sorted, and `fatigue` becomes a list.
"""

from pathlib import Path
from typing import Any

import numpy as np

from bladerom.core.errors import InputError
from bladerom.core.messages import located
from bladerom.damage.table import MEAN_STRESS_CORRECTIONS, life_keys
from bladerom.materials.laws.table import LAWS
from bladerom.study.rules.common import check_increasing
from bladerom.study.rules.curves import by_temperature, check_lengths, located_at, place_curves
from bladerom.study.rules.tables import take_from_table
from bladerom.study.settings import FatigueEntry, Settings

_FATIGUE_COLUMNS = {"strain_range": "number", "cycles": "number", "temperature": "temperature"}
# Given for one of a material's fatigue curves, these hold for all. So do the others, unless a curve has its
# own.
_OF_ALL_CURVES, _SENSITIVITIES = ("mean_stress", "between"), ("exponent", "strength")
# A true strain of 2 is a reduction of area of 86%.
_LARGEST_DUCTILITY = 2


def settle_life(data: dict[str, Any], study: Path) -> None:
    for index, material in enumerate(data["materials"]):
        place = f"materials[{index}]"
        if not (given := [key for key in life_keys() if key in material]):
            continue
        with located(f"{place}.{given[0]}"):
            if given == ["interaction"]:
                raise InputError("it needs rupture or fatigue.")
            needed = ("time", "temperature") if "rupture" in material else ()
            if not data["units"] or not data["units"].keys() >= set(needed):
                raise InputError("life data need the key `units`, with time and temperature for a rupture.")
        if "ductility" in material:
            with located(f"{place}.ductility"):
                _settle_ductility(material)
            if material.pop("rupture", None):
                data["notes"].append(f"{place}: ductility gives its creep damage, so rupture is not used.")
        if "rupture" in material:
            with located(f"{place}.rupture"):
                _settle_rupture(data, study, f"{place}.rupture", material["rupture"])
        if "fatigue" in material:
            material["fatigue"] = _fatigue_curves(data, study, f"{place}.fatigue", material)


def check_life_keys(settings: Settings) -> None:
    ending = {label: entry for label, entry in settings.computations.items() if entry.until}
    asked = {"life.zones": settings.life.zones, "life.exclude": settings.life.exclude}
    keys = [key for key, given in (asked | {"accuracy.life": settings.accuracy.life}).items() if given]
    keys += [f"computations.{label}.until" for label in ending]
    if keys and not settings.has_life:
        raise InputError(f"{keys[0]}: no material has life data: give rupture or fatigue.")
    drawn = settings.uncertainty and settings.uncertainty.computation
    for label, entry in ending.items():
        with located(f"computations.{label}.until"):
            if entry.imported or label in settings.offline:
                raise InputError("an import, and a computation to learn from, have all their cycles.")
            if not entry.jump:
                raise InputError("it needs cycle jumps: leave out `jump: false`.")
            if label == drawn and settings.p_limit:
                raise InputError("each draw would end at another cycle, so p_limit could not compare them.")
    if drawn and settings.accuracy.life and not settings.draws_twice:
        raise InputError(
            "accuracy.life: a campaign on a refined mesh needs control.mode audited, and a flight with its "
            "own `times`."
        )


def _settle_rupture(data: dict[str, Any], study: Path, place: str, curve: dict[str, Any]) -> None:
    in_kelvin = data | {"units": data["units"] | {"temperature": "K"}}
    measures = {"stress": "stress", "parameter": "temperature difference"}
    take_from_table(in_kelvin, study, place, curve, measures, list(measures))
    if "constant" not in curve:
        raise InputError("the key 'constant' is missing.")
    curve |= _sorted(curve, *measures)
    weights = curve.get("weights")
    if (curve.get("stress_measure") == "hayhurst") != bool(weights):
        raise InputError(
            "`stress_measure: hayhurst` and `weights` go together. The weights are those of the largest "
            "principal stress and of the trace, as in [0.3, 0.1]."
        )
    if weights and (min(weights) < 0 or sum(weights) > 1 + 1e-12):
        raise InputError("weights: neither may be negative, and their sum is at most 1.")


def _settle_ductility(material: dict[str, Any]) -> None:
    given = material["ductility"]
    entry = material["ductility"] = given if isinstance(given, dict) else {"strain": given}
    if isinstance(entry["strain"], list):
        entry.setdefault("temperature", material.get("temperature", []))
    else:
        entry.setdefault("temperature", [0])
        entry["strain"] = [entry["strain"]] * len(entry["temperature"])
    check_lengths(entry, "strain", "temperature")
    with located("temperature"):
        check_increasing(entry["temperature"])
    if not entry["strain"] or max(entry["strain"]) > _LARGEST_DUCTILITY:
        raise InputError(
            f"a strain to rupture is a fraction of at most {_LARGEST_DUCTILITY}, and no percentage."
        )
    is_plastic = (
        material["law"] == "chaboche" and "creep.K" not in material and not np.any(material.get("K", 0))
    )
    if is_plastic or not LAWS[material["law"]].flows:
        raise InputError("the law does not creep, so it would take no damage: give it the term creep.")


def _fatigue_curves(
    data: dict[str, Any], study: Path, place: str, material: dict[str, Any]
) -> list[dict[str, Any]]:
    given, curves = material["fatigue"], []
    entries = [(f"{place}[{k}]", each) for k, each in enumerate(given)] if isinstance(given, list) else []
    with located(place):
        shared = _shared_keys([entry for _, entry in entries] or [given])
    for key, entry in entries or [(place, given)]:
        with located(key):
            # Without a correction, a column of ratios changes nothing, and is not looked for.
            has_ratio = "ratio" in entry or shared.get("mean_stress", "none") != "none"
            columns = _FATIGUE_COLUMNS | ({"ratio": "number"} if has_ratio else {})
            take_from_table(data, study, key, entry, columns, ("strain_range", "cycles"))
            measure = entry.get("strain_measure", FatigueEntry.strain_measure)
            for curve in by_temperature(entry, "strain_range", "cycles", "ratio"):
                curve = shared | curve | {"strain_measure": measure}
                with located_at(curve, entry):
                    curves.append(curve | _sorted(curve, "strain_range", "cycles") | _mean_stress(curve))
    with located(place):
        if len({curve["strain_measure"] for curve in curves}) > 1:
            raise InputError(
                "its curves mix the strain measures axial (the default) and deviatoric: give each the same "
                "strain_measure."
            )
        return place_curves(curves, material.get("temperature", []))


def _shared_keys(entries: list[dict[str, Any]]) -> dict[str, Any]:
    shared = {}
    for key in (*_OF_ALL_CURVES, *_SENSITIVITIES):
        values = {entry[key] for entry in entries if key in entry}
        if len(values) == 1:
            shared[key] = values.pop()
        elif values and key in _OF_ALL_CURVES:
            raise InputError(f"its curves differ in {key}, which holds for all of them: give it once.")
    return shared


def _mean_stress(curve: dict[str, Any]) -> dict[str, Any]:
    """Checks its keys for that. A column of ratios becomes one."""
    name = curve.get("mean_stress", "none")
    needed = MEAN_STRESS_CORRECTIONS[name].key if name in MEAN_STRESS_CORRECTIONS else None
    for key in (key for key in _SENSITIVITIES if (key in curve) != (key == needed)):
        owner = next(other for other, entry in MEAN_STRESS_CORRECTIONS.items() if entry.key == key)
        if key == needed:
            raise InputError(f"the key {key!r} is missing, which `mean_stress: {name}` needs.")
        raise InputError(f"{key} belongs to `mean_stress: {owner}`, but mean_stress is {name}.")
    if "ratio" not in curve:
        return {}
    ratios = np.unique(curve["ratio"]).tolist()
    if len(ratios) > 1:
        raise InputError("a curve has one ratio. `bladerom fit` makes one curve of tests at several.")
    if ratios[0] >= 1:
        raise InputError(
            f"ratio is the least stress over the largest, and must be under 1, not {ratios[0]:g}."
        )
    return {"ratio": ratios[0]}


def _sorted(curve: dict[str, Any], load: str, endurance: str) -> dict[str, list[float]]:
    check_lengths(curve, load, endurance)
    loads, endurances = map(list, zip(*sorted(zip(curve[load], curve[endurance], strict=True)), strict=True))
    if len(loads) < 2:
        raise InputError("a curve needs two entries or more.")
    if min(*loads, *endurances) <= 0:
        raise InputError(f"{load} and {endurance} must be positive.")
    for k in np.flatnonzero((np.diff(loads) <= 0) | (np.diff(endurances) >= 0)):
        raise InputError(
            f"{endurance} must fall as {load} rises, but is {endurances[k]:g} at {loads[k]:g} and "
            f"{endurances[k + 1]:g} at {loads[k + 1]:g}. If these are tests, `bladerom fit` makes a curve of "
            "them."
        )
    return {load: loads, endurance: endurances}
