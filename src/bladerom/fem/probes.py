"""Named places whose histories are kept."""

from collections.abc import Mapping
from copy import copy

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.body import Body
from bladerom.mesh.regions import closeness


class Probes:
    """A probe reads stress and p at the nearest integration point, and u at the nearest node.

    Attributes:
        points, nodes: (probes,) indices in this rank's body, of use only on the rank that holds the probe.
    """

    def __init__(self, body: Body, places: Mapping[str, Floats] | None = None) -> None:
        self.names = tuple(places or ())
        self._comm = body.comm
        targets = list(places.values()) if places else []
        self.points, self._holds_point = _nearest(body, body.positions if targets else np.empty(0), targets)
        added = body.global_nodes[:, None] != body.parents[:, :1]
        self.nodes, self._holds_node = _nearest(body, np.where(added, np.inf, body.mesh.nodes), targets)

    def among(self, points: Ints) -> "Probes":
        """For arrays that span only these of the body's points, which hold all the probes'."""
        other = copy(self)
        other.points = np.array([np.argmax(points == point) for point in self.points], int)
        return other

    def from_points(self, values: Floats) -> Floats:
        """(..., probes, components) read at `points` -> the same on every rank."""
        return self._comm.sum(values * self._holds_point[:, None])

    def from_nodes(self, values: Floats) -> Floats:
        """(..., probes, components) read at `nodes` -> the same on every rank."""
        return self._comm.sum(values * self._holds_node[:, None])


def _nearest(body: Body, positions: Floats, targets: list[Floats]) -> tuple[Ints, Floats]:
    indices, held = np.zeros(len(targets), int), np.zeros(len(targets))
    for probe, target in enumerate(targets):
        indices[probe], held[probe] = body.comm.locate_largest(closeness(positions, target))
    return indices, held
