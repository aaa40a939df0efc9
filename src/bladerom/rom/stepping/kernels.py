"""The core of a reduced Newton iteration. `strain_modes` is (reduced points * 6, modes)."""

import numpy as np
from scipy.linalg import lapack

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import serial
from bladerom.core.errors import ConvergenceError
from bladerom.materials.tensors import load

# A matrix's LU factors and their pivots.
Factor = tuple[Floats, Ints]


def factorise(matrix: Floats) -> Factor:
    """NumPy's own solver takes several times as long on so small a matrix."""
    return lapack.dgetrf(matrix)[:2] if len(matrix) else (matrix, np.empty(0, int))


def solve(factor: Factor, residual: Floats) -> Floats:
    solution = lapack.dgetrs(*factor, residual)[0] if len(residual) else residual
    if not np.isfinite(solution.sum()):
        raise ConvergenceError("the reduced tangent is singular")
    return solution


def project(
    strain_modes: Floats, tests: tuple[Floats, Floats], weights: Floats, stress: Floats, tangents: Floats
) -> Floats:
    """By the cubature, whose points come first: the (modes,) internal force as a first row, above the (modes,
    modes) tangent, so that one all-reduce serves both. `tangents` (cubature points, 6, 6) may be empty.

    The `tests` come in double and in single precision. The tangent costs most, and only steers the iteration.
    """
    modes, rows = strain_modes.shape[1], 6 * len(weights)
    system, forces = np.zeros((1 + modes, modes)), np.empty(rows)
    responses = np.empty((6 * len(tangents), modes), np.float32)
    _weighted(strain_modes, weights, stress, tangents.reshape(-1, 6), forces, responses)
    forces.dot(tests[0], system[0])
    if len(tangents):
        system[1:] = tests[1].T.dot(responses)
    return system


@serial
def _weighted(
    strain_modes: Floats, weights: Floats, stress: Floats, entries: Floats, forces: Floats, responses: Floats
) -> None:
    """The stresses, and those of each mode's strain under the tangent, times the weights."""
    for point in range(len(weights)):
        for component in range(6):
            forces[6 * point + component] = weights[point] * stress[point, component]
    for row in range(len(responses)):
        a, first, weight = load(entries, row), row - row % 6, weights[row // 6]
        for mode in range(responses.shape[1]):
            responses[row, mode] = weight * (
                a[0] * strain_modes[first, mode]
                + a[1] * strain_modes[first + 1, mode]
                + a[2] * strain_modes[first + 2, mode]
                + a[3] * strain_modes[first + 3, mode]
                + a[4] * strain_modes[first + 4, mode]
                + a[5] * strain_modes[first + 5, mode]
            )
