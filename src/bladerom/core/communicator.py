"""The few collective operations that the library needs. Only arrays travel, and serial is one rank."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bladerom.core.errors import ConvergenceError, InputError

T = TypeVar("T")


class Communicator:
    """Wraps an mpi4py communicator, or stands for a single process without one."""

    def __init__(self, mpi: Any = None) -> None:
        self.mpi = mpi
        self.rank: int = mpi.rank if mpi else 0
        self.size: int = mpi.size if mpi else 1

    @classmethod
    def world(cls, ranks: int) -> "Communicator":
        """All the processes of this job, which must be `ranks`. MPI is not loaded for one."""
        if ranks == 1:
            return cls()
        try:
            from mpi4py import MPI
        except ImportError:
            raise InputError(f"ranks: {ranks} needs mpi4py: install bladerom's extra 'mpi'.") from None
        if MPI.COMM_WORLD.size != ranks:
            raise InputError(
                f"ranks: the study asks for {ranks} MPI processes but the communicator has "
                f"{MPI.COMM_WORLD.size}: check the launcher (srun needs --mpi=pmi2)."
            )
        return cls(MPI.COMM_WORLD)

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def share(self, count: int) -> range:
        """This rank's run of `count` items."""
        return range(self.rank * count // self.size, (self.rank + 1) * count // self.size)

    def holders(self, items: NDArray[Any], count: int) -> NDArray[Any]:
        """The rank that `share` gives each of these `items` to."""
        return ((items + 1) * self.size - 1) // count

    def sum(self, local: Any) -> Any:
        """One all-reduce of a number or an array. Truth values add up as they do in NumPy."""
        if self.size == 1:
            return local
        total = np.array(local, order="C")
        if total.dtype == bool:
            return self.sum(total.astype(np.int32)) > 0
        self.mpi.Allreduce(total.copy(), total)
        return total[()]

    def largest(self, local: Any) -> Any:
        """Of a number, or of each entry of an array."""
        largest = local if self.size == 1 else self.stack([local], self.size).max(axis=0)
        return largest if np.ndim(largest) else float(largest)

    def locate_largest(self, values: NDArray[Any]) -> tuple[int, bool]:
        """Where this rank's largest value is, and whether it is the one largest of all ranks."""
        index = int(values.argmax())
        return index, bool(self.stack([values[index]], self.size).argmax() == self.rank)

    def stack(self, rows: Any, count: int) -> NDArray[Any]:
        """(own items, ...) -> (count, ...) on every rank, for items dealt by `share`."""
        rows = np.asarray(rows)
        if self.size == 1:
            return rows
        stacked = np.zeros((count, *rows.shape[1:]), rows.dtype)
        stacked[self.share(count)] = rows
        return self.sum(stacked)

    def gather(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Every rank's (n, ...) rows in rank order on the root; no rows elsewhere."""
        if self.size == 1:
            return rows
        counts = self.stack([len(rows)], self.size)
        gathered = np.empty((counts.sum() * self.is_root, *rows.shape[1:]), rows.dtype)
        sizes = counts * int(np.prod(rows.shape[1:]))
        self.mpi.Gatherv(np.ascontiguousarray(rows), (gathered, sizes) if self.is_root else None)
        return gathered

    def scatter(self, rows: NDArray[Any], count: int) -> NDArray[Any]:
        """The inverse of `gather`: this rank receives `count` of the root's rows."""
        if self.size == 1:
            return rows
        own = np.empty((count, *rows.shape[1:]), rows.dtype)
        sizes = self.stack([own.size], self.size)
        self.mpi.Scatterv((np.ascontiguousarray(rows), sizes) if self.is_root else None, own)
        return own

    def from_root(self, values: NDArray[Any]) -> NDArray[Any]:
        """The root's (n, ...) on every rank. The others give an array with any number of such rows."""
        if self.size == 1:
            return values
        count = self.sum(len(values) * self.is_root)
        received = (
            np.ascontiguousarray(values)
            if self.is_root
            else np.empty((count, *values.shape[1:]), values.dtype)
        )
        self.mpi.Bcast(received)
        return received

    def joined(self, values: NDArray[Any]) -> NDArray[Any]:
        """Every rank's (n, ...) rows in rank order, on every rank."""
        return self.from_root(self.gather(values))

    def on_the_root(self, work: Callable[[], T]) -> T | None:
        """If it runs out of memory or does not converge, all ranks raise that, so that they go on alike."""
        if self.size == 1:
            return work()
        found, failure, kinds = None, b"", (MemoryError, ConvergenceError)
        try:
            found = work() if self.is_root else None
        except kinds as error:
            failure = bytes([isinstance(error, ConvergenceError)]) + str(error).encode()
        if failure := self.from_root(np.frombuffer(bytearray(failure), np.uint8)).tobytes():
            raise kinds[failure[0]](failure[1:].decode())
        return found

    def counts_received(self, sent: NDArray[Any]) -> NDArray[Any]:
        """(ranks,) how many rows each rank has for this one, from how many this one has for each."""
        received = sent.copy()
        if self.size > 1:
            self.mpi.Alltoall(sent, received)
        return received

    def swap(self, rows: NDArray[Any], sent: NDArray[Any], received: NDArray[Any]) -> NDArray[Any]:
        """Sends runs of `rows` to the ranks in order, and receives theirs. The counts are (ranks,) each.

        Two ranks with no rows for one another exchange no message.
        """
        if self.size == 1:
            return rows
        rows, arrived = np.ascontiguousarray(rows), np.empty((received.sum(), *rows.shape[1:]), rows.dtype)
        requests = []
        for start, whole, counts in ((self.mpi.Irecv, arrived, received), (self.mpi.Isend, rows, sent)):
            ends = np.cumsum(counts)
            for rank in np.flatnonzero(counts).tolist():
                requests.append(start(whole[ends[rank] - counts[rank] : ends[rank]], rank))
        for request in requests:
            request.Wait()
        return arrived

    def barrier(self) -> None:
        self.sum(0)
