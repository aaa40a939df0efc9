"""Flights that differ: the errors of their lives and of a record's steps, and their speed."""

import json
import os
import shutil
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import bladerom
from benchmarks.bench import Bench
from benchmarks.cases import REFERENCE_SIZE
from benchmarks.commands import Commands, read_yaml
from benchmarks.flight_cases import MIXED, RECORDED, write_case, write_engine
from benchmarks.wording import at_most, duration, gain, number, paragraphs, percent, table
from benchmarks.workflow import on_every_core, run
from bladerom.core import budget

# The control was developed on seed 0.
SEED = 20261225
# The time of every step in full is extrapolated from so many flights.
_TIMED_FLIGHTS = 6
# A place is right if it has truly used this much of the most: the two cuts of a sector use the same.
_SAME_PLACE = 0.99


def one_case(folder: Path, seed: int, flights: int, case: int) -> list[dict[str, Any]]:
    """The references are kept in `folder`, since they take minutes."""
    folder, rows = folder / f"flights-{seed}-{case}", []
    every = bladerom.load_study(
        write_case(folder, seed, case, flights, mixed={"jump": False, "orders": False})
    )
    study = bladerom.load_study(write_case(folder, seed, case, flights, mixed={"orders": False}))
    model = bladerom.train(study)
    for label in (RECORDED, MIXED):
        if not (stored := folder / f"{label}.npy").exists():
            np.save(stored, bladerom.solve(every, label).damage["damage"])
        truth, found = np.load(stored), model.predict(label)
        used, life = truth.max(), found.life
        (low, high), error = life["used_interval"], abs(life["used"] / used - 1)
        row = {"label": label, "used": used, "error": error, "is_within": low <= used <= high}
        row["is_placed"] = truth[found.damage["damage"].argmax()] >= _SAME_PLACE * used
        rows.append(row | {"is_covered": error <= life["errors"]["reduction"]})
    return rows


def errors(bench: Bench) -> str:
    flights, count = bench.pick((500, 10), (8, 1))
    cases = on_every_core(partial(one_case, bench.folder, SEED, flights), range(count))
    found, rows = pd.DataFrame([row for case in cases for row in case]), []
    for title, label in (("Records that all differ", RECORDED), ("A mix, with jumps", MIXED)):
        own = found[found.label == label]
        counts = (f"{own[name].sum()} of {count}" for name in ("is_placed", "is_within", "is_covered"))
        used = f"{percent(own.used.min())} to {percent(own.used.max())}"
        rows.append((title, used, at_most(own.error.max()), percent(own.error.median()), *counts))
    header = [f"{count} cases of {flights} flights", "Life used", "Its largest error", "Median"]
    return table(
        [*header, "At the right place", "Within its interval", "Within the reduction's part alone"], rows
    )


def _write_real_flight(folder: Path, speed: str, heat: str, hotter: float, tolerance: float) -> Path:
    """One engine of the public flight, on the slotted disc."""
    studies = Path(os.environ["BLADEROM_REFERENCE_DATA"])
    shutil.copytree(studies / "slotted_disc", folder, dirs_exist_ok=True)
    study = read_yaml(folder / "study.yaml")
    study["fields"] |= {name: f"{study['fields'][name]} + {hotter}" for name in ("cruise", "takeoff")}
    records = {"files": str(studies.parent / "data/flight.csv"), "time": "time_s", "tolerance": tolerance}
    fields = {"values": [20, 500, 750, 900], "fields": ["cold", "idle", "cruise", "takeoff"]}
    flight = {
        "records": records,
        "cycles": 2,
        "rotation": {"point": [0, 0, 0], "axis": [0, 1, 0], "speed": {"channel": speed, "scale": "150 rpm"}},
        "temperature": fields | {"channel": heat, "lag": 20},
    }
    study |= {
        "computations": {RECORDED: flight},
        "offline": [],
        "online": [],
        "accuracy": {"time_steps": None},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder / "study.yaml"


def _steps_of(folder: Path, case: tuple[int, float], tolerance: float) -> tuple[int, int, dict[str, Any]]:
    engine, hotter = case
    own = folder / f"record-{engine}-{hotter}-{tolerance}"
    study = _write_real_flight(own, f"N2_{engine}_pct", f"EGT_{engine}_C", hotter, tolerance)
    found = bladerom.solve(bladerom.load_study(study), RECORDED)
    return found.flights["samples"][0], found.flights["steps"][0], found.life


def record_steps(bench: Bench) -> str:
    cases, finest = (
        bench.pick([(1, 0.0), (2, 0.0), (1, 120.0), (2, 120.0)], [(1, 0.0)]),
        bench.pick(0.0, 0.005),
    )
    tolerances = [finest] * len(cases) + [budget.STEPS_OF_A_RECORD] * len(cases)
    found, rows = on_every_core(partial(_steps_of, bench.folder), cases * 2, tolerances), []
    for (engine, hotter), (_, _, every), (samples, steps, life) in zip(
        cases, found, found[len(cases) :], strict=False
    ):
        creep = life["creep_damage"] / (life["creep_damage"] + life["fatigue_damage"])
        lives = (
            f"{life['cycles']:,.0f}",
            f"{every['cycles']:,.0f}",
            at_most(abs(life["cycles"] / every["cycles"] - 1)),
        )
        title = f"Engine {engine}" + f", {hotter:g} K hotter" * bool(hotter)
        rows.append(
            (title, percent(creep), f"{steps} of {samples:,}", *lives, percent(life["errors"]["time_steps"]))
        )
    return table(
        ["Record", "Creep's share", "Steps", "Life", "From every sample", "Error", "Its estimate"], rows
    )


def speed(bench: Bench) -> str:
    if not bench.toy:
        speed(bench.as_toy())
    recorded, mixed = bench.pick((2000, 10_000), (8, 200))
    folder, rows = bench.folder / "flights", []
    study = write_case(folder, SEED, 0, recorded, bench.size(REFERENCE_SIZE), mixed={"cycles": mixed})
    first = sorted(path.relative_to(folder).as_posix() for path in folder.glob("logs/*.csv"))[:_TIMED_FLIGHTS]
    few = {"records": {"files": first, "time": "time"}}
    step = _step_seconds(Commands(study), few)
    for title, label, flights in (("records", RECORDED, recorded), ("flights of a mix", MIXED, mixed)):
        commands = Commands(study)
        own = {
            name: each
            for name, each in read_yaml(study)["computations"].items()
            if label == RECORDED or name != RECORDED
        }
        seconds = commands.seconds("report", online=[label], computations=own)
        found = commands.summary()["online"][label]
        full = step * found["steps_of_a_flight"] * flights
        cells = (
            number(found["steps_of_a_flight"]),
            percent(found["life"]["used"]),
            duration(seconds),
            duration(full),
        )
        rows.append((f"{flights:,} {title}", *cells, gain(full, seconds)))
    header = [f"At {commands.summary()['dofs']:,} dofs", "Steps in a flight", "Life used"]
    return table(
        [*header, "From nothing to the report", "Every step in full (extrapolated)", "That is"], rows
    )


def _step_seconds(commands: Commands, few: dict[str, Any]) -> float:
    """Of the full solver alone, in a `few` recorded flights."""
    commands.solve(RECORDED, **few)
    return commands.summary()["hf"][RECORDED]["step_seconds"]


def fleet(bench: Bench) -> str:
    if not bench.toy:
        fleet(bench.as_toy())
    (engines, flights, more), folder = bench.pick((20, 500, 2000), (2, 8, 12)), bench.folder / "fleet"
    shutil.rmtree(folder, ignore_errors=True)
    keys = {"online": [], "fleet": {"computation": RECORDED, "engines": "engines/*"}}
    study = write_case(folder, SEED, 0, 1, bench.size(REFERENCE_SIZE), **keys)
    for engine in range(1, engines):
        write_engine(folder / f"engines/{engine}", 1, (SEED, engine))

    def seconds(count: int, watched: bool = False) -> tuple[float, pd.DataFrame]:
        """Of the command, once engine 0 has so many flights."""
        write_engine(folder / "engines/0", count, (SEED, 0))
        started = time.perf_counter()
        jobs = run(study, "fleet", watched=watched)
        return time.perf_counter() - started, jobs

    def own_seconds() -> float:
        return json.loads((folder / "results/work/fleet/0/engine.json").read_text())["seconds"]

    seconds(0)
    before, first = seconds(flights, watched=True)[1], own_seconds()
    idle, added = seconds(flights)[0], np.median([seconds(flights + 1 + k)[0] for k in range(3)])
    job, after = own_seconds(), seconds(more, watched=True)[1]
    rows = [
        (f"The first run of one engine of {engines}, with {flights} flights: its job", duration(first)),
        ("The command, with nothing to do", duration(idle)),
        ("The command, with one more flight of that engine", duration(added)),
        ("Of that, the engine's job", duration(job)),
    ]
    peaks = (f"{jobs.peak_mb.max():,.0f} MB" for jobs in (before, after))
    memory = f"The engine's job takes {next(peaks)} up to flight {flights:,}, "
    memory += f"and {next(peaks)} from there to flight {more:,}."
    return paragraphs(table(["The target `fleet`", "Time"], rows), memory)


TABLES = {"errors": errors, "record_steps": record_steps, "speed": speed, "fleet": fleet}
