"""Telling where a channel dropped out, and where the engine did stop."""

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.formats.records.sampling import (
    AT_POWER,
    AT_REST,
    SHORT_BREAK,
    Sampling,
    is_filler,
    stretches,
    top_of,
)

# A tachometer may read nothing below a tenth of full speed, so a fall from there is no dropout.
_LEAST_FALL = 0.15
# A fall is abrupt if it is this many times the change in the step beside it.
_ABRUPT = 3.0
_NEAR_ZERO = 0.02
# The gas loses this part of its temperature soon after a real shutdown.
_COOLED = 0.25
# Seconds. Zeros that last longer are a recorder switched off on the ground: from idle, and from any speed.
_OFF_FROM_IDLE, _OFF_FROM_POWER = 300.0, 1800.0


def speed_dropouts(times: Floats, speed: Floats, others: list[Floats], top: float) -> Bools:
    """(samples,) true where a running engine's speed falls to nothing and comes back, each in one step.

    All arrays are (samples,), and only the `others` may hold NaN.
    """
    filled = is_filler(speed)
    is_zero = (np.abs(speed) <= AT_REST * top) | filled
    lost = np.zeros(len(speed), dtype=bool)
    for start, end in stretches(is_zero):
        if all(_abrupt_sides(speed, is_zero, start, end, top)):
            sides_at_power = sum(abs(speed[side]) > AT_POWER * top for side in (start - 1, end))
            longest = (_OFF_FROM_IDLE, _OFF_FROM_POWER, np.inf)[sides_at_power]
            inside = [_fall(values, start, end) for values in others]
            falls = [fall for fall in inside if fall is not None]
            has_cooled = max(falls, default=0) > _COOLED
            lost[start:end] = not has_cooled and (bool(falls) or times[end] - times[start - 1] < longest)
        lost[start:end] |= filled[start:end] & _is_far(speed, start, end, top)
    return lost


def channel_dropouts(times: Floats, values: Floats, running: Bools, sampling: Sampling) -> Bools:
    """(samples,) of another channel, whose zeros are true enough while the engine is long at rest."""
    top, filled = top_of(values, sampling), is_filler(values)
    is_zero = (np.abs(values) <= _NEAR_ZERO * top) | filled
    lost = np.zeros(len(values), dtype=bool)
    for start, end in stretches(is_zero):
        sides = _abrupt_sides(values, is_zero, start, end, top)
        if all(sides) and times[end] - times[start - 1] <= SHORT_BREAK + sampling.step:
            lost[start:end] = True
        elif any(sides):
            lost[start:end] = running[start:end]
        lost[start:end] |= filled[start:end] & _is_far(values, start, end, top)
    return lost


def _is_far(values: Floats, start: int, end: int, top: float) -> Bools:
    """(end - start,) whether these leap from the samples around them. A shaft may pass through 9999 rpm."""
    around = np.array([values[side] for side in (start - 1, end) if 0 <= side < len(values)])
    return (np.abs(values[start:end, None] - around) > _LEAST_FALL * top).all(axis=1)


def _abrupt_sides(values: Floats, is_zero: Bools, start: int, end: int, top: float) -> list[bool]:
    """Before and after a stretch of zeros. False at an end of the record."""
    sides = []
    for side, further, inner in ((start - 1, start - 2, start), (end, end + 1, end - 1)):
        if not 0 <= side < len(values):
            sides.append(False)
            continue
        has_trend = 0 <= further < len(values) and not is_zero[further]
        trend = abs(values[further] - values[side]) if has_trend else 0.0
        sides.append(bool(abs(values[side] - values[inner]) > max(_LEAST_FALL * top, _ABRUPT * trend)))
    return sides


def _fall(values: Floats, start: int, end: int) -> float | None:
    """The part of its last value that a channel loses in a stretch. None if it dropped out there too."""
    before = values[max(start - 64, 0) : start]
    before, inside = before[~np.isnan(before)], values[start:end]
    if not len(before) or not before[-1]:
        return None
    inside = inside[(np.abs(inside) > _NEAR_ZERO * abs(before[-1])) & ~is_filler(inside)]
    # A channel may go a sample after the speed, or come back one before it.
    if len(inside) <= 2 * (end - start > 4):
        return None
    # A sensor that has failed falls at once to what it then holds, such as 273 K or 32 °F.
    if not np.ptp(inside) and inside[-1] / before[-1] < 1 - _COOLED and end - start <= 30:
        return None
    return float(1 - (inside / before[-1]).min())
