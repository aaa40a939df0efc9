"""How much more memory this process may take. A job is killed at its limit, not refused, so it must ask."""

import os
from collections.abc import Iterator
from pathlib import Path

import psutil

# By version of control groups: the folder, the limit, the use, and the part of it that is only file cache.
_CGROUP_FILES = {
    "": (".", "memory.max", "memory.current", ("active_file", "inactive_file")),
    "memory": (
        *("memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
        ("total_active_file", "total_inactive_file"),
    ),
}


def free_memory(root: Path = Path("/")) -> float:
    """The least, in bytes, that the machine, the control groups described under `root`, and Slurm leave."""
    return max(min([psutil.virtual_memory().available, *_left_by_cgroups(root), *_left_by_slurm()]), 0)


def _left_by_cgroups(root: Path) -> Iterator[int]:
    membership = root / "proc/self/cgroup"
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controller, name = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        mount, limit, use, caches = _CGROUP_FILES[controller]
        group = Path(name.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / level for level in (group, *group.parents)):
            try:
                left = int((folder / limit).read_text()) - int((folder / use).read_text())
                counters = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):  # The level is hidden by a container, or its limit is "max".
                continue
            yield left + sum(int(counters.get(cache, 0)) for cache in caches)


def _left_by_slurm() -> Iterator[int]:
    """For clusters that enforce memory by polling rather than by a control group."""

    def number(name: str) -> int:
        value = os.environ.get(f"SLURM_{name}", "")
        return int(value) if value.isdecimal() else 0

    # Zero stands for all of the node's memory.
    mebibytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * number("CPUS_ON_NODE")
    if mebibytes:
        yield 2**20 * mebibytes - psutil.Process().memory_info().rss
