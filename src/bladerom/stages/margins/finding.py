"""From a computation's life to its margins, as `summary.json` has them."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bladerom.core import budget
from bladerom.core.arrays import Floats
from bladerom.core.errors import ConvergenceError
from bladerom.core.words import number
from bladerom.damage.errors.interval import UNLIMITED, set_error
from bladerom.fem.full_model import FullModel
from bladerom.risk.margin_interval import margin_interval
from bladerom.risk.margin_search import Found, MarginSearch
from bladerom.risk.results import heat_flags
from bladerom.rom.building.learner import Learner
from bladerom.rom.building.transfer import learner_from
from bladerom.rom.model import ReducedModel
from bladerom.stages.accuracy import distortion_warnings
from bladerom.stages.context import Context
from bladerom.stages.data_warnings import data_warnings
from bladerom.stages.growth_limits import with_growth_limits
from bladerom.stages.levels.refining import Level
from bladerom.stages.margins.lives import Change, ChangedLives, Solved
from bladerom.stages.margins.wording import SUBJECTS, margin_sentence
from bladerom.study.refined import RefinedStudy
from bladerom.study.rules.margins import margins_wanted
from bladerom.study.scaling import Heating, at_speed, kinds_of

# A guess of the power of the temperature's rise that a life follows, between fatigue's and creep's.
_HEAT_EXPONENT = 15.0
# The life is drawn where it is about these multiples of the one asked for.
_DRAWN = (0.25, 0.5, 2.0)

log = logging.getLogger(__name__)


def margins_of(
    context: Context,
    life: Mapping[str, Any],
    model: ReducedModel | None,
    finest: Level | None,
    fields: Mapping[str, ArrayLike] | None = None,
) -> dict[str, Any]:
    """From the figures of the computation's `life`, on its `finest` level if it was refined."""
    section, threshold = context.settings.margins, context.settings.control.threshold
    assert section
    label, differs = section.computation, context.study.flights_differ(section.computation)
    if finest:
        context = context.on(
            RefinedStudy(context.study, finest.mesh, label, finest.times, confirms_singular=False)
        )
        threshold = life["levels"][-1]["threshold"]

    def first_learner(full: FullModel) -> Learner:
        assert model
        if not finest:
            return Learner.of_trained(model, threshold, 0 if differs else full.loading.phases)
        if differs or not len(finest.cycle):
            return Learner.of_nothing(
                full.body, model.offline_squares, threshold, 0 if differs else full.loading.phases
            )
        return learner_from(full, model.offline_squares, threshold, finest.cycle)

    lives = ChangedLives(context, first_learner if model else None, threshold, fields)
    found = {name: _Margin(context, lives, life, name).figures() for name in margins_wanted(context.settings)}
    return {"computation": label, "flights": section.flights, **found}


class _Margin:
    """Of the speed or of the temperature, as `name` says."""

    def __init__(self, context: Context, lives: ChangedLives, nominal: Mapping[str, Any], name: str) -> None:
        assert context.settings.margins
        self._context, self._section, self._settings = context, context.settings.margins, context.settings
        self._lives, self._name = lives, name
        self._nominal = with_growth_limits(nominal, self._settings)
        self._solved, self._estimates = dict[float, Solved](), dict[float, float]()

    def _change(self, factor: float) -> Change:
        computation, entry = self._lives.computation, self._settings.computations[self._section.computation]
        if self._name == "temperature":
            assert computation.temperature
            return Heating(computation.temperature, factor)
        keys = kinds_of(computation) if entry.of_flights else entry.load_keys
        return partial(at_speed, factor=factor, keys=keys, with_speed=self._section.with_speed)

    def _subject(self, factor: float) -> str:
        return f"{self._section.computation} at {factor:.4g} times its {SUBJECTS[self._name]}"

    def _confirm(self, factor: float) -> float | None:
        try:
            life, accuracy = self._lives.solve(self._change(factor), self._subject(factor))
        except ConvergenceError as error:
            log.info("%s cannot be solved: %s", self._subject(factor), error)
            return None
        if len(self._nominal.get("levels", ())) > 1:
            # One mesh alone has only the cautious estimate by recovery, which the levels have narrowed.
            set_error(life, "mesh", min(life["errors"]["mesh"], 2 * self._nominal["errors"]["mesh"]))
        self._solved[factor] = Solved(life := with_growth_limits(life, self._settings), accuracy)
        log.info("%s: its life in flights is %s.", self._subject(factor), number(life["cycles"]))
        ratio = life["cycles"] / self._section.flights
        if not (self._estimates and ratio and abs(np.log(ratio)) <= budget.MARGIN_MISFIT):
            self._lives.learn()
            self._estimates.clear()
        return ratio

    def _estimate(self, factor: float) -> float | None:
        """The low-fidelity model knows no growth."""
        if factor not in self._estimates:
            grows = any(
                "ended_by" in life for life in (self._nominal, *(each.life for each in self._solved.values()))
            )
            if grows or (life := self._lives.estimate(self._change(factor))) is None:
                return None
            self._estimates[factor] = life / self._section.flights
        return self._estimates[factor]

    def _end_of_the_data(self) -> float:
        """The factor on the temperature at which some material's end. Infinite if they ended before 1."""
        body, (low, high) = self._context.body, (1.0, budget.MARGIN_FACTORS[1])
        hottest: Floats = self._lives.hottest(self._change(low))
        rise = self._lives.hottest(self._change(low + 1)) - hottest

        def is_too_hot(factor: float) -> bool:
            return heat_flags(body.comm, body.law, hottest + (factor - 1) * rise)["too_hot"]

        if is_too_hot(low) or not is_too_hot(high):
            return np.inf
        return _last_before(is_too_hot, low, high)

    def _known_lives(self) -> dict[float, Mapping[str, Any]]:
        return {1.0: self._nominal} | {factor: each.life for factor, each in self._solved.items()}

    def _falls_steadily(self) -> bool:
        """Heat may also lengthen a life, as where it relaxes a stress or offsets that of the spin."""
        lives = np.array([min(life["cycles"], UNLIMITED) for _, life in sorted(self._known_lives().items())])
        return bool((lives <= np.minimum.accumulate(lives) * (1 + 2 * budget.MARGIN_MISFIT)).all())

    def figures(self) -> dict[str, Any]:
        nominal, flights, is_speed = self._nominal, self._section.flights, self._name == "speed"
        lowest, highest = budget.MARGIN_FACTORS
        end = np.inf if is_speed else self._end_of_the_data()
        exponent = 2 * max(nominal["load_exponent"], 1) if is_speed else _HEAT_EXPONENT
        search = MarginSearch(self._confirm, self._estimate, exponent, (lowest, min(highest, end)))
        is_rough = nominal["extrapolated"] or self._settings.control.mode == "none"
        found = search.find(min(nominal["cycles"], UNLIMITED) / flights, is_rough)
        figures: dict[str, Any] = {
            "outcome": "data_end" if found.outcome == "lasts" and end < highest else found.outcome,
            "value": None,
            "interval": None,
            "last_factor": found.confirmed,
            "solved": [
                {"factor": factor, "cycles": life["cycles"], "interval": life["interval"]}
                for factor, (life, _) in sorted(self._solved.items())
            ],
            "estimated": [],
            "steady": self._falls_steadily(),
            "warnings": [],
        }
        if self._solved:
            life, accuracy = self._solved[min(self._solved, key=lambda factor: abs(factor - found.confirmed))]
            subject = self._subject(found.confirmed)
            figures["warnings"] = [
                *data_warnings(self._settings, subject, life),
                *(distortion_warnings(subject, accuracy, "margins") if accuracy else ()),
            ]
            if found.outcome == "found":
                figures |= self._found(found, life, search, end)
        return figures | {"sentence": margin_sentence(self._settings, self._name, figures)}

    def _found(
        self, found: Found, life: Mapping[str, Any], search: MarginSearch, end: float
    ) -> dict[str, Any]:
        above = min((factor for factor in self._solved if factor > found.factor), default=None)
        ratios = {
            factor: np.insert(each["interval"], 1, each["cycles"]) / self._section.flights
            for factor, each in self._known_lives().items()
        }
        return {
            "value": found.factor,
            "interval": margin_interval(found, ratios),
            "exponent": found.exponent,
            "abrupt": found.is_abrupt,
            "abrupt_by": self._solved[above].life.get("ended_by") if found.is_abrupt and above else None,
            "at": life["at"],
            "singular": life["singular"],
            "estimated": [
                {"factor": factor, "cycles": self._section.flights * np.exp(search.corrected(np.log(factor)))}
                for factor in self._drawn_factors(found, end)
            ],
        }

    def _drawn_factors(self, found: Found, end: float) -> list[float]:
        """Those that the search has estimated, and a few beyond them, since each costs an estimate."""
        if not (known := list(self._estimates)):
            return []
        more = found.factor * np.array(_DRAWN) ** (-1 / found.exponent)
        more = more[
            ((more < min(known)) | (more > max(known))) & (more <= min(end, budget.MARGIN_FACTORS[1]))
        ]
        return sorted([*known, *more])


def _last_before(holds: Callable[[float], bool], low: float, high: float) -> float:
    """By bisection, for what `holds` at `high` and not at `low`."""
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low
