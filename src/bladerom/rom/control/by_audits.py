"""Mode `audited`: reduced steps are delivered only once an audit on the whole mesh has vouched for them."""

from dataclasses import replace

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.fem.full_model import State
from bladerom.rom.building.known_loads import unfamiliarity
from bladerom.rom.control.audit import audit
from bladerom.rom.control.audit_schedule import AuditSchedule
from bladerom.rom.control.error_norms import ErrorNorms
from bladerom.rom.control.prediction import Run, Stop, Tally
from bladerom.rom.model import ReducedModel
from bladerom.rom.settings import P
from bladerom.rom.stepping.deliveries import BATCH, ReplayedSteps, SolvedStep
from bladerom.rom.stepping.stepper import ReducedStep, Stepper
from bladerom.rom.stepping.trajectory import Anchor, Trajectory

# The steps before an audit stand if their estimated error is within this share of the threshold.
_TRUSTED_SHARE = 0.65


def advance_by_audits(
    run: Run, model: ReducedModel, stepper: Stepper, state: State, tally: Tally
) -> Stop | None:
    """Goes from audit to audit, until corrections fail or enrichment becomes the cheaper way."""
    full, loading, history = run.full, run.full.loading, run.recorder.history
    norms = ErrorNorms(model, run.control, run.recorder.probes)
    schedule = AuditSchedule(loading, unfamiliarity(model.known_loads, loading), run.control.threshold)
    anchor = Anchor.at(state, loading)
    drift: tuple[int | None, Floats] | None = None
    while (start := anchor.state.steps) < len(loading.times):
        steps = _steps_until_audit(run, stepper, anchor, schedule)
        if not steps:
            return Stop(anchor.state, run.no_signs())
        last, signs = start + len(steps) - 1, [step.reading.signs for step in steps]
        course, drifting = schedule.course(start, last), anchor
        if drift and course is not None and drift[0] == course:
            drifting = replace(anchor, drift=drift[1], drift_strain=loading.body.strain(drift[1]))
        coordinates = np.array([step.coordinates for step in steps])
        trajectory = Trajectory(
            model.kinematics, stepper.lifting, drifting, range(start, last + 1), coordinates
        )
        pending, before = _replay(run, trajectory.part(start, last))

        solves, guess = full.solves, trajectory.displacement(last)
        found = audit(full, norms, before, guess)
        tally.audits += 1
        # The gap is taken to have opened in the first half of the wait, and not to shrink with the load.
        growth = np.minimum(2 * np.arange(1, len(steps) + 1) / len(steps), 1)[:, None, None] ** 2
        squares = np.concatenate([*map(norms.squares_along, pending), found.squares[None]])
        errors = norms.errors(growth * found.gap, squares)
        if pending and not (found.passed and norms.share(errors[:-1]) <= _TRUSTED_SHARE):
            tally.rollbacks += 1
            schedule.went_back(len(steps))
            continue

        left = np.concatenate([growth[:-1] * found.gap, found.remainder[None]])
        left[..., P] = np.maximum(left[..., P], tally.inherited)
        tally.inherited = left[..., P].max(axis=0)
        history.estimates[start : last + 1] = norms.of_monitored(norms.errors(left, squares))
        for delivery in pending:
            run.recorder.deliver(delivery, signs[delivery.steps.start - start : delivery.steps.stop - start])
        if not found.passed or schedule.should_enrich(last, len(steps), full.solves - solves):
            return Stop(before, signs[-1])
        schedule.accepted(last, len(steps), norms.share(errors), run.largest_indicator(signs[-1]))
        run.recorder.deliver(SolvedStep(last, found.corrected.fields), signs[-1:])
        history.corrections[last] = max(found.corrections, 1)

        drift = course, drifting.drift + (found.corrected.unknowns - guess) / trajectory.elapsed[-1]
        state = found.corrected.state_after(before, loading.durations[last % loading.phases])
        anchor = Anchor.at(state, loading, found.corrected.strain)
    return None


def _steps_until_audit(
    run: Run, stepper: Stepper, anchor: Anchor, schedule: AuditSchedule
) -> list[ReducedStep]:
    """Up to the step that is due for an audit, or the last one before reduced Newton fails."""
    stepper.restart(anchor.state, anchor.strain)
    steps: list[ReducedStep] = []
    while True:
        try:
            steps.append(stepper.step())
        except ConvergenceError:
            return steps
        if schedule.due(stepper.steps - 1, len(steps), run.largest_indicator(steps[-1].reading.signs)):
            return steps


def _replay(run: Run, trajectory: Trajectory) -> tuple[list[ReplayedSteps], State]:
    """The trajectory's steps, cycle by cycle, and the full state after them."""
    state = trajectory.anchor.state
    pending, internal = [], state.internal
    for part in trajectory.by_cycle():
        steps = ReplayedSteps(part, internal, run.recorder.probes)
        # Until the audit has passed, more fields than a batch would take too much memory.
        holds = len(trajectory.steps) <= BATCH and len(run.recorder.needed_steps(steps)) > 0
        pending.append(replace(steps, holds_fields=holds))
        internal = pending[-1].response.internal
    return pending, trajectory.end_state(internal) if pending else state
