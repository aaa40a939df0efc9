"""The matrix that every solver is given."""

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Floats
from bladerom.fem.body import Body


def supported_stiffness(body: Body, tangent: Floats) -> sparse.bsr_array:
    """The stiffness over the body's nodes, where a fixed component keeps only its diagonal entry."""
    matrix = body.stiffness(tangent)
    rows, columns = np.repeat(np.arange(len(body.free)), np.diff(matrix.indptr)), matrix.indices
    held = body.free.min(axis=1) == 0
    touched = np.flatnonzero(held[rows] | held[columns])
    rows, columns = rows[touched], columns[touched]
    kept = body.free[rows, :, None] * body.free[columns, None, :]
    matrix.data[touched] *= np.maximum(kept, (rows == columns)[:, None, None] * np.eye(3))
    return matrix
