"""A full step, a reduced step, an audited one and compiling, against another checkout, in turn.

Usage: python benchmarks/release.py OTHER_CHECKOUT FOLDER
Each side runs its own `benchmarks.speed` on the bow tie at 79,488 dofs, and keeps its model in FOLDER.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import yaml

ROUNDS = {"full step": 9, "reduced step": 25, "audited step": 25}
COMPILINGS = 5
_PROGRAM = """
import sys
from pathlib import Path
from benchmarks.cases import REFERENCE_SIZE, Case, solve, timed
from benchmarks import speed
from bladerom.core.threads import single_threaded_blas

reduced_step = getattr(speed, "reduced_step", None) or speed._reduced_step
with single_threaded_blas():
    case = Case.of_bowtie(Path(sys.argv[1]), REFERENCE_SIZE)
    factorised = case.full_model("computation_1")
    steps = {
        "full step": lambda: timed(lambda: solve(case.full_model("computation_1")))[0] / 50,
        "reduced step": lambda: reduced_step(case),
        "audited step": lambda: case.predict(factorised, mode="audited").seconds / 50,
    }
    for line in sys.stdin:
        print(steps[line.strip()](), flush=True)
"""


def start(checkout: Path, folder: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    command, pipe = [sys.executable, "-c", _PROGRAM, str(folder)], subprocess.PIPE
    return subprocess.Popen(command, cwd=checkout, env=environment, stdin=pipe, stdout=pipe, text=True)


def seconds(worker: subprocess.Popen[str], step: str) -> float:
    print(step, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def compiling(checkout: Path, folder: Path) -> float:
    """What the bow tie's target `online`, without `verify`, takes more on a first run than on a second."""
    example, kernels = checkout / "config/bowtie", folder / "kernels"
    study = yaml.safe_load((example / "study.yaml").read_text())
    study |= {"mesh": str(example / study["mesh"]), "verify": False}
    shutil.rmtree(kernels, ignore_errors=True)
    kernels.mkdir(parents=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    environment = os.environ | {"PYTHONPATH": str(checkout / "src"), "NUMBA_CACHE_DIR": str(kernels)}

    def run() -> float:
        shutil.rmtree(folder / "results", ignore_errors=True)
        command, started = [sys.executable, "-m", "bladerom", "run", "study.yaml", "online"], time.monotonic()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return time.monotonic() - started

    first = run()
    return first - run()


def compare(name: str, pairs: Sequence[tuple[float, float]]) -> None:
    """In pairs, the other checkout first, since the machine's speed drifts."""
    low, ratio, high = np.quantile([new / old for old, new in pairs], [0.25, 0.5, 0.75])
    before, now = np.median(pairs, axis=0)
    print(f"{name}: {now:.3g} s against {before:.3g} s; ratio {ratio:.2f} ({low:.2f} to {high:.2f})")


if __name__ == "__main__":
    other, folder = (Path(argument).absolute() for argument in sys.argv[1:])
    this, first_runs = Path(__file__).resolve().parents[1], folder / "compiling"
    compare(
        "compiling", [(compiling(other, first_runs), compiling(this, first_runs)) for _ in range(COMPILINGS)]
    )
    with start(other, folder / "other") as old, start(this, folder / "this") as new:
        for name, rounds in ROUNDS.items():
            # The first pair compiles.
            compare(name, [(seconds(old, name), seconds(new, name)) for _ in range(1 + rounds)][1:])
