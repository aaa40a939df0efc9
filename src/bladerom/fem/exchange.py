"""Nodal values that pass between the one copy of a node that owns it and the other places that need it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bladerom.core.arrays import Floats, Ints
from bladerom.core.communicator import Communicator


class Exchange:
    """For the `wanted` nodes of the whole mesh, which the ranks `holders` own. Only those get messages.

    This rank owns the increasing nodes `owned`, and has them in the `owned_rows` of its nodal vectors.

    Attributes:
        rows: those of its nodal vectors that any rank wants, this one included.
    """

    def __init__(
        self, comm: Communicator, wanted: Ints, holders: Ints, owned: Ints, owned_rows: Ints
    ) -> None:
        self._comm, self._order = comm, np.argsort(holders, kind="stable")
        self._asked = np.bincount(holders, minlength=comm.size)
        self._served = comm.counts_received(self._asked)
        served = comm.swap(wanted[self._order].astype(np.int64), self._asked, self._served)
        self.rows, self._slots = np.unique(owned_rows[np.searchsorted(owned, served)], return_inverse=True)
        places = self._slots, np.arange(len(served))
        self._adding = sparse.csr_array((np.ones(len(served)), places), (len(self.rows), len(served)))

    def fetch(self, values: NDArray[Any]) -> NDArray[Any]:
        """(`rows`, ...) -> (`wanted`, ...)."""
        fetched = np.empty((len(self._order), *values.shape[1:]), values.dtype)
        fetched[self._order] = self._comm.swap(values[self._slots], self._served, self._asked)
        return fetched

    def collect(self, values: Floats) -> Floats:
        """(`wanted`, n) -> (`rows`, n) the sums of what all ranks have for them."""
        return self._adding @ self._comm.swap(values[self._order], self._asked, self._served)
