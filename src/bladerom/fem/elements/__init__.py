"""The solid elements. A mesh stores each element's index in `ELEMENTS`, so only append to it."""

import numpy as np

from bladerom.fem.elements.hexahedron import HEX8, HEX20
from bladerom.fem.elements.tetrahedron import TET4, TET10
from bladerom.fem.elements.wedge import WEDGE6, WEDGE15

ELEMENTS = (TET4, TET10, HEX8, HEX20, WEDGE6, WEDGE15)
KIND_BY_NAME = {element.name: kind for kind, element in enumerate(ELEMENTS)}
NODE_COUNTS = np.array([len(element.nodes) for element in ELEMENTS])
POINT_COUNTS = np.array([len(element.weights) for element in ELEMENTS])
