"""From the keys `records`, `sequence` and `mix` to the flights in their order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from math import gcd, lcm

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.fem.computation import BlendedTemperature, Computation
from bladerom.flights.flight import Flight, Schedule
from bladerom.flights.lag import LaggingFields
from bladerom.flights.mixing import counts_in_a_period, interleaved
from bladerom.flights.recorded import RecordedLoads
from bladerom.flights.shapes import SharedShapes, with_sudden_start
from bladerom.study.settings import ComputationEntry, TemperatureEntry

# Seconds. About what an engine takes from its start to idle.
RUN_UP = 30.0
# So many records that are flown again and again stay in memory, with some 100 kB each.
_MOST_REPEATED = 200
# About so many flights are shuffled where their order must repeat. A jump flies them several times.
_SHUFFLED = 100


def recorded_loads(
    entry: ComputationEntry, typed: Computation, field: Callable[[str], Floats], key: str, second: float
) -> RecordedLoads:
    """`typed` has the entry's loads with the histories that stand in for their channels."""
    assert entry.records
    lagging, channel, heat = None, "", entry.temperature
    if isinstance(heat, TemperatureEntry) and heat.channel and typed.temperature:
        lag = field(heat.lag) if isinstance(heat.lag, str) else np.array([float(heat.lag)])
        if lag.min() < 0:
            raise InputError(
                f"{key}.temperature.lag: the field {heat.lag!r} falls to {lag.min():.4g}, below zero."
            )
        steady = typed.temperature.fields[typed.temperature.order]
        lagging, channel = LaggingFields(typed.temperature.times, steady, lag), heat.channel
        at_rest = np.eye(1, len(lagging.fields))
        typed = replace(
            typed,
            temperature=BlendedTemperature(np.zeros(1), np.zeros(1, int), lagging.fields, at_rest, steady),
        )
    run_up = RUN_UP * second * (entry.records.between == "rest")
    return RecordedLoads(typed, lagging, channel, entry.records.tolerance, run_up)


def repeated(schedule: Schedule) -> Schedule:
    """The same, where its flights are flown more than once."""
    if schedule.period > _MOST_REPEATED:
        return schedule

    @cache
    def of_period(number: int) -> Flight:
        flight = schedule.of_period(number)
        return flight if flight.is_repeated else replace(flight, is_repeated=True)

    return schedule._replace(of_period=of_period)


def on_shared_shapes(members: Sequence[Schedule]) -> list[Schedule]:
    """So that any of their flights may follow any other."""
    firsts = [member.flight(0).computation for member in members]
    shapes = SharedShapes(firsts)
    earlier = [shapes.of(index, first) for index, first in enumerate(firsts)]

    def shared(index: int, computation: Computation) -> Computation:
        return with_sudden_start(shapes.of(index, computation), earlier)

    return [member.with_flights(partial(shared, index)) for index, member in enumerate(members)]


def in_sequence(members: Sequence[Schedule], order: Sequence[int]) -> Schedule:
    """One period of each of these `members`, in that `order`."""
    ends = np.cumsum([members[index].period for index in order])

    def of_period(number: int) -> Flight:
        place = int(np.searchsorted(ends, number, "right"))
        return members[order[place]].flight(number - (int(ends[place - 1]) if place else 0))

    return Schedule(of_period, int(ends[-1]), int(ends[-1]))


def mixed(members: Sequence[Schedule], order: Ints) -> Schedule:
    """Flight k is the next one of the member `order[k]`, and the order repeats."""
    counts, earlier = np.bincount(order, minlength=len(members)), np.empty(len(order), int)
    for kind, count in enumerate(counts):
        earlier[order == kind] = np.arange(count)
    rounds = lcm(
        *(each.period // gcd(int(count), each.period) for each, count in zip(members, counts, strict=True))
    )

    def of_period(number: int) -> Flight:
        done, place = divmod(number, len(order))
        return members[order[place]].flight(int(done * counts[order[place]] + earlier[place]))

    return Schedule(of_period, rounds * len(order), rounds * len(order))


def even_order(shares: Sequence[float]) -> Ints:
    """(a period's flights,) the index of each one's share. Some of those may be zero."""
    (kinds,) = np.nonzero(np.array(shares))
    return kinds[interleaved(counts_in_a_period(np.array(shares, float)[kinds]))]


def drawn_shares(mix: Mapping[str, float], drawn: Mapping[str, float]) -> list[float]:
    """In the order of the `mix`, whose other labels divide what those `drawn` leave."""
    own = {label: max(share, 0.0) for label, share in drawn.items()}
    left, others = max(1 - sum(own.values()), 0.0), sum(mix[label] for label in mix if label not in own)
    shares = [own[label] if label in own else left * share / others for label, share in mix.items()]
    if not any(shares):
        raise InputError("uncertainty.shares: every share that was drawn is zero.")
    return shares


def shuffled(schedule: Schedule, random: np.random.Generator) -> Schedule:
    """All its flights in a random order or, if it jumps, a few periods' in one that repeats."""
    count = schedule.flights
    if schedule.jump:
        count = min(count, schedule.period * max(_SHUFFLED // schedule.period, 1))
    order = random.permutation(count)
    return schedule._replace(of_period=lambda number: schedule.flight(int(order[number])), period=count)
