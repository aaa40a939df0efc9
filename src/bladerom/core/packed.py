"""What a long run keeps between two jobs, in the shapes that can be split by subdomain."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bladerom.core.arrays import Floats


class Packed(NamedTuple):
    """What all ranks agree on, then (nodes, ...) and (points, ...) arrays. No name is in two of them."""

    shared: Mapping[str, Any]
    nodal: Mapping[str, Floats] = MappingProxyType({})
    pointwise: Mapping[str, Floats] = MappingProxyType({})

    def by_name(self) -> dict[str, Any]:
        return {name: each for part in self for name, each in part.items()}

    def __or__(self, other: "Packed") -> "Packed":
        return Packed(*({**own, **more} for own, more in zip(self, other, strict=True)))


def by_row(fields: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Some fields of this (rows, components) shape -> (rows, fields, components)."""
    return np.reshape(fields, (-1, *shape)).swapaxes(0, 1)


def by_field(rows: Floats) -> Floats:
    """The inverse, as (fields, rows, components)."""
    return rows.swapaxes(0, 1).copy()
