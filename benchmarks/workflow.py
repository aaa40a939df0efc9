"""Runs the workflow, and watches what each of its jobs costs."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from bladerom.stages.warm.starting import SWITCH

_POLL_SECONDS = 0.1


def run(
    study: Path,
    target: str = "online",
    cores: int | None = None,
    watched: bool = True,
    options: Sequence[str] = (),
) -> pd.DataFrame:
    """Puts the results beside the study. If `watched`, each job has a process of its own, as on a cluster,
    and each of its ranks a row."""
    command = ["run", str(study), target, "--results", str(study.parent / "results")]
    command += ["--cores", str(cores or len(os.sched_getaffinity(0)))]
    seen: dict[int, dict[str, Any]] = {}
    with (study.parent / "run.log").open("w") as log:
        workflow = psutil.Popen(
            [sys.executable, "-m", "bladerom", *command, "--", *options],
            cwd=study.parent,
            stdout=log,
            stderr=log,
            env=os.environ | ({SWITCH: "0"} if watched else {}),
        )
        while watched and workflow.poll() is None:
            seen.update(_running_scripts(workflow))
            time.sleep(_POLL_SECONDS)
        if workflow.wait():
            raise subprocess.SubprocessError(f"The workflow failed: see {log.name}.")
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
