"""A `Walk` in a job. It is saved now and then, so that a killed job goes on from there."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bladerom.core.errors import StorageError
from bladerom.life.outcome import CycleSolver
from bladerom.life.walk import Walk
from bladerom.stages.context import Context
from bladerom.store import layout
from bladerom.store.documents import digest
from bladerom.store.files import remove_empty_folders
from bladerom.store.solutions import Step, steps_writer
from bladerom.store.states import load_state, save_state

S = TypeVar("S", bound=CycleSolver)
# Seconds between saves: a tenth of the time spent so far, within these bounds.
_SAVE_BOUNDS = 1.0, 300.0
# And this many times what the last save took.
_SAVES_APART = 10

log = logging.getLogger(__name__)


class Saves:
    """Says when to save. `earlier` are the seconds of the jobs that this one goes on from."""

    def __init__(self, context: Context, earlier: float) -> None:
        self._context, self._earlier, self._last, self._took = context, earlier, context.seconds, 0.0

    @property
    def seconds(self) -> float:
        return self._earlier + self._context.seconds

    def is_due(self) -> bool:
        pause = max(np.clip((self._earlier + self._last) / 10, *_SAVE_BOUNDS), _SAVES_APART * self._took)
        return bool(self._context.comm.sum(int(self._context.seconds > self._last + pause)))

    @contextmanager
    def saving(self) -> Iterator[None]:
        started = self._context.seconds
        yield
        self._last = self._context.seconds
        self._took = self._last - started


def key_of(context: Context, inputs: Any) -> str:
    """What a saved state must have been made from."""
    partition = context.partition.tobytes() + bytes(context.comm.size) if context.comm.size > 1 else b""
    return digest({"inputs": inputs, "partition": hashlib.sha256(partition).hexdigest()})


@contextmanager
def walked(
    context: Context, name: str, inputs: Any, start: Callable[[Callable[[Step], None]], Walk[S]]
) -> Iterator[tuple[Walk[S], list[Path], Saves]]:
    """The finished walk, and the runs of steps that it wrote, which are deleted once they have been used.

    `start` makes the walk, given where its fields go.
    """
    path, key, comm = context.path(layout.STRIDES, name=name), key_of(context, inputs), context.comm
    write: Callable[[Step], None]
    walk, saved = start(lambda step: write(step)), {"seconds": 0.0, "runs": 0}
    body = walk.run.full.body

    def runs(count: Any) -> list[Path]:
        return [context.path(layout.STRIDE_FIELDS, name=name, k=k) for k in range(count)]

    with suppress(StorageError):
        state, found = load_state(path, body)
        if found["key"] == key and all(map(Path.exists, runs(found["runs"]))):
            walk.restore(state, saved := found)
            log.info("%s: resuming after cycle %d.", name, state.steps // walk.run.full.loading.phases)
    comm.barrier()
    if not saved["runs"]:
        # Its runs are about to be overwritten, so it must not be resumed if the study changes back.
        path.unlink(missing_ok=True)
    saves, count = Saves(context, saved["seconds"]), int(saved["runs"])
    while not walk.is_done:
        with ExitStack() as stack:
            write = stack.enter_context(steps_writer(runs(count := count + 1)[-1], comm.is_root))
            walk.stride()
            while not (walk.is_done or saves.is_due()):
                walk.stride()
        if not walk.is_done:
            with saves.saving():
                shared, nodal, pointwise = walk.packed()
                shared |= {"key": key, "seconds": saves.seconds, "runs": count}
                save_state(path, body, walk.state, shared, pointwise, nodal)
    yield walk, runs(count), saves
    if comm.is_root:
        for each in (path, *runs(count)):
            each.unlink(missing_ok=True)
        remove_empty_folders(path.parent, context.results)
