"""The life that a run comes to, on the whole mesh."""

from typing import Any, NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.damage.errors.advice import Advice, advice_from
from bladerom.damage.errors.assessment import Assessment
from bladerom.damage.points import LifePoints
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
    accumulated, points = assessment.shown.accumulated, assessment.shown.points
    damage, figures, surface = accumulated.sums.damage, assessment.figures(), points.surface
    by_name = {"life": accumulated.forecast()[0], "damage": accumulated.envelope.usage(damage)}
    by_name |= {"creep_damage": damage[CREEP], "fatigue_damage": damage[FATIGUE]}
    whole = {name: points.whole(each) for name, each in by_name.items()}
    count = points.loading.body.whole_size[1]
    places = {
        "points": surface.unknowns.mesh.nodes[surface.nodes],
        "normals": surface.normals,
        "elements": surface.elements,
    }
    worst = _worst_beside(points, whole["life"])
    return Life(
        figures=figures,
        fields={name: each[worst] for name, each in whole.items()},
        rows=rows,
        loops=assessment.places[assessment.first(assessment.whole_part)].loops,
        loops_at=np.array(figures["at"]),
        surface={name: each[count:] for name, each in whole.items()} | places,
        advice=advice_from(assessment),
    )


def _worst_beside(points: LifePoints, lives: Floats) -> Ints:
    """(integration points of the whole mesh,) each itself, or a point of the surface that is nearest to it
    and has a shorter one of these `lives`."""
    surface, positions = points.surface, points.whole(points.positions)
    count = len(lives) - len(surface.nodes)
    nearest = nearest_points(surface.unknowns.mesh, positions, surface.elements, positions[count:])
    return least_by(np.append(np.arange(count), nearest), lives)
