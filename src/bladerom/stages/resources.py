"""What a job needs, estimated from the size of the mesh, with a margin over what the blade takes."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bladerom.core.errors import StorageError
from bladerom.core.keeping import version_of
from bladerom.fem.solver_choice import prefers_multigrid
from bladerom.mesh.elements import ELEMENTS, POINT_COUNTS
from bladerom.stages.draws import batches
from bladerom.stages.levels.stored import last_level
from bladerom.store import hdf5, layout
from bladerom.study.settings import Settings

_DOFS_PER_THREAD = 50_000
_MOST_THREADS = 16
# What a locking-free element adds to the nodes. Wedges share their edges' midpoints with their neighbours.
_ADDED_NODES = np.array([element.mode_count + 3 * bool(element.solved_as) for element in ELEMENTS])

# Tuned on `large`. Megabytes. Every process holds the libraries; the rest is shared between the ranks.
_PROCESS_MB = 600
_WHOLE_MESH_MB_PER_DOF = 5e-4
_BODY_MB_PER_POINT = 2e-3
_BASES_MB_PER_POINT = 6e-3
# A segment holds the fields of a few steps until their audit.
_PENDING_MB_PER_POINT = 1.5e-3
# A life holds a few fields for every step of a cycle, and a jump some seventy states of a crystal.
_CYCLE_MB_PER_POINT_STEP, _JUMP_MB_PER_POINT = 3e-4, 3e-2
# A campaign's pilot gathers some eighty modes, and copies them as they grow.
_PILOT_MB_PER_POINT = 1.5e-2
_MULTIGRID_MB_PER_DOF, _PETSC_MB_PER_DOF = 2.5e-3, 6e-3
# The factor of a solid grows as dofs^(4/3).
_MATRIX_MB_PER_DOF, _FACTOR_MB = 4e-3, 1e-4

# Tuned on `large`. Seconds on one core, for each dof and step.
_START_MINUTES = 10
_REDUCED_SECONDS, _DIRECT_SECONDS, _MULTIGRID_SECONDS, _PETSC_SECONDS = 3e-6, 1e-5, 1.5e-5, 4e-5
# For each step of the low-fidelity model, whatever the mesh.
_CHEAP_STEP_SECONDS = 1e-2
# Setting up a solver, and building or updating the bases, cost about this many steps.
_SETUP_STEPS = 30
# Jumps solve no more cycles than this, trials included.
_CYCLES_OF_JUMPS = 1500
# Flights that differ: their usual steps, and the most that jumps fly. A prediction costs as much as the third
# number of them on the whole mesh, and one more for each so many.
_STEPS_OF_A_FLIGHT, _FLIGHTS_OF_JUMPS, _AUDITED_FLIGHTS, _WATCHED_GAIN = 60, 10_000, 100, 20

_OFFLINE = ("pod", "dual_pod", "cubature", "gappy", "calibration")
_ON_RANKS = (*_OFFLINE, "segment", "update")
_FLYING = ("full_solution", "segment")
_FULL = ("full_solution", "enrich")
_REDUCED_DRAWS = ("pilot", "batch", "cheap_model", "audited_draws")
_DRAWS = (*_REDUCED_DRAWS, "full_draws")


_LIVES_OF_MARGINS = 8


class MeshSize(NamedTuple):
    dofs: int
    points: int


class Needs(NamedTuple):
    """`threads` and `megabytes` are totals over the ranks. If `uneven`, the root takes most of the memory."""

    ranks: int
    threads: int
    megabytes: int
    minutes: int
    uneven: bool


def mesh_of(rule: str, settings: Settings, results: Path, wildcards: Any) -> str:
    """The file of the mesh that a job solves on."""
    if rule == "level" and int(wildcards.k):
        return layout.LEVEL_MESH.format(label=wildcards.label, k=int(wildcards.k) - 1)
    section = settings.margins if rule == "margins" else settings.uncertainty if rule in _DRAWS else None
    if section and settings.refined:
        with suppress(StorageError):
            label = section.computation
            return layout.LEVEL_MESH.format(label=label, k=last_level(results, label))
    return layout.MESH


def mesh_size(results: Path, name: str = layout.MESH) -> MeshSize:
    """Zero until the mesh is stored. Snakemake asks again when a job is ready to start."""
    return _mesh_size(results / name, version_of(results / name))


@lru_cache(maxsize=4)  # It is asked for each resource of each job.
def _mesh_size(path: Path, _version: Hashable) -> MeshSize:
    try:
        with hdf5.read(path, "mesh") as file:
            kinds = file["kinds"][()]
            return MeshSize(
                file["nodes"].size + 3 * int(_ADDED_NODES[kinds].sum()), int(POINT_COUNTS[kinds].sum())
            )
    except StorageError:
        return MeshSize(0, 0)


def estimate(
    rule: str,
    settings: Settings,
    size: MeshSize,
    label: str | None,
    attempt: int = 1,
    flights_of: Callable[[str], int] = lambda _: 1,
) -> Needs:
    """Each further attempt doubles the memory and the time. `flights_of` counts a label's."""
    if rule == "engine" and settings.fleet:
        rule, label = "segment" if settings.offline else "full_solution", settings.fleet.computation
    if rule == "margins" and settings.margins:
        # It solves a few lives as a level solves one.
        one = estimate("level", settings, size, settings.margins.computation, attempt, flights_of)
        return one._replace(minutes=_LIVES_OF_MARGINS * one.minutes)
    distributed, solver = settings.spreads_solves, settings.solver
    multigrid = solver != "direct" and (
        solver != "auto" or prefers_multigrid(size.dofs, settings.expected_steps)
    )
    ranks = _ranks(rule, settings, label)
    # Segments of any mode may come to solve full steps, when enrichment does not help.
    solves = rule in (*_FULL, *_DRAWS, "level") or (rule == "segment" and settings.control.mode != "none")
    # Imposed displacements are spread through the part by an elastic solve.
    lifts = any(computation.displacement for computation in settings.computations.values())
    solves |= lifts and rule in ("pod", "segment", "update")
    reduces = rule in (*_ON_RANKS, *_REDUCED_DRAWS) or (rule == "level" and bool(settings.offline))

    # Other ranks than the root read the whole mesh only for the loads of flights and of draws.
    all_read_it = rule in _DRAWS or (label and rule in _FLYING and settings.computations[label].of_flights)
    megabytes = ranks * _PROCESS_MB + (ranks if all_read_it else 1) * _WHOLE_MESH_MB_PER_DOF * size.dofs
    megabytes += (_BODY_MB_PER_POINT + _PENDING_MB_PER_POINT * (rule == "segment")) * size.points
    megabytes += reduces * _share_of_bases(rule, settings, label) * _BASES_MB_PER_POINT * size.points
    megabytes += _PILOT_MB_PER_POINT * size.points * (rule == "cheap_model")
    label = settings.campaign.computation if rule in _DRAWS else label
    if label and rule in ("full_solution", "full_life", "segment", "level", *_DRAWS):
        entry = settings.computations[label]
        holds_cycles = settings.has_life or entry.jump or entry.of_flights or (reduces and entry.cycles > 1)
        per_point = _CYCLE_MB_PER_POINT_STEP * (entry.step_count / entry.cycles or _STEPS_OF_A_FLIGHT)
        per_point += _JUMP_MB_PER_POINT * entry.jump
        megabytes += holds_cycles * per_point * size.points
    seconds = _REDUCED_SECONDS
    if solves and multigrid:
        megabytes += (_PETSC_MB_PER_DOF if distributed else _MULTIGRID_MB_PER_DOF) * size.dofs
        seconds = _PETSC_SECONDS if distributed else _MULTIGRID_SECONDS
    elif solves:
        megabytes += _MATRIX_MB_PER_DOF * size.dofs + _FACTOR_MB * size.dofs ** (4 / 3)
        seconds = _DIRECT_SECONDS * max(size.dofs / 1e5, 1) ** (1 / 3)
    uneven = solves and not distributed
    # Threads are not counted on: a job may be given fewer than it asks for.
    steps = _steps(rule, settings, label, flights_of)
    seconds *= size.dofs * (_SETUP_STEPS + steps * (rule != "cheap_draws")) / (1 if uneven else ranks)
    seconds += _CHEAP_STEP_SECONDS * steps * (rule == "cheap_draws")

    useful = min(1 + size.dofs // _DOFS_PER_THREAD, _MOST_THREADS) if solves or reduces else 1
    growth = 2 ** (attempt - 1)
    return Needs(
        ranks,
        ranks * max(useful // ranks, 1),
        math.ceil(growth * megabytes),
        math.ceil(growth * (_START_MINUTES + seconds / 60)),
        uneven,
    )


def _share_of_bases(rule: str, settings: Settings, label: str | None) -> float:
    """The fraction of them that the job holds at once. Step by step, a rank holds one subdomain's."""
    entry = settings.computations[label] if label else None
    may_go_by_cycles = entry and (entry.cycles > 1 or entry.jump or entry.of_flights or settings.has_life)
    holds_all = rule not in _ON_RANKS or may_go_by_cycles
    # Regions may be of very different sizes.
    if holds_all or not isinstance(settings.subdomains, int):
        return 1.0
    return settings.ranks / settings.subdomains


def _ranks(rule: str, settings: Settings, label: str | None) -> int:
    """A refined mesh is one subdomain, and an import is read by one process."""
    is_imported = rule == "full_solution" and label and settings.computations[label].imported
    if is_imported or (rule in _DRAWS and settings.refined):
        return 1
    is_spread = settings.spreads_solves and rule in (*_FULL, "full_draws")
    return settings.ranks if is_spread or rule in (*_ON_RANKS, *_REDUCED_DRAWS) else 1


def _steps(rule: str, settings: Settings, label: str | None, flights_of: Callable[[str], int]) -> int:
    """The most steps that the job goes through."""

    def steps_of(label: str) -> int:
        entry = settings.computations[label]
        if entry.of_flights:
            flights = min(flights_of(label), _FLIGHTS_OF_JUMPS) if entry.jump else flights_of(label)
            is_reduced = settings.offline and rule not in ("full_solution", "full_draws", *_OFFLINE)
            return _STEPS_OF_A_FLIGHT * (
                min(flights, _AUDITED_FLIGHTS + flights // _WATCHED_GAIN) if is_reduced else flights
            )
        solved_cycles = min(entry.cycles, _CYCLES_OF_JUMPS) if entry.jump else entry.cycles
        return entry.step_count // entry.cycles * solved_cycles

    if rule in _OFFLINE:
        return sum(map(steps_of, settings.offline))
    if rule in (*_DRAWS, "cheap_draws"):
        section, pilot = settings.campaign, 1 + len(batches.pilot_draws(settings))
        draws = {"pilot": pilot, "cheap_model": pilot, "audited_draws": batches.most_audited(settings)}
        draws["full_draws"] = min(section.verify, batches.FULL_DRAWS_PER_JOB)
        return draws.get(rule, batches.most_in_a_job(settings)) * steps_of(section.computation)
    return steps_of(label) if label and rule in ("full_solution", "full_life", "segment", "level") else 1
