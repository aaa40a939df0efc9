"""Life files: the damage and the life of every point, in the order of the mesh file."""

from pathlib import Path
from typing import Any

import numpy as np

from bladerom.mesh.mesh import Mesh
from bladerom.store import hdf5
from bladerom.store.documents import json_content, json_text
from bladerom.store.views import Views

LIFE = "life"
FIELDS = ("life", "damage", "creep_damage", "fatigue_damage")
# ParaView's colour scales fail on infinity.
_LONGEST_SHOWN = 1e30


def life_tree(life: Any) -> dict[str, Any]:
    """Of a `Life` whose fields are the whole mesh's."""
    arrays = {
        "by_cycle": life.rows,
        "loops": life.loops,
        "loops_at": life.loops_at,
        "by_flight": life.by_flight,
    }
    groups = {"surface": life.surface, "advice": life.advice._asdict()}
    return {"figures": json_text(life.figures), **life.fields, **arrays, **groups}


def write_life(path: Path, mesh: Mesh, tree: dict[str, Any], provenance: str) -> None:
    """Also the XDMF file beside it, in which an element has the values of its worst point."""
    weights, starts = mesh.weights(), mesh.point_starts()[:-1]
    with hdf5.create(path, LIFE) as file:
        places = {"nodes": mesh.nodes, "points": mesh.at_points(mesh.nodes), "weights": weights}
        hdf5.write_tree(file, tree | places | {"provenance": provenance, "advice": None})
        life = np.minimum.reduceat(tree["life"], starts).clip(max=_LONGEST_SHOWN)
        worst = {
            name: np.maximum.reduceat(tree[name], starts).clip(max=_LONGEST_SHOWN) for name in FIELDS[1:]
        }
        views = Views(file, mesh, weights)
        views.add_frame(
            0.0, {"life": life, "log10_life": np.log10(life.clip(min=1 / _LONGEST_SHOWN)), **worst}
        )
    views.write_xdmf(path)


def read_life(path: Path) -> dict[str, Any]:
    with hdf5.read(path, LIFE) as file:
        names = *FIELDS, "by_cycle", "loops", "loops_at", "by_flight"
        return {name: file[name][()] for name in names if name in file}


def life_figures(path: Path) -> dict[str, Any]:
    with hdf5.read(path, LIFE) as file:
        return json_content(file.attrs["figures"])


def refinement_seconds(path: Path) -> float | None:
    with hdf5.read(path, LIFE) as file:
        return file.attrs.get("refinement_seconds")
