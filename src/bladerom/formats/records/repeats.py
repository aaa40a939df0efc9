"""Rows that share a time: joined if they agree, and else moved apart, so that no value is lost."""

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.formats.records.remarks import Findings, FlightFault, spelt_lines
from bladerom.formats.records.sampling import sampling_of

# Seconds that a step of a typed table takes, written as two rows of one time.
_TYPED_STEP = 1.0
# More rows than this, with no time left for them, show that the clock stood still.
_MOST_SQUEEZED = 4


def without_repeats(
    times: Floats, values: Floats, lines: Ints, name: str, findings: Findings
) -> tuple[Floats, Floats, Ints]:
    """`times` (rows,), `values` (channels, rows) and `lines` (rows,) again, with times that always rise."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    if len(starts) == len(times):
        return times, values, lines
    if len(starts) == 1:
        raise FlightFault(f"{spelt_lines(lines[0], lines[-1])} all have the same time.")
    counts = np.diff(starts, append=len(times))
    last_lines = lines[starts + counts - 1]
    highest = np.fmax.reduceat(values, starts, axis=1)
    differs = np.count_nonzero(highest > np.fmin.reduceat(values, starts, axis=1), axis=0) > 0
    sampling = sampling_of(times[starts])
    room = np.diff(times[starts], append=np.inf)
    is_coarse = differs.any() and (counts > 1).mean() > 0.5 and len(times) >= 30
    if is_coarse:
        sentence = "its clock is coarser than the samples in {}, so rows of one time were spread evenly"
        findings.mended.add(name, sentence, lines[0], lines[-1])
        # Rows that merely agree are samples too.
        differs = counts > 1
        step = sampling.step / np.median(counts)
    else:
        step = sampling.step if sampling.is_sampled else min(sampling.step, _TYPED_STEP)
    spacing = np.minimum(step, room / counts)
    for group in np.flatnonzero(counts > 1):
        place = lines[starts[group]], last_lines[group]
        if not differs[group]:
            findings.mended.add(name, "rows that repeat a time were joined in {}", *place)
        elif counts[group] > _MOST_SQUEEZED and spacing[group] < step / 2:
            raise FlightFault(f"the time stands still in {spelt_lines(*place)}, while the values change.")
        elif not is_coarse:
            findings.doubts.add(name, "rows of one time differ in {}, and are kept just apart", *place)
    groups = np.repeat(np.arange(len(starts)), counts)
    ranks = np.arange(len(times)) - starts[groups]
    spread = times + ranks * spacing[groups]
    if is_coarse:
        # The record starts part of the way through its first tick.
        spread[: counts[0]] += max(min(room[0], sampling.step) - counts[0] * step, 0)
    kept = differs[groups] | (ranks == 0)
    return spread[kept], np.where(differs[groups], values, highest[:, groups])[:, kept], lines[kept]
