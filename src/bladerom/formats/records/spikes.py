"""Single wild samples, and the jumps that may be faults but are kept."""

import numpy as np

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.formats.records.sampling import Sampling

# The heights and ratios were checked on both engines of one airliner's flight, sampled every 2 s, so that
# none of its throttle movements is taken for a fault.
# Parts of a channel's top. Neither a rotor nor a thermocouple goes so far and back within two steps.
_SPIKE = 0.1
# From here a leap and its return are worth a doubt, as creep is so sensitive to temperature.
_LEAP = 0.05
# From here so is a leap that stays.
_STEP = 0.25
# From here it is a fault, whatever the engine does meanwhile.
_WILD = 0.5
# The speed moves by more than this with the throttle or in a surge, when the gas can peak for one sample.
_SPEED_MOVES = 0.03
# A leap is this many times the changes beside it, and the usual change of a noisy channel.
_OVER_NEIGHBOURS, _OVER_NOISE = 4.0, 8.0
# Seconds within which a leap back ends the same excursion.
_LONGEST_EXCURSION = 120.0


def spikes(times: Floats, values: Floats, top: float, sampling: Sampling, speed: Floats | None) -> Ints:
    """The samples that stand alone, far from calm ones on both sides.

    All arrays are (samples,). `speed` is a part of its top, and None if these are its own values.
    """
    changes = np.diff(values)
    heights = np.where(changes[:-1] * changes[1:] < 0, np.minimum(abs(changes[:-1]), abs(changes[1:])), 0)
    found = np.flatnonzero(heights > _SPIKE * _allowance(sampling) * top) + 1
    if not len(found):
        return found
    height, padded = heights[found - 1], np.pad(abs(changes), 1)
    beside = np.max(
        [abs(values[found + 1] - values[found - 1]), padded[found - 1], padded[found + 2]], axis=0
    )
    is_spike = height > np.maximum(_OVER_NEIGHBOURS * beside, _OVER_NOISE * np.median(abs(changes)))
    is_spike &= times[found + 1] - times[found - 1] <= sampling.step + sampling.longest_step
    if speed is not None:
        is_spike &= ~_speed_moves(speed, found) | (height > _WILD * top)
    return found[is_spike]


def leaps(
    times: Floats, values: Floats, top: float, sampling: Sampling, speed: Floats | None, excused: Bools
) -> list[tuple[int, int]]:
    """The first and last sample of each abrupt excursion or step. `excused` (samples - 1,) steps are none.

    The other arguments are those of `spikes`.
    """
    changes = np.where(excused, 0, np.diff(values))
    sizes = abs(changes)
    steps = np.flatnonzero(sizes > _LEAP * _allowance(sampling) * top)
    if not len(steps):
        return []
    # An engine gathers and loses its rate over several steps. The way back from a leap is none of those.
    around = np.pad(changes, 1)[[steps, steps + 2]]
    beside = np.where(_is_way_back(around, changes[steps]), 0, abs(around)).max(axis=0)
    is_abrupt = sizes[steps] > np.maximum(_OVER_NEIGHBOURS * beside, _OVER_NOISE * np.median(sizes))
    if speed is not None:
        is_abrupt &= ~_speed_moves(speed, steps) | (sizes[steps] > _SPIKE * _allowance(sampling) * top)
    pending, found = steps[is_abrupt | (sizes[steps] > _WILD * top)].tolist(), []
    while pending:
        out = pending.pop(0)
        is_near = pending and times[pending[0]] - times[out] <= _LONGEST_EXCURSION
        if is_near and _is_way_back(changes[pending[0]], changes[out]):
            found.append((out + 1, pending.pop(0)))
        elif sizes[out] > (_SPIKE if out in (0, len(sizes) - 1) else _STEP) * top:
            found.append((out, out + 1))
    return found


def _allowance(sampling: Sampling) -> float:
    """The heights hold for steps of up to 2 s. An engine gets further in a longer one."""
    return min(max(sampling.step / 2, 1), 2.5)


def _speed_moves(speed: Floats, samples: Ints) -> Bools:
    near = np.clip(samples[:, None] + np.arange(-2, 3), 0, len(speed) - 1)
    return np.ptp(speed[near], axis=1) > _SPEED_MOVES


def _is_way_back(back: Floats, out: Floats) -> Bools:
    return (back / out > -2) & (back / out < -0.5)


def lone_peak(values: Floats) -> int | None:
    """In a table of corners, a value such as 6500 among 650s."""
    sizes = np.abs(values)
    peak = int(sizes.argmax())
    others = np.delete(sizes, peak)
    return peak if len(others) > 2 and 2 * others.min() < others.max() < sizes[peak] / 3 else None
