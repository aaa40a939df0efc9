"""Flights of a reduced model, which follows only the points that it watches. No array in it has the size of
the mesh."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bladerom.core.arrays import Floats, Ints
from bladerom.cycles.equation import Jump, solve_jump
from bladerom.damage.points import LifePoints
from bladerom.fem.lifting import Lifting
from bladerom.flights.flight import Flight
from bladerom.flights.following import FlightState, Flown, FollowedPoints, settled_jump
from bladerom.materials.replay import Path
from bladerom.rom.model import ReducedModel
from bladerom.rom.stepping.problem import ReducedProblem
from bladerom.rom.stepping.stepper import Stepper

# The kinds of repeated flight whose tangents are kept, for some megabytes each.
_MOST_KINDS = 16


class StrainFields(NamedTuple):
    """(n, points * 6) each. The modes come in two runs, so that neither need be copied."""

    modes: Floats
    more_modes: Floats
    rest: Floats
    lifted: Floats

    @classmethod
    def inside(cls, model: ReducedModel, lifting: Lifting) -> "StrainFields":
        strains, rest = model.modes.held_strains, model.body.law_strain().reshape(1, -1)
        return cls(strains.first, strains.added, rest, lifting.strains.reshape(-1, rest.size))

    @classmethod
    def on_surface(cls, model: ReducedModel, lifting: Lifting, life: LifePoints) -> "StrainFields":
        def flat(displacements: Floats, with_rest: bool = False) -> Floats:
            strains = life.surface_strains(displacements, with_rest)
            return strains.reshape(len(strains), 6 * len(life.on_surface))

        modes = flat(model.modes.displacements.at_points(life.nodes, 3))
        rest = flat(np.zeros((1, len(life.nodes), 3)), with_rest=True)
        return cls(modes, modes[:0], rest, flat(lifting.shapes[:, life.nodes]))

    def at(self, points: Ints) -> "StrainFields":
        columns = (6 * points[:, None] + np.arange(6)).ravel()
        first, more, rest, lifted = (each.take(columns, axis=1) for each in self)
        return StrainFields(np.vstack([first, more]), more[:0], rest, lifted)

    def strain(self, u: Floats, imposed: Floats) -> Floats:
        """(points, 6) from the (modes,) coordinates and the liftings' amplitudes."""
        own = u[: len(self.modes)] @ self.modes + u[len(self.modes) :] @ self.more_modes
        return (own + self.rest[0] + imposed @ self.lifted).reshape(-1, 6)

    def path(self, points: FollowedPoints, flights: list[Flight], u: Floats, loads: Floats) -> Path:
        """With these (1 + steps, modes), from a start under these `loads`."""
        imposed = np.vstack([flight.histories[2] for flight in flights])
        coordinates = np.column_stack([u[1:], np.ones(len(imposed)), imposed])
        start = self.strain(u[0], flights[0].split(loads)[2]) if len(loads) else np.empty((0, 6))
        runs = self.modes, self.more_modes, self.rest, self.rest[:0], self.lifted
        return points.path((runs, coordinates), start, flights, loads)


@dataclass(frozen=True, eq=False)
class WatchedModel:
    """Its points are the cubature's, and then those that it only watches.

    Attributes:
        weights, tests: as in a `ReducedProblem`.
        work: (forces' shapes, modes).
        response: (loads, modes) about what a change of the loads does, as a first guess.
        tolerance, stress: Newton's, and the size of the stresses that it is relative to.
    """

    strains: StrainFields
    weights: Floats
    tests: Floats
    work: Floats
    response: Floats
    tolerance: float
    stress: float


class ReducedFlyer:
    def __init__(self, model: WatchedModel, points: FollowedPoints) -> None:
        self.model, self.points, self._rule = model, points, np.arange(len(model.weights))
        modes, _, rest, lifted = self.at_rule = model.strains.at(self._rule)
        none = np.empty((0, 0))
        self._problem = ReducedProblem(
            *(points.comm, points.law.at(self._rule), model.weights, modes, model.tests, rest, lifted),
            imposed=none,
            forces=none,
            temperature_fields=points.temperature_fields[:, self._rule].copy(),
            temperature_weights=none,
            durations=none,
        )
        self._steppers = dict[Flight, Stepper]()

    def solve(self, flight: Flight, variables: Floats, u: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """At the cubature's points alone: the (1 + steps, modes) from `u` on, and the last variables."""
        if not (stepper := self._steppers.pop(flight, None)):
            heat, forces, imposed = flight.histories
            problem = self._problem._replace(
                imposed=imposed,
                forces=forces @ self.model.work,
                temperature_weights=heat,
                durations=flight.durations,
            )
            stepper = Stepper(problem, 0.0, flight.loads @ self.model.response, not flight.is_repeated)
        stepper.tolerance = tolerance * self.model.stress
        # The law may fail at the first guess under a load that is new. Newton then starts from the last step.
        with np.errstate(invalid="ignore", over="ignore"):
            variables, _ = stepper.cycle(variables[self._rule], u)
        if flight.is_repeated and len(self._steppers) < _MOST_KINDS:
            self._steppers[flight] = stepper
        return np.vstack([u, stepper.last_cycle]), variables

    def fly(self, before: FlightState, flight: Flight) -> Flown:
        u, _ = self.solve(flight, before.variables, before.u, self.model.tolerance)
        path = self.model.strains.path(self.points, [flight], u, before.loads)
        response, damage, still_open, _ = self.points.along(path, flight, before)
        after = before.after(flight, u[-1], response.end, still_open)
        return Flown(flight, before, after, u, damage, response.extremes)

    def jump(self, before: FlightState, period: list[Flight], jump: Jump) -> tuple[Floats, Floats]:
        tolerance, steps = min(self.model.tolerance, jump.newton_tolerance), list[Floats]()

        def trial(variables: Floats, u: Floats) -> tuple[Floats, Path, Floats]:
            steps[:] = [u[None]]
            for flight in period:
                own, variables = self.solve(flight, variables, steps[-1][-1], tolerance)
                steps.append(own[1:])
            heat, _, imposed = period[0].split(np.vstack([flight.loads for flight in period]))
            durations = np.concatenate([flight.durations for flight in period])
            problem = self._problem._replace(imposed=imposed, temperature_weights=heat, durations=durations)
            return variables, problem.path(np.vstack(steps[1:])), steps[-1][-1]

        guess = jump.guess.copy()
        guess[self._rule] = solve_jump(
            jump.at(self._rule), self._problem.law, trial, before.u, self.points.comm
        )
        path = self.model.strains.path(self.points, period, np.vstack(steps), np.empty(0))
        return settled_jump(self.points, path, guess, jump), steps[-1][-1]
