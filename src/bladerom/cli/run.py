"""`bladerom run`: the workflow, from any folder."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from bladerom.core.project import project_folder


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="run a study", epilog="Options after -- go to Snakemake.")
    parser.add_argument("study", type=Path, metavar="STUDY")
    parser.add_argument(
        "target",
        nargs="?",
        default="report",
        metavar="TARGET",
        help="hf, offline, online or report (the default)",
    )
    parser.add_argument(
        "--results", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    parser.add_argument("--cores", default="all", metavar="N", help="default: all")
    parser.set_defaults(func=run)


def run(args: argparse.Namespace) -> int:
    project, results = project_folder(), args.results.absolute()
    # Snakemake reads these values as YAML, where only quoted text is sure to stay text.
    config = [
        f"{key}={json.dumps(str(path.absolute()), ensure_ascii=False)}"
        for key, path in (("study", args.study), ("results", results))
    ]
    command = [
        *(sys.executable, "-m", "snakemake", args.target, "--config", *config),
        *("--snakefile", str(project / "Snakefile"), "--workflow-profile", str(project / "profiles/default")),
        *("--cores", args.cores, *args.snakemake_options),
    ]
    # Snakemake takes this process's place, so that a signal sent to the command reaches it.
    os.execv(sys.executable, command)
