"""Keeps what a prediction delivers: small histories in memory, fields through a callback."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.core.errors import ConvergenceError
from bladerom.core.progress import Ticker
from bladerom.fem.full_model import Fields
from bladerom.fem.loading import Loading
from bladerom.fem.probes import Probes
from bladerom.materials.notation import MANDEL_SCALE
from bladerom.rom.settings import STRESS_COMPONENTS, Control
from bladerom.rom.stepping.deliveries import Delivery, Extremes
from bladerom.rom.stepping.reduced_points import Signs

PROBE_COLUMNS = ("u1", "u2", "u3", "p", *STRESS_COMPONENTS)


@dataclass(frozen=True, eq=False)
class History:
    """A row per step, for the controlled quantities. NaN stands for what was not computed.

    Attributes:
        residuals, indicators: (steps, subdomains, controlled quantities) the `Signs`.
        estimates: (steps, controlled quantities) of the error of the delivered fields.
        enriched: (steps,) whether the step was solved in full.
        corrections: (steps,) how many an audit applied to the delivered fields.
        probes: (steps, probes, `PROBE_COLUMNS`).
    """

    time: Floats
    residuals: Floats
    indicators: Floats
    estimates: Floats
    enriched: Floats
    corrections: Floats
    probes: Floats

    def rows(self, steps: slice) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name)[steps] for field in fields(self)}

    def __add__(self, later: "History") -> "History":
        return History(*map(np.concatenate, zip(vars(self).values(), vars(later).values(), strict=True)))


class Recorder:
    """`write` receives each step that is `wanted` (steps,) with its fields, in order.

    Skipped cycles have no rows in its history.
    """

    def __init__(
        self,
        loading: Loading,
        control: Control,
        probes: Probes,
        wanted: Bools,
        write: Callable[[int, Fields], None],
        ticker: Ticker | None = None,
    ) -> None:
        self.loading, self._columns, self.probes = loading, control.columns, probes
        self.wanted, self._write, self._ticker = wanted, write, ticker
        self._skipped = 0
        self.history = self._blank(np.empty(0) if loading.computation.jump else loading.times)

    def _blank(self, times: Floats) -> History:
        steps, quantities, subdomains = len(times), len(self._columns), self.loading.body.subdomain_count
        return History(
            time=times,
            residuals=np.full((steps, subdomains, quantities), np.nan),
            indicators=np.full((steps, subdomains, quantities), np.nan),
            estimates=np.full((steps, quantities), np.nan),
            enriched=np.zeros(steps),
            corrections=np.zeros(steps),
            probes=np.zeros((steps, len(self.probes.names), len(PROBE_COLUMNS))),
        )

    def rows_of(self, steps: range) -> slice:
        """In the history, for steps of the latest cycle."""
        return slice(steps.start - self._skipped, steps.stop - self._skipped)

    def deliver(self, delivery: Delivery, signs: list[Signs]) -> None:
        """With the signs of each of its steps, if there are any."""
        steps, probes, extremes, loading = delivery.steps, self.probes, delivery.extremes(), self.loading
        if not np.isfinite(sum(values.sum() for values in extremes)):
            raise ConvergenceError(
                f"The prediction is not finite by time {loading.time_of(steps.stop - 1):g}: check the "
                f"loads and their units.{loading.body.law.trouble()}"
            )
        if loading.computation.jump and steps.start % loading.phases == 0:
            self._skipped = steps.start - len(self.history.time)
            self.history = self.history + self._blank(
                loading.time_of(steps.start + np.arange(loading.phases))
            )
        rows, history = self.rows_of(steps), self.history
        if signs:
            history.residuals[rows] = np.array([each.residuals for each in signs])[..., self._columns]
            history.indicators[rows] = np.array([each.indicators for each in signs])[..., self._columns]
        if probes.names:
            u, values = delivery.at_probes(probes)
            history.probes[rows] = np.dstack(
                [probes.from_nodes(u), probes.from_points(values) / [1, *MANDEL_SCALE]]
            )
        needed = self.needed_steps(delivery)
        for step, step_fields in zip(needed, delivery.fields(needed), strict=True):
            self.read(step_fields)
            if self.wanted[step]:
                self._write(int(step), step_fields)
        self.follow(delivery, extremes)
        if self._ticker:
            self._ticker(steps.stop)

    def needed_steps(self, delivery: Delivery) -> Ints:
        """Those whose fields `deliver` will ask for."""
        steps = delivery.steps
        wanted = self.wanted[steps.start : steps.stop]
        return steps.start + np.flatnonzero(wanted | self.reads_fields(delivery))

    def reads_fields(self, delivery: Delivery) -> bool:
        """Whether `read` must be given all the steps of this delivery."""
        return False

    def read(self, fields: Fields) -> None:
        """For a recorder that needs more than the extremes."""

    def follow(self, delivery: Delivery, extremes: Extremes) -> None:
        """For a recorder that also keeps something at every point."""
