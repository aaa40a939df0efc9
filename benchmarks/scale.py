"""Each stage's time and peak memory through the workflow, at three sizes of the bow tie."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cases import REFERENCE_SIZE, write_bowtie
from benchmarks.overhead import wall_time
from benchmarks.workflow import run
from bladerom.stages.segments import segment_numbers
from bladerom.store import layout
from bladerom.store.documents import read_json
from bladerom.store.parts import read_shared
from bladerom.store.states import STATE
from bladerom.study.reader import read_spec

SIZES = (REFERENCE_SIZE, 0.8, 0.54)


def _in_a_worker(study: Path) -> float:
    """Predicts again. The seconds of the longest enrichment, which is the one that loads the factor."""
    results = study.parent / "results"
    wall_time(study, layout.FIELDS.format(label="new"), "work/online")

    def seconds_after(pattern: str, k: int) -> float:
        return read_shared(results / pattern.format(label="new", k=k), STATE)["seconds"]

    enrichments = segment_numbers(results, "new")[:-1]
    return max(
        seconds_after(layout.ENRICHED_STATE, k) - seconds_after(layout.SEGMENT, k) for k in enrichments
    )


def _enrichment(study: Path, summary: dict[str, Any], own_process: float) -> dict[str, float]:
    """The slower of the two full solutions is the one that factorised."""
    label, first = max(summary["hf"].items(), key=lambda item: item[1]["seconds"])
    setting_up = first["seconds"] - read_spec(study).computation(label).step_count * first["step_seconds"]
    bare = summary["hf"]["computation_1"]["step_seconds"]
    return {
        "setting up and factorising, s": setting_up,
        "a step without that, s": bare,
        "a full step, s": (step := bare + setting_up / 50),
        "an enrichment in its own process, s": own_process,
        "the same in full steps": own_process / step,
        "an enrichment in a worker, s": _in_a_worker(study),
        "the factor's file, GB": next(study.parent.glob("results/work/factors/*/*")).stat().st_size / 1e9,
    }


def measure(folder: Path) -> dict[str, Any]:
    """A cell of `stages` is the longest job of a rule, in seconds, and the largest peak, in GB."""
    stages, enrichments = {}, {}
    for size in SIZES:
        study = write_bowtie(folder / "scale", size, verify=False, output={"times": "last"})
        jobs = run(study, "report").groupby("job", sort=False).max()
        summary = read_json(study.parent / "results" / layout.SUMMARY)
        column = f"{summary['dofs']:,} dofs"
        stages[column] = jobs.apply(lambda job: f"{job.seconds:.1f} s, {job.peak_mb / 1000:.2f} GB", axis=1)
        enrichments[column] = _enrichment(study, summary, jobs.seconds["enrich"])
        shutil.rmtree(study.parent)
    return {
        "stages": pd.DataFrame(stages).reindex(jobs.index).reset_index(),
        "enrichment": pd.DataFrame(enrichments).reset_index(names=""),
    }
