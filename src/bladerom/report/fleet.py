"""The fleet in one ranked table, and the flights of the engine that has least left."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bladerom.core.words import counted, duration, engine_called, number, percent, place
from bladerom.report.blocks import Card, Picture, Section, State, Table, Verdict
from bladerom.report.fields import place_picture
from bladerom.report.figures import BLUE, as_drawing, chart, label_ticks
from bladerom.report.flights import cost_blocks, recorded_picture
from bladerom.report.results import Results
from bladerom.report.stored import whole_history_snapshots
from bladerom.stages.closing import engine_sentence, span
from bladerom.store import layout

_MOST_DRAWN = 40


def fleet_subject(results: Results) -> tuple[Card, Section]:
    fleet = results.summary["fleet"]
    engines = [each for each in fleet["engines"] if each.get("remaining") is not None]
    blocks: list[Picture | Table] = []
    if worst := next((each for each in engines if each["flights"]), None):
        records, typical = results.context.study.flights().of_engine(worst["key"]), worst["typical_flight"]
        blocks += [_place_picture(results, worst)] if worst["used"] and results.settings.offline else []
        blocks.append(recorded_picture(results, records.flight(typical["flight"] - 1), records))
        table = results.table(layout.ENGINE_FLIGHTS, label=worst["key"])
        blocks += cost_blocks(worst["engine"], table, worst["phases"], typical["name"])
    title = f"The fleet, and the flights of {engine_called(worst['engine'])}" if worst else "The fleet"
    return _card(results, fleet, engines), Section(title, blocks)


def _place_picture(results: Results, engine: Mapping[str, Any]) -> Picture:
    label = results.settings.offline[0]
    snapshots = whole_history_snapshots(results.context.path(layout.FULL, label=label))
    caption = (
        f"Ringed and enlarged is where {engine_called(engine['engine'])} has used most life, at "
        f"{place(engine['at'])}. An engine keeps no fields, so the colours are those of the training "
        f"computation {label}."
    )
    return place_picture(results.scene, snapshots, np.array(engine["at"]), caption)


def _card(results: Results, fleet: Mapping[str, Any], engines: list[dict[str, Any]]) -> Card:
    count, failed = len(fleet["engines"]), sum("failure" in each for each in fleet["engines"])
    headline = f"{counted(count, 'engine')}."
    if engines:
        headline += (
            f" The least is left in {engine_called(engines[0]['engine'])}: {engine_sentence(engines[0])}"
        )
    headline += f" {counted(failed, 'engine')} could not be flown." * bool(failed)
    warnings = results.summary["warnings"]
    own = [text for text in warnings if "That is for" in text or text.startswith("Warning: fleet")]
    state: State = "exceeded" if failed else "doubtful" if warnings else "estimated"
    future = f"under {fleet['future']}" if fleet["future"] else "if each engine's flights go on as they have"
    evidence = (
        f"Flights remain {future}. The intervals hold the errors of the mesh, the steps and the reduction, "
        "and leave out those of the loads, the law and the data."
    )
    head = [
        "Engine",
        "Flights",
        "Life used",
        "Its interval",
        "Flights remaining",
        "Their interval",
        "Most used at",
        "Check",
    ]
    verdict = Verdict(state, headline, evidence, Table(head, list(map(_row, fleet["engines"]))), own)
    seconds, solved = (
        sum(each.get(key, 0) for each in fleet["engines"]) for key in ("seconds", "solved_flights")
    )
    facts = [("Time", f"The engines' last jobs flew {counted(solved, 'flight')} in {duration(seconds)}.")]
    return Card("fleet", verdict, facts, [_ranking(engines[:_MOST_DRAWN])] if engines else [])


def _row(engine: Mapping[str, Any]) -> list[str]:
    if "failure" in engine:
        return [engine["engine"], *[""] * 6, engine["status"]]
    remaining = engine.get("remaining")
    return [
        *(
            engine["engine"],
            f"{engine['flights']:,}",
            percent(engine["used"]),
            span(engine["used_interval"], percent),
        ),
        *((number(remaining), span(engine["remaining_interval"])) if remaining is not None else ("", "")),
        place(engine["at"]) if engine["used"] else "",
        engine["status"],
    ]


def _ranking(engines: list[dict[str, Any]]) -> Picture:
    figure, ((used, left),) = chart(1, 2, height=0.6 + 0.2 * len(engines), sharey=True)
    rows = np.arange(len(engines))
    for axes, key, title in ((used, "used", "Life used"), (left, "remaining", "Flights remaining")):
        values = np.array([[each[key], *each[f"{key}_interval"]] for each in engines], float)
        values[values > 1e300] = np.nan
        axes.hlines(
            rows, values[:, 1], np.where(np.isnan(values[:, 2]), values[:, 0], values[:, 2]), color=BLUE
        )
        axes.plot(values[:, 0], rows, "o", color=BLUE)
        axes.set(title=title, xlim=(0, None))
        axes.locator_params("x", nbins=5)
    label_ticks(used.xaxis, percent)
    label_ticks(left.xaxis, number)
    used.set_yticks(rows, [each["engine"] for each in engines])
    used.set_ylim(len(engines) - 0.4, -0.6)
    return as_drawing(
        figure, "The life used and the flights remaining of each engine", "Lines are the intervals."
    )
