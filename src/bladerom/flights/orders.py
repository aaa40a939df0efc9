"""How far another order of a mix's flights moves its life.

The two orders that lie farthest from an even one are flown: sorted by kind, with the rarest first and with
the rarest last. Each kind is then one flight over and over, so they jump far.
"""

from collections.abc import Sequence

import numpy as np

from bladerom.core.arrays import Ints
from bladerom.core.errors import ConvergenceError
from bladerom.flights.flight import Schedule
from bladerom.flights.following import FlightState, Flyer
from bladerom.flights.run import FlightRun


def used_in_other_orders(
    flyer: Flyer, rest: FlightState, kinds: Sequence[Schedule], counts: Ints, threshold: float
) -> dict[str, float]:
    """By the order's name, the most life that is used at the `flyer`'s points; NaN if it cannot be flown.

    There are so many flights, the (kinds,) `counts`, of each of the `kinds`.
    """
    rarest_first, found = [kind for kind in np.argsort(counts, kind="stable") if counts[kind]], {}
    for name, order in (("rarest_first", rarest_first), ("rarest_last", rarest_first[::-1])):
        last: FlightRun | None = None
        try:
            for kind in order:
                schedule = kinds[kind]._replace(flights=int(counts[kind]), jump=True)
                last = (
                    last.followed_by(schedule) if last else FlightRun(flyer, schedule, rest, threshold)
                ).finish()
        except ConvergenceError:
            last = None
        found[name] = last.tally.largest(last.tally.usage()) if last else np.nan
    return found
