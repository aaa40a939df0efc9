"""A run's side of the workers."""

import os
import secrets
import shlex
import sys
from contextlib import suppress

from bladerom.stages.warm import hand_over

# Set to 0, every job has a process of its own.
SWITCH = "BLADEROM_WORKERS"


def name_the_run() -> bool:
    """Whether jobs may go to workers. A name that another run left in the environment is replaced."""
    if not os.environ.get(hand_over.RUN, "").startswith(own := f"{os.getpid()}-"):
        os.environ[hand_over.RUN] = own + secrets.token_hex(8)
    return sys.platform == "linux" and os.environ.get(SWITCH) != "0"


def start_first_worker() -> None:
    """It warms up while Snakemake plans."""
    if name_the_run():
        with suppress(OSError):
            hand_over.start_worker(0)


def launcher(megabytes: int, ranks: int) -> str:
    """Goes before the command of a job that needs so much memory."""
    return shlex.join([sys.executable, "-IS", hand_over.__file__, str(megabytes), str(ranks)])
