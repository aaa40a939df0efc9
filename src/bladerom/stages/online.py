"""The enrichment loop as three jobs: a segment, one full step, and a model update."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from bladerom.core.progress import Ticker
from bladerom.life.cycles import CycleRecorder, material_peaks
from bladerom.life.runs import after_walk, predicted_life, reduced_walk
from bladerom.rom.building.training import update_model
from bladerom.rom.control.prediction import Run, Stop, Tally
from bladerom.rom.model import ReducedModel
from bladerom.rom.online import advance, predict
from bladerom.rom.stepping.reduced_points import Signs
from bladerom.stages.context import Context, wanted_steps
from bladerom.stages.lives import whole_life
from bladerom.stages.runs import predicted_time_error, start_run
from bladerom.stages.stamps import prediction_stamps, segment_times, stamps
from bladerom.stages.strides import walked
from bladerom.store import layout
from bladerom.store.lives import life_tree
from bladerom.store.models import ENRICHMENT, load_model, save_enrichment
from bladerom.store.parts import read_shared, write_parts
from bladerom.store.solutions import Step, read_runs, steps_writer
from bladerom.store.states import STATE, load_state, save_state


def _model_before(context: Context, label: str, k: int) -> ReducedModel:
    enrichment = context.path(layout.UPDATED_MODEL, label=label, k=k - 1) if k else None
    return load_model(context.path(layout.MODEL), context.body, enrichment, mapped=True)


def segment(context: Context, label: str, k: int) -> None:
    """Advances from the step that enrichment `k - 1` solved, until the control objects or the end."""
    body, model, spec = context.body, _model_before(context, label, k), context.study.spec
    full, fields_path = (
        context.full_model_of(label),
        context.path(layout.SEGMENT_FIELDS, label=label, k=k),
    )
    computation = full.loading.computation
    wanted = wanted_steps(computation, segment_times(spec, label)) | full.loading.surveyed

    def start(write: Callable[[Step], None]) -> Run[CycleRecorder]:
        return start_run(context, full, wanted, write, Ticker(f"Prediction of {label}", len(wanted)))

    if context.control.takes_strides(computation.cycles, computation.jump, context.settings.has_life):
        inputs = [stamps(spec)[name] for name in prediction_stamps(spec, label)]
        strides = walked(context, f"online.{label}", inputs, lambda write: reduced_walk(start(write), model))
        with context.solving(label), strides as (walk, runs, saves):
            with steps_writer(fields_path, context.comm.is_root) as write:
                for step in read_runs(runs * context.comm.is_root):
                    write(step)
            model, tally = after_walk(walk, model)
            _save_segment(context, label, k, walk.run, model, tally, saves.seconds - context.seconds)
        return

    tally, enriched, carried, seconds = Tally(), None, None, 0.0
    if k:
        _, carried = load_state(context.path(layout.SEGMENT, label=label, k=k - 1), body)
        state, _ = load_state(context.path(layout.ENRICHED_STATE, label=label, k=k - 1), body)
        tally, enriched = Tally(**carried["tally"]), Stop(state, Signs(**carried["objection"]))
        seconds = read_shared(context.path(layout.UPDATED_MODEL, label=label, k=k - 1), ENRICHMENT)["seconds"]
    first = enriched.state.steps - 1 if enriched else 0
    with steps_writer(fields_path, context.comm.is_root) as write, context.solving(label):
        run = start(write)
        if carried:
            run.recorder.restore(carried)
        if context.settings.enrichment == "inline":
            stop, (model, tally) = None, predict(run, model)
        else:
            stop = advance(run, model, tally, enriched)
    _save_segment(context, label, k, run, model, tally, seconds, first, stop)


def _save_segment(
    context: Context,
    label: str,
    k: int,
    run: Run[CycleRecorder],
    model: ReducedModel,
    tally: Tally,
    earlier: float,
    first: int = 0,
    stop: Stop | None = None,
) -> None:
    """`earlier` are the seconds of the jobs before, and `first` is its first step."""
    body, recorder, loading = context.body, run.recorder, run.full.loading
    life = None if stop else predicted_life(run)
    shared = {
        "done": stop is None,
        "surveyed": loading.time_of(np.flatnonzero(loading.surveyed)),
        "time_error": None if stop else predicted_time_error(context, run, model),
        "history": recorder.history.rows(slice(first, stop.state.steps if stop else None)),
        "cycles": recorder.cycle_rows,
        "material_p": material_peaks(body, recorder.open_cycle.p_before)._asdict(),
        "material_von_mises": material_peaks(body, recorder.peak_von_mises)._asdict(),
        "life": life and life_tree(whole_life(body, life)),
        "tally": asdict(tally),
        "modes": len(model.kinematics.basis),
        "seconds": earlier + context.seconds,
    }
    path = context.path(layout.SEGMENT, label=label, k=k)
    if stop:
        more, nodal, pointwise = recorder.packed()
        save_state(
            path, body, stop.state, shared | more | {"objection": stop.signs._asdict()}, pointwise, nodal
        )
    else:
        write_parts(path, STATE, body, [{} for _ in body.subdomains], shared)


def enrich(context: Context, label: str, k: int) -> None:
    """Solves in full the one step at which segment `k` stopped."""
    before, carried = load_state(context.path(layout.SEGMENT, label=label, k=k), context.body)
    with context.solving(label):
        state = context.full_model_of(label).step(before)
    path = context.path(layout.ENRICHED_STATE, label=label, k=k)
    save_state(path, context.body, state, {"seconds": carried["seconds"] + context.seconds})


def update(context: Context, label: str, k: int) -> None:
    state, carried = load_state(context.path(layout.ENRICHED_STATE, label=label, k=k), context.body)
    full = context.full_model_of(label)
    model = update_model(_model_before(context, label, k), full, state, context.study.tolerances)
    path = context.path(layout.UPDATED_MODEL, label=label, k=k)
    save_enrichment(path, model, {"seconds": carried["seconds"] + context.seconds})
