"""Flights that differ: one as it was recorded and as it was solved, and those that cost most."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bladerom.core.arrays import Floats
from bladerom.core.words import number, percent, quantity, titled, with_unit
from bladerom.fem.computation import Computation, Rotation, telling_nodes
from bladerom.flights.flight import Flight
from bladerom.flights.shapes import history_of
from bladerom.formats.records.reading import RecordedFlight
from bladerom.report.blocks import Picture, Table
from bladerom.report.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, as_chart, chart, label_ticks
from bladerom.report.results import Results
from bladerom.study.records import Records
from bladerom.study.units.labels import to_rpm

_COSTLIEST = 8
# Costs that span more than this factor are drawn on a logarithmic scale.
_LINEAR_SPAN = 100
_PHASES = {
    "main range": "The main range",
    "steady": "Steady",
    "rising": "Load rising",
    "falling": "Load falling",
}


def typical_flight_picture(results: Results, label: str, life: Mapping[str, Any] | None) -> Picture:
    study = results.context.study
    if not results.settings.computations[label].of_flights:
        return flight_picture(results, study.computation(label), label)
    flights, typical = study.flights(), (life or {}).get("typical_flight", {"flight": 1})
    flight = flights.schedule(label).flight(typical["flight"] - 1)
    return recorded_picture(results, flight, flights.records(flight.about["label"]) if flight.about else None)


def flight_costs(
    results: Results, label: str, pattern: str, life: Mapping[str, Any] | None
) -> Iterator[Picture | Table]:
    """`pattern` is that of its table of flights."""
    if results.settings.computations[label].of_flights and life and life["used"]:
        typical = life.get("typical_flight", {"flight": 1})["flight"]
        name = results.context.study.flights().schedule(label).flight(typical - 1).name
        yield from cost_blocks(label, results.table(pattern, label=label), life["phases"], name)


def recorded_picture(results: Results, flight: Flight, records: Records | None) -> Picture:
    """With the channels that it was recorded in, if it is one of these `records`."""
    recorded = (records.record_of(flight.about), records.second) if records else None
    return flight_picture(results, flight.computation, flight.name, recorded)


def flight_picture(
    results: Results,
    computation: Computation,
    name: str,
    recorded: tuple[RecordedFlight, float] | None = None,
) -> Picture:
    """`recorded` is its record, and a second in the study's unit of time."""
    loads, heat, steps = (
        (*computation.forces, *computation.displacements),
        computation.temperature,
        computation.times,
    )
    corners = [each.times for each in (*loads, heat) if each]
    times = np.unique(np.concatenate([[0], steps, *corners]).clip(0, steps[-1]))
    curves = flight_curves(results, computation, times) or {"No load": [0 * times]}
    figure, grid = chart(1 + bool(recorded), len(curves), height=2.0, sharex=True)
    for axes, (title, own), colour in zip(grid[-1], curves.items(), (BLUE, ORANGE, GREEN), strict=False):
        for values in own:
            _draw_solved(axes, times, steps, values, colour)
        axes.set(title=title, xlabel=titled("time in the flight", "time"))
    samples = ""
    if recorded:
        record, second = recorded
        for axes, channel in zip_longest(grid[0], list(record.channels)[: len(curves)]):
            _draw_channel(axes, record, channel, second) if channel else axes.set_visible(False)
        samples = f", from {len(record.times):,} samples"
    caption = f"The flight {name}, which is solved in {len(steps):,} steps{samples}."
    return as_chart(figure, f"The loads of {name} over time", caption)


def flight_curves(results: Results, computation: Computation, times: Floats) -> dict[str, list[Floats]]:
    """By the title of their axes."""
    speeds, others, units = list[Floats](), list[Floats](), results.settings.units
    for load in (*computation.forces, *computation.displacements):
        values = np.interp(times, load.times, history_of(load))
        if isinstance(load, Rotation):
            speeds.append(values * (to_rpm(units) if units else 1))
        elif values.any():
            others.append(values / np.abs(values).max())
    metal = list[Floats]()
    if heat := computation.temperature:
        values = heat.weights(times) @ heat.fields[:, telling_nodes(heat.fields)]
        metal = [values[:, node] for node in {values.max(axis=0).argmax(), values.max(axis=0).argmin()}]
    curves = {
        "Speed" + ", rpm" * bool(units): speeds,
        titled("Metal at a hot and a cool place", "temperature"): metal,
        "Other loads, over their largest": others,
    }
    return {title: own for title, own in curves.items() if own}


def _draw_channel(axes: Axes, record: RecordedFlight, channel: str, second: float) -> None:
    times, recorded, mended = second * record.times, record.recorded[channel], record.channels[channel]
    axes.plot(times, mended, color=INK, linewidth=1, label="recorded")
    if (is_mended := np.isfinite(recorded) & (recorded != mended)).any():
        axes.plot(times[is_mended], recorded[is_mended], "x", color=RED, label="mended away")
    unit = record.units[channel]
    axes.set_title(f"{channel}, {unit}" if unit and not channel.endswith(f"_{unit}") else channel)


def _draw_solved(axes: Axes, times: np.ndarray, steps: np.ndarray, values: np.ndarray, colour: str) -> None:
    axes.plot(times, values, color=GREY, linewidth=1, label="as given")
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
            axes.locator_params("x", integer=True)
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
            with_unit(" to ".join(map(number, each["times"])), "time"),
            each["mechanism"],
            quantity(each["temperature"], "temperature"),
            percent(each["share"], 2),
        ]
        for each in phases
    ]
    caption = f"The phases of {name} that cost most, at the point that fails first. "
    caption += "Fatigue is put down to the main range."
    yield Table(["Phase", "Time", "Damage by", "Hottest", "Share"], rows, caption)
