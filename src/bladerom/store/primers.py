"""The two models that a campaign's pilot leaves. Campaigns run on one rank, so these are not split."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bladerom.fem.body import Body
from bladerom.reduction.cubature import NO_RULE
from bladerom.risk.cheap import CheapModel
from bladerom.rom.model import CyclicModel, Primer
from bladerom.store import hdf5

PRIMER, _CHEAP = "primer", "cheap model"


def save_primer(path: Path, primer: Primer, shared: Mapping[str, Any]) -> None:
    model = primer.model
    tree = {name: getattr(model, name) for name in ("displacements", "strains", "stresses")}
    rule = {"points": model.rule.points, "weights": model.rule.weights}
    with hdf5.create(path, PRIMER) as file:
        hdf5.write_tree(file, {"primer": vars(primer) | {"model": tree}, "rule": rule, "shared": shared})


def load_primer(path: Path, body: Body) -> tuple[Primer, dict[str, Any]]:
    """With what was `shared`."""
    with hdf5.read(path, PRIMER) as file:
        tree = hdf5.read_tree(file)
    model = CyclicModel(body, **tree["primer"].pop("model"), rule=replace(NO_RULE, **tree["rule"]))
    return Primer(model, **tree["primer"]), tree["shared"]


def save_cheap_model(path: Path, model: CheapModel) -> None:
    with hdf5.create(path, _CHEAP) as file:
        hdf5.write_tree(file, {"model": vars(model)})


def load_cheap_model(path: Path) -> CheapModel:
    with hdf5.read(path, _CHEAP) as file:
        return CheapModel(**hdf5.read_tree(file["model"]))
