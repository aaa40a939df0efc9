"""A study with its results folder: what every stage starts from."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bladerom.core import clock, keeping
from bladerom.core.arrays import Floats, Ints
from bladerom.core.communicator import Communicator
from bladerom.core.errors import ConvergenceError
from bladerom.fem.computation import Computation
from bladerom.rom.settings import Control
from bladerom.runtime.fingerprints import provenance, stiffness_inputs
from bladerom.store import hdf5, layout
from bladerom.store.documents import json_text, read_json
from bladerom.store.mesh import load_mesh
from bladerom.study.spec import StudySpec
from bladerom.study.study import Study

if TYPE_CHECKING:
    from bladerom.damage.scope import LifeScope
    from bladerom.fem.body import Body
    from bladerom.fem.full_model import FullModel
    from bladerom.fem.loading import Loading
    from bladerom.stages.shares import Shares

PARTITION = "partition"


class Context:
    """The solvers are imported on first use: loading Numba would double the time of the light jobs."""

    def __init__(
        self, study: Study, results: Path, comm: Communicator | None = None, started: float | None = None
    ) -> None:
        self.study, self.results, self.comm = study, results, comm or Communicator()
        self.settings, self._is_job = study.settings, False
        self._started = clock.now() if started is None else started

    @classmethod
    def of_results(
        cls, results: Path, comm: Communicator | None = None, started: float | None = None
    ) -> "Context":
        """From what the workflow has stored."""
        key = tuple(keeping.version_of(results / name) for name in (layout.STUDY, layout.MESH))
        # A rank that has its share never asks for the mesh.
        mesh = partial(load_mesh, (results / layout.MESH).absolute())
        study = keeping.kept("study", key, lambda: Study(stored_spec(results), mesh, results))
        context = cls(study, results, comm, started)
        context._is_job = True
        return context

    @classmethod
    def in_memory(cls, study: Study, folder: Path, partition: Ints | None = None) -> "Context":
        """With no workflow before it. The subdomains are by default the study's."""
        context = cls(study, folder)
        context.partition = study.partition if partition is None else partition
        return context

    def on(self, refined: Study) -> "Context":
        """The same job on a refinement of the study, whose factor is not stored."""
        context = Context(refined, self.results, self.comm, self._started)
        context.partition = refined.partition
        return context

    def path(self, pattern: str, **wildcards: Any) -> Path:
        return self.results / pattern.format(**wildcards)

    @property
    def seconds(self) -> float:
        return clock.now() - self._started

    def provenance(self, labels: Iterable[str]) -> str:
        return json_text(provenance(self.study.spec, labels))

    @contextmanager
    def solving(self, label: str) -> Iterator[None]:
        """Says in which computation a solve failed."""
        try:
            yield
        except ConvergenceError as error:
            raise ConvergenceError(f"{self.study.spec.path}: computations.{label}: {error}") from None

    @cached_property
    def partition(self) -> Ints:
        return _stored_partition(self.results)

    @cached_property
    def shares(self) -> "Shares":
        from bladerom.stages.shares import Shares

        return Shares(
            self.study, self.results, self.comm, partial(_stored_partition, self.results.absolute())
        )

    @property
    def _has_shares(self) -> bool:
        return self._is_job and self.settings.is_cut

    @cached_property
    def body(self) -> "Body":
        if self._has_shares:
            key = self.study, self.comm.size, keeping.version_of(self.path(layout.PARTITION))
            return keeping.kept("body", key, self.shares.body)
        return self._body_of(self.partition if self.partition.any() else None)

    @property
    def solved_body(self) -> "Body":
        """One process needs no subdomains, so changing them leaves its full solutions valid."""
        return self.body if self.comm.size > 1 else self._body_of(None)

    def _body_of(self, partition: Ints | None) -> "Body":
        from bladerom.fem.body import Body

        key = self.study, self.comm.size, partition is not None and partition.tobytes()
        return keeping.kept("body", key, lambda: Body(self.study.problem, partition, self.comm))

    @cached_property
    def control(self) -> Control:
        monitored = self.shares.monitored() if self._has_shares else None
        if monitored is None:
            monitored = self.study.monitored(self.partition) if self.settings.control.monitor else ()
        return self.study.control_of(monitored)

    def life_scope(self, body: "Body", label: str | None) -> "LifeScope":
        """With a `label`, for the `loading` of that."""
        is_shared = label and self._has_shares and body.subdomain_count > 1
        return (label and is_shared and self.shares.life_scope(label)) or self.study.life_scope

    def loading(self, label: str, body: "Body | None" = None) -> "Loading":
        from bladerom.fem.loading import Loading

        own = body or self.body

        def make() -> Loading:
            stored = self.shares.loading(own, label) if self._has_shares and own.subdomain_count > 1 else None
            return stored or Loading(own, self.study.computation(label))

        return keeping.kept("loading", (own, label), make)

    def full_model(self, loading: "Loading", label: str | None = None) -> "FullModel":
        """In a job, that of a computation's `label` shares its factor with other jobs."""
        from bladerom.fem.full_model import FullModel
        from bladerom.runtime.factors import StoredFactor

        def cache_of(at_rest: bool) -> StoredFactor:
            inputs = stiffness_inputs(self.study.spec, None if at_rest else label)
            is_shared = bool(self.settings.offline) or len(self.settings.computations) > 1
            return StoredFactor(self.results, "at_rest" if at_rest else f"of_{label}", inputs, is_shared)

        tolerance, solver = self.study.tolerances.hf_newton, self.settings.solver
        cache, steps = cache_of if label and self._is_job else None, self.settings.expected_steps
        return FullModel(loading, tolerance, solver, cache_of=cache, shared_steps=steps)

    def full_model_of(self, label: str) -> "FullModel":
        return self.full_model(self.loading(label), label)


def _stored_partition(results: Path) -> Ints:
    with hdf5.read(results / layout.PARTITION, PARTITION) as file:
        return file["subdomain"][()]


def stored_spec(results: Path) -> StudySpec:
    return StudySpec(**read_json(results / layout.STUDY))


def wanted_steps(computation: Computation, choice: Any) -> Ints:
    """The increasing steps that `output.times` chooses. A list that matches none of them gives the last.

    Where cycles may be skipped, `all` is the first cycle and the last. A list may hold it too. None
    chooses no step.
    """
    if choice is None:
        return np.empty(0, int)
    wanted, phases, count = [np.empty(0, int)], len(computation.times), computation.step_count
    for entry in choice if isinstance(choice, list) else [choice]:
        if entry == "all":
            wanted += [np.arange(phases if computation.jump else count), np.arange(count - phases, count)]
        elif entry != "last":
            near = (entry // computation.times[-1] * phases + np.arange(-phases, phases)).clip(0, count - 1)
            step = int(near[np.abs(computation.time_of(near.astype(int)) - entry).argmin()])
            if np.isclose(computation.time_of(step), entry, rtol=1e-6, atol=0):
                wanted.append(np.array([step]))
    steps = np.unique(np.concatenate(wanted))
    return steps if len(steps) else np.array([count - 1])


def wanted_times(computation: Computation, choice: Any) -> Floats:
    return computation.time_of(wanted_steps(computation, choice))
