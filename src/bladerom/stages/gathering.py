"""A prediction's results, put together from its segments and compared with the full solution."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.rom.control.recorder import History
from bladerom.rom.settings import QUANTITIES
from bladerom.rom.verification import TrueErrors
from bladerom.runtime.fingerprints import full_times
from bladerom.stages.context import Context, wanted_times
from bladerom.stages.segments import segment_numbers
from bladerom.store import hdf5, layout
from bladerom.store.documents import json_content, write_csv, write_json
from bladerom.store.histories import cycle_table, history_table, probe_table, subdomain_table
from bladerom.store.lives import write_life
from bladerom.store.parts import read_shared
from bladerom.store.runs import read_runs, run_times
from bladerom.store.solutions import read_attributes, read_steps, read_times, solution_writer
from bladerom.store.states import STATE


def _paths(context: Context, pattern: str, label: str) -> list[Path]:
    return [context.path(pattern, label=label, k=k) for k in segment_numbers(context.results, label)]


def gather_fields(context: Context, label: str) -> None:
    last = read_shared(_paths(context, layout.SEGMENT, label)[-1], STATE)
    if "steps_of_a_flight" in last:
        times = _among(
            run_times(_paths(context, layout.SEGMENT_FIELDS, label)), context.settings.output.times
        )
    else:
        # It may have ended at its life.
        computation = replace(context.study.computation(label), cycles=int(last["cycles"][-1, -1]))
        times = wanted_times(computation, context.settings.output.times)
    with solution_writer(context.path(layout.FIELDS, label=label), context.study.mesh, times) as writer:
        for step in read_runs(_paths(context, layout.SEGMENT_FIELDS, label), times, mapped=True):
            writer(step)
        writer.write_peaks(last["peaks"])
        provenance = context.provenance([*context.settings.offline, label])
        writer.attributes.update(seconds=last["seconds"] + context.seconds, provenance=provenance)
    if (life := last.get("life")) and not context.settings.refined:
        write_life(context.path(layout.LIFE, label=label), context.study.mesh, life, provenance)


def _among(written: Floats, choice: Any) -> Floats:
    """Those that `output.times` chooses, of the times of flights that differ."""
    if isinstance(choice, str):
        return written if choice == "all" else written[-1:]
    listed = written[np.isclose(written[:, None], choice, rtol=1e-9, atol=0).any(axis=1)]
    return listed if len(listed) else written[-1:]


def predicted_life(context: Context, label: str) -> dict[str, Any]:
    """Its `life_tree`, on the given mesh."""
    return read_shared(_paths(context, layout.SEGMENT, label)[-1], STATE)["life"]


def offline_squares(context: Context) -> Floats:
    """As a `ReducedModel` has them."""
    with hdf5.read(context.path(layout.CALIBRATION), "calibration") as file:
        groups = file["subdomains"]
        return np.array([groups[f"{index}/offline_squares"][()] for index in range(len(groups))])


def gather_tables(context: Context, label: str) -> None:
    last = read_shared(_paths(context, layout.SEGMENT, label)[-1], STATE)
    history, control, names = History(**last["history"]), context.control, tuple(context.study.probes)
    is_verified = label in context.settings.verified
    errors = _errors(context, label, history.time)[..., control.columns] if is_verified else None
    jump = context.settings.computations[label].jump or "steps_of_a_flight" in last
    damage = last.get("life", {}).get("by_cycle")
    cycles = cycle_table(last["cycles"], names, damage)
    write_csv(context.path(layout.HISTORY, label=label), history_table(history, control, jump, errors))
    write_csv(context.path(layout.SUBDOMAINS, label=label), subdomain_table(history, control, errors))
    write_csv(context.path(layout.PROBES, label=label), probe_table(history, names))
    write_csv(context.path(layout.CYCLES, label=label), cycles)

    def largest(values: Floats) -> dict[str, Any]:
        """Over all but the last axis. A step with no value gives NaN, unless another passes the threshold."""
        rows = values.reshape(-1, len(control.quantities))
        known = np.fmax.reduce(rows, axis=0, initial=np.nan)
        columns = np.where(np.isnan(rows).any(axis=0) & (known <= control.threshold), np.nan, known)
        return dict(zip(control.quantities, columns, strict=True))

    summary = {
        "seconds": read_attributes(context.path(layout.FIELDS, label=label))["seconds"],
        "steps": len(history.time),
        "enrichments": int(history.enriched.sum()),
        **{name: last["counts"][name] for name in ("audits", "rollbacks", "fallback_steps")},
        "full_from_cycle": last["counts"]["full_from_cycle"] or None,
        "modes": last["modes"],
        "max_indicator": largest(
            history.indicators[history.enriched == 0][:, control.monitored].max(axis=0, initial=0.0)
        ),
        "max_estimate": largest(history.estimates[history.enriched == 0]),
        "accuracy": json_content(last["accuracy"]),
        "cycles": cycles["cycle"][-1],
        "solved_cycles": len(cycles["cycle"]),
        "trial_cycles": last["counts"]["trials"],
        "max_p_by_cycle": [cycles["cycle"], cycles["max_p"]],
    }
    if "steps_of_a_flight" in last:
        summary["steps_of_a_flight"] = last["steps_of_a_flight"]
    if errors is not None:
        errors = errors[compared_steps(context, label, history.time)]
        summary["max_error"] = largest(errors[:, 0])
        if control.monitor is not None:
            summary["max_monitored_error"] = largest(errors[:, 1:][:, control.monitored])
    write_json(context.path(layout.ONLINE_SUMMARY, label=label), summary)


def compared_steps(context: Context, label: str, times: Floats) -> Bools:
    """Which of a prediction's times its full solution has too: with `jump`, that has other cycles."""
    if context.study.flights_differ(label):
        return np.isin(times, read_times(context.path(layout.FULL, label=label)))
    if not (computation := context.study.computation(label)).jump:
        return np.ones(len(times), bool)
    # Under `until: failure`, each ends with a cycle of its own.
    own = replace(computation, cycles=round(times[-1] / computation.times[-1]))
    stored = wanted_times(own, full_times(context.study.spec, label))
    return np.isin(times, np.intersect1d(stored, read_times(context.path(layout.FULL, label=label))))


def _errors(context: Context, label: str, times: Floats) -> Floats:
    """At these times. NaN where the full solution skipped the cycle, or did not store it."""
    squares, shared = offline_squares(context), times[compared_steps(context, label, times)]
    predicted = read_runs(_paths(context, layout.SEGMENT_FIELDS, label), shared)
    reference = read_steps(context.path(layout.FULL, label=label), shared)
    errors = TrueErrors(context.study.mesh, context.partition, squares, context.settings.control.floor)
    found = np.full((len(times), 1 + len(squares), len(QUANTITIES)), np.nan)
    for (time, _, *ours), (_, _, *theirs) in zip(predicted, reference, strict=True):
        found[np.searchsorted(times, time)] = errors((ours[0], ours[1]), (theirs[0], theirs[1]))
    return found
