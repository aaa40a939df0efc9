"""A hundred cycles of the bow tie in mode `audited`: accuracy, speed, and memory against a thousand."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.cases import BOWTIE, REFERENCE_SIZE, Case, solve, timed, write_bowtie
from benchmarks.workflow import run
from bladerom.fem.full_model import State

_WHOLE_PART = {"output": {"times": "last"}}


def _accuracy(case: Case) -> dict[str, Any]:
    reference, figures = solve(case.full_model("life")), {}
    for mode in ("none", "audited"):
        found = case.predict(case.full_model("life"), reference, mode=mode)
        of_p, of_stress = found.errors.max(axis=0)[[0, -1]]
        figures[f"{mode}, errors of p and stress"] = (
            f"{of_p:.3f}, {of_stress:.3f}; {found.tally.audits} audits"
        )
    return figures


def _speed(case: Case, with_probes: Case) -> dict[str, Any]:
    """The full solver's time is its set-up and first cycle, plus 99 times the mean of the next four."""
    full = case.full_model(replace(case.study.computation("life"), cycles=5))
    state, seconds = State.at_rest(full.body), []
    for _ in full.loading.times:
        spent, state = timed(lambda state=state: full.step(state))
        seconds.append(spent)
    by_cycle = np.reshape(seconds, (5, -1)).sum(axis=1)
    extrapolated = by_cycle[0] + 99 * by_cycle[1:].mean()
    figures: dict[str, Any] = {"full solver, extrapolated s": extrapolated}
    for name, model in (("no probes", case), ("two probes", with_probes)):
        found = model.predict(model.full_model("life"))
        figures[name] = (
            f"{found.seconds:.3g} s, {extrapolated / found.seconds:.3g} times faster, "
            f"{found.tally.audits} audits, {found.enrichments} enrichments"
        )
    return figures


def _memory(folder: Path) -> dict[str, Any]:
    computations, figures = yaml.safe_load((BOWTIE / "cycles.yaml").read_text())["computations"], {}
    for cycles in (100, 1000):
        computations["life"]["cycles"] = cycles
        jobs = run(
            write_bowtie(
                folder, None, "cycles", computations=computations, enrichment="inline", **_WHOLE_PART
            )
        )
        figures[f"peak MB of {cycles} cycles"] = jobs[jobs.job == "segment"].peak_mb.max()
    return figures


def measure(folder: Path) -> dict[str, Any]:
    small, large = (Case.of_bowtie(folder, size, "cycles", **_WHOLE_PART) for size in (None, REFERENCE_SIZE))
    return (
        _accuracy(small)
        | _speed(large, Case.of_bowtie(folder, REFERENCE_SIZE, "cycles"))
        | _memory(folder / "memory")
    )
