"""Snapshot POD in a weighted inner product. Vectors are spread over the ranks of a communicator."""

from collections.abc import Callable, Iterable

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.core.communicator import Communicator
from bladerom.reduction.basis import Basis, Span

# Eigenvalues of a correlation matrix below this fraction of the largest are rounding noise.
_NOISE = 1e-14


def mode_count(eigenvalues: Floats, tolerance: float) -> int:
    """Enough modes to hold `1 − tolerance²` of the decreasing eigenvalues' sum, and to reach an eigenvalue
    `tolerance²` times the largest."""
    if not eigenvalues.any():
        return 0
    tails = np.cumsum(eigenvalues[::-1])[::-1]
    by_sum = np.count_nonzero(tails > tolerance**2 * tails[0])
    by_size = np.count_nonzero(eigenvalues > tolerance**2 * eigenvalues[0]) + 1
    return int(min(max(by_sum, by_size), np.count_nonzero(eigenvalues > _NOISE * eigenvalues[0])))


def pod(
    blocks: Callable[[], Iterable[Floats]], weights: Floats, tolerance: float, comm: Communicator
) -> Basis:
    """The basis of snapshots that are never all in memory. Zero snapshots give no modes.

    Args:
        blocks: called twice; yields (snapshots, entries) blocks that lie side by side to fill `weights`.
        weights: (size,) of the inner product.
    """
    correlation = comm.sum(gram_of(blocks(), weights))
    eigenvalues, vectors = np.linalg.eigh(correlation)
    count = mode_count(np.maximum(eigenvalues[::-1], 0), tolerance)
    singular_values, vectors = np.sqrt(eigenvalues[::-1][:count]), vectors[:, ::-1][:, :count]
    # A definite sign makes the modes independent of how the sums were rounded.
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])

    modes, start = np.empty((count, len(weights))), 0
    mixing = np.ascontiguousarray((vectors / singular_values).T)
    for block in blocks():
        np.matmul(mixing, block, out=modes[:, start : start + block.shape[1]])
        start += block.shape[1]

    # Squaring costs the weakest modes their orthogonality; one Cholesky step restores it.
    factor = orthonormalise(modes, weights, comm)
    return Basis.of(modes, (vectors * singular_values) @ factor)


def orthonormalise(vectors: Floats, weights: Floats, comm: Communicator) -> Floats:
    """Gram-Schmidt on (n, size) rows, in place. Returns the triangle that gives the old rows from the new."""
    factor = np.linalg.cholesky(comm.sum(gram_of(column_blocks(vectors), weights)))
    inverse = np.linalg.inv(factor)
    for block in column_blocks(vectors):
        block[:] = inverse @ block
    return factor


def column_blocks(array: Floats, width: int = 4096) -> Iterable[Floats]:
    """Views of a (rows, size) array, small enough for the processor's cache."""
    return (array[:, start : start + width] for start in range(0, array.shape[1], width))


def gram_of(blocks: Iterable[Floats], weights: Floats) -> Floats:
    roots, gram, start = np.sqrt(weights), np.zeros(()), 0
    for block in blocks:
        scaled = block * roots[start : start + block.shape[1]]
        gram, start = gram + scaled @ scaled.T, start + block.shape[1]
    return gram


def extend(basis: Basis, snapshots: Floats, weights: Floats, tolerance: float, comm: Communicator) -> Basis:
    """Learns snapshots. The modes stay as they are, and what they miss becomes new modes."""
    return basis.grown(*missed_modes(basis, snapshots, weights, tolerance, comm))


def missed_modes(
    basis: Span,
    snapshots: Floats,
    weights: Floats,
    tolerance: float,
    comm: Communicator,
    matters: Callable[[Floats, Floats], Bools] | None = None,
) -> tuple[Floats, Floats]:
    """Those that (size,) or (n, size) snapshots need besides, and all the snapshots' coefficients then.

    Args:
        tolerance: a new mode is left out if it holds less than this, relative to the largest snapshot.
        matters: may leave out more. It takes the (k, size) candidates and their (k,) singular values.
    """
    remainders = np.atleast_2d(snapshots)
    coefficients = np.zeros((len(remainders), len(basis)))
    # Twice: what one pass leaves of the old modes would grow from each new mode to the next.
    for _ in range(2):
        overlaps = comm.sum(basis.products(weights * remainders))
        coefficients += overlaps
        remainders = remainders - basis.combine(overlaps)
    gram = comm.sum(gram_of(column_blocks(remainders), weights))
    squares, directions = np.linalg.eigh(gram)
    largest = np.r_[
        (basis.coefficients**2).sum(axis=1), (coefficients**2).sum(axis=1) + gram.diagonal()
    ].max()
    is_real = squares > max(max(tolerance**2, _NOISE) * largest, 100 * _NOISE * squares.max())
    sizes, directions = np.sqrt(squares[is_real]), directions[:, is_real]
    modes = (directions / sizes).T @ remainders
    kept = matters(modes, sizes) if matters else slice(None)
    of_new = (directions * sizes)[:, kept]
    earlier = np.pad(basis.coefficients, ((0, 0), (0, of_new.shape[1])))
    return modes[kept], np.vstack([earlier, np.hstack([coefficients, of_new])])
