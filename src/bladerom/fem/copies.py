"""Each subdomain has its own copy of the nodes on its interfaces. This keeps them equal."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.communicator import Communicator
from bladerom.fem.exchange import Exchange


class Copies:
    """Of a rank's (n,) `nodes`, which have these `owners` among `subdomain_count` subdomains.

    Attributes:
        owned: (nodes, 1) 1 on exactly one copy of each node of the whole mesh.
        owned_rows: those copies, in the order of the whole mesh.
    """

    def __init__(
        self, comm: Communicator, nodes: Ints, owners: Ints, is_owned: Bools, subdomain_count: int
    ) -> None:
        self._comm, self._count, self.owned = comm, subdomain_count, 1.0 * is_owned[:, None]
        rows = np.flatnonzero(is_owned)
        self.owned_rows = rows[np.argsort(nodes[rows], kind="stable")]
        self._owned_nodes, self._others = nodes[self.owned_rows], np.flatnonzero(~is_owned)
        self._exchange = self.exchange(nodes[self._others], owners[self._others])

    def exchange(self, nodes: Ints, owners: Ints) -> Exchange:
        """For any nodes of the whole mesh. All ranks must ask together."""
        return self.exchange_with(nodes, self._comm.holders(owners.astype(np.int64), self._count))

    def exchange_with(self, nodes: Ints, holders: Ints) -> Exchange:
        """The same, from the ranks that hold their owners."""
        return Exchange(self._comm, nodes, holders, self._owned_nodes, self.owned_rows)

    def from_owners(self, values: NDArray[Any]) -> NDArray[Any]:
        """Gives each copy, in place, the owner's row of these (nodes, ...)."""
        if self._count > 1:
            values[self._others] = self._exchange.fetch(values[self._exchange.rows])
        return values

    def sum(self, partial: Floats) -> Floats:
        """Gives each copy, in place, the sum of these (nodes, n) over all the node's copies."""
        if self._count > 1:
            partial[self._exchange.rows] += self._exchange.collect(partial[self._others])
        return self.from_owners(partial)
