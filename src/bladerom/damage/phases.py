"""The phases of a flight that cost most at one point."""

from itertools import pairwise
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.damage.table import CREEP, FATIGUE
from bladerom.fem.computation import Computation

# Of the range of the load and of the temperature: a step that changes both by less is steady.
_STEADY = 0.04
_MOST_PHASES, _LEAST_SHARE = 6, 0.01


def costliest_phases(
    computation: Computation, temperatures: Floats, creep: Floats, ends: Ints, shares: Floats
) -> list[dict[str, Any]]:
    """By falling `share` of the flight's usage. Fatigue is put down to its main range.

    Args:
        temperatures: (1 + steps,) at the point.
        creep: (steps,) in proportion to the creep damage of each.
        ends: the two instants of the main range.
        shares: (mechanisms,) of each in the usage.
    """
    times, loads = np.append(0.0, computation.times), (*computation.forces, *computation.displacements)
    changing = [values for load in loads if np.ptp(values := np.abs(load.amplitude(times)))]
    levels = [values / values.max() for values in changing[:1]] + [
        temperatures / (np.ptp(temperatures) + 1e-300)
    ]
    changes = np.diff(levels, axis=1)
    kinds = np.where(np.abs(changes).max(axis=0) <= _STEADY, 0, np.sign(changes.sum(axis=0))).astype(int)

    def phase(kind: str, mechanism: str, first: int, last: int, share: float) -> dict[str, Any]:
        return {
            "kind": kind,
            "mechanism": mechanism,
            "times": [float(times[first]), float(times[last])],
            "temperature": float(temperatures[first : last + 1].max()),
            "share": float(share),
        }

    found = [phase("main range", "fatigue", ends.min(), ends.max(), shares[FATIGUE])]
    for first, last in pairwise([0, *1 + np.flatnonzero(np.diff(kinds)), len(kinds)]):
        share = shares[CREEP] * creep[first:last].sum() / (creep.sum() + 1e-300)
        found.append(phase(("steady", "rising", "falling")[kinds[first]], "creep", first, last, share))
    found.sort(key=lambda each: -each["share"])
    return [each for each in found[:_MOST_PHASES] if each["share"] >= _LEAST_SHARE]
