"""The damage that a step and a cycle do at a point: Robinson's for creep, and Miner's for fatigue.

Kernels read the curves from one array. Material `m` has the header row `m`; each curve has a row of its
temperature, its number of entries, and then their abscissae and ordinates in turn.
"""

from collections.abc import Sequence

import numpy as np
from numba import prange

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import outlined, parallel, pointwise, serial
from bladerom.materials.material import Material
from bladerom.materials.tensors import Tensor, add, deviator, dot, load, store

_RUPTURE, _FIRST_FATIGUE, _END_FATIGUE, _CONSTANT, _KELVIN, _OFFSET, _HOURS = range(7)
_TEMPERATURE, _COUNT, _ENTRIES = range(3)
_LN_10, _RUN = np.log(10.0), 256


def pack_curves(materials: Sequence[Material]) -> Floats:
    headers, rows = np.zeros((len(materials), _HOURS + 1)), list[Floats]()

    def add_curve(temperature: float, x: Floats, y: Floats) -> None:
        rows.append(np.append([temperature, len(x)], np.column_stack([np.log(x), y])))

    for header, data in zip(headers, (material.life for material in materials), strict=True):
        if data is None:
            continue
        if data.rupture:
            header[_RUPTURE], header[_CONSTANT] = len(materials) + len(rows), data.rupture.constant
            add_curve(0.0, data.rupture.stress, data.rupture.parameter)
        header[_FIRST_FATIGUE] = len(materials) + len(rows)
        for curve in data.fatigue:
            add_curve(curve.temperature, curve.strain_range, np.log(curve.cycles))
        header[_END_FATIGUE], header[_KELVIN:] = len(materials) + len(rows), (*data.kelvin, data.hours)
    width = max(map(len, (*headers, *rows)))
    return np.array([np.pad(row, (0, width - len(row))) for row in (*headers, *rows)])


@pointwise
def _on_curve(curves: Floats, row: int, x: float) -> float:
    """Beyond the entries, along the end segments."""
    k, last = _ENTRIES, _ENTRIES + 2 * int(curves[row, _COUNT]) - 4
    while k < last and x > curves[row, k + 2]:
        k += 2
    slope = (curves[row, k + 3] - curves[row, k + 1]) / (curves[row, k + 2] - curves[row, k])
    return curves[row, k + 1] + slope * (x - curves[row, k])


@pointwise
def creep_of_step(curves: Floats, material: int, stress: Tensor, temperature: float, dt: float) -> float:
    row, square = int(curves[material, _RUPTURE]), 1.5 * dot(deviator(stress), deviator(stress))
    if not row or square == 0:
        return 0.0
    kelvin = curves[material, _KELVIN] * temperature + curves[material, _OFFSET]
    exponent = curves[material, _CONSTANT] - _on_curve(curves, row, 0.5 * np.log(square)) / kelvin
    return dt * curves[material, _HOURS] * np.exp(_LN_10 * exponent)


@outlined
def fatigue_of_cycle(curves: Floats, material: int, strains: Floats, hottest: float, work: Floats) -> float:
    """`strains` is (1 + steps, 6), from the cycle's start. `work` is (2, 1 + steps) room to work in."""
    row, end = int(curves[material, _FIRST_FATIGUE]), int(curves[material, _END_FATIGUE])
    if row == end:
        return 0.0
    # Interpolation may put a temperature a rounding above its curve's.
    while row < end - 1 and hottest > curves[row, _TEMPERATURE] + 1e-9 * abs(hottest):
        row += 1
    swing = widest_swing(strains, work)
    main = np.sqrt(2 / 3 * dot(swing, swing))
    if not main > 0:
        return main
    steps, top = len(strains) - 1, 0
    for s in range(steps):
        work[0, s] = 2 / 3 * dot(load(strains, 1 + s), swing) / main
        top = s if work[0, s] > work[0, top] else top

    # Rainflow counting of a history that repeats. From its top round to its top, every loop closes.
    damage, largest, depth = np.exp(-_on_curve(curves, row, np.log(main))), 0.0, 0
    for s in range(steps + 1):
        z = work[0, (top + s) % steps]
        if depth > 1 and (z - work[1, depth - 1]) * (work[1, depth - 1] - work[1, depth - 2]) >= 0:
            depth -= 1
        while depth > 1 and abs(z - work[1, depth - 1]) >= abs(work[1, depth - 1] - work[1, depth - 2]):
            size, depth = abs(work[1, depth - 1] - work[1, depth - 2]), depth - 2
            # The main range stands for the largest.
            size, largest = min(size, largest), max(size, largest)
            damage += np.exp(-_on_curve(curves, row, np.log(size))) if size > 0 else 0.0
        work[1, depth], depth = z, depth + 1
    return damage


@serial
def widest_swing(strains: Floats, work: Floats) -> Tensor:
    """The largest deviator of a difference of two of the (n, 6) strains. `work` is (1, n) or more."""
    first = second = 0
    square = 0.0
    for _ in range(2):
        first = second
        for s in range(len(strains)):
            apart = deviator(add(load(strains, s), -1.0, load(strains, first)))
            if not dot(apart, apart) < square:
                second, square = s, dot(apart, apart)
    # A wider pair has one end outside the ball that this pair spans, so few are left to try.
    swing = deviator(add(load(strains, second), -1.0, load(strains, first)))
    centre = add(load(strains, first), 0.5, swing)
    for s in range(len(strains)):
        arm = deviator(add(load(strains, s), -1.0, centre))
        work[0, s] = 4 * dot(arm, arm) - square * (1 + 1e-12)
    for s in range(len(strains)):
        for other in range(len(strains) if work[0, s] > 0 else 0):
            apart = deviator(add(load(strains, s), -1.0, load(strains, other)))
            if dot(apart, apart) > square:
                swing, square = apart, dot(apart, apart)
    return swing


@parallel
def creep_damage(curves: Floats, materials: Ints, stress: Floats, temperature: Floats, dt: float) -> Floats:
    """(points,) of one step, from the (points, 6) stress and the (points,) temperature at its end."""
    damage = np.empty(len(materials))
    for i in prange(len(materials)):
        damage[i] = creep_of_step(curves, materials[i], load(stress, i), temperature[i], dt)
    return damage


@parallel
def fatigue_damage(curves: Floats, materials: Ints, strains: Floats, hottest: Floats) -> Floats:
    """(points,) of one cycle, from its (1 + steps, points, 6) strains and (points,) highest temperatures."""
    damage = np.empty(len(materials))
    for run in prange(1 + len(materials) // _RUN):
        own, work = np.empty((len(strains), 6)), np.empty((2, len(strains)))
        for i in range(run * _RUN, min((run + 1) * _RUN, len(materials))):
            for s in range(len(strains)):
                store(own, s, 0, load(strains[s], i))
            damage[i] = fatigue_of_cycle(curves, materials[i], own, hottest[i], work)
    return damage
