"""Which faces elements share, and which faces lie on the boundary."""

import numpy as np

from bladerom.core.arrays import Bools, Ints
from bladerom.mesh.mesh import Mesh


def _face_keys(corners: Ints) -> tuple[Ints, Bools]:
    """Names faces (n, 3 or 4) by their lowest corner and its two neighbours: (n, 3), and their sense (n,)."""
    lowest = corners.argmin(axis=1)[:, None]
    first, after, before = np.take_along_axis(
        corners, (lowest + np.array([0, 1, -1])) % corners.shape[1], 1
    ).T
    return np.column_stack([first, np.minimum(after, before), np.maximum(after, before)]), after < before


def _faces_within(mesh: Mesh, marked: Bools) -> tuple[Ints, Ints, Bools]:
    """The (faces, 2) whose corners are all marked, with their keys and senses."""
    faces, keys, senses = [], [], []
    for element, indices, cells in mesh.blocks():
        for side, local_nodes in enumerate(element.faces):
            corner_count = len(local_nodes) if len(local_nodes) <= 4 else len(local_nodes) // 2
            corners = cells[:, local_nodes[:corner_count]]
            rows = np.flatnonzero(marked[corners].all(axis=1))
            key, sense = _face_keys(corners[rows])
            faces.append(np.column_stack([indices[rows], np.full(len(rows), side)]))
            keys.append(key)
            senses.append(sense)
    return np.concatenate(faces), np.concatenate(keys), np.concatenate(senses)


def row_classes(rows: Ints) -> Ints:
    """(n, width) -> (n,) numbers that are equal where the rows are. Far faster than `unique(axis=0)`."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    classes = np.zeros(len(rows), np.int64)
    classes[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return classes


def _mask(mesh: Mesh, nodes: Ints | slice) -> Bools:
    marked = np.zeros(len(mesh.nodes), bool)
    marked[nodes] = True
    return marked


def neighbours(mesh: Mesh) -> Ints:
    """(pairs, 2) elements that share a face."""
    faces, keys, _ = _faces_within(mesh, _mask(mesh, slice(None)))
    order = np.lexsort(keys.T)
    keys, elements = keys[order], faces[order, 0]
    shared = (keys[1:] == keys[:-1]).all(axis=1)
    return np.column_stack([elements[:-1][shared], elements[1:][shared]])


def boundary_faces(mesh: Mesh, nodes: Ints | slice = slice(None)) -> Ints:
    """(faces, 2) that belong to one element and have all their nodes among `nodes`, by element and side."""
    marked = _mask(mesh, nodes)
    faces, keys, _ = _faces_within(mesh, marked)
    if mesh.ancestry:
        # A face between two sizes of element has no twin either.
        keep = mesh.ancestry.is_outer[faces[:, 0], faces[:, 1]]
    else:
        classes = row_classes(keys)
        keep = np.bincount(classes)[classes] == 1
    for rows, face_nodes in mesh.face_blocks(faces):
        keep[rows] &= marked[face_nodes].all(axis=1)
    return faces[keep][np.lexsort(faces[keep].T[::-1])]


def find_faces(mesh: Mesh, corners: list[Ints]) -> Ints:
    """(faces, 2) for blocks of (n, 3 or 4) corner nodes, in their order; -1 where no element has the face.

    Between two elements, it is the face of the one from which the corners' normal points away.
    """
    faces, keys, senses = _faces_within(mesh, _mask(mesh, np.concatenate([c.ravel() for c in corners])))
    wanted_keys, wanted_senses = (
        np.concatenate(part) for part in zip(*map(_face_keys, corners), strict=True)
    )
    classes = row_classes(np.concatenate([keys, wanted_keys]))
    rows = np.full((len(classes), 2), -1)
    rows[classes[: len(keys)], senses.astype(int)] = np.arange(len(keys))
    wanted = classes[len(keys) :]
    same_sense = rows[wanted, wanted_senses.astype(int)]
    found = np.where(same_sense >= 0, same_sense, rows[wanted].max(axis=1))
    return np.vstack([faces, [-1, -1]])[found]


def face_nodes(mesh: Mesh, faces: Ints) -> Ints:
    """The sorted nodes of (faces, 2)."""
    marked = np.zeros(len(mesh.nodes), bool)
    for _, nodes in mesh.face_blocks(faces):
        marked[nodes] = True
    return np.flatnonzero(marked)


def uses_of_nodes(cells: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Node n stands at `places[starts[n] : starts[n + 1]]` of the flattened cells. Returns those two."""
    from scipy import sparse

    places = np.flatnonzero(cells.ravel() >= 0).astype(np.int32)
    entries = np.ones(len(places), bool), (cells.ravel()[places], places)
    uses = sparse.csr_array(entries, shape=(node_count, cells.size))
    return uses.indptr, uses.indices
