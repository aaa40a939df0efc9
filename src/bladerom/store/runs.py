"""Runs of steps, of a length not known beforehand. Each rank writes its own file, and they read as one."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import h5py
import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.store import hdf5
from bladerom.store.solutions import Step

if TYPE_CHECKING:
    from bladerom.fem.body import Body

STEPS = "run of steps"
_NAMES = ("time", "u", "stress", "p")


def of_rank(path: Path, rank: int) -> Path:
    """The root's file has the run's own name."""
    return path.with_stem(f"{path.stem}_{rank}") if rank else path


@contextmanager
def steps_writer(path: Path, body: "Body | None" = None) -> Iterator[Callable[[Step], None]]:
    """The steps are on the `body`, or else on the whole mesh. The root's file is the last to appear."""
    rank = body.comm.rank if body else 0
    with hdf5.create(of_rank(path, rank), STEPS) as file:
        if body and (body.subdomain_count > 1 or len(body.global_nodes) < body.whole_size[0]):
            places = {"nodes": body.global_nodes, "points": body.global_points}
            hdf5.write_tree(file, places | {"whole_size": body.whole_size, "ranks": body.comm.size})
        steps = file.create_group("steps")
        yield lambda step: hdf5.write_tree(
            steps.create_group(str(len(steps))), dict(zip(_NAMES, step, strict=True))
        )
        if body and not rank:
            body.comm.barrier()
    if body and rank:
        body.comm.barrier()


def _steps_in(file: h5py.File, wanted: set[float] | None, mapped: bool) -> Iterator[Step]:
    for group in (file[f"steps/{index}"] for index in range(len(file["steps"]))):
        if wanted is None or group.attrs["time"] in wanted:
            u, stress, p = (hdf5.read_array(group[name], mapped) for name in _NAMES[1:])
            yield group.attrs["time"], u, stress, p


def read_runs(paths: Sequence[Path], times: Floats | None = None, mapped: bool = False) -> Iterator[Step]:
    """The steps of these runs on the whole mesh, one in memory at a time; only those at `times`, if given."""
    wanted = None if times is None else set(times.tolist())
    for path in paths:
        with ExitStack() as stack:
            first = stack.enter_context(hdf5.read(path, STEPS))
            if "nodes" not in first:
                yield from _steps_in(first, wanted, mapped)
                continue
            others = (of_rank(path, rank) for rank in range(1, first.attrs["ranks"]))
            files = [first, *(stack.enter_context(hdf5.read(other, STEPS)) for other in others)]
            places = [(file["nodes"][()], file["points"][()]) for file in files]
            for shares in zip(*(_steps_in(file, wanted, True) for file in files), strict=True):
                yield _joined(shares, places, *first.attrs["whole_size"])


def _joined(shares: Sequence[Step], places: Sequence[tuple[Ints, Ints]], nodes: int, points: int) -> Step:
    """Nodes that no element uses get zeros."""
    u, stress, p = np.zeros((nodes, 3)), np.empty((points, 6)), np.empty(points)
    for (_, *own), (at_nodes, at_points) in zip(shares, places, strict=True):
        u[at_nodes], stress[at_points], p[at_points] = own
    return shares[0][0], u, stress, p


def copy_runs(paths: Sequence[Path], target: Path, body: "Body") -> None:
    """Into one run. Each rank copies its own."""
    with steps_writer(target, body) as write:
        for path in paths:
            with hdf5.read(of_rank(path, body.comm.rank), STEPS) as file:
                for step in _steps_in(file, None, mapped=False):
                    write(step)


def run_times(paths: Sequence[Path]) -> Floats:
    times = []
    for path in paths:
        with hdf5.read(path, STEPS) as file:
            times += [file[f"steps/{index}"].attrs["time"] for index in range(len(file["steps"]))]
    return np.array(times)
