"""A computation without its loads' shapes, for a rank that has its own share of those."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from bladerom.fem.computation import Computation, Temperature, heat_of
from bladerom.fem.turns import History

_OF_THE_MESH = ("faces", "values", "nodes", "forces", "elements")


def histories_alone(computation: Computation) -> Computation:
    """Its temperature keeps the two nodes that tell whether it ends as it starts. Nothing else of the mesh's
    size is left."""
    end, heat = computation.times[-1], computation.temperature

    def at_two_nodes(own: Temperature) -> Temperature:
        history = History(own.times, own.order, own.fields, end)
        nodes = [history.spans.argmax(), np.abs(history.at(end) - history.at(0.0)).argmax()]
        return replace(own, fields=own.fields[:, nodes])

    def without_shape(load: Any) -> Any:
        emptied: dict[str, Any] = {
            each.name: np.empty(0) for each in fields(load) if each.name in _OF_THE_MESH
        }
        return replace(load, **emptied | ({"heat": at_two_nodes(own)} if (own := heat_of(load)) else {}))

    return replace(
        computation,
        temperature=heat and at_two_nodes(heat),
        forces=tuple(map(without_shape, computation.forces)),
        displacements=tuple(map(without_shape, computation.displacements)),
    )
