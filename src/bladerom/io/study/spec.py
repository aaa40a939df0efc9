"""A validated study as plain data, and exactly what each result depends on. Light to import."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.messages import located, unknown
from bladerom.io.companions import content_hashes
from bladerom.io.fields.graph import evaluation_order, has_key
from bladerom.io.text import read_text, reading

MOST_BYTES = 2**20

Inputs = dict[str, Any]


@dataclass(frozen=True)
class StudySpec:
    """`path` is absolute. `data` can be written as JSON; it has every default, and the tables' values.

    The methods named `*_inputs` give one part of the study each, with files as content hashes.
    """

    path: Path
    data: dict[str, Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path))

    def file(self, name: str) -> Path:
        return self.path.parent / name

    def computation(self, label: str) -> dict[str, Any]:
        if label not in self.data["computations"]:
            with located(self.path):
                raise unknown("computation", label, self.data["computations"])
        return self.data["computations"][label]

    def mesh_inputs(self) -> Inputs:
        return self._hashed(self.data["mesh"], "file")

    def problem_inputs(self) -> Inputs:
        materials, fixed = self.data["materials"], self.data["fixed"]
        regions = self.region_inputs(entry.get("region") for entry in (*materials, *fixed))
        return {"materials": materials, "fixed": fixed, "regions": regions}

    def computation_inputs(self, label: str) -> Inputs:
        computation, definitions = self.computation(label), self.data["fields"]
        names = evaluation_order(definitions, temperature_fields(computation) + pressure_fields(computation))
        return {
            "computation": self._hashed(computation, "import"),
            "fields": {name: self._hashed(definitions[name], "file") for name in sorted(names)},
            "regions": self.region_inputs(load["region"] for load in computation["pressure"]),
        }

    def uncertainty_inputs(self) -> Inputs:
        """The section and its computation; empty without one."""
        section = self.data["uncertainty"]
        return {"uncertainty": section, **self.computation_inputs(section["computation"])} if section else {}

    def region_inputs(self, names: Iterable[Any]) -> Inputs:
        """The boxes and planes among these names, such as those of `subdomains` or of `control.monitor`."""
        wanted = {name.casefold() for name in names if isinstance(name, str)}
        return {
            name: shape for name, shape in sorted(self.data["regions"].items()) if name.casefold() in wanted
        }

    def _hashed(self, entry: Any, key: str) -> Any:
        return {**entry, key: content_hashes(self.file(entry[key]))} if has_key(entry, key) else entry


def temperature_fields(computation: dict[str, Any]) -> list[str]:
    return computation["temperature"]["fields"] if "temperature" in computation else []


def pressure_fields(computation: dict[str, Any]) -> list[str]:
    return [load["field"] for load in computation["pressure"]]


def step_times(computation: dict[str, Any]) -> Floats:
    """(steps of one cycle,) the end of each step."""
    times = computation["times"]
    if isinstance(times, dict):
        return np.linspace(0, times["end"], times["steps"] + 1)[1:]
    return np.array(times, float)


def check_subdomain_count(data: dict[str, Any], count: int) -> None:
    """Checks the keys that depend on the number of subdomains, which may be known only with the mesh."""
    if data["ranks"] > count:
        raise InputError(f"ranks: {data['ranks']} processes need as many subdomains, but there are {count}.")
    for entry in data["control"]["monitor"] or ():
        if isinstance(entry, int) and entry >= count:
            raise InputError(
                f"control.monitor: there is no subdomain {entry}; they run from 0 to {count - 1}."
            )


def read_spec(path: Path | str) -> StudySpec:
    """Reads a study file and makes every check that needs no mesh."""
    from bladerom.io.study.document import parse_document
    from bladerom.io.study.rules import settle
    from bladerom.io.study.schema import fill_defaults, study_schema, validate

    path = Path(path).absolute()
    with reading(path):
        data = parse_document(read_text(path, MOST_BYTES))
    with located(path):
        validate(data)
        fill_defaults(data, study_schema())
        settle(data, path)
    return StudySpec(path, data)
