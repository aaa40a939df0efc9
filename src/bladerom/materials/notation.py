"""Between tensor components, which files hold, and Mandel's notation, which the library uses.

Light to import.
"""

import numpy as np

from bladerom.core.arrays import Floats

MANDEL_SCALE = np.sqrt([1.0, 1.0, 1.0, 2.0, 2.0, 2.0])


def von_mises(stress: Floats) -> Floats:
    """(..., 6) tensor components -> (...,)."""
    s11, s22, s33, s12, s23, s31 = np.ascontiguousarray(np.moveaxis(stress, -1, 0))
    normal = (s11 - s22) ** 2 + (s22 - s33) ** 2 + (s33 - s11) ** 2
    return np.sqrt(0.5 * normal + 3 * (s12**2 + s23**2 + s31**2))
