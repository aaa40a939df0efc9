"""Flights that differ, on the cube and on a coarse bar."""

import numpy as np
import yaml
from life_support import write_cube, write_flights

import bladerom

SPIN = {"point": [0, -200, 0], "axis": [1, 0, 0]}


def write_record(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(
        path, np.column_stack(list(columns.values())), "%.8g", ",", header=",".join(columns), comments=""
    )


def write_records(folder, count, seed=0, hot=()):
    """Short flights that all differ. Those in `hot` have an over-temperature."""
    for number in range(1, count + 1):
        random = np.random.default_rng((seed, number))
        speed, hold, heat = random.uniform(94, 100), random.uniform(10, 60), random.uniform(740, 800)
        heat += 130 * (number in hot)
        if not (path := folder / f"{number}.csv").exists():
            write_record(
                path, t=[0, 20, 20 + hold, 40 + hold], N=[0, speed, speed, 0], EGT=[20, heat, heat, 20]
            )


def write_bar(folder, records=0, hot=(), mixed=None, **changes):
    """With the records `flown`, and with `airline`, which mixes the learnt flight and a new one."""
    path = write_flights(folder, 1, False, counts=(2, 8, 2))
    study = yaml.safe_load(path.read_text())
    study["materials"][0]["fatigue"]["cycles"] = [100000, 300]
    study["computations"]["airline"] = {"mix": {"learnt": 0.75, "new": 0.25}} | (mixed or {})
    if records:
        write_records(folder / "logs/a", records, hot=hot)
        study["fields"]["hotter"] = "1.2 * hot"
        study["computations"]["flown"] = {
            "records": {"files": "logs/a/*.csv", "time": "t", "tolerance": 0.1},
            "rotation": SPIN | {"speed": {"channel": "N", "scale": 14}},
            "temperature": {"channel": "EGT", "values": [20, 800, 960], "fields": ["cold", "hot", "hotter"]},
        }
    study |= {"online": []} | changes
    path.write_text(yaml.safe_dump({key: value for key, value in study.items() if value is not None}))
    return path


def on_cube(folder, material, computations, **keys):
    """The study of some computations on the cube. Its face `x1` is held if one of them moves it."""
    loads = {"displacement": []} if any("displacement" in each for each in computations.values()) else {}
    return bladerom.load_study(write_cube(folder, material, loads, computations=computations, **keys))
