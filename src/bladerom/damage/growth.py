"""How far the free surface of each zone moves, flight by flight: what a clearance must leave room for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.damage.points import LifePoints
from bladerom.fem.computation import Rotation

# The summary keeps at most so many flights.
_MOST_KEPT = 100
# Of its range: what may be left of a load or of the temperature at the end of a flight that ends at rest.
_AT_REST = 0.02


class Growth:
    """It is measured away from the axis of spin or, without one, as the displacement's size.

    A measurement is (2, 1 + zones): the permanent growth at a flight's end and the largest running one, for
    the whole part and then for each zone. It is -inf for a zone with no free surface.

    Attributes:
        nodes: those of the body that it takes.
    """

    def __init__(self, points: LifePoints) -> None:
        self._points, body = points, points.loading.body
        self.nodes = points.nodes
        marks = np.column_stack([np.ones(len(points.positions), bool), *points.zones.values()])
        self._marks = points.surface.served_marks(marks[points.outer]).T
        spins = (load for load in points.loading.computation.forces if isinstance(load, Rotation))
        self._outward = None
        if spin := next(spins, None):
            arms = spin.axis.arms(body.mesh.nodes[points.nodes])
            self._outward = arms / (np.linalg.norm(arms, axis=1, keepdims=True) + 1e-300)
        self._rows: list[Floats] = [np.empty((0, 1 + 2 * len(self._marks)))]

    @property
    def rows(self) -> Floats:
        """(flights, 1 + 2 * (1 + zones)) each flight's number, then its measurement."""
        self._rows = [np.vstack(self._rows)]
        return self._rows[0]

    @rows.setter
    def rows(self, rows: Floats) -> None:
        self._rows = [rows]

    def _along(self, displacements: Floats, rows: Ints | slice) -> Floats:
        if self._outward is None:
            return np.linalg.norm(displacements, axis=2)
        return np.einsum("sni,ni->sn", displacements, self._outward[rows])

    def measure(self, displacements: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Of a flight's (steps, nodes, 3), at these `rows` of its `nodes`."""
        along = self._along(displacements, rows)
        both = np.where(self._marks[:, rows], np.array([along[-1], along.max(axis=0)])[:, None], -np.inf)
        return self._points.comm.largest(both.max(axis=2, initial=-np.inf).ravel()).reshape(2, -1)

    def farthest(self, displacements: Floats, count: int) -> Ints:
        """The rows of so many nodes of each zone that move farthest in a flight."""
        running = np.where(self._marks, self._along(displacements, slice(None)).max(axis=0), -np.inf)
        return np.unique(np.argsort(-running, axis=1, kind="stable")[:, :count])

    def add(self, flight: int, measurements: Sequence[Floats]) -> None:
        """Of the flights since the last row, up to this one."""
        running = np.max([each[1] for each in measurements], axis=0)
        self._rows.append(np.r_[flight, measurements[-1][0], running][None])

    def figures(self) -> dict[str, Any] | None:
        """As `growth` in the summary. None if no surface is followed."""
        flights, count = self.rows[:, 0], len(self._marks)
        if not np.isfinite(self.rows[:, 1]).any():
            return None
        spaced = np.geomspace(flights[0], flights[-1], _MOST_KEPT) if len(flights) > _MOST_KEPT else flights
        kept = np.unique(np.searchsorted(flights, spaced.round()))
        permanent = self.rows[kept, 1 : 1 + count]
        running = np.maximum.reduceat(self.rows[:, 1 + count :], np.append(0, kept[:-1] + 1))
        whole, *zones = (
            {"permanent": own.tolist(), "running": largest.tolist()} if np.isfinite(own).all() else None
            for own, largest in zip(permanent.T, running.T, strict=True)
        )
        return {
            "measure": "size" if self._outward is None else "radial",
            "ends_at_rest": self._ends_at_rest(),
            "flights": flights[kept].astype(int).tolist(),
            "part": whole,
            "zones": dict(zip(self._points.zones, zones, strict=True)),
        }

    def _ends_at_rest(self) -> bool:
        points, loading = self._points, self._points.loading
        loads = np.abs(np.hstack(loading.computation.histories(loading.computation.times)[1:]))
        heat = np.abs(loading.temperature_weights @ points.temperature_fields - points.rest_temperature)
        hottest = points.comm.largest(heat.max(axis=1))
        return bool(
            (loads[-1] <= _AT_REST * loads.max(axis=0)).all()
            and hottest[-1] <= _AT_REST * hottest.max() + 1e-9
        )
