"""Lives under hot spots that training never saw: their errors, and their speed."""

import json
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import bladerom
from benchmarks.cases import BOWTIE, REFERENCE_SIZE, timed, write_bowtie
from benchmarks.draws import on_every_core
from benchmarks.life_cases import LABEL, UNITS, name_of, write_calibrated
from bladerom.fem.loading import Loading
from bladerom.stages.context import Context

# A full solution with jumps is stopped at so many times the prediction's time. On a fine mesh it takes hours.
_MOST_GAIN = 6
_LIFE_KEYS = ("rupture", "fatigue", "interaction")


def one_case(folder: Path, seed: int, number: int) -> dict[str, Any]:
    """The reference is kept in `folder`, since it takes a minute."""
    folder = folder / f"life-{seed}-{number}"
    study, stored = (
        bladerom.load_study(write_calibrated(folder, seed, number, True)),
        folder / "reference.json",
    )
    if not stored.exists():
        every = bladerom.solve(
            bladerom.load_study(write_calibrated(folder / "every", seed, number, False)), LABEL
        )
        stored.write_text(json.dumps(every.life | {"p": every.p[-1].tolist()}))
    truth, weights = json.loads(stored.read_text()), study.mesh.weights()
    row = dict(zip(("kind", "law"), name_of(number), strict=True))
    row |= {
        "life": truth["cycles"],
        "extrapolated": truth["extrapolated"],
        "creep damage": truth["creep_damage"],
    }
    full, reduced = bladerom.solve(study, LABEL), bladerom.train(study).predict(LABEL)
    for name, found in (("full", full), ("reduced", reduced)):
        row[f"{name}: error"] = abs(found.life["cycles"] / truth["cycles"] - 1)
        row[f"{name}: estimate"] = found.life["estimated_error"]
    p = np.array(truth["p"])
    row["p: error"] = np.sqrt(weights @ (reduced.p[-1] - p) ** 2 / (weights @ p**2))
    return row | {"p: estimate": reduced.history["estimate_p"][-1], "solved cycles": reduced.solved_cycles}


def reliability(folder: Path, seed: int, count: int = 24) -> pd.DataFrame:
    return pd.DataFrame(on_every_core(partial(one_case, folder, seed), range(count)))


def write_moved(folder: Path, size: float | None, cycles: int, jump: bool = True) -> Path:
    """The flight of `cycles.yaml` with its hot spot moved by 3 mm, and the life data of `life.yaml`."""
    study = yaml.safe_load((BOWTIE / "cycles.yaml").read_text())
    (data,), fields = yaml.safe_load((BOWTIE / "life.yaml").read_text())["materials"], study["fields"]
    fields |= {"moved": fields["hot"].replace("y - 30", "y - 33"), "moved_hotter": "1.15 * moved"}
    flight = study["computations"]["life"]
    heat = flight["temperature"] | {"fields": ["cold", "moved", "moved_hotter", "moved", "cold"]}
    study["computations"]["life"] = flight | {"cycles": cycles, "jump": jump, "temperature": heat}
    return write_bowtie(
        *(folder, size, "cycles"),
        units=UNITS,
        materials=[study["materials"][0] | {key: data[key] for key in _LIFE_KEYS}],
        fields=fields,
        computations=study["computations"],
        control={"threshold": 0.05},
        output={"times": "last"},
    )


def cycle_seconds(study: Any, label: str = "life") -> float:
    """The mean of the second to the fifth in full, with no damage and no output."""
    context = Context.in_memory(study, Path())
    states = context.full_model(Loading(context.body, replace(study.computation(label), cycles=5))).states()
    steps = len(study.computation(label).times)
    return float(
        np.mean([timed(lambda: [next(states).steps for _ in range(steps)])[0] for _ in range(5)][1:])
    )


def _life_within(study: Any, seconds: float) -> float | None:
    def stop(*_: Any) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(round(seconds))
    try:
        return bladerom.solve(study, "life").life["cycles"]
    except TimeoutError:
        return None
    finally:
        signal.alarm(0)


def speed(folder: Path, size: float | None, cycles: int, with_full_jumps: bool = True) -> dict[str, Any]:
    """From the study in memory and the model on disk to the result, estimates of accuracy included."""
    study = bladerom.load_study(write_moved(folder, size, cycles))
    training, model = timed(lambda: bladerom.train(study))
    model.save(folder / "model.h5")
    every = cycles * cycle_seconds(study)
    seconds, found = timed(lambda: bladerom.load_model(folder / "model.h5", study).predict("life"))
    row = {"dofs": study.mesh.nodes.size, "cycles": cycles, "training, s": training, "prediction, s": seconds}
    row |= {"life": found.life["cycles"], "solved cycles": found.solved_cycles, "audits": found.audits}
    row |= {"every cycle in full (extrapolated), s": every, "gain": every / seconds}
    if with_full_jumps:
        jumping, life = timed(lambda: _life_within(study, max(_MOST_GAIN * seconds, 120)))
        row |= {
            "full with jumps, s": jumping,
            "its life": life or "stopped",
            "gain on that": jumping / seconds,
        }
    return row


def speeds(folder: Path) -> pd.DataFrame:
    # This compiles.
    speed(folder / "moved", None, 20)
    return pd.DataFrame([speed(folder / "moved", None, 1000), speed(folder / "moved", REFERENCE_SIZE, 10000)])


def example(name: str) -> dict[str, Any]:
    study = bladerom.load_study(BOWTIE.parent / name / "life.yaml")
    training, model = timed(lambda: bladerom.train(study))
    seconds, found = timed(lambda: model.predict("service"))
    row = {"example": name, "dofs": study.mesh.nodes.size, "training, s": training, "prediction, s": seconds}
    return row | found.life | {"solved cycles": found.solved_cycles, "warnings": found.warnings}


def measure(folder: Path, seed: int = 20261220) -> dict[str, Any]:
    return {
        f"seed {seed}": reliability(folder, seed),
        "speed": speeds(folder),
        "examples": pd.DataFrame(map(example, ("disc", "blade"))),
    }
