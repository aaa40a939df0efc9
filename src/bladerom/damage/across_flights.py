"""The fatigue of ranges that start in one flight and end in another.

Each flight's own ranges are counted as a cycle's are. But one flight's peak may pair with another's deeper
trough, and that range does more damage than the two that it replaces. So each point keeps the turning points
that rainflow counting has left open, and a flight adds

    count(open points, then its own) - count(open points) - count(its own)

Creep and ratcheting move the strain from flight to flight, which is no range. So the open points move along
with it, and the same flight flown again adds nothing. A negative sum takes back only what the open points
have added, so the damage is never less than that of the flights' own ranges.
"""

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import parallel, pointwise
from bladerom.damage.counting import main_range
from bladerom.damage.history import DamageModels
from bladerom.materials.replay import HISTORY_WIDTH, STRAIN, TEMPERATURE
from bladerom.materials.tensors import add, deviator, dot, load, store

# Random flights leave a few times the logarithm of their number open. Beyond these, some are dropped.
OPEN_POINTS = 14
# Of a flight: the two ends of its main range, and its last instant.
_OWN_POINTS = 3
_STRAINS = slice(STRAIN, STRAIN + 6)
_POINTS_AT_A_TIME = 32


def nothing_open(points: int, models: DamageModels) -> Floats:
    """(points, `OPEN_POINTS` or 0, `HISTORY_WIDTH`) rows of a history, with strains from the present one.

    In place of p, the first row has what they have added.
    """
    return np.full((points, OPEN_POINTS * models.has_fatigue, HISTORY_WIDTH), np.nan)


def across_flights(
    models: DamageModels, history: Floats, points: slice, still_open: Floats, returns: bool
) -> tuple[Floats, Floats]:
    """What a flight with this `history` adds at those of the models' `points`, and what it leaves open.

    It `returns` if it ends under the loads that the flight before ended with.
    """
    if not still_open.shape[1]:
        return np.zeros(len(history)), still_open
    history = models.mechanical(history, points)
    own, start, end = _turning_points(history), history[:, :1, _STRAINS], history[:, -1:, _STRAINS]
    half_drift = returns * (end - start) / 2
    earlier = still_open.copy()
    earlier[..., _STRAINS] += start + half_drift
    is_first = np.isnan(earlier[:, 0, 0])
    earlier[is_first] = own[is_first, -1:]
    gained, earlier[:, 0, 0] = earlier[:, 0, 0].copy(), 0.0
    both = np.concatenate([earlier, own], axis=1)
    together, *apart = (
        models.fatigue(np.concatenate([rows[:, -1:], rows], axis=1), points) for rows in (both, earlier, own)
    )
    left = _left_open(both)
    left[..., _STRAINS] += half_drift - end
    # A flight that does not return is counted as a whole cycle, and takes nothing back.
    added = np.maximum(together - sum(apart), -np.minimum(gained, apart[1]) * returns)
    left[:, 0, 0] = np.minimum(gained + added, together)
    return added, left


@pointwise
def _widest_pair(rows: Floats, deviators: Floats, work: Floats) -> tuple[int, int]:
    for s in range(len(rows)):
        store(deviators, s, 0, deviator(load(rows, s, STRAIN)))
    first, second, _ = main_range(deviators, work)
    return min(first, second), max(first, second)


@parallel
def _turning_points(history: Floats) -> Floats:
    """(points, `_OWN_POINTS`, `HISTORY_WIDTH`). The hotter end of the range has the flight's highest
    temperature, as a counted range does."""
    points, instants = history.shape[:2]
    found = np.zeros((points, _OWN_POINTS, HISTORY_WIDTH))
    for run in prange(1 + points // _POINTS_AT_A_TIME):
        deviators, work = np.zeros((instants, 12)), np.empty((1, instants))
        for i in range(run * _POINTS_AT_A_TIME, min((run + 1) * _POINTS_AT_A_TIME, points)):
            first, second = _widest_pair(history[i], deviators, work)
            for column in range(1, HISTORY_WIDTH):
                found[i, 0, column] = history[i, first, column]
                found[i, 1, column] = history[i, second, column]
                found[i, 2, column] = history[i, -1, column]
            hotter = int(found[i, 1, TEMPERATURE] > found[i, 0, TEMPERATURE])
            for s in range(instants):
                found[i, hotter, TEMPERATURE] = max(found[i, hotter, TEMPERATURE], history[i, s, TEMPERATURE])
    return found


@parallel
def _left_open(rows: Floats) -> Floats:
    """(points, `OPEN_POINTS`, `HISTORY_WIDTH`), with the first one repeated where there are fewer."""
    points, count = rows.shape[:2]
    left = np.empty((points, OPEN_POINTS, HISTORY_WIDTH))
    for run in prange(1 + points // _POINTS_AT_A_TIME):
        deviators, levels, kept = np.zeros((count, 12)), np.empty((1, count)), np.empty(count, np.int64)
        for i in range(run * _POINTS_AT_A_TIME, min((run + 1) * _POINTS_AT_A_TIME, points)):
            first, second = _widest_pair(rows[i], deviators, levels)
            direction = add(load(deviators, second), -1.0, load(deviators, first))
            for s in range(count):
                levels[0, s] = dot(load(deviators, s), direction)
            depth = _open_rows(levels[0], kept)
            for k in range(OPEN_POINTS):
                for column in range(HISTORY_WIDTH):
                    left[i, k, column] = rows[i, kept[max(k + depth - OPEN_POINTS, 0)], column]
    return left


@pointwise
def _open_rows(levels: Floats, kept: Ints) -> int:
    """By the four-point rule. Fills in `kept`, and returns their number."""
    depth = 0
    for s in range(len(levels)):
        if depth > 1 and (levels[s] - levels[kept[depth - 1]]) * _swing(levels, kept, depth - 1) >= 0:
            depth -= 1
        kept[depth] = s
        depth += 1
        while depth > 3 and abs(_swing(levels, kept, depth - 2)) <= min(
            abs(_swing(levels, kept, depth - 1)), abs(_swing(levels, kept, depth - 3))
        ):
            kept[depth - 3] = s
            depth -= 2
    while depth > OPEN_POINTS:
        widest = 1
        for k in range(2, depth):
            widest = k if abs(_swing(levels, kept, k)) > abs(_swing(levels, kept, widest)) else widest
        # The swings grow up to the widest, and shrink after it. New flights meet the later ones.
        lost = 1 if widest > 2 else depth - 2
        depth -= 2
        for k in range(lost - 1, depth):
            kept[k] = kept[k + 2]
    return depth


@pointwise
def _swing(levels: Floats, kept: Ints, end: int) -> float:
    return levels[kept[end]] - levels[kept[end - 1]]
