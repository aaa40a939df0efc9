"""Where a margin lies, given the intervals of the lives that are known.

All goes by logarithms: of a factor, and of a life over the one asked for.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.risk.margin_search import FARTHEST, FLAT, NARROWEST, Found


def margin_interval(found: Found, lives: Mapping[float, Sequence[float]]) -> list[float]:
    """`lives` has, for each factor, the lower end of its life, the life and the upper end, each over the one
    asked for. The interval starts at 0, or ends at infinity, if they give it no such bound."""
    with np.errstate(divide="ignore"):
        factors, shortest, computed, longest = np.log([[at, *own] for at, own in sorted(lives.items())]).T
    nearest = np.abs(factors - np.log(found.confirmed)).argmin()
    margin, ends = np.log(found.factor), []
    for side, bounds in ((-1, shortest), (1, longest)):
        # Seen from this side, a life's bound is positive for as long as the margin may lie further out.
        own = side * (bounds[nearest] - computed[nearest]) + abs(found.misfit) / 2
        others = side * np.column_stack([factors - margin, bounds, computed])[::side]
        rows = np.vstack([[0, own, 0], others[others[:, 0] > NARROWEST]])
        ends.append(margin + side * max(own / found.exponent, _reach(rows, found.exponent)))
    with np.errstate(over="ignore"):
        return np.exp(ends).tolist()


def _reach(rows: Floats, exponent: float) -> float:
    """The distance from the margin at which a life's end crosses zero for the last time. `rows` are (n, 3): a
    distance, the end there, and the life. A life may be far flatter away from the margin than at it."""
    last = np.flatnonzero(rows[:, 1] >= 0).max(initial=0)
    distance, end, life = rows[last]
    if last + 1 < len(rows):
        further, beyond, _ = rows[last + 1]
        return distance + (further - distance) / (1 - max(beyond, -FARTHEST) / (end or 1e-300))
    if last:
        exponent = min(exponent, (rows[last - 1, 2] - life) / (distance - rows[last - 1, 0]))
    return distance + end / exponent if exponent > FLAT else np.inf
