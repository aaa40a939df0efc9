"""What the workflow costs: against one process, and a prediction against its full solution."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import yaml

from benchmarks.blade import BLADE, LABEL, write_blade
from benchmarks.cases import REFERENCE_SIZE, timed, write_bowtie
from benchmarks.workflow import run
from bladerom.store import layout
from bladerom.store.documents import read_json

_IN_ONE_PROCESS = "import sys, bladerom; bladerom.train(bladerom.load_study(sys.argv[1])).predict('new')"
_ROUNDS = 5


def example(folder: Path) -> dict[str, Any]:
    """The bow tie's target `online`, without `verify`. Both sides start Python."""
    study = write_bowtie(folder, verify=False)

    def workflow() -> float:
        shutil.rmtree(folder / "results", ignore_errors=True)
        return timed(lambda: run(study, watched=False))[0]

    def process() -> float:
        return timed(lambda: subprocess.run([sys.executable, "-c", _IN_ONE_PROCESS, study], check=True))[0]

    shutil.rmtree(folder / "kernels", ignore_errors=True)
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "kernels")):
        first = workflow()
        through, alone = np.median([(workflow(), process()) for _ in range(_ROUNDS)], axis=0)
    figures = {"one process, s": alone, "workflow, s": through, "ratio": through / alone}
    return figures | {
        "lines": len((folder / "run.log").read_text().splitlines()),
        "compiling, s": first - through,
    }


def wall_time(study: Path, target: str, stale: str) -> float:
    """Of the one command that makes this file, when all that it needs is there."""
    results = study.parent / "results"
    shutil.rmtree(results / stale, ignore_errors=True)
    (results / target).unlink(missing_ok=True)
    return timed(lambda: run(study, target, watched=False))[0]


def against_full(write: Callable[[str], Path], label: str, modes: list[str], rounds: int) -> pd.DataFrame:
    """`write` makes the study for a mode. They go in turn, so that a slow spell falls on all alike."""
    run(study := write(modes[0]), "offline", watched=False)
    seconds, counts = [], {}
    for _ in range(rounds):
        row = [wall_time(study, layout.FULL.format(label=label), f"work/hf/{label}")]
        for mode in modes:
            row.append(wall_time(write(mode), layout.FIELDS.format(label=label), "work/online"))
            if mode not in counts:
                run(study, watched=False)
                found = read_json(study.parent / "results" / layout.SUMMARY)["online"][label]
                counts[mode] = {key: found[key] for key in ("enrichments", "audits", "max_error")}
        seconds.append(row)
    times = dict(zip(["full", *modes], np.median(seconds, axis=0), strict=True))
    rows = ({"mode": mode, "seconds": each, "gain": times["full"] / each} for mode, each in times.items())
    return pd.DataFrame(row | counts.get(row["mode"], {}) for row in rows)


def bowtie(folder: Path, rounds: int = _ROUNDS) -> pd.DataFrame:
    def write(mode: str) -> Path:
        return write_bowtie(folder, REFERENCE_SIZE, control={"mode": mode, "quantities": ["p", "s11"]})

    return against_full(write, "new", ["indicator", "audited"], rounds)


def blade(folder: Path, rounds: int = 3) -> pd.DataFrame:
    control = yaml.safe_load((BLADE / "study.yaml").read_text())["control"]
    modes = ["indicator", "audited"]
    return against_full(
        lambda mode: write_blade(folder, control=control | {"mode": mode}), LABEL, modes, rounds
    )


def measure(folder: Path) -> dict[str, Any]:
    folder /= "overhead"
    return example(folder / "example") | {
        "79,488 dofs": bowtie(folder / "bowtie"),
        "blade": blade(folder / "blade"),
    }
