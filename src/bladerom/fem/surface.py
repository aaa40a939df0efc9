"""Points on the free surface, where cracks start and no integration point lies.

There is one at each node, or one for each side of a crease and for each material. It takes the strain in
its plane from the faces around it. It has no weight, so it changes no solution.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.fem.boundary import Role, boundary_of, is_among
from bladerom.fem.computation import Computation, NodalForce, Pressure, Traction
from bladerom.fem.constraints.equations import least_by
from bladerom.fem.constraints.normals import smooth_patches
from bladerom.fem.problem import Problem
from bladerom.mesh.axis import frame_around, unit
from bladerom.mesh.elements.surface import FACE_BY_NODE_COUNT, area_vectors
from bladerom.mesh.mesh import Mesh
from bladerom.mesh.unknowns import Unknowns

# Of a face's mean: where its Jacobian is smaller, as at a collapsed corner, it gives no strain.
_DEGENERATE = 0.05


@dataclass(frozen=True, eq=False)
class Surface:
    """On the whole mesh of these `unknowns`. The axis `points` runs over the points of the surface.

    Attributes:
        nodes, elements: (points,) each one's node, and the element of its most telling face.
        faces: (faces, 2) the free ones, and `shares` (points, faces) the weight of each in a point.
        used: the nodes of those faces.
        derivatives: (points * 2, used) of a nodal field, along two directions of the surface.
    """

    unknowns: Unknowns
    nodes: Ints
    elements: Ints
    faces: Ints
    shares: sparse.csr_array
    used: Ints
    derivatives: sparse.csr_array

    @classmethod
    def of(cls, problem: Problem, is_judged: bool = True) -> "Surface":
        """With no points, unless it `is_judged`."""
        unknowns, none, nothing = problem.constraints.unknowns, np.empty(0, int), sparse.csr_array((0, 0))
        if is_judged and problem.constraints not in _SURFACES:
            faces, roles, _ = boundary_of(problem)
            free = faces[roles == Role.FREE]
            _SURFACES[problem.constraints] = (
                _on(unknowns, free, problem.element_materials) if len(free) else None
            )
        found = _SURFACES[problem.constraints] if is_judged else None
        return found or cls(unknowns, none, none, none.reshape(0, 2), nothing, none, nothing)

    @cached_property
    def tangents(self) -> Floats:
        """(points, 2, 3) the directions of the `derivatives`."""
        return (self.derivatives @ self.unknowns.mesh.nodes[self.used]).reshape(-1, 2, 3)

    @cached_property
    def normals(self) -> Floats:
        return normals_of(self.tangents)

    def at_points(self, values: Floats) -> Floats:
        """(..., nodes of the mesh file) -> (..., points)."""
        return values[..., self.unknowns.parents[self.nodes]].mean(axis=-1)

    def tractions(self, computation: Computation) -> Floats:
        """(shapes, points, 3) at an amplitude of 1, for each of its `forces_by_shape`."""
        forces = computation.forces_by_shape
        shapes = np.zeros((len(forces), len(self.nodes), 3))
        for shape, force in zip(shapes, forces, strict=True):
            if isinstance(force, Pressure) and force.per_face:
                values = np.zeros((len(self.unknowns.mesh.kinds), 6))
                np.add.at(values, tuple(force.faces.T), force.values)
                shape[:] = -(self.shares @ values[tuple(self.faces.T)])[:, None] * self.normals
            elif isinstance(force, Pressure):
                pressures = self.shares @ is_among(self.faces, force.faces) * self.at_points(force.values)
                shape[:] = -pressures[:, None] * self.normals
            elif isinstance(force, Traction):
                mean = force.total / _area(self.unknowns.mesh, force.faces)
                shape[:] = np.outer(self.shares @ is_among(self.faces, force.faces), mean)
        return shapes

    def has_known_traction(self, computation: Computation) -> Bools:
        """(points,) false on faces with forces at their nodes."""
        is_loaded, touches = np.zeros(len(self.unknowns.parents), bool), np.zeros(len(self.faces))
        for force in computation.forces:
            if isinstance(force, NodalForce):
                is_loaded[force.nodes[force.forces.any(axis=1)]] = True
        for rows, nodes in self.unknowns.mesh.face_blocks(self.faces) if is_loaded.any() else ():
            touches[rows] = is_loaded[nodes].any(axis=1)
        return self.shares @ touches == 0


def normals_of(tangents: Floats) -> Floats:
    """(points, 2, 3) -> (points, 3) outward."""
    normals = np.cross(tangents[:, 0], tangents[:, 1])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


# Each draw of a campaign asks again.
_SURFACES: WeakKeyDictionary[object, Surface | None] = WeakKeyDictionary()


def _on(unknowns: Unknowns, faces: Ints, materials: Ints) -> Surface:
    mesh, blocks = unknowns.mesh, []
    for rows, nodes in mesh.face_blocks(faces):
        face, corners = FACE_BY_NODE_COUNT[nodes.shape[1]], mesh.nodes[nodes]
        reference, vectors = face.gradient(face.nodes), area_vectors(face, corners, face.nodes)
        jacobians, areas = np.linalg.norm(vectors, axis=2), _areas(corners)
        row, node = np.nonzero(jacobians * face.weights.sum() > _DEGENERATE * areas[:, None] + _tiny(corners))
        tangents = reference[node].transpose(0, 2, 1) @ corners[row]
        gradients = reference[node] @ np.linalg.solve(tangents @ tangents.transpose(0, 2, 1), tangents)
        padding = (0, 0), (0, 8 - nodes.shape[1])
        around, gradients = np.pad(nodes[row], padding, "edge"), np.pad(gradients, (*padding, (0, 0)))
        # A smaller face tells more of its node.
        blocks.append(
            (rows[row], nodes[row, node], unit(vectors[row, node]), areas[row] ** -0.5, around, gradients)
        )
    of_face, nodes, normals, weights, around, gradients = map(np.concatenate, zip(*blocks, strict=True))

    count, points = smooth_patches(nodes * (materials.max() + 1) + materials[faces[of_face, 0]], normals)
    weights /= np.bincount(points, weights)[points]
    means = np.zeros((count, 3))
    np.add.at(means, points, weights[:, None] * normals)
    entries = weights[:, None, None] * gradients @ frame_around(means)[points, 1:].transpose(0, 2, 1)
    used, columns = np.unique(around, return_inverse=True)
    places = np.broadcast_arrays(2 * points[:, None, None] + np.arange(2), columns.reshape(-1, 8, 1))
    derivatives = sparse.csr_array((entries.ravel(), tuple(map(np.ravel, places))), (2 * count, len(used)))
    derivatives.eliminate_zeros()
    shares = sparse.csr_array((weights, (points, of_face)), (count, len(faces)))
    main = least_by(points, -weights)
    return Surface(unknowns, nodes[main], faces[of_face[main], 0], faces, shares, used, derivatives)


def _areas(corners: Floats) -> Floats:
    """(faces, nodes, 3) -> (faces,)."""
    face = FACE_BY_NODE_COUNT[corners.shape[1]]
    return np.linalg.norm(area_vectors(face, corners, face.points), axis=2) @ face.weights


def _tiny(corners: Floats) -> Floats:
    """(faces, 1) an area that is only rounding."""
    return 1e-10 * np.ptp(corners, axis=1).max(axis=1, keepdims=True) ** 2


def _area(mesh: Mesh, faces: Ints) -> float:
    return sum(_areas(mesh.nodes[nodes]).sum() for _, nodes in mesh.face_blocks(faces))
