"""A computation on a body: a few fixed load shapes, and their amplitudes in time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.fem.body import Body
from bladerom.fem.computation import Computation, Force, Pressure, Rotation
from bladerom.fem.elements.surface import FACE_BY_NODE_COUNT


class Load(NamedTuple):
    """What acts at the end of a step of length `dt`: temperature (points,) and force (nodes, 3)."""

    temperature: Floats
    force: Floats
    dt: float


class Loading:
    """Steps count from 0 and run on through the cycles; a step's phase is its place in its cycle.

    Attributes:
        temperature_fields: (fields, points), and `temperature_weights` (phases, fields).
        force_shapes: (forces, nodes, 3), and `force_amplitudes` (phases, forces).
        durations: (phases,) length of each step.
    """

    def __init__(self, body: Body, computation: Computation, force_shapes: Floats | None = None) -> None:
        """`force_shapes` spares their integration when only the temperature differs from another loading."""
        self.body, self.computation = body, computation
        self.times = computation.all_times()
        self.phases = len(computation.times)
        self.durations = np.diff(computation.times, prepend=0.0)
        if computation.temperature is None:
            self.temperature_fields = reference_temperature(body)[None]
        else:
            nodal = computation.temperature.fields.take(body.global_nodes, axis=1)
            self.temperature_fields = np.array([body.interpolation @ field for field in nodal])
        if force_shapes is None:
            shapes = [_force_shape(body, force) for force in computation.forces]
            force_shapes = np.reshape(shapes, (len(shapes), *body.free.shape))
        self.force_shapes = force_shapes
        self.temperature_weights, self.force_amplitudes = self._amplitudes(computation.times)

    def _amplitudes(self, at: Floats) -> tuple[Floats, Floats]:
        temperature, forces = self.computation.temperature, self.computation.forces
        amplitudes = np.reshape([force.amplitude(at) for force in forces], (len(forces), len(at)))
        weights = temperature.weights(at) if temperature else np.ones((len(at), 1))
        return weights, np.ascontiguousarray(amplitudes.T)

    def load(self, step: int, start: float = 0.0, end: float = 1.0) -> Load:
        """The load of a step, or of the part of it between two fractions."""
        phase = step % self.phases
        time = self.computation.times[phase] - (1 - end) * self.durations[phase]
        weights, amplitudes = self._amplitudes(np.array([time]))
        force = np.tensordot(amplitudes[0], self.force_shapes, 1)
        return Load(weights[0] @ self.temperature_fields, force, (end - start) * self.durations[phase])

    @cached_property
    def _load_coordinates(self) -> tuple[Floats, Floats]:
        """(phases, n) each, in an orthonormal frame: the applied forces, and those that would hold the heated
        part at zero strain."""
        body = self.body
        thermal = [body.internal_force(body.law.restrain(field)[0]) for field in self.temperature_fields]
        shapes = np.concatenate([self.force_shapes, thermal])
        squares, frame = np.linalg.eigh([body.dots(shapes, shape) for shape in shapes])
        of_forces, of_heat = np.split(frame * np.sqrt(np.maximum(squares, 0)), [len(self.force_shapes)])
        return self.force_amplitudes @ of_forces, self.temperature_weights @ of_heat

    @cached_property
    def largest_force(self) -> float:
        """The scale of Newton's residual. The current load will not do: it vanishes at the end of a cycle."""
        return float(np.linalg.norm(self._load_coordinates, axis=2).max())

    @cached_property
    def persistence(self) -> Floats:
        return persistence(np.subtract(*self._load_coordinates), self.durations)

    @cached_property
    def turns(self) -> Bools:
        """(phases,) whether a history changes slope at this step, or between it and a neighbour."""
        computation = self.computation
        histories = [*computation.forces, *([computation.temperature] if computation.temperature else [])]
        corners = np.concatenate([computation.times[-1:], *(history.times for history in histories)])
        margin = 1e-9 * self.durations.min()
        corners = corners[(corners > margin) & (corners < computation.times[-1] + margin)]
        turns = np.zeros(self.phases + 1, bool)
        turns[np.searchsorted(computation.times, corners - margin)] = True
        turns[np.searchsorted(computation.times, corners + margin) - 1] = True
        return turns[:-1]


def persistence(loads: Floats, durations: Floats) -> Floats:
    """(phases, n) loads -> (phases,) the share of the last step's velocity to expect in each step.

    It is that of the last step's load rate that goes on: 1 on a ramp, 0 into a hold, −1 at a reversal.
    """
    rates = (loads - np.roll(loads, 1, axis=0)) / durations[:, None]
    before = np.roll(rates, 1, axis=0)
    squares = (before**2).sum(axis=1)
    moving = squares > 1e-12 * squares.max()
    shares = (rates * before).sum(axis=1) / np.where(moving, squares, 1)
    # In a hold, creep goes on as it did.
    return np.clip(np.where(moving, shares, 1.0), -1, 1.5)


def reference_temperature(body: Body) -> Floats:
    """(points,) the temperature at which each point is free of stress."""
    return np.array([material.reference_temperature for material in body.materials], float)[
        body.law.materials
    ]


def _force_shape(body: Body, force: Force) -> Floats:
    if isinstance(force, Pressure):
        return _pressure_force(body, force)
    mesh = body.mesh
    if isinstance(force, Rotation):
        arms = body.positions - force.point
        acceleration = arms - np.outer(arms @ force.axis, force.axis)
    else:
        acceleration = force.acceleration
    masses = body.weights * np.array([material.density for material in body.materials])[body.law.materials]
    point_forces = masses[:, None] * acceleration
    forces = np.zeros((*mesh.cells.shape, 3))
    for element, indices, cells in mesh.blocks():
        block = point_forces[mesh.points_of(indices)].reshape(len(indices), -1, 3)
        forces[indices, : cells.shape[1]] = element.shape(element.points).T @ block
    return body.assemble(forces)


def _pressure_force(body: Body, pressure: Pressure) -> Floats:
    own = np.flatnonzero(np.isin(pressure.faces[:, 0], body.global_elements))
    order = np.argsort(body.global_elements)
    elements = order[np.searchsorted(body.global_elements, pressure.faces[own, 0], sorter=order)]
    force = np.zeros(body.free.shape)
    for rows, nodes in body.mesh.face_blocks(np.column_stack([elements, pressure.faces[own, 1]])):
        face = FACE_BY_NODE_COUNT[nodes.shape[1]]
        shape = face.shape(face.points)
        tangents = np.einsum("fax,qaj->jfqx", body.mesh.nodes[nodes], face.gradient(face.points))
        if pressure.per_face:
            values = pressure.values[own[rows], None]
        else:
            values = pressure.values[body.global_nodes[nodes]] @ shape.T
        np.add.at(force, nodes, -shape.T @ ((values * face.weights)[..., None] * np.cross(*tangents)))
    return body.sum_copies(force)
