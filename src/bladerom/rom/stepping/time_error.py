"""The error of a prediction's time integration, from reduced steps of its length and of half that."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import ConvergenceError
from bladerom.fem.lifting import Lifting
from bladerom.fem.loading import Loading
from bladerom.fem.time_error import first_cycles, midpoints, relative_error
from bladerom.rom.stepping.reduced_points import ReducedPoints
from bladerom.rom.stepping.stepper import Stepper

# The two differ by a thousandth or less where the steps are short, and Newton must leave far less.
_TOLERANCE = 1e-7
# The law is followed at a sample of the points that have this share of the largest p.
_WATCHED_SHARE, _WATCHED_POINTS = 0.2, 400


class TimeError(NamedTuple):
    """`misfit` is how far the model by itself is from the predicted p, as a share of the largest."""

    error: float
    misfit: float


def reduced_time_error(reduced: ReducedPoints, lifting: Lifting, p: Floats) -> TimeError:
    """The `relative_error` after the first cycles, where the predicted `p` (points,) is high.

    The model's own error is nearly the same in both solutions, and cancels. NaN if Newton fails.
    """
    comm, times = lifting.loading.body.comm, lifting.loading.computation.times
    if not (peak := comm.largest(p.max())):
        return TimeError(0.0, 0.0)
    ranked = np.argsort(-p)[: max(np.count_nonzero(p > _WATCHED_SHARE * peak), 1)]
    points = ranked[np.unique(np.geomspace(1, len(ranked), _WATCHED_POINTS).astype(int)) - 1]
    try:
        given, halved = (
            _final_p(reduced, lifting, each, points) for each in (times, np.union1d(times, midpoints(times)))
        )
    except ConvergenceError:
        return TimeError(np.nan, np.inf)
    return TimeError(relative_error(comm, given, 2 * halved - given), relative_error(comm, given, p[points]))


def _final_p(reduced: ReducedPoints, lifting: Lifting, times: Floats, points: Ints) -> Floats:
    given = lifting.loading
    body, loading = (
        given.body,
        Loading(given.body, first_cycles(given.computation, times), given.force_shapes),
    )
    stepper, law = Stepper(reduced, replace(lifting, loading=loading), _TOLERANCE), body.law.at(points)
    modes, lifted = reduced.model.kinematics.strains.at_points(points, 6), lifting.strains[:, points]
    temperatures = loading.temperature_weights @ loading.temperature_fields[:, points]
    rest, internal = body.law_strain()[points], law.at_rest()
    for phase in np.arange(len(loading.times)) % loading.phases:
        strain = rest + np.tensordot(stepper.step().coordinates, modes, 1)
        strain += np.tensordot(loading.imposed_amplitudes[phase], lifted, 1)
        internal = law.integrate_few(temperatures[phase], strain, internal, loading.durations[phase], 0)[1]
    return law.cumulated_plasticity(internal)
