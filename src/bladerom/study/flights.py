"""The flights of a study's computations, with some of its fields perhaps replaced."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.core.errors import InputError
from bladerom.core.messages import located
from bladerom.fem.computation import Computation
from bladerom.flights.flight import Flight, Schedule
from bladerom.flights.shapes import one_after_another
from bladerom.store import layout
from bladerom.study import schedules
from bladerom.study.records import Records, seconds_in
from bladerom.study.settings import MOST_STEPS
from bladerom.study.spec import StudySpec


class StudyFlights:
    """Args:
    typed: gives a label's computation as its own keys have it.
    field: gives the values of a field.
    results: a folder in which what is known of the records is kept for other jobs.
    step_parts: the fractions of each step at which the parts end that it is cut into.
    """

    def __init__(
        self,
        spec: StudySpec,
        typed: Callable[[str], Computation],
        field: Callable[[str], Floats],
        results: Path | None,
        step_parts: Floats,
    ) -> None:
        self._spec, self._typed, self._field, self._results = spec, typed, field, results
        self.step_parts = step_parts
        self._records, self._members = dict[str, Records](), dict[str, list[Schedule]]()

    def records(self, label: str) -> Records:
        if label not in self._records:
            self._records[label] = self._records_in(
                label, self._spec.record_files(label), f"computation.{label}"
            )
        return self._records[label]

    def of_engine(self, engine: str) -> Records:
        fleet = self._spec.settings.fleet
        assert fleet
        return self._records_in(fleet.computation, self._spec.engine_files(engine), f"engine.{engine}")

    def _records_in(self, label: str, files: Sequence[str], name: str) -> Records:
        spec, typed = self._spec, self._typed(label)
        second = 1 / seconds_in((spec.settings.units or {}).get("time", "s"))
        with located(spec.path):
            loads = schedules.recorded_loads(
                spec.computation(label), typed, self._field, f"computations.{label}", second
            )
        return Records(
            spec, label, loads, files, self._results and self._results / layout.RECORDS.format(name=name)
        )

    def members(self, label: str) -> list[Schedule]:
        """One period of each of a sequence's or a mix's, on shared shapes."""
        if label not in self._members:
            own = [schedules.repeated(self.period_of(name)) for name in self._spec.computation(label).members]
            self._members[label] = schedules.on_shared_shapes(own)
        return self._members[label]

    def period_of(self, label: str, shares: Sequence[float] | None = None) -> Schedule:
        """What a sequence flies for this label. `shares` replace those of a mix."""
        entry = self._spec.computation(label)
        if entry.records:
            return self.records(label).schedule()
        if entry.sequence:
            places = {name: index for index, name in enumerate(entry.members)}
            return schedules.in_sequence(self.members(label), [places[name] for name in entry.sequence])
        if entry.mix:
            return schedules.mixed(
                self.members(label), schedules.even_order(shares or list(entry.mix.values()))
            )
        one_cycle = replace(self._typed(label), cycles=1, jump=False, until_failure=False)
        return Schedule.of([Flight(label, lambda: one_cycle)])

    def schedule(self, label: str, shares: Sequence[float] | None = None) -> Schedule:
        """With all its cycles."""
        entry, own = self._spec.computation(label), self.period_of(label, shares)
        count = entry.cycles if entry.mix or entry.until else entry.cycles * own.period
        own = schedules.repeated(own) if count > own.period else own
        if entry.until and own.period > budget.LONGEST_JUMPING_PERIOD:
            raise InputError(
                f"{self._spec.path}: computations.{label}.until: its flights repeat only after "
                f"{own.period:,}, and no jump takes over {budget.LONGEST_JUMPING_PERIOD:,} at once: give "
                "`cycles` in its place."
            )
        return self.in_parts(own)._replace(flights=count, jump=entry.jump, until_failure=bool(entry.until))

    def in_parts(self, schedule: Schedule) -> Schedule:
        """With its steps cut as the `step_parts` say."""

        def cut(computation: Computation) -> Computation:
            lengths = np.diff(computation.times, prepend=0.0)
            ends = computation.times[:, None] - np.outer(lengths, 1 - self.step_parts)
            return replace(computation, times=ends.ravel())

        return schedule.with_flights(cut) if len(self.step_parts) > 1 else schedule

    def differ(self, label: str) -> bool:
        """If not, the label is a computation like any other, whose cycle is its only flight."""
        return self._spec.computation(label).of_flights and self.period_of(label).period > 1

    def computation(self, label: str) -> Computation:
        """Flights that `differ` give their first one, or all as one cycle if a model is to learn them."""
        schedule = self.schedule(label)
        first = schedule.flight(0).computation
        if schedule.period == 1:
            return replace(
                first, cycles=schedule.flights, jump=schedule.jump, until_failure=schedule.until_failure
            )
        if label not in self._spec.settings.offline:
            return first
        if schedule.flights * len(first.times) > MOST_STEPS:
            raise InputError(f"{self._spec.path}: offline: {label} passes the limit of {MOST_STEPS:,} steps.")
        return one_after_another(flight.computation for flight in schedule.between(0, schedule.flights))
