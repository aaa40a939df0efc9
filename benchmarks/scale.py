"""Each stage's time and peak memory through the workflow, at three sizes of the bow tie."""

import json
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cases import REFERENCE_SIZE, write_bowtie
from benchmarks.workflow import run

SIZES = (REFERENCE_SIZE, 0.8, 0.54)


def measure(folder: Path) -> dict[str, Any]:
    """A cell is the longest job of a rule, in seconds, and the largest peak, in GB."""
    columns = {}
    for size in SIZES:
        study = write_bowtie(folder / "scale", size, verify=False, output={"times": "last"})
        jobs = run(study, "report").groupby("job", sort=False).max()
        dofs = json.loads((study.parent / "results/summary.json").read_text())["dofs"]
        columns[f"{dofs:,} dofs"] = jobs.apply(
            lambda job: f"{job.seconds:.1f} s, {job.peak_mb / 1000:.2f} GB", axis=1
        )
        shutil.rmtree(study.parent)
    return {"stages": pd.DataFrame(columns).reindex(jobs.index).reset_index()}
