"""The life: in the verdict, on the part, and as it is used up."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm

from bladerom.core.arrays import Floats
from bladerom.core.words import counted, duration, listed, number, percent, place, titled
from bladerom.damage.errors.interval import ERROR_NAMES, is_too_wide, lives_in
from bladerom.materials.life_data import PLAIN_SUM
from bladerom.report.blocks import Card, Fact, Picture, Table
from bladerom.report.fields import field_panels
from bladerom.report.figures import BLUE, INK, ORANGE, RED, as_bitmap, as_drawing, chart
from bladerom.report.levels import level_pictures
from bladerom.report.panels import Panel, Scale, panel_figure
from bladerom.report.results import Results
from bladerom.report.scene import Scene
from bladerom.report.viewer import LIFE_SPAN
from bladerom.stages.closing import life_sentence, life_span, used_sentence
from bladerom.store.lives import read_life


def with_life(
    card: Card, results: Results, figures: Mapping[str, Any], reference: Mapping[str, Any] | None = None
) -> Card:
    """`figures` are the summary's for this card, and `reference` those of its full solution."""
    if not (life := figures.get("life")):
        return card
    verdict, facts = card.verdict, list(_facts(life, figures))
    if (count := len(life.get("levels", ())) - 1) > 0:
        took = f"{counted(count, 'level')}, in {duration(figures['refinement_seconds'])}"
        facts.append(
            ("Refinement", f"{took}. The figures below, and the threshold, are those of the given mesh.")
        )
    headline, state = verdict.headline, verdict.state
    if reference:
        # The full solution is not refined.
        full, (given, *finer) = reference["life"]["cycles"], life.get("levels", [life])
        gap, where = abs(given["cycles"] / full - 1), " on the given mesh" * bool(finer)
        facts.insert(
            0, ("Life in full", f"{number(full)} cycles{where}: the prediction is off by {percent(gap, 2)}.")
        )
        if results.control.life and gap > results.control.threshold:
            headline, state = f"The life is off by {percent(gap, 2)}, beyond the threshold", "exceeded"
    if state in ("held", "estimated") and any(
        is_too_wide(each, results.settings.accuracy.life) for each in lives_in(life)
    ):
        state = "doubtful"
    headline = f"{life_sentence(life, figures['cycles'])} {headline}"
    return Card(card.title, replace(verdict, headline=headline, state=state), [*facts, *card.facts])


def _facts(life: Mapping[str, Any], figures: Mapping[str, Any]) -> Iterator[Fact]:
    if life["cycles"] > 1e300:
        return
    damage = f"{number(life['creep_damage'])} by creep and {number(life['fatigue_damage'])} by fatigue"
    yield (
        "Damage at its own life" if "ended_by" in life else "Damage at failure",
        damage + f", in {life['material']}" * (life["material"] != "all") + ".",
    )
    if "flights" in life:
        yield "Life used", used_sentence(life)
    if life["extrapolated"] and "ended_by" not in life:
        trend = life["cycles_by_trend"]
        text = f"The last cycle's damage is taken to repeat after {counted(figures['cycles'], 'cycle')}."
        if "flights" in life:
            text = (
                f"After {counted(life['flights'], 'flight')}, they are taken to go on at their mean damage."
            )
        if trend is None:
            text += " A first cycle is unlike later ones, so this life is only a rough guide."
        else:
            text += f" If it went on changing as it has, the life would be {number(trend)} cycles."
        yield "Extrapolation", text
    parts = (f"{percent(life['errors'][key], 2)} from {name}" for key, name in ERROR_NAMES.items())
    yield "Errors in the interval", f"{listed(parts)}, on a mesh of {life['dofs']:,} dofs."
    yield (
        "What its interval leaves out",
        "The loads, the law and the scatter of the data. At that point, 1% more stress and strain takes "
        f"{percent(1 - 1.01 ** -life['load_exponent'], 2)} off the life.",
    )


def life_pictures(
    results: Results, label: str, path: Path, figures: Mapping[str, Any]
) -> list[Picture | Table]:
    if not (life := figures.get("life")):
        return []
    # These pictures are of the damage, even if a limit of growth comes first.
    life = life | {"cycles": life.get("cycles_by_damage", life["cycles"])}
    if life["cycles"] > 1e300:
        return []
    stored, is_refined = read_life(path), len(life.get("levels", ())) > 1
    scene = results.scene_of_life(label) if is_refined else results.scene
    (panel, *_) = panels = life_panels(scene, stored, life)
    caption = (
        f"Ringed and enlarged is the first point to fail, at {place(life['at'])}. Lives beyond the last "
        "cycle are extrapolated, and damage does not act back on the stresses."
    )
    return [
        as_bitmap(panel_figure(panels), f"Life and damage of {label} on the part", caption),
        *_feature_tables(life),
        *(level_pictures(scene, panel, label, life) if is_refined else ()),
        _as_used(results, label, stored, life),
    ]


def _feature_tables(life: Mapping[str, Any]) -> Iterator[Table]:
    if life["zones"]:
        rows = [
            [name, life_span(zone), number(zone["cycles"]), place(zone["at"]), percent(zone["used"], 2)]
            for name, zone in life["zones"].items()
        ]
        yield Table(["Zone", "Life", "Computed, in flights", "At", "Used"], rows, "The life of each zone.")
    elif len(life["places"]) > 1:
        rows = [
            [place(each["at"]), number(each["cycles"]), "singular" * each["singular"]]
            for each in life["places"]
        ]
        caption = "The separate places that fail first. Name one under life.zones to have its interval."
        yield Table(["At", "Computed life, in flights", ""], rows, caption)


def life_panels(scene: Scene, stored: Mapping[str, Any], life: Mapping[str, Any]) -> list[Panel]:
    lives, shortest, cycles = stored["life"], life["cycles"], int(stored["by_cycle"][-1, 0])
    (first,) = field_panels(scene, "p", "", {"Life": shortest / lives})
    colours = ScalarMappable(LogNorm(shortest, LIFE_SPAN * shortest), colormaps["YlOrRd_r"].resampled(15))
    values, mark = lives.clip(max=LIFE_SPAN * shortest), np.array(life["at"])
    panels = [replace(first, values=values, scale=Scale("cycles", colours), mark=mark)]
    for mechanism in ("creep", "fatigue"):
        if (values := stored[f"{mechanism}_damage"]).any():
            scale = Scale.from_zero(f"after {counted(cycles, 'cycle')}", "YlOrRd", values)
            panels.append(
                replace(panels[0], title=f"{mechanism.capitalize()} damage", values=values, scale=scale)
            )
    return panels


def _as_used(results: Results, label: str, stored: Mapping[str, Floats], life: Mapping[str, Any]) -> Picture:
    figure, ((by_cycle, diagram, loops),) = chart(1, 3, height=2.7)
    cycles, usage, creep, fatigue = np.vstack([np.zeros(4), stored["by_cycle"]]).T
    for values, name, colour in (
        (usage, "together", INK),
        (creep, "creep", ORANGE),
        (fatigue, "fatigue", BLUE),
    ):
        by_cycle.plot(cycles, values, color=colour, label=name, marker="." if len(cycles) <= 60 else "")
    if not life["extrapolated"]:
        by_cycle.plot(life["cycles"], 1, "x", color=RED, markersize=8, label="life")
    by_cycle.set(title="Damage", xlabel="cycle")

    entry = next(entry for entry in results.settings.materials if entry.name == life["material"])
    knee, end = entry.interaction or PLAIN_SUM, (life["fatigue_damage"], life["creep_damage"])
    path = np.column_stack([fatigue, creep])[cycles < life["cycles"]]
    diagram.plot([0, knee[0], 1], [1, knee[1], 0], "--", color=RED, linewidth=1, label="envelope")
    diagram.plot(*path.T, color=INK, label="solved")
    diagram.plot(*np.transpose([path[-1], end]), ":" if life["extrapolated"] else "-", color=INK)
    diagram.plot(*end, "x", color=RED, markersize=8, clip_on=False)
    diagram.set(
        title="Interaction", xlabel="fatigue damage", ylabel="creep damage", xlim=(0, 1.02), ylim=(0, 1.02)
    )

    names = ["a typical flight"] if "flights" in life else ["cycle 1", f"cycle {cycles[-1]:,.0f}"]
    for loop, name, colour in zip(stored["loops"], names, (ORANGE, BLUE), strict=False):
        loops.plot(100 * loop[:, 0], loop[:, 1], color=colour, label=name)
    loops.set(title="Loops", xlabel="mechanical strain, %", ylabel=titled("stress", "stress"))
    for axes in (by_cycle, diagram, loops):
        axes.legend()
    caption = (
        "Damage is that of the point that is expected to fail first, at each solved cycle; together, it "
        f"is 1 on the envelope. The loops are at {place(stored['loops_at'])}, along the direction of "
        "the last one's largest range, scaled as in a tensile test."
    )
    return as_drawing(
        figure, f"Damage of {label} against cycles, its interaction diagram, and its loops", caption
    )
