"""Reading one scalar field from a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.elements import KIND_BY_NAME
from bladerom.fem.mesh import Mesh
from bladerom.fem.messages import listed, unknown
from bladerom.io.companions import DECK_FORMATS
from bladerom.io.fields.source import Source
from bladerom.io.fields.temperatures import deck_temperatures
from bladerom.io.meshes import READERS, read_listing
from bladerom.io.meshes.building import build_mesh
from bladerom.io.tables.reader import read_table
from bladerom.io.text import format_of, read_bytes, whole

_TABLE_FORMATS = (".csv", ".tsv", ".txt", ".dat")
_LABEL_COLUMNS = ("node", "label", "node label", "node id", "nodeid", "node number", "nid", "id")
# The second and third spellings are those of Ansys and ParaView.
_COORDINATE_COLUMNS = [(axis, f"{axis} location", f"points:{rank}") for rank, axis in enumerate("xyz")]


def read_source(path: Path, mesh: Mesh, array: str | None, step: int | None) -> Source:
    """`mesh` is the study's, whose node sets a list of temperatures may name. `step` counts from 1."""
    kind = format_of(path)
    if kind in DECK_FORMATS:
        arrays, own_mesh = deck_temperatures(path, mesh)
        return Source(
            _chosen(arrays, array or next(iter(arrays), None), step), None, own_mesh.nodes, own_mesh
        )
    if kind in READERS and kind not in (".geo", ".geof"):
        listing = read_listing(path)
        has_solids = any(block.shape in KIND_BY_NAME for block in listing.blocks)
        values = _chosen(listing.arrays, array, step)
        return Source(values, None, listing.nodes.astype(float), build_mesh(listing) if has_solids else None)
    if kind not in (".npy", ".node", *_TABLE_FORMATS):
        raise InputError(
            f"a field is read from a mesh file, or from .npy, .node, {', '.join(_TABLE_FORMATS)}."
        )
    if step is not None or (array is not None and kind not in _TABLE_FORMATS):
        raise InputError(f"the file holds one {'step' if step else 'array'}, so leave that key out.")
    if kind == ".node":
        return Source(np.frombuffer(read_bytes(path), ">f4").astype(float))
    return _from_npy(path) if kind == ".npy" else _from_table(path, array)


def _chosen(arrays: Mapping[str, Sequence[Floats]], name: str | None, step: int | None) -> Floats:
    if not arrays:
        raise InputError("the file holds no values at nodes.")
    if name is None and len(arrays) > 1:
        raise InputError(f"choose one of {listed(arrays)} with the key `array`.")
    name = next(iter(arrays)) if name is None else name
    if name not in arrays:
        raise unknown("array at nodes", name, arrays)
    steps = arrays[name]
    if (step is None and len(steps) > 1) or (step or 1) > len(steps):
        raise InputError(f"{name!r} has {len(steps)} step(s); choose one, from 1, with the key `step`.")
    values = steps[(step or 1) - 1]
    if values.size != len(values):
        raise InputError(f"{name!r} has {values.size // len(values)} components, but a field has one.")
    return values.ravel().astype(float)


def _from_npy(path: Path) -> Source:
    with path.open("rb") as file:
        values = np.lib.format.read_array(file, allow_pickle=False)
    if values.dtype.kind not in "iuf":
        raise InputError(f"the array holds {values.dtype}, where real numbers are expected.")
    values = values.astype(float)
    if values.ndim == 2 and values.shape[1] == 4 and len(values) > 1:
        return Source(values[:, 3].copy(), points=values[:, :3])
    if values.size not in values.shape:
        raise InputError(
            f"the array has the shape {values.shape}; give a list of values, or rows of x, y, z, value."
        )
    return Source(values.ravel())


def _from_table(path: Path, name: str | None) -> Source:
    table = read_table(path, [name or "", *_LABEL_COLUMNS, *"xyz"])
    columns = table.number_columns()
    if table.header or name is not None:
        label = table.find(*_LABEL_COLUMNS)
        axes = [axis for names in _COORDINATE_COLUMNS if (axis := table.find(*names)) is not None]
    else:
        # Without a header: [label,] [x, y, z,] value.
        label, axes = (
            columns[0] if len(columns) in (2, 5) else None,
            columns[-4:-1] if len(columns) > 3 else [],
        )
    others = [column for column in columns if column != label and column not in axes]
    if name is None and len(others) != 1:
        choices = listed(table.header[column] if table.header else column + 1 for column in others)
        raise InputError(
            f"one column must hold the values, not {len(others)} ({choices}); name it with the key "
            "`array`, and name the column of labels `node`."
        )
    value = others[0] if name is None else table.column(name)
    if label is None and len(axes) < 3 and columns[0] != value:
        first = table.numbers(columns[0])
        # It would be wrong to take rows that have labels for rows in the mesh's order.
        if table.header[columns[0]] and (first == first.round()).all() and len(set(first)) == len(first):
            raise InputError(f"if the column {table.header[columns[0]]!r} holds node labels, name it `node`.")
    return Source(
        table.numbers(value),
        None if label is None else whole(table.numbers(label)),
        np.column_stack([table.numbers(axis) for axis in axes]) if len(axes) == 3 else None,
    )
