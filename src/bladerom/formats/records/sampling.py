"""How a channel is sampled, and the levels and lengths by which its samples are judged."""

from dataclasses import dataclass

import numpy as np

from bladerom.core.arrays import Bools, Floats, Ints

# These come from how engines behave, and are fitted to no record. Levels are parts of a channel's `top`.
AT_REST = 0.05
# Above any ground idle, and below any cruise.
AT_POWER = 0.75
# A starter alone turns the shaft slower than this.
STARTED = 0.4
# Seconds. No engine runs down and starts again in less, so a shorter stop is the recorder's.
SHORT_BREAK = 30.0
# Seconds between samples. Over this, a real event may leave only one of them.
_LONGEST_FAST_STEP = 5.0
# Over this, so may a real shutdown.
_LONGEST_STEP_OF_DROPOUTS = 10.0
# Fewer rows may be a typed table, each of which is a corner.
_FEWEST_SAMPLED = 30
# More were not typed, however uneven their times.
_MOST_TYPED = 200
# Seconds. A take-off lasts longer than this, and a burst of faulty samples seldom does.
_TOP_HELD = 60.0
# What recorders write for a sample that they lack.
_FILLERS = (-99999, -32768, -32767, -9999, -999.99, -999.9, -999.25, -999, 9999, 32767, 65535, 99999)


@dataclass(frozen=True)
class Sampling:
    """`step` is the usual one in seconds. A record `is_sampled` by a clock, or else is a table of corners."""

    step: float
    is_sampled: bool
    count: int

    @property
    def is_fast(self) -> bool:
        return self.is_sampled and self.step <= _LONGEST_FAST_STEP

    @property
    def shows_dropouts(self) -> bool:
        return self.is_fast or (self.count > _MOST_TYPED and self.step <= _LONGEST_STEP_OF_DROPOUTS)

    @property
    def longest_step(self) -> float:
        """With room for jitter, and for one lost sample."""
        return 2.5 * self.step


def sampling_of(times: Floats) -> Sampling:
    steps = np.diff(times)
    steps = np.sort(steps[steps > 0])
    if not len(steps):
        return Sampling(np.inf, False, len(times))
    median, long = steps[len(steps) // 2], steps[len(steps) * 9 // 10]
    is_even = long <= 3 * median
    is_sampled = len(times) >= _FEWEST_SAMPLED and (is_even or len(times) > _MOST_TYPED)
    return Sampling(float(long if is_sampled else median), bool(is_sampled), len(times))


def is_filler(values: Floats) -> Bools:
    is_far = (values <= -999) | (values >= 9999)
    return np.isin(values, _FILLERS) | (np.abs(values) >= 1e20) if is_far.any() else is_far


def reads_zero(values: Floats) -> Bools:
    """Also where 0 °C was converted to another scale."""
    return (
        (values == 0) | (values == 32) | (np.abs(values - 273.15) < 1e-4) | (np.abs(values - 491.67) < 1e-4)
    )


def top_of(values: Floats, sampling: Sampling) -> float:
    """The size that a channel reaches and holds, which a few wild samples do not change."""
    sizes = np.sort(np.abs(values[~np.isnan(values) & ~is_filler(values) & (values != 0)]))
    if not len(sizes):
        return 0.0
    wild = min(max(_TOP_HELD / sampling.step, 2), len(sizes) / 10) if sampling.is_sampled else 0
    return float(sizes[-1 - int(wild)])


def stretches(chosen: Bools) -> Ints:
    """(stretches, 2) where each run of true values starts, and where it has ended."""
    padded = np.concatenate(([False], chosen, [False]))
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
