"""Full solutions that another solver computed, in the order of the study's mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Protocol

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.fem.mesh import Mesh
from bladerom.fem.messages import located, spelt_point
from bladerom.io.companions import HDF5_FORMATS
from bladerom.io.matching import match_points
from bladerom.io.text import format_of, reading

if TYPE_CHECKING:
    from bladerom.io.study.study import Study

# Of the last time: files may hold times in single precision.
TIME_TOLERANCE = 1e-6


class Results(Protocol):
    """Another solver's results, in its own order. `times` is (records,); `nodes` and `points` are (n, 3)."""

    times: Floats
    nodes: Floats
    points: Floats

    def likely_nodes(self, mesh: Mesh) -> Ints:
        """(nodes of the mesh,) where each probably is in `nodes`."""

    def record(self, index: int) -> tuple[Floats, Floats, Floats]:
        """u (n, 3), stress (points, 6) and p (points,)."""


def imported_steps(study: "Study", label: str) -> Iterator[tuple[float, Floats, Floats, Floats]]:
    """The time, u (nodes, 3), stress (points, 6) and p (points,) of each step. Unused nodes are at rest."""
    used = study.mesh.nodes_of(slice(None))
    with _matched(study, label) as (results, records, nodes, points):
        for time, index in zip(study.computation(label).all_times(), records, strict=True):
            own_u, stress, p = results.record(index)
            u = np.zeros(study.mesh.nodes.shape)
            u[used] = own_u[nodes]
            fields = {"u": u, "stress": stress[points].astype(float), "p": p[points].astype(float)}
            for name, values in fields.items():
                if not np.isfinite(values).all():
                    raise InputError(f"{name} holds NaN or infinity at time {time:g}.")
            yield float(time), u, fields["stress"], fields["p"]


def check_import(study: "Study", label: str) -> None:
    """Checks the files, their sizes, their mesh and their times, without reading the fields."""
    with _matched(study, label):
        pass


@contextmanager
def _matched(study: "Study", label: str) -> Iterator[tuple[Results, Ints, Ints, Ints]]:
    """The results, and their rows for the computation's steps, the mesh's used nodes and its points."""
    from bladerom.io.imports.layout import LayoutResults
    from bladerom.io.imports.zset import ZsetResults

    mesh, times = study.mesh, study.computation(label).all_times()
    path = study.spec.file(study.spec.computation(label)["import"])
    plastic = any(material.law == "evp" for material in study.problem.materials)
    with located(f"{study.spec.path}: computations.{label}.import"), reading(path):
        if format_of(path) in HDF5_FORMATS:
            results: Results = LayoutResults(path)
        elif format_of(path) in (".ut", ".cut"):
            results = ZsetResults(path, plastic)
        else:
            raise InputError("the name of the results must end in .ut or .cut (Z-set), or in .h5.")
        used, points = mesh.nodes_of(slice(None)), mesh.at_points(mesh.nodes)
        if len(results.points) != len(points):
            raise InputError(
                f"it has {len(results.points)} integration points, but the mesh has {len(points)}."
            )
        yield (
            results,
            _records(results.times, times),
            _rows("node", results.nodes, mesh.nodes[used], results.likely_nodes(mesh)[used]),
            _rows("integration point", results.points, points, np.arange(len(points))),
        )


def _records(stored: Floats, times: Floats) -> Ints:
    """The initial state, if it is stored, is passed over."""
    records = np.arange(int(stored[:1].tolist() == [0]), len(stored))
    if len(records) != len(times):
        span = f", to time {stored[-1]:g}" if len(stored) else ""
        raise InputError(f"it has {len(records)} steps{span}, but the computation {len(times)}.")
    for step in np.flatnonzero(~(np.abs(stored[records] - times) <= TIME_TOLERANCE * times[-1]))[:1]:
        raise InputError(
            f"step {step + 1} ends at time {stored[records[step]]:.8g}, but the "
            f"computation's ends at {times[step]:.8g}."
        )
    return records


def _rows(what: str, offered: Floats, wanted: Floats, guess: Ints) -> Ints:
    rows = match_points(offered, wanted, guess)
    if (rows < 0).any():
        raise InputError(
            f"it has no {what} at {spelt_point(wanted[rows.argmin()])}, so it is not on the study's mesh "
            "with its integration rule."
        )
    if len(np.unique(rows)) < len(rows):
        raise InputError(f"some {what}s of the mesh coincide, so they must come in the mesh's own order.")
    return rows
