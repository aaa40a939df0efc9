"""`flights.csv`: what each flight cost, and what was mended in its record."""

from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.flights.flight import FLIGHT_COLUMNS, Schedule
from bladerom.stages.context import Context
from bladerom.store import layout
from bladerom.store.documents import write_csv
from bladerom.store.lives import read_life


def flight_table(
    schedule: Schedule, by_flight: Floats | None, by_cycle: Floats | None = None
) -> dict[str, Any]:
    """From the rows of a `Life`. Without any, it tells of the flights of one period."""
    columns: dict[str, Any] = {"flight": 1 + np.arange(min(schedule.period, schedule.flights))}
    if by_flight is not None:
        columns = dict(zip(FLIGHT_COLUMNS, by_flight.T, strict=True))
        columns["steps"] = columns["steps"].astype(int)
    elif by_cycle is not None:
        columns = dict(zip(FLIGHT_COLUMNS, by_cycle.T, strict=False))
        follows = np.diff(columns["flight"], prepend=0) == 1
        columns["cost"] = np.where(follows, np.diff(columns["damage"], prepend=0.0), np.nan)
        columns["steps"] = np.full(len(by_cycle), len(schedule.flight(0).durations))
    numbers = columns.pop("flight").astype(int)
    flights = [schedule.flight(number - 1) for number in numbers.tolist()]
    table = {"flight": numbers, "name": [flight.name for flight in flights]} | columns
    if any(flight.about for flight in flights):
        about = [flight.about for flight in flights]
        table["lines"] = [" to ".join(map(str, each.get("lines", ()))) for each in about]
        table |= {name: [each.get(name, np.nan) for each in about] for name in ("samples", "duration")}
        table |= {name: [" ".join(each.get(name, ())) for each in about] for name in ("mended", "doubts")}
    return table


def write_flight_table(context: Context, label: str, is_predicted: bool) -> None:
    life, table = (layout.LIFE, layout.FLIGHTS) if is_predicted else (layout.FULL_LIFE, layout.FULL_FLIGHTS)
    rows = read_life(context.path(life, label=label)) if context.settings.has_life else {}
    columns = flight_table(
        context.study.flights().schedule(label), rows.get("by_flight"), rows.get("by_cycle")
    )
    write_csv(context.path(table, label=label), columns)
