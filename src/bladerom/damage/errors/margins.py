"""What the mesh's error does to the life of every point. A margin is an error in the logarithm of a life."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats, Ints
from bladerom.damage.errors.findings import Place, ShownCycles
from bladerom.damage.errors.gathered import Gathered
from bladerom.damage.errors.mesh import FieldErrors, Recovery
from bladerom.damage.table import CREEP, FATIGUE
from bladerom.fem.singularities import Singularities


class MeshMargins(NamedTuple):
    """Attributes:
    local, of_facets: (points,) from the error of the elements around each, and of their geometry.
    relative: (points,) the first, as a relative error of the stress or the strain.
    nearest: (points,) the place whose decisive instants and exponents a point was judged by.
    remote: (places, elements) what each element's error adds at a place, and at the points nearest to it.
    """

    local: Floats
    of_facets: Floats
    relative: Floats
    nearest: Ints
    remote: Floats

    @classmethod
    def mean(cls, found: Sequence["MeshMargins"]) -> "MeshMargins":
        """Of some that were found for the same places."""
        means = cls(*(np.mean(each, axis=0) for each in zip(*found, strict=True)))
        return means._replace(nearest=found[0].nearest)


def mesh_margins(
    shown: ShownCycles, whole: Gathered, places: dict[int, Place], singularities: Singularities
) -> MeshMargins:
    """Over the whole mesh, on the root. Fatigue is judged by the range of strain, and creep by the stress."""
    lives, positions, elements, shares = whole.lives, whole.positions, whole.elements, whole.damage.shares().T
    recovery = Recovery(whole.surface, whole.problem.element_materials, whole.weights)

    @cache
    def errors_of(*instants: int) -> FieldErrors:
        return recovery.errors(shown.deviators(instants))

    nearest = np.argmin([((positions - positions[point]) ** 2).sum(axis=1) for point in places], axis=0)
    local, of_facets, relative = np.zeros((3, len(lives)))
    remote = np.zeros((len(places), len(recovery.volumes)))
    for rank, (point, place) in enumerate(places.items()):
        own, reach = np.flatnonzero((nearest == rank) & np.isfinite(lives)), recovery.reach(positions[point])
        *ends, of_creep = place.instants.tolist()
        for mechanism, instants in ((FATIGUE, sorted(ends)), (CREEP, [of_creep])):
            if not shares[own, mechanism].any():
                continue
            found, power = errors_of(*instants), max(place.exponents[mechanism], 1.0)
            # A point that takes its damage at other instants may have next to nothing at these.
            likely = found.sizes[point] * (lives[point] / lives[own]) ** (1 / power)
            sizes, weight = np.maximum(found.sizes[own], likely / 2) + 1e-300, power * shares[own, mechanism]
            around = budget.LOCAL_ERROR * found.of_points[own] + budget.HIDDEN_RISE * found.hidden[own]
            local[own] += weight * np.log1p(around / sizes)
            relative[own] += shares[own, mechanism] * found.of_points[own] / sizes
            of_facets[own] += weight * budget.FACET_ERROR * singularities.kinks[elements[own]]
            felt = budget.REMOTE_ERROR * reach * found.of_elements / (found.sizes[point] + 1e-300)
            felt += recovery.stiffening(found)
            margin = power * shares[point, mechanism] * np.log1p(felt.sum())
            remote[rank] += margin * felt / (felt.sum() + 1e-300)
    return MeshMargins(local, of_facets, relative, nearest, remote)
