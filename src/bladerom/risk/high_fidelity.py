"""The high-fidelity solution of a draw: under audits, from a model that has learnt others like it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bladerom.core import budget
from bladerom.risk.results import DrawResult
from bladerom.rom.building.learner import Learner
from bladerom.rom.control.by_cycles import Goal, ReducedCycles
from bladerom.rom.control.prediction import Run
from bladerom.rom.policy import CycleRun


def solve_audited(
    run: Run,
    initial: Learner,
    holds_peak: bool,
    is_familiar: bool = True,
    on_learning: Callable[[Learner], None] | None = None,
) -> CycleRun[ReducedCycles]:
    """Taken to its end. `holds_peak` controls the largest p. The rest is as for `ReducedCycles`."""
    learner = replace(initial, model=initial.model.on(run.full.body), threshold=run.control.threshold)
    largest_p = budget.DRAW_LARGEST_P if holds_peak else np.inf
    goal = Goal(p=budget.DRAW_P, largest_p=largest_p, fields_of_a_step=budget.DRAW_STEP)
    cycles = CycleRun(run, ReducedCycles(run, learner, is_familiar, goal, on_learning), run.control.threshold)
    cycles.finish()
    return cycles


def result_of(cycles: CycleRun[ReducedCycles]) -> DrawResult:
    """Its row has the estimated relative error of each result."""
    run, solver = cycles.run, cycles.solver
    found = DrawResult.recorded(run.recorder)
    # With its error, another point might have the largest.
    for name, values, errors in (
        ("max_p", found.p, cycles.p_error[: len(found.p)]),
        ("max_von_mises", found.von_mises, solver.peak_error),
    ):
        largest = run.full.body.comm.largest((values + errors).max())
        found.row[f"{name}_error"] = min((largest - found.row[name]) / (found.row[name] + 1e-300), 1)
    if life := run.recorder.life:
        found.row["life_error"] = life.accumulated.figures()["estimated_error"]
    for name in (name for name in found.row if name.endswith("_error")):
        found.row[name] = max(found.row[name], budget.LEAST_DRAW_ERROR * run.control.threshold)
    found.row["audits"] = solver.counts.audits
    return found


def threshold_for(pilot: Sequence[DrawResult], names: Sequence[str], threshold: float) -> float:
    """That of the high-fidelity solutions: at most the user's, and small beside the scatter of these
    results."""
    values = np.reshape([[found.row[name] for name in names] for found in pilot], (len(pilot), len(names)))
    scatters = [
        np.log(each).std() for each in values.T if len(each) > 2 and 0 < each.min() <= each.max() < np.inf
    ]
    if not scatters:
        return min(threshold, budget.PILOT_THRESHOLD)
    return min(threshold, max(budget.THRESHOLD_OVER_SCATTER * min(scatters), budget.TIGHTEST_THRESHOLD))
