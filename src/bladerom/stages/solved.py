"""From the runs of steps that a full solution has written, on any number of ranks, to its one file."""

import json
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bladerom.stages.accuracy import distortion_warnings
from bladerom.stages.context import Context
from bladerom.stages.preparation import warn_of
from bladerom.stages.runs import Outcome
from bladerom.store import hdf5, layout
from bladerom.store.lives import LIFE, life_tree
from bladerom.store.runs import of_rank, read_runs, run_times
from bladerom.store.solutions import SolutionWriter, solution_writer

_UNJOINED = "solution of ranks"


class Solved(NamedTuple):
    """`attributes` are those of the solution's file, but for its accuracy and its provenance."""

    runs: Sequence[Path]
    outcome: Outcome
    attributes: dict[str, Any]


def outcome_tree(outcome: Outcome) -> dict[str, Any]:
    life = outcome.life and life_tree(outcome.life)
    return {"accuracy": json.dumps(outcome.accuracy), "peaks": outcome.peaks, "life": life}


def keep_outcome(context: Context, label: str, outcome: Mapping[str, Any], writer: SolutionWriter) -> None:
    """All of a full solution but its steps, from its `outcome_tree`."""
    if life := outcome.get("life"):
        with hdf5.create(context.path(layout.SOLVED_LIFE, label=label), LIFE) as file:
            hdf5.write_tree(file, life)
    writer.write_peaks(outcome["peaks"])
    writer.attributes.modify("accuracy", np.bytes_(outcome["accuracy"].encode()))
    warn_of(distortion_warnings(label, json.loads(outcome["accuracy"])))


def write_solution(context: Context, label: str, solved: Solved) -> None:
    """By the root."""
    if context.comm.is_root:
        _write(context, label, solved.runs, outcome_tree(solved.outcome), solved.attributes)


def leave_unjoined(context: Context, label: str, solved: Solved) -> None:
    """For `join_solution`, so that no rank holds the whole mesh, and none waits for one that does."""
    path, rank = context.path(layout.UNJOINED, label=label), context.comm.rank
    path.parent.mkdir(parents=True, exist_ok=True)
    for k, run in enumerate(solved.runs):
        source, target = (of_rank(each, rank) for each in (run, _unjoined_run(context, label, k)))
        target.unlink(missing_ok=True)
        try:
            os.link(source, target)
        except OSError:  # Not every file system can.
            shutil.copyfile(source, target)
    context.comm.barrier()
    if context.comm.is_root:
        tree = {"runs": len(solved.runs), "attributes": solved.attributes}
        with hdf5.create(path, _UNJOINED) as file:
            hdf5.write_tree(file, tree | {"outcome": outcome_tree(solved.outcome)})


def join_solution(context: Context, label: str) -> None:
    with hdf5.read(context.path(layout.UNJOINED, label=label), _UNJOINED) as file:
        tree = hdf5.read_tree(file)
    runs = [_unjoined_run(context, label, k) for k in range(tree["runs"])]
    _write(context, label, runs, tree["outcome"], tree["attributes"])


def _unjoined_run(context: Context, label: str, k: int) -> Path:
    return context.path(layout.UNJOINED_FIELDS, label=label, k=k)


def _write(
    context: Context, label: str, runs: Sequence[Path], outcome: Mapping[str, Any], attributes: dict[str, Any]
) -> None:
    started = context.seconds
    with solution_writer(
        context.path(layout.FULL, label=label), context.study.mesh, run_times(runs)
    ) as writer:
        for step in read_runs(runs):
            writer(step)
        keep_outcome(context, label, outcome, writer)
        seconds = attributes["seconds"] + context.seconds - started
        writer.attributes.update(attributes, seconds=seconds, provenance=context.provenance([label]))
