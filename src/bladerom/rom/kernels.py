"""The compiled core of a reduced Newton iteration."""

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import serial
from bladerom.materials import law
from bladerom.materials.tensors import load, store

_UNIT_STRAINS = np.eye(6)


@serial
def solve(matrix: Floats, residual: Floats) -> Floats:
    return np.linalg.solve(matrix, residual)


@serial
def respond(
    table: Floats,
    materials: Ints,
    strain_modes: Floats,
    weights: Floats,
    anchor_strain: Floats,
    before: Floats,
    temperature: Floats,
    dt: float,
    coordinates: Floats,
    with_tangent: bool,
) -> tuple[Floats, Floats, Floats]:
    """The law at the reduced points; the first have `weights`. `strain_modes` is (points * 6, modes).

    Returns the (1 + modes, modes) internal force above the tangent, so that one all-reduce serves both; then
    the stress and the internal variables.
    """
    modes, points, rows = len(coordinates), len(materials), 6 * len(weights)
    strain = anchor_strain + (strain_modes @ coordinates).reshape(points, 6)
    stress, after = np.empty((points, 6)), np.empty((points, law.INTERNAL_SIZE))
    responses, columns = np.empty((rows * with_tangent, modes)), np.empty((6, 6))
    for i in range(points):
        sigma, internal, tangent = law.respond(
            table, materials[i], temperature[i], load(strain, i), law.load_internal(before, i), dt
        )
        store(stress, i, 0, sigma)
        law.store_internal(after, i, internal)
        if with_tangent and i < len(weights):
            for j in range(6):
                store(
                    columns, j, 0, law.linear_response(table, materials[i], tangent, load(_UNIT_STRAINS, j))
                )
            for c in range(6):
                a0, a1, a2, a3, a4, a5 = (
                    columns[0, c],
                    columns[1, c],
                    columns[2, c],
                    columns[3, c],
                    columns[4, c],
                    columns[5, c],
                )
                row, weight = 6 * i, weights[i]
                for mode in range(modes):
                    responses[row + c, mode] = weight * (
                        a0 * strain_modes[row, mode]
                        + a1 * strain_modes[row + 1, mode]
                        + a2 * strain_modes[row + 2, mode]
                        + a3 * strain_modes[row + 3, mode]
                        + a4 * strain_modes[row + 4, mode]
                        + a5 * strain_modes[row + 5, mode]
                    )
    system = np.zeros((1 + modes * with_tangent, modes))
    if rows and modes:
        system[0] = (stress[: len(weights)] * weights.reshape(-1, 1)).ravel() @ strain_modes[:rows]
        if with_tangent:
            system[1:] = strain_modes[:rows].T @ responses
    return system, stress, after
