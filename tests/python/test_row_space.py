"""Ridge on wide data, which is solved in the space of the rows."""

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, assert_certified, assert_same, assert_same_path, null_path, simulate

ROUTE = "ridge in the row space"


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("standardize", [True, False])
def test_paths_are_certified_on_the_columns(family, standardize, route):
    data, probe = simulate(family, n=48, p=150), route()
    factors = np.r_[0, np.inf, np.linspace(0.2, 5, 148)]
    options = {"penalty": "ridge", "weights": data.draw_weights(least=0), "penalty_factor": factors}
    options["standardize"] = standardize
    path = data.path(n_lambdas=12, **options)
    assert probe.seen[ROUTE] <= 48
    assert (path.n_iter > 0).all()
    assert_certified(data, path, null_path(data, **options), **options)
    # No step on the columns themselves was needed.
    assert probe.seen["blocks in a solve"] <= 50


@pytest.mark.parametrize("layout", [np.asfortranarray, np.asarray, scipy.sparse.csr_array])
def test_a_linear_ridge_is_the_closed_form_even_with_repeated_rows(layout, route):
    rng, probe = np.random.default_rng(0), route()
    x = rng.normal(size=(30, 1100)) * (rng.random((30, 1100)) < 0.3)
    x, y = np.r_[x, x[:5]], rng.normal(size=35)
    path = sp.oem_path(layout(x), y, penalty="ridge", standardize=False, lambdas=[10, 0.1, 1e-3])
    assert ROUTE in probe.seen
    z = x - x.mean(axis=0)
    for lam, coef in zip(path.lambdas, path.coef, strict=True):
        assert_same(coef, z.T @ np.linalg.solve(z @ z.T + 35 * lam * np.eye(35), y - y.mean()))


@pytest.mark.parametrize("family", ["binomial", "cox"])
@pytest.mark.parametrize("search", ["auto", "full"])
def test_folds_equal_those_on_the_columns(family, search, route):
    data = simulate("binomial", n=70, p=160)

    def validate():
        options = {"penalty": "ridge", "n_folds": 5, "n_lambdas": 30, "search": search}
        if family == "cox":
            return sp.xval_cox(data.x, (np.arange(70) % 23 + 1, data.y), **options)
        return sp.xval_oem(data.x, data.y, family=family, **options)

    probe = route()
    found, plain_probe = validate(), route(row_space=False)
    plain = validate()
    assert ROUTE in probe.seen and ROUTE not in plain_probe.seen
    assert_same_path(found.path, plain.path, 1e-4)
    assert found.lambda_min == plain.lambda_min
    assert found.cv_mean.min() == pytest.approx(plain.cv_mean.min(), rel=1e-5)


def test_signs_leave_the_row_space(route):
    data, probe = simulate("gaussian", n=40, p=120), route()
    options = {"penalty": "ridge", "sign": 1}
    assert_certified(data, data.path(n_lambdas=5, **options), null_path(data, sign=1), **options)
    assert ROUTE not in probe.seen
