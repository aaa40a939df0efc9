"""Reference elements: shape functions from a polynomial space and the nodes that it interpolates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bladerom.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Element:
    """A Lagrange or serendipity element. Nodes are in Abaqus's order.

    Attributes:
        nodes: (nodes, dimension) reference coordinates.
        monomials: (nodes, dimension) exponents of the polynomial space.
        points, weights: (points, dimension) and (points,), the integration rule.
        faces: the local nodes of each face, corners first and anticlockwise as seen from outside.
            Faces are in Abaqus's order: S1, S2, ...
    """

    name: str
    nodes: Floats
    monomials: Ints
    points: Floats
    weights: Floats
    faces: tuple[tuple[int, ...], ...] = ()

    @cached_property
    def _coefficients(self) -> Floats:
        return np.linalg.inv(_powers(self.nodes, self.monomials))

    def shape(self, at: Floats) -> Floats:
        """(n, dimension) -> (n, nodes) values of the shape functions."""
        return _powers(at, self.monomials) @ self._coefficients

    def gradient(self, at: Floats) -> Floats:
        """(n, dimension) -> (n, nodes, dimension) reference gradients of the shape functions."""
        derivatives = [
            _powers(at, np.maximum(self.monomials - axis, 0)) * (self.monomials @ axis) @ self._coefficients
            for axis in np.eye(self.nodes.shape[1], dtype=int)
        ]
        return np.stack(derivatives, axis=-1)


def _powers(at: Floats, monomials: Ints) -> Floats:
    return np.prod(at[:, None, :] ** monomials[None], axis=-1)


def with_midpoints(corners: Floats, edges: list[tuple[int, int]]) -> Floats:
    """The corners followed by the midpoint of each edge."""
    return np.vstack([corners, corners[np.array(edges)].mean(axis=1)])


def quadratic_faces(linear: Element, edges: list[tuple[int, int]]) -> tuple[tuple[int, ...], ...]:
    """The faces of `linear`, each followed by the midpoints of its edges."""
    midpoint = {frozenset(edge): len(linear.nodes) + index for index, edge in enumerate(edges)}
    return tuple(
        (*face, *(midpoint[frozenset(edge)] for edge in zip(face, (*face[1:], face[0]), strict=True)))
        for face in linear.faces
    )


def complete_monomials(dimension: int, degree: int) -> Ints:
    """Every monomial up to a total degree."""
    return np.array([powers for powers in np.ndindex((degree + 1,) * dimension) if sum(powers) <= degree])


def serendipity_monomials(dimension: int, degree: int) -> Ints:
    """The multilinear monomials and, for degree 2, those with exactly one squared variable."""
    return np.array([powers for powers in np.ndindex((degree + 1,) * dimension) if powers.count(2) <= 1])


def gauss_rule(dimension: int, order: int) -> tuple[Floats, Floats]:
    """The tensor Gauss rule on [-1, 1]^dimension, with the first coordinate running fastest."""
    abscissas, weights = np.polynomial.legendre.leggauss(order)
    index = np.array(list(np.ndindex((order,) * dimension)))[:, ::-1]
    return abscissas[index], weights[index].prod(axis=1)
