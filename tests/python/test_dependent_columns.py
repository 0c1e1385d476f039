"""Columns that others explain, wholly or all but, where the penalty does little to part them."""

import numpy as np
import pytest
from oracle import FAMILIES, Problem, assert_certified, simulate


@pytest.mark.parametrize("penalty", ["group_mcp", "group_scad"])
@pytest.mark.parametrize(("n", "p", "rho"), [(80, 600, 0.5), (80, 600, 0.95), (60, 60, 0.9999)])
def test_a_flat_penalty_on_more_columns_than_the_rank_keeps_moderate_coefficients(
    n, p, rho, penalty
):
    options = {"penalty": penalty, "groups": np.arange(p) // 15}
    for seed in range(25):
        data = simulate("gaussian", n=n, p=p, seed=seed, rho=rho, signal=0.3 if seed % 2 else 5)
        path = data.path(n_lambdas=3 if p > n else 10, **options)
        assert_certified(data, path, **options)
        assert np.abs(path.coef).max() < 1e4


def assert_certified_down_to_no_penalty(data, penalty):
    options = {"penalty": penalty} | ({"groups": np.arange(14) // 2} if "group" in penalty else {})
    path = data.path(n_lambdas=12, lambda_min_ratio=1e-10, max_iter=3000, **options)
    assert path.converged.all()
    # Coefficients that cancel are in the millions, so X @ coef itself has visible rounding.
    problem = Problem(data, **options)
    rounding = np.finfo(float).eps * np.abs(path.coef) @ np.abs(data.x).max(axis=0)
    rounding /= problem.null_gradient(path.coef[0], path.intercept[0])
    assert rounding.max() < 1e-6
    assert (problem.kkt(path) <= 1e-7 + rounding).all()


@pytest.mark.parametrize("penalty", ["lasso", "mcp", "group_lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_ten_powers_of_a_column(family, penalty):
    for seed in range(4):
        data = simulate(family, n=400, p=14, seed=seed)
        data.x[:, 4:] = np.random.default_rng(seed + 9).random((400, 1)) ** np.arange(1, 11)
        assert_certified_down_to_no_penalty(data, penalty)


@pytest.mark.parametrize("size", [1e-5, 1e-6, 1e-7])
@pytest.mark.parametrize("penalty", ["lasso", "mcp", "group_lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_signal_in_the_tiny_difference_of_two_columns(family, penalty, size):
    data = simulate(family, n=400, p=14)
    signal = np.random.default_rng(0).normal(size=400) + data.y / data.y.std()
    data.x[:, -1] = data.x[:, -2] + size * signal
    assert_certified_down_to_no_penalty(data, penalty)
