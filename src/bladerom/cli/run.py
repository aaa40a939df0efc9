"""`bladerom run`: the workflow, from any folder."""

import argparse
import gc
import json
import os
import runpy
import sys
import threading
from pathlib import Path
from typing import Any

import yaml

from bladerom.core.errors import BladeromError
from bladerom.core.project import PACKAGE_FOLDER, project_folder
from bladerom.runtime.warm.starting import start_first_worker
from bladerom.store import layout

# Options of Snakemake's that mean nothing without its log.
_ASKS_FOR_LOG = {"-p", "--printshellcmds", "--verbose", "--show-failed-logs", "--debug-dag"}
_PLANS_ONLY = {"-n", "--dry-run", "--dryrun"}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="run a study", epilog="Options after -- go to Snakemake.")
    parser.add_argument("study", type=Path, metavar="STUDY")
    parser.add_argument(
        "target",
        nargs="?",
        default="report",
        metavar="TARGET",
        help="hf, offline, online, fleet or report (the default)",
    )
    parser.add_argument(
        "--results", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    parser.add_argument("--cores", metavar="N", help="default: all; with --slurm, the most threads of a job")
    parser.add_argument("--slurm", action="store_true", help="submit the heavy jobs to Slurm")
    parser.add_argument("--verbose", action="store_true", help="show Snakemake's own log")
    parser.set_defaults(func=run)


def run(args: argparse.Namespace) -> int:
    project, results = project_folder(), args.results.absolute()
    _move_caches(results)
    if not (args.slurm or _PLANS_ONLY.intersection(args.snakemake_options)):
        start_first_worker()
    from bladerom.cli.terminal import Terminal, refuse_early
    from bladerom.runtime.fingerprints import code_digest

    installed = code_digest(".")
    refuse_early(args.study, results)
    # Snakemake reads these values as YAML, where only quoted text is sure to stay text. The spaces keep
    # it from stripping the quotes first.
    config = [
        f"{key}= {json.dumps(str(path.absolute()), ensure_ascii=False)} "
        for key, path in (("study", args.study), ("results", results))
    ]
    # Without a limit of the user's, a cluster's jobs must not be held to the cores of the login node.
    cores = args.cores or (None if args.slurm else "all")
    command = [
        *(args.target, "--config", *config, "--directory", str(results)),
        *("--logger", "bladerom", "--snakefile", str(project / "Snakefile")),
        *("--workflow-profile", "none", *_options_of(project / "profiles/default/config.yaml")),
        *(("--profile", str(project / "profiles/slurm")) if args.slurm else ()),
        *(("--cores", cores) if cores else ()),
        *args.snakemake_options,
    ]
    verbose = args.verbose or bool(_ASKS_FOR_LOG.intersection(args.snakemake_options))
    # Most of what Snakemake allocates is its code, in which the collector finds nothing.
    gc.set_threshold(100_000)
    status = 0
    terminal, sys.argv = Terminal(results, verbose), ["snakemake", *command]
    try:
        # In this process, so that a signal sent to the command reaches it.
        runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
    except SystemExit as ending:
        status = terminal.close(ending.code)
    finally:
        # Snakemake leaves timers behind, for which Python would wait, and much to collect.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()
    if code_digest(".") != installed:
        raise BladeromError(
            "the installation changed during this run, so its results may mix two versions of bladerom: run "
            "the same command again."
        )
    return status


def _options_of(profile: Path) -> list[str]:
    """Given as a profile, they would be announced on the terminal, past every logger."""
    settings = yaml.safe_load(profile.read_text())
    return [f"--{key}" if value is True else f"--{key}={value}" for key, value in settings.items()]


def _move_caches(results: Path) -> None:
    """Those of Snakemake and Matplotlib go with the results. So does Numba's, if nothing else is writable."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    cache = results / layout.CACHE
    if not os.access(PACKAGE_FOLDER, os.W_OK):
        nearest = next(folder for folder in (usual, *usual.parents) if os.path.exists(folder))  # noqa: PTH110
        os.environ.setdefault(
            "NUMBA_CACHE_DIR", str((usual if os.access(nearest, os.W_OK) else cache) / "numba")
        )
    os.environ.update(XDG_CACHE_HOME=str(cache), MPLCONFIGDIR=str(cache / "matplotlib"))
