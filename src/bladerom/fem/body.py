"""The subdomains that one rank holds, side by side.

Each subdomain has its own copy of the nodes on its interfaces, so its nodes and its points are slices of the
body's. A nodal vector is (nodes, 3) and has equal values on all the copies of a node. The nodes are those of
`Unknowns`, so they include what locking-free elements add.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.communicator import Communicator
from bladerom.core.errors import InputError
from bladerom.fem import kernels
from bladerom.fem.constraints.local import BodyConstraints
from bladerom.fem.contact.local import BodyContact
from bladerom.fem.contact.pieces import ContactPiece
from bladerom.fem.copies import Copies
from bladerom.fem.point_elements import point_elements
from bladerom.fem.problem import Problem
from bladerom.fem.strains import StrainOperator
from bladerom.fem.subdomains import Share, Subdomain
from bladerom.fem.terms import Response, Term
from bladerom.materials.batch import MaterialPoints
from bladerom.materials.green_strain import with_half_square
from bladerom.materials.material import Material
from bladerom.materials.places import Places
from bladerom.mesh.elements import NODE_COUNTS, POINT_COUNTS
from bladerom.mesh.mesh import Mesh
from bladerom.mesh.topology import uses_of_nodes


class Body:
    """Of a rank's `Share`, or of a whole problem and its `partition`.

    Attributes:
        subdomains: the indices of this rank's subdomains, of `subdomain_count` in all.
        element_slices, node_slices, point_slices: where each of them lies.
        global_elements, global_nodes, global_points: indices in the whole mesh, which has `whole_size`
            nodes and points.
        given_kinds, element_materials, parents, is_mode: as in a `Subdomain`.
        initial_temperature: (nodes,) if the study gives one.
        springs: (points of its `contact`, 3, 3) stand for that in its elastic stiffness.
        is_nonlinear: as in a `Problem`.
        rest_temperature: (points,) at which the part is free of stress.
        owned: (nodes, 1) 1 on exactly one copy of each node of the whole mesh.
    """

    def __init__(
        self, part: Problem | Share, partition: Ints | None = None, comm: Communicator | None = None
    ) -> None:
        share = part if isinstance(part, Share) else Share.of(part, partition)
        self.comm, self.whole, self.materials = comm or Communicator(), share.whole, share.materials
        self.subdomain_count, self.is_nonlinear = share.counts.subdomains, share.is_nonlinear
        if self.comm.size > self.subdomain_count:
            raise InputError(f"ranks: {self.comm.size} is more than the {self.subdomain_count} subdomains.")
        self.subdomains = self.comm.share(self.subdomain_count)
        self.whole_size = share.counts.nodes, share.counts.points
        parts = [share.subdomain(index) for index in self.subdomains]
        self._join(parts)
        self.constraints = BodyConstraints(parts, self.copies, share.counts.links)
        self.operator = StrainOperator(self.mesh)
        self.weights = self.operator.weights
        self._take_materials()
        self.contact = None
        self.springs: Floats = np.empty((0, 3, 3))
        if parts[0].contact:
            self.contact = BodyContact(self, [ContactPiece(**part.contact or {}) for part in parts])
            law = self.contact.law
            self.springs = law.stuck_springs(np.where(self.contact.is_near & law.holds, 0.0, law.gaps))
        self.term_entries, self.terms = [entry for entry, _ in share.terms], list[Term]()
        for number, (entry, values) in enumerate(share.terms):
            faces = {
                key: np.vstack([part.term_faces[f"{number}.{key}"] for part in parts])
                for key in entry.surfaces
            }
            self.terms.append(import_module(entry.module).Term(self, **values | faces))

    def _join(self, parts: Sequence[Subdomain]) -> None:
        def joined(name: str) -> Any:
            return np.concatenate([getattr(part, name) for part in parts])

        self.element_slices = slices_of([len(part.elements) for part in parts])
        self.node_slices = slices_of([len(part.nodes) for part in parts])
        self.point_slices = slices_of([POINT_COUNTS[part.kinds].sum() for part in parts])
        cells = [
            np.where(part.cells < 0, -1, part.cells + nodes.start)
            for part, nodes in zip(parts, self.node_slices, strict=True)
        ]
        self.mesh = Mesh(joined("coordinates"), joined("kinds"), np.concatenate(cells))
        self.global_elements, self.global_nodes = joined("elements"), joined("nodes")
        starts = self.mesh.point_starts()
        self.global_points = np.repeat(joined("first_points") - starts[:-1], np.diff(starts))
        self.global_points += np.arange(starts[-1])
        self.given_kinds, self.element_materials = joined("given_kinds"), joined("materials")
        self.parents, self.is_mode, self._labels = joined("parents"), joined("is_mode"), joined("labels")
        has_initial = parts[0].initial_temperature is not None
        self.initial_temperature = joined("initial_temperature") if has_initial else None
        owners = joined("owners")
        is_owned = owners == np.repeat(self.subdomains, [len(part.nodes) for part in parts])
        self.copies = Copies(self.comm, self.global_nodes, owners, is_owned, self.subdomain_count)
        self.owned = self.copies.owned

    def _take_materials(self) -> None:
        self.law = MaterialPoints(
            self.materials,
            np.repeat(self.element_materials, POINT_COUNTS[self.mesh.kinds]),
            lambda: Places(self.positions, self.rest_temperature, self.point_elements),
        )
        self.rest_temperature, self._rest_strain = self.law.reference_temperature(), None
        if self.initial_temperature is not None:
            self.rest_temperature = self.at_points(self.initial_temperature)
            self._rest_strain = self.law.thermal_strain(self.rest_temperature)

    def made_of(self, materials: tuple[Material, ...]) -> "Body":
        """With other coefficients. It shares all that is geometry, and the scale `shear_stiffness`."""
        other = copy(self)
        # Made once, here, for all the copies.
        for name in ("positions", "node_volumes", "shear_stiffness"):
            setattr(other, name, getattr(self, name))
        other.materials = materials
        other._take_materials()
        return other

    @property
    def changes_shape(self) -> bool:
        """Whether its elastic stiffness follows its displacement."""
        return self.is_nonlinear or bool(self.contact)

    def friction_at_nodes(self, slips: Floats) -> Floats:
        """From those of its contact's points to a `State`'s."""
        return self.contact.to_nodes(slips) if self.contact else slips

    def friction_at_points(self, nodal: Floats) -> Floats:
        """The inverse."""
        return self.contact.from_nodes(nodal) if self.contact else nodal

    def as_now(self, u: Floats | None, springs: Floats) -> "Body":
        """On the mesh that a (nodes, 3) displacement leaves, with these `springs`. It serves only for a
        stiffness."""
        other = copy(self)
        other.springs = springs
        if u is not None:
            other.mesh = Mesh(self.mesh.nodes + u * ~self.is_mode[:, None], self.mesh.kinds, self.mesh.cells)
            other.operator = StrainOperator(other.mesh)
        return other

    def is_sound_at(self, u: Floats) -> bool:
        """Whether this displacement is a rotation with strains of under a quarter."""
        strain = with_half_square(self.strain(u), self.gradient(u))
        return self.comm.largest(np.abs(strain).max()) < 0.25

    @property
    def given_mesh(self) -> Mesh:
        """Its elements as the user has them, without what locking-free ones add."""
        is_given = np.arange(self.mesh.cells.shape[1]) < NODE_COUNTS[self.given_kinds, None]
        return Mesh(self.mesh.nodes, self.given_kinds, np.where(is_given, self.mesh.cells, -1))

    def at_nodes(self, values: Floats) -> Floats:
        """(..., nodes of the mesh file) -> (..., nodes)."""
        if np.array_equal(*self.parents.T):
            return values.take(self.parents[:, 0], axis=-1)
        return values[..., self.parents].mean(axis=-1)

    def at_points(self, values: Floats) -> Floats:
        """(nodes,) -> (points,)."""
        return self.operator.interpolate(self.mesh.cells, values)

    @cached_property
    def _uses(self) -> tuple[Ints, Ints]:
        return uses_of_nodes(self.mesh.cells, len(self.mesh.nodes))

    @cached_property
    def positions(self) -> Floats:
        """(points, 3) coordinates of the integration points."""
        return np.column_stack([self.at_points(axis) for axis in self.mesh.nodes.T])

    @cached_property
    def point_elements(self) -> Floats:
        """(points, 3) as `Places.elements`."""
        return point_elements(self._labels, self.given_kinds, self.mesh, self.weights)

    @cached_property
    def node_volumes(self) -> Floats:
        """(nodes,) each copy's part of its subdomain's volume: the mass matrix's diagonal, rescaled."""
        parts = np.zeros(self.mesh.cells.shape)
        for element, indices, _ in self.mesh.blocks():
            weights = self.weights[self.mesh.points_of(indices)].reshape(len(indices), -1)
            diagonal = weights @ element.shape(element.points) ** 2
            # Modes, in the columns after the nodes, count as much as a mean node.
            parts[indices] = weights.sum(axis=1, keepdims=True) / diagonal.shape[1]
            parts[indices, : diagonal.shape[1]] = diagonal * (weights.sum(1) / diagonal.sum(1))[:, None]
        used = self.mesh.cells >= 0
        return np.bincount(self.mesh.cells[used], parts[used], len(self.mesh.nodes)).astype(float)

    def assemble(self, element_values: Floats) -> Floats:
        """Sums (elements, element nodes, 3) into a nodal vector, across subdomains too."""
        return self.sum_copies(self.by_copy(element_values))

    def by_copy(self, element_values: Floats) -> Floats:
        """The same within each subdomain, so that each copy of a node has only its own part."""
        sums = np.empty(self.mesh.nodes.shape)
        kernels.node_sums(*self._uses, element_values.reshape(-1, 3), sums)
        return sums

    def sum_copies(self, partial: Floats) -> Floats:
        """Gives each copy of a node, in place, the sum over all its copies."""
        return self.copies.sum(partial)

    def numbered(self, chosen: Bools) -> Ints:
        """(nodes,) consecutive numbers for the `chosen` ones: rank after rank, in the whole mesh's order."""
        rows, numbers = self.copies.owned_rows[chosen[self.copies.owned_rows]], np.full(len(chosen), -1)
        earlier = self.comm.stack([len(rows)], self.comm.size)[: self.comm.rank].sum()
        numbers[rows] = earlier + np.arange(len(rows))
        return self.copies.from_owners(numbers)

    def dots(self, vectors: Floats, vector: Floats) -> Floats:
        """Euclidean products over the whole mesh of (n, nodes, 3) with (nodes, 3)."""
        counted_once = vector * self.owned if self.subdomain_count > 1 else vector
        return self.comm.sum(vectors.reshape(len(vectors), vector.size) @ counted_once.ravel())

    def norm(self, vector: Floats) -> float:
        return float(np.sqrt(self.dots(vector[None], vector)[0]))

    def strain(self, u: Floats, out: Floats | None = None) -> Floats:
        """(nodes, 3) -> (points, 6)."""
        return self.operator.strain(self.mesh.cells, u, out)

    def gradient(self, u: Floats) -> Floats:
        """(nodes, 3) -> (points, 3, 3)."""
        return self.operator.gradient(self.mesh.cells, u)

    def law_strain(self, u: Floats | None = None) -> Floats:
        """(points, 6) as the law takes it: Green's, if the body is nonlinear. By default, at rest."""
        strain = self.linear_strain(u)
        return with_half_square(strain, self.gradient(u)) if self.is_nonlinear and u is not None else strain

    def linear_strain(self, u: Floats | None = None) -> Floats:
        """(points, 6) counted from the reference temperature. By default, at rest."""
        strain = np.zeros((len(self.weights), 6)) if u is None else self.strain(u)
        if self._rest_strain is not None:
            strain += self._rest_strain
        return strain

    def restrain(self, temperature: Floats) -> tuple[Floats, Floats]:
        """The elastic stress and tangent of the virgin part, held still at this (points,) temperature."""
        stress, _, tangent = self.law.integrate(temperature, self.law_strain(), self.law.at_rest(), 0.0)
        return stress, tangent

    @cached_property
    def shear_stiffness(self) -> Floats:
        """(points,) twice a shear modulus at rest: a scale from stresses to strains, whatever the law."""
        return self.shear_of(self.restrain(self.rest_temperature)[1])

    def shear_of(self, tangent: Floats) -> Floats:
        """(points,) twice one of its shear moduli."""
        return self.law.linear_response(tangent, np.tile(np.eye(6)[3], (len(self.weights), 1)))[:, 3].copy()

    def internal_force(
        self, stress: Floats, of_terms: Iterable[Floats] = (), room: Floats | None = None
    ) -> Floats:
        """(points, 6) -> (nodes, 3), with these forces of the terms. The elements' own go into the `room`."""
        force = self.assemble(self.operator.element_forces(stress, room))
        return sum((self.sum_copies(more.copy()) for more in of_terms), force)

    def stiffness(self, tangent: Floats, terms: Sequence[Response] = ()) -> Callable[[Floats], Floats]:
        """Maps (nodes, 3) to (nodes, 3), condensed: the force that the laws' `tangent` and the terms answer
        with. Without their responses, the terms and the contact have the stiffness that preconditions."""
        # On a large mesh, new arrays for each product would cost a third of it.
        strain, stress = np.empty((2, len(self.weights), 6))
        element_forces = np.empty((*self.mesh.cells.shape, 3))

        def times(u: Floats) -> Floats:
            forces = [response.tangent_times(u) for response in terms]
            if not terms:
                forces = [(term.stiffness @ u.ravel()).reshape(u.shape) for term in self.terms]
                forces += [self.contact.response(self.springs).tangent_times(u)] if self.contact else []
            self.law.linear_response(tangent, self.strain(u, strain), stress)
            return self.constraints.condense(self.internal_force(stress, forces, element_forces))

        return times


def slices_of(lengths: list[int]) -> list[slice]:
    """Where runs of these lengths lie, side by side."""
    ends = np.cumsum(lengths)
    return [slice(int(end - length), int(end)) for end, length in zip(ends, lengths, strict=True)]
