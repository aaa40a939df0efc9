"""Solution files: the fields of a computation at some of its steps, in the order of the mesh file."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from bladerom.core.arrays import Floats
from bladerom.materials.notation import MANDEL_SCALE
from bladerom.mesh.elements import PLAIN_KINDS
from bladerom.mesh.mesh import Mesh
from bladerom.mesh.unknowns import Unknowns
from bladerom.store import hdf5
from bladerom.store.files import atomic_path, explained_write_errors
from bladerom.store.views import Views

if TYPE_CHECKING:
    from bladerom.fem.body import Body
    from bladerom.fem.full_model import Fields

SOLUTION = "solution"
# Datasets that only a mesh with reduced or locking-free elements has.
KINDS, ADDED = "element_kinds", "u_added"
# time, u (nodes of `Unknowns`, 3), stress (points, 6) as tensor components, p (points,)
Step = tuple[float, Floats, Floats, Floats]
# Each point's largest values in the whole history, whichever steps are stored.
PEAKS = ("max_p", "max_von_mises")


class SolutionWriter:
    """Fills a solution file of known `times`, and its views for ParaView, from the step `written` on.

    An empty file is first given room for all the steps.
    """

    def __init__(self, file: h5py.File, mesh: Mesh, times: Floats, written: int = 0) -> None:
        self.attributes, self._written, self._node_count = file.attrs, written, len(mesh.nodes)
        self._file, weights = file, mesh.weights()
        if "time" not in file:
            points = mesh.at_points(mesh.nodes)
            hdf5.write_tree(file, {"time": times, "nodes": mesh.nodes, "points": points, "weights": weights})
            shapes = {"u": mesh.nodes.shape, "stress": (len(weights), 6), "p": weights.shape}
            if added := len(Unknowns.of(mesh).parents) - len(mesh.nodes):
                shapes[ADDED] = added, 3
            for name, shape in shapes.items():
                hdf5.reserve(file, name, (len(times), *shape))
            for name in PEAKS:
                hdf5.reserve(file, name, weights.shape)
            if (PLAIN_KINDS[mesh.kinds] != mesh.kinds).any():
                file[KINDS] = mesh.kinds.astype(np.int8)
        self._datasets = {name: file[name] for name in ("u", "stress", "p", ADDED) if name in file}
        self.views = Views(file, mesh, weights)
        self.views.reserve_steps(times)

    def __call__(self, step: Step) -> None:
        (u, added), stress, p = np.split(step[1], [self._node_count]), *step[2:]
        for dataset, values in zip(self._datasets.values(), (u, stress, p, added), strict=False):
            dataset[self._written] = values
        self.views.fill_step(self._written, u, stress, p)
        self._written += 1

    def write_peaks(self, peaks: Floats) -> None:
        """(2, points) the `PEAKS`."""
        for name, values in zip(PEAKS, peaks, strict=True):
            self._file[name][:] = values

    def flush(self) -> None:
        self._file.flush()

    def check_complete(self) -> None:
        assert self._written == len(self._file["time"]), "a step that was never written would read as zeros"


@contextmanager
def solution_writer(path: Path, mesh: Mesh, times: Floats) -> Iterator[SolutionWriter]:
    """Writes `path` and the XDMF file beside it."""
    with hdf5.create(path, SOLUTION) as file:
        writer = SolutionWriter(file, mesh, times)
        yield writer
        writer.check_complete()
    writer.views.write_xdmf(path)


@contextmanager
def resumable_writer(
    path: Path, draft: Path, mesh: Mesh, times: Floats, written: int, attributes: Mapping[str, Any]
) -> Iterator[SolutionWriter]:
    """The same through a `draft`, which outlives a failure with the steps that were flushed.

    Its `attributes` may later be modified, but none added: nothing must change that a kill could leave half
    done.
    """
    if not written:
        with hdf5.create(draft, SOLUTION) as file:
            SolutionWriter(file, mesh, times)
            file.attrs.update(attributes)
    with explained_write_errors(draft), hdf5.writable(draft, "a") as file:
        writer = SolutionWriter(file, mesh, times, written)
        yield writer
        writer.check_complete()
    writer.views.write_xdmf(path)
    with atomic_path(path) as temporary:
        shutil.move(draft, temporary)


def stored_displacement(file: h5py.File, step: int) -> Floats:
    """(nodes of `Unknowns`, 3)."""
    return np.vstack([file["u"][step], file[ADDED][step]]) if ADDED in file else file["u"][step]


def read_times(path: Path) -> Floats:
    with hdf5.read(path, SOLUTION) as file:
        return file["time"][()]


def read_steps(path: Path, times: Floats | None = None) -> Iterator[Step]:
    """The steps of a solution file, one in memory at a time; only those at `times`, if given."""
    with hdf5.read(path, SOLUTION) as file:
        stored = file["time"][()]
        for step in np.flatnonzero(np.isin(stored, stored if times is None else times)).tolist():
            yield stored[step], stored_displacement(file, step), file["stress"][step], file["p"][step]


def read_peaks(path: Path) -> tuple[dict[str, Floats], Floats]:
    """The (points,) `PEAKS`, and the (points, 3) places."""
    with hdf5.read(path, SOLUTION) as file:
        return {name: file[name][()] for name in PEAKS}, file["points"][()]


def read_attributes(path: Path) -> Mapping[str, Any]:
    with hdf5.read(path, SOLUTION) as file:
        return dict(file.attrs)


def step_of(time: float, fields: "Fields") -> Step:
    """Still on the body."""
    return time, fields.u, fields.stress / MANDEL_SCALE, fields.p


class Collector:
    """Turns a step on each rank's body into one on the whole mesh, on the root. The others get no rows."""

    def __init__(self, body: "Body") -> None:
        self._comm = comm = body.comm
        self._orders = []
        for indices, size in zip((body.global_nodes, body.global_points), body.whole_size, strict=True):
            indices, size = comm.gather(indices), size * comm.is_root
            self._orders.append(None if np.array_equal(indices, np.arange(size)) else (indices, size))

    def whole(self, values: Floats, nodal: bool = False) -> Floats:
        """(nodes, ...) or (points, ...) of the body -> of the mesh. Unused nodes get zeros."""
        gathered, order = self._comm.gather(values), self._orders[0 if nodal else 1]
        if order is None:
            return gathered
        whole = np.zeros((order[1], *values.shape[1:]))
        whole[order[0]] = gathered
        return whole

    def __call__(self, step: Step) -> Step:
        time, u, stress, p = step
        return time, self.whole(u, nodal=True), self.whole(stress), self.whole(p)
