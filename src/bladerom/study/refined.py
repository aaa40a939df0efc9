"""A study on a refinement of its mesh, with one computation in finer steps."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bladerom.core.arrays import Floats, Ints
from bladerom.fem.computation import Computation
from bladerom.mesh.mesh import Mesh
from bladerom.mesh.refinement.regions import RefinedRegions
from bladerom.mesh.regions import Regions
from bladerom.rom.settings import Control
from bladerom.study.study import Study

if TYPE_CHECKING:
    from bladerom.damage.scope import LifeScope


class RefinedStudy(Study):
    """The computation `label` has its steps end at `times`. The `mesh` may be the given one, and is one
    subdomain. `scope` replaces fields of its `LifeScope`.

    For flights that differ, the `times` are the `step_parts`.
    """

    def __init__(self, given: Study, mesh: Mesh, label: str, times: Floats, **scope: Any) -> None:
        self._regions = RefinedRegions(given.regions, mesh) if mesh.ancestry else given.regions
        super().__init__(given.spec, self._regions.mesh, given.results)
        self._is_of_flights = given.flights_differ(label)
        if self._is_of_flights:
            self.step_parts = times
        self._given, self._label, self._times, self._scope = given, label, times, scope

    @property
    def given_mesh(self) -> Mesh:
        return self._given.mesh

    @cached_property
    def regions(self) -> Regions:
        return self._regions

    @cached_property
    def partition(self) -> Ints:
        return np.zeros(len(self.mesh.kinds), int)

    @cached_property
    def life_scope(self) -> "LifeScope":
        return replace(super().life_scope, given=self._given.problem, **self._scope)

    def control_of(self, monitored: tuple[int, ...]) -> Control:
        """Only audits can tell a life's error, and its worst point may lie anywhere."""
        return replace(super().control_of(monitored), mode="audited", monitor=None, life=True)

    def computation(
        self,
        label: str,
        fields: Mapping[str, ArrayLike] | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> Computation:
        computation = super().computation(label, fields, parameters)
        return (
            replace(computation, times=self._times)
            if label == self._label and not self._is_of_flights
            else computation
        )
