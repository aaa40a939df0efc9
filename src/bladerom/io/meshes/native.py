"""A whole `Mesh` in our own HDF5 file, so that each job need not read or mesh the part again."""

import json
from pathlib import Path

import numpy as np

from bladerom.fem.mesh import Mesh
from bladerom.io import hdf5

_ARRAYS = ("nodes", "kinds", "cells", "node_labels", "element_labels")
_SETS = ("node_sets", "element_sets", "face_sets")


def save_mesh(path: Path, mesh: Mesh) -> None:
    # Sets go by number, with their names in a JSON text, as HDF5 names cannot hold every character.
    texts = {"notes": mesh.notes} | {kind: list(getattr(mesh, kind)) for kind in _SETS}
    tree = {name: getattr(mesh, name) for name in _ARRAYS}
    tree["texts"] = np.frombuffer(json.dumps(texts).encode(), np.uint8)
    for kind in _SETS:
        tree[kind] = {str(rank): members for rank, members in enumerate(getattr(mesh, kind).values())}
    with hdf5.create(path, "mesh") as file:
        hdf5.write_tree(file, tree)


def load_mesh(path: Path) -> Mesh:
    with hdf5.read(path, "mesh") as file:
        tree = hdf5.read_tree(file)
    texts = json.loads(tree["texts"].tobytes())
    members = {name: tree[name] for name in _ARRAYS if name in tree}
    for kind in _SETS:
        members[kind] = {name: tree[kind][str(rank)] for rank, name in enumerate(texts[kind])}
    return Mesh(**members, notes=tuple(texts["notes"]))
