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
    parser.add_argument("--cores", metavar="N", help="default: all; with --slurm, the most threads of a job")
    parser.add_argument("--slurm", action="store_true", help="submit the heavy jobs to Slurm")
    parser.set_defaults(func=run)


def run(args: argparse.Namespace) -> int:
    project, results = project_folder(), args.results.absolute()
    # Snakemake reads these values as YAML, where only quoted text is sure to stay text. The spaces keep
    # it from stripping the quotes first.
    config = [
        f"{key}= {json.dumps(str(path.absolute()), ensure_ascii=False)} "
        for key, path in (("study", args.study), ("results", results))
    ]
    # Without a limit of the user's, a cluster's jobs must not be held to the cores of the login node.
    cores = args.cores or (None if args.slurm else "all")
    command = [
        *(sys.executable, "-m", "snakemake", args.target, "--config", *config),
        *("--snakefile", str(project / "Snakefile"), "--workflow-profile", str(project / "profiles/default")),
        *(("--profile", str(project / "profiles/slurm")) if args.slurm else ()),
        *(("--cores", cores) if cores else ()),
        *args.snakemake_options,
    ]
    # Snakemake takes this process's place, so that a signal sent to the command reaches it.
    os.execv(sys.executable, command)
