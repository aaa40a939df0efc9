"""What is kept of a draw, however it was solved."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.core.communicator import Communicator
from bladerom.materials.batch import MaterialPoints
from bladerom.rom.control.recorder import Recorder


class DrawResult(NamedTuple):
    """`p` at the end and the history's largest `von_mises` stress are (points,). `row` goes to the table."""

    p: Floats
    von_mises: Floats
    row: dict[str, float]

    @classmethod
    def of(
        cls,
        comm: Communicator,
        p: Floats,
        von_mises: Floats,
        positions: Floats,
        life: Mapping[str, Any] | None,
    ) -> "DrawResult":
        row: dict[str, float] = {}
        for name, values in (("max_p", p), ("max_von_mises", von_mises)):
            point, holds = comm.locate_largest(values)
            largest, *place = comm.sum(holds * np.append(values[point], positions[point]))
            row |= _placed(name, largest, place)
        if life:
            row |= _placed("life", life["cycles"], life["at"])
            row["life_by_trend"] = life["cycles_by_trend"] or float("nan")
        return cls(p, von_mises, row)

    @classmethod
    def recorded(cls, recorder: Recorder) -> "DrawResult":
        body, life = recorder.loading.body, recorder.life.accumulated.figures() if recorder.life else None
        found = cls.of(body.comm, recorder.cycles.p, recorder.cycles.peak_von_mises, body.positions, life)
        found.row.update(heat_flags(body.comm, body.law, recorder.loading.hottest))
        found.row["enrichments"] = recorder.history.enriched.sum()
        return found


def _placed(name: str, value: float, place: Any) -> dict[str, float]:
    return {name: value} | {f"{name}_{axis}": at for axis, at in zip("xyz", place, strict=True)}


def heat_flags(comm: Communicator, law: MaterialPoints, hottest: Floats) -> dict[str, bool]:
    """Whether some of these (points,) temperatures lie above their material's data.

    `too_hot` is either of the other two.
    """
    above_table = above_fatigue = False
    for index, material in enumerate(law.choices):
        highest = comm.largest(hottest[law.materials == index].max(initial=-np.inf))
        above_table |= material.leaves_table(material.span[0], highest)
        above_fatigue |= bool(material.life and material.life.is_above_fatigue_curves(highest))
    return {
        "too_hot": above_table or above_fatigue,
        "above_table": above_table,
        "above_fatigue": above_fatigue,
    }
