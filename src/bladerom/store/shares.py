"""Each subdomain's share of the mesh, its constraints and a computation's fields. A rank reads its own."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bladerom.core.communicator import Communicator
from bladerom.core.errors import StorageError
from bladerom.fem import computation
from bladerom.mesh.axis import Axis
from bladerom.store import hdf5

SHARES = "set of shares"
_CLASSES = {
    each.__name__: each
    for each in (
        *(computation.Computation, computation.Temperature, computation.Rotation, computation.BodyForce),
        *(computation.Pressure, computation.Traction, computation.NodalForce, computation.Displacement, Axis),
    )
}

Tree = dict[str, Any]


class Stored(NamedTuple):
    """What all subdomains have in common, and one piece of each of a rank's, by its number."""

    shared: Tree
    pieces: dict[int, Tree]


def write_shares(path: Path, made_from: str, shared: Tree, subdomains: Iterable[Tree]) -> None:
    """Each of the `subdomains` has its pieces by name, and is written as it comes."""
    with hdf5.create(path, SHARES) as file:
        hdf5.write_tree(file, {"made_from": made_from, "shared": shared})
        for number, pieces in enumerate(subdomains):
            hdf5.write_tree(file.create_group(f"subdomains/{number}"), pieces)


def read_shares(path: Path, made_from: str, comm: Communicator, piece: str | None) -> Stored | None:
    """None, on every rank, unless the file was made from those inputs and has that `piece`, if any."""
    found = None
    with suppress(StorageError), hdf5.read(path, SHARES) as file:
        shared = hdf5.read_tree(file["shared"])
        own = comm.share(shared["counts"]["subdomains"]) if piece else ()
        names = {number: f"subdomains/{number}/{piece}" for number in own}
        if file.attrs["made_from"] == made_from and all(name in file for name in names.values()):
            found = Stored(shared, {number: hdf5.read_tree(file[name]) for number, name in names.items()})
    return None if comm.sum(int(found is None)) else found


def computation_tree(value: Any) -> Any:
    """Of a computation, or of any part of one."""
    if isinstance(value, tuple) and not hasattr(value, "_fields"):
        return {str(number): computation_tree(each) for number, each in enumerate(value)}
    if is_dataclass(value) or isinstance(value, tuple):
        parts = vars(value) if is_dataclass(value) else value._asdict()  # type: ignore[attr-defined]
        return {"class": type(value).__name__} | {
            name: computation_tree(each) for name, each in parts.items()
        }
    return value


def computation_from(tree: Any) -> Any:
    if not isinstance(tree, dict):
        return tree
    parts = {name: computation_from(each) for name, each in tree.items() if name != "class"}
    if "class" in tree:
        return _CLASSES[tree["class"]](**parts)
    return tuple(parts[str(number)] for number in range(len(parts)))
