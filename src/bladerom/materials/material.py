"""A material as the user describes it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bladerom.core.arrays import Floats

ELASTIC_COEFFICIENTS = ("y1111", "y1122", "y1212", "expansion")
VISCOPLASTIC_COEFFICIENTS = ("R0", "C", "D", "K", "m")


@dataclass(frozen=True, eq=False)
class Material:
    """Cubic thermo-elasticity (`elas`), with Norton flow and nonlinear kinematic hardening if `evp`.

    Attributes:
        temperatures: (entries,) increasing. One entry means that nothing depends on temperature.
        coefficients: name -> (entries,): the elastic coefficients, where `young` and `poisson` may stand
            for the three `y`, and for `evp` the viscoplastic ones. Each is linear between entries and
            constant beyond them.
        orientation: (3, 3) rotation whose rows are the crystal's axes in the mesh's frame.
    """

    name: str
    law: str
    density: float
    reference_temperature: float
    temperatures: Floats
    coefficients: Mapping[str, Floats]
    orientation: Floats | None = None

    def leaves_table(self, coldest: float, hottest: float) -> bool:
        """Whether temperatures in this range pass an end of the table by more than 1% of its span."""
        low, high = self.temperatures[[0, -1]]
        margin = 0.01 * (high - low)
        return bool(np.size(self.temperatures) > 1 and (coldest < low - margin or hottest > high + margin))
