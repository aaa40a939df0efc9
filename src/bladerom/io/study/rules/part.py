"""The keys `mesh` and `regions`."""

from pathlib import Path
from typing import Any

from bladerom.core.errors import InputError
from bladerom.fem.messages import located
from bladerom.io.study.rules.common import check_direction, one_of, settle_file
from bladerom.io.text import format_of


def settle_mesh(data: dict[str, Any], study: Path) -> None:
    if isinstance(data["mesh"], str):
        data["mesh"] = {"file": data["mesh"]}
    with located("mesh"):
        path = settle_file(data["mesh"], "file", study)
        if len(data["mesh"]) > 1 and format_of(path) != ".geo":
            raise InputError("size and order apply only to a Gmsh script (.geo).")


def check_regions(data: dict[str, Any]) -> None:
    for name, region in data["regions"].items():
        with located(f"regions.{name}"):
            shape = one_of(region, "box", "plane")
        if shape == "plane":
            with located(f"regions.{name}.plane.normal"):
                check_direction(region["plane"]["normal"])
