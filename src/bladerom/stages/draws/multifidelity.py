"""The jobs of a campaign in mode `audited`: all draws cheaply, and the chosen ones again under audits.

No draw learns from another but for the pilot's, so a result does not depend on the job that found it.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import chain

from bladerom.core import budget
from bladerom.core.errors import BladeromError
from bladerom.core.progress import Ticker
from bladerom.damage.points import LifePoints
from bladerom.damage.scope import LifeScope
from bladerom.risk.high_fidelity import result_of, solve_audited, threshold_for
from bladerom.risk.pilot import PilotSnapshots
from bladerom.risk.results import DrawResult
from bladerom.rom.building.learner import Learner
from bladerom.rom.building.transfer import learner_from
from bladerom.rom.policy import after_cycles, is_familiar
from bladerom.rom.settings import Control
from bladerom.stages.accuracy import Figures
from bladerom.stages.context import Context
from bladerom.stages.draws import batches
from bladerom.stages.draws.solving import Output, Runs, attempt, nominal_figures
from bladerom.stages.gathering import offline_squares
from bladerom.stages.levels.stored import finest_level
from bladerom.stages.runs import outcome_of, predicted_outcome
from bladerom.store import layout
from bladerom.store.documents import read_json
from bladerom.store.models import load_model
from bladerom.store.pilot_models import (
    load_initial_model,
    load_low_fidelity_model,
    save_initial_model,
    save_low_fidelity_model,
)
from bladerom.study.draws import Draws


def _control(context: Context, threshold: float) -> Control:
    """A draw's worst point may lie anywhere, so the whole part is monitored."""
    return replace(context.control, threshold=threshold, monitor=None)


def _holds_peak(context: Context) -> bool:
    return "max_p" in context.settings.drawn_risks


def _learn_nominal(context: Context, runs: Runs) -> tuple[PilotSnapshots, Figures]:
    """With its accuracy and its life: the draws have its mesh and its steps."""
    run, label, model = runs.of_nominal(), context.settings.campaign.computation, None
    if context.settings.refined:
        cycle = finest_level(context, label, "cycle")
        start = learner_from(run.full, offline_squares(context), run.control.threshold, cycle)
    else:
        model = load_model(context.path(layout.MODEL), context.body)
        start = Learner.of_trained(model, run.control.threshold, run.full.loading.phases)
    snapshots, is_known = PilotSnapshots(start), not model or is_familiar(run, model)
    cycles = solve_audited(run, start, _holds_peak(context), is_known, snapshots.add_cycle)
    snapshots.add_draw(run.recorder)
    if model:
        return snapshots, nominal_figures(predicted_outcome(context, run, after_cycles(cycles, model)[0]))
    finest = {"nominal_life": finest_level(context, label, "life")["figures"]}
    return snapshots, nominal_figures(outcome_of(context, run, None)) | finest


def cheap_model(context: Context) -> None:
    settings, threshold, found = context.settings, context.settings.control.threshold, list[DrawResult]()
    runs = Runs(context, _control(context, min(threshold, budget.PILOT_THRESHOLD)))
    numbers = batches.pilot_draws(settings)
    with context.solving(settings.campaign.computation):
        (snapshots, nominal), tick = _learn_nominal(context, runs), Ticker("Pilot draws", len(numbers))
        initial = snapshots.initial_learner()
        for draw in numbers:
            # If it is one of the campaign's, its failure is told there.
            with suppress(BladeromError):
                cycles = solve_audited(
                    runs.of_draw(draw), initial, _holds_peak(context), on_learning=snapshots.add_cycle
                )
                snapshots.add_draw(cycles.run.recorder)
                found.append(result_of(cycles))
            tick(draw + 1)
        initial = snapshots.initial_learner()
        scope = context.study.life_scope if settings.has_life else LifeScope(at_surface=False)
        cheap = snapshots.low_fidelity_model(
            initial, runs.nominal.lifting(), LifePoints(runs.nominal.loading, scope)
        )
    if context.comm.is_root:
        save_low_fidelity_model(context.path(layout.LOW_FIDELITY_MODEL), cheap)
    shared = {name: sum(each.row[name] for each in found) for name in ("enrichments", "audits")}
    shared |= {
        "threshold": threshold_for(found, settings.drawn_risks, threshold),
        "job_seconds": context.seconds,
    }
    sizes = {
        "modes": len(cheap.modes),
        "cubature_points": len(cheap.weights),
        "points": len(cheap.materials),
    }
    save_initial_model(
        context.path(layout.INITIAL_MODEL),
        initial,
        shared | nominal | {"sizes": sizes},
    )


def cheap_draws(context: Context, stop: int) -> None:
    model = load_low_fidelity_model(context.path(layout.LOW_FIDELITY_MODEL))
    numbers, last = batches.job_before(context.settings, stop)
    draws, output = Draws(context.study, model.nodes), Output(context, numbers, model.inner_count)

    def solve(draw: int) -> DrawResult:
        return model.solve(draws.computation(draw), draws.materials(draw))

    kept = list(output.continued(layout.CHEAP_DRAWS, last))
    entries = chain(kept, (attempt(solve, draw) for draw in numbers[len(kept) :]))
    output.write(context.path(layout.CHEAP_DRAWS, k=stop), entries)


def audited_draws(context: Context, k: int, part: int) -> None:
    initial, threshold = load_initial_model(context.path(layout.INITIAL_MODEL), context.body)
    runs = Runs(context, _control(context, threshold))

    def solve(draw: int) -> DrawResult:
        return runs.whole(result_of(solve_audited(runs.of_draw(draw), initial, _holds_peak(context))))

    numbers = read_json(context.path(layout.CHOICE, k=k))["jobs"][part]
    output = Output(context, numbers, context.body.whole_size[1])
    output.write(
        context.path(layout.AUDITED_DRAWS, k=k, part=part), output.one_by_one(layout.AUDITED_DRAW, solve)
    )
