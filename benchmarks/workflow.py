"""Runs the workflow, and watches what each of its jobs costs."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd
import psutil

from benchmarks.bench import CHECKOUT
from bladerom.core.threads import thread_environment

_POLL_SECONDS = 0.1


def environment_of(checkout: Path) -> dict[str, str]:
    """In it, Python imports that checkout's bladerom, whichever is installed."""
    return os.environ | {"PYTHONPATH": str(checkout / "src")}


def run(
    study: Path,
    target: str = "online",
    cores: int | None = None,
    watched: bool = True,
    options: Sequence[str] = (),
    checkout: Path = CHECKOUT,
    longest_job: float = float("inf"),
) -> pd.DataFrame:
    """Puts the results beside the study. If `watched`, each job has a process of its own, as on a cluster,
    and each of its ranks a row. One that takes more seconds than the `longest_job` raises TimeoutExpired."""
    command = ["run", str(study), target, "--results", str(study.parent / "results")]
    command += ["--cores", str(cores or len(os.sched_getaffinity(0)))]
    seen: dict[int, dict[str, Any]] = {}
    with (study.parent / "run.log").open("w") as log:
        workflow = psutil.Popen(
            [sys.executable, "-m", "bladerom", *command, "--", *options],
            cwd=study.parent,
            stdout=log,
            stderr=log,
            env=environment_of(checkout) | ({"BLADEROM_WORKERS": "0"} if watched else {}),
        )
        while watched and workflow.poll() is None:
            seen.update(_running_scripts(workflow))
            if any(row["seconds"] > longest_job for row in seen.values()):
                for process in (*workflow.children(recursive=True), workflow):
                    with suppress(psutil.Error):
                        process.kill()
                raise subprocess.TimeoutExpired(command, longest_job)
            time.sleep(_POLL_SECONDS)
        if workflow.wait():
            # The log may be in a temporary folder.
            ending = Path(log.name).read_text()[-2000:]
            raise subprocess.SubprocessError(f"The workflow failed. {log.name} ends:\n{ending}")
    return pd.DataFrame(seen.values())


def _running_scripts(workflow: psutil.Process) -> Iterator[tuple[int, dict[str, Any]]]:
    """The peak is the resident memory's high-water mark, which Linux keeps for every process."""
    for process in workflow.children(recursive=True):
        with suppress(psutil.Error, OSError, IndexError):  # It may end at any moment.
            program, script = process.cmdline()[0], Path(process.cmdline()[1])
            if program == "python" and script.parent.name == "scripts":
                status = Path(f"/proc/{process.pid}/status").read_text()
                row = {
                    "job": script.stem,
                    "rank": int(process.environ().get("PMI_RANK", 0)),
                    "seconds": time.time() - process.create_time(),
                    "peak_mb": int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6,
                }
                yield process.pid, row


def on_every_core(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    """As `map`, with one thread for each call."""
    with (
        patch.dict(os.environ, thread_environment(1)),
        ProcessPoolExecutor(len(os.sched_getaffinity(0)), get_context("spawn")) as pool,
    ):
        return list(pool.map(function, *arguments))
