"""The job of one engine of a fleet.

It keeps its last few stops, and the leg since the last one. A new record only goes on with that leg. One that
calls for a stop, or an old one that has changed, is flown from the last stop that does not depend on it.
"""

import hashlib
import logging
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.core.errors import BladeromError, StorageError
from bladerom.core.messages import warnings_last
from bladerom.core.progress import Ticker
from bladerom.fem.loading import Loading
from bladerom.flights.audited_run import AuditedRun
from bladerom.flights.flight import FLIGHT_COLUMNS, Schedule
from bladerom.flights.forecast import Forecast
from bladerom.flights.run import FlightRun
from bladerom.flights.shapes import SharedShapes, with_sudden_start
from bladerom.flights.tally import Tally
from bladerom.runtime.fingerprints import engine_fingerprints
from bladerom.stages.context import Context
from bladerom.stages.flights.engine_life import LastStop, engine_figures
from bladerom.stages.flights.open_leg import OpenLeg
from bladerom.stages.flights.runs import Flying, learner_of
from bladerom.stages.flights.table import flight_table
from bladerom.stages.life_warnings import life_warnings
from bladerom.store import hdf5, layout
from bladerom.store.documents import digest, read_json, write_csv, write_json
from bladerom.store.models import load_model
from bladerom.store.parts import read_own, write_by_rank
from bladerom.study.review import load_notes
from bladerom.study.schedules import repeated
from bladerom.study.settings import MOST_CYCLES
from bladerom.study.warnings.records import record_notes

STOP, LEG = "stop of an engine", "leg of an engine"
# Each holds a model. These reach back to a third of the flights.
_STOPS_KEPT = 4
# An engine's flights never repeat, however many are added.
_NO_PERIOD = 2**40

log = logging.getLogger(__name__)


class _Flown(NamedTuple):
    """`tally` is after the last flight, and the (flights, `FLIGHT_COLUMNS`) `rows` are of all."""

    stop: LastStop
    tally: Tally
    rows: Floats


class Engine:
    """The one whose files have this `name`. `solved` counts the flights that this job has flown."""

    def __init__(self, context: Context, name: str) -> None:
        fleet, flights = context.settings.fleet, context.study.flights()
        assert fleet
        self._context, self._name, self._fleet, self.solved = context, name, fleet, 0
        self.records = records = flights.of_engine(name)
        self._future = repeated(flights.period_of(fleet.future)) if fleet.future else None
        others = [self._future.flight(0).computation] if self._future else []
        self._shapes = shapes = SharedShapes([records.loads.shapes, *others])
        own = Schedule(records.flight, _NO_PERIOD, len(records.described))
        self.schedule = own.with_flights(lambda computation: shapes.of(0, computation))
        names = engine_fingerprints(context.study.spec)
        setup = digest({each: read_json(context.path(layout.FINGERPRINT, name=each)) for each in names})
        # What the state after so many flights depends on.
        self._keys = list(accumulate((each["digest"] for each in records.described), _chained, initial=setup))

    def _holds(self, attributes: Any, key: str = "key", count: str = "flights") -> bool:
        return attributes[count] < len(self._keys) and self._keys[attributes[count]] == attributes[key]

    def _read(self, path: Path, kind: str, *marks: str) -> dict[str, Any] | None:
        """None, on every rank, unless it still `_holds` and as many ranks wrote it."""
        comm, found = self._context.comm, None
        with suppress(StorageError, KeyError), hdf5.read(path, kind) as file:
            shared = hdf5.read_tree(file["shared"])
            if self._holds(shared, *marks) and (own := read_own(file, comm)):
                found = shared | own
        return None if comm.sum(int(found is None)) else found

    @cached_property
    def _stored_leg(self) -> dict[str, Any] | None:
        path = self._context.path(layout.ENGINE_LEG, label=self._name)
        return self._read(path, LEG, "stop_key", "flights_seen")

    def flown(self) -> _Flown:
        if (stored := self._stored_leg) and self._holds(stored):
            context = self._context
            leg = OpenLeg.from_tree(stored["leg"], context.study.materials, _NO_PERIOD, context.comm)
            if leg.goes_on_through(self.schedule):
                self.solved = len(leg.leg.rows)
                return self._kept(
                    leg, LastStop.from_tree(stored["stop"]), stored["stop_flights"], stored["flights_seen"]
                )
        return self._from_a_stop()

    def _kept(self, leg: OpenLeg, stop: LastStop, stop_flights: int, seen: int) -> _Flown:
        flights = leg.leg.state.flights
        marks = {
            "flights": flights,
            "key": self._keys[flights],
            "flights_seen": seen,
            "stop_key": self._keys[seen],
        }
        path, own = (
            self._context.path(layout.ENGINE_LEG, label=self._name),
            {"leg": leg.tree(), "stop": stop.tree()},
        )
        write_by_rank(path, LEG, self._context.comm, own, marks | {"stop_flights": stop_flights})
        return _Flown(stop, leg.leg.tally, leg.rows)

    def _stop(self, flights: int | str) -> Path:
        return self._context.path(layout.ENGINE_STOP, label=self._name, k=flights)

    def _stops(self) -> list[Path]:
        """The latest first, as the root sees them."""
        pattern = self._stop("[0-9]*")
        flights = [int(path.stem.rpartition("_")[2]) for path in pattern.parent.glob(pattern.name)]
        return list(map(self._stop, self._context.comm.from_root(np.array(sorted(flights)[::-1], int))))

    def _resume(self, run: FlightRun) -> None:
        """Stops that no longer hold are deleted."""
        for path in self._stops():
            if stop := self._read(path, STOP):
                run.restore(stop)
                log.info("%s: going on after flight %d.", self._name, run.state.flights)
                return
            path.unlink(missing_ok=True)

    def _save(self, run: FlightRun) -> None:
        run.settle()
        marks = {"flights": run.flights_seen, "key": self._keys[run.flights_seen]}
        write_by_rank(self._stop(run.state.flights), STOP, self._context.comm, run.packed().by_name(), marks)
        for path in self._stops()[_STOPS_KEPT:]:
            path.unlink(missing_ok=True)

    def _from_a_stop(self) -> _Flown:
        context, settings, learner = self._context, self._context.settings, None
        first = self.schedule.flight(0) if self.schedule.flights else self._future_schedule().flight(0)
        if settings.offline:
            model = load_model(context.path(layout.MODEL), context.body, mapped=True)
            learner = learner_of(model, context.control.threshold)
        flying = Flying(
            context, context.full_model(Loading(context.body, first.computation)), self.schedule, learner
        )
        run = flying.start(f"Engine {self._name}", has_open_end=True)
        self._resume(run)
        resumed = run.state.flights
        while not run.is_done:
            run.advance()
            if run.rows and not (isinstance(run, AuditedRun) and run.open_leg):
                self._save(run)
        self.solved, stored = self.schedule.flights - resumed, self._stored_leg
        if not (isinstance(run, AuditedRun) and self.schedule.flights):
            rows = np.vstack([np.empty((0, len(FLIGHT_COLUMNS))), *run.rows])
            return _Flown(self._judged(flying, run), run.tally, rows)
        leg, marks = OpenLeg.of(run), (run.state.flights, run.flights_seen)
        is_known = stored and (stored["stop_flights"], stored["flights_seen"]) == marks
        stop = LastStop.from_tree(stored["stop"]) if stored and is_known else self._judged(flying, run)
        return self._kept(leg, stop, *marks)

    def _future_schedule(self) -> Schedule:
        """To the life, or else through one period, whose damage is then extrapolated."""
        assert self._future
        ends = [self._shapes.of(1, self._future.flight(0).computation)]
        own = self._future.with_flights(
            lambda computation: with_sudden_start(self._shapes.of(1, computation), ends)
        )
        jumps = own.period <= budget.LONGEST_JUMPING_PERIOD
        return own._replace(flights=MOST_CYCLES, jump=True, until_failure=True) if jumps else own

    def _judged(self, flying: Flying, run: FlightRun) -> LastStop:
        """At its last stop. The run's model is used up by the forecast."""
        study, label, notes = self._context.study, self._fleet.computation, list[str]()
        flown = flying.life(run).figures if run.state.flights else None
        if self.schedule.flights:
            notes += load_notes(
                study, label, self.records.as_far_as_reached(self.records.flight(0).computation)
            )
        if not self._fleet.future or (flown and flown["used"] >= 1):
            return LastStop(flown, None, None, [*notes, *life_warnings(study.settings, label, flown)])
        ahead = run.followed_by(self._future_schedule())
        ahead.on_progress = Ticker(f"The future of {self._name}", ahead.schedule.flights)
        forecast, future = Forecast.of(ahead), flying.life(ahead).figures
        return LastStop(
            flown, future, forecast, [*notes, *life_warnings(study.settings, self._fleet.future, future)]
        )


def _chained(key: str, flight: str) -> str:
    return hashlib.sha256(f"{key}{flight}".encode()).hexdigest()


def fly_engine(context: Context, name: str) -> None:
    """An engine that cannot be flown says why in its row, so that the others go on."""
    table: dict[str, Any] = {"flight": []}
    try:
        engine = Engine(context, name)
        found: dict[str, Any] = {"flights": 0, "used": 0.0, "used_interval": [0.0, 0.0], "notes": []}
        if engine.schedule.flights or (context.settings.fleet and context.settings.fleet.future):
            stop, tally, rows = engine.flown()
            found = engine_figures(stop, tally, context.control.threshold) | {"notes": stop.notes}
            found |= {key: (stop.flown or {}).get(key) for key in ("phases", "typical_flight")}
            table = flight_table(engine.schedule, rows)
        found["notes"] = warnings_last([*record_notes(engine.records), *found["notes"]])
        found["solved_flights"] = engine.solved
    except (StorageError, OSError, MemoryError):
        # Another attempt may mend these.
        raise
    except Exception as error:
        is_known = isinstance(error, BladeromError)
        if not is_known and context.comm.size > 1:
            # The other ranks may be waiting for this one.
            raise
        cause = str(error) if is_known else f"it failed unexpectedly ({error!r}); its log has the traceback."
        found = {"failure": cause.removeprefix(f"{context.study.spec.path}: "), "notes": []}
        log.warning("Engine %s failed: %s", name, found["failure"], exc_info=not is_known)
    if not context.comm.is_root:
        return
    write_csv(context.path(layout.ENGINE_FLIGHTS, label=name), table)
    write_json(context.path(layout.ENGINE, label=name), found | {"seconds": context.seconds})
