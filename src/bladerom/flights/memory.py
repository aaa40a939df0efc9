"""Which flights a model must go on holding, when it forgets the modes that the others needed."""

from dataclasses import dataclass, field

import numpy as np

from bladerom.core import budget
from bladerom.core.arrays import Bools, Floats, Ints
from bladerom.rom.building.learner import Learner

# The trained model counts as one unlike flight, with at most so many steps.
_TRAINED_STEPS = 60
# Loads that move together to within this are not told apart.
_RESPONSE_RANK = 1e-3


@dataclass(eq=False)
class FlightMemory:
    """The flights whose coordinates are in a learner's `recent`.

    Attributes:
        steps, is_unlike: (flights,).
        loads: (all those steps, loads), NaN for the trained model.
    """

    steps: Ints = field(default_factory=lambda: np.empty(0, int))
    is_unlike: Bools = field(default_factory=lambda: np.empty(0, bool))
    loads: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of_trained(cls, learner: Learner, loads: int) -> "FlightMemory":
        """Puts its snapshots into the learner's `recent`. A flight has so many `loads`."""
        snapshots = learner.model.modes.strains.coefficients
        learner.recent = snapshots[:: 1 + len(snapshots) // _TRAINED_STEPS].copy()
        count = len(learner.recent)
        return cls(np.array([count]), np.ones(1, bool), np.full((count, loads), np.nan))

    @property
    def has_flights(self) -> bool:
        return bool(np.isfinite(self.loads).any())

    def add(self, learner: Learner, coordinates: Floats, loads: Floats, is_unlike: bool) -> None:
        """(steps, modes) and (steps, loads). The oldest of the same sort may go."""
        steps, unlike = np.append(self.steps, len(loads)), np.append(self.is_unlike, is_unlike)
        is_kept = np.ones(len(steps), bool)
        is_kept[np.flatnonzero(unlike)[: -budget.REMEMBERED_UNLIKE]] = False
        is_kept[np.flatnonzero(~unlike)[: -budget.REMEMBERED_FLIGHTS]] = False
        rows = np.repeat(is_kept, steps)
        learner.recent = np.vstack([learner.recent, coordinates])[rows]
        self.steps, self.is_unlike = steps[is_kept], unlike[is_kept]
        self.loads = np.vstack([self.loads, loads])[rows]

    def response(self, learner: Learner) -> Floats:
        """(loads, modes) what a change of the loads did in a step, by least squares."""
        changes, moves = np.diff(self.loads, axis=0), np.diff(learner.recent, axis=0)
        is_known = np.isfinite(changes).all(axis=1) & ~np.isin(
            1 + np.arange(len(changes)), self.steps.cumsum()
        )
        sizes = np.linalg.norm(changes[is_known], axis=0) + 1e-300
        return np.linalg.lstsq(changes[is_known] / sizes, moves[is_known], _RESPONSE_RANK)[0] / sizes[:, None]
