"""Intel MKL's PARDISO, as a Cholesky factor of a matrix of 3 by 3 blocks.

It is called directly because pypardiso offers neither blocks, single precision nor the memory estimate.
"""

import ctypes
import ctypes.util
import site
import sys
import weakref
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Floats
from bladerom.core.threads import is_reproducible

_ANALYSE, _FACTORISE, _SOLVE, _RELEASE = 11, 22, 33, -1
_POSITIVE_DEFINITE, _OUT_OF_MEMORY = 2, -2
# Planning for a fixed number of threads makes the rounding the same on any number, and solves serial.
_PLANNED_THREADS = 16
# Indices into `iparm`.
_REPRODUCIBLE = 33
_CUSTOM, _ORDERING, _PERMANENT, _FACTOR, _SINGLE, _ZERO_BASED, _BLOCK = 0, 1, 15, 16, 27, 34, 36


@cache
def library() -> ctypes.CDLL | None:
    """MKL's runtime, or None where it is not installed."""
    paths = [
        path for prefix in (sys.prefix, site.getuserbase()) for path in Path(prefix).glob("lib/libmkl_rt.so*")
    ]
    name = str(paths[0]) if paths else ctypes.util.find_library("mkl_rt")
    if name is None:
        return None
    mkl = ctypes.CDLL(name)
    if ctypes.util.find_library("gomp"):
        # Share Numba's OpenMP threads: two pools that spin while they wait would fight for the cores.
        mkl.MKL_Set_Threading_Layer(3)
    return mkl


class Factor:
    """Raises MemoryError if the factor needs more than `memory` bytes, and LinAlgError if it breaks down."""

    def __init__(self, matrix: sparse.bsr_array, precision: type[np.floating[Any]], memory: float) -> None:
        rows = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
        upper = np.flatnonzero(matrix.indices >= rows)
        self._blocks = matrix.data[upper].astype(precision)
        self._columns = matrix.indices[upper].astype(np.int32)
        self._starts = np.searchsorted(upper, matrix.indptr).astype(np.int32)
        self._handle, self._options = np.zeros(64, np.int64), np.zeros(64, np.int32)
        self._options[[_CUSTOM, _ORDERING, _SINGLE, _ZERO_BASED, _BLOCK]] = (
            1,
            2,
            precision == np.float32,
            1,
            3,
        )
        self._options[_REPRODUCIBLE] = _PLANNED_THREADS * is_reproducible()
        self._arguments = self._handle, self._options, self._blocks, self._starts, self._columns
        weakref.finalize(self, _call, _RELEASE, *self._arguments)

        _call(_ANALYSE, *self._arguments)
        needed = 1024 * (int(self._options[_PERMANENT]) + int(self._options[_FACTOR]))
        if needed > memory:
            raise MemoryError(f"it needs {needed / 1e9:.2g} GB where {memory / 1e9:.2g} GB are free")
        _call(_FACTORISE, *self._arguments)

    def __call__(self, force: Floats) -> Floats:
        """(dofs,) -> (dofs,)."""
        solution = np.empty(len(force), self._blocks.dtype)
        _call(_SOLVE, *self._arguments, force.astype(solution.dtype), solution)
        return solution


def _call(
    phase: int, handle: Any, options: Any, blocks: Any, starts: Any, columns: Any, *vectors: Floats
) -> None:
    def integer(value: int) -> Any:
        return ctypes.byref(ctypes.c_int32(value))

    mkl, error = library(), ctypes.c_int32(0)
    assert mkl is not None
    force, solution = vectors or (np.zeros(1), np.zeros(1))
    mkl.pardiso(
        *(handle.ctypes, integer(1), integer(1), integer(_POSITIVE_DEFINITE), integer(phase)),
        *(integer(len(starts) - 1), blocks.ctypes, starts.ctypes, columns.ctypes, None, integer(1)),
        *(options.ctypes, integer(0), force.ctypes, solution.ctypes, ctypes.byref(error)),
    )
    if error.value == _OUT_OF_MEMORY:
        raise MemoryError("PARDISO ran out of memory")
    if error.value:
        raise np.linalg.LinAlgError(f"PARDISO failed with error {error.value}")
