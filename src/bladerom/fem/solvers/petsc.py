"""PETSc's multigrid on a distributed stiffness, to which each rank adds only its own elements."""

from typing import Any

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import InputError
from bladerom.fem.body import Body
from bladerom.fem.solvers.multigrid import MULTIGRID_FORCING
from bladerom.fem.solvers.stiffness import supported_stiffness


class DistributedMultigrid:
    """One cycle of GAMG, which PETSC_OPTIONS may tune. A rank holds the rows of the nodes that it owns."""

    loosest_forcing = MULTIGRID_FORCING

    def __init__(self, body: Body, tangent: Floats) -> None:
        petsc = _library()
        self._body, self._owned = body, np.flatnonzero(body.owned)
        matrix = _distributed_stiffness(petsc, body, tangent)
        matrix.setNearNullSpace(_near_null_space(petsc, matrix, body.mesh.nodes[self._owned]))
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
        return self._body.sum_copies(solution) * self._body.free


def _library() -> Any:
    try:
        from petsc4py import PETSc
    except ImportError as error:
        raise InputError(
            f"solver: petsc needs petsc4py, which cannot be loaded ({error}): build it with "
            "tools/build_petsc.sh, or use `solver: auto`."
        ) from None
    return PETSc


def _summed(body: Body, counts: Any) -> Ints:
    """(nodes,) whole numbers, summed over the copies of each node."""
    return body.sum_copies(np.outer(counts, np.ones(3)))[:, 0].astype(np.int64)


def _distributed_stiffness(petsc: Any, body: Body, tangent: Floats) -> Any:
    # PETSc wants the rows of a rank to follow one another, so the nodes are numbered anew.
    owned = body.owned[:, 0] > 0
    counts = body.comm.stack([owned.sum()], body.comm.size)
    count, ends = counts[body.comm.rank], np.cumsum(counts)
    numbers = _summed(body, owned * (ends[body.comm.rank] - count + np.cumsum(owned) - 1))
    owners = np.searchsorted(ends, numbers, side="right")

    own = supported_stiffness(body, tangent)
    lengths = np.diff(own.indptr)
    inside = np.add.reduceat(np.repeat(owners, lengths) == owners[own.indices], own.indptr[:-1], dtype=int)
    # An entry that two subdomains share is counted twice, which only reserves a little more room.
    room = [
        np.repeat(3 * np.minimum(_summed(body, blocks)[owned], most), 3).astype(petsc.IntType)
        for blocks, most in ((inside, count), (lengths - inside, ends[-1] - count))
    ]
    size, comm = (3 * count, 3 * ends[-1]), body.comm.mpi or petsc.COMM_SELF
    matrix = petsc.Mat().createAIJ((size, size), bsize=3, nnz=room, comm=comm)
    numbers = numbers.astype(petsc.IntType)
    starts = own.indptr.astype(petsc.IntType)
    matrix.setValuesBlockedIJV(starts, numbers[own.indices], own.data, addv=True, rowmap=numbers)
    matrix.assemble()
    matrix.setOption(petsc.Mat.Option.SPD, True)
    return matrix


def _near_null_space(petsc: Any, matrix: Any, nodes: Floats) -> Any:
    coordinates = matrix.createVecRight()
    coordinates.array[:] = nodes.ravel()
    return petsc.NullSpace().createRigidBody(coordinates)
