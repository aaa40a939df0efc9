"""The one place that chooses how a computation is solved or predicted.

Policy                          When
`control.by_indicator`          Modes `indicator` and `none`, unless cycles are skipped
`control.by_audits`             Mode `audited`, for a few cycles whose life is not controlled
`control.by_cycles`             Any other prediction
`control.full_cycles`           A full solution that skips cycles
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar

from bladerom.core import budget
from bladerom.core.packed import Packed
from bladerom.cycles.integrator import CycleIntegrator, Task
from bladerom.fem.full_model import State
from bladerom.rom.building.known_loads import unfamiliarity
from bladerom.rom.building.learner import Learner
from bladerom.rom.building.learning import enriched
from bladerom.rom.control import enrichment
from bladerom.rom.control.by_cycles import ReducedCycles
from bladerom.rom.control.full_cycles import FullCycles
from bladerom.rom.control.prediction import Counts, Run
from bladerom.rom.model import ReducedModel
from bladerom.rom.settings import full_threshold

S = TypeVar("S", FullCycles, ReducedCycles)


class CycleRun(CycleIntegrator, Generic[S]):
    """A run that goes cycle by cycle, with all that a later job needs to go on."""

    def __init__(self, run: Run, solver: S, threshold: float) -> None:
        loading, recorder, life = run.full.loading, run.recorder, run.recorder.life
        task = Task(
            points=life.points if life else loading.body,
            cycles=loading.computation.cycles,
            phases=loading.phases,
            threshold=threshold,
            skips=loading.computation.jump,
            wanted=recorder.wanted,
            until_failure=life.accumulated if life and loading.computation.until_failure else None,
            weights=recorder.error_weights,
        )
        super().__init__(task, solver, State.at_rest(loading.body))
        self.run, self.loading = run, loading
        self.solver: S = solver

    def end_with(self, cycle: int) -> None:
        super().end_with(cycle)
        self.run.recorder.end_with(cycle)

    def settle(self) -> None:
        self.solver.settle()

    def packed(self) -> Packed:
        own, life = super().packed(), self.run.recorder.life
        return (life.points.stored(own) if life else own) | self.solver.packed() | self.run.recorder.packed()

    def restore(self, state: State, saved: dict[str, Any]) -> None:
        life = self.run.recorder.life
        super().restore(state, life.points.restored(saved) if life else saved)
        self.solver.restore(saved)
        self.run.recorder.restore(saved)


def goes_by_cycles(run: Run) -> bool:
    computation, control = run.full.loading.computation, run.control
    controls_life = control.life and run.recorder.life is not None
    is_long = computation.cycles >= budget.MANY_CYCLES
    return computation.jump or (control.mode == "audited" and (is_long or controls_life))


def is_familiar(run: Run, model: ReducedModel) -> bool:
    return (
        unfamiliarity(model.known_loads, run.full.loading).max()
        <= budget.FAMILIAR_LOAD * run.control.threshold
    )


def predicted_by_cycles(run: Run, model: ReducedModel) -> CycleRun[ReducedCycles] | None:
    """None if the prediction goes step by step, through `control.enrichment`."""
    if not goes_by_cycles(run):
        return None
    learner = Learner.of_trained(model, run.control.threshold, run.full.loading.phases)
    return CycleRun(run, ReducedCycles(run, learner, is_familiar(run, model)), run.control.threshold)


def solved_by_cycles(run: Run) -> CycleRun[FullCycles]:
    return CycleRun(run, FullCycles(run), full_threshold(run.control.threshold))


def after_cycles(cycles: CycleRun[ReducedCycles], model: ReducedModel) -> tuple[ReducedModel, Counts]:
    """The trained model, once it has learnt an unfamiliar first cycle."""
    run = cycles.run
    for state in cycles.solver.first_states:
        model = enriched(model, run.full, state, run.tolerances)
    in_full = int(run.recorder.history.enriched[run.full.loading.phases :].sum())
    return model, replace(cycles.solver.counts, rollbacks=cycles.increments.rollbacks, fallback_steps=in_full)


def predict(run: Run, model: ReducedModel) -> tuple[ReducedModel, Counts]:
    """In one process. Returns the enriched model."""
    if cycles := predicted_by_cycles(run, model):
        cycles.finish()
        return after_cycles(cycles, model)
    return enrichment.predict(run, model)


def solve_in_full(run: Run, follow: Callable[[State], None] = lambda _: None) -> None:
    """`follow` sees every state, unless cycles are skipped."""
    if run.full.loading.computation.jump:
        solved_by_cycles(run).finish()
    else:
        enrichment.solve_in_full(run, follow)
