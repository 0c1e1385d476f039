"""Bounds on coefficients, against glmnet, SciPy and optimality conditions computed here."""

import glmnet_in_r as in_r
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import (
    CONVEX,
    FAMILIES,
    PENALTIES,
    assert_certified,
    assert_same,
    assert_same_path,
    may_end_early,
    null_path,
    simulate,
)
from scipy.optimize import lsq_linear, minimize
from shrinkpath.sklearn import PathRegressor

INF = np.inf
BOUNDS = np.array(
    [(-1, 0.1), (-0.15, INF), (0, 0.05), (-1e-4, 1), (-0.02, 0.02), (-INF, INF), (0, 0), (-0.03, 0)]
)


def options_for(penalty, p=8):
    groups = {"groups": np.arange(p) // 3} if "group" in penalty else {}
    return {"penalty": penalty, "bounds": np.resize(BOUNDS, (p, 2)), **groups}


@may_end_early
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", [*FAMILIES, "poisson"])
def test_every_penalty(family, penalty):
    data, options = simulate(family), options_for(penalty)
    options |= {"weights": data.draw_weights(), "penalty_factor": [1, 1, 1, 1, 0, 0, 1, 1]}
    path = data.path(n_lambdas=12, **options)
    assert_certified(data, path, null_path(data, **options), **options)
    assert path.coef[-1, 0] == 0.1


@pytest.mark.parametrize("penalty", CONVEX)
@pytest.mark.parametrize(
    ("family", "n", "p", "form"),
    [
        ("gaussian", 60, 400, np.asarray),
        ("binomial", 60, 400, scipy.sparse.csc_array),
        ("binomial", 4000, 16, np.asarray),
    ],
)
def test_wide_and_tall_data(family, n, p, form, penalty):
    data, options = simulate(family, n=n, p=p), options_for(penalty, p)
    data.x[np.random.default_rng(0).random(data.x.shape) < 0.5] = 0
    path = data.with_x(form(data.x)).path(n_lambdas=20, lambda_min_ratio=0.02, **options)
    assert_certified(data, path, null_path(data, **options), **options)
    assert ((path.coef[-1, :, None] == options["bounds"]).any(axis=1) * path.coef[-1]).any()


@pytest.mark.parametrize("solver", ["auto", "oem"])
def test_at_zero_it_is_bounded_least_squares(solver):
    data = simulate("gaussian", p=20, rho=0.6)
    expected = lsq_linear(data.x, data.y, (-0.1, 0.2), "bvls").x
    options = {"lambdas": [0], "intercept": False, "tol": 1e-11, "solver": solver}
    assert 2 < np.isin(expected, (-0.1, 0.2)).sum() < 18
    assert_same(data.path(bounds=(-0.1, 0.2), **options).coef[0], expected, 1e-8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_null_model_obeys_them(family, seed):
    data = simulate(family, p=12, rho=0.8, seed=seed)
    bounds = np.random.default_rng(seed).choice([0, 0.1, 0.3], (12, 2)) * [-1, 1]
    bounds[11] = -INF, INF
    path = data.path(bounds=bounds, penalty_factor=[0] * 11 + [1], n_lambdas=2)
    design = np.c_[data.x[:, :11], np.ones(240)]

    def loss(b):
        value, residual = data.evaluate(design @ b, np.ones(240))
        return value, design.T @ residual

    best = minimize(loss, np.zeros(12), jac=True, bounds=bounds, options={"ftol": 0, "gtol": 1e-9})
    assert_same(path.coef[0], np.r_[best.x[:11], 0], 1e-5)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_glmnets_limits(family):
    expected = in_r.recorded()["paths"][family]
    options = {"columns": in_r.COLUMNS, "lambdas": expected["lambdas"], "bounds": in_r.BOUNDS.T}
    paths = sp.oem_path(
        in_r.births(), in_r.OUTCOMES[family], family=family, relax=[0, 1], tol=1e-10, **options
    )
    assert_same(paths["lasso(relax=0)"].coef, expected["bounded"])
    assert_same(paths["lasso(relax=1)"].coef, expected["bounded_refits"])


def test_each_fold_has_them_on_the_callers_scale():
    data, folds = simulate("binomial", n=700, p=16), np.arange(700) % 5
    data.x[folds == 0] *= 3
    options = options_for("lasso", 16)
    cv = data.xval(folds=folds, **options)
    assert not cv.scored.all()
    path = data.take(folds != 0).path(lambdas=[cv.lambda_min], **options)
    held_out = cv.predict_held_out(data.x)[folds == 0]
    assert_same(held_out, path.predict(data.x[folds == 0], cv.lambda_min), 1e-5)


@pytest.mark.parametrize("unpenalised", [False, True])
@pytest.mark.parametrize("upper", [2, 500])
def test_a_bound_ends_separation(upper, unpenalised):
    data = simulate("binomial")
    data.x[:, 7] = data.y * (np.arange(240) < 30)
    options = {"lambdas": [0], "penalty_factor": [1] * 7 + [1 - unpenalised]}
    path = data.path(bounds={7: (None, upper)}, **options)
    assert path.converged.all() and min(upper, 10) <= path.coef[0, 7] <= upper
    rest = sp.glm_fit(data.x[:, :7], data.y, family="binomial", offset=upper * data.x[:, 7])
    assert_same(path.coef[0, :7], rest.coef, 1e-5)


def test_by_term_with_signs_gaps_chunks_and_saving(tmp_path):
    frame = pd.DataFrame(sp.datasets.travel_mode())
    frame.loc[::50, "invt"] = np.nan
    bounds = {"mode": (-20, 5), "invt": (-0.001, 0.001), "gc": (-1, 0.1)}
    options = {"bounds": bounds, "sign": {"gc": 1}, "missing": "fill", "n_lambdas": 8, "tol": 1e-10}
    path = sp.oem_path(frame, "invc ~ mode + invt + gc", **options)
    last = dict(zip(path.feature_names, path.coef[-1], strict=True))
    assert "mode[air]" not in last and last["mode[bus]"] == -20 and last["gc"] == 0.1
    assert last["invt"] == -0.001 and abs(last["invt[missing]"]) > 0.001
    frame.to_parquet(tmp_path / "travel.parquet")
    from_file = sp.oem_path(tmp_path / "travel.parquet", "invc ~ mode + invt + gc", **options)
    assert_same_path(from_file, path)
    path.save(tmp_path / "path.npz")
    estimator = sp.load(tmp_path / "path.npz").to_sklearn(path.lambdas[-1])
    assert_same(estimator.fit(frame, frame.invc).coef_, path.coef[-1])


def test_cox_absorbed_factors_stability_and_estimators():
    data = simulate("gaussian")
    times, levels = (np.exp(-data.y), np.ones(240)), np.arange(240) % 7
    shared = {"bounds": (-0.1, 0.1), "n_lambdas": 5}
    for path in (
        sp.cox_path(data.x, times, **shared),
        data.path(absorb=levels, **shared),
        PathRegressor(**shared).fit(data.x, data.y).path_,
    ):
        assert path.converged.all() and path.coef[-1, :2].tolist() == [0.1, -0.1]
    found = sp.stability(data.x, data.y, bounds={0: (None, 0)}, n_pairs=5)
    assert 0 in sp.stability(data.x, data.y, n_pairs=5).selected and 0 not in found.selected


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({0: (0.5, 2)}, r"with 0 between them, not \(0.5, 2\).*offset"),
        ((1, -1), "with 0 between them"),
        ((np.nan, 1), "with 0 between them"),
        ({"age": (0, 1)}, "bounds names 'age'"),
        ([(0, 1)] * 3, "bounds has 3 values"),
        ({0: 1}, r"must be \(lower, upper\)"),
        (1, r"must be \(lower, upper\)"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate("gaussian").path(bounds=bounds)


def test_classes_have_none():
    with pytest.raises(ValueError, match="bounds have no meaning in a multinomial model"):
        sp.oem_path(simulate("gaussian").x, np.arange(240) % 3, family="multinomial", bounds=(0, 1))


@pytest.mark.parametrize("p", [2, 3])
def test_bounds_may_be_all_the_lower_ends_and_all_the_upper_ends(p):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, p))
    y = x @ [-1, 1, 1][:p] + rng.normal(size=60)
    lower, upper = -np.arange(1, p + 1) / 10, np.arange(2, p + 2) / 10
    for bounds in [(lower, upper), (list(lower), np.inf), (-0.05, upper)]:
        cv = sp.xval_oem(x, y, bounds=bounds, lambdas=[1, 0], intercept=False)
        assert_same(cv.coef_at(0), lsq_linear(x, y, bounds, "bvls").x)
    pairs = sp.xval_oem(x, y, bounds=[(-0.05, u) for u in upper], lambdas=[1, 0], intercept=False)
    assert_same(cv.validate(x, y=y).coef, pairs.validate(x, y=y).coef)


def test_bounds_that_could_mean_two_things_are_refused():
    frame = pd.DataFrame(sp.datasets.travel_mode())
    with pytest.raises(ValueError, match="could be a pair for each of two columns"):
        sp.oem_path(frame, "gc ~ invc + invt", bounds=([0, 0], None))
    with pytest.raises(ValueError, match="its whole term, 'mode'"):
        sp.oem_path(frame, "gc ~ mode", bounds={"mode[bus]": (0, 1)})
