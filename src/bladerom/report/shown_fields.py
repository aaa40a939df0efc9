"""Which fields and places of the results can be seen on the part that turns."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.words import engine_called, number, percent
from bladerom.damage.errors.interval import UNLIMITED
from bladerom.report.blocks import Section
from bladerom.report.results import Results
from bladerom.report.risk import statistic_name
from bladerom.report.stored import MEASURES, NAMES
from bladerom.report.viewer import MOST_VALUES, ShownField, viewer_of
from bladerom.store import hdf5, layout
from bladerom.store.lives import read_life
from bladerom.store.solutions import read_peaks

_MOST_PLACES = 5


def viewer_section(results: Results, labels: Sequence[str]) -> Section:
    """Of the computations that are shown. There are none in the report of a fleet alone."""
    if not labels:
        return _fleet_section(results)
    settings, summary = results.settings, results.summary
    fields, places = list[ShownField](), dict[str, Floats]()
    for label in labels:
        is_campaign = settings.uncertainty and label == settings.uncertainty.computation
        own = list(_of_a_campaign(results, label)) if is_campaign else []
        if figures := summary["online"].get(label) or (None if is_campaign else summary["hf"][label]):
            own = [*_life_fields(results, label), *_of_a_solution(results, label), *own]
        if fields and sum(len(each.scene.mesh.kinds) for each in (*fields, *own)) > MOST_VALUES:
            break
        fields, places = fields + own, places or dict(_critical_places(figures or summary["uncertainty"]))
    return Section("The part", [viewer_of(fields, places)] if fields else [])


def _fleet_section(results: Results) -> Section:
    """An engine keeps no fields. The life under a training flight could be taken for an engine's, so it is
    left out."""
    engines = [each for each in results.summary["fleet"]["engines"] if each.get("used")]
    places = {
        f"{engine_called(each['engine'])}: {percent(each['used'])} used": np.array(each["at"])
        for each in engines[:_MOST_PLACES]
    }
    fields = list(_of_a_solution(results, results.settings.offline[0]))
    return Section("The part, under a training flight", [viewer_of(fields, places)])


def _life_fields(results: Results, label: str) -> Iterator[ShownField]:
    context, is_predicted = results.context, label in results.settings.online
    if results.settings.has_life:
        stored = read_life(context.path(layout.LIFE if is_predicted else layout.FULL_LIFE, label=label))
        scene, flights = results.scene_of_life(label), int(stored["by_cycle"][-1, 0])
        yield ShownField(f"{label}: life", scene, stored["life"], "life")
        yield ShownField(f"{label}: damage after flight {flights:,}", scene, stored["damage"], "number")


def _of_a_solution(results: Results, label: str) -> Iterator[ShownField]:
    context, is_predicted = results.context, label in results.settings.online
    peaks, _ = read_peaks(context.path(layout.FIELDS if is_predicted else layout.FULL, label=label))
    for field in reversed(NAMES):
        name = f"{label}: largest {NAMES[field]}"
        yield ShownField(name, results.scene, peaks[f"max_{field}"], MEASURES[field] or "number")
    yield from _temperature(results, label)


def _temperature(results: Results, label: str) -> Iterator[ShownField]:
    computation = results.context.study.computation(label)
    if heat := computation.temperature:
        fields = results.mesh.at_points(heat.fields.T)
        hottest = reduce(np.maximum, (fields @ weights for weights in heat.weights(computation.times)))
        when = " of its first flight" * (
            results.context.study.flights_differ(label) and label not in results.settings.offline
        )
        yield ShownField(f"{label}: highest temperature{when}", results.scene, hottest, "temperature")


def _of_a_campaign(results: Results, label: str) -> Iterator[ShownField]:
    scene = results.scene_of_life(label)
    with hdf5.read(results.context.path(layout.STATISTICS), "set of statistics") as file:
        levels = file["quantiles"][()]
        for field in reversed(NAMES):
            own = {"mean": file[f"{field}/mean"][()]}
            own |= {f"q{levels.max()}": file[f"{field}/quantiles"][levels.argmax()]} if len(levels) else {}
            for key, values in own.items():
                name = f"{label}, draws: {statistic_name(key).lower()} of the {NAMES[field]}"
                yield ShownField(name, scene, values, MEASURES[field] or "number")


def _critical_places(figures: Mapping[str, Any]) -> Iterator[tuple[str, Floats]]:
    life = figures.get("nominal_life") or figures.get("life") or {}
    if "places" in life:
        named = list(life["zones"].items())
        others = [each for each in life["places"] if all(each["at"] != zone["at"] for _, zone in named)]
        named += [(f"Place {rank}", each) for rank, each in enumerate(others[:_MOST_PLACES], 1)]
        for name, own in sorted(named, key=lambda each: each[1]["cycles"]):
            if own["cycles"] < UNLIMITED:
                yield f"{name}: {number(own['cycles'])} flights", np.array(own["at"])
    for field, name in NAMES.items():
        if (peak := figures.get(f"max_{field}", {})).get("value"):
            yield f"Largest {name}", np.array(peak["at"])
