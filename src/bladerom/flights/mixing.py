"""The order of a mix: its kinds of flight, interleaved as evenly as their shares allow."""

import numpy as np

from bladerom.core.arrays import Floats, Ints

# Of each share. The shortest period that is this close is taken, since a jump costs several periods.
SHARE_MISS = 0.005
_LONGEST_PERIOD = 100_000


def counts_in_a_period(shares: Floats) -> Ints:
    """(kinds,) from positive shares, whose sum does not matter. No kind is left out."""
    periods = np.arange(len(shares), _LONGEST_PERIOD + 1)[:, None]
    wanted = periods * (shares / shares.sum())
    counts = np.maximum(wanted.round(), 1)
    misses = np.abs(counts / counts.sum(axis=1, keepdims=True) * periods / wanted - 1).max(axis=1)
    return counts[np.argmin(np.maximum(misses, SHARE_MISS))].astype(int)


def interleaved(counts: Ints) -> Ints:
    """(their sum,) the kind of each flight. Each is in the middle of its own part of the period."""
    places = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    return np.repeat(np.arange(len(counts)), counts)[np.argsort(places, kind="stable")]
