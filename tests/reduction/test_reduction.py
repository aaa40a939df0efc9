import numpy as np
import pytest
from scipy.optimize import nnls

from bladerom import ConvergenceError
from bladerom.core.communicator import Communicator
from bladerom.reduction.basis import Basis
from bladerom.reduction.cubature import empirical_cubature
from bladerom.reduction.gappy import GappyFit, interpolation_entries
from bladerom.reduction.indicator import calibrate, indicate
from bladerom.reduction.pod import column_blocks, extend, mode_count, pod
from bladerom.reduction.pursuit import pursue

ALONE, SEEDS = Communicator(), range(3)


def smooth_fields(random, count, points=3000, components=2):
    """Bumps of many places and widths, whose spectrum decays as that of real snapshots does."""
    x = np.linspace(0, 1, points)[None, :, None]
    centres, widths = random.uniform(0, 1, (count, 1, components)), random.uniform(0.15, 0.5, (count, 1, 1))
    return np.exp(-(((x - centres) / widths) ** 2)).reshape(count, -1)


def basis_of(snapshots, weights, tolerance=1e-6):
    return pod(lambda: column_blocks(snapshots, 700), weights, tolerance, ALONE)


def modes_of(basis):
    return np.vstack([basis.first, basis.added])


@pytest.mark.parametrize("seed", SEEDS)
def test_pod_agrees_with_the_singular_value_decomposition(seed):
    random = np.random.default_rng(seed)
    snapshots, weights = smooth_fields(random, 60), random.uniform(0.5, 2, 6000)
    basis, values = basis_of(snapshots, weights, 1e-5), np.linalg.svdvals(snapshots * np.sqrt(weights))
    assert len(basis) == np.count_nonzero(values > 1e-5 * values[0]) + 1 < 60
    assert np.linalg.norm(basis.coefficients, axis=0) == pytest.approx(values[: len(basis)], rel=1e-3)
    assert basis.products(basis.first * weights) == pytest.approx(np.eye(len(basis)), abs=1e-12)
    assert np.linalg.norm(
        (snapshots - basis.combine(basis.coefficients)) * np.sqrt(weights)
    ) <= 1e-5 * np.linalg.norm(values)


@pytest.mark.parametrize(("first", "added"), [(0, 0), (0, 2), (7, 0), (7, 2)])
@pytest.mark.parametrize("size", [1, 1024, 5001])
def test_modes_are_combined_as_by_a_matrix_product(first, added, size):
    random = np.random.default_rng(0)
    modes = random.normal(size=(first + added, size))
    basis = Basis(modes[:first], modes[first:], np.empty((0, len(modes))))
    for leading in ((), (0,), (1,), (9,), (2, 3)):
        coefficients = random.normal(size=(*leading, len(modes)))
        np.testing.assert_allclose(basis.combine(coefficients), coefficients @ modes, atol=1e-12, strict=True)


def test_the_mode_count_also_holds_a_long_flat_tail():
    assert mode_count(np.array([1.0] + [0.005] * 10), 0.1) == 9


def test_zero_snapshots_have_no_modes_until_one_is_learnt():
    weights = np.ones(10)
    empty = basis_of(np.zeros((4, 10)), weights)
    assert len(empty) == len(extend(empty, np.zeros(10), weights, 1e-5, ALONE)) == 0
    learnt = extend(empty, np.arange(10.0), weights, 1e-5, ALONE)
    assert learnt.combine(learnt.coefficients[-1]) == pytest.approx(np.arange(10.0))


@pytest.mark.parametrize("seed", SEEDS)
def test_extending_keeps_the_modes_orthonormal_and_holds_every_snapshot(seed):
    random = np.random.default_rng(seed)
    snapshots, weights = smooth_fields(random, 60), random.uniform(0.5, 2, 6000)
    basis = basis_of(snapshots[:10], weights)
    for snapshot in snapshots[10:]:
        basis = extend(basis, snapshot, weights, 1e-6, ALONE)
    assert 10 < len(basis) < 60
    assert basis.products(modes_of(basis) * weights) == pytest.approx(np.eye(len(basis)), abs=1e-7)
    assert basis.combine(basis.coefficients) == pytest.approx(snapshots, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_pursuit_ends_at_the_non_negative_least_squares_solution(seed):
    random = np.random.default_rng(seed)
    columns, target = random.normal(0.3, 1, (30, 40)), random.normal(size=40)
    assert pursue(columns, target, 0.0, np.zeros(30)) == pytest.approx(nnls(columns.T, target)[0], abs=1e-8)


def integration_error(rule, snapshots, tests, weights):
    products = np.einsum(
        "spc,tpc->stp", snapshots.reshape(len(snapshots), -1, 2), modes_of(tests).reshape(len(tests), -1, 2)
    )
    return np.linalg.norm(products[..., rule.points] @ rule.weights - products @ weights) / np.linalg.norm(
        products @ weights
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-7])
def test_cubature_holds_its_tolerance_cold_and_warm(seed, tolerance):
    random = np.random.default_rng(seed)
    weights, snapshots, shapes = (
        random.uniform(0.5, 2, 3000),
        smooth_fields(random, 21),
        smooth_fields(random, 6),
    )
    both = np.repeat(weights, 2)
    basis, tests = basis_of(snapshots[:-1], both), basis_of(shapes[:-1], both)
    cold = empirical_cubature(basis, tests, weights, tolerance)
    assert integration_error(cold, snapshots[:-1], tests, weights) <= 1.05 * tolerance
    basis, tests = (
        extend(basis, snapshots[-1], both, 1e-6, ALONE),
        extend(tests, shapes[-1], both, 1e-6, ALONE),
    )
    warm = empirical_cubature(basis, tests, weights, tolerance, cold)
    assert integration_error(warm, snapshots, tests, weights) <= 1.05 * tolerance
    assert (warm.weights > 0).all() and len(set(warm.points)) == len(warm.points) < 60


def test_cubature_stays_regular_when_every_integral_vanishes():
    weights = np.ones(3000)
    modes = basis_of(smooth_fields(np.random.default_rng(0), 8), np.ones(6000))
    snapshots, tests = basis_of(modes.first[:4], np.ones(6000)), basis_of(modes.first[4:], np.ones(6000))
    rule = empirical_cubature(snapshots, tests, weights, 1e-4)
    sampled = tests.at_points(rule.points, 2)
    assert np.linalg.eigvalsh(np.einsum("ipc,p,jpc->ij", sampled, rule.weights, sampled)).min() > 0.6


def test_a_tolerance_out_of_reach_is_an_error():
    random, ones = np.random.default_rng(0), np.ones(200)
    snapshots, tests = (basis_of(smooth_fields(random, 4, 100), ones) for _ in range(2))
    with pytest.raises(ConvergenceError, match=r"tolerances\.cubature"):
        empirical_cubature(snapshots, tests, ones[:100], 1e-18)


@pytest.mark.parametrize("seed", SEEDS)
def test_gappy_pod_is_the_least_squares_fit_and_exact_in_the_span(seed):
    random = np.random.default_rng(seed)
    snapshots = smooth_fields(random, 12)
    basis = basis_of(snapshots, np.ones(6000))
    entries = interpolation_entries(basis)
    assert np.array_equal(interpolation_entries(basis, entries[:5]), entries)
    points = np.unique(entries // 2)
    fit, values = GappyFit(basis, points, 2), snapshots[3].reshape(-1, 2)[points]
    assert basis.combine(fit(values)[0]) == pytest.approx(snapshots[3], abs=1e-5)
    noisy = values + random.normal(size=values.shape)
    expected, misfit, *_ = np.linalg.lstsq(fit.modes.reshape(len(basis), -1).T, noisy.ravel())
    coefficients, squares = fit(noisy)
    assert coefficients == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())
    assert squares.sum(axis=1) == pytest.approx([misfit[0], (noisy**2).sum()])


RESIDUALS = np.random.default_rng(0).uniform(0, 0.04, 90)
NOISE = np.random.default_rng(1).normal(0, 0.002, 90)


@pytest.mark.parametrize(
    ("residuals", "errors"),
    [
        (RESIDUALS, 2 * RESIDUALS + NOISE),
        (RESIDUALS, 0.05 - RESIDUALS),
        (RESIDUALS, 0 * NOISE),
        (0 * NOISE, 0 * NOISE),
        (RESIDUALS[:1], NOISE[:1]),
    ],
)
def test_the_indicator_never_decreases_and_grows_without_bound(residuals, errors):
    grid = np.array([*np.linspace(0, 0.1, 200), 1, 1e3, np.inf])
    indicators = indicate(np.tile(calibrate(residuals, errors), (len(grid), 1)), grid)
    assert (np.diff(indicators) >= 0).all()
    assert indicators[-2] > 900 and indicators[-1] == np.inf


def test_the_indicator_lies_three_deviations_above_the_trend():
    indicator = indicate(calibrate(RESIDUALS, 2 * RESIDUALS + NOISE)[None], np.array([0.02]))
    assert indicator[0] == pytest.approx(0.04 + 3 * NOISE.std(), abs=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_pursuit_reaches_the_same_solution_from_any_start(seed):
    random = np.random.default_rng(seed)
    columns, target, start = (
        random.normal(0.3, 1, (30, 40)),
        random.normal(size=40),
        random.uniform(-1, 1, 30).clip(0),
    )
    assert pursue(columns, target, 0.0, start) == pytest.approx(nnls(columns.T, target)[0], abs=1e-8)
