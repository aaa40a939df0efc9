"""A factor in single precision, mended in its softest modes."""

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve
from support import bar_study, bare_stiffness, box_mesh, write_deck, write_study

from bladerom import ConvergenceError, load_study
from bladerom.fem.body import Body
from bladerom.fem.solvers import direct, pardiso
from bladerom.fem.solvers.deflation import soft_modes
from bladerom.fem.solvers.stiffness import constrained_stiffness
from bladerom.store.factors import load_factor, read_description, save_factor

pytestmark = pytest.mark.skipif(not pardiso.library(), reason="needs PARDISO")


def beam(folder, thickness):
    write_deck(folder / "bar.inp", box_mesh("hex20", (2, 40, 2), (thickness, 40, thickness)))
    body = Body(load_study(write_study(folder, bar_study())).problem)
    return body, body.restrain(body.rest_temperature)[1]


def rounded(matrix, share):
    """The exact factor of a matrix whose diagonal is too large by this share, as rounding leaves it."""
    stiffer = matrix.tocsr()
    stiffer.setdiag((1 + share) * matrix.diagonal())
    return pardiso.Factor.of(stiffer.tobsr((3, 3)), np.float64, np.inf, storable=True)


def error_of(solve, matrix, seed):
    force = np.random.default_rng(seed).normal(size=matrix.shape[0])
    exact = spsolve(matrix.tocsc(), force)
    return np.linalg.norm(solve(force) - exact) / np.linalg.norm(exact)


@pytest.fixture
def mended(tmp_path):
    matrix = constrained_stiffness(*beam(tmp_path, 2)).matrix
    bare = rounded(matrix, 1e-8)
    return direct.Factorised(bare, *soft_modes(bare, matrix)), matrix


def test_a_few_modes_take_the_error_away(mended):
    factor, matrix = mended
    assert factor.soft.shape[1] < 10
    for seed in range(3):
        assert error_of(factor.bare, matrix, seed) > 0.1
        assert error_of(factor.solve, matrix, seed) < factor.rounding <= 0.01


def test_they_are_stored_with_the_factor(mended, tmp_path):
    (factor, matrix), path = mended, tmp_path / "factor" / pardiso.STORED_NAME
    save_factor(path, factor, {})
    force = np.ones(matrix.shape[0])
    assert np.array_equal(load_factor(path, read_description(path)).solve(force), factor.solve(force))


def test_a_refused_single_factor_is_mended_and_no_double_one_made(tmp_path, monkeypatch):
    monkeypatch.setattr(direct, "_LARGEST_ERROR", 1e-7)
    matrix = constrained_stiffness(*beam(tmp_path, 4)).matrix
    factor = direct.factorise(matrix, np.inf)
    assert factor.bare.is_single and error_of(factor.solve, matrix, 0) < 0.1 * error_of(
        factor.bare, matrix, 0
    )


def test_a_free_body_is_not_mended(tmp_path):
    body, tangent = beam(tmp_path, 10)
    matrix = bare_stiffness(body, tangent)
    assert soft_modes(rounded(matrix, 1e-8), matrix) is None
    with pytest.raises(ConvergenceError, match="singular"):
        direct.factorise(matrix, np.inf)
