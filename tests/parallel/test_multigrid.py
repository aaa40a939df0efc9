"""The parts of multigrid against plain linear algebra, and the whole on every element and coupling."""

from itertools import pairwise

import numpy as np
import pytest
from rotor_support import STEEL, near, stacked_deck, write_part, write_rotor
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular
from support import box_mesh, deck_text

import bladerom
from bladerom.core import budget
from bladerom.fem.body import Body
from bladerom.fem.full_model import FullModel, State
from bladerom.fem.loading import Loading
from bladerom.fem.solvers import dissection, elastic_preconditioner, multigrid
from bladerom.fem.solvers.coarsening import corners_of
from bladerom.fem.solvers.one_node import cycle_on_the_root
from bladerom.fem.solvers.smoothing import Smoother
from bladerom.fem.solvers.stiffness import constrained_stiffness
from bladerom.mesh.refinement.closure import refined
from bladerom.study.refined import RefinedStudy

RANDOM = np.random.default_rng(0)


def cube(folder, kind, count, young=2e5):
    deck = deck_text(box_mesh(kind, (count,) * 3), sets={"root": lambda x, *_: near(x, 0)})
    study = write_part(folder, deck, fixed=[{"region": "root"}], materials=[STEEL | {"young": young}])
    return elastic(Body(bladerom.load_study(study).problem))


def elastic(body):
    return body, body.restrain(body.rest_temperature)[1]


@pytest.mark.parametrize("young", [2e5, 1e-45, 1e45])
def test_a_sweep_is_gauss_seidel_in_its_order_whatever_the_units(tmp_path, monkeypatch, young):
    monkeypatch.setattr(dissection, "_SMALLEST", 50)
    body, tangent = cube(tmp_path, "tet10", 4, young)
    matrix = constrained_stiffness(body, tangent).matrix
    smoother, force = Smoother(matrix, body.mesh.nodes), RANDOM.normal(size=body.mesh.nodes.shape)
    dofs = (3 * smoother.order[:, None] + np.arange(3)).ravel()
    whole = matrix.tocsr()[dofs][:, dofs]
    blocks = sparse.kron(sparse.eye_array(len(force)), np.ones((3, 3)))
    inverse = sparse.block_diag(np.linalg.inv((whole * blocks).tobsr((3, 3)).data), "csr")
    lower = inverse @ sparse.tril(whole - whole * blocks)
    expected = spsolve_triangular(lower.tocsr(), inverse @ force.ravel(), unit_diagonal=True)
    u, residual = smoother.forward(force)
    assert u.ravel() == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())
    assert residual.ravel() == pytest.approx(force.ravel() - whole @ expected, abs=1e-4)


def test_no_two_threads_of_a_sweep_touch_one_node(tmp_path, monkeypatch):
    monkeypatch.setattr(dissection, "_SMALLEST", 20)
    body = Body(bladerom.load_study(write_rotor(tmp_path)).problem)
    matrix = constrained_stiffness(*elastic(body)).matrix
    order, stages = dissection.dissect(matrix, body.mesh.nodes)
    pattern = sparse.csr_array((np.ones(len(matrix.indices)), matrix.indices, matrix.indptr))
    written = sparse.tril(pattern[order][:, order], format="csr")
    assert len(stages) > 3 and sorted(order) == list(range(len(order)))
    for bounds in stages:
        touched = np.concatenate([np.unique(written[start:stop].indices) for start, stop in pairwise(bounds)])
        assert len(np.unique(touched)) == len(touched)


def test_the_matrix_of_a_rotor_in_subdomains_is_its_operator(tmp_path):
    study = bladerom.load_study(write_rotor(tmp_path, subdomains=3))
    body, tangent = elastic(Body(study.problem, study.partition))
    (matrix, nodes), free = constrained_stiffness(body, tangent), body.constraints.free
    rows, whole = np.searchsorted(nodes, body.global_nodes), np.zeros((len(nodes), 3))
    whole[rows] = free * RANDOM.normal(size=whole.shape)[rows]
    expected = body.stiffness(tangent)(body.constraints.expand(whole[rows]))
    found = (matrix @ whole.ravel()).reshape(-1, 3)[rows]
    assert found == pytest.approx(expected, abs=1e-10 * np.abs(expected).max())


def test_the_corners_hold_a_linear_displacement_through_a_tie(tmp_path):
    deck = stacked_deck(("tet10", (3, 3, 3)), ("hex20", (4, 4, 3)))
    body = Body(bladerom.load_study(write_part(tmp_path, deck, ties=[["over", "under"]])).problem)
    (is_coarse, interpolation), u = corners_of(body), body.mesh.nodes @ RANDOM.normal(size=(3, 3))
    found = body.constraints.expand((interpolation @ u[is_coarse].ravel()).reshape(-1, 3))
    assert is_coarse.mean() < 0.4 and found == pytest.approx(u, abs=1e-9)


@pytest.mark.parametrize(("kind", "counts"), [("tet10", (3, 8)), ("hex20", (3, 7)), ("hex8", (6, 14))])
def test_a_cycle_is_symmetric_and_finds_as_much_on_a_finer_mesh(tmp_path, kind, counts):
    coarse, fine = (cube(tmp_path, kind, count) for count in counts)
    (body, _), cycle = coarse, cycle_on_the_root(*coarse)
    one, other = (body.constraints.condense(each) for each in RANDOM.normal(size=(2, *body.mesh.nodes.shape)))
    assert np.vdot(one, cycle(other)) == pytest.approx(np.vdot(other, cycle(one)), rel=1e-4)
    found = [elastic_preconditioner(*each, "multigrid").least for each in (coarse, fine)]
    assert 1 > found[1] > max(0.6 * found[0], 0.15)


def test_a_coarse_factor_that_does_not_fit_gets_a_level_below_it(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    monkeypatch.setattr(multigrid, "_SMALL", 500)
    caplog.set_level("INFO")
    assert elastic_preconditioner(*cube(tmp_path, "tet10", 6), "multigrid").least > 0.1
    assert "adding a level" in caplog.text


@pytest.mark.parametrize(
    ("sizes", "steps", "is_factor"),
    [((2000, 3000), 1, True), ((100, 3000), 1, False), ((100, 3000), 50, True), ((100, 500), np.inf, False)],
)
def test_auto_takes_the_factor_for_a_small_mesh_or_for_many_steps(
    tmp_path, monkeypatch, sizes, steps, is_factor
):
    monkeypatch.setattr(budget, "DOFS_FOR_MULTIGRID", sizes)
    monkeypatch.setattr(budget, "DOFS_FOR_EACH_STEP", 100)
    assert elastic_preconditioner(*cube(tmp_path, "tet10", 3), "auto", steps=steps).is_factor == is_factor


@pytest.mark.parametrize("elements", ["plain", "locking_free"])
@pytest.mark.parametrize("kind", ["tet4", "tet10", "hex8", "hex20", "wedge6", "wedge15"])
def test_a_uniform_stress_through_a_tie_and_hanging_nodes(tmp_path, kind, elements):
    keys = {"fixed": [{"region": f"{axis}0", "components": [axis]} for axis in "xyz"], "elements": elements}
    keys |= {"ties": [["over", "under"]], "fields": {"pull": -100}}
    deck = stacked_deck((kind, (2, 2, 2)), (kind, (3, 3, 2)))
    study = bladerom.load_study(
        write_part(tmp_path, deck, {"pressure": [{"region": "top", "field": "pull"}]}, **keys)
    )
    mesh = refined(study.mesh, np.array([0, 1]), [tie for tie, _ in study.constraints.interfaces], None)
    finer = RefinedStudy(study, mesh, "a", np.ones(1))
    loading = Loading(Body(finer.problem), finer.computation("a"))
    full, direct = (FullModel(loading, 1e-10, solver) for solver in ("multigrid", "direct"))
    stress, expected = (each.fields(each.step(State.at_rest(each.body))).stress for each in (full, direct))
    assert not full.preconditioner.is_factor and full.solves < 120
    assert stress == pytest.approx(expected, abs=1e-5)
    # A tie between unlike triangles is not integrated exactly.
    assert stress == pytest.approx(np.tile([0, 0, 100, 0, 0, 0], (len(stress), 1)), abs=0.1)
