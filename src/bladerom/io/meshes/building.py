"""From what a file lists to a `Mesh`: solids become elements, and other cells become regions."""

from dataclasses import replace

import numpy as np

from bladerom.core.arrays import Ints
from bladerom.core.errors import InputError
from bladerom.fem.elements import KIND_BY_NAME
from bladerom.fem.mesh import Mesh
from bladerom.fem.topology import find_faces
from bladerom.io.meshes.listing import SURFACE_CORNERS, Block, Listing


def build_mesh(listing: Listing) -> Mesh:
    labels = listing.labels()
    blocks = [
        replace(block, nodes=labels.positions(block.nodes, "an element"))
        for block in listing.blocks
        if len(block.nodes)
    ]
    mesh = _solids(listing, [block for block in blocks if block.shape in KIND_BY_NAME])
    solid = np.repeat(
        [block.shape in KIND_BY_NAME for block in blocks], [len(block.nodes) for block in blocks]
    )
    elements = np.where(solid, np.cumsum(solid) - 1, -1)
    faces = _faces_of_cells(mesh, blocks)

    for name, members in listing.node_sets.items():
        mesh.node_sets[name] = np.unique(labels.positions(members, f"the node set {name!r}"))
    for name, members in listing.face_sets.items():
        mesh.face_sets[name] = _without_repeats(np.column_stack([elements[members[:, 0]], members[:, 1]]))
    for name, members in listing.groups.items():
        is_solid, is_face = elements[members] >= 0, faces[members, 0] >= 0
        if is_solid.any() or not members.size:
            mesh.element_sets[name] = np.unique(elements[members[is_solid]])
        if is_face.any():
            mesh.face_sets.setdefault(name, _without_repeats(faces[members[is_face]]))
        if not (is_solid | is_face).all():
            mesh.node_sets.setdefault(name, _nodes_of_cells(blocks, members))
    return mesh


def _solids(listing: Listing, blocks: list[Block]) -> Mesh:
    if not blocks:
        raise InputError("the file holds no solid element (tetrahedron, hexahedron or wedge).")
    if listing.nodes.shape[1] != 3 or not np.isfinite(listing.nodes).all():
        raise InputError("every node must have three finite coordinates.")
    width = max(block.nodes.shape[1] for block in blocks)
    cells = [np.pad(b.nodes, ((0, 0), (0, width - b.nodes.shape[1])), constant_values=-1) for b in blocks]
    labels = [block.labels for block in blocks if block.labels is not None]
    return Mesh(
        nodes=np.ascontiguousarray(listing.nodes, float),
        kinds=np.repeat([KIND_BY_NAME[block.shape] for block in blocks], [len(block) for block in cells]),
        cells=np.concatenate(cells),
        node_labels=listing.node_labels,
        element_labels=np.concatenate(labels) if len(labels) == len(blocks) else None,
        notes=tuple(dict.fromkeys(listing.notes)),
    )


def _faces_of_cells(mesh: Mesh, blocks: list[Block]) -> Ints:
    """(cells, 2) the face of a solid that each cell covers, or -1."""
    is_surface = np.repeat([b.shape in SURFACE_CORNERS for b in blocks], [len(b.nodes) for b in blocks])
    faces = np.full((len(is_surface), 2), -1)
    corners = [b.nodes[:, : SURFACE_CORNERS[b.shape]] for b in blocks if b.shape in SURFACE_CORNERS]
    if corners:
        faces[is_surface] = find_faces(mesh, corners)
    return faces


def _nodes_of_cells(blocks: list[Block], positions: Ints) -> Ints:
    nodes, start = [], 0
    for block in blocks:
        rows = positions - start
        nodes.append(block.nodes[rows[(rows >= 0) & (rows < len(block.nodes))]].ravel())
        start += len(block.nodes)
    return np.unique(np.concatenate(nodes))


def _without_repeats(faces: Ints) -> Ints:
    """Keeps the order, which fields given by face follow."""
    _, first = np.unique(faces @ [6, 1], return_index=True)
    return faces[np.sort(first)]
