"""Reduced time steps. Nothing in a step depends on the size of the mesh."""

from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.core.compiled import serial
from bladerom.core.errors import ConvergenceError
from bladerom.fem import newton
from bladerom.fem.full_model import State
from bladerom.fem.loading import Loading
from bladerom.materials import law
from bladerom.materials.tensors import load, store
from bladerom.rom.reduced_points import Reading, ReducedPoints


class ReducedStep(NamedTuple):
    """`coordinates` (modes,) give the displacement since the stepper's anchor."""

    coordinates: Floats
    reading: Reading


class _Balance(NamedTuple):
    unknowns: Floats
    norm: float
    residual: Floats
    matrix: Floats
    stress: Floats
    internal: Floats


class Stepper:
    """Steps on from an anchor: a full state, which may lie outside the span of the modes.

    The unknown is the displacement since the anchor, and the anchor counts as balanced. So whatever an audit
    has corrected is carried along. `tolerance` is relative to the largest load of the history.
    """

    def __init__(self, reduced: ReducedPoints, loading: Loading, tolerance: float) -> None:
        self._reduced, self._loading, self._body = reduced, loading, loading.body
        fields = loading.temperature_fields.take(reduced.points, axis=1)
        self._temperatures = loading.temperature_weights @ fields
        self._forces = loading.force_amplitudes @ reduced.model.kinematics.generalised(loading.force_shapes)
        self._modes = len(reduced.strain_modes)
        self._anchor(
            0, np.zeros((len(reduced.points), 6)), np.zeros((len(reduced.points), law.INTERNAL_SIZE))
        )
        thermal = np.array([self._elastic_force(field) for field in fields])
        loads = np.vstack([self._forces, loading.temperature_weights @ thermal])
        self._tolerance = tolerance * float(np.linalg.norm(loads, axis=1).max())

    def _anchor(self, steps: int, strain: Floats, internal: Floats) -> None:
        self.steps, self._strain, self._internal = steps, strain, internal
        still: Floats = np.zeros(self._modes)
        self._coordinates = self._velocity = self._imbalance = still

    def _elastic_force(self, temperature: Floats) -> Floats:
        self._temperature, self._force, self._dt = temperature, np.zeros(self._modes), 0.0
        return -self.evaluate(self._coordinates).residual

    def restart(self, anchor: State, strain: Floats) -> None:
        """`strain` (points, 6) is that of the anchor's displacement."""
        points, phase = self._reduced.points, (anchor.steps - 1) % self._loading.phases
        self._anchor(anchor.steps, strain[points], anchor.internal[points])
        if anchor.steps:
            self._imbalance = self._elastic_force(self._temperatures[phase]) - self._forces[phase]
            self._velocity = self._reduced.model.kinematics.coordinates(anchor.velocity)

    def evaluate(self, unknowns: Floats) -> _Balance:
        reduced = self._reduced
        system, stress, internal = _respond(
            *(
                self._body.law.table,
                reduced.materials,
                reduced.strain_modes,
                reduced.weighted,
                reduced.weighted_modes,
            ),
            *(self._strain, self._internal, self._temperature, self._dt, unknowns),
        )
        system = self._body.comm.sum(system)
        residual = self._force - system[:, -1]
        return _Balance(
            unknowns, float(residual @ residual) ** 0.5, residual, system[:, :-1], stress, internal
        )

    def direction(self, at: _Balance) -> Floats:
        try:
            return _solve(at.matrix, at.residual)
        except np.linalg.LinAlgError:
            raise ConvergenceError("the reduced tangent is singular") from None

    def step(self) -> ReducedStep:
        """Raises ConvergenceError if Newton fails."""
        phase = self.steps % self._loading.phases
        self._temperature, self._force = self._temperatures[phase], self._forces[phase] + self._imbalance
        self._dt = dt = self._loading.durations[phase]
        # One iteration at least: a loose tolerance would otherwise accept the bare extrapolation.
        balance = newton.solve(
            self, self._coordinates + dt * self._velocity, self._tolerance, least_iterations=1
        )
        self._velocity = (balance.unknowns - self._coordinates) / dt
        self._coordinates, self._internal = balance.unknowns, balance.internal
        self.steps += 1
        p = balance.internal[:, law.CUMULATED_PLASTICITY :].copy()
        return ReducedStep(balance.unknowns, self._reduced.read(balance.stress, p))


@serial
def _solve(matrix: Floats, residual: Floats) -> Floats:
    return np.linalg.solve(matrix, residual)


@serial
def _respond(
    table: Floats,
    materials: Ints,
    strain_modes: Floats,
    weighted: Ints,
    weighted_modes: Floats,
    anchor_strain: Floats,
    before: Floats,
    temperature: Floats,
    dt: float,
    coordinates: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The (modes, modes + 1) tangent with the internal force as its last column, so that one all-reduce
    serves both; then the stress and the internal variables at the points."""
    modes, points = len(coordinates), len(materials)
    strain, flat_modes = anchor_strain.copy(), strain_modes.reshape(modes, 6 * points)
    flat = strain.reshape(6 * points)
    for mode in range(modes):
        for entry in range(6 * points):
            flat[entry] += coordinates[mode] * flat_modes[mode, entry]

    stress, after = np.empty((points, 6)), np.empty((points, law.INTERNAL_SIZE))
    responses, k = np.empty((modes + 1, 6 * len(weighted))), 0
    for i in range(points):
        sigma, internal, tangent = law.respond(
            table, materials[i], temperature[i], load(strain, i), law.load_internal(before, i), dt
        )
        store(stress, i, 0, sigma)
        law.store_internal(after, i, internal)
        if k < len(weighted) and weighted[k] == i:
            for mode in range(modes):
                change = law.linear_response(table, materials[i], tangent, load(flat_modes, mode, 6 * i))
                store(responses, mode, 6 * k, change)
            store(responses, modes, 6 * k, sigma)
            k += 1
    return weighted_modes @ responses.T, stress, after
