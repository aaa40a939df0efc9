"""Mends a factor in single precision, whose rounding spoils only the few softest modes of a part.

Their error grows with the mesh: a double factor would take twice the memory, and a second factorisation.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bladerom.core.arrays import Floats

Solve = Callable[[Floats], Floats]

_MOST_MODES, _AIMED_ERROR = 32, 0.01
# A mode that the factor misses so far, or that is so much softer than the diagonal, may be a mechanism.
_HOPELESS_ERROR, _LEAST_STIFFNESS = 0.9, 1e-12


def deflated(factor: Solve, soft: Floats, force: Floats) -> Floats:
    """Exact in the `soft` (2, n, dofs): n modes of unit energy and none between them, and their forces."""
    if not soft.size:
        return factor(force)
    modes, forces = soft
    amplitudes = modes @ force
    rest = factor(force - amplitudes @ forces).astype(float)
    return rest + (amplitudes - forces @ rest) @ modes


def soft_modes(factor: Solve, matrix: sparse.bsr_array) -> tuple[Floats, float] | None:
    """For `deflated`, with the relative error that it then leaves. None if a few are not enough."""
    soft, count, errors = np.empty((2, _MOST_MODES, matrix.shape[0])), 0, [1.0]
    random, diagonal = np.random.default_rng(0), matrix.diagonal()
    while count < _MOST_MODES:
        modes, forces = known = soft[:, :count]
        # The answer to noise lies mostly in the softest modes, and its error more so.
        probe = deflated(factor, known, random.normal(size=matrix.shape[0]) * np.sqrt(diagonal))
        probe = probe - (forces @ probe) @ modes
        missed = probe - deflated(factor, known, matrix @ probe)
        errors.append(float(np.linalg.norm(missed) / np.linalg.norm(probe)))
        if not errors[-1] < _HOPELESS_ERROR:
            return None
        # One probe may happen to lack the worst mode.
        if max(errors[-3:]) <= _AIMED_ERROR:
            return known.copy(), max(errors[-3:])
        missed -= (forces @ missed) @ modes
        energy = missed @ (force := matrix @ missed)
        if not energy > _LEAST_STIFFNESS * (diagonal @ missed**2):
            return None
        soft[:, count], count = np.array([missed, force]) / np.sqrt(energy), count + 1
    return None
