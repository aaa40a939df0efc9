"""The laws at a batch of points. Their variables and their tangents are rows that only they can read."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Any, NamedTuple

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import parallel, serial
from bladerom.materials.frames import axes_at
from bladerom.materials.laws.interface import NO_COLUMN, Law, law_in, linear_response, respond
from bladerom.materials.material import Material
from bladerom.materials.notation import MANDEL_SCALE
from bladerom.materials.packing import pack_materials
from bladerom.materials.places import Places
from bladerom.materials.tensors import load, store

# Plastic points are slow and lie together, so threads take short runs of points in turn.
LANES, RUN = 256, 16
_UNIT_STRAINS, _UNWATCHED = np.eye(6), nullcontext()


class LawPoints(NamedTuple):
    """The first arguments of every kernel. `materials` (points,) is -1 at the points of other laws."""

    law: Law
    table: Floats
    materials: Ints


class MaterialPoints:
    """Points that each have one of some materials. `materials` (points,) says which.

    `internal` (points, variables) and `tangent` (points, n) are as wide as the widest of these materials'
    laws.
    """

    def __init__(
        self,
        choices: Sequence[Material],
        materials: Ints,
        places: Callable[[], Places | tuple[Floats, Floats]] | None = None,
        table: Floats | None = None,
    ) -> None:
        """`places` is called only if a law asks."""
        self.choices, self.materials, self._places = choices, materials.astype(np.int32), places
        self._table = pack_materials(choices) if table is None else table
        self._laws = [law_in(material.module) for material in choices]
        self.by_law = []
        for law in dict.fromkeys(self._laws):
            is_own = np.array([other is law for other in self._laws])[materials]
            self.by_law.append(LawPoints(law, self._table, np.where(is_own, self.materials, np.int32(-1))))
        counts = [law.variable_count(material) for law, material in zip(self._laws, choices, strict=True)]
        self._variable_count, self._tangent_size = max(counts), max(law.tangent_size for law in self._laws)
        # A narrower law leaves the end of its rows as it finds it.
        self._new = np.empty if len(self.by_law) == len(set(counts)) == 1 else np.zeros
        self._watched = self._having("watched")

    def _having(self, name: str) -> list[tuple[int, Callable[..., Any]]]:
        """The materials whose law has this function."""
        modules = enumerate(law.module for law in self._laws)
        return [(index, getattr(module, name)) for index, module in modules if hasattr(module, name)]

    def at(self, points: Ints) -> "MaterialPoints":
        return MaterialPoints(
            self.choices, self.materials[points], lambda: self._rest_places().at(points), self._table
        )

    def made_of(self, choices: Sequence[Material]) -> "MaterialPoints":
        return MaterialPoints(choices, self.materials, self._places)

    def _rest_places(self) -> Places:
        if self._places:
            return Places(*self._places())
        return Places(np.zeros((len(self.materials), 3)), self.reference_temperature())

    def at_rest(self) -> Floats:
        """`internal` of the virgin material."""
        internal = np.zeros((len(self.materials), self._variable_count))
        for index, law in enumerate(self._laws):
            if law.at_rest:
                own = slice(None) if len(self.choices) == 1 else np.flatnonzero(self.materials == index)
                rows = internal[own]
                law.at_rest(self.choices[index], rows, self._rest_places().at(own))
                internal[own] = rows
        return internal

    def watched(self) -> AbstractContextManager[Any]:
        """To be entered around a kernel that calls the laws."""
        if not self._watched:
            return _UNWATCHED
        stack = ExitStack()
        for index, watch in self._watched:
            stack.enter_context(watch(self.choices[index], self._table[index]))
        return stack

    def trouble(self) -> str:
        """What the laws can say of a failure, as sentences that each follow a space."""
        said = (say(self.choices[index], self._table[index]) for index, say in self._having("trouble"))
        return "".join(dict.fromkeys(said))

    def integrate(
        self, temperature: Floats, strain: Floats, before: Floats, dt: float
    ) -> tuple[Floats, Floats, Floats]:
        """One step, on all threads: (points,), (points, 6), `internal` -> stress, `internal`, `tangent`."""
        stress, after = np.empty_like(strain), self._new(before.shape)
        tangent = self._new((len(strain), self._tangent_size))
        with self.watched():
            for points in self.by_law:
                _integrate(*points, temperature, strain, before, float(dt), stress, after, tangent)
        return stress, after, tangent

    def integrate_few(
        self, temperature: Floats, strain: Floats, before: Floats, dt: float, matrices: int
    ) -> tuple[Floats, Floats, Floats]:
        """The same at the first points, as many as have a `strain`.

        The tangents are (matrices, 6, 6), of that many first points.
        """
        stress, after = np.empty_like(strain), self._new((len(strain), self._variable_count))
        tangent = np.empty((len(strain), self._tangent_size))
        with self.watched():
            for points in self.by_law:
                # Only a costly law repays waking the threads.
                kernel = _integrate if points.law.is_general else _integrate.on_one_thread()
                kernel(*points, temperature, strain, before, dt, stress, after, tangent)
        tangents = np.empty((matrices, 6, 6))
        for points in self.by_law if matrices else ():
            _write_out(*points, tangent, tangents)
        return stress, after, tangents

    def linear_response(self, tangent: Floats, strain: Floats, out: Floats | None = None) -> Floats:
        """`tangent`, (points, 6) -> (points, 6) stress increment."""
        stress = np.empty_like(strain) if out is None else out
        for points in self.by_law:
            _linear_response(*points, tangent, strain, stress)
        return stress

    def cumulated_plasticity(self, internal: Floats) -> Floats:
        """(points,), which may be a view of `internal`."""
        if len(self.by_law) == 1 and (column := self.by_law[0].law.p_column) != NO_COLUMN:
            return internal[:, column]
        p = np.zeros(len(internal))
        for law, _, materials in self.by_law:
            if law.p_column != NO_COLUMN:
                np.copyto(p, internal[:, law.p_column], where=materials >= 0)
        return p

    def raise_plasticity(self, internal: Floats, least: Floats) -> None:
        """In place, to that of the variables `least` where it is lower."""
        for law, _, materials in self.by_law:
            if law.p_column != NO_COLUMN:
                p = internal[:, law.p_column]
                np.maximum(p, least[:, law.p_column], out=p, where=materials >= 0)

    def reference_temperature(self) -> Floats:
        """(points,) from which thermal strain is counted."""
        return np.array([material.reference_temperature for material in self.choices], float)[self.materials]

    def thermal_strain(self, temperature: Floats) -> Floats:
        """(points,) -> (points, 6)."""
        strain = np.zeros((len(temperature), 6))
        for index, material in enumerate(self.choices):
            own = self.materials == index
            along = material.thermal_strains(temperature[own])
            if material.expands_unevenly:
                axes = axes_at(material, self._rest_places().positions[own])
                dyads = axes[..., [0, 1, 2, 0, 1, 2]] * axes[..., [0, 1, 2, 1, 2, 0]] * MANDEL_SCALE
                strain[own] = np.einsum("ap,pac->pc", along, dyads)
            else:
                strain[own, :3] = along.T
        return strain

    @property
    def expands_unevenly(self) -> bool:
        return any(material.expands_unevenly for material in self.choices)


@parallel
def _integrate(
    law: Law,
    table: Floats,
    materials: Ints,
    temperature: Floats,
    strain: Floats,
    before: Floats,
    dt: float,
    stress: Floats,
    after: Floats,
    tangents: Floats,
) -> None:
    lanes = min(LANES, 1 + len(strain) // (4 * RUN))
    for lane in prange(lanes):
        for first in range(lane * RUN, len(strain), lanes * RUN):
            for i in range(first, min(first + RUN, len(strain))):
                if materials[i] >= 0:
                    own = materials[i]
                    total = load(strain, i)
                    sigma = respond(law, table, own, temperature[i], total, dt, before, after, tangents, i)
                    store(stress, i, 0, sigma)


@serial
def _write_out(law: Law, table: Floats, materials: Ints, tangents: Floats, matrices: Floats) -> None:
    for i in range(len(matrices)):
        for j in range(6 if materials[i] >= 0 else 0):
            column = linear_response(law, table, materials[i], tangents, i, load(_UNIT_STRAINS, j))
            for c in range(6):
                matrices[i, c, j] = column[c]


@parallel
def _linear_response(
    law: Law, table: Floats, materials: Ints, tangents: Floats, strain: Floats, stress: Floats
) -> None:
    for i in prange(len(materials)):
        if materials[i] >= 0:
            store(stress, i, 0, linear_response(law, table, materials[i], tangents, i, load(strain, i)))
