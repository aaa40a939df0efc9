"""Keeps what a prediction delivers: small histories in memory, fields through a callback."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from bladerom.core.arrays import Bools, Floats
from bladerom.core.errors import ConvergenceError
from bladerom.core.progress import Ticker
from bladerom.fem.full_model import Fields
from bladerom.fem.loading import Loading
from bladerom.fem.probes import Probes
from bladerom.materials.tensors import MANDEL_SCALE
from bladerom.rom.cycles import cycle_columns, cycle_row
from bladerom.rom.deliveries import Delivery
from bladerom.rom.settings import STRESS_COMPONENTS, Control

PROBE_COLUMNS = ("u1", "u2", "u3", "p", *STRESS_COMPONENTS)


@dataclass(frozen=True, eq=False)
class History:
    """A row per step, for the controlled quantities. NaN stands for what was not computed.

    Attributes:
        signs: (steps, subdomains, 2, quantities) Gappy residuals, then indicators.
        estimates: (steps, quantities) of the error of the delivered fields.
        enriched: (steps,) whether the step was solved in full.
        corrections: (steps,) how many an audit applied to the delivered fields.
        probes: (steps, probes, 10) the `PROBE_COLUMNS`.
    """

    time: Floats
    signs: Floats
    estimates: Floats
    enriched: Floats
    corrections: Floats
    probes: Floats

    def rows(self, steps: slice) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name)[steps] for field in fields(self)}


@dataclass(eq=False)
class OpenCycle:
    """What is known of the cycle under way: the (points, 2) stress envelope, and p (points,) at its start."""

    envelope: Floats
    p_before: Floats

    @classmethod
    def starting_from(cls, p: Floats) -> "OpenCycle":
        return cls(np.tile([np.inf, -np.inf], (len(p), 1)), p)


class Recorder:
    """`write` receives each step that is `wanted` (steps,) with its fields, in order.

    Attributes:
        cycle_rows: one `cycle_row` per cycle that ended here.
        peak_von_mises: (points,) over those cycles.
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
        self._loading, self._columns, self.probes = loading, control.columns, probes
        self._wanted, self._write, self._ticker = wanted, write, ticker
        steps, body = len(loading.times), loading.body
        self.history = History(
            loading.times,
            np.full((steps, body.subdomain_count, 2, len(self._columns)), np.nan),
            np.full((steps, len(self._columns)), np.nan),
            np.zeros(steps),
            np.zeros(steps),
            np.zeros((steps, len(probes.names), len(PROBE_COLUMNS))),
        )
        self.open_cycle = OpenCycle.starting_from(np.zeros(len(body.weights)))
        self.cycle_rows = np.empty((0, len(cycle_columns(probes.names))))
        self.peak_von_mises = np.zeros(len(body.weights))

    def deliver(self, delivery: Delivery, signs: Floats) -> None:
        """`signs` is (steps, subdomains, 2, 8)."""
        steps, probes = slice(delivery.steps.start, delivery.steps.stop), self.probes
        self._follow_cycle(delivery)
        self.history.signs[steps] = signs[..., self._columns]
        if probes.names:
            u, values = delivery.at_probes(probes)
            self.history.probes[steps, :, :3] = probes.from_nodes(u)
            self.history.probes[steps, :, 3:] = probes.from_points(values) / [1, *MANDEL_SCALE]
        wanted = steps.start + np.flatnonzero(self._wanted[steps])
        for step, step_fields in zip(wanted, delivery.fields(wanted), strict=True):
            self._write(int(step), step_fields)
        if self._ticker:
            self._ticker(steps.stop)

    def _follow_cycle(self, delivery: Delivery) -> None:
        (envelope, p), cycle = delivery.extremes(), self.open_cycle
        if not np.isfinite(envelope.sum() + p.sum()):
            time = self._loading.times[delivery.steps.stop - 1]
            raise ConvergenceError(
                f"The prediction is not finite by time {time:g}: check the loads and their units."
            )
        np.minimum(cycle.envelope[:, 0], envelope[:, 0], out=cycle.envelope[:, 0])
        np.maximum(cycle.envelope[:, 1], envelope[:, 1], out=cycle.envelope[:, 1])
        if delivery.steps.stop % self._loading.phases == 0:
            row = cycle_row(self._loading.body, self.probes, cycle.envelope, cycle.p_before, p)
            self.cycle_rows = np.vstack([self.cycle_rows, row])
            self.peak_von_mises = np.maximum.reduce(
                [self.peak_von_mises, -cycle.envelope[:, 0], cycle.envelope[:, 1]]
            )
            self.open_cycle = OpenCycle.starting_from(p.copy())
