"""The ways that only wide, tall or mostly zero data take, against the plain conditions."""

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import (
    FAMILIES,
    LOG_LINK,
    Data,
    Problem,
    assert_certified,
    assert_same,
    assert_same_path,
    null_path,
    simulate,
)

LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "float32": lambda x: x.astype(np.float32),
    "sparse": scipy.sparse.csc_array,
}


def awkward_options(data, penalty):
    p = data.x.shape[1]
    factor = np.ones(p) if penalty.startswith("group") else np.linspace(0.7, 1.5, p)
    factor[[1, 5]] = 0, np.inf
    return {
        "penalty": penalty,
        "weights": 100 * data.draw_weights(least=0) ** 2,
        "offset": np.random.default_rng(5).normal(0, 0.3, len(data.y)),
        "penalty_factor": factor,
        "standardize": False,
    } | ({"groups": np.arange(p) % (p // 3)} if "group" in penalty else {})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("penalty", ["lasso", "mcp", "group_lasso", "sparse_group_lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_columns_of_wide_data_that_a_bound_skips_are_optimal(family, penalty, layout, route):
    data = simulate(family, n=70, p=900, seed=3, rho=0.1)
    data.x[:, ::7] += 50
    data.x = data.x.astype(np.float32).astype(float)
    options = awkward_options(data, penalty)
    probe = route()
    path = data.with_x(LAYOUTS[layout](data.x)).path(n_lambdas=40, lambda_min_ratio=0.1, **options)
    assert_certified(data, path, null_path(data, **options), **options)
    assert path.n_nonzero[-1] > 1 and probe.seen["columns cleared by a bound"] > 450


@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
def test_the_strong_set_is_exact_after_short_steps_long_steps_and_rests(penalty):
    data = simulate("gaussian", n=60, p=1500, rho=0, signal=3)
    top = data.path(n_lambdas=1).lambdas[0]
    steps = np.r_[np.full(60, 0.97), 0.55, np.full(5, 0.99), 0.3]
    path = data.path(penalty=penalty, lambdas=top * np.cumprod(steps))
    problem = Problem(data, penalty)
    for at in range(1, len(steps)):
        gradient = problem.loss_and_gradient(path.coef[at - 1], path.intercept[at - 1])[1]
        strong = np.abs(gradient) > 2 * path.lambdas[at] - path.lambdas[at - 1]
        assert path.n_screened[at] == (strong | (path.coef[at - 1] != 0)).sum()


def test_points_repeated_after_separation_report_their_true_violation():
    data = simulate("binomial", n=40, p=800, rho=0, signal=2)
    with pytest.warns(sp.ConvergenceWarning, match="separate"):
        path = data.path(penalty="mcp", l1_ratio=1, lambdas=np.geomspace(0.4, 1e-3, 150))
    kkt = Problem(data, "mcp", l1_ratio=1).kkt(path, null_path(data))
    assert kkt[-1] > 0.01
    np.testing.assert_allclose(path.kkt, kkt, rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("penalty", ["lasso", "group_lasso", "sparse_group_lasso"])
@pytest.mark.parametrize("family", FAMILIES)
def test_long_steps_on_wide_correlated_data_take_few_iterations(family, penalty, route):
    probe = route()
    data = simulate(family, n=90, p=800, seed=4, rho=0.9999, signal=10)
    options = {"penalty": penalty} | (
        {"groups": np.arange(800) % 260} if "group" in penalty else {}
    )
    path = data.path(n_lambdas=3, lambda_min_ratio=1e-3, max_dev_ratio=1, max_iter=600, **options)
    assert_certified(data, path, **options)
    assert len(path.lambdas) == 3 and "waypoints" in probe.seen


@pytest.mark.parametrize("family", FAMILIES)
def test_a_loose_tolerance_lets_no_violators_pile_up_on_wide_data(family):
    data = simulate(family, n=70, p=900, seed=3)
    assert Problem(data, "lasso").kkt(data.path(tol=0.01), null_path(data)).max() <= 1e-4


@pytest.mark.parametrize("penalty", ["lasso", "scad", "group_lasso"])
@pytest.mark.parametrize("family", ["binomial", "conditional", *LOG_LINK])
def test_tall_folds_that_share_passes_equal_folds_that_do_not(family, penalty, route):
    data = simulate(family, n=2000, p=42, seed=5)
    options, shared = awkward_options(data, penalty), route()
    cv = data.xval(n_lambdas=12, n_folds=2, **options)
    assert shared.seen["paths in a pass"] == 3
    assert (shared.seen["points in a pass"] > 3) == (penalty != "scad")
    assert_certified(data, cv.path, null_path(data, **options), **options)
    if penalty == "scad":
        return  # other ways may reach other stationary points
    apart = route(lambdas_per_pass=0, paths_per_pass=1)
    alone = data.xval(n_lambdas=12, n_folds=2, **options)
    assert apart.seen["paths in a pass"] == 1
    assert_same_path(cv.path, alone.path, 1e-5)
    assert_same(cv.cv_mean, alone.cv_mean)


@pytest.mark.parametrize("family", [*FAMILIES, *LOG_LINK])
def test_every_route_gives_the_same_path(family, route):
    data, exact = simulate(family, p=30), {"tol": 1e-10, "n_lambdas": 8, "n_folds": 3}
    expected = data.xval(**exact)
    for plan, sign in [
        ({"most_gram_columns": -1}, "model from rows"),
        ({"most_gram_columns": 10**6}, "Gram tasks"),
        ({"lambdas_per_pass": 2, "paths_per_pass": 4}, "paths in a pass"),
        ({"sparse_copy": True, "dense_copy": False, "caches_columns": True}, "gradient tasks"),
        ({"sums_by_cell": False}, "sums by set"),
    ]:
        probe = route(from_moments=False, **plan)
        cv = data.xval(**exact)
        assert sign in probe.seen
        assert_same_path(cv.path, expected.path, 1e-7)
        assert_same(cv.cv_mean, expected.cv_mean, 1e-7)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("family", ["conditional", "conditional_poisson"])
def test_matched_sets_are_centred_as_a_view(family, layout, route):
    data, exact = simulate(family), {"tol": 1e-10, "n_lambdas": 8, "n_folds": 3}
    data.x = np.round(data.x * 8)
    expected, order = data.xval(**exact), np.random.default_rng(0).permutation(240)
    moved = data.x + np.outer(data.strata % 5, [3e6, 0, -1e5, 0, 0, 0, 0, 7])
    for rows in (slice(None), order):
        probe = route(dense_copy=False)
        cv = data.take(rows).with_x(LAYOUTS[layout](moved[rows])).xval(**exact)
        assert "centred within strata" in probe.seen
        assert_same_path(cv.path, expected.path, 1e-8)
        assert_same(cv.cv_mean, expected.cv_mean, 1e-9)


def test_large_matched_data_is_not_copied(route):
    for n, step, copied in [
        (2000, 1, True),
        (60_000, 1, False),
        (60_000, -1, True),
        (320_000, -1, False),
    ]:
        probe, row = route(), np.arange(n)[::step]
        x = np.random.default_rng(0).standard_normal((n, 40), np.float32)
        sp.clogit_path(x, row % 5 == 0, row // 5, lambdas=[0.1])
        assert probe.plan.dense_copy == copied


@pytest.mark.parametrize("offset", [0.3, 9, 60])
@pytest.mark.parametrize("sizes", [[2], [3], [4], [5], [6], [2, 4, 3]])
def test_one_case_in_sets_of_each_size_at_mild_and_extreme_odds(sizes, offset):
    rng = np.random.default_rng(sum(sizes))
    strata = np.repeat(np.arange(60), np.resize(sizes, 60))
    data = Data("conditional", rng.normal(size=(len(strata), 3)), np.zeros(len(strata)), strata)
    for rows in data.sets():
        data.y[rng.choice(rows)] = 1
    options = {"offset": rng.normal(0, offset, len(strata)), "weights": data.draw_weights()}
    path = data.path(n_lambdas=8, **options)
    assert_certified(data, path, **options)
    loss = data.evaluate(data.x @ path.coef[-1] + options["offset"], options["weights"])[0]
    assert path.loglik[-1] == pytest.approx(-loss, rel=1e-12)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("misleading", [False, True])
def test_a_dense_array_of_dummies(order, misleading, route):
    probe = route()
    rng = np.random.default_rng(0)
    x = np.eye(41)[rng.integers(41, size=25_600)][:, 1:]
    if misleading:  # the rows that are sampled stay sparse
        x[np.arange(len(x)) % 100 > 0, :10] += rng.normal(size=(25_344, 10))
    data = Data("binomial", x, 1.0 * (rng.logistic(size=len(x)) < x @ np.linspace(-1, 1, 40)))
    assert_certified(data, data.with_x(np.asarray(x, order=order)).path(n_lambdas=6))
    assert probe.plan.sparse_copy and ("sparse copy" in probe.seen) != misleading


@pytest.mark.parametrize("pattern", ["random", "periodic"])
@pytest.mark.parametrize("count", [10_240, 10_241])
def test_the_median_threshold_of_many_pairs(count, pattern):
    rng = np.random.default_rng(count)
    x = rng.normal(size=(count, 2)) + np.array([1, 0])
    if pattern == "periodic":  # so that an even sample of the pairs misses their median
        x[np.arange(1024) * count // 1024] += 20
    y, strata = np.tile([1, 0], count), np.repeat(np.arange(count), 2)
    path = sp.clogit_path(x.reshape(-1, 1), y, strata, lambdas=[0.01])
    around = np.median(x[:, 1]) + np.array([[-1e-9], [1e-9]])
    assert path.predict(around, 0.01, kind="class", rule="committee").tolist() == [0, 1]
