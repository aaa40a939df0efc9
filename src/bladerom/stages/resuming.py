"""A long run is saved now and then, so that a killed job goes on from there."""

import logging
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from bladerom.core.errors import StorageError
from bladerom.core.packed import Packed
from bladerom.fem.body import Body
from bladerom.fem.full_model import State
from bladerom.fem.loading import Loading
from bladerom.stages.context import Context
from bladerom.store import layout
from bladerom.store.documents import digest
from bladerom.store.files import remove_empty_folders
from bladerom.store.runs import of_rank, steps_writer
from bladerom.store.solutions import Step
from bladerom.store.states import load_state, save_state

# Seconds between saves: a tenth of the time spent so far, within these bounds.
_SAVE_BOUNDS = 1.0, 300.0
# And this many times what the last save took.
_SAVES_APART = 10
# A run in cycle increments can be saved after every so many. Settling costs about a tenth of one.
_INCREMENTS_APART = 3

log = logging.getLogger(__name__)


class Saves:
    """Keeps a run's state at `path`. `inputs` are what it must have been made from.

    Attributes:
        saved: all that was saved with the state that it resumed.
    """

    def __init__(self, context: Context, path: Path, body: Body, inputs: Any) -> None:
        self._context, self.path, self._body = context, path, body
        comm, self.saved = context.comm, dict[str, Any]()
        shares = comm.stack([zlib.crc32(body.global_elements.tobytes())], comm.size)
        self._key = digest({"inputs": inputs, "shares": shares})
        self._last, self._took = context.seconds, 0.0

    def resume(self, has_its_steps: Callable[[dict[str, Any]], Any]) -> State | None:
        """The saved state, if the steps before it are still on disk."""
        resumed = None
        with suppress(StorageError):
            state, saved = load_state(self.path, self._body)
            if saved["key"] == self._key and has_its_steps(saved):
                resumed, self.saved = state, saved
        # All ranks must agree, and the root must not write while the others still read.
        if self._context.comm.sum(int(not resumed)):
            resumed, self.saved = None, {}
            # Its steps are about to be overwritten, so it must not be resumed if the study changes back.
            self.path.unlink(missing_ok=True)
        return resumed

    @property
    def seconds(self) -> float:
        """With those of the jobs that this one goes on from."""
        return self.saved.get("seconds", 0.0) + self._context.seconds

    def is_due(self) -> bool:
        spent = self.saved.get("seconds", 0.0) + self._last
        pause = max(np.clip(spent / 10, *_SAVE_BOUNDS), _SAVES_APART * self._took)
        return bool(self._context.comm.sum(int(self._context.seconds > self._last + pause)))

    def save(self, state: State, more: Packed) -> None:
        started = self._context.seconds
        save_state(self.path, self._body, state, more | Packed({"key": self._key, "seconds": self.seconds}))
        self._last = self._context.seconds
        self._took = self._last - started

    def discard(self, *runs: Path) -> None:
        """Once the run's results are stored, with any `runs` of its steps."""
        comm = self._context.comm
        comm.barrier()
        if comm.is_root:
            for path in (self.path, *(of_rank(run, rank) for run in runs for rank in range(comm.size))):
                path.unlink(missing_ok=True)
            remove_empty_folders(self.path.parent, self._context.results)


class Redirected:
    """Passes steps on to `write`, which may change as the run goes on."""

    write: Callable[[Step], None]

    def __call__(self, step: Step) -> None:
        self.write(step)


class Resumable(Protocol):
    """A run that goes on in increments, between which it can be saved once it has been settled."""

    @property
    def loading(self) -> Loading: ...

    @property
    def state(self) -> State: ...

    @property
    def is_done(self) -> bool: ...

    def advance(self) -> None: ...

    def settle(self) -> None: ...

    def packed(self) -> Packed: ...

    def restore(self, state: State, saved: dict[str, Any]) -> None: ...


def _advance_to_a_save(cycles: Resumable) -> None:
    """Whether it is saved there or not, the run goes on as one that has resumed there would."""
    for _ in range(_INCREMENTS_APART):
        if not cycles.is_done:
            cycles.advance()
    if not cycles.is_done:
        cycles.settle()


@contextmanager
def finished(
    context: Context, name: str, inputs: Any, cycles: Resumable, output: Redirected
) -> Iterator[tuple[list[Path], Saves]]:
    """Takes the `cycles`, whose fields go to `output`, to their end. Gives the runs of steps that they wrote,
    which are deleted once they have been used."""
    loading = cycles.loading
    saves = Saves(context, context.path(layout.CYCLE_STATE, name=name), loading.body, inputs)

    def runs(count: int) -> list[Path]:
        return [context.path(layout.CYCLE_FIELDS, name=name, k=k) for k in range(count)]

    rank = context.comm.rank
    if state := saves.resume(lambda saved: all(of_rank(run, rank).exists() for run in runs(saved["runs"]))):
        cycles.restore(state, saves.saved)
        whole_cycles, steps = divmod(state.steps, loading.phases)
        log.info("%s: resuming after %s.", name, f"step {state.steps}" if steps else f"cycle {whole_cycles}")
    count = saves.saved.get("runs", 0)
    while not cycles.is_done:
        count += 1
        with steps_writer(runs(count)[-1], loading.body) as output.write:
            _advance_to_a_save(cycles)
            while not (cycles.is_done or saves.is_due()):
                _advance_to_a_save(cycles)
        if not cycles.is_done:
            saves.save(cycles.state, cycles.packed() | Packed({"runs": count}))
    yield runs(count), saves
    saves.discard(*runs(count))
