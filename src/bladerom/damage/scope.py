"""Where a life is judged, and what each subdomain must be told for that from the whole mesh."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.fem.body import Body
from bladerom.fem.computation import Computation
from bladerom.fem.problem import Problem
from bladerom.fem.surface import Surface
from bladerom.fem.surface_share import SurfacePiece, SurfaceShare
from bladerom.mesh.geometry import Geometry
from bladerom.mesh.regions import Zone


class LifePiece(NamedTuple):
    """Of one subdomain, under one computation.

    Attributes:
        temperatures, tractions: (fields, points of the surface) and (shapes, points of the surface, 3).
        initial: (1 or 0, points of the surface) the temperature at rest, if the study gives one.
        inner_marks, outer_marks: (1 + zones, points), inside and on the surface: those that take damage,
            and those of each zone.
    """

    temperatures: Floats
    tractions: Floats
    initial: Floats
    inner_marks: Bools
    outer_marks: Bools


class StoredScope(NamedTuple):
    """A rank's pieces. With these it reads nothing of the whole mesh, which only the `whole` scope knows."""

    surface: Sequence[SurfacePiece]
    pieces: Sequence[LifePiece]
    zone_names: Sequence[str]
    whole: "Callable[[], LifeScope]"


@dataclass(frozen=True)
class LifeScope:
    """Where a life is judged, and how well it is wanted.

    Attributes:
        tolerance: the relative error that refinement is to reach, if any.
        given: the problem on the mesh that the user gave, if this one is refined.
        confirms_singular: whether refinement goes on at a place that seems singular.
        coarser_lives: as the last level's `Advice` has them.
        stored: if given, it stands for the `zones`, the `excluded` and the `geometry`.
    """

    at_surface: bool = True
    zones: Mapping[str, Zone] = field(default_factory=dict)
    excluded: tuple[Zone, ...] = ()
    tolerance: float | None = None
    geometry: Geometry | None = None
    given: Problem | None = None
    confirms_singular: bool = True
    coarser_lives: Mapping[str, Floats] = field(default_factory=dict)
    stored: StoredScope | None = None

    def surface_on(self, body: Body) -> SurfaceShare:
        known = _SHARES.setdefault(body.constraints, {})
        if self.at_surface not in known:
            pieces = self.stored.surface if self.stored else self._surface_pieces(body)
            known[self.at_surface] = SurfaceShare(body, pieces)
        return known[self.at_surface]

    def _surface_pieces(self, body: Body) -> list[SurfacePiece]:
        surface = Surface.of(body.whole().problem, self.at_surface)
        return [SurfacePiece.of(surface, body.whole(), subdomain) for subdomain in body.subdomains]

    def pieces_on(self, body: Body, computation: Computation) -> list[LifePiece]:
        """From the whole mesh, on which the `computation` is."""
        problem, share = body.whole().problem, self.surface_on(body)
        surface, own = Surface.of(problem, self.at_surface), share.indices
        heat, initial, none = computation.temperature, problem.initial_temperature, np.empty((0, len(own)))
        temperatures = surface.at_points(heat.fields)[:, own] if heat else none
        at_rest = none if initial is None else surface.at_points(initial[None])[:, own]
        tractions, count = surface.tractions(computation)[:, own], len(body.weights)
        is_judged = np.r_[np.ones(count, bool), surface.has_known_traction(computation)[own]]
        for zone in self.excluded:
            is_judged &= ~_within(zone, body, surface, share)
        marks = np.array([is_judged, *(_within(zone, body, surface, share) for zone in self.zones.values())])
        return [
            LifePiece(
                temperatures=temperatures[:, outer],
                tractions=tractions[:, outer],
                initial=at_rest[:, outer],
                inner_marks=marks[:, inner],
                outer_marks=marks[:, count:][:, outer],
            )
            for inner, outer in zip(body.point_slices, share.slices, strict=True)
        ]


# Each draw of a campaign asks again.
_SHARES: WeakKeyDictionary[object, dict[bool, SurfaceShare]] = WeakKeyDictionary()


def _within(zone: Zone, body: Body, surface: Surface, share: SurfaceShare) -> Bools:
    """A point of the surface belongs to the elements of all its faces."""
    if zone.shape:
        return zone.shape.distance(np.vstack([body.positions, share.positions])) <= zone.tolerance
    assert zone.elements is not None
    touches = surface.shares @ np.isin(surface.faces[:, 0], zone.elements) > 0
    inside = np.repeat(np.isin(body.global_elements, zone.elements), np.diff(body.mesh.point_starts()))
    return np.r_[inside, touches[share.indices]]
