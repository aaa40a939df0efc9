"""PETSc's multigrid on a distributed stiffness, to which each rank adds only its own elements."""

from typing import Any

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.fem.body import Body
from bladerom.fem.solvers.coarsening import corners_of, rigid_motions
from bladerom.fem.solvers.stiffness import constrained_stiffness

# PETSC_OPTIONS may replace any of these.
_ON_CORNERS = {
    "pc_mg_galerkin": "both",
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "pbjacobi",
    "mg_coarse_ksp_type": "preonly",
    "mg_coarse_pc_type": "cholesky",
    "mg_coarse_pc_factor_mat_solver_type": "mumps",
    # A coarse dof that moves nothing has an empty row.
    "mg_coarse_mat_mumps_icntl_24": 1,
}


class DistributedCycle:
    """One cycle on two levels, with MUMPS on the corners; or one of GAMG, where the elements are linear.

    A rank holds the rows of the nodes that it owns.
    """

    def __init__(self, body: Body, tangent: Floats) -> None:
        petsc, self._body, self._owned = _library(), body, body.copies.owned_rows
        matrix = _distributed_stiffness(petsc, body, tangent)
        self._solution, self._force = matrix.createVecs()
        self._cycle = cycle = petsc.PC().create(matrix.comm)
        cycle.setOperators(matrix)
        if corners := corners_of(body):
            cycle.setType("mg")
            cycle.setMGLevels(2)
            own = 3 * int(corners.is_coarse[self._owned].sum())
            cycle.setMGInterpolation(1, _interpolation(petsc, matrix, corners.interpolation, own))
            options = petsc.Options()
            for name in (name for name in _ON_CORNERS if not options.hasName(name)):
                options[name] = _ON_CORNERS[name]
            cycle.setFromOptions()
        else:
            matrix.setNearNullSpace(_near_null_space(petsc, matrix, body))
            cycle.setType("gamg")
            cycle.setFromOptions()
        cycle.setUp()

    def __call__(self, force: Floats) -> Floats:
        self._force.array[:] = force[self._owned].ravel()
        self._cycle.apply(self._force, self._solution)
        solution = np.empty_like(force)
        solution[self._owned] = self._solution.array_r.reshape(-1, 3)
        return self._body.constraints.expand(self._body.copies.from_owners(solution))


def _library() -> Any:
    try:
        from petsc4py import PETSc
    except ImportError as error:
        raise InputError(
            f"solver: petsc needs petsc4py, which cannot be loaded ({error}): run with "
            "`-- --software-deployment-method conda`, which installs it, or use `solver: auto`."
        ) from None
    return PETSc


def _distributed_stiffness(petsc: Any, body: Body, tangent: Floats) -> Any:
    # PETSc wants the rows of a rank to follow one another, so the nodes are numbered anew.
    comm, constraints, owned = body.comm, body.constraints, body.copies.owned_rows
    own, nodes = constrained_stiffness(body, tangent)
    rows, masters = (np.searchsorted(nodes, each) for each in (body.global_nodes, constraints.masters))
    of_body, numbers = body.numbered(np.ones(len(rows), bool)), np.empty(len(nodes), petsc.IntType)
    numbers[rows], numbers[masters] = of_body, constraints.at_masters(of_body)
    ends = np.cumsum(comm.stack([len(owned)], comm.size))
    room = _blocks_in_rows(body, own, nodes, np.searchsorted(ends, numbers, side="right"))
    limits = len(owned), ends[-1] - len(owned)
    room = [
        np.repeat(3 * np.minimum(*each), 3).astype(petsc.IntType) for each in zip(room, limits, strict=True)
    ]
    size = 3 * len(owned), 3 * ends[-1]
    matrix = petsc.Mat().createAIJ((size, size), bsize=3, nnz=room, comm=comm.mpi or petsc.COMM_SELF)
    starts = own.indptr.astype(petsc.IntType)
    matrix.setValuesBlockedIJV(starts, numbers[own.indices], own.data, addv=True, rowmap=numbers)
    del own
    matrix.assemble()
    matrix.setOption(petsc.Mat.Option.SPD, True)
    return matrix


def _blocks_in_rows(body: Body, own: sparse.bsr_array, nodes: Ints, holders: Ints) -> Any:
    """(2, owned nodes) those in the rank's own columns, and in the others'. The `nodes` have these `holders`.

    A block that two ranks share is counted twice, which only reserves a little more room.
    """
    lengths = np.diff(own.indptr)
    is_inside = np.append(0, np.cumsum(np.repeat(holders, lengths) == holders[own.indices]))
    inside = np.diff(is_inside[own.indptr])
    exchange = body.copies.exchange_with(nodes, holders)
    counts = np.zeros((len(body.mesh.nodes), 2))
    counts[exchange.rows] = exchange.collect(np.column_stack([inside, lengths - inside]))
    return counts[body.copies.owned_rows].T


def _interpolation(petsc: Any, matrix: Any, rows: sparse.csr_array, own_columns: int) -> Any:
    rows.sort_indices()
    sizes = matrix.getSizes()[0], (own_columns, rows.shape[1])
    entries = rows.indptr.astype(petsc.IntType), rows.indices.astype(petsc.IntType), rows.data
    return petsc.Mat().createAIJ(sizes, bsize=3, csr=entries, comm=matrix.comm)


def _near_null_space(petsc: Any, matrix: Any, body: Body) -> Any:
    owned = body.copies.owned_rows
    places = body.mesh.nodes[owned]
    centre = body.comm.sum(places.sum(axis=0)) / body.comm.sum(len(places))
    motions = rigid_motions(places, np.repeat(~body.is_mode[owned, None], 3, axis=1), centre)
    orthonormal = np.linalg.solve(np.linalg.cholesky(body.comm.sum(motions.T @ motions)), motions.T)
    vectors = [matrix.createVecRight() for _ in orthonormal]
    for vector, mode in zip(vectors, orthonormal, strict=True):
        vector.array[:] = mode
    return petsc.NullSpace().create(vectors=vectors, comm=matrix.comm)
