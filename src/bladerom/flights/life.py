"""The life that some flights come to, with its interval."""

from dataclasses import replace

import numpy as np

from bladerom.damage.errors.assessment import Assessment
from bladerom.damage.errors.findings import ShownCycles
from bladerom.damage.errors.interval import lives_in
from bladerom.damage.life import Life, life_of
from bladerom.damage.points import LifePoints
from bladerom.flights.flight import FLIGHT_COLUMNS, Flight
from bladerom.flights.run import FlightRun


def life_of_flights(run: FlightRun, points: LifePoints) -> Life:
    """At the run's last stop. The errors of the mesh and of the steps are those of its typical flights, which
    are flown once more for that."""
    numbers = run.typical_flights()
    flight, *others = map(run.schedule.flight, numbers)
    assessment = Assessment(_shown(run, points, flight))
    findings = {flight: assessment.findings}
    for other in (other for other in others if other not in findings):
        findings[other] = assessment.findings_under(_shown(run, points, other))
    assessment.take_mean_of([findings[each] for each in (flight, *others)])
    rows = np.vstack(run.rows)[:, : len(FLIGHT_COLUMNS)]
    life = life_of(assessment, rows[:, :4])
    for each in lives_in(life.figures):
        each["flights"] = run.state.flights
    life.figures["typical_flight"] = {
        "flight": numbers[0] + 1,
        "name": flight.name,
        "steps": len(flight.durations),
    }
    return life._replace(by_flight=rows)


def _shown(run: FlightRun, points: LifePoints, flight: Flight) -> ShownCycles:
    inner, outer = run.on_trial(flight).histories
    # It is one of many, and does not start from rest.
    own = points.under(points.loading.with_histories_of(replace(flight.computation, cycles=2)))
    return ShownCycles(own, run.tally, 1 + run.state.flights, [], inner, outer, run.state.variables)
