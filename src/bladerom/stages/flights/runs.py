"""Flights that differ, solved or predicted in this process. Jobs, the Python interface and benchmarks all
start and end them so."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.core.progress import Ticker
from bladerom.damage.errors.interval import lives_in, set_error
from bladerom.damage.growth import Growth
from bladerom.damage.life import Life
from bladerom.damage.points import LifePoints
from bladerom.damage.scope import LifeScope
from bladerom.fem.accuracy import accuracy_of
from bladerom.fem.full_model import FullModel
from bladerom.fem.probes import Probes
from bladerom.flights.audited_run import AuditedRun
from bladerom.flights.auditing import Auditor
from bladerom.flights.flight import FLIGHT_COLUMNS, NUMBER, Schedule
from bladerom.flights.in_full import FullFlyer
from bladerom.flights.life import life_of_flights
from bladerom.flights.orders import used_in_other_orders
from bladerom.flights.output import FEW_FLIGHTS, FlightOutput
from bladerom.flights.run import FlightRun
from bladerom.rom.building.learner import Learner
from bladerom.rom.control.prediction import Counts
from bladerom.rom.control.recorder import History
from bladerom.rom.model import ReducedModel
from bladerom.rom.settings import Control, full_threshold
from bladerom.stages.context import Context
from bladerom.stages.runs import Outcome
from bladerom.store.solutions import Collector, Step, step_of
from bladerom.study.flights import StudyFlights
from bladerom.study.schedules import even_order


class FlightTables(NamedTuple):
    """Attributes:
    history: of the flights that were kept step by step.
    cycles: a row of the `cycle_columns` for each flight that was solved.
    steps: the mean number in those.
    step_seconds: the mean time of a full step in this process.
    """

    history: History
    cycles: Floats
    counts: Counts
    modes: int
    steps: float
    step_seconds: float


def learner_of(model: ReducedModel, threshold: float) -> Learner:
    return Learner.of_trained(model, threshold, 0)


class Flying:
    """The flights of a `schedule`, whose shapes `full` has. With no `learner`, every step is solved in full.

    `control` is by default the study's.
    """

    def __init__(
        self,
        context: Context,
        full: FullModel,
        schedule: Schedule,
        learner: Learner | None,
        control: Control | None = None,
    ) -> None:
        # A full solution's job has no subdomains to monitor.
        own = context.control if learner else Control(threshold=context.settings.control.threshold)
        self._context, self._learner, self.control = context, learner, control or own
        scope = context.study.life_scope if context.settings.has_life else LifeScope(at_surface=False)
        self.schedule, self.points = schedule, LifePoints(full.loading, scope)
        self.full = FullFlyer(full, self.points)

    def output(self, times: Any, write: Callable[[Step], Any], keeps_all: bool = False) -> FlightOutput:
        """The fields at the `times`, as `output.times` has them, go to `write`, on this rank's body."""
        loading, schedule = self.points.loading, self.schedule
        probes = Probes(loading.body, self._context.study.probes)
        wants_all = "all" in (times if isinstance(times, list) else [times]) or bool(probes.names)
        keeps_all |= wants_all and schedule.flights <= FEW_FLIGHTS and not schedule.jump
        return FlightOutput(
            loading, self.control, probes, times, lambda time, fields: write(step_of(time, fields)), keeps_all
        )

    def start(self, title: str, output: FlightOutput | None = None, has_open_end: bool = False) -> FlightRun:
        run: FlightRun
        if self._learner:
            probes = output.probes if output else Probes(self.full.full.body)
            tolerance = min(
                self._context.settings.tolerances.rom_newton,
                budget.NEWTON_IN_A_FLIGHT * self.control.threshold,
            )
            auditor = Auditor(self.full, self._learner, self.control, probes, tolerance)
            run = AuditedRun(self.full, auditor, self.schedule, self.control, output, has_open_end)
        else:
            threshold = full_threshold(self.control.threshold)
            run = FlightRun(self.full, self.schedule, self.full.at_rest(), threshold, output)
        if self._context.settings.has_life and not has_open_end:
            run.growth = Growth(self.points)
        run.on_progress = Ticker(title, self.schedule.flights)
        return run

    def life(self, run: FlightRun) -> Life:
        life = life_of_flights(run, self.points)
        if run.growth:
            life.figures["growth"] = run.growth.figures()
        if self._learner and self.control.mode == "none":
            # Without audits, the stress may be off by the threshold.
            for each in lives_in(life.figures):
                each["estimated_error"] = None
                set_error(each, "reduction", (1 + self.control.threshold) ** each["load_exponent"] - 1)
        return life

    def with_other_orders(self, life: Life, run: FlightRun, flights: StudyFlights, label: str) -> Life:
        """Of a mix that wants them. A prediction flies them on its last model, with no audits."""
        entry = self._context.study.spec.computation(label)
        if len(entry.mix) < 2:
            return life
        order, flown = even_order(list(entry.mix.values())), run.state.flights
        counts = flown // len(order) * np.bincount(order)
        counts += np.bincount(order[: flown % len(order)], minlength=len(counts))
        life.figures["mix"] = dict(zip(entry.mix, counts.tolist(), strict=True))
        if entry.orders and life.figures["used"]:
            flyer, rest = run.flyer, self.full.at_rest()
            if isinstance(run, AuditedRun):
                flyer = run.auditor.on_fewer_points(run.tally)
                rest = flyer.points.at_rest(np.zeros(run.auditor.modes))
            kinds = [flights.in_parts(each) for each in flights.members(label)]
            found = used_in_other_orders(flyer, rest, kinds, counts, budget.OTHER_ORDERS * run.threshold)
            own, cycles = life.figures["used"], life.figures["cycles"]
            life.figures["orders"] = {
                name: {"used": used, "cycles": cycles * own / used} for name, used in found.items()
            }
        return life

    def outcome(self, run: FlightRun, life: Life | None) -> tuple[Outcome, FlightTables]:
        """Of a run with an output, which has come to its end."""
        assert run.output
        collect, inner, rows = Collector(self.full.full.body), self.points.inner, np.vstack(run.rows)
        last = self.full.model_of(run.schedule.flight(run.state.flights - 1))
        may_solve = not self._learner or self.control.mode != "none"
        start = run.state.time - last.loading.computation.times[-1]
        accuracy = accuracy_of(last, run.output.checked, None, may_solve, start) | {
            "flights": run.state.flights
        }
        peaks = [
            collect.whole(each[inner])
            for each in (self.full.points.p_of(run.state.variables), run.tally.peaks)
        ]
        history, counts, modes = run.output.history, Counts(), 0
        if isinstance(run, AuditedRun):
            counts, modes = run.counts, run.auditor.modes
            counts.audits, counts.rollbacks = run.auditor.audits, counts.rollbacks + run.increments.rollbacks
            history.estimates[history.enriched == 0] = run.estimates
        cycles = np.column_stack([rows[:, len(FLIGHT_COLUMNS) :], rows[:, NUMBER]])
        step_seconds = self.full.seconds / self.full.steps if self.full.steps > 0 else np.nan
        mean_steps = rows[:, FLIGHT_COLUMNS.index("steps")].mean()
        tables = FlightTables(history, cycles, counts, modes, mean_steps, step_seconds)
        return Outcome(accuracy, np.array(peaks), life), tables
