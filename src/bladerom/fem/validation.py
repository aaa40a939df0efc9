"""What makes a problem unsolvable, found before any solve."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.errors import InputError
from bladerom.fem.mesh import Mesh
from bladerom.fem.messages import spelt_point
from bladerom.fem.regions import element_centres, element_name
from bladerom.fem.topology import neighbours

# Beyond this, bodies that touch are taken for one, since hinges are found by a dense eigenvalue problem.
MOST_HINGED_BODIES = 300


def check_elements(mesh: Mesh, weights: Floats) -> None:
    """Refuses elements that are inverted or flat at an integration point, given the (points,) weights."""
    starts = mesh.point_starts()[:-1]
    extent = np.zeros(len(starts))
    for _, indices, cells in mesh.blocks():
        extent[indices] = np.max([np.ptp(axis[cells], axis=1) for axis in mesh.nodes.T], axis=0)
    bad = np.flatnonzero(~(np.minimum.reduceat(weights, starts) > 1e-14 * extent**3))
    if bad.size:
        raise InputError(
            f"{element_name(mesh, bad[0])} at {spelt_point(element_centres(mesh)[bad[0]])} is inverted or "
            f"flat ({bad.size} of {len(starts)} elements are): check the order of its nodes, or mesh again."
        )


def check_supports(mesh: Mesh, fixed: Bools) -> None:
    """Refuses a piece that `fixed` (nodes, 3) leaves free to move, alone or about a shared node or edge."""
    bodies = _components(neighbours(mesh), len(mesh.kinds))
    body_count = bodies.max() + 1
    # Each node with each body that uses it, sorted by node.
    nodes, owners = np.divmod(
        np.unique((mesh.cells * body_count + bodies[:, None])[mesh.cells >= 0]), body_count
    )
    joints = np.flatnonzero(nodes[1:] == nodes[:-1])
    pieces = _components(np.column_stack([owners[joints], owners[joints + 1]]), body_count)
    for piece in range(pieces.max() + 1):
        rows = np.flatnonzero(pieces[owners] == piece)
        members, local_owners = np.unique(owners[rows], return_inverse=True)
        if len(members) > MOST_HINGED_BODIES:
            local_owners[:] = 0
        motion = _free_motion(mesh.nodes, fixed, nodes[rows], local_owners)
        if motion is not None:
            moving = np.linalg.norm(motion, axis=1).argmax()
            element = int(np.argmax(bodies == members[moving]))
            who = "the part" if body_count == 1 else f"the piece that holds {element_name(mesh, element)}"
            raise InputError(f"{who} is free to {_spelt_motion(motion[moving])} as a rigid body; fix more.")


def _components(pairs: Ints, count: int) -> Ints:
    graph = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _free_motion(coordinates: Floats, fixed: Bools, nodes: Ints, owners: Ints) -> Floats | None:
    """(bodies, 6) translations and rotations that move no fixed component and part no joint, if any do."""
    points = coordinates[nodes] - coordinates[nodes].mean(axis=0)
    points /= np.abs(points).max()
    size = 6 * (owners.max() + 1)

    def displacement(rows: Ints, components: Ints) -> sparse.csr_array:
        directions = np.eye(3)[components]
        values = np.hstack([directions, np.cross(points[rows], directions)])
        columns = 6 * owners[rows, None] + np.arange(6)
        starts = 6 * np.arange(len(rows) + 1)
        return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(rows), size))

    joints = np.flatnonzero(nodes[1:] == nodes[:-1])
    rows, components = np.repeat(joints, 3), np.tile(np.arange(3), len(joints))
    parting = displacement(rows, components) - displacement(rows + 1, components)
    constraints = sparse.vstack([displacement(*np.nonzero(fixed[nodes])), parting])
    stiffness, motions = np.linalg.eigh((constraints.T @ constraints).toarray())
    free = motions[:, stiffness <= 1e-13 * stiffness[-1]]
    if not free.size:
        return None
    # Of all the free motions, the one nearest to a plain translation or rotation is the easiest to name.
    return (free @ free[np.linalg.norm(free, axis=1).round(6).argmax()]).reshape(-1, 6)


def _spelt_motion(motion: Floats) -> str:
    slides = np.linalg.norm(motion[3:]) < 1e-6 * np.linalg.norm(motion)
    direction = motion[:3] if slides else motion[3:]
    direction = (direction / direction[np.abs(direction).argmax()]).round(3)
    name = "xyz"[direction.argmax()] if np.count_nonzero(direction) == 1 else spelt_point(direction)
    return f"slide along {name}" if slides else f"turn about an axis along {name}"
