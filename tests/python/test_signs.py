"""Constraints on signs, against SciPy's solvers and optimality conditions computed here."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import (
    CONVEX,
    FAMILIES,
    LOG_LINK,
    PENALTIES,
    assert_certified,
    assert_same,
    assert_same_path,
    may_end_early,
    null_path,
    simulate,
)
from scipy.optimize import minimize, nnls
from shrinkpath.sklearn import ConditionalLogit, PathClassifier, PathRegressor

#: The true signs are + - + -, so the second and third are wrong.
SIGN = np.array([1, 1, -1, 0, 1, -1, 0, 1])


def options_for(penalty, p=8):
    groups = {"groups": np.arange(p) // 3} if "group" in penalty else {}
    return {"penalty": penalty, "sign": np.resize(SIGN, p), **groups}


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("solver", ["auto", "oem"])
def test_at_zero_it_is_non_negative_least_squares(form, solver):
    data = simulate("gaussian", p=20, rho=0.6)
    data.y += data.x @ np.tile([1, -0.3], 10)
    expected = nnls(data.x, data.y)[0]
    path = sp.oem_path(
        form(data.x), data.y, sign=1, lambdas=[0], intercept=False, tol=1e-11, solver=solver
    )
    assert 2 < (expected == 0).sum() < 18
    assert_same(path.coef[0], expected, 1e-8)
    np.testing.assert_array_equal(path.coef[0] == 0, expected == 0)


@may_end_early
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", FAMILIES + LOG_LINK)
def test_every_penalty_and_family(family, penalty):
    data, options = simulate(family), options_for(penalty)
    options |= {"weights": data.draw_weights(), "penalty_factor": [1, 1, 1, 1, 0, 0, 1, 1]}
    path = data.path(n_lambdas=12, **options)
    assert_certified(data, path, null_path(data, **options), **options)
    assert (data.path(n_lambdas=3, **options | {"sign": 0}).coef * SIGN < 0).any()


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("penalty", CONVEX)
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_wide_data(family, penalty, form, route):
    data, options, probe = simulate(family, n=60, p=600), options_for(penalty, 600), route()
    data.x[np.random.default_rng(0).random(data.x.shape) < 0.7] = 0
    path = data.with_x(form(data.x)).path(n_lambdas=40, lambda_min_ratio=0.05, **options)
    assert_certified(data, path, null_path(data, **options), **options)
    assert probe.plan.bounds_gradient
    assert penalty != "lasso" or probe.seen["columns cleared by a bound"] > 0


def test_tall_data_whose_passes_are_shared(route):
    data, probe = simulate("binomial", n=8000, p=16), route()
    assert_certified(
        data, data.path(n_lambdas=30, **options_for("lasso", 16)), **options_for("lasso", 16)
    )
    assert probe.plan.lambdas_per_pass > 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_null_model_obeys_it(family, seed):
    data = simulate(family, p=12, rho=0.8, seed=seed)
    sign = np.r_[np.random.default_rng(seed).choice([-1, 1], 11), 0]
    path = data.path(sign=sign, penalty_factor=[0] * 11 + [1], n_lambdas=2)
    design, weights = np.c_[data.x[:, :11], np.ones(240)], np.ones(240)

    def loss(b):
        value, residual = data.evaluate(design @ b, weights)
        return value, design.T @ residual

    bounds = [(0, None) if s > 0 else (None, 0) for s in sign[:11]] + [(None, None)]
    best = minimize(loss, np.zeros(12), jac=True, bounds=bounds, options={"ftol": 0, "gtol": 1e-9})
    assert (best.x[:11] == 0).any()
    assert_same(path.coef[0], np.r_[best.x[:11], 0], 1e-5)


def test_the_grid_starts_where_the_first_allowed_column_enters():
    data = simulate("gaussian")
    z = (data.x - data.x.mean(axis=0)) / data.x.std(axis=0)
    pull = z.T @ (data.y - data.y.mean()) / 240
    path = data.path(sign=-1)
    assert path.lambdas[0] == pytest.approx(-pull.min()) and -pull.min() < pull.max()
    assert path.n_nonzero[:2].tolist() == [0, 1]


def test_when_no_column_may_enter():
    data = simulate("binomial", p=1)
    with pytest.warns(sp.DataWarning, match="in the direction that sign allows"):
        path = data.path(sign=-1, n_lambdas=3)
    assert path.converged.all() and not path.coef.any()


@pytest.mark.parametrize("unpenalised", [False, True])
def test_separation_to_the_forbidden_side_is_none(unpenalised):
    data = simulate("binomial")
    data.x[:, 7] = data.y * (np.arange(240) < 30)
    options = {"lambdas": [0], "penalty_factor": [1] * 7 + [1 - unpenalised]}
    path = data.path(sign=[0] * 7 + [-1], **options)
    assert path.converged.all() and path.coef[0, 7] == 0
    assert_same(path.coef[0, :7], sp.glm_fit(data.x[:, :7], data.y, family="binomial").coef, 1e-5)
    with pytest.raises((ValueError, sp.ConvergenceWarning), match="separate"):
        data.path(sign=[0] * 7 + [1], **options)


def test_by_term_from_chunks_and_after_saving(tmp_path):
    frame = pd.DataFrame(sp.datasets.travel_mode())
    formula, sign = "choice ~ mode + ttme + invc + gc + strata(individual)", {"gc": -1, "mode": 1}
    options = {"sign": sign, "n_lambdas": 8, "tol": 1e-10}
    path = sp.clogit_path(frame, formula, **options)
    free = sp.clogit_fit(frame, formula)
    assert (
        (free.coef[:3] < 0).all() and (path.coef[:, :3] >= 0).all() and (path.coef[:, 5] <= 0).all()
    )
    frame.to_parquet(tmp_path / "travel.parquet")
    assert_same_path(
        sp.clogit_path(tmp_path / "travel.parquet", formula, memory=0, **options), path
    )
    path.save(tmp_path / "path.npz")
    assert sp.load(tmp_path / "path.npz").to_sklearn(path.lambdas[3]).sign == sign


def test_a_refit_ignores_it():
    data = simulate("gaussian", p=3)
    path = data.path(sign=[0, 0, 1], penalty_factor=[1, 1, 0], lambdas=[0])
    assert_same(path.refit(data.x, 0, y=data.y).coef, sp.glm_fit(data.x, data.y).coef)


@pytest.mark.parametrize(
    ("kind", "family"),
    [(PathRegressor, "gaussian"), (PathClassifier, "binomial"), (ConditionalLogit, "conditional")],
)
def test_the_estimators(kind, family):
    data = simulate(family)
    extra = {} if data.strata is None else {"strata": data.strata}
    model = kind(sign=SIGN, **({"n_cases": "any"} if extra else {})).fit(data.x, data.y, **extra)
    assert_same(np.ravel(model.coef_), data.xval(sign=SIGN).coef, 1e-5)


@pytest.mark.parametrize(
    ("sign", "message"),
    [
        (2, "sign must be 1, -1 or 0 .free., not 2"),
        ([1, 0], "sign has 2 values"),
        ({"age": 1}, "sign names 'age'"),
        (np.nan, "not nan"),
        (True, "not True"),
        ("+", "not '.'"),
    ],
)
def test_bad_signs(sign, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate("gaussian").path(sign=sign)
