"""Smoothed-aggregation multigrid, whose memory grows only as fast as the mesh."""

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.solvers.direct import Solve


def multigrid_cycle(matrix: sparse.bsr_array, rigid_modes: Floats) -> Solve:
    """One V-cycle, for the matrix of 3 by 3 blocks and its (dofs, 6) rigid-body modes."""
    try:
        from pyamg import smoothed_aggregation_solver
    except ImportError:
        raise InputError(
            "solver: algebraic multigrid needs pyamg: run `pip install 'bladerom[amg]'`, or give the direct "
            "solver enough memory."
        ) from None

    structure = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    levels = smoothed_aggregation_solver(
        sparse.bsr_array((matrix.data, *structure), shape=matrix.shape),
        rigid_modes,
        # Without a threshold, the many weak links of quadratic elements make the aggregates too large.
        strength=("symmetric", {"theta": 0.05}),
        # Row sums bound the spectrum here; the default estimates it from a random vector.
        smooth=("jacobi", {"weighting": "local", "omega": 2.0}),
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        improve_candidates=None,
        max_coarse=500,
        coarse_solver="splu",
    )
    return levels.aspreconditioner().matvec
