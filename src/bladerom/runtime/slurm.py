"""What Snakemake's Slurm plugin, and MPI, must be told of a cluster."""

import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

from bladerom.core.errors import InputError

# The plugin asks ever more seldom, down to once in 180 s, and never asks again about a job that has gone.
_LEAST_JOB_AGE = 200
# Between nodes, MPICH 5.0 on its default network layer, UCX, may never complete a receive from any source,
# and PETSc posts those. Of libfabric's providers it would take the slow, deprecated `sockets` over `tcp`.
_NETWORK = {"MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "^sockets"}


def network_settings() -> list[str]:
    """For ranks that may be on several nodes, as `env` takes them. What the user has set stands."""
    return [f"{name}={value}" for name, value in _NETWORK.items() if name not in os.environ]


def refuse_unquotable(results: Path) -> None:
    """The plugin passes this path through a shell, and leaves these characters to it."""
    if found := re.search(r"""['"$`\\\n]""", str(results)):
        raise InputError(
            f"{results} has a {found[0]!r} in its path, which breaks Slurm's jobs: choose another folder."
        )


def status_command(wanted: str) -> str:
    """`squeue` serves only where it remembers a finished job for long enough."""
    settings = ""
    with suppress(OSError, subprocess.SubprocessError):
        settings = subprocess.run(
            ["scontrol", "show", "config"], capture_output=True, text=True, timeout=30
        ).stdout
    age = re.search(r"^MinJobAge\s*=\s*(\d+)", settings, re.MULTILINE)
    # Zero keeps them for ever.
    if wanted != "squeue" or not age or not 0 < int(age[1]) < _LEAST_JOB_AGE:
        return wanted
    if re.search(r"^AccountingStorageType\s*=\s*\S*slurmdbd", settings, re.MULTILINE):
        return "sacct"
    raise InputError(
        f"This Slurm forgets a finished job after {age[1]} s and keeps no accounts, so the run could wait "
        f"for ever: have MinJobAge raised to {_LEAST_JOB_AGE}, or run without --slurm inside one allocation."
    )
