"""What a law is told of the element that holds a point."""

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.mesh.elements import ELEMENTS
from bladerom.mesh.mesh import Mesh

_ORDERS = np.array([1 if len(element.nodes) <= 8 else 2 for element in ELEMENTS])


def point_elements(labels: Ints, given_kinds: Ints, solved: Mesh, weights: Floats) -> Floats:
    """(points, 3) as `Places.elements`, for elements with these `labels` and `given_kinds`.

    `solved` holds them as they are integrated, with the (points,) `weights`. As in Abaqus, the length is that
    across an element, and half of it for a quadratic one.
    """
    starts = solved.point_starts()
    lengths = np.cbrt(np.add.reduceat(weights, starts[:-1])) / _ORDERS[given_kinds]
    holder = np.repeat(np.arange(len(labels)), np.diff(starts))
    return np.column_stack([labels[holder], np.arange(len(holder)) - starts[holder] + 1, lengths[holder]])
