"""The key `uncertainty`."""

import glob
from pathlib import Path
from typing import Any

import numpy as np

from bladerom.core.errors import InputError
from bladerom.core.messages import check_known, located
from bladerom.study.fields.graph import evaluation_order
from bladerom.study.rules.common import settle_file
from bladerom.study.settings import (
    ComputationEntry,
    Distribution,
    ExpressionField,
    FileField,
    MaterialEntry,
    Misorientation,
    Settings,
    TemperatureFile,
    Uncertainty,
)

# A factor whose middle is farther from 1 was meant as the value itself. Lives scatter more.
_FARTHEST_FACTOR, _FARTHEST_OF_LIFE = 2, 100
_ENDURANCES = ("rupture", "ductility", "fatigue")


def settle_ensemble(data: dict[str, Any], study: Path) -> None:
    """A pattern becomes the list of its files."""
    if not (ensemble := (data["uncertainty"] or {}).get("ensemble")):
        return
    with located("uncertainty.ensemble.files"):
        if isinstance(pattern := ensemble["files"], str):
            ensemble["files"] = sorted(glob.glob(pattern.replace("\\", "/"), root_dir=study.parent))  # noqa: PTH207
            if len(ensemble["files"]) < 2:
                raise InputError(f"an ensemble needs two files or more, and {pattern!r} matches fewer.")
        entries = [{"file": name} for name in ensemble["files"]]
        for entry in entries:
            settle_file(entry, "file", study)
        ensemble["files"] = [entry["file"] for entry in entries]


def settle_scatter(data: dict[str, Any], _study: Path) -> None:
    """A material's `scatter: true` becomes the distributions that its card gives."""
    materials = {entry.get("region", "all"): entry for entry in data["materials"]}
    for name, drawn in (data["uncertainty"] or {}).get("materials", {}).items():
        with located("uncertainty.materials"):
            check_known("material", name, materials)
        if not drawn.pop("scatter", False):
            continue
        material = materials[name]
        scatter = {key: law for key, law in material.get("scatter", {}).items() if key in material}
        with located(f"uncertainty.materials.{name}.scatter"):
            if not scatter:
                raise InputError("the material has none: `bladerom fit` writes it into a card.")
            if material.get("curves") == "minimum":
                raise InputError("it lies about the mean curves, so leave out `curves: minimum`.")
        drawn |= scatter | drawn


def check_uncertainty(settings: Settings) -> None:
    if not (section := settings.uncertainty):
        return
    with located("uncertainty.computation"):
        check_known("computation", section.computation, settings.computations)
    with located("uncertainty"):
        if not settings.offline:
            raise InputError("the draws need computations to learn from; list them under offline.")
        inputs = section.perturbation, section.parameters, section.ensemble, section.loads, section.materials
        if not (any(inputs) or section.order or section.shares):
            raise InputError("give a perturbation, parameters, or both; or an ensemble, loads or materials.")
        if section.verify > section.draws:
            raise InputError(f"verify is {section.verify}, but there are only {section.draws} draws.")
    if section.flights and not settings.has_life:
        raise InputError("uncertainty.flights: no material has life data: give rupture or fatigue.")
    _check_temperature(settings, section)
    _check_flights(settings.computations[section.computation], section)
    keys = settings.computations[section.computation].load_keys
    if settings.computations[section.computation].of_flights:
        # Its flights may list their loads in different orders, so only kinds are drawn.
        keys = [
            key.partition("[")[0] for each in settings.flown_in(section.computation) for key in each.load_keys
        ]
    for name, distribution in section.loads.items():
        with located(f"uncertainty.loads.{name}"):
            check_known("load", name, dict.fromkeys([*(key.partition("[")[0] for key in keys), *keys]))
            _check_factor(distribution, _FARTHEST_FACTOR)
    materials = {entry.name: entry for entry in settings.materials}
    for name, drawn in section.materials.items():
        for key, entry in drawn.items():
            with located(f"uncertainty.materials.{name}.{key}"):
                _check_material(materials[name], key, entry)


def _check_flights(computation: ComputationEntry, section: Uncertainty) -> None:
    if section.order and not computation.of_flights:
        raise InputError(f"uncertainty.order: {section.computation} has no `records`, `sequence` or `mix`.")
    for label, law in section.shares.items():
        with located(f"uncertainty.shares.{label}"):
            check_known("label in the mix", label, computation.mix)
            _check_distribution(law)
            typical = law.uniform or (law.normal or law.lognormal or [])[:1]
            if not all(0 <= share <= 1 for share in typical):
                raise InputError("a share lies between 0 and 1.")


def _check_temperature(settings: Settings, section: Uncertainty) -> None:
    entry_of_label = settings.computations[section.computation]
    history = None if entry_of_label.members else entry_of_label.temperature
    for key, entry in (("perturbation", section.perturbation), ("ensemble", section.ensemble)):
        with located(f"uncertainty.{key}.field"):
            if entry and entry.field:
                _check_reach(settings, entry.field)
                if entry.field in section.parameters:
                    raise InputError("a field cannot be both perturbed and a parameter.")
            elif entry and not (history or entry_of_label.members):
                raise InputError(f"{section.computation!r} has no temperature.")
            elif entry and not isinstance(history, TemperatureFile):
                raise InputError("the key is missing. Only a transient result can do without it.")
    for name, distribution in section.parameters.items():
        with located(f"uncertainty.parameters.{name}"):
            _check_reach(settings, name)
            if isinstance(settings.fields[name], ExpressionField | FileField):
                raise InputError("a parameter must be a field that is a plain number.")
            _check_distribution(distribution)


def _check_material(material: MaterialEntry, key: str, entry: Distribution | Misorientation) -> None:
    if isinstance(entry, Misorientation):
        if "young" in material.coefficients and material.law != "crystal":
            raise InputError("the material is isotropic, so its orientation changes nothing.")
        if not (angles := list(filter(None, (entry.tilt, entry.twist)))):
            raise InputError("give tilt, twist, or both.")
        for angle in angles:
            _check_distribution(angle)
        return
    endurances = [name for name in _ENDURANCES if getattr(material, name)]
    own = dict.fromkeys(
        "hardening" if name.startswith("hardening") else name for name in material.coefficients
    )
    check_known("coefficient", key, [*own, *endurances, "orientation"])
    if key in material.coefficients and not np.any(material.coefficients[key]):
        raise InputError("the coefficient is zero, so a factor changes nothing.")
    _check_factor(entry, _FARTHEST_OF_LIFE if key in endurances else _FARTHEST_FACTOR)


def _check_distribution(law: Distribution) -> None:
    if (pair := law.normal or law.lognormal) and pair[1] < 0:
        raise InputError("the standard deviation must not be negative.")
    if law.lognormal and law.lognormal[0] <= 0:
        raise InputError("the median must be positive.")
    if law.uniform and law.uniform[0] > law.uniform[1]:
        raise InputError("the low end must come before the high end.")


def _check_factor(law: Distribution, farthest: float) -> None:
    _check_distribution(law)
    middle = np.mean(law.uniform) if law.uniform else (law.normal or law.lognormal or [1])[0]
    if not 1 / farthest <= middle <= farthest:
        raise InputError(
            f"this is a factor on the study's value, so it should lie about 1, and not about {middle:g}."
        )


def _check_reach(settings: Settings, name: str) -> None:
    fields, label = settings.fields, settings.campaign.computation
    flown = settings.flown_in(label)
    check_known("field", name, fields)
    advice = "Other loads vary by factors, under uncertainty.loads."
    if name not in evaluation_order(fields, [each for entry in flown for each in entry.temperature_fields]):
        raise InputError(f"the temperature of {label!r} does not depend on the field {name!r}. {advice}")
    if name in evaluation_order(fields, settings.initial_fields):
        raise InputError(f"initial_temperature depends on the field {name!r}, so it cannot vary.")
    for kind, names in (each for entry in flown for each in entry.load_fields.items()):
        if name in evaluation_order(fields, names):
            raise InputError(
                f"a {kind} of {label!r} depends on the field {name!r}, but only temperature may vary so. "
                f"{advice}"
            )
