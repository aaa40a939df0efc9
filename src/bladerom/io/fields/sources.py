"""Fields in files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.mesh import Mesh
from bladerom.io.text import format_of, read_bytes


@dataclass(frozen=True, eq=False)
class Source:
    values: Floats

    def finite_values(self) -> Floats:
        return self.values

    def at_nodes(self, mesh: Mesh) -> Floats:
        return self.values


def read_source(path: Path, array: str | None, step: int | None) -> Source:
    if format_of(path) != ".node":
        raise InputError("the name of a field file must end in .node.")
    return Source(np.frombuffer(read_bytes(path), ">f4").astype(float))
