"""A reduced step, a model update and a whole adaptive run, against our own full solver."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.bench import Bench
from benchmarks.cases import REFERENCE_SIZE, Case, solve, timed
from benchmarks.wording import duration, gain, number, numbers, paragraphs, table
from bladerom.fem.full_model import Fields, State
from bladerom.reduction.gappy import interpolation_entries
from bladerom.rom.building import learning, training
from bladerom.rom.model import GappyModel, LocalModel
from bladerom.rom.modes import Modes
from bladerom.rom.policy import predict
from bladerom.rom.stepping.gappy_reading import GappyReader, GappyStepper
from bladerom.stages.context import Context
from bladerom.stages.runs import start_run
from bladerom.store import layout
from bladerom.store.models import load_model
from bladerom.store.solutions import Collector, solution_writer, step_of

# Gives a tenth of the reference mesh's dofs.
_SMALL_SIZE = 3.4


def reduced_step(case: Case) -> float:
    """Over `computation_1`, with Gappy-POD and the indicator."""
    full = case.full_model("computation_1")
    loading = full.loading

    def all_steps() -> float:
        stepper = GappyStepper(case.model, full.lifting(), 0.05, case.study.tolerances.rom_newton)
        return timed(lambda: [stepper.step() for _ in loading.times])[0] / len(loading.times)

    return float(np.median([all_steps() for _ in range(21)]))


class _Memory:
    """`Snapshots` of one subdomain that are all in memory."""

    def __init__(self, fields: list[Fields]) -> None:
        self._fields = fields

    def blocks(self, subdomain: int, name: str) -> list[Any]:
        return [np.array([getattr(step, name).ravel() for step in self._fields])]

    def steps(self, subdomain: int) -> list[Fields]:
        return self._fields


def _update(case: Case, full_step: float) -> str:
    """Learns the noisiest step of `new`, incrementally and from scratch, then predicts without control."""
    full, tolerances, body = case.full_model("new"), case.study.tolerances, case.model.body
    state, reference = State.at_rest(body), solve(full)
    for _ in range(25):
        state = full.step(state)

    def update() -> Any:
        model = learning.enriched(case.model, full, state, tolerances)
        GappyReader(model, 0.05)
        return model

    def rebuild() -> Any:
        modes = Modes.of(body, training.displacement_pod(snapshots, [full.lifting()], tolerances.pod))
        zone = body.point_slices[0]
        stress, p, _ = training.dual_pod(snapshots, 0, body.weights, tolerances.gappy)
        gappy = GappyModel(p, interpolation_entries(stress), interpolation_entries(p))
        part = LocalModel(zone, stress, learning.cubature(modes, zone, stress, tolerances.cubature), gappy)
        return replace(case.model, modes=modes, parts=(part,))

    offline = [step for label in case.study.spec.settings.offline for step in solve(case.full_model(label))]
    snapshots, rows = _Memory([*offline, reference[24]]), []
    for name, action, repeats in (("Incrementally", update, 5), ("By rebuilding", rebuild, 1)):
        seconds, model = timed(action, repeats)
        errors = case.predict(full, reference, model, mode="none").errors.max(axis=0)
        rows.append((name, duration(seconds), number(seconds / full_step), numbers(errors[:2])))
    return table(["Learning a step", "Time", "In full steps", "Then, errors of p and s11"], rows)


def _in_one_process(case: Case, mode: str | None) -> None:
    """`new`, from the mesh in memory and the model on disk to a solution file. No mode solves it in full."""
    context = Context.in_memory(case.study, case.context.results)
    full = context.full_model(context.loading("new"))
    with solution_writer(context.results / "new.h5", case.study.mesh, full.loading.times) as write:
        if mode:
            started = start_run(context, full, "all", write, control=replace(context.control, mode=mode))
            predict(started, load_model(context.path(layout.MODEL), context.body))
            return
        for time, state in zip(full.loading.times, full.states(), strict=True):
            write(Collector(full.body)(step_of(time, full.fields(state))))


def _timed_in_one_process(case: Case, mode: str | None) -> float:
    (case.context.results / "new.h5").unlink(missing_ok=True)
    return timed(lambda: _in_one_process(case, mode))[0]


def steps(bench: Bench) -> str:
    case, small = (Case.of_bowtie(bench.folder, bench.size(size)) for size in (REFERENCE_SIZE, _SMALL_SIZE))
    full_step = timed(lambda: solve(case.full_model("computation_1")), 3)[0] / 50
    step, small_step = reduced_step(case), reduced_step(small)
    rows = [
        ("A full step", duration(full_step), ""),
        ("A reduced step, with its indicator", duration(step), gain(full_step, step)),
        (f"The same at {small.study.mesh.nodes.size:,} dofs", duration(small_step), ""),
    ]
    # In turn, so that a slow spell of the machine falls on all modes alike.
    modes, rounds = (None, "indicator", "audited"), bench.pick(5, 1)
    full, *reduced = np.median(
        [[_timed_in_one_process(case, mode) for mode in modes] for _ in range(rounds)], 0
    )
    rows.append(("`new` in one process, in full", duration(full), ""))
    for mode, seconds in zip(modes[1:], reduced, strict=True):
        rows.append((f"The same in mode `{mode}`", duration(seconds), gain(full, seconds)))
    return paragraphs(table(["What", "Time", "Against the full model"], rows), _update(case, full_step))


TABLES = {"steps": steps}
