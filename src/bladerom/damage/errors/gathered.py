"""The damage of all the points, on the root, which alone judges a life. It reads the whole mesh for that."""

from functools import cached_property

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.communicator import Communicator
from bladerom.damage.accumulation import AccumulatedDamage, DamageSums
from bladerom.damage.errors.findings import ShownCycles
from bladerom.damage.errors.mean_stress import mean_stress_factors
from bladerom.fem.problem import Problem
from bladerom.fem.surface import Surface
from bladerom.materials.batch import MaterialPoints


class Gathered:
    """All ranks make it together. Arrays span the points of the whole mesh on the root, and are empty
    elsewhere.

    Attributes:
        weights: of the integration points alone.
        mean_stress_factors: on the lives, if they took account of mean stress.
    """

    def __init__(self, shown: ShownCycles) -> None:
        self._points = points = shown.points
        body, own, whole = points.loading.body, shown.accumulated, points.whole
        self.comm, self.law = Communicator(), MaterialPoints(points.law.choices, whole(points.law.materials))
        self.positions, self.shear_stiffness = whole(points.positions), whole(points.shear_stiffness)
        self.elements, self.zones = (
            whole(points.elements),
            {name: whole(each) for name, each in points.zones.items()},
        )
        self.weights = whole(np.pad(body.weights, (0, len(points.on_surface))))[: body.whole_size[1]]
        self.mean_stress_factors = mean_stress_factors(shown)
        self.damage = AccumulatedDamage(self)
        self.damage.sums = DamageSums(*(whole(each.T).T for each in vars(own.sums).values()))
        self.damage.cycles, self.damage.marks = own.cycles, own.marks

    @cached_property
    def lives(self) -> Floats:
        return self.damage.forecast()[0]

    @cached_property
    def usage(self) -> Floats:
        return self.damage.envelope.usage(self.damage.sums.damage)

    @property
    def problem(self) -> Problem:
        return self._points.loading.body.whole().problem

    @property
    def surface(self) -> Surface:
        return Surface.of(self.problem, self._points.scope.at_surface)
