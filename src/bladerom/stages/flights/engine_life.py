"""An engine's life used and flights remaining, from its last stop and the flights since."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.damage.errors.interval import UNLIMITED
from bladerom.flights.forecast import Forecast
from bladerom.flights.tally import Tally
from bladerom.store.documents import json_content, json_text


class LastStop(NamedTuple):
    """What was found on the whole mesh there.

    Attributes:
        flown, future: the figures of the life so far, if there is a flight, and of that under `fleet.future`.
        notes: of the engine's loads and of those lives.
    """

    flown: dict[str, Any] | None
    future: dict[str, Any] | None
    forecast: Forecast | None
    notes: list[str]

    def tree(self) -> dict[str, Any]:
        text = json_text({"flown": self.flown, "future": self.future, "notes": self.notes})
        return {
            "figures": np.frombuffer(text.encode(), np.uint8),
            "forecast": self.forecast and self.forecast._asdict(),
        }

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any]) -> "LastStop":
        forecast = Forecast(**tree["forecast"]) if "forecast" in tree else None
        return cls(forecast=forecast, **json_content(tree["figures"].tobytes().decode()))


def engine_figures(stop: LastStop, tally: Tally, threshold: float) -> dict[str, Any]:
    """`tally` is after the engine's last flight, at the points that were followed since the `stop`."""
    usage, at_stop = tally.usage(), stop.flown["used"] if stop.flown else 0.0
    used, interval = max(tally.largest(usage), at_stop), [0.0, 0.0]
    comm = tally.points.comm
    point, holds = comm.locate_largest(usage)
    # No audit has seen the flights since the stop. The next one allows them this error.
    unaudited = 1 + budget.FLIGHTS_ACCEPTED * threshold * (1 - at_stop / used) if used else 1.0
    if stop.flown and used:
        low, high = (
            _times(bound, used / at_stop) if at_stop else used for bound in stop.flown["used_interval"]
        )
        interval = [low / unaudited, _times(high, unaudited)]
    if stop.future and stop.forecast:
        until = partial(stop.forecast.remaining, comm, _used_at(stop.forecast, tally, used, at_stop))
        remaining, ends = _forecast(stop.future, until, unaudited)
    elif stop.flown:
        remaining, ends = _as_so_far(stop.flown, tally, unaudited)
    else:
        remaining, ends = np.nan, [np.nan, np.nan]
    return {
        "flights": tally.cycles,
        "used": used,
        "used_interval": interval,
        "remaining": remaining,
        "remaining_interval": ends,
        "at": comm.sum(holds * tally.points.positions[point]).tolist() if used else [np.nan] * 3,
        "singular": any(life["singular"] for life in (stop.flown, stop.future) if life),
    }


def _times(value: float, factor: float) -> float:
    return value * factor if value < UNLIMITED else np.inf


def _used_at(forecast: Forecast, tally: Tally, used: float, at_stop: float) -> Floats:
    """(its points,). Those that were not followed are taken to have gained as the most used one has."""
    found = forecast.usage[0] * (used / at_stop if at_stop else 1.0)
    _, own, followed = np.intersect1d(forecast.points, tally.points.indices, return_indices=True)
    found[own] = tally.usage()[followed]
    return found


def _forecast(
    life: Mapping[str, Any], until: Callable[[float], float], unaudited: float
) -> tuple[float, list[float]]:
    """`until` gives the flights to a limit of the life used. An error in the damage is one in all the life
    that has been used too, so it moves that limit."""
    remaining, errors = until(1.0), life["errors"]
    if np.isinf(remaining) or life["cycles"] > UNLIMITED:
        return remaining, [remaining, remaining]
    factor = unaudited * float(np.prod([1 + errors[name] for name in ("mesh", "time_steps", "reduction")]))
    since = max(life["cycles"] - remaining, 0)
    low, high = (_times(bound, 1) - since for bound in life["interval"])
    # The flights since the stop have not left quite the state that the forecast's would.
    doubt = budget.FLIGHTS_SINCE_A_FORECAST * since
    low, high = min(low, until(1 / factor)), max(high, until(factor))
    return remaining, [max(low - doubt, 0.0), high + doubt]


def _as_so_far(life: Mapping[str, Any], tally: Tally, unaudited: float) -> tuple[float, list[float]]:
    """If its flights went on using what they have on average."""
    cycles = tally.shortest_life()
    if np.isinf(cycles):
        return cycles, [cycles, cycles]
    low, high = (
        _times(bound, cycles / life["cycles"]) if life["cycles"] < UNLIMITED else cycles
        for bound in life["interval"]
    )
    remaining, low, high = (
        max(each - tally.cycles, 0.0) for each in (cycles, low / unaudited, high * unaudited)
    )
    return remaining, [low, high]
