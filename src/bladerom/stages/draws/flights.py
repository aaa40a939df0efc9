"""The draws of a computation `of_flights`. Each is flown by itself, from the trained model."""

from functools import reduce

import numpy as np

from bladerom.fem.full_model import FullModel
from bladerom.fem.loading import Loading
from bladerom.flights.audited_run import AuditedRun
from bladerom.flights.flight import Schedule
from bladerom.risk.results import DrawResult, heat_flags
from bladerom.rom.model import ReducedModel
from bladerom.stages.context import Context
from bladerom.stages.flights.runs import Flying, learner_of
from bladerom.stages.runs import Outcome
from bladerom.store.solutions import Collector
from bladerom.study.draws import Draws

# The hottest that a draw gets is looked for in so many of its flights.
_FLIGHTS_LOOKED_AT = 200


class FlightDraws:
    """With no `model`, they are solved in full."""

    def __init__(self, context: Context, model: ReducedModel | None) -> None:
        self._context, self._model, self._draws = context, model, Draws(context.study)
        self._label = context.settings.campaign.computation
        self._nominal = context.full_model_of(self._label)

    def _flying(self, full: FullModel, schedule: Schedule) -> Flying:
        learner = (
            learner_of(self._model.on(full.body), self._context.control.threshold) if self._model else None
        )
        return Flying(self._context, full, schedule, learner)

    def nominal(self) -> Outcome:
        flying = self._flying(self._nominal, self._context.study.flights().schedule(self._label))
        run = flying.start(f"The nominal {self._label}", flying.output(None, lambda _: None)).finish()
        return flying.outcome(run, flying.life(run) if self._context.settings.has_life else None)[0]

    def __call__(self, draw: int) -> DrawResult:
        context, body, schedule = self._context, self._context.body, self._draws.schedule(draw)
        if context.settings.campaign.materials:
            body = body.made_of(self._draws.materials(draw))
        loading = Loading(body, schedule.flight(0).computation)
        flying = self._flying(FullModel(loading, self._nominal.tolerance, like=self._nominal), schedule)
        run, inner = flying.start(f"Draw {draw}").finish(), flying.points.inner
        p, life = (
            flying.full.points.p_of(run.state.variables),
            run.tally.figures() if context.settings.has_life else None,
        )
        found = DrawResult.of(body.comm, p[inner], run.tally.peaks[inner], body.positions, life)
        flights = dict.fromkeys(
            schedule.between(0, min(schedule.period, run.state.flights, _FLIGHTS_LOOKED_AT))
        )
        hottest = reduce(
            np.maximum, (loading.with_histories_of(each.computation).hottest for each in flights)
        )
        found.row.update(heat_flags(body.comm, body.law, hottest), enrichments=0, audits=0)
        if isinstance(run, AuditedRun):
            found.row.update(enrichments=len(run.in_full), audits=run.auditor.audits)
        whole = Collector(context.body).whole
        return found._replace(p=whole(found.p), von_mises=whole(found.von_mises))
