"""A campaign's results: the table of draws, and its figures with their intervals."""

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.core.errors import ConvergenceError
from bladerom.mesh.regions import part_size
from bladerom.risk import sites
from bladerom.risk.choice import Question
from bladerom.risk.intervals import probability, quantile
from bladerom.risk.ranking import variance_shares
from bladerom.stages.accuracy import Figures
from bladerom.stages.context import Context
from bladerom.stages.draws import batches
from bladerom.stages.draws.fields import statistic_names, write_fields
from bladerom.stages.draws.findings import Findings, spread
from bladerom.store import layout
from bladerom.store.documents import json_content, write_csv, write_json
from bladerom.store.draws import KIND, Table, read_table
from bladerom.store.parts import read_shared
from bladerom.store.pilot_models import INITIAL_MODEL
from bladerom.study.draws import Inputs

_HEAT_FLAGS = "too_hot", "above_table", "above_fatigue"


def gather_draws(context: Context) -> None:
    settings, section, found = context.settings, context.settings.campaign, Findings(context)
    if not found.is_sound.any():
        raise ConvergenceError(
            f"{context.study.spec.path}: uncertainty: every draw failed; the first: {found.failures[0]}"
        )
    names = ["max_p", "max_von_mises", *["life"] * settings.has_life]
    questions, inputs = {name: found.question(name) for name in names}, _inputs(context)
    table, main = _table(context, found, questions) | inputs, settings.drawn_risks[0]
    summary: Figures = {
        "computation": section.computation,
        "draws": section.draws,
        "failed": table["draw"][~found.is_sound],
    }
    summary |= _effort(context, found, table) | _estimates(found, questions)
    summary["cycles"] = found.flights_flown
    summary |= {flag: int(np.nansum(table[flag])) for flag in _HEAT_FLAGS}
    scalars = {name: values[found.is_sound] for name, values in inputs.items() if name != "member"}
    # Lives vary by factors.
    result = questions[main].scores(table[main]) if main == "life" else table[main]
    summary["variance_shares"] = variance_shares(scalars, result[found.is_sound])
    maps: dict[str, Floats] = {}
    if settings.has_life:
        of_life, maps = _failures(context, found, table, questions["life"])
        summary |= of_life
    if section.verify:
        paths = [context.path(layout.FULL_DRAWS, k=k) for k in range(len(batches.full_batches(section)))]
        summary["verification"] = _compare(table, names, *read_table(paths))
    write_csv(context.path(layout.DRAWS), table | {"failure": found.failures})
    write_fields(context, found, maps)
    write_json(context.path(layout.CAMPAIGN_SUMMARY), summary)


def _inputs(context: Context) -> Table:
    inputs, section = Inputs(context.study), context.settings.campaign
    rows = list(map(inputs.scalars, range(section.draws)))
    table: Table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if section.ensemble:
        table["member"] = [section.ensemble.files[inputs.member(draw)] for draw in range(section.draws)]
    return table


def _table(context: Context, found: Findings, questions: dict[str, Question]) -> Table:
    settings, is_open = context.settings, found.is_open

    def best(name: str) -> Floats:
        return np.where(is_open, found.column(found.cheap, name), found.column(found.solved, name))

    jumps = settings.computations[settings.campaign.computation].jump or settings.draws_flights
    way = "audited" if context.control.audits(jumps) else settings.control.mode
    table: Table = {"draw": np.arange(len(is_open)), "failed": 1 * ~found.is_sound}
    table["solved"] = np.where(is_open, "cheap", way)
    table |= {"reason": found.reasons} if settings.draws_twice else {}
    table |= {
        name: np.where(is_open, 0, found.column(found.solved, name)) for name in ("audits", "enrichments")
    }
    table["seconds"] = best("seconds") + ~is_open * np.nan_to_num(found.column(found.cheap, "seconds"))
    for name, question in questions.items():
        table |= {column: best(column) for column in (name, *(f"{name}_{axis}" for axis in "xyz"))}
        table[name][found.is_sound] = question.correction.best
        if settings.draws_twice:
            table[f"cheap_{name}"] = found.column(found.cheap, name)
            table[f"{name}_error"] = found.column(found.solved, f"{name}_error")
    return table | {flag: best(flag) for flag in _HEAT_FLAGS}


def _effort(context: Context, found: Findings, table: Table) -> Figures:
    is_twice, pilot = context.settings.draws_twice, len(batches.pilot_draws(context.settings))
    path = context.path(layout.INITIAL_MODEL) if is_twice else found.first_files[0]
    shared = read_shared(path, INITIAL_MODEL if is_twice else KIND)
    accuracy = json_content(shared["accuracy"])
    figures = {name: int(np.nansum(table[name]) + shared.get(name, 0)) for name in ("enrichments", "audits")}
    figures["pilot_enrichments"] = int(
        shared["enrichments"] if is_twice else np.nansum(table["enrichments"][:pilot])
    )
    effort = figures | {"seconds": found.solved_seconds, "accuracy": accuracy, "covers_model_error": is_twice}
    effort |= {"nominal_life": json_content(shared["nominal_life"])} if "nominal_life" in shared else {}
    if not is_twice:
        return effort
    seconds = {"pilot": shared["job_seconds"], "cheap": found.cheap_seconds}
    seconds["audited"] = found.solved_seconds + found.choosing_seconds
    second = {"draws": np.count_nonzero(~found.is_open), "sample": np.count_nonzero(found.sample)}
    second["threshold"] = shared["threshold"]
    return effort | {
        "seconds": sum(seconds.values()),
        "seconds_by_stage": seconds,
        "second_solves": second,
        "cheap_model": shared["sizes"],
    }


def _estimates(found: Findings, questions: dict[str, Question]) -> Figures:
    levels = found.settings.campaign.quantiles
    failed = int((~found.is_sound).sum())
    draws = len(found.is_sound)
    figures: Figures = {"intervals": {}}
    for name, (correction, _, limit) in questions.items():
        campaigns = correction.plausible() if found.settings.draws_twice else np.sort(correction.best)[None]
        quantiles = {
            key: quantile(campaigns, level, failed)
            for key, level in zip(statistic_names(levels)[1:], levels, strict=True)
        }
        if name == "life":
            figures["life"] = quantiles
            if limit:
                figures["life_limit"] = {"flights": limit} | probability(
                    (campaigns < limit).sum(axis=1), failed, draws
                )
            continue
        figures[name] = {"mean": campaigns.mean()} | {key: each["value"] for key, each in quantiles.items()}
        figures["intervals"][name] = {key: each["interval"] for key, each in quantiles.items()}
        if limit:
            figures["limit"] = probability((campaigns > limit).sum(axis=1), failed, draws)
    return figures


def _failures(
    context: Context, found: Findings, table: Table, life: Question
) -> tuple[Figures, dict[str, Floats]]:
    """Where they start, as figures and as (points,) fields."""
    mesh, sound, lives = context.study.mesh, found.is_sound, life.correction.best

    def places(source: Table) -> Floats:
        at = np.column_stack([found.column(source, f"life_{axis}") for axis in "xyz"])
        return np.where(np.isfinite(found.column(source, "life"))[:, None], at, np.nan)[sound]

    earliest = np.argsort(lives, kind="stable")[: int(np.ceil(life.tail * len(lives) - 1e-9))]
    is_early: Bools = np.isin(np.arange(len(lives)), earliest)
    best, radius, positions = places(table), sites.SITE_RADIUS * part_size(mesh), mesh.at_points(mesh.nodes)
    is_sample = found.sample[sound] & (found.cheap["failure"][sound] == "")
    figures: Figures = {
        "sites": sites.sites(best, places(found.cheap), found.is_open[sound], is_sample, is_early, radius),
        "early": {"share": life.tail, "life": lives[earliest[-1]]},
    }
    figures["early"]["life_by_trend"] = found.column(found.solved, "life_by_trend")[sound][earliest[-1]]
    chosen = {"failure_share": best, "early_failure_share": best[is_early]}
    return figures, {name: sites.share_nearby(positions, each, radius) for name, each in chosen.items()}


def _compare(table: Table, names: list[str], full: Table, seconds: float) -> Figures:
    """Adds the full solutions' figures to the table, and sums up the relative differences."""
    found = {"draws": len(full["draw"]), "failed": full["draw"][full["failure"] != ""], "seconds": seconds}
    full = spread(full, len(table["draw"]))
    for name in names:
        table[f"full_{name}"] = values = full.get(name, np.full(len(table["draw"]), np.nan))
        is_known = np.isfinite(values) & ~np.isnan(table[name])
        errors = np.abs(table[name][is_known] - values[is_known]) / np.maximum(values[is_known], 1e-300)
        found[name] = {"mean_error": errors.mean(), "largest_error": errors.max()} if errors.size else None
    return found
