"""A flight, and the order in which many are flown. This file is light."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.fem.computation import Computation

# What is kept of each flight. The first five are at the point that would then fail first.
FLIGHT_COLUMNS = ("flight", "damage", "creep_damage", "fatigue_damage", "cost", "used", "time", "steps")
NUMBER, COST, USED = map(FLIGHT_COLUMNS.index, ("flight", "cost", "used"))


@dataclass(frozen=True, eq=False)
class Flight:
    """One cycle of a computation, which `make` gives when it is first needed. All the flights of a schedule
    have the same shapes of load.

    Attributes:
        about: what is known of its record, if it has one.
        is_repeated: whether the same object is likely to be flown again.
    """

    name: str
    make: Callable[[], Computation]
    about: Mapping[str, Any] = field(default_factory=dict)
    is_repeated: bool = False

    @cached_property
    def computation(self) -> Computation:
        return self.make()

    @cached_property
    def durations(self) -> Floats:
        return np.diff(self.computation.times, prepend=0.0)

    @cached_property
    def histories(self) -> tuple[Floats, Floats, Floats]:
        """As `Computation.histories` has them, at the ends of its steps."""
        return self.computation.histories(self.computation.times)

    @cached_property
    def loads(self) -> Floats:
        """(steps, loads) those three side by side."""
        return np.hstack(self.histories)

    def split(self, loads: Floats) -> list[Floats]:
        """(..., loads) -> the three parts."""
        return np.split(loads, np.cumsum([each.shape[1] for each in self.histories[:2]]), axis=-1)


class Schedule(NamedTuple):
    """So many flights in all, which repeat after a `period`. `of_period` gives each of those, from 0.

    With `jump`, whole periods may be skipped. With `until_failure`, `flights` is the most that there may be.
    """

    of_period: Callable[[int], Flight]
    period: int
    flights: int
    jump: bool = False
    until_failure: bool = False

    @classmethod
    def of(cls, flights: Sequence[Flight], cycles: int = 1, jump: bool = False) -> "Schedule":
        return cls(flights.__getitem__, len(flights), cycles * len(flights), jump)

    def flight(self, number: int) -> Flight:
        """The one after so many."""
        return self.of_period(number % self.period)

    def between(self, start: int, stop: int) -> Iterator[Flight]:
        return map(self.flight, range(start, stop))

    def with_flights(self, changed: Callable[[Computation], Computation]) -> "Schedule":
        """Each with a `changed` computation."""
        known = dict[Flight, Flight]()

        def of_period(number: int) -> Flight:
            given = self.of_period(number)
            flight = known.get(given) or replace(given, make=lambda: changed(given.computation))
            return known.setdefault(given, flight) if given.is_repeated else flight

        return self._replace(of_period=of_period)
