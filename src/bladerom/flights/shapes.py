"""Computations with loads of their own, put on one set of shapes so that they can follow one another."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.fem.computation import BlendedTemperature, Computation, Rotation, heat_of
from bladerom.fem.turns import LARGEST_MISS

_HISTORY = ("times", "speed", "factor", "heat")
# Of the first step. It can still be told from the flight's start after a million hours.
_SUDDEN = 1e-4


class SharedShapes:
    """All the shapes of these computations. Either each of them has a temperature, or none has."""

    def __init__(self, computations: Sequence[Computation]) -> None:
        heats = [each.temperature for each in computations if each.temperature]
        self._fields, self._rows = _distinct([heat.fields for heat in heats])
        self._steady = _distinct([heat.bounding_fields for heat in heats])[0]
        self._forces, self._force_slots = _slots([each.forces for each in computations])
        self._moves, self._move_slots = _slots([each.displacements for each in computations])

    def of(self, index: int, computation: Computation) -> Computation:
        """One cycle of a computation that has the shapes of the one at this `index`."""
        heat = None
        if own := computation.temperature:
            blends = own.weights(own.times) @ np.eye(len(self._fields))[self._rows[index]]
            heat = BlendedTemperature(own.times, np.arange(len(blends)), self._fields, blends, self._steady)

        def placed(shapes: list[Any], slots: list[int], loads: Sequence[Any]) -> tuple[Any, ...]:
            given = dict(zip(slots, loads, strict=True))
            found = (
                given.get(slot) or with_history(shape, np.zeros(1), np.zeros(1))
                for slot, shape in enumerate(shapes)
            )
            return tuple(replace(load, heat=heat) if heat_of(load) else load for load in found)

        forces = placed(self._forces, self._force_slots[index], computation.forces)
        moves = placed(self._moves, self._move_slots[index], computation.displacements)
        return Computation(computation.times, heat, forces, displacements=moves)


def history_of(load: Any) -> Floats:
    """Its speeds or its factors."""
    return load.speed if isinstance(load, Rotation) else load.factor


def with_history(load: Any, times: Floats, values: Floats) -> Any:
    return replace(load, times=times, **{"speed" if isinstance(load, Rotation) else "factor": values})


def with_histories(
    shapes: Computation, times: Floats, blends: Floats | None, values: Sequence[Floats]
) -> Computation:
    """With a step that ends at each of the positive `times`.

    Args:
        blends: (times, fields) of the temperature, if it has one.
        values: (times,) for each force, and then for each displacement.
    """
    heat = None
    if own := shapes.temperature:
        assert blends is not None
        heat = BlendedTemperature(times, np.arange(len(times)), own.fields, blends, own.bounding_fields)
    given = zip((*shapes.forces, *shapes.displacements), values, strict=True)
    loads = [with_history(load, times, each) for load, each in given]
    loads = [replace(load, heat=heat) if heat_of(load) else load for load in loads]
    count = len(shapes.forces)
    return Computation(times[times > 0], heat, tuple(loads[:count]), displacements=tuple(loads[count:]))


def with_sudden_start(computation: Computation, earlier: Sequence[Computation] | None) -> Computation:
    """With a step that sees its loads at time 0, unless all the flights that may come `earlier` end under
    those. None stands for any flight."""

    def loads(of: Computation, at: Floats) -> Floats:
        return np.hstack(of.histories(at))

    start, *steps = loads(computation, np.append(0.0, computation.times))
    sizes = np.abs([start, *steps]).max(axis=0)
    sizes[: len(computation.temperature.fields) if computation.temperature else 1] = 1

    def is_like(other: Floats) -> bool:
        return bool((np.abs(other - start) <= LARGEST_MISS * sizes).all())

    if is_like(steps[0]) or (earlier and all(is_like(loads(each, each.times[-1:])[0]) for each in earlier)):
        return computation
    return replace(computation, times=np.append(_SUDDEN * computation.times[0], computation.times))


def one_after_another(computations: Iterable[Computation]) -> Computation:
    """As one cycle, which has their loads at the ends of their steps. They have the same shapes."""
    times, blends, values = [np.zeros(1)], list[Floats](), list[Floats]()
    for each in computations:
        at, loads = each.times if blends else np.append(0.0, each.times), (*each.forces, *each.displacements)
        times.append(times[-1][-1] + each.times)
        blends.append(each.histories(at)[0])
        values.append(
            np.reshape([np.interp(at, load.times, history_of(load)) for load in loads], (-1, len(at)))
        )
    return with_histories(each, np.concatenate(times), np.vstack(blends), list(np.hstack(values)))


def _distinct(groups: Sequence[Floats]) -> tuple[Floats, list[list[int]]]:
    """The distinct rows of these (n, nodes), and where each group's are among them."""
    known = dict[bytes, int]()
    rows = [[known.setdefault(row.tobytes(), len(known)) for row in group] for group in groups]
    return np.array([np.frombuffer(row) for row in known]), rows


def _slots(groups: Sequence[Sequence[Any]]) -> tuple[list[Any], list[list[int]]]:
    """The same for loads. Two of one group never share a place, since each has its own history."""
    shapes, slots = list[Any](), list[list[int]]()
    for group in groups:
        slots.append([])
        for load in group:
            free = (k for k, shape in enumerate(shapes) if k not in slots[-1] and _has_shape(load, shape))
            slots[-1].append(next(free, len(shapes)))
            shapes += [load] * (slots[-1][-1] == len(shapes))
    return shapes, slots


def _has_shape(load: Any, other: Any) -> bool:
    def parts(of: Any) -> list[Any]:
        own = [getattr(of, each.name) for each in fields(of) if each.name not in (*_HISTORY, "axis")]
        return [*own, *astuple(of.axis)] if isinstance(of, Rotation) else own

    return type(load) is type(other) and all(map(np.array_equal, parts(load), parts(other)))
