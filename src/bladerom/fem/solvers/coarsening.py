"""Coarse spaces for multigrid: the corners of quadratic elements, or else aggregates of nodes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.fem.body import Body

# Of the nodes. With more corners than this, a level on them would cost nearly what the mesh does.
_MOST_CORNERS = 0.5


class Nodes(NamedTuple):
    """Those of a level: their (n, 3) `places`, and their (3 n, 6) rigid `motions`."""

    places: Floats
    motions: Floats


def rigid_motions(places: Floats, moves: Floats, centre: Floats) -> Floats:
    """(3 n, 6): three translations, then three rotations. `moves` (n, 3) is 0 where they do not."""
    motions, axes = np.empty((len(places), 3, 6)), np.eye(3)
    motions[..., :3] = axes
    for k, axis in enumerate(axes):
        motions[..., 3 + k] = np.cross(axis, places - centre)
    motions *= moves[..., None]
    return motions.reshape(-1, 6)


class Corners(NamedTuple):
    """The coarse nodes are the corners of any element, and the nodes that those follow by a coupling.

    Attributes:
        is_coarse: (nodes,) of the body.
        interpolation: (3 owned nodes, 3 coarse nodes) to the independent components of those that the rank
            owns, in the order of the whole mesh. Coarse nodes are counted so too, rank after rank.
    """

    is_coarse: Bools
    interpolation: sparse.csr_array


def corners_of(body: Body) -> Corners | None:
    """None if they are too many, as where the elements are linear."""
    comm, constraints, count = body.comm, body.constraints, len(body.mesh.nodes)
    marks, ends = np.zeros((count, 1)), np.repeat(np.arange(count), 2).reshape(-1, 2)
    for element, _, cells in body.mesh.blocks():
        corners = element.edges.max() + 1
        marks[cells[:, :corners]] = 1
        if cells.shape[1] > corners:
            ends[cells[:, corners:]] = cells[:, element.edges]
    is_corner = body.sum_copies(marks)[:, 0] > 0
    is_coarse, owned = is_corner | constraints.followed_by(is_corner), body.copies.owned_rows
    counts = comm.stack([[is_coarse[owned].sum(), (~body.is_mode[owned]).sum()]], comm.size)
    if counts[:, 0].sum() > _MOST_CORNERS * counts[:, 1].sum():
        return None
    numbers = body.numbered(is_coarse)
    # Each corner's components from the coarse dofs: its own, or those that it follows.
    own = np.flatnonzero((constraints.free > 0) & is_coarse[:, None])
    links, masters = constraints.links.tocoo(), constraints.at_masters(numbers)
    is_used = is_corner[constraints.dependent[links.row] // 3]
    rows = np.append(own, constraints.dependent[links.row][is_used])
    columns = np.append(_dofs(numbers, own), _dofs(masters, links.col[is_used]))
    factors = np.append(np.ones(len(own)), links.data[is_used])
    at_coarse = sparse.csr_array((factors, (rows, columns)), (3 * count, 3 * counts[:, 0].sum()))
    # A midpoint is the mean of its ends. An element's own modes are left to the smoother.
    ends[is_coarse] = np.flatnonzero(is_coarse)[:, None]
    halves = 0.5 * (constraints.free * ~body.is_mode[:, None])[owned].ravel()
    sources = (3 * ends[owned, None] + np.arange(3)[:, None]).ravel()
    structure = sources, np.arange(0, len(sources) + 1, 2)
    means = sparse.csr_array((np.repeat(halves, 2), *structure), (len(halves), 3 * count))
    return Corners(is_coarse, means @ at_coarse)


def _dofs(numbers: Ints, dofs: Ints) -> Ints:
    return 3 * numbers[dofs // 3] + dofs % 3


def aggregated(matrix: sparse.bsr_array, nodes: Nodes) -> tuple[sparse.csr_array, Nodes]:
    """Smoothed aggregation, after Vaněk, Mandel and Brezina: the interpolation, and the coarse nodes.

    An aggregate has two of those, for its translations and for its rotations.
    """
    from pyamg.aggregation import fit_candidates, jacobi_prolongation_smoother, standard_aggregation
    from pyamg.strength import symmetric_strength_of_connection

    # PyAMG 5.2 takes no sparse arrays.
    matrix = sparse.bsr_matrix(matrix)
    # Without a threshold, the many weak links of quadratic elements make the aggregates too large.
    strength = symmetric_strength_of_connection(matrix, theta=0.05)
    aggregates, roots = standard_aggregation(strength)
    tentative, motions = fit_candidates(aggregates, nodes.motions)
    # Row sums bound the spectrum here; the default estimates it from a random vector.
    smoothed = jacobi_prolongation_smoother(
        matrix, tentative, strength, motions, omega=2.0, weighting="local"
    )
    places = np.repeat(nodes.places[roots] if len(roots) else nodes.places[:1], 2, axis=0)
    return sparse.csr_array(smoothed), Nodes(places, motions)
