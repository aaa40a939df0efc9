"""The error of a prediction's time integration, from reduced steps of its length and of half that."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import ConvergenceError
from bladerom.fem.full_model import FullModel, State
from bladerom.fem.time_error import CHECKED_CYCLES, first_cycles, midpoints, relative_error
from bladerom.materials.replay import replay
from bladerom.rom.building.known_loads import unfamiliarity
from bladerom.rom.building.learning import enriched
from bladerom.rom.control.prediction import Run
from bladerom.rom.model import ReducedModel
from bladerom.rom.stepping.problem import ReducedProblem
from bladerom.rom.stepping.stepper import Stepper


class _Estimate(NamedTuple):
    """`misfit` is how far the model by itself is from the predicted p, as a fraction of the largest."""

    misfit: float
    error: float


def checked_time_error(run: Run, model: ReducedModel) -> float:
    """The `relative_error` after the first cycles, where the predicted p is high. NaN if Newton fails.

    Audits may have found that p with a model that cannot find it alone. That model then learns the least
    familiar load first, from one full step of the virgin part.
    """
    full, loading, p = run.full, run.full.loading, run.recorder.cycles.p
    found = _estimate(full, model, p)
    is_short = loading.computation.cycles <= CHECKED_CYCLES
    if found.misfit > budget.TIME_CHECK_MISFIT and run.control.mode == "audited" and is_short:
        step = int(unfamiliarity(model.known_loads, loading).argmax())
        with suppress(ConvergenceError):
            state = full.step(replace(State.at_rest(full.body), steps=step))
            found = min(found, _estimate(full, enriched(model, full, state, run.tolerances), p))
    return found.error


def _estimate(full: FullModel, model: ReducedModel, p: Floats) -> _Estimate:
    """The model's own error is nearly the same in both solutions, and cancels."""
    comm, times = full.body.comm, full.loading.computation.times
    if not (peak := comm.largest(p.max())):
        return _Estimate(0.0, 0.0)
    ranked = np.argsort(-p)[: max(np.count_nonzero(p > budget.TIME_CHECK_P * peak), 1)]
    points = ranked[np.unique(np.geomspace(1, len(ranked), budget.TIME_CHECK_POINTS).astype(int)) - 1]
    try:
        given = _final_p(full, model, times, points)
        halved = _final_p(full, model, np.union1d(times, midpoints(times)), points)
    except ConvergenceError:
        return _Estimate(np.inf, np.nan)
    return _Estimate(relative_error(comm, given, p[points]), relative_error(comm, given, 2 * halved - given))


def _final_p(full: FullModel, model: ReducedModel, times: Floats, points: Ints) -> Floats:
    loading = full.loading.with_histories_of(first_cycles(full.loading.computation, times))
    lifting = replace(full.lifting(model.liftings), loading=loading)
    problem = ReducedProblem.of(model, lifting, points)
    stepper = Stepper(problem.at_cubature(), 0.0).fit_to_loads(lifting.stresses, budget.TIME_CHECK_NEWTON)
    internal = problem.law.at_rest()
    for _ in range(loading.computation.cycles):
        coordinates = np.array([stepper.step().unknowns for _ in times])
        internal = replay(problem.law, problem.path(coordinates), internal).end
    return problem.law.cumulated_plasticity(internal)[-len(points) :]
