"""`bladerom check`: validates a study and prints what it understood."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bladerom.cli.inspect import mesh_lines
from bladerom.fem.computation import BodyForce, Rotation
from bladerom.fem.messages import spelt_point
from bladerom.io.fields.graph import is_on_faces

if TYPE_CHECKING:
    from bladerom.io.study.study import Study


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser("check", help="validate a study and print what it understood")
    parser.add_argument("study", metavar="STUDY", type=Path)
    parser.set_defaults(func=check)


def check(args: argparse.Namespace) -> int:
    from bladerom.io.study.study import load_study

    study = load_study(args.study)
    notes = study.check()
    data = study.spec.data
    _section(f"mesh {data['mesh']['file']}", list(mesh_lines(study.mesh)))
    _section("materials", list(_material_lines(study)))
    _section("fixed", list(_support_lines(study)))
    _section("fields", list(_field_lines(study)))
    _section(
        "computations", [line for label in data["computations"] for line in _computation_lines(study, label)]
    )
    keys = [
        key for key in data if key not in ("mesh", "regions", "materials", "fixed", "fields", "computations")
    ]
    _section("settings", [f"{key}: {_spelt(data[key])}" for key in keys if data[key] not in (None, [])])
    for note in notes:
        print(f"note: {note}")
    print("The study is valid.")
    return 0


def _section(title: str, lines: list[str]) -> None:
    if lines:
        print(f"{title}:", *lines, sep="\n  ")


def _span(values: np.ndarray) -> str:
    low, high = values.min(), values.max()
    return f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"


def _spelt(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{key}: {_spelt(item)}" for key, item in value.items() if item is not None) + "}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_spelt, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _material_lines(study: "Study") -> Iterator[str]:
    counts = np.bincount(study.problem.element_materials)
    for material, count in zip(study.problem.materials, counts, strict=True):
        yield (
            f"{material.name}: {material.law} on {count} elements, density {material.density:g}, "
            f"reference temperature {material.reference_temperature:g}"
        )
        table = {"temperature": material.temperatures} if len(material.temperatures) > 1 else {}
        for name, values in {**table, **material.coefficients}.items():
            yield f"  {name}: {' '.join(f'{value:.6g}' for value in values)}"
        if material.orientation is not None:
            yield f"  crystal axes: {', '.join(map(spelt_point, material.orientation.round(12)))}"


def _support_lines(study: "Study") -> Iterator[str]:
    for entry in study.spec.data["fixed"]:
        count = len(study.regions.nodes(entry["region"]))
        yield f"{entry['region']}: {' '.join(entry['components'])} on {count} nodes"


def _field_lines(study: "Study") -> Iterator[str]:
    used = study.mesh.nodes_of(slice(None))
    for name, definition in study.spec.data["fields"].items():
        values = study.field(name)
        yield f"{name}: {_span(values if is_on_faces(definition) else values[used])}"


def _computation_lines(study: "Study", label: str) -> Iterator[str]:
    computation, entry = study.computation(label), study.spec.computation(label)
    cycles = f", {computation.cycles} cycles" if computation.cycles > 1 else ""
    source = f", imported from {entry['import']}" if "import" in entry else ""
    yield f"{label}: {len(computation.times)} steps to time {computation.times[-1]:g}{cycles}{source}"
    if computation.temperature is not None:
        names = ", ".join(dict.fromkeys(entry["temperature"]["fields"]))
        yield f"  temperature: {names}, over times {_span(computation.temperature.times)}"
    pressures = iter(entry["pressure"])
    for force in computation.forces:
        if isinstance(force, Rotation):
            load = f"rotation about {spelt_point(force.axis)} through {spelt_point(force.point)}"
            history = f"speed {_span(force.speed)}"
        elif isinstance(force, BodyForce):
            load, history = f"body force {spelt_point(force.acceleration)}", f"factor {_span(force.factor)}"
        else:
            load = "pressure {field} on {count} faces of {region}".format(
                count=len(force.faces), **next(pressures)
            )
            history = f"factor {_span(force.factor)}"
        yield f"  {load}: {history}, over times {_span(force.times)}"
