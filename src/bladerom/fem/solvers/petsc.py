"""PETSc's multigrid on a distributed stiffness, to which each rank adds only its own elements."""

from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.fem.body import Body
from bladerom.fem.solvers.stiffness import constrained_stiffness, rigid_body_modes


class DistributedMultigrid:
    """One cycle of GAMG, which PETSC_OPTIONS may tune. A rank holds the rows of the nodes that it owns."""

    def __init__(self, body: Body, tangent: Floats) -> None:
        petsc = _library()
        self._body, self._owned = body, np.flatnonzero(body.owned)
        matrix = _distributed_stiffness(petsc, body, tangent)
        matrix.setNearNullSpace(_near_null_space(petsc, matrix, body))
        self._solution, self._force = matrix.createVecs()
        self._solver = petsc.KSP().create(matrix.comm)
        self._solver.setOperators(matrix)
        self._solver.setType("preonly")
        self._solver.getPC().setType("gamg")
        self._solver.setFromOptions()
        self._solver.setUp()

    def __call__(self, force: Floats) -> Floats:
        self._force.array[:] = force[self._owned].ravel()
        self._solver.solve(self._force, self._solution)
        solution = np.zeros_like(force)
        solution[self._owned] = self._solution.array_r.reshape(-1, 3)
        return self._body.constraints.expand(self._body.sum_copies(solution))


def _library() -> Any:
    try:
        from petsc4py import PETSc
    except ImportError as error:
        raise InputError(
            f"solver: petsc needs petsc4py, which cannot be loaded ({error}): build it with "
            "tools/build_petsc.sh, or use `solver: auto`."
        ) from None
    return PETSc


def _distributed_stiffness(petsc: Any, body: Body, tangent: Floats) -> Any:
    # PETSc wants the rows of a rank to follow one another, so the nodes are numbered anew.
    comm, owned = body.comm, body.global_nodes[body.owned[:, 0] > 0]
    counts = comm.stack([len(owned)], comm.size)
    count, ends = counts[comm.rank], np.cumsum(counts)
    own, nodes = constrained_stiffness(body, tangent)

    def summed(at: Any, values: Any) -> Any:
        """(nodes of the whole mesh,) whole numbers, over all ranks."""
        return comm.sum(np.bincount(at, values, body.whole_size[0])).astype(petsc.IntType)

    numbers = summed(owned, ends[comm.rank] - count + np.arange(count))[nodes]
    owners, lengths = np.searchsorted(ends, numbers, side="right"), np.diff(own.indptr)
    inside = np.add.reduceat(np.repeat(owners, lengths) == owners[own.indices], own.indptr[:-1], dtype=int)
    # An entry that two subdomains share is counted twice, which only reserves a little more room.
    room = [
        np.repeat(3 * np.minimum(summed(nodes, blocks)[owned], most), 3).astype(petsc.IntType)
        for blocks, most in ((inside, count), (lengths - inside, ends[-1] - count))
    ]
    size = 3 * count, 3 * ends[-1]
    matrix = petsc.Mat().createAIJ((size, size), bsize=3, nnz=room, comm=comm.mpi or petsc.COMM_SELF)
    starts = own.indptr.astype(petsc.IntType)
    matrix.setValuesBlockedIJV(starts, numbers[own.indices], own.data, addv=True, rowmap=numbers)
    matrix.assemble()
    matrix.setOption(petsc.Mat.Option.SPD, True)
    return matrix


def _near_null_space(petsc: Any, matrix: Any, body: Body) -> Any:
    modes = rigid_body_modes(body.unknowns, body.global_nodes[body.owned[:, 0] > 0])
    orthonormal = np.linalg.solve(np.linalg.cholesky(body.comm.sum(modes.T @ modes)), modes.T)
    vectors = [matrix.createVecRight() for _ in orthonormal]
    for vector, mode in zip(vectors, orthonormal, strict=True):
        vector.array[:] = mode
    return petsc.NullSpace().create(vectors=vectors, comm=matrix.comm)
