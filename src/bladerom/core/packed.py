"""What a long run keeps between two jobs, in the shapes that can be split by subdomain."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bladerom.core.arrays import Floats


class Packed(NamedTuple):
    """No name is in two of these.

    Attributes:
        shared: what all ranks agree on.
        nodal, pointwise: (nodes, ...) and (points, ...) arrays.
        by_subdomain: other arrays, in a piece for each of the rank's subdomains.
        of_rank: anything else of its own, which only a job on as many ranks can take back.
    """

    shared: Mapping[str, Any]
    nodal: Mapping[str, Floats] = MappingProxyType({})
    pointwise: Mapping[str, Floats] = MappingProxyType({})
    by_subdomain: Mapping[str, Sequence[Floats]] = MappingProxyType({})
    of_rank: Mapping[str, Any] = MappingProxyType({})

    def by_name(self) -> dict[str, Any]:
        joined = {name: np.concatenate(pieces) for name, pieces in self.by_subdomain.items()}
        return {name: each for part in self for name, each in part.items()} | joined

    def __or__(self, other: "Packed") -> "Packed":
        return Packed(*({**own, **more} for own, more in zip(self, other, strict=True)))


def by_row(fields: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Some fields of this (rows, components) shape -> (rows, fields, components)."""
    return np.reshape(fields, (-1, *shape)).swapaxes(0, 1)


def by_field(rows: Floats) -> Floats:
    """The inverse, as (fields, rows, components)."""
    return rows.swapaxes(0, 1).copy()
