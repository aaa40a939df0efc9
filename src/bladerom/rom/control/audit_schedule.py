"""When to audit, and when learning is cheaper than correcting. It reads only cheap signs."""

import numpy as np

from bladerom.core.arrays import Floats
from bladerom.fem.loading import Loading

# Shares of the threshold: a load this far from all learnt ones is unfamiliar; audits aim at this gap. The
# first is small: at a low load, a faint spot can stress a weak component by hundreds of times its share.
FAMILIAR_SHARE = 0.002
_AIMED_SHARE = 0.45
# The most steps between audits in the first cycle, under familiar and unfamiliar loads.
_FAMILIAR_INTERVAL = 20
_UNFAMILIAR_INTERVAL = 8
_MOST_CYCLES_BETWEEN_AUDITS = 5
# A full step and a model update cost about this many elastic solves.
_ENRICHMENT_COST = 40
# Under a load that goes on changing, one learnt step spares only about this share of the later audits.
_SPARED_SHARE = 0.25


class AuditSchedule:
    """The interval between audits follows their findings, as a time step follows its error."""

    def __init__(self, loading: Loading, unfamiliarity: Floats, threshold: float) -> None:
        """`unfamiliarity` is (phases,)."""
        self._loading, self._horizon = loading, len(loading.times)
        self._unfamiliar = ~(unfamiliarity <= FAMILIAR_SHARE * threshold)
        # An error that comes and goes with an unfamiliar load peaks where the history turns: there, or at the
        # next turn, where the correction carried from there has gone stale.
        at_turns = self._unfamiliar[loading.turns]
        self._peaks = loading.turns.copy()
        self._peaks[loading.turns] = at_turns | np.roll(at_turns, 1)
        self._interval = _FAMILIAR_INTERVAL
        self._alarm = self._threshold = threshold
        self._spent = 0

    def due(self, step: int, waited: int, indicator: float) -> bool:
        """Whether to audit `step`, the last of `waited` steps since the trusted state."""
        phases = self._loading.phases
        repeating = step - waited >= phases - 1
        interval = min(self._interval, _FAMILIAR_INTERVAL)
        if repeating and self._interval >= phases - 1:
            # One step short of whole cycles, so that the audits wander through the phases.
            cycles = min((self._interval + 1) // phases, _MOST_CYCLES_BETWEEN_AUDITS)
            interval = max(interval, cycles * phases - 1)
        elif not repeating and self._unfamiliar[step % phases]:
            interval = min(interval, _UNFAMILIAR_INTERVAL)
        peaks = bool(self._peaks[step % phases])
        return (
            peaks
            or waited >= interval
            or not indicator <= self._alarm
            or step == len(self._loading.times) - 1
        )

    def course(self, first: int, last: int) -> int | None:
        """Names the kind of these steps, if corrections accrue at a steady rate over steps of that kind:
        one straight stretch of the load, or whole cycles (−1)."""
        phases, turns = self._loading.phases, self._loading.turns
        if first >= phases and last - first + 2 >= phases:
            return -1
        stretches = [step // phases * turns.sum() + turns[: step % phases].sum() for step in (first, last)]
        return int(stretches[0]) if stretches[0] == stretches[1] else None

    def went_back(self, waited: int) -> None:
        self._interval = max(waited // 4, 1)

    def accepted(self, step: int, waited: int, share: float, indicator: float) -> None:
        """`share` is the largest error of these steps before any correction, as a share of the threshold."""
        fitting = waited * _AIMED_SHARE / max(share, 1e-9)
        self._interval = int(np.clip(fitting, 1, 2 * max(waited, self._interval // 2 + 1)))
        if self._peaks[step % self._loading.phases] and not indicator <= self._threshold:
            # Far from what the model knows, the findings on one stretch say nothing of the next.
            self._interval = 1
        if np.isfinite(indicator):
            self._alarm = max(self._alarm, 2 * indicator)

    def should_enrich(self, step: int, waited: int, solves: int) -> bool:
        """Once audits that came early have cost as much as learning does, if enough steps remain to gain."""
        early = waited < min(_FAMILIAR_INTERVAL, self._loading.phases) // 2
        self._spent += (solves + 1) * early
        spared = _SPARED_SHARE * (self._horizon - step) * (solves + 1)
        return early and min(self._spent, spared) >= _ENRICHMENT_COST
