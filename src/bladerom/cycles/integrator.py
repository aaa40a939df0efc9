"""Integrates over the number of cycles, in increments that each end with one solved and checked cycle."""

import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats, Ints
from bladerom.core.errors import ConvergenceError
from bladerom.core.packed import Packed
from bladerom.cycles.equation import CycleStart, Jump, jump_to, units_of
from bladerom.cycles.increments import AdaptiveIncrements, FixedIncrements
from bladerom.cycles.outputs import DAMAGE, P_GAIN, PEAK, ErrorWeights, SolvedCycle, errors_off_trend
from bladerom.damage.accumulation import AccumulatedDamage, Points
from bladerom.fem.full_model import State

log = logging.getLogger(__name__)


class CycleSolver(Protocol):
    """States count the steps of skipped cycles too. A jump over fewer than `shortest_jump` gains nothing."""

    @property
    def shortest_jump(self) -> int: ...

    def solve(self, before: State, jump: Jump | None) -> SolvedCycle:
        """The cycle after `before`, under error control. After a jump, only the steps and u of that count."""

    def step(self, before: State, like: SolvedCycle | None) -> SolvedCycle:
        """The same with no check, before a cycle `like` it that has had one."""


class Task(NamedTuple):
    """So many `cycles` of so many `phases`, at these `points`.

    Attributes:
        skips: whether cycles may be skipped. If not, a jump only looks ahead, to train and check the solver.
        wanted: the increasing steps whose cycles must be solved, if any.
        until_failure: the damage, if the run is to end with the cycle after that in which a point fails.
        weights: from a cycle, and the number of cycles that it stands for, to what its errors weigh. Without
            them, the error of a jump is not estimated.
    """

    points: Points
    cycles: int
    phases: int
    threshold: float
    skips: bool = True
    wanted: Ints = np.empty(0, int)
    until_failure: AccumulatedDamage | None = None
    weights: Callable[[SolvedCycle, int], ErrorWeights] | None = None


class CycleIntegrator:
    """Call `advance` until it `is_done`.

    Attributes:
        state: after the last cycle that was recorded.
        p_error: (points,) the estimated error of its p.
        last_cycle: of the run.
    """

    def __init__(
        self, task: Task, solver: CycleSolver, start: State, increments: AdaptiveIncrements | None = None
    ) -> None:
        self._task, self._solver, self.state = task, solver, start
        self.increments = increments or AdaptiveIncrements()
        self.p_error, self.last_cycle = np.zeros(len(task.points.positions)), task.cycles
        # (mechanisms, points) the relative error that the jumps have left in the rates of damage.
        self._damage_error = np.zeros((2, len(self.p_error)))
        # Of the last two checked cycles but the first, and the change of the variables in the last.
        self._starts = list[CycleStart]()
        self._outputs = list[Floats]()
        self._rate = task.points.law.at_rest()

    @property
    def is_done(self) -> bool:
        return self.state.steps == self.last_cycle * self._task.phases

    def finish(self) -> None:
        while not self.is_done:
            self.advance()

    def advance(self) -> None:
        self._increment()
        task, done = self._task, self.state.steps // self._task.phases
        if task.until_failure and done + 1 < self.last_cycle and task.until_failure.shortest_life() <= done:
            self.end_with(done + 1)

    def end_with(self, cycle: int) -> None:
        self.last_cycle = cycle

    def _increment(self) -> None:
        task, solver = self._task, self._solver
        done = self.state.steps // task.phases
        target = self._target(done)
        if target - done < solver.shortest_jump:
            for _ in range(done, target):
                self._record(solver.step(self.state, None))
            self._remember(self._record(solver.solve(self.state, None)))
            self.increments.stepped(done)
            return

        ratio = target / self._starts[1].cycles
        jump = self._jump(target)
        try:
            cycle = solver.solve(replace(self.state, steps=target * task.phases), jump)
        except ConvergenceError as error:
            # The low-fidelity model's are too many to tell of.
            level = logging.DEBUG if isinstance(self.increments, FixedIncrements) else logging.INFO
            log.log(level, "Shortening the jump to cycle %d: %s.", target + 1, error)
            self.increments.failed(ratio)
            return
        # A point that starts a little beyond its yield surface flows once, and not in every cycle. So the
        # jump's equation tells the change in a cycle better than the cycle does.
        rate = (cycle.variables()[0] - jump.base) / jump.length
        cycle.outputs[P_GAIN] = np.maximum(task.points.law.cumulated_plasticity(rate), 0)
        if not task.weights:
            self._remember(self._record(cycle), rate)
            return

        span = target + 1 - done
        errors, acceleration = self._jump_errors(cycle, target)
        weights = task.weights(cycle, span)
        worst = max(
            budget.JUMP_LIFE_WEIGHT * weights.of_life(errors),
            weights.of_p(errors * acceleration**2),
            weights.of_stress(errors),
        )
        if not self.increments.accepts(ratio, worst / task.threshold, task.skips):
            return
        if task.skips:
            inherited = self._inherited(cycle, acceleration, span)
            # A jump leaves its error in the state, which a relaxation forgets only as 1 / n.
            carried, rates = self._damage_error * done / (target + 1), cycle.outputs[DAMAGE]
            inherited[DAMAGE] += carried * rates
            left = budget.JUMP_LIFE_WEIGHT * errors[DAMAGE] / (rates + 1e-300)
            self._damage_error = np.minimum(carried + left, 1)
            self.p_error *= acceleration
            self._record(cycle._replace(errors=cycle.errors + errors + inherited), weights.of_stress(errors))
            self._remember(cycle, rate)
            return
        for _ in range(span):
            stepped = self._record(solver.step(self.state, cycle))
        self._remember(stepped)

    def _target(self, done: int) -> int:
        """The number of cycles before the next checked one."""
        if len(self._starts) < 2:
            return done
        task, last = self._task, self.last_cycle - 1
        if task.until_failure:
            expected = max(
                budget.PAST_THE_LIFE * task.until_failure.shortest_life(), budget.LEAST_LAST_JUMP * done
            )
            last = int(min(last, expected))
        if not task.skips:
            last = min(last, done + budget.MOST_STEPPED_CYCLES)
        elif len(wanted := task.wanted[task.wanted >= self.state.steps]):
            last = min(last, int(wanted[0]) // task.phases)
        return int(np.clip(self.increments.target(self._starts[1].cycles, last), done, last))

    def _jump(self, target: int) -> Jump:
        points, (older, newer) = self._task.points, self._starts
        elastic = self._outputs[1][PEAK] / (1.5 * points.shear_stiffness)
        units = units_of(
            newer.internal, points.law.cumulated_plasticity(newer.internal), elastic, points.comm
        )
        jump = jump_to(target, older, newer, self._rate, units, budget.JUMP_EQUATION * self._task.threshold)
        # Where p is small, a guess that has turned back would be within the tolerance.
        points.law.raise_plasticity(jump.guess, jump.base)
        return jump

    def _jump_errors(self, cycle: SolvedCycle, target: int) -> tuple[Floats, Floats]:
        """Of its outputs, and the (points,) factor by which the flow has sped up, as where it softens."""
        cycles = [1 + start.cycles for start in self._starts] + [1 + target]
        errors = errors_off_trend(cycles, [*self._outputs, cycle.outputs])
        gains = np.array([each[P_GAIN] for each in (*self._outputs, cycle.outputs)]) + 1e-30
        # Only a trend counts, since a small gain is noisy.
        acceleration = np.minimum(gains[2] / gains[1], (gains[1] / gains[0]) ** 3)
        return errors, acceleration.clip(1, budget.MOST_ACCELERATION)

    def _inherited(self, cycle: SolvedCycle, acceleration: Floats, span: int) -> Floats:
        """The errors of the outputs that the jump's equation leaves, and the earlier errors of p.

        A flow that slows forgets those. One that speeds up is early or late by their worth in cycles.
        """
        shift = self.p_error * (acceleration > 1) / (span * self._outputs[1][P_GAIN] + 1e-30)
        errors = np.abs(cycle.outputs - self._outputs[1]) * np.minimum(shift, 1)
        errors[P_GAIN] = 0
        return errors + 2 * budget.JUMP_EQUATION * self._task.threshold * cycle.outputs

    def _record(self, cycle: SolvedCycle, stress_error: float = 0.0) -> SolvedCycle:
        self.p_error += (cycle.end.steps - self.state.steps) // self._task.phases * cycle.errors[P_GAIN]
        cycle.record(cycle, self.p_error, stress_error)
        self.state = cycle.end
        return cycle

    def _remember(self, cycle: SolvedCycle, rate: Floats | None = None) -> None:
        if cycles := cycle.start.steps // self._task.phases:
            lengths = np.diff(np.log([*(start.cycles for start in self._starts), cycles]))
            # Two cycles close together would make a poor curve for the next long jump.
            kept = slice(1) if len(lengths) == 2 and lengths[1] < 0.3 * lengths[0] else slice(-1, None)
            start, end = cycle.variables()
            self._starts = [*self._starts[kept], CycleStart(cycles, start, cycle.end.u)]
            self._outputs = [*self._outputs[kept], cycle.outputs]
            self._rate = end - start if rate is None else rate

    def packed(self) -> Packed:
        own = {"rate": self._rate, "p_error": self.p_error, "damage_error": self._damage_error.T}
        packed = Packed(
            {"increments": asdict(self.increments), "last_cycle_of_run": self.last_cycle}, pointwise=own
        )
        for k, (start, outputs) in enumerate(zip(self._starts, self._outputs, strict=True)):
            pointwise = {f"internal_{k}": start.internal, f"outputs_{k}": outputs.T}
            packed |= Packed({f"cycles_{k}": start.cycles}, {f"u_{k}": start.u}, pointwise)
        return packed

    def restore(self, state: State, saved: dict[str, Any]) -> None:
        """From all that was `packed`."""
        self.state, self._rate, self.p_error = state, saved["rate"], saved["p_error"]
        self.increments = AdaptiveIncrements(**saved["increments"])
        self._damage_error = saved["damage_error"].T.copy()
        self.end_with(saved["last_cycle_of_run"])
        for k in (k for k in range(2) if f"cycles_{k}" in saved):
            self._starts.append(CycleStart(*(saved[f"{name}_{k}"] for name in CycleStart._fields)))
            self._outputs.append(saved[f"outputs_{k}"].T.copy())
