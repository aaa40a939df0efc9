"""The full solution and the prediction of flights that differ, as jobs that resume."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bladerom.fem.full_model import FullModel, State
from bladerom.flights.run import FlightRun
from bladerom.rom.building.learner import Learner
from bladerom.runtime.fingerprints import (
    fingerprints,
    full_fingerprint,
    full_times,
    prediction_fingerprints,
    segment_times,
)
from bladerom.stages.context import Context
from bladerom.stages.flights.runs import FlightTables, Flying, learner_of
from bladerom.stages.resuming import Redirected, finished
from bladerom.stages.runs import Outcome
from bladerom.stages.solved import Solved
from bladerom.store import layout
from bladerom.store.documents import json_text
from bladerom.store.lives import life_tree
from bladerom.store.models import load_model
from bladerom.store.parts import write_parts
from bladerom.store.runs import copy_runs
from bladerom.store.states import STATE


class ResumableFlights:
    """A run, as `finished` takes one. All of its state is among what is packed."""

    def __init__(self, run: FlightRun, full: FullModel) -> None:
        self._run, self.loading = run, full.loading
        self.advance, self.settle, self.packed = run.advance, run.settle, run.packed

    @property
    def is_done(self) -> bool:
        return self._run.is_done

    @property
    def state(self) -> State:
        return replace(State.at_rest(self.loading.body), steps=self._run.state.flights * self.loading.phases)

    def restore(self, state: State, saved: dict[str, Any]) -> None:
        self._run.restore(saved)


@contextmanager
def _flown(
    context: Context, label: str, full: FullModel, learner: Learner | None, times: Any, inputs: Any
) -> Iterator[tuple[Outcome, FlightTables, list[Path], float]]:
    """Also gives the runs of steps that were written, and the seconds of all the jobs that it took."""
    flights, settings, output = context.study.flights(), context.settings, Redirected()
    flying = Flying(context, full, flights.schedule(label), learner)
    name, title = (f"online.{label}", "Prediction") if learner else (f"hf.{label}", "Full solution")
    is_learnt = not learner and label in settings.offline
    run = flying.start(f"{title} of {label}", flying.output(times, output, is_learnt))
    with (
        context.solving(label),
        finished(context, name, inputs, ResumableFlights(run, full), output) as (runs, saves),
    ):
        life = flying.life(run) if settings.has_life else None
        if life and (learner or not settings.offline):
            life = flying.with_other_orders(life, run, flights, label)
        yield *flying.outcome(run, life), runs, saves.seconds


@contextmanager
def solved_flights(context: Context, label: str) -> Iterator[Solved]:
    spec, full = context.study.spec, context.full_model(context.loading(label, context.solved_body), label)
    with _flown(context, label, full, None, full_times(spec, label), full_fingerprint(spec, label)) as found:
        outcome, tables, runs, seconds = found
        counts = {"cycles": outcome.accuracy["flights"], "solved_cycles": len(tables.cycles)}
        yield Solved(runs, outcome, counts | {"seconds": seconds, "step_seconds": tables.step_seconds})


def predict_flights(context: Context, label: str) -> None:
    """As the one segment of a prediction."""
    spec, body = context.study.spec, context.body
    learner = learner_of(load_model(context.path(layout.MODEL), body, mapped=True), context.control.threshold)
    inputs = [fingerprints(spec)[name] for name in prediction_fingerprints(spec, label)]
    with _flown(
        context, label, context.full_model_of(label), learner, segment_times(spec, label), inputs
    ) as found:
        (accuracy, peaks, life), tables, runs, seconds = found
        copy_runs(runs, context.path(layout.SEGMENT_FIELDS, label=label, k=0), body)
        shared = {
            "done": True,
            "counts": asdict(tables.counts),
            "modes": tables.modes,
            "accuracy": json_text(accuracy),
            "peaks": peaks,
            "life": life and life_tree(life),
            "history": vars(tables.history),
            "cycles": tables.cycles,
            "steps_of_a_flight": tables.steps,
            "seconds": seconds,
        }
        write_parts(
            context.path(layout.SEGMENT, label=label, k=0), STATE, body, [{} for _ in body.subdomains], shared
        )
