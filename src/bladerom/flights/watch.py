"""Which points a reduced model follows through every flight."""

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats, Ints
from bladerom.flights.following import Flown
from bladerom.flights.tally import Tally

# Of the points that are watched for the whole part's life: for each zone's, and for each largest field.
_OF_A_ZONE, _OF_A_FIELD = 0.25, 0.05


def points_to_watch(tally: Tally, flown: Flown, probes: Ints) -> Ints:
    """In increasing order. The `tally` spans all the points, as does a flight that was `flown` on trial.

    They are those that have used the most life, that would fail first, and that this flight costs most.
    Each rank watches as many as one alone would, since any may have them all.
    """
    points = tally.points
    count = int(np.clip(budget.WATCHED_SHARE * points.comm.sum(len(points.indices)), *budget.WATCHED_BOUNDS))
    usage, cost = tally.usage(), points.groups * tally.cost(flown.damage)
    # A point that was not watched may have used more than it seems.
    doubt = 1 + tally.sums.errors[0] / (usage + 1e-300)
    scores = np.maximum(tally.closeness() * doubt, cost / (tally.largest(cost)[:, None] + 1e-300))
    chosen = [
        probes,
        _largest(scores[0], count),
        *(_largest(each, _OF_A_ZONE * count) for each in scores[1:]),
    ]
    p, inner = points.p_of(flown.after.variables), slice(points.inner_count)
    for field in (p, p - points.p_of(flown.before.variables), np.abs(flown.extremes).max(axis=0)):
        chosen.append(_largest(field[inner], _OF_A_FIELD * count))
    return np.unique(np.concatenate(chosen))


def _largest(scores: Floats, count: float) -> Ints:
    found = np.argsort(-scores, kind="stable")[: int(count)]
    return found[scores[found] > 0]
