"""One multigrid cycle, whose memory grows hardly faster than the mesh.

A forward sweep smooths the error, a coarse level takes what is left, and a backward sweep keeps the cycle
symmetric. The coarse level is solved by a factor or, if that does not fit, by another such cycle.
"""

import logging

import numpy as np
from numba import prange
from scipy import sparse

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import parallel
from bladerom.fem.solvers.blocks import galerkin
from bladerom.fem.solvers.coarsening import Nodes, aggregated
from bladerom.fem.solvers.deflation import Solve
from bladerom.fem.solvers.direct import factorise, room_for_a_factor
from bladerom.fem.solvers.smoothing import Smoother

# Of the room for a factor. The whole mesh's states and Krylov directions need the rest.
_COARSE_FRACTION = 0.5
# A level with fewer dofs is factorised whatever memory seems free.
_SMALL = 3000

log = logging.getLogger(__name__)


class Cycle:
    """Maps a force (dofs,) to a displacement. Call `complete` once the fine matrix has been let go.

    `coarse` is the (dofs, coarse dofs) interpolation with its nodes. By default, nodes are aggregated.
    """

    def __init__(
        self, matrix: sparse.bsr_array, nodes: Nodes, coarse: tuple[sparse.csr_array, Nodes] | None = None
    ) -> None:
        interpolation, coarse_nodes = coarse or aggregated(matrix, nodes)
        self._pending = [(galerkin(matrix, interpolation), coarse_nodes)]
        self._smoother = Smoother(matrix, nodes.places)
        interpolation = interpolation[(3 * self._smoother.order[:, None] + np.arange(3)).ravel()]
        self._up, self._down = _in_single(interpolation), _in_single(interpolation.T.tocsr())
        self._inverse_order = np.argsort(self._smoother.order)

    def complete(self) -> "Cycle":
        matrix, nodes = self._pending.pop()
        size, memory = len(self._inverse_order) * 3, _COARSE_FRACTION * room_for_a_factor()
        is_last = matrix.shape[0] <= _SMALL or matrix.shape[0] >= size
        try:
            self._coarse: Solve = factorise(matrix, np.inf if is_last else memory).solve
        except MemoryError as error:
            if is_last:
                raise
            log.info("Multigrid's coarse factor does not fit (%s): adding a level.", error)
            cycle = Cycle(matrix, nodes)
            del matrix
            self._coarse = cycle.complete()
        return self

    def __call__(self, force: Floats) -> Floats:
        own = rows_of(force.reshape(-1, 3), self._smoother.order)
        u, residual = self._smoother.forward(own)
        coarse = np.zeros(len(self._down[0]) - 1)
        _add_product(*self._down, residual.ravel(), coarse)
        _add_product(*self._up, self._coarse(coarse).astype(float), u.ravel())
        self._smoother.backward(own, u)
        return rows_of(u, self._inverse_order).ravel()


def _in_single(matrix: sparse.csr_array) -> tuple[Ints, Ints, Floats]:
    matrix.eliminate_zeros()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)


@parallel
def _add_product(starts: Ints, columns: Ints, values: Floats, vector: Floats, out: Floats) -> None:
    for row in prange(len(out)):
        total = out[row]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += values[entry] * vector[columns[entry]]
        out[row] = total


def rows_of(vector: Floats, rows: Ints) -> Floats:
    """`vector[rows]` for (nodes, 3), on all threads."""
    out = np.empty((len(rows), 3))
    _take_rows(vector, rows, out)
    return out


@parallel
def _take_rows(vector: Floats, rows: Ints, out: Floats) -> None:
    for row in prange(len(rows)):
        for k in range(3):
            out[row, k] = vector[rows[row], k]
