"""What all the computations of a study share."""

from dataclasses import dataclass

from bladerom.core.arrays import Bools, Ints
from bladerom.fem.mesh import Mesh
from bladerom.materials.material import Material


@dataclass(frozen=True, eq=False)
class Problem:
    """A mesh with its materials and supports.

    Attributes:
        element_materials: (elements,) index into `materials`.
        fixed: (nodes, 3) the displacement components held at zero.
    """

    mesh: Mesh
    materials: tuple[Material, ...]
    element_materials: Ints
    fixed: Bools
