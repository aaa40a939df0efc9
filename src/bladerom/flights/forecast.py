"""The flights that an engine has left, if it goes on with other ones."""

from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.communicator import Communicator
from bladerom.flights.run import FlightRun

# So many points are kept of those that would fail first, and as many of those that have used most.
_POINTS = 20


class Forecast(NamedTuple):
    """The life that some of a rank's `points` would have used after so many more `flights`, from one stop on.

    Attributes:
        usage: (flights, points).
        lives, rates: (points,) when each would fail, and its last usage in a flight.
    """

    points: Ints
    flights: Floats
    usage: Floats
    lives: Floats
    rates: Floats

    @classmethod
    def of(cls, run: FlightRun) -> "Forecast":
        """Takes a run that has not started to its end."""
        flights, usage = [0], [run.tally.usage()]
        while not run.is_done:
            run.advance()
            if run.state.flights > flights[-1]:
                flights.append(run.state.flights)
                usage.append(run.tally.usage())
        lives, rates = run.tally.forecast()[0], run.tally.cost(run.tally.sums.rates)
        points = np.union1d(np.argsort(lives)[:_POINTS], np.argsort(-usage[0])[:_POINTS])
        return cls(points, np.array(flights, float), np.array(usage)[:, points], lives[points], rates[points])

    def remaining(self, comm: Communicator, used: Floats, limit: float = 1.0) -> float:
        """Until a point reaches the `limit`, now that they have `used` these (points,).

        The flights since that stop count as those of the forecast that use as much.
        """
        left = [
            self._reaching(k, limit) - self._reaching(k, own)
            for k, own in enumerate(used)
            if self.rates[k] > 0
        ]
        return -comm.largest(-(0.0 if used.max() >= limit else max(min(left, default=np.inf), 0.0)))

    def _reaching(self, point: int, level: float) -> float:
        flights, usage = self.flights, self.usage[:, point]
        if usage[0] < 1 and np.isfinite(self.lives[point]):
            place = np.searchsorted(flights, self.lives[point])
            flights, usage = np.insert(flights, place, self.lives[point]), np.insert(usage, place, 1.0)
        return float(np.interp(level, usage, flights) + max(level - usage[-1], 0) / self.rates[point])
