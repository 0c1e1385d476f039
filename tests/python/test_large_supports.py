"""Paths with many non-zero coefficients, under each preconditioner."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import (
    FAMILIES,
    LOG_LINK,
    PENALTIES,
    Problem,
    assert_certified,
    assert_same,
    assert_same_path,
    null_path,
    simulate,
)

BY_ROWS = {"from_moments": False, "most_gram_columns": -1}


def sparse_data(family, n=1200, p=240):
    """Rare indicators and values, a frequent column, and one whose mean dwarfs its spread."""
    data, rng = simulate(family, n=n, p=4), np.random.default_rng(1)
    rare = (rng.random((n, p - 4)) < 0.03) * np.where(
        np.arange(p - 4) % 2, 1, rng.normal(size=(n, 1))
    )
    data.x = np.c_[data.x + np.array([0, 0, 1e4, 0]), rare]
    return data


def options_for(data, penalty):
    p = data.x.shape[1]
    options = {"penalty": penalty, "weights": data.draw_weights(least=0)}
    options |= {"penalty_factor": np.r_[0, np.ones(p - 2), np.inf]}
    options |= {"groups": np.arange(p) // 3} if "group" in penalty else {}
    return options | ({"gamma": 30} if penalty.endswith(("mcp", "scad")) else {})


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(
    ("family", "sparse_gram"),
    [(f, g) for f in (*FAMILIES, "poisson") for g in (False, True) if not g or f != "conditional"],
)
def test_every_penalty_is_certified_on_sparse_models(family, sparse_gram, penalty, route):
    data = sparse_data(family)
    options, probe = options_for(data, penalty), route(**BY_ROWS, sparse_gram=sparse_gram)
    may_separate = "gamma" in options and family != "gaussian"
    grid = {"n_lambdas": 8, "lambda_min_ratio": 0.1 if may_separate else 0.005}
    path = data.with_x(scipy.sparse.csc_array(data.x)).path(**grid, **options)
    assert "columns without a factor" in probe.seen
    assert ("sparse Gram matrices" in probe.seen) == sparse_gram
    route()
    assert_certified(data, path, null_path(data, **options), **options)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("family", [*FAMILIES, *LOG_LINK, "conditional_poisson"])
def test_sparse_folds_equal_dense_ones(family, threads, route):
    data = sparse_data(family, n=1500)
    options = {"n_lambdas": 5, "lambda_min_ratio": 0.05, "n_folds": 2, "tol": 1e-10}
    options |= {"offset": np.linspace(0, 0.5, 1500), "threads": threads}
    expected = data.xval(**options)
    for sparse_gram in {False, not family.startswith("conditional")}:
        probe = route(**BY_ROWS, sparse_gram=sparse_gram)
        cv = data.with_x(scipy.sparse.csr_array(data.x)).xval(**options)
        assert ("sparse Gram matrices" if sparse_gram else "model from rows") in probe.seen
        assert_same_path(cv.path, expected.path, 1e-7)
        assert_same(cv.cv_mean, expected.cv_mean, 1e-7)
        assert_same(cv.path.deviance, expected.path.deviance, 1e-8)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_nested_factors_in_a_frame_get_a_sparse_gram_matrix(family, intercept, route):
    rng, n = np.random.default_rng(0), 30_000
    doctor = (600 * rng.random(n) ** 2).astype(int)
    ward = (doctor // 12 + rng.integers(3, size=n)) % 50
    frame = pd.DataFrame({"doctor": doctor, "clinic": doctor % 9, "ward": ward}).astype("category")
    y = rng.normal(size=600)[doctor] + doctor % 9 / 4 - 1 + rng.logistic(size=n)
    y, probe = (y > 0) * 1.0 if family == "binomial" else y, route()
    path = sp.oem_path(
        frame,
        y,
        family=family,
        intercept=intercept,
        n_lambdas=10,
        standardize=False,
        lambda_min_ratio=1e-5,
        threads=2,
    )
    assert probe.plan.sparse_gram and probe.seen["eliminated columns"] > 500
    x = scipy.sparse.csc_array(pd.get_dummies(frame, drop_first=False).to_numpy(np.float32))
    residuals = path.predict(frame, "all") - y[:, None]
    gradient, spread = (x.T @ residuals).T / n, np.sqrt(x.mean(0) - intercept * x.mean(0) ** 2)
    level = path.lambdas[:, None]
    gaps = np.where(
        path.coef, gradient + level * np.sign(path.coef), np.fmax(abs(gradient) - level, 0)
    )
    assert np.abs(gaps / spread).max() < 2e-7 * np.abs(gradient[0] / spread).max()


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_every_penalty_is_certified_beside_an_eliminated_factor(family, penalty, route):
    rng, data = np.random.default_rng(1), simulate(family, n=4000, p=6, rho=0.9)
    doctor = rng.integers(150, size=4000)
    data = data.with_x(np.c_[data.x, np.eye(150)[doctor], np.eye(15)[doctor // 10]])
    options, probe = options_for(data, penalty), route(**BY_ROWS, sparse_gram=True)
    path = data.with_x(scipy.sparse.csc_array(data.x)).path(
        n_lambdas=10, lambda_min_ratio=0.01 if "gamma" in options else 1e-3, **options
    )
    assert "eliminated columns" in probe.seen
    route()
    assert_certified(data, path, null_path(data, **options), **options)


@pytest.mark.parametrize("switch", ["extrapolation", "anderson", "cholesky", "schur_complement"])
def test_a_path_is_the_same_without_a_mechanism(switch, route):
    data = sparse_data("binomial")
    data = data.with_x(scipy.sparse.csc_array(data.x))
    options = {"n_lambdas": 10, "lambda_min_ratio": 0.02, "tol": 1e-10}
    route(**BY_ROWS, sparse_gram=switch == "schur_complement", **{switch: False})
    without = data.path(**options)
    route()
    assert_same_path(without, data.path(**options), 1e-7)


def test_columns_that_meet_often_get_no_sparse_gram_matrix(route):
    x, probe = scipy.sparse.random(6000, 500, density=0.04, random_state=0), route()
    sp.oem_path(x, np.arange(6000), n_lambdas=2)
    assert probe.plan.from_moments and not probe.plan.sparse_gram


def test_nearly_equal_sparse_columns_earn_a_factor(route):
    data, rng = sparse_data("gaussian", p=104), np.random.default_rng(2)
    data.x[:, 4:] = data.x[:, [5]] * (1 + np.geomspace(1e-4, 1, 100) * rng.normal(size=(1200, 100)))
    data.x[:, 4:] += (rng.random((1200, 100)) < 0.02) * np.geomspace(1e-3, 1, 100)
    probe = route(**BY_ROWS)
    path = data.with_x(scipy.sparse.csc_array(data.x)).path(n_lambdas=30, lambda_min_ratio=1e-6)
    assert "columns in a factor" in probe.seen
    assert_certified(data, path)


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
@pytest.mark.parametrize("penalty", ["group_lasso", "sparse_group_lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_groups_that_outgrow_the_rows_are_solved_in_the_row_space(family, penalty, l1_ratio, route):
    data, probe = simulate(family, n=50, p=600, rho=0.9), route()
    data.x[:, 7], data.x[:, 9] = data.x[:, 6], 2 * data.x[:, 8]
    options = {"penalty": penalty, "l1_ratio": l1_ratio, "groups": np.arange(600) // 6}
    options |= {"tau": 0.1} if penalty.startswith("sparse") else {}
    path = data.path(n_lambdas=30, lambda_min_ratio=1e-3, **options)
    assert "columns in the row space" in probe.seen
    assert_certified(data, path, **options)


@pytest.mark.parametrize("penalty", ["group_lasso", "sparse_group_lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_row_space_serves_groups_that_are_too_wide_for_a_factor(family, penalty, route):
    data, probe = simulate(family, n=40, p=2400, rho=0.5), route()
    options = {"penalty": penalty, "groups": np.arange(2400) // 80}
    options |= {"tau": 0.1} if penalty.startswith("sparse") else {}
    path = data.path(n_lambdas=20, lambda_min_ratio=1e-3, **options)
    assert "columns in the row space" in probe.seen
    assert_certified(data, path, **options)


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("family", FAMILIES)
def test_threads_share_the_products_of_wide_groups(family, threads, route):
    data, probe = simulate(family, n=150, p=2400), route()
    options = {"penalty": "group_lasso", "groups": np.arange(2400) // 8}
    path = data.path(n_lambdas=12, threads=threads, **options)
    assert "columns in the row space" in probe.seen
    assert ("shared products of rows" in probe.seen) == (threads > 1)
    assert_certified(data, path, **options)


@pytest.mark.parametrize("threads", [1, 4])
def test_threads_share_the_solves_of_a_large_factor(threads, route):
    data, probe = simulate("gaussian", n=700, p=640, rho=0.7), route()
    path = data.path(n_lambdas=25, lambda_min_ratio=1e-4, threads=threads)
    assert path.n_nonzero[-1] > 550
    assert ("shared solves" in probe.seen) == (threads > 1)
    assert_certified(data, path)


@pytest.mark.parametrize("penalty", ["mcp", "scad", "group_mcp", "group_scad"])
@pytest.mark.parametrize(
    ("family", "n"), [("gaussian", 230), ("gaussian", 400), ("binomial", 1500), ("poisson", 600)]
)
def test_concave_paths_go_on_where_the_penalty_is_flat(family, n, penalty):
    data = simulate(family, n=n, p=240, rho=0.7)
    # A copy and a sum have no pivot, and a coefficient with a sign must stay in the search.
    data.x[:, 7], data.x[:, 10] = data.x[:, 6], data.x[:, 8] + data.x[:, 9]
    options = {"penalty": penalty, "penalty_factor": np.r_[0, np.ones(238), np.inf]}
    options |= {"sign": np.r_[np.zeros(220), np.tile([1, -1], 10)]}
    options |= {"groups": np.arange(240) // 3} if "group" in penalty else {}
    path = data.path(n_lambdas=20, lambda_min_ratio=1e-4, **options)
    assert_certified(data, path, null_path(data, **options), **options)


@pytest.mark.parametrize("penalty", ["group_mcp", "group_scad"])
def test_a_flat_penalty_does_not_crawl_on_nearly_equal_columns(penalty):
    data = simulate("gaussian", n=400, p=240, rho=0.7)
    data.x[:, 1:40:4] = data.x[:, 0:40:4] + 1e-7 * np.random.default_rng(0).normal(size=(400, 10))
    options = {"penalty": penalty, "groups": np.arange(240) // 3}
    path = data.path(n_lambdas=20, lambda_min_ratio=1e-4, max_iter=2000, **options)
    # With coefficients in the millions, two computations of `kkt` differ by their rounding.
    assert np.abs(path.coef).max() > 1e6
    assert path.converged.all() and Problem(data, **options).kkt(path).max() <= 1e-7


def test_a_flat_penalty_ends_at_least_squares():
    data = simulate("gaussian", n=260, p=240, rho=0.7)
    path = data.path(penalty="mcp", lambdas=np.geomspace(0.1, 1e-7, 20), tol=1e-11)
    assert_same(path.coef[-1], np.linalg.lstsq(np.c_[data.x, np.ones(260)], data.y)[0][:-1], 1e-8)


@pytest.mark.parametrize("sparse_gram", [False, True])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_dependent_dummies_whose_signs_disagree_end_a_solve_early(family, sparse_gram, route):
    rng, data = np.random.default_rng(0), simulate(family, n=6000, p=2)
    doctor = rng.integers(300, size=6000)
    data = data.with_x(np.c_[np.eye(300)[doctor], np.eye(30)[doctor // 10]])
    probe = route(**BY_ROWS, sparse_gram=sparse_gram)
    path = data.with_x(scipy.sparse.csc_array(data.x)).path(n_lambdas=4, lambda_min_ratio=1e-3)
    assert "solves that overshot" in probe.seen
    assert_certified(data, path)
