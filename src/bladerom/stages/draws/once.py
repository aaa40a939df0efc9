"""The jobs of a campaign in mode `indicator` or `none`, or of flights, which predicts each draw once.

The pilot draws run one after the other and pass on all that they learn. Every later batch starts from the
pilot's model and learns only for itself, so that no result depends on which batch ran first.
"""

from collections.abc import Iterator, Sequence

from bladerom.risk.results import DrawResult
from bladerom.rom.model import ReducedModel
from bladerom.rom.policy import predict
from bladerom.stages.context import Context
from bladerom.stages.draws import batches
from bladerom.stages.draws.flights import FlightDraws
from bladerom.stages.draws.solving import Output, Runs, attempt, nominal_figures
from bladerom.stages.runs import Outcome, predicted_outcome
from bladerom.store import layout
from bladerom.store.draws import Entry
from bladerom.store.models import load_model, save_enrichment


class _Predictor:
    def __init__(self, context: Context, model: ReducedModel) -> None:
        self.runs, self.model = Runs(context), model
        self._flights = FlightDraws(context, model) if context.settings.draws_flights else None

    def nominal(self, context: Context) -> Outcome:
        """The draws have the mesh and the steps of the computation that they vary."""
        if self._flights:
            return self._flights.nominal()
        run = self.runs.of_nominal()
        return predicted_outcome(context, run, predict(run, self.model)[0])

    def __call__(self, draw: int) -> DrawResult:
        if self._flights:
            return self._flights(draw)
        run = self.runs.of_draw(draw)
        self.model, counts = predict(run, self.model.on(run.full.body))
        found = self.runs.whole(DrawResult.recorded(run.recorder))
        return found._replace(row=found.row | {"audits": counts.audits})

    def entries(self, numbers: Sequence[int], kept: Iterator[Entry]) -> Iterator[Entry]:
        for draw in numbers:
            entry = next(kept, None)
            if entry and entry.row.get("enrichments", 0) > 0 and not self._flights:
                # For what it taught the model.
                self(draw)
            yield entry or attempt(self, draw)


def pilot(context: Context) -> None:
    section, numbers = context.settings.campaign, batches.pilot_draws(context.settings)
    predictor = _Predictor(context, load_model(context.path(layout.MODEL), context.body))
    with context.solving(section.computation):
        shared = nominal_figures(predictor.nominal(context))
    output = Output(context, numbers, context.body.whole_size[1])
    entries = predictor.entries(numbers, output.continued(layout.PILOT, section.pilot))
    output.write(context.path(layout.PILOT, k=len(numbers)), entries, shared)
    save_enrichment(context.path(layout.PILOT_MODEL, k=len(numbers)), predictor.model.on(context.body), {})


def batch(context: Context, stop: int) -> None:
    section, (numbers, last) = context.settings.campaign, batches.job_before(context.settings, stop)
    learnt = load_model(
        context.path(layout.MODEL), context.body, context.path(layout.PILOT_MODEL, k=section.pilot)
    )
    predictor, output = _Predictor(context, learnt), Output(context, numbers, context.body.whole_size[1])

    def entries(kept: Iterator[Entry]) -> Iterator[Entry]:
        for start in range(0, len(numbers), section.batch):
            predictor.model = learnt
            yield from predictor.entries(numbers[start : start + section.batch], kept)

    output.write(context.path(layout.BATCH, k=stop), entries(output.continued(layout.BATCH, last)))
