"""Telling where a channel dropped out, and where the engine did stop."""

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.formats.records.sampling import (
    AT_POWER,
    AT_REST,
    SHORT_BREAK,
    STARTED,
    Sampling,
    is_filler,
    reads_zero,
    stretches,
    top_of,
)

# A tachometer may read nothing below a tenth of full speed, so a fall from there is no dropout.
_LEAST_FALL = 0.15
# A fall is abrupt if it is this many times the change in the step beside it.
_ABRUPT = 3.0
_NEAR_ZERO = 0.02
# Soon after a real shutdown, the gas is cooler by this part than it is at any running speed.
_COOLED = 0.15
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
            running = ~filled & (np.abs(speed) > STARTED * top)
            cooled = {_has_cooled(values, start, end, running) for values in others} - {None}
            lost[start:end] = not any(cooled) if cooled else times[end] - times[start - 1] < longest
        lost[start:end] |= filled[start:end] & _is_far(speed, start, end, top)
    return lost


def channel_dropouts(times: Floats, values: Floats, running: Bools, sampling: Sampling) -> Bools:
    """(samples,) of another channel, whose zeros are true enough while the engine is long at rest."""
    top, filled = top_of(values, sampling), is_filler(values)
    is_zero = (np.abs(values) <= _NEAR_ZERO * top) | reads_zero(values) | filled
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


def _has_cooled(values: Floats, start: int, end: int, running: Bools) -> bool | None:
    """Whether a channel falls below its `running` values in a stretch. None if it is lost there too."""
    is_sound = ~(np.isnan(values) | is_filler(values) | reads_zero(values))
    inside, usual = values[start:end][is_sound[start:end]], values[is_sound & running]
    if len(usual):
        inside = inside[np.abs(inside) > _NEAR_ZERO * np.median(np.abs(usual))]
    # A channel may go a sample after the speed, or come back one before it.
    if not len(usual) or len(inside) <= 2 * (end - start > 4):
        return None
    before = values[:start][is_sound[:start]][-1:]
    return bool(inside.min() < (1 - _COOLED) * min([np.percentile(usual, 5), *before]))
