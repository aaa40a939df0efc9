"""The full solution of a computation: solved, resumably, or imported from another solver."""

import logging
from contextlib import nullcontext

import numpy as np

from bladerom.core.arrays import Ints
from bladerom.core.errors import ConvergenceError
from bladerom.core.packed import Packed
from bladerom.core.progress import Ticker
from bladerom.fem.full_model import State
from bladerom.fem.probes import Probes
from bladerom.fem.time_error import TimeCheck
from bladerom.rom.control.enrichment import record_full_step
from bladerom.rom.control.prediction import Run
from bladerom.rom.policy import solved_by_cycles
from bladerom.rom.settings import Control
from bladerom.rom.stepping.results import SolvedSteps
from bladerom.runtime.fingerprints import full_fingerprint, full_times, solves_its_life
from bladerom.stages.accuracy import checks_full_steps
from bladerom.stages.context import Context, wanted_steps
from bladerom.stages.flights.jobs import solve_flights
from bladerom.stages.lives import fields_of, keep_outcome
from bladerom.stages.resuming import Redirected, Saves, finished
from bladerom.stages.runs import outcome_of, start_run
from bladerom.store import layout
from bladerom.store.solutions import (
    read_attributes,
    read_runs,
    resumable_writer,
    solution_writer,
)
from bladerom.study.imported import imported_steps

# Room for the figures of `accuracy_of`, since a draft's attributes may be modified but not added.
_NO_ACCURACY = np.bytes_(b"{}".ljust(2048))
_LARGEST_IMBALANCE = 0.02

log = logging.getLogger(__name__)


def full_solution(context: Context, label: str) -> None:
    if context.study.flights_differ(label):
        solve_flights(context, label)
        return
    spec, loading = context.study.spec, context.loading(label, context.solved_body)
    times, output = full_times(spec, label), Redirected()
    is_imported = bool(spec.computation(label).imported)
    run = start_run(
        *(context, context.full_model(loading, label), None if is_imported else times, output),
        ticker=Ticker(f"Full solution of {label}", loading.step_count),
        control=Control(threshold=context.settings.control.threshold),
        probes=Probes(loading.body),
        has_life=solves_its_life(spec, label),
    )
    with context.solving(label):
        if is_imported:
            _import(context, label, run, wanted_steps(loading.computation, times))
        else:
            (_solve_with_jumps if loading.computation.jump else _solve)(context, label, run, output)


def _solve_with_jumps(context: Context, label: str, run: Run, output: Redirected) -> None:
    cycles, inputs = solved_by_cycles(run), full_fingerprint(context.study.spec, label)
    with finished(context, f"hf.{label}", inputs, cycles, output) as (runs, saves):
        time_error = TimeCheck(run.full).error() if checks_full_steps(context.settings) else None
        outcome = outcome_of(context, run, time_error)
        if not context.comm.is_root:
            return
        times = run.full.loading.time_of(run.recorder.wanted)
        with solution_writer(context.path(layout.FULL, label=label), context.study.mesh, times) as writer:
            for step in read_runs(runs):
                writer(step)
            keep_outcome(context, label, outcome, writer)
            writer.attributes.update(
                cycles=cycles.last_cycle,
                solved_cycles=len(run.recorder.cycles.rows),
                trial_cycles=cycles.solver.counts.trials,
                seconds=saves.seconds,
                provenance=context.provenance([label]),
            )


def _solve(context: Context, label: str, run: Run, output: Redirected) -> None:
    """Straight into the solution's draft, so that a long history is written once."""
    full, recorder, times = run.full, run.recorder, run.full.loading.times
    saved_path, draft = (context.path(name, label=label) for name in (layout.FULL_STATE, layout.FULL_DRAFT))
    saves = Saves(context, saved_path, full.body, full_fingerprint(context.study.spec, label))
    state = saves.resume(lambda _: read_attributes(draft)) or State.at_rest(full.body)
    if first := state.steps:
        recorder.restore(saves.saved)
        log.info("%s: resuming after step %d of %d.", label, first, len(times))
    check = TimeCheck(full, saves.saved.get("time_error")) if checks_full_steps(context.settings) else None
    attributes = {"seconds": 0.0, "step_seconds": np.nan, "accuracy": _NO_ACCURACY}
    drafting = resumable_writer(
        *(context.path(layout.FULL, label=label), draft, context.study.mesh, times[recorder.wanted]),
        written=int(np.searchsorted(recorder.wanted, first)),
        attributes=attributes | {"provenance": context.provenance([label])},
    )
    with drafting if context.comm.is_root else nullcontext() as writer:
        output.write, solving = writer or (lambda _: None), 0.0

        def save() -> None:
            if writer:
                writer.flush()
            saves.save(state, recorder.packed() | Packed({"time_error": check and check.found}))

        while state.steps < len(times):
            try:
                started, state = context.seconds, full.step(state)
                # A job's first step also factorises.
                solving += (context.seconds - started) * (state.steps > first + 1)
            except ConvergenceError as error:
                save()
                raise ConvergenceError(
                    f"{error} The {state.steps} steps before it are kept in {draft.parent.absolute()}."
                ) from None
            record_full_step(run, state)
            if check:
                check.follow(state)
            if saves.is_due():
                save()
        if check and check.found is None:
            save()
            log.info("%s: solving the first cycles again, to estimate the error of their steps.", label)
        outcome = outcome_of(context, run, check.error() if check else None)
        if writer:
            keep_outcome(context, label, outcome, writer)
            if state.steps > first + 1:
                writer.attributes.modify("step_seconds", solving / (state.steps - first - 1))
            writer.attributes.modify("seconds", saves.seconds)
    saves.discard()


def _import(context: Context, label: str, run: Run, wanted: Ints) -> None:
    """The `wanted` steps are stored as they were read."""
    body, loading, path = run.full.body, run.full.loading, context.path(layout.FULL, label=label)
    # Thermal forces count for little here: they are large, and would hide a wrong mechanical load.
    imbalances, scale = [], 0.01 * loading.largest_force
    breaches, sizes = [], []
    with solution_writer(path, context.study.mesh, loading.times[wanted]) as writer:
        for index, step in enumerate(imported_steps(context.study, label)):
            u, stress, _ = fields = fields_of(body, step)
            load, internal = loading.load(index), body.internal_force(stress)
            imbalances.append(body.norm(body.constraints.condense(load.force - internal)))
            scale = max(scale, body.norm(load.force), body.norm(internal))
            imposed = np.tensordot(load.imposed, loading.imposed_shapes, 1)
            breaches.append(np.abs(body.constraints.expand(u) + imposed - u).max())
            sizes.append(np.abs(u).max())
            run.recorder.record(SolvedSteps.one(index, fields))
            if index in wanted:
                writer(step)
        keep_outcome(context, label, outcome_of(context, run, None), writer)
        imbalance = max(imbalances) / scale if scale else 0.0
        writer.attributes.update(
            imbalance=imbalance, seconds=context.seconds, provenance=context.provenance([label])
        )
        doubts = []
        if imbalance > _LARGEST_IMBALANCE:
            doubts.append(
                "the imported stresses are not in equilibrium with the declared loads "
                f"({imbalance:.0%} out of balance at time {loading.times[np.argmax(imbalances)]:g}): "
                "check the loads, their signs and units, and the supports."
            )
        if max(breaches) > _LARGEST_IMBALANCE * max(sizes):
            doubts.append(
                f"the imported displacements miss the declared supports and couplings by {max(breaches):.3g} "
                f"at time {loading.times[np.argmax(breaches)]:g}, where the largest is {max(sizes):.3g}."
            )
        if doubts:
            writer.attributes["warning"] = f"computations.{label}.import: {' Also, '.join(doubts)}"
            log.warning("Warning: %s", writer.attributes["warning"])
