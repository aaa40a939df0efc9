"""A results folder, read only as far as the report needs it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bladerom.core.arrays import Floats
from bladerom.mesh.regions import closeness
from bladerom.report.scene import Scene
from bladerom.report.stored import Snapshot, critical_snapshots, snapshot
from bladerom.rom.settings import Control
from bladerom.stages.context import Context
from bladerom.stages.levels.stored import finest_mesh
from bladerom.store import hdf5, layout
from bladerom.store.documents import read_json

# The summary's peak comes from a compressed history, which is this close to the stored fields.
_PEAK_ROUNDING = 2e-3


class Results:
    def __init__(self, context: Context) -> None:
        self.context, self.settings, self.mesh = context, context.settings, context.study.mesh
        self.summary, self._scenes = read_json(context.path(layout.SUMMARY)), dict[str, Scene]()

    def table(self, pattern: str, **wildcards: Any) -> pd.DataFrame:
        return pd.read_csv(self.context.path(pattern, **wildcards), keep_default_na=False, na_values=[""])

    def steps(self, label: str) -> int:
        figures = self.summary["online"].get(label) or self.summary["hf"].get(label)
        computation = self.context.study.computation(label)
        if self.context.study.flights_differ(label):
            flights = figures["cycles"] if figures else self.context.study.flights().schedule(label).flights
            is_whole = label in self.settings.offline
            return (
                computation.step_count
                if is_whole
                else round(flights * (figures or {}).get("steps_of_a_flight", len(computation.times)))
            )
        return figures["cycles"] * len(computation.times) if figures else computation.step_count

    def solve_seconds(self, label: str) -> float | None:
        """Of the full solution, if it was solved here: an import's seconds are those of reading a file."""
        solved = label in self.summary["hf"] and not self.settings.computations[label].imported
        return self.summary["hf"][label]["seconds"] if solved else None

    @property
    def control(self) -> Control:
        return self.context.control

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.mesh)

    def scene_of_life(self, label: str) -> Scene:
        """On the finest mesh that it was solved on."""
        if label not in self.settings.refined or not (mesh := finest_mesh(self.context, label)).ancestry:
            return self.scene
        if label not in self._scenes:
            self._scenes[label] = Scene(mesh)
        return self._scenes[label]

    def nearest_point(self, target: Floats) -> int:
        return int(closeness(self.scene.positions, target).argmax())

    def nearest_node(self, target: Floats) -> int:
        used = self.mesh.nodes_of(slice(None))
        return int(used[closeness(self.mesh.nodes[used], target).argmax()])

    @cached_property
    def calibration(self) -> dict[str, Any]:
        """`shared`, and a list `subdomains`."""
        with hdf5.read(self.context.path(layout.CALIBRATION), "calibration") as file:
            tree = hdf5.read_tree(file)
        return tree | {"subdomains": [tree["subdomains"][str(k)] for k in range(len(tree["subdomains"]))]}


class Prediction:
    """The figures and tables of one online label."""

    def __init__(self, results: Results, label: str) -> None:
        self.results, self.label, self.control = results, label, results.control
        self.figures = results.summary["online"][label]
        self.verified: bool = label in results.settings.verified
        self.jumps = results.settings.computations[label].jump
        self.is_audited = self.control.audits(self.jumps or "steps_of_a_flight" in self.figures)
        self.history, self._subdomains = (
            results.table(pattern, label=label) for pattern in (layout.HISTORY, layout.SUBDOMAINS)
        )
        self.time: Floats = self.history["time"].to_numpy(float)
        self.enriched = self.history["enriched"].to_numpy(bool)

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """p and the stress, at the stored steps where they are most critical."""
        point = self.results.nearest_point(np.array(self.figures["max_von_mises"]["at"]))
        return critical_snapshots(self.results.context.path(layout.FIELDS, label=self.label), point)

    @cached_property
    def references(self) -> list[Snapshot]:
        """The same of the full solution."""
        path = self.results.context.path(layout.FULL, label=self.label)
        return [snapshot(path, shot.field, shot.time) for shot in self.snapshots]

    def holds_peak(self, shot: Snapshot) -> bool:
        """Whether the largest value of the whole history is in this snapshot."""
        return bool(shot.values.max() >= (1 - _PEAK_ROUNDING) * self.figures[f"max_{shot.field}"]["value"])

    def series(self, family: str) -> Floats:
        """(steps, quantities) of `indicator`, `estimate` or `error`."""
        return self.history[self._columns(family)].to_numpy(float)

    def local_series(self, family: str) -> Floats:
        """(steps, subdomains, quantities) of `indicator` or `error`."""
        columns = self._columns(family)
        return self._subdomains[columns].to_numpy(float).reshape(len(self.time), -1, len(columns))

    def _columns(self, family: str) -> list[str]:
        return [f"{family}_{quantity}" for quantity in self.control.quantities]
