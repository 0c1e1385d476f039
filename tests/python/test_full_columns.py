"""Sparse tables whose measurements go through the dense kernels, beside their dummies."""

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import assert_certified, assert_same, assert_same_path, simulate


def table(family, n_levels, n_full, n=2500):
    """Measurements, some with zeros, lie before, between and after two crossed factors."""
    data, rng = simulate(family, n=n, p=n_full), np.random.default_rng(1)
    data.x[:, ::2] *= rng.random((n, 1)) < 0.6
    large, small = (np.eye(k)[rng.permutation(n) % k] for k in (n_levels, 12))
    data.x = np.c_[data.x[:, :1], large, data.x[:, 1:3], small, data.x[:, 3:]]
    return data


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize(("n_levels", "n_full"), [(30, 19), (420, 5)])
@pytest.mark.parametrize("threads", [1, 3])
def test_paths_are_optimal_and_take_the_steps_of_the_dense_table(
    family, n_levels, n_full, threads, route
):
    data, probe = table(family, n_levels, n_full), route(from_moments=False, sparse_gram=True)
    options = {"family": family, "weights": data.draw_weights(least=0), "threads": threads}
    grid = (
        {"n_lambdas": 6, "lambda_min_ratio": 0.01, "hessian": "full"}
        if family != "gaussian"
        else {"n_lambdas": 6}
    )
    path = sp.oem_path(scipy.sparse.csc_array(data.x), data.y, **options, **grid)
    assert probe.seen["full columns"] == n_full
    assert_certified(data, path, weights=options["weights"])
    route(sparse_copy=False)
    dense = sp.oem_path(data.x, data.y, **options, **grid)
    assert_same(path.deviance, dense.deviance, 1e-6)
    assert path.n_iter.sum() <= 3 * dense.n_iter.sum()


@pytest.mark.parametrize(("n_levels", "n_full"), [(30, 19), (420, 5)])
def test_folds_in_lanes_equal_those_of_the_dense_table(n_levels, n_full, route):
    data, probe = table("poisson", n_levels, n_full), route(paths_per_pass=6)
    options = {"family": "poisson", "n_folds": 5, "n_lambdas": 6, "lambda_min_ratio": 0.02}
    found = sp.xval_oem(scipy.sparse.csr_array(data.x), data.y, **options)
    assert {"lanes", "full columns"} <= probe.seen.keys()
    route(sparse_copy=False, sparse_gram=False)
    dense = sp.xval_oem(data.x, data.y, **options)
    assert_same(found.cv_mean, dense.cv_mean)
    assert_same(found.path.deviance, dense.path.deviance)


def test_a_table_of_only_full_columns(route):
    data, probe = simulate("binomial", n=900, p=7), route()
    found = sp.xval_oem(scipy.sparse.csr_array(data.x), data.y, family="binomial", n_lambdas=8)
    assert probe.seen["full columns"] == 7
    assert_same_path(found.path, data.path(n_lambdas=8), 1e-5)
