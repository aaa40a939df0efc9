"""Whether a life's interval holds the truth, whether refinement reaches it, and what both cost."""

import json
import math
import os
import shutil
import signal
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import yaml

import bladerom
from benchmarks.bench import Bench
from benchmarks.cases import BOWTIE, bowtie_study
from benchmarks.commands import read_yaml
from benchmarks.notches import BEHAVIOURS, LABEL, Notch
from benchmarks.wording import at_most, duration, headline, number, paragraphs, percent, table
from benchmarks.workflow import on_every_core
from bladerom.core import clock
from bladerom.mesh.mesh import Mesh
from bladerom.mesh.refinement.closure import refined
from bladerom.stages.levels import refining

# The estimates were developed on seed 0.
SEED, TOLERANCE = 20261225, 0.1


def true_life(folder: Path, notch: Notch) -> float:
    """It is kept in `folder`, since it takes a while."""
    if not (stored := folder / "reference.json").exists():
        study = bladerom.load_study(notch.write(folder / "reference", is_reference=True))
        stored.write_text(json.dumps(bladerom.solve(study, LABEL).life))
    return json.loads(stored.read_text())["cycles"]


def one_notch(folder: Path, seed: int, case: int) -> dict[str, Any]:
    folder, notch = folder / f"notch-{seed}-{case}", Notch.drawn(seed, case)
    truth = true_life(folder, notch)
    life = bladerom.solve(bladerom.load_study(notch.write(folder, accuracy={"life": TOLERANCE})), LABEL).life
    row: dict[str, Any] = {"behaviour": notch.behaviour}
    # The first level is what the study gives without refinement.
    for name, level in (("given", life["levels"][0]), ("refined", life["levels"][-1])):
        low, high = level["interval"]
        row |= {f"{name} error": level["cycles"] / truth - 1, f"{name} holds": low <= truth <= high}
        row |= {f"{name} width": high / low if low else np.inf, f"{name} dofs": level["dofs"]}
    return row


def notches(bench: Bench) -> str:
    count = bench.pick(24, 1)
    found, rows = pd.DataFrame(on_every_core(partial(one_notch, bench.folder, SEED), range(count))), []
    for name, title in (("given", "As given"), ("refined", f"`accuracy.life: {TOLERANCE}`")):
        for behaviour in (None, *(each for each in BEHAVIOURS if each in set(found.behaviour))):
            own = found[found.behaviour == behaviour] if behaviour else found
            errors = own[f"{name} error"].abs()
            figures = (
                at_most(errors.max()),
                percent(errors.median()),
                f"{own[f'{name} holds'].sum()} of {len(own)}",
            )
            sizes = number(own[f"{name} width"].median(), 3), f"{own[f'{name} dofs'].median():,.0f}"
            rows.append((title, behaviour or "all", *figures, *sizes))
    header = [
        "Mesh and steps",
        "Plates",
        "Largest error of the life",
        "Median",
        "The interval holds the truth",
    ]
    return paragraphs(
        headline(
            f"{count} notched plates that stay elastic, yield or creep, against very fine meshes",
            f"Within {at_most(found['refined error'].abs().max())} with `accuracy.life: {TOLERANCE}`. "
            f"Without it, the interval holds the truth in {found['given holds'].sum()}",
        ),
        table([*header, "Its median width, as a factor", "Median dofs"], rows),
    )


def _bow_tie(folder: Path) -> Path:
    study = bowtie_study("life")
    study["mesh"]["file"] = str(BOWTIE / study["mesh"]["file"])
    return _written(folder, study)


def write_slotted_disc(folder: Path) -> Path:
    source = Path(os.environ["BLADEROM_REFERENCE_DATA"], "slotted_disc")
    for file in (*source.glob("*.csv"), source / "coarse.inp"):
        shutil.copyfile(file, folder / file.name)
    study = read_yaml(source / "study.yaml")
    study["computations"]["service"] |= {"until": "failure", "cycles": 10**7}
    return _written(folder, study)


def _written(folder: Path, study: dict[str, Any]) -> Path:
    keys = {"accuracy": {"life": TOLERANCE, "max_dofs": 10**7}, "output": {"times": "last"}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study | keys))
    return folder / "study.yaml"


class _OutOfTime(BaseException):
    """Not a TimeoutError, which the library would pass over as it does other errors of the system."""


def _refined_everywhere(model: bladerom.Model, seconds: float) -> tuple[int, float, bool]:
    """The dofs of its last level, its time, and whether it ended within so many `seconds`."""
    sizes, started = [0], time.perf_counter()

    def everywhere(mesh: Mesh, _elements: Any, *rest: Any) -> Mesh:
        finer = refined(mesh, np.arange(len(mesh.kinds)), *rest)
        sizes.append(finer.nodes.size)
        return finer

    def stop(*_: Any) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(math.ceil(seconds))
    with patch.object(refining, "refined", everywhere), suppress(_OutOfTime):
        model.predict("service")
    return sizes[-1], time.perf_counter() - started, bool(signal.alarm(0))


def cost(bench: Bench) -> str:
    rows = []
    for name, write in {"The bow tie": _bow_tie, "The slotted disc": write_slotted_disc}.items():
        (folder := bench.folder / write.__name__.strip("_")).mkdir(parents=True, exist_ok=True)
        model = bladerom.train(bladerom.load_study(write(folder)))
        started, life = clock.now(), model.predict("service").life
        seconds = clock.now() - started
        dofs, longer, has_ended = _refined_everywhere(model, bench.pick(6, 0.1) * seconds)
        bound = "" if has_ended else "at least "
        uniform = f"{bound}{dofs:,}", f"{bound}{duration(longer)}"
        rows.append((name, len(life["levels"]) - 1, f"{life['dofs']:,}", duration(seconds), *uniform))
    return table(["Part", "Levels", "Dofs", "Time", "Dofs, split everywhere", "Time, split everywhere"], rows)


TABLES = {"notches": notches, "cost": cost}
