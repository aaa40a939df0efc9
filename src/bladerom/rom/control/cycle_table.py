"""What each cycle comes to, at its critical point and at the probes."""

from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.packed import Packed
from bladerom.damage.accumulation import Points
from bladerom.fem.body import Body
from bladerom.fem.probes import Probes
from bladerom.rom.stepping.results import Extremes

POINT_COLUMNS = ("p", "p_increment", "stress_range", "mean_stress")
COLUMNS = (
    *("max_p", *POINT_COLUMNS[1:], "x", "y", "z"),
    *("max_von_mises", "max_von_mises_x", "max_von_mises_y", "max_von_mises_z"),
)


def cycle_columns(probe_names: tuple[str, ...]) -> list[str]:
    return [*COLUMNS, *(f"{column}@{name}" for name in probe_names for column in POINT_COLUMNS), "cycle"]


class CycleTable:
    """Attributes:
    rows: (solved cycles, `cycle_columns`).
    peak_von_mises: (points,) over those cycles.
    p: (points,) after the last step.
    """

    def __init__(self, body: Body, probes: Probes) -> None:
        self._body, self._probes = body, probes
        self.rows = np.empty((0, len(cycle_columns(probes.names))))
        self.peak_von_mises = np.zeros(len(body.weights))
        self.begin(np.zeros(len(body.weights)))

    def begin(self, p: Floats) -> None:
        self.p = self._p_before = p
        # Of the signed von Mises stress, in this cycle so far.
        self._lowest, self._highest = np.full(len(p), np.inf), np.full(len(p), -np.inf)

    def add(self, extremes: Extremes) -> None:
        np.minimum(self._lowest, extremes.lowest, out=self._lowest)
        np.maximum(self._highest, extremes.highest, out=self._highest)
        self.p = extremes.p

    def end(self, cycle: int) -> None:
        von_mises = np.maximum(-self._lowest, self._highest)
        extremes = Extremes(lowest=self._lowest, highest=self._highest, p=self.p)
        row = cycle_row(self._body, self._probes, extremes, self._p_before)
        self.rows = np.vstack([self.rows, np.append(row, cycle)])
        self.peak_von_mises = np.maximum(self.peak_von_mises, von_mises)
        self.begin(self.p.copy())

    def packed(self) -> Packed:
        so_far = {"lowest": self._lowest, "highest": self._highest, "p_before": self._p_before, "p": self.p}
        return Packed({"cycle_rows": self.rows}, pointwise=so_far | {"peaks": self.peak_von_mises})

    def restore(self, saved: dict[str, Any]) -> None:
        self.rows, self.peak_von_mises = saved["cycle_rows"], saved["peaks"]
        self._lowest, self._highest = saved["lowest"], saved["highest"]
        self._p_before, self.p = saved["p_before"], saved["p"]


def cycle_row(points: Points, probes: Probes, extremes: Extremes, p_before: Floats) -> Floats:
    """All but the last of the `cycle_columns`. The arrays span the first of the `points`."""
    lowest, highest, p = extremes.lowest, extremes.highest, extremes.p
    von_mises, comm = np.maximum(-lowest, highest), points.comm

    def figures(at: np.ndarray | int) -> Floats:
        return np.array(
            [p[at], p[at] - p_before[at], highest[at] - lowest[at], (highest[at] + lowest[at]) / 2]
        ).T

    critical, holds_critical = comm.locate_largest(p)
    peak, holds_peak = comm.locate_largest(von_mises)
    at_critical = np.append(figures(critical), points.positions[critical]) * holds_critical
    at_peak = np.append(von_mises[peak], points.positions[peak]) * holds_peak
    return np.append(comm.sum(np.append(at_critical, at_peak)), probes.from_points(figures(probes.points)))
