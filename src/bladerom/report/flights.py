"""Flights that differ: one as it was recorded and as it was solved, and those that cost most."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bladerom.core.words import number, percent
from bladerom.fem.computation import telling_nodes
from bladerom.flights.flight import Flight
from bladerom.flights.shapes import history_of
from bladerom.formats.records.reading import RecordedFlight
from bladerom.report.blocks import Picture, Table
from bladerom.report.figures import BLUE, GREY, INK, ORANGE, RED, as_chart, chart, label_ticks
from bladerom.report.results import Results
from bladerom.study.records import Records

_COSTLIEST = 8
# Costs that span more than this factor are drawn on a logarithmic scale.
_LINEAR_SPAN = 100
_PHASES = {
    "main range": "The main range",
    "steady": "Steady",
    "rising": "Load rising",
    "falling": "Load falling",
}


def flight_blocks(
    results: Results, label: str, pattern: str, life: Mapping[str, Any] | None
) -> Iterator[Picture | Table]:
    """`pattern` is that of its table of flights."""
    if not results.settings.computations[label].of_flights:
        return
    flights, typical = results.context.study.flights(), (life or {}).get("typical_flight", {"flight": 1})
    flight = flights.schedule(label).flight(typical["flight"] - 1)
    yield flight_picture(flight, flights.records(flight.about["label"]) if flight.about else None)
    if life and life["used"]:
        yield from cost_blocks(label, results.table(pattern, label=label), life["phases"], flight.name)


def flight_picture(flight: Flight, records: Records | None) -> Picture:
    """With the channels that it was recorded in, if it is one of these `records`."""
    computation, heat = flight.computation, flight.computation.temperature
    record = records.record_of(flight.about) if records else None
    loads = [load for load in (*computation.forces, *computation.displacements) if np.ptp(history_of(load))]
    figure, grid = chart(1 + bool(record), 2, height=2.0, sharex=True)
    if record and records:
        for axes, channel in zip(
            grid[0], dict.fromkeys([*record.channels][:: max(len(record.channels) - 1, 1)]), strict=False
        ):
            _draw_channel(axes, record, channel, records.second)
    corners = [each.times for each in (*loads, heat) if each]
    times, steps = (
        np.unique(np.concatenate([computation.times, *corners]).clip(0, computation.times[-1])),
        computation.times,
    )
    for load in loads:
        size = np.abs(history_of(load)).max()
        _draw_solved(grid[-1, 0], times, steps, np.interp(times, load.times, history_of(load)) / size, BLUE)
    if heat:
        values = heat.weights(times) @ heat.fields[:, telling_nodes(heat.fields)]
        for node in {values.max(axis=0).argmax(), values.max(axis=0).argmin()}:
            _draw_solved(grid[-1, 1], times, steps, values[:, node], ORANGE)
    grid[-1, 0].set(title="Speed and loads, over their largest", xlabel="time in the flight")
    grid[-1, 1].set(title="The metal at a hot and at a cool place", xlabel="time in the flight")
    samples = f" of its {len(record.times):,} samples" if record else ""
    caption = f"The flight {flight.name}, which is solved in {len(steps):,} steps{samples}."
    return as_chart(figure, f"The loads of {flight.name} over time", caption)


def _draw_channel(axes: Axes, record: RecordedFlight, channel: str, second: float) -> None:
    times, recorded, mended = second * record.times, record.recorded[channel], record.channels[channel]
    axes.plot(times, mended, color=INK, linewidth=1, label="recorded")
    if (is_mended := np.isfinite(recorded) & (recorded != mended)).any():
        axes.plot(times[is_mended], recorded[is_mended], "x", color=RED, label="mended away")
    axes.set_title(", ".join(filter(None, [channel, record.units[channel]])))


def _draw_solved(axes: Axes, times: np.ndarray, steps: np.ndarray, values: np.ndarray, colour: str) -> None:
    axes.plot(times, values, color=GREY, linewidth=1, label="at every sample")
    axes.plot(
        steps, np.interp(steps, times, values), "o", color=colour, markersize=2.5, label="ends of the steps"
    )


def cost_blocks(
    subject: str, table: pd.DataFrame, phases: list[dict[str, Any]], name: str
) -> Iterator[Picture | Table]:
    """From a table of flights, and the `phases` of the flight of that `name`."""
    if len(table) > 1:
        figure, ((costs, used),) = chart(1, 2, height=2.4)
        costs.plot(table["flight"], table["cost"].where(table["cost"] > 0), ".", color=BLUE, rasterized=True)
        costs.set(title="Life used by each flight", xlabel="flight")
        if table["cost"].max() > _LINEAR_SPAN * table["cost"][table["cost"] > 0].min():
            costs.set_yscale("log")
        for axes in (costs, used):
            label_ticks(axes.yaxis, percent)
        used.plot(table["flight"], table.get("used", table["damage"]), color=INK)
        used.set(title="Life used so far", xlabel="flight", ylim=(0, None))
        caption = (
            "A flight's cost is at the point that would then fail first. Flights that were skipped have none."
        )
        yield as_chart(figure, f"Damage of {subject}, flight by flight", caption)
        mean, costliest = table["cost"].mean(), table.nlargest(_COSTLIEST, "cost")
        rows = [
            [
                f"{row.flight:,}",
                str(row.name),
                percent(row.cost, 2),
                number(row.cost / mean if mean else None, 2),
            ]
            for row in costliest.itertuples()
        ]
        yield Table(
            ["Flight", "Name", "Life used", "Times the mean"],
            rows,
            f"The flights of {subject} that cost most.",
        )
    rows = [
        [
            _PHASES[each["kind"]],
            " to ".join(map(number, each["times"])),
            each["mechanism"],
            number(each["temperature"]),
            percent(each["share"], 2),
        ]
        for each in phases
    ]
    caption = f"The phases of {name} that cost most, at the point that fails first. "
    caption += "Fatigue is put down to the main range."
    yield Table(["Phase", "Time", "Damage by", "Hottest", "Share"], rows, caption)
