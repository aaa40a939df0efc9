"""Makes up the records of a small fleet, as a recorder might write them. The same seed gives the same files.

    python make_records.py [--engines 4] [--flights 30] [--seed 0] [--folder logs]

A larger number of flights leaves the earlier ones as they are, as a day of flying does.
"""

import argparse
from pathlib import Path

import numpy as np

SECONDS_APART = 4
# The shares of flights with an over-temperature at take-off, and with a dropout of the recorder.
OVER_TEMPERATURES, DROPOUTS = 0.02, 0.1
# Percent of the rated speed, and the exhaust's rise over the air in K, when the engine is steady.
_SPEEDS, _RISES = [0, 55, 92, 100, 110], [0, 400, 620, 760, 940]


def flight(
    random: np.random.Generator, wear: float = 0.0, hard_share: float = OVER_TEMPERATURES
) -> np.ndarray:
    """(samples, 3) the time in s, the speed in percent and the exhaust's temperature in °C.

    An engine's `wear` adds so many K at take-off.
    """
    air, is_hard = random.normal(15, 8), random.random() < hard_share
    takeoff, cruise = random.uniform(96, 100) + 2 * is_hard, random.uniform(88, 93)
    # Each phase is its seconds, and the speed at its end.
    phases = [
        (20, 0),
        (60, 55),
        (random.uniform(120, 500), 55),
        (12, takeoff),
        (random.uniform(60, 120), takeoff),
    ]
    phases += [(20, takeoff - 3), (random.uniform(300, 700), takeoff - 4), (60, cruise)]
    phases += [(random.uniform(1200, 4500), cruise - 1), (120, 62), (random.uniform(400, 800), 60)]
    if random.random() < 0.1:
        # A go-around.
        phases += [(12, takeoff - 1), (60, takeoff - 1), (40, 62), (300, 60)]
    reverse = random.uniform(65, 88)
    phases += [(8, reverse), (16, reverse), (12, 55), (random.uniform(120, 400), 55), (60, 0), (40, 0)]
    seconds, levels = np.transpose(phases)
    times = np.arange(0, seconds.sum(), SECONDS_APART)
    speed = np.interp(times, np.cumsum(seconds), levels)
    heat = air + np.interp(speed, _SPEEDS, _RISES) * (1 + wear / _RISES[3])
    heat += is_hard * random.uniform(40, 70) * (speed > takeoff - 1)
    is_running = speed > 1
    speed += is_running * random.normal(0, 0.08, len(times))
    heat += is_running * random.normal(0, 1.0, len(times))
    if random.random() < DROPOUTS:
        lost = random.integers(len(times) // 3, len(times) // 2) + np.arange(2)
        speed[lost] = heat[lost] = 0
    return np.column_stack([times, speed, heat])


def write_engine(
    folder: Path, flights: int, seed: tuple[int, ...], hard_share: float = OVER_TEMPERATURES
) -> None:
    """Files that are there already stay."""
    folder.mkdir(parents=True, exist_ok=True)
    wear = np.random.default_rng(seed).uniform(0, 40)
    for number in range(1, flights + 1):
        if not (path := folder / f"flight_{number:05}.csv").exists():
            samples = flight(np.random.default_rng((*seed, number)), wear, hard_share)
            np.savetxt(path, samples, "%.0f,%.2f,%.1f", header="time [s],N2 [%],EGT [degC]", comments="")


def main() -> None:
    parser = argparse.ArgumentParser(description="Makes up the records of a small fleet.")
    parser.add_argument("--engines", type=int, default=4)
    parser.add_argument("--flights", type=int, default=30, help="of each engine")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent / "logs")
    arguments = parser.parse_args()
    for engine in range(1, arguments.engines + 1):
        write_engine(arguments.folder / f"engine_{engine:02}", arguments.flights, (arguments.seed, engine))


if __name__ == "__main__":
    main()
