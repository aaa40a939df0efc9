"""Orthonormal modes that can grow, and the products that every user of them needs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import parallel
from bladerom.core.mapping import release

# Entries of a mode that a thread takes at a time.
_RUN = 512


class Span(Protocol):
    """Orthonormal modes that need not be in memory. Its members are as a `Basis` has them."""

    @property
    def coefficients(self) -> Floats: ...

    def __len__(self) -> int: ...

    def products(self, vectors: Floats) -> Floats: ...

    def combine(self, coefficients: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal modes, and the snapshots that they were learnt from.

    Attributes:
        first, added: (modes, size) each. Enrichment appends to `added`, so `first` is never copied.
        coefficients: (snapshots, all modes).
    """

    first: Floats
    added: Floats
    coefficients: Floats

    @classmethod
    def of(cls, modes: Floats, coefficients: Floats | None = None) -> "Basis":
        return cls(modes, modes[:0], np.empty((0, len(modes))) if coefficients is None else coefficients)

    def __len__(self) -> int:
        return len(self.first) + len(self.added)

    def mode(self, index: int) -> Floats:
        return self.first[index] if index < len(self.first) else self.added[index - len(self.first)]

    def release(self) -> None:
        """Modes that are mapped from a large file leave the memory until they are needed again."""
        release(self.first)

    def mixed(self, mixing: Floats) -> "Basis":
        """The modes `mixing @ modes`, for orthonormal (n, modes) rows."""
        return Basis.of(self.combine(mixing), self.coefficients @ mixing.T)

    def grown(self, modes: Floats, coefficients: Floats) -> "Basis":
        """With these (n, size) more, and the `coefficients` in them all."""
        return Basis(self.first, np.vstack([self.added, modes]), coefficients)

    def restricted(self, entries: slice) -> "Basis":
        """A view of these entries."""
        return Basis(self.first[:, entries], self.added[:, entries], self.coefficients)

    def products(self, vectors: Floats) -> Floats:
        """(..., size) -> (..., modes): plain dot products over this rank's entries."""
        if vectors.size == vectors.shape[-1] and self.first.flags.c_contiguous:
            products = np.append(_products(self.first, vectors.ravel()), self.added @ vectors.ravel())
            return products.reshape(*vectors.shape[:-1], len(self))
        return np.concatenate([vectors @ self.first.T, vectors @ self.added.T], axis=-1)

    def combine(self, coefficients: Floats) -> Floats:
        """(..., modes) -> (..., size)."""
        assert coefficients.shape[-1] == len(self), "the kernels check no bounds"
        if coefficients.ndim <= 2 and self.first.flags.c_contiguous:
            added, rows = map(np.ascontiguousarray, (self.added, np.atleast_2d(coefficients)))
            return _combine(self.first, added, rows).reshape(*coefficients.shape[:-1], self.first.shape[1])
        vectors = coefficients[..., : len(self.first)] @ self.first
        if len(self.added):
            vectors += np.dot(coefficients[..., len(self.first) :], self.added)
        return vectors

    def at(self, entries: Ints | slice) -> Floats:
        """(modes, ...) the values of these entries."""
        return np.ascontiguousarray(np.concatenate([self.first[:, entries], self.added[:, entries]]))

    def at_points(self, points: Ints, components: int) -> Floats:
        """(modes, len(points), components), for modes that hold a point's components side by side."""
        return self.at(components * points[:, None] + np.arange(components))


# With one vector the time goes into reading the modes, which several threads do faster than serial BLAS.
@parallel
def _products(modes: Floats, vector: Floats) -> Floats:
    products = np.empty(len(modes))
    for index in prange(len(modes)):
        total = 0.0
        for entry in range(len(vector)):
            total += modes[index, entry] * vector[entry]
        products[index] = total
    return products


@parallel
def _combine(first: Floats, added: Floats, coefficients: Floats) -> Floats:
    """(vectors, modes) -> (vectors, size). BLAS would first copy the modes, which takes about as long."""
    vectors, grouped = np.empty((len(coefficients), first.shape[1])), len(first) - len(first) % 4
    for run in prange((first.shape[1] + _RUN - 1) // _RUN):
        start, stop = run * _RUN, (run + 1) * _RUN
        for row in range(len(vectors)):
            part = vectors[row, start:stop]
            for entry in range(len(part)):
                part[entry] = 0.0
        # Four modes at a time, to spare reading and writing the sums.
        for index in range(0, grouped, 4):
            a, b = first[index, start:stop], first[index + 1, start:stop]
            c, d = first[index + 2, start:stop], first[index + 3, start:stop]
            for row in range(len(vectors)):
                part, of = vectors[row, start:stop], coefficients[row]
                of_a, of_b, of_c, of_d = of[index], of[index + 1], of[index + 2], of[index + 3]
                for entry in range(len(part)):
                    part[entry] += of_a * a[entry] + of_b * b[entry] + of_c * c[entry] + of_d * d[entry]
        for index in range(grouped, coefficients.shape[1]):
            mode = first[index, start:stop] if index < len(first) else added[index - len(first), start:stop]
            for row in range(len(vectors)):
                part, coefficient = vectors[row, start:stop], coefficients[row, index]
                for entry in range(len(part)):
                    part[entry] += coefficient * mode[entry]
    return vectors
