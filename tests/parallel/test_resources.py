"""What the jobs ask for."""

import re
import subprocess
from dataclasses import replace

import pytest
from mpi_support import prepare
from support import run_command, write_study

from bladerom.stages.resources import MeshSize, estimate, mesh_size
from bladerom.study.reader import read_spec

SMALL, LARGE = MeshSize(15_000, 12_000), MeshSize(5_000_000, 4_400_000)


@pytest.fixture
def data(tmp_path):
    return read_spec(write_study(tmp_path, subdomains=48, ranks=48)).settings


def test_the_size_is_read_once_the_mesh_is_stored(tmp_path):
    assert mesh_size(tmp_path) == (0, 0)
    prepare(write_study(tmp_path), tmp_path)
    assert mesh_size(tmp_path) == (3 * 5 * 17 * 3, 8 * 4 * 16 * 2)


def test_a_small_solve_takes_one_thread_and_a_large_one_more_of_everything(data):
    small, large = (estimate("full_solution", data, size, "new") for size in (SMALL, LARGE))
    assert (small.ranks, small.threads, large.ranks, large.threads) == (1, 1, 1, 16)
    assert large.megabytes > 20 * small.megabytes
    assert large.minutes > 5 * small.minutes


def test_a_retry_asks_for_twice_as_much(data):
    first, second = (estimate("enrich", data, LARGE, "new", attempt) for attempt in (1, 2))
    assert (second.megabytes, second.minutes) == pytest.approx(
        (2 * first.megabytes, 2 * first.minutes), abs=1
    )


def test_only_petsc_spreads_a_full_solution(data):
    one_node, spread = (
        estimate("enrich", replace(data, solver=name), LARGE, "new") for name in ("auto", "petsc")
    )
    assert (one_node.ranks, one_node.uneven, spread.ranks, spread.uneven) == (1, True, 48, False)
    assert spread.megabytes / spread.ranks < one_node.megabytes / 10


def test_an_audited_segment_has_room_for_the_factor(data):
    audited, plain = (
        estimate("segment", replace(data, control=replace(data.control, mode=mode)), LARGE, "new")
        for mode in ("audited", "none")
    )
    assert audited.uneven and not plain.uneven
    assert audited.megabytes - plain.megabytes > estimate("enrich", data, LARGE, "new").megabytes / 2


@pytest.mark.parametrize(
    ("rule", "label", "measured"),
    [("full_solution", "new", 13_130), ("segment", "new", 16_920), ("pod", None, 4300)],
)
def test_the_memory_covers_the_largest_blade_without_much_waste(data, rule, label, measured):
    """The peaks are those of the benchmark `large.paper`."""
    settings = replace(data, ranks=1, solver="multigrid", control=replace(data.control, mode="audited"))
    asked = estimate(rule, settings, MeshSize(4_960_752, 4_568_316), label).megabytes
    assert 1.5 * measured < asked < 3.5 * measured


def test_a_prediction_by_cycles_has_room_for_the_bases_of_all_subdomains(data):
    settings = replace(data, ranks=1)
    once = estimate("update", settings, LARGE, "new").megabytes
    assert estimate("update", replace(settings, subdomains=1), LARGE, "new").megabytes > 2 * once
    data.computations["new"] = replace(data.computations["new"], cycles=100)
    assert estimate("update", settings, LARGE, "new").megabytes > 2 * once


def test_time_grows_with_the_cycles(data):
    once = estimate("segment", data, LARGE, "new")
    data.computations["new"] = replace(data.computations["new"], cycles=100)
    assert estimate("segment", data, LARGE, "new").minutes > 10 * once.minutes


def test_the_slurm_profile_is_valid_and_rules_state_their_needs(tmp_path, monkeypatch):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    monkeypatch.setenv("BLADEROM_MPIEXEC", "srun --mpi=pmix")
    # A dry run has no executor, so it is the allocation that tells of a cluster.
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    monkeypatch.setenv("FI_PROVIDER", "verbs")
    monkeypatch.delenv("MPIR_CVAR_CH4_NETMOD", raising=False)
    study = write_study(tmp_path, subdomains=4, ranks=4)
    command = run_command(study, tmp_path / "results", "offline", "--dry-run", cores=8)
    command.insert(command.index("--"), "--slurm")
    output = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True, timeout=100)
    jobs = dict(re.findall(r"^(?:local)?rule (\w+):\n((?: +.*\n)+)", output, re.MULTILINE))
    for asked in ("tasks=4", "cpus_per_task=1", "mpi=", "mem_mb=", "runtime="):
        assert asked in jobs["pod"]
    assert "env MPIR_CVAR_CH4_NETMOD=ofi srun --mpi=pmix --cpus-per-task=1 -n 4" in jobs["pod"]
    assert "tasks=1" in jobs["full_solution"] and "mpi=" not in jobs["full_solution"]
