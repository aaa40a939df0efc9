"""Gappy-POD: a field's coefficients in a basis, from its values at a few points."""

import numpy as np
from scipy import linalg

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import serial
from bladerom.reduction.basis import Basis


def interpolation_entries(basis: Basis, known: Ints | None = None) -> Ints:
    """One entry per mode by the empirical interpolation method, going on from those of the first modes."""
    entries = np.empty(0, int) if known is None else known
    for index in range(len(entries), len(basis)):
        values = basis.at(entries)
        coefficients = np.zeros(len(basis))
        coefficients[:index], coefficients[index] = -np.linalg.solve(values[:index].T, values[index]), 1
        entries = np.append(entries, np.abs(basis.combine(coefficients)).argmax())
    return entries


class GappyFit:
    """The least-squares fit, by QR, of a basis of (points * components,) fields on some of their points.

    Attributes:
        modes: (modes, points, components) the basis at those points.
    """

    def __init__(self, basis: Basis, points: Ints, components: int) -> None:
        self.modes = basis.at_points(points, components)
        sampled = self.modes.reshape(len(basis), len(points) * components)
        q, r = linalg.qr(sampled.T, mode="economic", check_finite=False)
        # In single precision it stays in the processor's cache from one step to the next.
        self._q = np.ascontiguousarray(q.T, np.float32)
        self._r_inverse = np.ascontiguousarray(linalg.solve_triangular(r, np.eye(len(basis))))

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """(points, components) -> the (modes,) coefficients, and (2, components) sums of squares: of what
        the fit misses, and of the values."""
        coefficients, squares = np.zeros(len(self._q)), np.zeros((2, values.shape[1]))
        _fit(self._q, self._r_inverse, values.ravel(), values.flatten(), coefficients, squares)
        return coefficients, squares


@serial
def _fit(
    q: Floats, r_inverse: Floats, flat: Floats, misfit: Floats, coefficients: Floats, squares: Floats
) -> None:
    for mode in range(len(q)):
        overlap = 0.0
        for entry in range(len(flat)):
            overlap += q[mode, entry] * flat[entry]
        for entry in range(len(flat)):
            misfit[entry] -= overlap * q[mode, entry]
        for other in range(mode + 1):
            coefficients[other] += r_inverse[other, mode] * overlap
    for first in range(0, len(flat), squares.shape[1]):
        for component in range(squares.shape[1]):
            squares[0, component] += misfit[first + component] ** 2
            squares[1, component] += flat[first + component] ** 2
