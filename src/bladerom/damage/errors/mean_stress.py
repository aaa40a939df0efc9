"""What a life would be if its fatigue took account of mean stress, where the study leaves that out."""

from dataclasses import replace

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.damage.errors.findings import ShownCycles
from bladerom.damage.history import DamageModels
from bladerom.damage.table import FATIGUE, MEAN_STRESS_CORRECTIONS
from bladerom.fem.turns import repeats_from_its_end
from bladerom.materials.material import Material

# The correction that needs no coefficient.
_ASSUMED = "swt"


def mean_stress_factors(shown: ShownCycles) -> Floats:
    """(points of the whole mesh,) on the root, by the last cycle. A compressive mean gains nothing."""
    points, accumulated = shown.points, shown.accumulated
    materials = [_corrected(material) for material in points.law.choices]
    rates, loading = accumulated.sums.rates, points.loading
    corrected = rates.copy()
    if any(material.life for material in materials):
        law, closes = points.law.made_of(materials), repeats_from_its_end(loading.computation)
        models = DamageModels(law, points.temperature_fields, loading.durations, closes, points.is_judged)
        for history, rows in ((shown.inner, points.inner), (shown.outer, points.outer)):
            fatigue = models(history, rows, shown.cycles == 1)[FATIGUE]
            corrected[FATIGUE, rows] = np.maximum(rates[FATIGUE, rows], fatigue)
    own, shorter = (accumulated.envelope.cycles_left(0 * rates, each) for each in (rates, corrected))
    return points.whole(np.divide(shorter, own, out=np.ones(len(own)), where=np.isfinite(own)))


def _corrected(material: Material) -> Material:
    """With no life data but fatigue curves that had no correction."""
    if not (life := material.life) or not life.fatigue or life.mean_stress != "none":
        return replace(material, life=None)
    exponent = MEAN_STRESS_CORRECTIONS[_ASSUMED].fixed
    curves = tuple(curve._replace(sensitivity=exponent) for curve in life.fatigue)
    life = replace(life, rupture=None, ductility=None, others={}, fatigue=curves, mean_stress=_ASSUMED)
    return replace(material, life=life)
