"""The bow tie at any size, solved and predicted in this process."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from bladerom.core.arrays import Floats
from bladerom.core.project import project_folder
from bladerom.fem.computation import Computation
from bladerom.fem.full_model import Fields, FullModel, State
from bladerom.fem.loading import Loading
from bladerom.fem.probes import Probes
from bladerom.io import layout
from bladerom.io.models import load_model
from bladerom.io.study.study import Study, load_study
from bladerom.rom.model import ReducedModel
from bladerom.rom.online import predict
from bladerom.rom.quantities import floored, relative, squared_norms
from bladerom.rom.recorder import Recorder
from bladerom.rom.run import Run, Tally
from bladerom.stages.context import Context
from bladerom.stages.offline import train

BOWTIE = project_folder() / "config/bowtie"
# The mesh size that gives 79,488 dofs.
REFERENCE_SIZE = 1.25


def write_bowtie(folder: Path, size: float | None = None, example: str = "study", **changes: Any) -> Path:
    """One of the bow tie's example studies, with top-level keys replaced. No `size` is its own mesh."""
    study = yaml.safe_load((BOWTIE / f"{example}.yaml").read_text()) | changes
    study["mesh"] = (
        {"file": str(BOWTIE / "bowtie.geo"), "size": size, "order": 2} if size else str(BOWTIE / "bowtie.msh")
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder / "study.yaml"


class Prediction(NamedTuple):
    """`errors` is (steps, 8), and empty without a reference."""

    recorder: Recorder
    tally: Tally
    seconds: float
    errors: Floats

    @property
    def enrichments(self) -> int:
        return int(self.recorder.history.enriched.sum())


class Case:
    """A study with its reduced model, which is trained in `folder` unless it is already there."""

    def __init__(self, study: Path, folder: Path) -> None:
        self.study: Study = load_study(study)
        self.context = Context(self.study, folder)
        self.context.partition = self.study.partition
        if not self.context.path(layout.MODEL).exists():
            train(self.context)
        self.model: ReducedModel = load_model(self.context.path(layout.MODEL), self.context.body)

    @classmethod
    def of_bowtie(
        cls, folder: Path, size: float | None = None, example: str = "study", **changes: Any
    ) -> "Case":
        """The `changes` must leave the training as it is: the benchmarks share it."""
        folder = folder / f"{example}-{size}"
        return cls(write_bowtie(folder, size, example, **changes), folder)

    def full_model(self, computation: Computation | str) -> FullModel:
        if isinstance(computation, str):
            computation = self.study.computation(computation)
        return self.context.full_model(Loading(self.context.body, computation))

    def predict(
        self,
        full: FullModel,
        reference: Sequence[Fields] | None = None,
        model: ReducedModel | None = None,
        **control: Any,
    ) -> Prediction:
        """The time spent on measuring errors is not counted."""
        body, steps, errors, spent = full.body, len(full.loading.times), [], []
        settings = replace(self.study.control(self.study.partition), **control)
        largest = self.model.offline_squares.sum(axis=0).max(axis=0)

        def compare(step: int, fields: Fields) -> None:
            assert reference
            started, truth, whole = time.perf_counter(), reference[step], [slice(None)]
            difference = squared_norms(fields.stress - truth.stress, fields.p - truth.p, body.weights, whole)[
                0
            ]
            size = squared_norms(truth.stress, truth.p, body.weights, whole)[0]
            errors.append(relative(difference, floored(size, largest, settings.floor)))
            spent.append(time.perf_counter() - started)

        started = time.perf_counter()
        recorder = Recorder(
            full.loading, settings, Probes(body, self.study.probes), np.full(steps, bool(reference)), compare
        )
        _, tally = predict(Run(full, settings, self.study.tolerances, recorder), model or self.model)
        seconds = time.perf_counter() - started - sum(spent)
        return Prediction(recorder, tally, seconds, np.array(errors))


def solve(full: FullModel) -> list[Fields]:
    state, solution = State.at_rest(full.body), []
    for _ in full.loading.times:
        state = full.step(state)
        solution.append(full.fields(state))
    return solution


def timed(action: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median of the seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds)), result
