"""The blade through the workflow: what each control achieves, and what each job costs on each rank."""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.workflow import run
from bladerom.core.project import project_folder
from bladerom.store import layout
from bladerom.study.study import load_study

BLADE = project_folder() / "config/blade"
LABEL = "moved"
TOY_BLADE_SIZE = 6.0


def write_blade(folder: Path, size: float | None = None, example: str = "study", **changes: Any) -> Path:
    """The blade's study with top-level keys replaced. No `size` is its own."""
    study = yaml.safe_load((BLADE / f"{example}.yaml").read_text()) | changes
    study["mesh"] |= {"file": str(BLADE / "blade.geo"), "size": size or study["mesh"]["size"]}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder / "study.yaml"


def costs(folder: Path, size: float | None, cores: int, ranks: int) -> dict[str, Any]:
    """Each job's mean time and largest peak. `folder` must be new, or finished jobs are left out."""
    started = time.perf_counter()
    jobs = run(write_blade(folder, size, ranks=ranks), cores=cores).groupby(["job", "rank"], sort=False)
    table = jobs.agg(runs=("seconds", "size"), seconds=("seconds", "mean"), peak_mb=("peak_mb", "max"))
    summary = _summary(folder)
    return {
        **{key: summary[key] for key in ("dofs", "modes", "cubature_points")},
        **{key: summary["online"][LABEL].get(key) for key in ("enrichments", "audits", "max_error")},
        "seconds in all": round(time.perf_counter() - started),
        "jobs": table.round(1).reset_index(),
    }


def controls(folder: Path, size: float | None, cores: int) -> pd.DataFrame:
    """The largest true errors. The one subdomain that is monitored is that of the probe `leading_edge`."""
    study = load_study(write_blade(folder, size))
    centres = study.mesh.nodes[study.mesh.cells].mean(axis=1)
    edge = int(study.partition[np.linalg.norm(centres - study.probes["leading_edge"], axis=1).argmin()])
    rows = []
    for mode, monitor in (("none", None), ("indicator", None), ("indicator", [edge]), ("audited", None)):
        control = study.spec.data["control"] | {"mode": mode, "monitor": monitor}
        control = {key: value for key, value in control.items() if value is not None}
        run(write_blade(folder, size, control=control, enrichment="inline"), cores=cores, watched=False)
        found = _summary(folder)["online"][LABEL]
        local = pd.read_csv(folder / "results" / layout.SUBDOMAINS.format(label=LABEL))
        local = local.groupby("subdomain").max()
        row = {"mode": mode, "monitor": monitor or "all"}
        row |= {key: found[key] for key in ("enrichments", "audits", "seconds")}
        for quantity, error in found["max_error"].items():
            row |= {f"{quantity}, whole": error, f"{quantity}, in {edge}": local[f"error_{quantity}"][edge]}
        rows.append(row)
    return pd.DataFrame(rows).round(3)


def _summary(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "results" / layout.SUMMARY).read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["controls", "costs"])
    parser.add_argument("folder", type=Path, help="for the study and its results")
    parser.add_argument("--size", type=float, help="of the elements; by default the study's")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--ranks", type=int, default=2, help="for costs")
    args = parser.parse_args()
    common = args.folder.absolute(), args.size, args.cores
    figures = {"controls": controls(*common)} if args.what == "controls" else costs(*common, args.ranks)
    for name, value in figures.items():
        print(value.to_string(index=False) if isinstance(value, pd.DataFrame) else f"{name}: {value}")


if __name__ == "__main__":
    main()
