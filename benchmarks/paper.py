"""The paper's comparison: two training sets by three online labels, with and without enrichment."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.cases import Case, solve, write_bowtie

TRAINING = {"computation_1": ["computation_1"], "both": ["computation_1", "computation_2"]}


def measure(folder: Path) -> dict[str, Any]:
    cases = {
        name: Case(write_bowtie(folder / name, offline=labels), folder / name)
        for name, labels in TRAINING.items()
    }
    rows = []
    for label in ("computation_1", "computation_2", "new"):
        reference = solve(cases["both"].full_model(label))
        for name, case in cases.items():
            for mode in ("none", "indicator", "audited"):
                found = case.predict(case.full_model(label), reference, mode=mode)
                of_p, of_s11 = found.errors.max(axis=0)[:2]
                rows.append((name, label, mode, of_p, of_s11, found.enrichments))
    columns = ["trained on", "label", "mode", "error of p", "error of s11", "enrichments"]
    return {
        "comparison": pd.DataFrame(rows, columns=columns).sort_values(
            "trained on", ascending=False, kind="stable"
        )
    }
