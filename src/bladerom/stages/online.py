"""The enrichment loop as three jobs: a segment, one full step, and a model update."""

from dataclasses import asdict
from typing import Any

from bladerom.core.packed import Packed
from bladerom.core.progress import Ticker
from bladerom.rom.building.learning import enriched
from bladerom.rom.control.enrichment import advance, predict
from bladerom.rom.control.prediction import Counts, Run, Stop
from bladerom.rom.model import ReducedModel
from bladerom.rom.policy import after_cycles, predicted_by_cycles
from bladerom.rom.stepping.gappy_reading import Indicators
from bladerom.runtime.fingerprints import fingerprints, prediction_fingerprints, segment_times
from bladerom.stages.context import Context
from bladerom.stages.flights.jobs import predict_flights
from bladerom.stages.resuming import Redirected, finished
from bladerom.stages.runs import predicted_outcome, start_run
from bladerom.store import layout
from bladerom.store.documents import json_text
from bladerom.store.lives import life_tree
from bladerom.store.models import ENRICHMENT, load_model, save_enrichment
from bladerom.store.parts import read_shared, write_parts
from bladerom.store.runs import copy_runs, steps_writer
from bladerom.store.states import STATE, load_state, save_state


def _model_before(context: Context, label: str, k: int) -> ReducedModel:
    enrichment = context.path(layout.UPDATED_MODEL, label=label, k=k - 1) if k else None
    return load_model(context.path(layout.MODEL), context.body, enrichment, mapped=True)


def segment(context: Context, label: str, k: int) -> None:
    """Advances from the step that enrichment `k - 1` solved, until the control objects or the end."""
    if context.study.flights_differ(label):
        predict_flights(context, label)
        return
    body, model, spec = context.body, _model_before(context, label, k), context.study.spec
    full, fields_path = context.full_model_of(label), context.path(layout.SEGMENT_FIELDS, label=label, k=k)
    output, ticker = Redirected(), Ticker(f"Prediction of {label}", full.loading.step_count)
    run = start_run(context, full, segment_times(spec, label), output, ticker, label=label)

    if cycles := predicted_by_cycles(run, model):
        inputs = [fingerprints(spec)[name] for name in prediction_fingerprints(spec, label)]
        with (
            context.solving(label),
            finished(context, f"online.{label}", inputs, cycles, output) as (runs, saves),
        ):
            copy_runs(runs, fields_path, body)
            model, counts = after_cycles(cycles, model)
            _save_segment(context, label, k, run, model, counts, saves.seconds - context.seconds)
        return

    counts, solved, seconds = Counts(), None, 0.0
    if k:
        _, carried = load_state(context.path(layout.SEGMENT, label=label, k=k - 1), body)
        state, _ = load_state(context.path(layout.ENRICHED_STATE, label=label, k=k - 1), body)
        counts, solved = Counts(**carried["counts"]), Stop(state, Indicators(**carried["objection"]))
        seconds = read_shared(context.path(layout.UPDATED_MODEL, label=label, k=k - 1), ENRICHMENT)["seconds"]
        run.recorder.restore(carried)
    with steps_writer(fields_path, body) as output.write, context.solving(label):
        if context.settings.enrichment == "inline":
            stop, (model, counts) = None, predict(run, model)
        else:
            stop = advance(run, model, counts, solved)
    _save_segment(context, label, k, run, model, counts, seconds, stop)


def _save_segment(
    context: Context,
    label: str,
    k: int,
    run: Run,
    model: ReducedModel,
    counts: Counts,
    earlier: float,
    stop: Stop | None = None,
) -> None:
    """`earlier` are the seconds of the jobs before."""
    body, recorder, path = context.body, run.recorder, context.path(layout.SEGMENT, label=label, k=k)
    shared: dict[str, Any] = {"done": stop is None, "counts": asdict(counts), "modes": len(model.modes)}
    if stop:
        shared |= {"objection": stop.indicators._asdict(), "seconds": earlier + context.seconds}
        save_state(path, body, stop.state, recorder.packed() | Packed(shared))
        return
    accuracy, peaks, life = predicted_outcome(context, run, model)
    shared |= {"accuracy": json_text(accuracy), "peaks": peaks, "life": life and life_tree(life)}
    shared |= {"history": vars(recorder.history), "cycles": recorder.cycles.rows}
    write_parts(
        path, STATE, body, [{} for _ in body.subdomains], shared | {"seconds": earlier + context.seconds}
    )


def enrich(context: Context, label: str, k: int) -> None:
    """Solves in full the one step at which segment `k` stopped."""
    before, carried = load_state(context.path(layout.SEGMENT, label=label, k=k), context.body)
    with context.solving(label):
        state = context.full_model_of(label).step(before)
    path = context.path(layout.ENRICHED_STATE, label=label, k=k)
    save_state(path, context.body, state, Packed({"seconds": carried["seconds"] + context.seconds}))


def update(context: Context, label: str, k: int) -> None:
    state, carried = load_state(context.path(layout.ENRICHED_STATE, label=label, k=k), context.body)
    full = context.full_model_of(label)
    model = enriched(_model_before(context, label, k), full, state, context.study.tolerances)
    path = context.path(layout.UPDATED_MODEL, label=label, k=k)
    save_enrichment(path, model, {"seconds": carried["seconds"] + context.seconds})
