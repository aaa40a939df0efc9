"""Orthonormal modes that can grow, and the products that every user of them needs."""

from dataclasses import dataclass

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.blas import copy_columns, copy_into, transposed_times
from bladerom.core.compiled import parallel

# Entries of a mode that a thread takes at a time, for one vector and for several.
_RUN, _SHORT_RUN = 2048, 512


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

    def __len__(self) -> int:
        return len(self.first) + len(self.added)

    def mode(self, index: int) -> Floats:
        return self.first[index] if index < len(self.first) else self.added[index - len(self.first)]

    def restricted(self, entries: slice) -> "Basis":
        """A view of these entries."""
        return Basis(self.first[:, entries], self.added[:, entries], self.coefficients)

    def products(self, vectors: Floats) -> Floats:
        """(..., size) -> (..., modes): plain dot products over this rank's entries."""
        if vectors.ndim == 1 and self.first.flags.c_contiguous:
            return np.append(_products(self.first, vectors), self.added @ vectors)
        return np.concatenate([vectors @ self.first.T, vectors @ self.added.T], axis=-1)

    def combine(self, coefficients: Floats) -> Floats:
        """(..., modes) -> (..., size)."""
        assert coefficients.shape[-1] == len(self), "the kernels check no bounds"
        if coefficients.ndim <= 2 and self.first.flags.c_contiguous:
            kernel = _combine if coefficients.ndim == 1 else _combine_several
            return kernel(self.first, np.ascontiguousarray(self.added), np.ascontiguousarray(coefficients.T))
        vectors = coefficients[..., : len(self.first)] @ self.first
        if len(self.added):
            vectors += np.dot(coefficients[..., len(self.first) :], self.added)
        return vectors

    def at(self, entries: Ints) -> Floats:
        """(modes, *entries.shape) values."""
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
    vector = np.empty(first.shape[1])
    for run in prange(len(vector) // _RUN + 1):
        part = vector[run * _RUN : (run + 1) * _RUN]
        for entry in range(len(part)):
            part[entry] = 0.0
        for index, coefficient in enumerate(coefficients):
            whole = first[index] if index < len(first) else added[index - len(first)]
            mode = whole[run * _RUN : (run + 1) * _RUN]
            for entry in range(len(part)):
                part[entry] += coefficient * mode[entry]
    return vector


@parallel
def _combine_several(first: Floats, added: Floats, columns: Floats) -> Floats:
    """`columns` is (modes, vectors)."""
    vectors = np.empty((columns.shape[1], first.shape[1]))
    for run in prange((first.shape[1] + _SHORT_RUN - 1) // _SHORT_RUN):
        start = run * _SHORT_RUN
        count = min(_SHORT_RUN, first.shape[1] - start)
        modes, parts = np.empty((len(first) + len(added), count)), np.empty((len(vectors), count))
        copy_columns((first, added), start, modes)
        transposed_times(columns, modes, parts)
        for index in range(len(vectors)):
            copy_into(parts[index], vectors[index, start : start + count])
    return vectors
