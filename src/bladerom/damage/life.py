"""The life that a run comes to, on the whole mesh."""

import json
from typing import Any, NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.damage.errors.advice import Advice, advice_from, first_displacements
from bladerom.damage.errors.assessment import Assessment
from bladerom.damage.errors.gathered import Gathered
from bladerom.damage.table import CREEP, FATIGUE
from bladerom.fem.constraints.equations import least_by
from bladerom.mesh.regions import nearest_points


class Life(NamedTuple):
    """On the whole mesh.

    Attributes:
        figures: as in `summary.json`.
        fields: (points,) each. An integration point stands for the surface beside it, if that fails sooner.
        rows: (solved cycles, 4) the cycle, then the `ROW_COLUMNS`.
        loops: (1 or 2, 1 + steps, 2) strain and stress along the main direction, at the (3,) `loops_at`.
        surface: the same fields at the points of the surface, with their `points`, `normals` and `elements`.
        by_flight: of flights that differ, a row of the `FLIGHT_COLUMNS` for each that was solved.
    """

    figures: dict[str, Any]
    fields: dict[str, Floats]
    rows: Floats
    loops: Floats
    loops_at: Floats
    surface: dict[str, Any]
    advice: Advice
    by_flight: Floats | None = None


def life_of(assessment: Assessment, rows: Floats) -> Life:
    """Only the root has more than the figures and the `rows`."""
    comm, displacements = assessment.shown.points.comm, first_displacements(assessment.shown)
    none = np.empty(0)
    life = Life({}, {}, rows, none, none, {}, Advice(np.empty(0, int), none, none, {}))
    if comm.is_root:
        life = _on_the_root(assessment, rows, displacements)
    if comm.size == 1:
        return life
    text = json.dumps(life.figures, default=lambda number: number.tolist()).encode()
    return life._replace(
        figures=json.loads(comm.from_root(np.frombuffer(bytearray(text), np.uint8)).tobytes())
    )


def _on_the_root(assessment: Assessment, rows: Floats, displacements: Floats) -> Life:
    whole, figures = assessment.whole, assessment.figures()
    surface, damage, count = whole.surface, whole.damage.sums.damage, len(whole.weights)
    by_name = {"life": whole.lives, "damage": whole.usage}
    by_name |= {"creep_damage": damage[CREEP], "fatigue_damage": damage[FATIGUE]}
    places = {"points": whole.positions[count:], "normals": surface.normals, "elements": surface.elements}
    worst = _worst_beside(whole)
    return Life(
        figures=figures,
        fields={name: each[worst] for name, each in by_name.items()},
        rows=rows,
        loops=assessment.places[assessment.first(assessment.whole_part)].loops,
        loops_at=np.array(figures["at"]),
        surface={name: each[count:] for name, each in by_name.items()} | places,
        advice=advice_from(assessment, displacements),
    )


def _worst_beside(whole: Gathered) -> Ints:
    """(integration points,) each itself, or a point of the surface that is nearest to it and has a shorter
    life."""
    surface, positions, count = whole.surface, whole.positions, len(whole.weights)
    nearest = nearest_points(surface.unknowns.mesh, positions, surface.elements, positions[count:])
    return least_by(np.append(np.arange(count), nearest), whole.lives)
