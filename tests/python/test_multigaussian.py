"""The joint fit of several outcomes."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from numpy.testing import assert_allclose
from outcomes_in_r import FACTORS, LAMBDAS, OUTCOMES, RECORD, visits

JOINT = {"family": "multigaussian"}


def simulated(n, p, k=3):
    rng = np.random.default_rng(n + p)
    x = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))).clip(0) * rng.uniform(0.5, 3, p)
    return x, x[:, :3] @ rng.normal(size=(3, k)) + rng.normal(size=(n, k)) + 10 * np.arange(k)


def violation(path, x, y, w, slope, groups=None, l1_ratio=1.0):
    """Of the optimality conditions. `slope(norm, level)` is the penalty's derivative."""
    w = w / w.sum()
    sd = np.sqrt(w @ (x - w @ x) ** 2)
    groups = np.arange(x.shape[1]) if groups is None else groups
    worst = 0
    for lam, coef, intercept in zip(path.lambdas, path.coef, path.intercept, strict=True):
        residuals, b = w[:, None] * (y - intercept - x @ coef.T), coef * sd
        pull = residuals.T @ x / sd - (1 - l1_ratio) * lam * b
        worst = max(worst, np.abs(residuals.sum(axis=0)).max())
        for own in (groups == g for g in set(groups)):
            norm, level = np.linalg.norm(b[:, own]), l1_ratio * lam * np.sqrt(own.sum())
            if norm == 0:
                worst = max(worst, np.linalg.norm(pull[:, own]) - level)
            else:
                gap = pull[:, own] - slope(norm, level) * b[:, own] / norm
                worst = max(worst, np.abs(gap).max())
    return worst


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("lasso", {"exclude": "w"}),
        ("net", {"l1_ratio": 0.4, "weights": "w"}),
        ("factors", {"penalty_factor": FACTORS, "standardize": False, "exclude": "w"}),
    ],
)
def test_it_equals_glmnet(case, options):
    r = {k: np.array(v) for k, v in json.loads(RECORD.read_text())[case].items()}
    options = options | JOINT | {"folds": "fold", "tol": 1e-11}
    cv = sp.xval_oem(visits(), OUTCOMES, lambdas=LAMBDAS, **options)
    assert cv.classes == OUTCOMES
    assert_allclose(cv.path.coef, r["coef"].transpose(2, 0, 1), atol=1e-7)
    assert_allclose(cv.path.intercept, r["intercept"].T, atol=1e-7)
    # glmnet's null model lacks the unpenalised columns.
    null = sp.oem_path(visits(), OUTCOMES, **JOINT, weights=options.get("weights")).null_deviance
    assert_allclose(1 - cv.path.deviance / null, r["dev_ratio"], atol=1e-8)
    assert_allclose([cv.cv_mean, cv.cv_se], [r["cv_mean"], r["cv_se"]], 1e-6)
    assert_allclose(sp.xval_oem(visits(), OUTCOMES, **options).lambdas[0], r["first"], 1e-6)


@pytest.mark.parametrize("from_moments", [True, False])
@pytest.mark.parametrize(("n", "p"), [(120, 12), (30, 60)])
@pytest.mark.parametrize("penalty", ["lasso", "elastic_net", "ridge", "mcp", "group_lasso"])
def test_every_point_is_optimal(penalty, n, p, from_moments, route):
    (x, y), w = simulated(n, p), 1.0 + np.arange(n) % 3
    groups = np.arange(p) // 3 if penalty == "group_lasso" else None
    probe = route(from_moments=from_moments)
    path = sp.oem_path(x, y, **JOINT, penalty=penalty, groups=groups, weights=w, n_lambdas=20)
    assert path.converged.all() and path.coef.shape[1:] == (3, p)
    assert probe.seen["features in a joint factor"] > 3

    def slope(norm, level):
        return max(level - norm / 3, 0) if penalty == "mcp" else level

    l1_ratio = {"ridge": 0, "elastic_net": 0.5}.get(penalty, 1)
    assert violation(path, x, y, w, slope, groups, l1_ratio) < 2e-6
    assert ((path.coef != 0).any(axis=1) == (path.coef != 0).all(axis=1)).all()


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("options", [{}, {"sign": 1}, {"penalty": "sparse_group_lasso"}])
def test_every_route_and_source_gives_the_same(intercept, options, route):
    (x, y), offset = simulated(90, 8), np.sin(np.arange(90))
    x[:, 5] += 1e4 * intercept
    y[:, 1] += 1e6 * intercept
    options = options | JOINT | {"intercept": intercept, "folds": np.arange(90) % 3}
    options |= {"n_lambdas": 8, "lambda_min_ratio": 0.01, "tol": 1e-10}
    expected = sp.xval_oem(x, y - offset[:, None], **options)
    found = [
        sp.xval_oem(scipy.sparse.csr_array(x), y, offset=offset, **options),
        sp.xval_oem(lambda: zip(np.split(x, 3), np.split(y, 3)), offset=offset, **options),  # noqa: B905
    ]
    route(from_moments=False)
    for given in (x, scipy.sparse.csc_array(x)):
        found.append(sp.xval_oem(given, y, offset=offset, **options))
    for cv in found:
        assert_allclose(cv.path.coef, expected.path.coef, atol=1e-6)
        assert_allclose(cv.cv_mean, expected.cv_mean, 1e-6)
        assert_allclose(cv.predict(x, offset=0), expected.predict(x), atol=1e-5)


def test_scores_and_likelihood_follow_from_the_predictions():
    x, y = simulated(100, 30)
    cv = sp.xval_oem(x, y, **JOINT)
    assert not cv.scored.all()
    for place in (np.argmin(cv.cv_mean), np.flatnonzero(cv.scored)[0]):
        errors = (cv.predict_held_out(x, cv.lambdas[place]) - y) ** 2
        assert_allclose(errors.sum(axis=1).mean(), cv.cv_mean[place], 1e-3)
    squares = ((cv.predict(x, "all") - y[:, None]) ** 2).sum(axis=(0, 2))
    assert_allclose([cv.path.deviance, 100 * cv.path.score(x, y)], [squares, squares], 1e-8)
    assert_allclose(cv.path.loglik, -150 * (np.log(2 * np.pi * squares / 300) + 1))


@pytest.mark.parametrize(("n", "p"), [(60, 8), (20, 100)])
def test_a_relaxed_point_is_least_squares_on_its_support(n, p):
    x, y = simulated(n, p)
    path = sp.oem_path(x, y, **JOINT, relax=1, n_lambdas=15, tol=1e-10)
    assert (path.stop_reason == "no_refit") == (p > n) and path.coef[-1].any(axis=0).sum() > 3
    for coef, intercept in zip(path.coef, path.intercept, strict=True):
        used = coef.any(axis=0)
        expected = np.linalg.lstsq(np.column_stack([np.ones(n), x[:, used]]), y, rcond=None)[0]
        assert_allclose(np.vstack([intercept, coef[:, used].T]), expected, atol=1e-6)


def test_bounds_hold_in_every_outcome():
    (x, y), lam = simulated(80, 5), 0.05
    path = sp.oem_path(x, y, **JOINT, bounds=(-0.2, 0.4), lambdas=[lam], tol=1e-11)
    coef, sd = path.coef[0], x.std(axis=0)
    assert (coef.min(), coef.max()) == (-0.2, 0.4) and coef.all()
    pull = (y - path.predict(x, lam)).T @ x / 80 / sd - lam * coef / np.linalg.norm(coef, axis=0)
    outward = np.where(coef == 0.4, 1, np.where(coef == -0.2, -1, 0))
    assert (pull * outward >= 0).all() and np.abs(pull[outward == 0]).max() < 1e-9


def test_validate_judges_each_outcome():
    x, y = simulated(160, 5)
    cv = sp.xval_oem(x[:100], y[:100], **JOINT, n_lambdas=10)
    errors = np.sqrt(((cv.predict(x[100:]) - y[100:]) ** 2).mean(axis=0))
    assert_allclose(cv.validate(x[100:], y=y[100:])["rmse"].coef, errors)
    outer, predicted = np.arange(100) % 2, np.empty((100, 3))
    for own in (outer == 0, outer == 1):
        rest = sp.xval_oem(x[:100][~own], y[:100][~own], **JOINT, n_lambdas=10)
        predicted[own] = rest.predict(x[:100][own])
    found = cv.validate(x[:100], y=y[:100], folds=outer)["rmse"].coef
    assert_allclose(found, np.sqrt(((predicted - y[:100]) ** 2).mean(axis=0)), 1e-6)


def test_a_constant_outcome_changes_no_other():
    x, y = simulated(60, 5)
    path = sp.oem_path(x, np.column_stack([y, np.full(60, 0.1)]), **JOINT)
    assert not path.coef[:, 3].any() and (path.intercept[:, 3] == 0.1).all()
    assert_allclose(path.coef[:, :3], sp.oem_path(x, y, **JOINT).coef, atol=1e-6)


def test_a_row_with_a_gap_in_one_outcome_is_dropped_for_all():
    data = visits().assign(disea=lambda d: d.disea.where(d.index > 4))
    with pytest.warns(sp.DataWarning, match="dropped 5 of .* \\('disea': 5\\)"):
        path = sp.oem_path(data, "cbind(log(1 + mdvis), disea) ~ lpi", **JOINT, missing="drop")
    assert path.classes == ["log(1 + mdvis)", "disea"] and "2 outcomes" in path.summary()
    assert list(path.to_frame(0.01).outcome) == path.classes


def test_what_it_cannot_do_is_refused():
    x, y = simulated(40, 4)
    data = pd.DataFrame(np.column_stack([x, y]), columns=list("pqrsabc"))
    path = sp.oem_path(data, ["a", "b", "c"], **JOINT)
    for message, call in {
        "at least 2 outcomes": lambda: sp.oem_path(x, y[:, 0], **JOINT),
        "at most 1000 outcomes": lambda: sp.oem_path(x, np.ones((40, 1001)), **JOINT),
        "needs the rows": lambda: sp.oem_path(sp.Moments.from_data(x, y[:, 0]), **JOINT),
        "can absorb": lambda: sp.oem_path(x, y, **JOINT, absorb=np.arange(40) % 4),
        "multigaussian model has only": lambda: sp.glm_fit(x, y, **JOINT),
        "only penalised paths": lambda: path.refit(data, 0.1),
        "has only penalised": lambda: sp.effect(x, y, 0, **JOINT),
        "no classes to predict": lambda: path.predict(data, 0.1, kind="class"),
        "y has the outcomes 'b', 'a'": lambda: path.score(data, data[["b", "a", "c"]]),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
