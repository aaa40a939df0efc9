"""The points at which damage is followed: a rank's integration points, and then its points of the surface."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.packed import Packed
from bladerom.fem.loading import Loading
from bladerom.fem.problem import Problem
from bladerom.fem.surface import Surface
from bladerom.materials.batch import MaterialPoints
from bladerom.materials.places import Places
from bladerom.materials.replay import Path, Tractions
from bladerom.mesh.geometry import Geometry
from bladerom.mesh.regions import Zone

_OF_SURFACE = "_of_surface"


@dataclass(frozen=True)
class LifeScope:
    """Where a life is judged, and how well it is wanted.

    Attributes:
        tolerance: the relative error that refinement is to reach, if any.
        given: the problem on the mesh that the user gave, if this one is refined.
        confirms_singular: whether refinement goes on at a place that seems singular.
        coarser_lives: as the last level's `Advice` has them.
    """

    at_surface: bool = True
    zones: Mapping[str, Zone] = field(default_factory=dict)
    excluded: tuple[Zone, ...] = ()
    tolerance: float | None = None
    geometry: Geometry | None = None
    given: Problem | None = None
    confirms_singular: bool = True
    coarser_lives: Mapping[str, Floats] = field(default_factory=dict)


class LifePoints:
    """Arrays over them have `inner_count` rows for the integration points first.

    Attributes:
        on_surface: which points of the whole `surface` are this rank's.
        indices: in the whole mesh, which has `whole_count`: all its integration points, then its surface's.
        elements: of the whole mesh.
        is_judged: false where a point takes no damage.
        tractions: at the points of the surface alone.
    """

    def __init__(self, loading: Loading, scope: LifeScope) -> None:
        body, computation = loading.body, loading.computation
        self.loading, self.scope, self.comm, self.inner_count = loading, scope, body.comm, len(body.weights)
        self.surface = surface = Surface.of(body.problem, scope.at_surface)
        starts, first_points = body.mesh.point_starts(), np.full(len(body.problem.mesh.kinds), -1)
        first_points[body.global_elements] = starts[:-1]
        self.on_surface = own = np.flatnonzero(first_points[surface.elements] >= 0)
        self.inner, self.outer = slice(self.inner_count), slice(self.inner_count, None)
        self.whole_count = body.whole_size[1] + len(surface.nodes)
        self.indices = np.r_[body.global_points, body.whole_size[1] + own]

        # What a point of the surface has from its element, it takes from an integration point of that.
        alike = np.r_[np.arange(self.inner_count), first_points[surface.elements[own]]]
        self.elements = np.repeat(body.global_elements, np.diff(starts))[alike]
        self.shear_stiffness = body.shear_stiffness[alike]
        self.positions = np.vstack([body.positions, surface.unknowns.mesh.nodes[surface.nodes[own]]])
        self.rest_temperature = body.rest_temperature[alike]
        if (initial := body.problem.initial_temperature) is not None:
            self.rest_temperature[self.outer] = surface.at_points(initial)[own]
        self.temperature_fields = self.rest_temperature[None]
        if heat := computation.temperature:
            self.temperature_fields = np.hstack(
                [loading.temperature_fields, surface.at_points(heat.fields)[:, own]]
            )
        self.law = MaterialPoints(
            body.materials,
            body.law.materials[alike],
            lambda: Places(self.positions, self.rest_temperature, body.point_elements[alike]),
        )
        self.surface_law = self.law.at(np.arange(self.inner_count, len(alike)))
        self._rest_strain = self.surface_law.thermal_strain(self.rest_temperature[self.outer])
        shapes = surface.tractions(computation)[:, own].reshape(len(loading.force_shapes), 3 * len(own))
        self.tractions = Tractions(surface.normals[own], shapes, loading.force_amplitudes)

        self.is_judged = np.r_[np.ones(self.inner_count, bool), surface.has_known_traction(computation)[own]]
        for zone in scope.excluded:
            self.is_judged &= ~self.within(zone)
        self.zones = {name: self.within(zone) for name, zone in scope.zones.items()}
        copies = np.flatnonzero((body.owned[:, 0] > 0) & np.isin(body.global_nodes, surface.used))
        self.nodes, self._slots = copies, np.searchsorted(surface.used, body.global_nodes[copies])

    def under(self, loading: Loading) -> "LifePoints":
        """The same points, for a loading with the same shapes."""
        other = copy(self)
        other.loading, other.tractions = loading, self.tractions._replace(amplitudes=loading.force_amplitudes)
        return other

    def within(self, zone: Zone) -> Bools:
        """A point of the surface belongs to the elements of all its faces."""
        if zone.shape:
            return zone.shape.distance(self.positions) <= zone.tolerance
        assert zone.elements is not None
        touches = self.surface.shares @ np.isin(self.surface.faces[:, 0], zone.elements) > 0
        return np.r_[np.isin(self.elements[self.inner], zone.elements), touches[self.on_surface]]

    def surface_strains(self, displacements: Floats, with_rest: bool = True) -> Floats:
        """(n, `nodes`, 3) of the body -> (n, this rank's points of the surface, 6) as the law takes them."""
        whole = np.zeros((len(displacements), len(self.surface.used), 3))
        whole[:, self._slots] = displacements
        return self.surface.strains(self.comm.sum(whole), self.on_surface) + with_rest * self._rest_strain

    def surface_path(self, displacements: Floats, from_rest: bool) -> Path:
        """Of a cycle with these (1 + steps, `nodes`, 3), from its start."""
        loading, strains = self.loading, self.surface_strains(displacements)
        fields = self.temperature_fields[:, self.outer]
        path = Path.of_steps(strains[1:], fields, loading.temperature_weights, loading.durations)
        return path._replace(start_strain=strains[0, : 0 if from_rest else None], tractions=self.tractions)

    def tractions_at(self, points: Ints) -> Tractions:
        """Of any of them, inside the part too."""
        normals, shapes, amplitudes = self.tractions
        is_outer, rows = points >= self.inner_count, points[points >= self.inner_count] - self.inner_count
        vectors = np.zeros((1 + len(shapes), len(points), 3))
        vectors[0, is_outer] = normals[rows]
        vectors[1:, is_outer] = shapes.reshape(len(shapes), len(normals), 3)[:, rows]
        return Tractions(vectors[0], vectors[1:].reshape(len(shapes), 3 * len(points)), amplitudes)

    def whole(self, values: Any) -> Any:
        """(points, ...) -> (`whole_count`, ...) on every rank."""
        whole = np.zeros((self.whole_count, *values.shape[1:]), values.dtype)
        whole[self.indices] = values
        return self.comm.sum(whole)

    def locate(self, point: int) -> tuple[int, bool]:
        """Where a point of the whole mesh is in this rank, and whether it is there at all."""
        found = self.indices == point
        return int(found.argmax()), bool(found.any())

    def stored(self, packed: Packed) -> Packed:
        """Files are split by integration points, so the other rows of its pointwise arrays are shared."""
        first = self.whole_count - len(self.surface.nodes)
        shared = {name + _OF_SURFACE: self.whole(each)[first:] for name, each in packed.pointwise.items()}
        inner = {name: each[self.inner] for name, each in packed.pointwise.items()}
        return Packed({**packed.shared, **shared}, packed.nodal, inner)

    def restored(self, saved: dict[str, Any]) -> dict[str, Any]:
        """The inverse, among all else that was saved."""
        names = [name for name in saved if name + _OF_SURFACE in saved]
        return saved | {
            name: np.concatenate([saved[name], saved[name + _OF_SURFACE][self.on_surface]]) for name in names
        }
