"""The error of a prediction's time steps, from a model that knows its load well enough to tell."""

from contextlib import suppress
from dataclasses import replace

from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.fem.full_model import State
from bladerom.fem.time_error import CHECKED_CYCLES
from bladerom.rom.building.known_loads import unfamiliarity
from bladerom.rom.building.training import update_model
from bladerom.rom.control.prediction import Run
from bladerom.rom.model import ReducedModel
from bladerom.rom.stepping.reduced_points import reduced_points
from bladerom.rom.stepping.time_error import TimeError, reduced_time_error

_LARGEST_MISFIT = 0.5


def checked_time_error(run: Run, model: ReducedModel, p: Floats) -> float:
    """`p` (points,) is the predicted one. Audits may have found it with a model that cannot find it alone.

    That model then learns the least familiar load first, from one full step of the virgin part.
    """

    def estimate(model: ReducedModel) -> TimeError:
        return reduced_time_error(reduced_points(model, run.control.floor), full.lifting(model.liftings), p)

    full, loading = run.full, run.full.loading
    found = estimate(model)
    if (
        found.misfit > _LARGEST_MISFIT
        and run.control.mode == "audited"
        and loading.computation.cycles <= CHECKED_CYCLES
    ):
        step = int(unfamiliarity(model.known_loads, loading).argmax())
        with suppress(ConvergenceError):
            state = full.step(replace(State.at_rest(full.body), steps=step))
            found = min(
                found,
                estimate(update_model(model, full, state, run.tolerances)),
                key=lambda each: each.misfit,
            )
    return found.error
