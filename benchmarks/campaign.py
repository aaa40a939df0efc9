"""The example's thousand draws through the workflow, against twenty of them solved in full."""

import json
from pathlib import Path
from typing import Any

from benchmarks.cases import REFERENCE_SIZE, write_bowtie
from benchmarks.workflow import run


def measure(folder: Path) -> dict[str, Any]:
    """Seconds are summed over the jobs, start-up included. Full draws share a factor, as reduced ones do."""
    study = write_bowtie(folder / "campaign", REFERENCE_SIZE, "uncertainty")
    run(study, watched=False)
    found = json.loads((study.parent / "results/summary.json").read_text())["uncertainty"]
    checked = found.pop("verification")
    reduced, full = found["seconds"] / found["draws"], checked["seconds"] / checked["draws"]
    return found | {
        "verification": checked,
        "seconds per draw": reduced,
        "seconds per full draw": full,
        "ratio": full / reduced,
    }
