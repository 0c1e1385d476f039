"""The grid of lambdas, the stops, and reading a path between its points."""

import numpy as np
import pytest
import shrinkpath as sp
from oracle import FAMILIES, PENALTIES, Problem, assert_same, simulate


@pytest.mark.parametrize("penalty", [name for name in PENALTIES if name != "ridge"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_grid_starts_at_the_smallest_lambda_of_the_null_model(family, penalty):
    data = simulate(family)
    options = {"penalty": penalty, "penalty_factor": [1, 0, 1, 1, 1, 1, 1, 1]}
    options |= {"groups": np.arange(8) // 3} if "group" in penalty else {}
    path, problem = data.path(n_lambdas=3, **options), Problem(data, **options)
    assert path.selected(path.lambdas[0]) == [1]
    assert problem.violation(path.coef[0], path.intercept[0], path.lambdas[0]) < 1e-10
    assert problem.violation(path.coef[0], path.intercept[0], path.lambdas[0] * (1 - 1e-6)) > 1e-9


@pytest.mark.parametrize(("shape", "ratio"), [((240, 8), 1e-4), ((30, 31), 1e-2)])
def test_the_default_grid(shape, ratio):
    path = simulate("gaussian", *shape).path(max_dev_ratio=1)
    np.testing.assert_allclose(
        path.lambdas, path.lambdas[0] * np.geomspace(1, ratio, 100), rtol=1e-12
    )
    assert path.stop_reason == "end_of_grid"


def test_the_papers_hybrid_grid_and_a_linear_one():
    data = simulate("conditional")
    grid = data.path(n_lambdas=101, linear_steps=90, lambda_min_ratio=1e-5).lambdas
    np.testing.assert_allclose(grid[[90, 100]] / grid[0], [0.100009, 0.0316256], rtol=2e-6)
    linear = data.path(n_lambdas=11, linear_steps=10, lambda_min_ratio=0.01).lambdas
    np.testing.assert_allclose(linear, np.linspace(grid[0], grid[0] / 100, 11), rtol=1e-12)


def test_a_grid_with_a_ridge_part_reaches_least_squares_whatever_the_unit_of_y():
    data = simulate("gaussian")
    data.y *= 1e6
    exact = np.linalg.lstsq(np.c_[data.x, np.ones(240)], data.y, rcond=None)[0][:8]
    net, ridge = data.path(l1_ratio=0.25), data.path(penalty="ridge", penalty_factor=[2, 4] * 4)
    assert net.lambdas[-1] == pytest.approx(1e-4 * data.y.std() / 0.75)
    np.testing.assert_allclose(ridge.lambdas[[0, -1]], [1000 / 2, 1e-4 / 4])
    assert_same(net.coef[-1], exact, 1e-3)
    with pytest.raises(ValueError, match="outside the fitted path"):
        ridge.coef_at(1e4)


def test_a_logistic_ridge_grid_starts_from_the_null_curvature():
    data = simulate("binomial")
    assert data.path(penalty="ridge").lambdas[0] == pytest.approx(1000 * data.y.var())


@pytest.mark.parametrize(
    ("family", "limit"), [("gaussian", 0.999), ("binomial", 0.99), ("conditional", 0.99)]
)
def test_a_generated_path_stops_at_the_deviance_limit_and_a_given_one_does_not(family, limit):
    data = simulate(family, n=40, p=120)
    path = data.path(lambda_min_ratio=1e-4)
    assert path.stop_reason == "max_dev_ratio"
    assert path.dev_ratio[-2] < limit <= path.dev_ratio[-1]
    lambdas = np.random.default_rng(0).permutation([*path.lambdas, path.lambdas[-1] / 2])
    np.testing.assert_array_equal(data.path(lambdas=lambdas).lambdas, np.sort(lambdas)[::-1])


@pytest.mark.parametrize("family", FAMILIES)
def test_n_screened_is_the_size_of_the_strong_set(family):
    data = simulate(family, n=90, p=150)
    path, problem = data.path(n_lambdas=30), Problem(data)
    for at in range(1, len(path.lambdas)):
        gradient = problem.loss_and_gradient(path.coef[at - 1], path.intercept[at - 1])[1]
        assert (
            path.n_screened[at]
            == (np.abs(gradient) > 2 * path.lambdas[at] - path.lambdas[at - 1]).sum()
        )


def test_between_above_and_below_the_grid():
    path = simulate("binomial").path(n_lambdas=10)
    lam = 0.25 * path.lambdas[3] + 0.75 * path.lambdas[4]
    assert_same(path.coef_at(lam), 0.25 * path.coef[3] + 0.75 * path.coef[4], 1e-13)
    assert path.intercept_at(lam) == pytest.approx(
        0.25 * path.intercept[3] + 0.75 * path.intercept[4]
    )
    assert path.selected(np.inf) == []
    assert path.intercept_at(99) == path.intercept[0]
    for outside in (path.lambdas[-1] / 2, np.nan):
        with pytest.raises(ValueError, match="outside the fitted path"):
            path.coef_at(outside)
    with pytest.raises(TypeError, match="only a cross-validation"):
        path.coef_at("min")


@pytest.mark.parametrize("family", FAMILIES)
def test_a_point_that_is_not_certified_says_so(family):
    data = simulate(family, rho=0.95)
    with pytest.warns(sp.ConvergenceWarning, match=r"lambda = 0.001 \(point 1\)"):
        path = data.path(lambdas=[10, 0.001], max_iter=1)
    assert path.converged.tolist() == [True, False]
    np.testing.assert_allclose(path.kkt, Problem(data).kkt(path), rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_an_unreachable_tolerance_ends_quickly(family):
    with pytest.warns(sp.ConvergenceWarning):
        path = simulate(family).path(tol=1e-30, n_lambdas=5)
    assert path.kkt.max() < 1e-13
    assert path.n_iter.max() < 5000


def test_a_list_of_penalties_equals_each_alone():
    data, groups = simulate("conditional"), np.arange(8) // 2
    paths = data.path(penalty=["lasso", "mcp", "group_lasso"], groups=groups, l1_ratio=0.7, gamma=9)
    assert list(paths) == ["lasso", "mcp", "group_lasso"]
    np.testing.assert_array_equal(paths["lasso"].coef, data.path().coef)
    np.testing.assert_array_equal(
        paths["mcp"].coef, data.path(penalty="mcp", l1_ratio=0.7, gamma=9).coef
    )
    assert list(data.path(penalty=["scad"])) == ["scad"]
    assert data.path(l1_ratio=0.3).penalty == "elastic_net"
