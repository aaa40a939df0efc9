"""`summary.json`: the figures of the whole study."""

import json
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bladerom.core.arrays import Bools
from bladerom.core.messages import is_warning, warning, warnings_last
from bladerom.runtime.fingerprints import full_labels, provenance
from bladerom.runtime.outdated import leftover_notes
from bladerom.stages.accuracy import (
    accuracy_warnings,
    contact_warnings,
    distortion_warnings,
    geometry_warnings,
    is_only_for_its_fields,
)
from bladerom.stages.context import Context
from bladerom.stages.growth_limits import with_growth_limits
from bladerom.stages.life_warnings import campaign_warnings, life_warnings
from bladerom.stages.margins.wording import margin_warnings
from bladerom.store import hdf5, layout
from bladerom.store.documents import read_json, write_json
from bladerom.store.lives import life_figures, refinement_seconds
from bladerom.store.solutions import read_attributes, read_peaks
from bladerom.study.settings import Settings
from bladerom.study.units.labels import unit_labels


def summarise(context: Context) -> None:
    spec, mesh, settings = context.study.spec, context.study.mesh, context.settings
    full = {label: read_attributes(context.path(layout.FULL, label=label)) for label in full_labels(spec)}
    summary: dict[str, Any] = {
        "study": spec.path.name,
        "dofs": 3 * len(mesh.nodes_of(slice(None))),
        "integration_points": mesh.point_starts()[-1],
        **(_model_figures(context) if settings.offline else {}),
        "unit_labels": unit_labels(settings.units),
        "control": asdict(settings.control),
        "p_limit": settings.p_limit,
        "hf": {
            label: {
                key: found[key]
                for key in ("seconds", "step_seconds", "imbalance", "trial_cycles")
                if key in found
            }
            | {"cycles": found.get("cycles", settings.computations[label].cycles)}
            | {"solved_cycles": found.get("solved_cycles", settings.computations[label].cycles)}
            | _peaks(context, layout.FULL, label)
            | _life(context, layout.FULL_LIFE, label)
            | {"accuracy": json.loads(found["accuracy"])}
            for label, found in full.items()
        },
        "online": {label: _online_figures(context, label) for label in settings.online},
        "notes": [],
        "warnings": [],
        **provenance(spec, settings.flown_alone),
    }
    per_step = np.fmin.reduce(
        [full[label].get("step_seconds", np.nan) for label in settings.offline] or [np.nan]
    )
    for label, figures in summary["online"].items():
        steps = figures.get("steps_of_a_flight") or len(context.study.computation(label).times)
        figures["extrapolated_full_seconds"] = per_step * figures["cycles"] * steps
    summary["full_step_seconds"] = per_step
    inputs = summary["inputs"] = summary["inputs"] | spec.life_inputs()
    if settings.life.growth:
        inputs["life_scope"]["growth"] = settings.life.growth
    if settings.uncertainty:
        summary["uncertainty"] = read_json(context.path(layout.CAMPAIGN_SUMMARY))
        inputs["uncertainty"] = spec.uncertainty_inputs()["uncertainty"]
        summary["seeds"]["uncertainty"] = settings.uncertainty.seed
    summary["lives"] = _shortest_first(settings, summary) if settings.has_life else []
    notes = read_json(context.path(layout.NOTES))["notes"] + leftover_notes(
        spec, context.results, gone_only=True
    )
    if fleet := settings.fleet:
        summary["fleet"] = read_json(context.path(layout.FLEET_SUMMARY))
        inputs["computations"][fleet.computation] = spec.computation_inputs(fleet.computation)
        # To hash every record would take far longer than to fly a new one.
        flown = {each["engine"]: {"flights": each.get("flights")} for each in summary["fleet"]["engines"]}
        inputs["fleet"] = {"computation": fleet.computation, "future": fleet.future, "engines": flown}
        notes += summary["fleet"].pop("notes")
    notes += [warning(*found["warning"].split(": ", 1)) for found in full.values() if "warning" in found]
    notes += _result_warnings(settings, summary)
    if settings.margins:
        summary["margins"] = read_json(context.path(layout.MARGINS))
        notes += margin_warnings(summary["margins"], list(filter(is_warning, notes)))
    summary["notes"] = warnings_last(notes)
    summary["warnings"] = list(filter(is_warning, summary["notes"]))
    write_json(context.path(layout.SUMMARY), summary)


def _shortest_first(settings: Settings, summary: dict[str, Any]) -> list[str]:
    """The labels whose lives are shown. A campaign counts with its lowest quantile.

    Of the computations that only train the model, one is shown if its life is the shortest of all, unless
    it is the same flight as one that is predicted for more cycles. A rough one comes last.
    """
    lives = {label: found["life"]["cycles"] for label, found in summary["online"].items()}
    if campaign := summary.get("uncertainty"):
        lowest, label = min(found["value"] for found in campaign["life"].values()), campaign["computation"]
        lives[label] = min(lowest, lives.get(label, np.inf))
    solved = {label: found["life"]["cycles"] for label, found in summary["hf"].items() if label not in lives}
    if not lives and settings.fleet and settings.offline:
        return []
    if not lives:
        return sorted(solved, key=solved.__getitem__)
    predicted = [settings.computations[label] for label in lives]
    rough = {label for label, found in summary["online"].items() if found["life"]["rough"]}
    asked = sorted(
        lives, key=lambda label: (label in rough and is_only_for_its_fields(settings, label), lives[label])
    )
    for label in sorted(solved, key=solved.__getitem__):
        own = settings.computations[label]
        is_outdone = any(
            replace(own, cycles=other.cycles, jump=other.jump, until=other.until) == other
            for other in predicted
        )
        if solved[label] < min(lives.values()) and not is_outdone:
            # A campaign's quantile is no single life, and is not put behind that of a training flight.
            place = int(bool(campaign) and asked[0] == summary["uncertainty"]["computation"])
            asked.insert(len(asked) if summary["hf"][label]["life"]["rough"] else place, label)
            break
    return asked


def _result_warnings(settings: Settings, summary: dict[str, Any]) -> Iterator[str]:
    """A solution that only serves a prediction need not be accurate, but it must be sane."""
    judged = [*summary["online"].items()]
    if settings.uncertainty:
        judged.append((settings.uncertainty.computation, summary["uncertainty"]))
    only_trains = bool(judged or (settings.fleet and settings.offline))
    for label, found in judged if only_trains else summary["hf"].items():
        yield from accuracy_warnings(settings, label, found["accuracy"])
        is_campaign = found is summary.get("uncertainty")
        yield from (
            campaign_warnings(settings, found)
            if is_campaign
            else life_warnings(settings, label, found.get("life"))
        )
    for label in (label for label in settings.offline if only_trains and label not in dict(judged)):
        yield from distortion_warnings(label, summary["hf"][label]["accuracy"])
        if settings.fleet:
            yield from contact_warnings(settings, label, summary["hf"][label]["accuracy"])
        # A prediction without audits solves nothing on the mesh, and an engine keeps no fields.
        if settings.fleet or any(found["accuracy"].get("finite_rotation") is None for _, found in judged):
            yield from geometry_warnings(settings, label, summary["hf"][label]["accuracy"])


def _model_figures(context: Context) -> dict[str, int]:
    with hdf5.read(context.path(layout.CALIBRATION), "calibration") as file:
        groups = list(file["subdomains"].values())
        counts = {
            name: sum(len(group[name]) for group in groups) for name in ("cubature_points", "reduced_points")
        }
        return {"subdomains": len(groups), "modes": len(file["shared/displacement_spectrum"]), **counts}


def _online_figures(context: Context, label: str) -> dict[str, Any]:
    figures, limit = read_json(context.path(layout.ONLINE_SUMMARY, label=label)), context.settings.p_limit
    cycles, p = map(np.array, figures.pop("max_p_by_cycle"))
    if limit:
        # Between two solved cycles, p is taken to grow evenly.
        k, passed = int(np.argmax(p > limit)), None
        if p[k] > limit:
            passed = int(np.interp(limit, p[k - 1 : k + 1], cycles[k - 1 : k + 1])) + 1 if k else 1
        figures["limit_cycle"] = passed and min(passed, int(cycles[k]))
    return figures | _peaks(context, layout.FIELDS, label) | _life(context, layout.LIFE, label)


def _peaks(context: Context, pattern: str, label: str) -> dict[str, Any]:
    """Of the whole history."""
    fields, positions = read_peaks(context.path(pattern, label=label))
    owners = np.repeat(context.study.element_materials, np.diff(context.study.mesh.point_starts()))

    def largest(among: Bools) -> dict[str, Any]:
        points = {name: np.where(among, values, -1).argmax() for name, values in fields.items()}
        return {name: {"value": fields[name][k], "at": positions[k]} for name, k in points.items()}

    materials = {entry.name: largest(owners == k) for k, entry in enumerate(context.settings.materials)}
    return largest(owners >= 0) | {"materials": materials}


def _life(context: Context, pattern: str, label: str) -> dict[str, Any]:
    if not context.settings.has_life:
        return {}
    seconds = refinement_seconds(path := context.path(pattern, label=label))
    life = with_growth_limits(life_figures(path), context.settings)
    return {"life": life} | ({} if seconds is None else {"refinement_seconds": seconds})
