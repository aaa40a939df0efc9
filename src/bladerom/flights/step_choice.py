"""Which samples of a record become steps: those that keep its damage, whatever the part and the alloy.

Neither is known here, so the damage is that of stand-ins: stresses that mix the mechanical load with the
thermal gradients, and creep laws from a mild to a steep one. What this leaves in the true life is measured
after the solution, at the critical points, by `damage.errors.steps`.
"""

from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.flights.measures import Measures

_TINY = 1e-300
# Of the telling nodes, more would say much the same. The samples of a block are looked at together.
_MOST_PLACES, _BLOCK = 4, 32


def chosen_samples(times: Floats, measures: Measures, tolerance: float) -> Bools:
    """(times,) with the first and the last. `tolerance` is of the stand-ins' damage."""
    loads = measures.amplitudes / (np.abs(measures.amplitudes).max(axis=0) + _TINY)
    loads = loads[:, np.ptp(loads, axis=0) > 0]
    rises = measures.temperatures - measures.temperatures.min(axis=0)
    heating = rises.max(initial=0.0) + _TINY
    heat = _most_unlike(rises / heating)
    gradients = _most_unlike(
        measures.gradients / max(np.abs(measures.gradients).max(initial=0.0), heating / 5)
    )
    chosen = np.zeros(len(times), bool)
    chosen[[0, -1]] = True
    mixed = [loads[:, :1] + sign * gradients for sign in (0.5, -0.5)] if loads.size else []
    for stress in np.hstack([loads, *mixed, gradients, heat]).T:
        _add_turning_points(chosen, stress, tolerance)
    for load in loads.T:
        _add_ends_of_the_main_range(chosen, load, np.hstack([heat, gradients]), tolerance)
    _add_for_creep(chosen, times, _creep_rates(loads, heat, gradients), tolerance)
    _add_detours(chosen, np.hstack([loads, heat, gradients / 2]), tolerance)
    return chosen


def _most_unlike(histories: Floats) -> Floats:
    """A few columns of (times, n): the largest, then each time the farthest from those taken."""
    taken, few = list[int](), histories[:: 1 + len(histories) // 200]
    distances = np.abs(few).max(axis=0, initial=0.0)
    while len(taken) < _MOST_PLACES and distances.max(initial=0.0) > 0.05:
        taken.append(int(distances.argmax()))
        distances = np.minimum(distances, np.abs(few - few[:, taken[-1:]]).max(axis=0))
    return histories[:, taken]


def _add_turning_points(chosen: Bools, stress: Floats, tolerance: float) -> None:
    """A peak's prominence is its range in rainflow counting. The larger that is, the less it may miss."""
    power = budget.FATIGUE_POWER_OF_STEPS
    span = max(float(np.ptp(stress)), 0.5)
    least = span * (tolerance / 10) ** (1 / power)
    samples = _without_noise(stress, least)
    for levels in (stress, -stress):
        # A flight is a closed cycle, so its highest peak has the whole range.
        padded = np.concatenate([[levels.min()], levels[samples], [levels.min()]])
        peaks, found = find_peaks(padded, prominence=least, width=0)
        for k in np.argsort(-found["prominences"]):
            allowed = span * tolerance / (2 * power) * (span / found["prominences"][k]) ** (power - 1)
            near = slice(samples[int(found["left_ips"][k])], 1 + samples[int(found["right_ips"][k]) - 1])
            if levels[near][chosen[near]].max(initial=-np.inf) < padded[peaks[k]] - allowed:
                chosen[samples[peaks[k] - 1]] = True


def _add_ends_of_the_main_range(chosen: Bools, load: Floats, thermal: Floats, tolerance: float) -> None:
    """Heat may add to a load's stress or relieve it, by little or by much. So the peak may lie anywhere on a
    plateau of the load, as where the speed has just risen and the metal is still cool."""
    shares = np.outer([1, -1], budget.THERMAL_SHARES_OF_STEPS).ravel()
    stresses = load[:, None] + np.kron(thermal, shares)
    allowed = tolerance / (2 * budget.FATIGUE_POWER_OF_STEPS)
    for levels in np.hstack([stresses, -stresses]).T:
        if levels[chosen].max() < levels.max() - allowed:
            chosen[levels.argmax()] = True


def _without_noise(levels: Floats, least: float) -> Ints:
    """The samples that can end a range of this size. A quiet block keeps only its highest and its lowest."""
    blocks = levels[: len(levels) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    starts, highest, lowest = _BLOCK * np.arange(len(blocks)), blocks.argmax(axis=1), blocks.argmin(axis=1)
    is_kept = np.ones(len(levels), bool)
    is_kept[: blocks.size] = np.repeat(levels[starts + highest] - levels[starts + lowest] >= least, _BLOCK)
    is_kept[starts + highest] = is_kept[starts + lowest] = True
    return np.flatnonzero(is_kept)


def _creep_rates(loads: Floats, heat: Floats, gradients: Floats) -> Floats:
    """(times, stand-ins). Some stress is left where the loads vanish."""
    force, bending = (np.abs(each).max(axis=1, initial=0.0) for each in (loads, gradients))
    stresses = np.log(np.array([0.1 + force, 0.3 + force + 0.5 * bending]))
    heats = heat.T if heat.size else np.zeros((1, len(force)))
    logarithms = [
        steepness * own + power * stress
        for steepness, power in budget.CREEP_OF_STEPS
        for own in heats
        for stress in stresses
    ]
    return np.exp(np.transpose(logarithms) - np.max(logarithms, axis=1))


def _add_for_creep(chosen: Bools, times: Floats, rates: Floats, tolerance: float) -> None:
    """A step takes the rate at its end for its whole length. The one that errs most by that is cut where
    its two parts err least."""
    sums = np.cumsum(np.diff(times, prepend=0.0)[:, None] * (rates + np.roll(rates, 1, axis=0)) / 2, axis=0)
    rates, sums = rates / sums[-1], sums / sums[-1]

    def errors(starts: np.ndarray | int, ends: np.ndarray | int) -> Floats:
        return rates[ends] * (times[ends] - times[starts])[..., None] - (sums[ends] - sums[starts])

    while True:
        ends = np.flatnonzero(chosen)
        own, can_cut = errors(ends[:-1], ends[1:]), np.diff(ends) > 1
        # Stress relaxes within a step too, so none may hold much of the creep.
        shares = np.diff(sums[ends], axis=0).max(axis=1) * can_cut
        if shares.max() > budget.CREEP_IN_A_STEP * np.sqrt(tolerance):
            start, end = ends[shares.argmax() + np.arange(2)]
            gone = (sums[start + 1 : end] - sums[start]).max(axis=1) / shares.max()
            chosen[start + 1 + np.abs(gone - 0.5).argmin()] = True
            continue
        # Errors of both signs cancel, but only so far for a law that is none of the stand-ins.
        net, gross = own.sum(axis=0), np.abs(own[can_cut]).sum(axis=0) / budget.CANCELLING_IN_A_RECORD
        worst = int(np.maximum(np.abs(net), gross).argmax())
        blame = (
            np.abs(own[:, worst]) if gross[worst] > abs(net[worst]) else own[:, worst] * net[worst]
        ) * can_cut
        if (
            max(abs(net[worst]), gross[worst]) <= tolerance
            or blame.max() <= 0
            or gross[worst] < 0.02 * tolerance
        ):
            return
        start, end = ends[blame.argmax() + np.arange(2)]
        cuts = np.arange(start + 1, end)
        chosen[cuts[(np.abs(errors(start, cuts)) + np.abs(errors(cuts, end))).sum(axis=1).argmin()]] = True


def _add_detours(chosen: Bools, loads: Floats, tolerance: float) -> None:
    """A step goes straight through the (times, n) loads, and yielding depends on the way."""
    pending, allowed = list(pairwise(np.flatnonzero(chosen))), budget.DETOUR_IN_A_STEP * np.sqrt(tolerance)
    while pending:
        start, end = pending.pop()
        gone, chord = loads[start + 1 : end] - loads[start], loads[end] - loads[start]
        along = (gone @ chord / (chord @ chord + _TINY)).clip(0, 1)
        aside = np.abs(gone - np.outer(along, chord)).max(axis=1, initial=0.0)
        if aside.max(initial=0.0) > allowed:
            chosen[cut := start + 1 + aside.argmax()] = True
            pending += [(start, cut), (cut, end)]
