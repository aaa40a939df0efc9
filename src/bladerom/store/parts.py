"""HDF5 files with one group per subdomain. A rank reads only its own groups, and ranks write in turn."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bladerom.core.communicator import Communicator
from bladerom.core.errors import StorageError
from bladerom.core.packed import Packed
from bladerom.fem.body import Body
from bladerom.store import hdf5
from bladerom.store.files import explained_write_errors, temporary_name

Tree = dict[str, Any]
_OF_RANK = "of_rank"


def write_parts(
    path: Path, kind: str, body: Body, parts: Iterable[Tree], shared: Mapping[str, Any] | None = None
) -> None:
    """`parts` follow the body's subdomains, and are written as they come. All ranks agree on `shared`."""
    groups = ({"subdomains": {str(k): part}} for k, part in zip(body.subdomains, parts, strict=True))
    _write_in_turn(path, kind, body.comm, groups, -(-body.subdomain_count // body.comm.size), shared)


def write_by_rank(path: Path, kind: str, comm: Communicator, own: Tree, shared: Tree) -> None:
    """For what only a job on as many ranks can take back."""
    _write_in_turn(path, kind, comm, iter([{"ranks": {str(comm.rank): own}}]), 1, shared)


def read_own(file: h5py.File, comm: Communicator) -> Tree | None:
    """The inverse. None if other ranks wrote it."""
    return hdf5.read_tree(file[f"ranks/{comm.rank}"]) if len(file["ranks"]) == comm.size else None


def _write_in_turn(
    path: Path,
    kind: str,
    comm: Communicator,
    trees: Iterator[Tree],
    rounds: int,
    shared: Mapping[str, Any] | None,
) -> None:
    """In a round, all the ranks first make a tree, at the same time."""
    header = {"format_version": hdf5.FORMAT_VERSION, "kind": kind, "shared": shared or {}}
    with explained_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        for number in range(rounds):
            tree, is_first = next(trees, {}), comm.is_root and not number
            for rank in range(comm.size):
                if rank == comm.rank:
                    with hdf5.writable(temporary_name(path), "w" if is_first else "a") as file:
                        hdf5.write_tree(file, header | tree if is_first else tree)
                    if (rank, number) == (comm.size - 1, rounds - 1):
                        temporary_name(path).replace(path)
                comm.barrier()
            del tree


def each_part(path: Path, kind: str, body: Body, mapped: bool = False) -> Iterator[Tree]:
    """Of the body's subdomains, with one in memory at a time."""
    with hdf5.read(path, kind) as file:
        if len(file["subdomains"]) != body.subdomain_count:
            raise StorageError(
                f"{path} has {len(file['subdomains'])} subdomains, but the study has {body.subdomain_count}."
            )
        for subdomain in body.subdomains:
            yield hdf5.read_tree(file[f"subdomains/{subdomain}"], mapped)


def read_parts(path: Path, kind: str, body: Body, mapped: bool = False) -> list[Tree]:
    return list(each_part(path, kind, body, mapped))


def read_shared(path: Path, kind: str) -> Tree:
    with hdf5.read(path, kind) as file:
        return hdf5.read_tree(file["shared"])


def write_packed(path: Path, kind: str, body: Body, packed: Packed) -> None:
    parts: list[Tree] = [
        {name: array[nodes] for name, array in packed.nodal.items()}
        | {name: array[points] for name, array in packed.pointwise.items()}
        | {name: pieces[k] for name, pieces in packed.by_subdomain.items()}
        for k, (nodes, points) in enumerate(zip(body.node_slices, body.point_slices, strict=True))
    ]
    parts[0][_OF_RANK] = packed.of_rank or None
    write_parts(path, kind, body, parts, packed.shared)


def read_packed(path: Path, kind: str, body: Body) -> Tree:
    """As `Packed.by_name`."""
    parts = read_parts(path, kind, body)
    own = parts[0].pop(_OF_RANK, {})
    return read_shared(path, kind) | own | {name: joined(parts, name) for name in parts[0]}


def joined(parts: Sequence[Tree], name: str, axis: int = 0) -> Any:
    return parts[0][name] if len(parts) == 1 else np.concatenate([part[name] for part in parts], axis)
