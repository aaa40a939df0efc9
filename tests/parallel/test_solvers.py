"""Multigrid, on one node and through PETSc, against the direct factor."""

import sys
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from mpi_support import PROGRAMS, mpiexec, prepare
from rotor_support import stacked_deck, write_part
from support import bar_study, box_mesh, read_fields, write_deck, write_study

from bladerom import InputError, load_study, solve
from bladerom.core.memory import free_memory
from bladerom.fem.body import Body
from bladerom.fem.full_model import FullModel, State
from bladerom.fem.loading import Loading
from bladerom.stages.full import full_solution
from bladerom.store import layout

TOLERANCE = 1e-8


def write_bar(folder, **changes):
    """Four steps into plasticity, on enough nodes for multigrid to have a coarse level."""
    study = bar_study()
    study["computations"]["new"]["times"] = [5, 10, 15, 20]
    folder.mkdir(exist_ok=True)
    write_deck(folder / "bar.inp", box_mesh("hex8", (6, 24, 4), (10, 40, 5)))
    return write_study(folder, study, tolerances={"hf_newton": TOLERANCE}, **changes)


@pytest.fixture(scope="module")
def loading(tmp_path_factory):
    study = load_study(write_bar(tmp_path_factory.mktemp("bar")))
    return Loading(Body(study.problem), study.computation("new"))


@pytest.fixture(scope="module")
def direct(tmp_path_factory):
    folder = tmp_path_factory.mktemp("direct")
    context = prepare(write_bar(folder, solver="direct"), folder / "results")
    full_solution(context, "new")
    return read_fields(context.path(layout.FULL, label="new"))


@pytest.mark.parametrize(
    ("solver", "package", "ranks"),
    [
        ("amg", "pyamg", 1),
        ("multigrid", "mpi4py", 2),
        pytest.param("petsc", "petsc4py", 1, marks=pytest.mark.petsc),
        pytest.param("petsc", "petsc4py", 2, marks=pytest.mark.petsc),
    ],
)
def test_multigrid_gives_the_direct_solution(tmp_path, direct, solver, package, ranks):
    pytest.importorskip(package)
    context = prepare(write_bar(tmp_path, solver=solver, subdomains=3), tmp_path / "results")
    done = mpiexec(ranks, PROGRAMS / "solve.py", context.results)
    assert done.returncode == 0, done.stderr
    found = read_fields(context.path(layout.FULL, label="new"))
    assert direct["p"].max() > 1e-4
    for name in ("u", "stress", "p"):
        assert np.abs(found[name] - direct[name]).max() <= 1e-5 * np.abs(direct[name]).max()


@pytest.mark.parametrize("solver", ["multigrid", pytest.param("petsc", marks=pytest.mark.petsc)])
def test_the_corners_of_quadratic_elements_serve_across_ranks_and_a_tie(tmp_path, solver):
    pytest.importorskip("petsc4py" if solver == "petsc" else "mpi4py")
    keys = {
        "fixed": [{"region": f"{axis}0", "components": [axis]} for axis in "xyz"],
        "fields": {"pull": -100},
    }
    keys["computations"] = {"new": {"times": [1], "pressure": [{"region": "top", "field": "pull"}]}}
    deck = stacked_deck(("tet10", (3, 3, 3)), ("hex20", (4, 4, 3)))
    study = write_part(tmp_path, deck, ties=[["over", "under"]], solver=solver, subdomains=5, **keys)
    context = prepare(study, tmp_path / "results")
    done = mpiexec(3, PROGRAMS / "solve.py", context.results)
    assert done.returncode == 0, done.stderr
    expected = solve(load_study(write_part(tmp_path, deck, ties=[["over", "under"]], **keys)), "new").stress
    assert read_fields(context.path(layout.FULL, label="new"))["stress"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("solver", "package"),
    [("multigrid", "pyamg"), pytest.param("petsc", "petsc4py", marks=pytest.mark.petsc)],
)
def test_one_rough_correction_by_multigrid_finds_an_error_in_bending(loading, solver, package):
    """What an audit relies on. Bending leaves a small residual, and a cycle is slowest on it."""
    pytest.importorskip(package)
    body, full = loading.body, FullModel(loading, TOLERANCE, solver)
    rest = State.at_rest(body)
    equations = full.equilibrium(rest, loading.load(0), forcing=0.2)
    exact = equations.evaluate(FullModel(loading, TOLERANCE).step(rest).u)
    _, y, z = body.mesh.nodes.T
    guess = equations.evaluate(exact.unknowns + 1e-6 * np.column_stack([0 * y, -2 * y * (z - 2.5), y**2]))
    corrected = equations.evaluate(guess.unknowns + equations.direction(guess))
    assert np.linalg.norm(corrected.stress - exact.stress) < 0.05 * np.linalg.norm(
        guess.stress - exact.stress
    )
    assert full.solves < 25


def plate_deflection(folder, solver, heat):
    """Of a strip, 100 times as long as it is thick, that expands freely and bends under a faint pressure."""
    write_deck(folder / "plate.inp", box_mesh("hex20", (16, 2, 1), (100, 10, 1)))
    regions = {"root": [0, 10, 1], "edge": [0, 10, 0], "corner": [0, 0, 0], "back": [100, 10, 0]}
    steel = {"law": "elas", "young": 2e5, "poisson": 0, "expansion": 1.5e-5, "reference_temperature": 20}
    push = {"region": "back", "field": "push", "times": [1, 2], "factor": [0, 1]}
    study = {
        **{
            "mesh": "plate.inp",
            "solver": solver,
            "materials": [steel],
            "fields": {"heat": heat, "push": 1e-4},
        },
        "regions": {name: {"box": [[0, 0, 0], corner]} for name, corner in regions.items()},
        "fixed": [
            {"region": name, "components": [axis]}
            for name, axis in (("root", "x"), ("edge", "z"), ("corner", "y"))
        ],
        "computations": {
            "a": {"times": [1, 2], "temperature": {"times": [0], "fields": ["heat"]}, "pressure": [push]}
        },
    }
    loaded = load_study(write_study(folder, study))
    first, second = FullModel(Loading(Body(loaded.problem), loaded.computation("a")), 1e-5, solver).states()
    return (second.u - first.u)[:, 2].max()


@pytest.mark.parametrize(
    ("solver", "heat", "fits"),
    [("direct", 1000, True), ("multigrid", 20, True), ("multigrid", 20, False), ("multigrid", 1000, False)],
)
def test_a_thin_plate_bends_as_a_beam_hot_or_cold(tmp_path, monkeypatch, solver, heat, fits):
    if not fits:
        monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    assert plate_deflection(tmp_path, solver, heat) == pytest.approx(
        1e-4 * 100**4 / (8 * 2e5 / 12), rel=0.005
    )


@pytest.mark.petsc
def test_petsc_factorises_the_corners_of_a_thin_plate(tmp_path, caplog):
    pytest.importorskip("petsc4py")
    caplog.set_level("INFO")
    assert plate_deflection(tmp_path, "petsc", 20) == pytest.approx(1e-4 * 100**4 / (8 * 2e5 / 12), rel=0.005)
    assert "changing to MUMPS" in caplog.text


@pytest.fixture
def no_memory(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")


@pytest.mark.usefixtures("no_memory")
def test_auto_changes_to_multigrid_when_the_factor_does_not_fit(direct, loading, caplog):
    state = FullModel(loading, TOLERANCE, "auto").step(State.at_rest(loading.body))
    assert "changing to multigrid" in caplog.text
    np.testing.assert_allclose(state.u, direct["u"][0], atol=1e-5 * np.abs(state.u).max())


@pytest.mark.usefixtures("no_memory")
def test_direct_does_not_change(loading):
    with pytest.raises(MemoryError, match="the direct factor does not fit"):
        FullModel(loading, TOLERANCE, "direct").step(State.at_rest(loading.body))


def test_a_missing_petsc_is_named(loading, monkeypatch):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    with pytest.raises(InputError, match=r"^solver: petsc needs petsc4py.* conda"):
        FullModel(loading, TOLERANCE, "petsc").step(State.at_rest(loading.body))


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        (None, {}, 10**9),
        ("0::/job", {"job/memory.max": "max", "job/memory.current": 5, "job/memory.stat": ""}, 10**9),
        (
            "0::/job/step",
            {
                "job/memory.max": 900,
                "job/memory.current": 500,
                "job/memory.stat": "anon 400\ninactive_file 100",
            },
            500,
        ),
        (
            "5:cpu:/other\n4:memory:/hidden",
            {
                "memory/memory.limit_in_bytes": 900,
                "memory/memory.usage_in_bytes": 200,
                "memory/memory.stat": "",
            },
            700,
        ),
    ],
)
def test_free_memory_honours_control_groups(tmp_path, monkeypatch, membership, files, free):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**9))
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n" if text else "")
    assert free_memory(tmp_path) == free
