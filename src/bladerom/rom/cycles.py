"""The row of figures that sums up a cycle."""

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.fem.body import Body
from bladerom.fem.probes import Probes

POINT_COLUMNS = ("p", "p_increment", "stress_range", "mean_stress")
COLUMNS = (
    *("max_p", *POINT_COLUMNS[1:], "x", "y", "z"),
    *("max_von_mises", "max_von_mises_x", "max_von_mises_y", "max_von_mises_z"),
)


def cycle_columns(probe_names: tuple[str, ...]) -> list[str]:
    return [*COLUMNS, *(f"{column}@{name}" for name in probe_names for column in POINT_COLUMNS)]


def cycle_row(body: Body, probes: Probes, envelope: Floats, p_before: Floats, p: Floats) -> Floats:
    """The values of `cycle_columns`. Ranges and means are of the signed von Mises stress.

    Args:
        envelope: (points, 2) its lowest and highest value in the cycle.
        p_before, p: (points,) at the start and at the end of the cycle.
    """

    def figures(points: np.ndarray | int) -> Floats:
        lowest, highest = envelope[points].T
        return np.array([p[points], p[points] - p_before[points], highest - lowest, (highest + lowest) / 2]).T

    von_mises = np.maximum(-envelope[:, 0], envelope[:, 1])
    (critical, holds_critical), (peak, holds_peak) = body.locate_largest(p), body.locate_largest(von_mises)
    at_critical = np.append(figures(critical), body.positions[critical]) * holds_critical
    at_peak = np.append(von_mises[peak], body.positions[peak]) * holds_peak
    return np.append(
        body.comm.sum(np.append(at_critical, at_peak)), probes.from_points(figures(probes.points))
    )
