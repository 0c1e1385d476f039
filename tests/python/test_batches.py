"""Folds that advance together, as the lanes of one sparse product."""

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import LOG_LINK, assert_certified, assert_same, assert_same_path, simulate


def with_dummies(family, levels, n=2400):
    data, rng = simulate(family, n=n, p=4), np.random.default_rng(1)
    return data.with_x(np.c_[data.x, np.eye(levels)[rng.permutation(n) % levels]])


def sparse(data):
    return data.with_x(scipy.sparse.csc_array(data.x))


@pytest.mark.parametrize("n_folds", [2, 5, 10, 15, 19])
@pytest.mark.parametrize("family", ["binomial", "conditional", "conditional_poisson", *LOG_LINK])
def test_a_batch_equals_folds_that_are_fitted_apart(family, n_folds, route):
    data = sparse(with_dummies(family, 30))
    options = {"n_lambdas": 6, "lambda_min_ratio": 0.02, "n_folds": n_folds, "tol": 1e-10}
    options |= {"weights": data.draw_weights(least=0), "offset": np.linspace(0, 0.5, 2400)}
    together = route()
    cv = data.xval(**options)
    assert "lanes" in together.seen
    assert ("sparse Gram matrices" in together.seen) != family.startswith("conditional")
    apart = route(paths_per_pass=1)
    alone = data.xval(**options)
    assert "lanes" not in apart.seen
    assert_same_path(cv.path, alone.path, 1e-7)
    assert_same(cv.cv_mean, alone.cv_mean, 1e-8)


@pytest.mark.parametrize(("threads", "n_folds"), [(2, 4), (3, 4), (3, 9)])
def test_paths_that_take_turns_equal_those_on_one_thread(threads, n_folds, route):
    data = simulate("binomial", n=80, p=120)
    options = {"n_lambdas": 18, "n_folds": n_folds, "search": "full"}
    probe = route()
    cv = data.xval(**options, threads=threads)
    assert probe.seen["paths that take turns"] > threads
    np.testing.assert_array_equal(cv.cv_mean, data.xval(**options, threads=1).cv_mean)


@pytest.mark.parametrize("penalty", ["lasso", "group_lasso", "sparse_group_lasso"])
def test_each_fold_of_a_large_factor_equals_a_call_on_its_rows(penalty, route):
    data, probe = with_dummies("poisson", 420, n=4200), route()
    folds = np.arange(4200) % 3
    # A column can be constant in one training set.
    data.x[:, 3] = folds == 0
    options = {"penalty": penalty, "tol": 1e-10}
    options |= {"groups": np.arange(424) // 4} if "group" in penalty else {}
    cv = sparse(data).xval(n_lambdas=6, lambda_min_ratio=0.005, folds=folds, **options)
    assert "sparse Gram matrices" in probe.seen
    assert_certified(data, cv.path, **options)
    held_out = cv.predict_held_out(scipy.sparse.csc_array(data.x), cv.lambdas[-1])
    for k in range(3):
        path = data.take(folds != k).path(lambdas=cv.lambdas, **options)
        assert_same(held_out[folds == k], path.predict(data.x[folds == k], cv.lambdas[-1]), 1e-6)


def test_concave_penalties_and_signs_share_a_batch(route):
    data, probe = with_dummies("binomial", 30), route()
    options = {"sign": np.r_[1, -1, np.zeros(32)]}
    cvs = sparse(data).xval(penalty=["mcp", "scad", "lasso"], n_lambdas=8, n_folds=4, **options)
    assert "lanes" in probe.seen
    for penalty in ("mcp", "scad", "lasso"):
        assert_certified(data, cvs[penalty].path, penalty=penalty, **options)


def test_dense_dummies_are_copied_for_a_batch_and_not_for_one_path(route):
    data, probe = with_dummies("binomial", 30), route()
    data.path(n_lambdas=3)
    assert not probe.plan.sparse_copy
    data.xval(n_lambdas=3)
    assert probe.plan.sparse_copy and "lanes" in probe.seen


def test_the_halves_of_stability_share_their_passes(route):
    data, together = sparse(with_dummies("binomial", 60)), route()
    stable = sp.stability(data.x, data.y, family="binomial", n_pairs=10)
    assert "lanes" in together.seen
    route(paths_per_pass=1)
    assert_same(
        stable.frequency, sp.stability(data.x, data.y, family="binomial", n_pairs=10).frequency
    )
