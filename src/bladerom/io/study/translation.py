"""From the study's plain data to the library's objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.computation import BodyForce, Computation, Force, Pressure, Rotation, Temperature
from bladerom.fem.messages import located
from bladerom.fem.problem import Problem
from bladerom.fem.regions import Box, Plane, Regions
from bladerom.io.fields.graph import Definitions, is_on_faces
from bladerom.io.study.spec import step_times
from bladerom.materials.material import ELASTIC_COEFFICIENTS, VISCOPLASTIC_COEFFICIENTS, Material

Entry = dict[str, Any]


def _floats(values: Any) -> Floats:
    return np.array(values, float)


def _unit(vector: Any) -> Floats:
    scaled = _floats(vector) / np.abs(_floats(vector)).max()
    return scaled / np.linalg.norm(scaled)


def shape_of(region: Entry) -> Box | Plane:
    if "box" in region:
        return Box(_floats(region["box"]), region.get("tolerance"))
    return Plane(_floats(region["plane"]["point"]), _unit(region["plane"]["normal"]), region.get("tolerance"))


def material_of(entry: Entry) -> Material:
    temperatures = _floats(entry.get("temperature", [entry["reference_temperature"]]))
    names = ("young", "poisson", *ELASTIC_COEFFICIENTS, *VISCOPLASTIC_COEFFICIENTS)
    orientation = None
    if "orientation" in entry:
        first = _unit(entry["orientation"]["x"])
        third = _unit(np.cross(first, _unit(entry["orientation"]["y"])))
        orientation = np.array([first, np.cross(third, first), third])
    return Material(
        name=entry.get("region", "all"),
        law=entry["law"],
        density=float(entry["density"]),
        reference_temperature=float(entry["reference_temperature"]),
        temperatures=temperatures,
        coefficients={
            name: _floats(entry[name]) * np.ones_like(temperatures) for name in names if name in entry
        },
        orientation=orientation,
    )


def problem_of(data: Entry, regions: Regions) -> Problem:
    names = [entry.get("region") for entry in data["materials"]]
    for index, name in enumerate(names):
        if name is not None:
            with located(f"materials[{index}].region"):
                regions.elements(name)
    with located("materials"):
        owners = regions.owners(names, "material")
    fixed = np.zeros(regions.mesh.nodes.shape, bool)
    for index, entry in enumerate(data["fixed"]):
        with located(f"fixed[{index}].region"):
            nodes = regions.nodes(entry["region"])
        fixed[nodes[:, None], ["xyz".index(axis) for axis in entry["components"]]] = True
    return Problem(regions.mesh, tuple(map(material_of, data["materials"])), owners, fixed)


def computation_of(
    entry: Entry, key: str, values: Mapping[str, Floats], definitions: Definitions, regions: Regions
) -> Computation:
    """`values` holds the fields that the computation names, and `key` is its place in the study."""
    temperature = None
    if history := entry.get("temperature"):
        ranks = {name: rank for rank, name in enumerate(dict.fromkeys(history["fields"]))}
        order = np.array([ranks[name] for name in history["fields"]])
        temperature = Temperature(
            _floats(history["times"]), order, np.array([values[name] for name in ranks])
        )
    forces: list[Force] = []
    if load := entry.get("rotation"):
        forces.append(
            Rotation(
                _floats(load["times"]), _floats(load["speed"]), _floats(load["point"]), _unit(load["axis"])
            )
        )
    if load := entry.get("body_force"):
        forces.append(
            BodyForce(_floats(load["times"]), _floats(load["factor"]), _floats(load["acceleration"]))
        )
    for index, load in enumerate(entry["pressure"]):
        with located(f"{key}.pressure[{index}]"):
            forces.append(
                _pressure(load, values[load["field"]], is_on_faces(definitions[load["field"]]), regions)
            )
    return Computation(step_times(entry), temperature, tuple(forces), entry["cycles"])


def _pressure(load: Entry, values: Floats, per_face: bool, regions: Regions) -> Pressure:
    faces = regions.faces(load["region"])
    if per_face and len(values) != len(faces):
        raise InputError(
            f"the field {load['field']!r} has {len(values)} values, but the region {load['region']!r} has "
            f"{len(faces)} faces."
        )
    return Pressure(_floats(load["times"]), _floats(load["factor"]), faces, values, per_face)
