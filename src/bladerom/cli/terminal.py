"""What `bladerom run` shows: a line for each stage, in place of Snakemake's log."""

import logging
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any, TextIO

import psutil

from bladerom.core.errors import BladeromError
from bladerom.stages.closing import say_results
from bladerom.stages.context import stored_spec
from bladerom.stages.exclusion import claim_results, has_failure
from bladerom.stages.outdated import holds_a_run
from bladerom.stages.ownership import refuse_foreign_files
from bladerom.study.reader import read_spec

_STAGES = {
    "mesh": "Reading the mesh",
    "full_solution": "Solving {label} in full",
    **dict.fromkeys(("pod", "dual_pod", "cubature", "gappy", "calibration"), "Building the reduced model"),
    "segment": "Predicting {label}",
    "enrich": "Enriching the model of {label} with full step {count}",
    **dict.fromkeys(("pilot", "cheap_model"), "Learning from the pilot draws"),
    **dict.fromkeys(("batch", "cheap_draws"), "Solving the draws"),
    "audited_draws": "Solving chosen draws again, round {count}",
    "full_draws": "Solving some draws in full",
    "report_page": "Writing the report",
}
# After so many enrichments or rounds, only their multiples get a line. A longer plan gets only its table.
_COUNTED, _LONGEST_PLAN = 5, 60
_PREAMBLE = (
    "Config file",
    "Using ",
    "Building DAG",
    "host:",
    "Creating specified",
    "Assuming ",
    "DAG of jobs",
)
# Snakemake's accounts of a job's failure, which the job gives better.
_JOB_FAILURES = ("CalledProcessError", "Exiting because a job", "At least one job did not complete")


def refuse_early(study: Path, results: Path) -> None:
    """Before Snakemake makes its folder. An earlier run's verdict is left for the workflow to set aside."""
    try:
        spec = read_spec(study)
    except BladeromError:
        if holds_a_run(results):
            return
        raise
    refuse_foreign_files(spec, results)
    claim_results(results)


class _WithoutProfiles:
    """A stream, less the line about its profiles that Snakemake prints past its log."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._skips = stream, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        is_its_end, self._skips = (
            self._skips and text == "\n",
            text.endswith("default command line arguments."),
        )
        return 0 if self._skips or is_its_end else self._stream.write(text)


class Terminal:
    """Filters what Snakemake shows, unless `verbose`. Its log file stays whole."""

    def __init__(self, results: Path, verbose: bool) -> None:
        self._results, self._verbose, self._started = results, verbose, time.monotonic()
        self._logger, self._said = logging.getLogger("snakemake.logging"), set[str]()
        self._failed, self._tables = set[str](), 0
        self._is_plan = self._lists_jobs = self._is_stopped = self._is_up_to_date = False
        self._logger.addFilter(self._see)
        if not verbose:
            sys.stderr = _WithoutProfiles(sys.stderr)
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._stop)

    def _see(self, record: logging.LogRecord) -> bool:
        # Snakemake replaces the handlers when it starts.
        for handler in self._logger.handlers:
            if type(handler) is not logging.FileHandler and isinstance(handler, logging.StreamHandler):
                self._is_plan |= any(getattr(each, "dryrun", False) for each in handler.filters)
                handler.addFilter(self._shows)
        event, fields = _event(record), vars(record)
        self._is_up_to_date |= str(record.msg).startswith("Nothing to be done")
        if event == "run_info" and "stats" in fields:
            self._tables += 1
            self._lists_jobs = fields["stats"].get("total", 0) <= _LONGEST_PLAN
        elif event == "job_info" and not (self._is_plan or self._verbose):
            self._announce(fields["rule_name"], dict(fields["wildcards"]))
        elif event == "job_error":
            self._failed.add(str(fields["log"][0]))
        elif str(record.msg).startswith("Creating conda environment") and not self._verbose:
            self._say("Installing the conda environment")
        return True

    def _shows(self, record: logging.LogRecord) -> bool:
        event, text = _event(record), str(record.msg)
        if self._verbose:
            return True
        if self._is_stopped or event == "job_error" or any(words in text for words in _JOB_FAILURES):
            return False
        if event == "workflow_started" or text.startswith(_PREAMBLE):
            return False
        if self._is_plan:
            # Its table comes before the list of jobs, and again after it.
            return self._lists_jobs or not (event == "job_info" or (event == "run_info" and self._tables > 1))
        is_new = text not in self._said
        if is_shown := is_new and (record.levelno >= logging.WARNING or self._is_up_to_date):
            self._said.add(text)
        return is_shown

    def _announce(self, rule: str, wildcards: dict[str, str]) -> None:
        count = int(wildcards.get("k", 0)) + 1
        text = _STAGES.get(rule, "").format(label=wildcards.get("label"), count=count)
        is_minor = "{count}" in _STAGES.get(rule, "") and count > _COUNTED and count % _COUNTED
        if text and not is_minor:
            self._say(text)

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            minutes, seconds = divmod(round(time.monotonic() - self._started), 60)
            print(f"[{minutes:3}:{seconds:02}] {text}", file=sys.stderr, flush=True)

    def _stop(self, _number: int, _frame: FrameType | None) -> None:
        """Snakemake would wait for the jobs, if the signal came to this process alone."""
        self._is_stopped = True
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                process.terminate()
        raise KeyboardInterrupt

    def close(self, status: Any) -> int:
        """`status` is what Snakemake exits with: a number, or a sentence."""
        if self._is_stopped:
            raise KeyboardInterrupt
        if isinstance(status, str):
            print(status, file=sys.stderr)
        elif status:
            for log in sorted(self._failed) * (not has_failure(self._results)):
                cause = "it may have been killed for its memory or its time"
                advice = f"See {self._results / log}, or add --verbose."
                print(
                    f"bladerom: the job {Path(log).stem} gave no reason for failing: {cause}. {advice}",
                    file=sys.stderr,
                )
        elif self._is_up_to_date and not self._is_plan:
            say_results(stored_spec(self._results), self._results)
        return 1 if isinstance(status, str) else status or 0


def _event(record: logging.LogRecord) -> str:
    return getattr(getattr(record, "event", None), "name", "").lower()
