"""Separation is caught where it is, and only there."""

import warnings

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import Problem, may_end_early, simulate
from scipy.optimize import linprog
from scipy.special import expit

GROUPS = {"binomial": "the classes", "conditional": "cases from controls"}
MODELS = list(GROUPS)


def separates(data, columns):
    """By linear programming: whether some direction helps a case and harms none."""
    x = data.x[:, columns]
    if data.strata is None:
        margins = np.c_[x, np.ones(len(x))] * (2 * data.y[:, None] - 1)
    else:
        pairs = [
            (i, j) for rows in data.sets() for i in rows for j in rows if data.y[i] > data.y[j]
        ]
        margins = np.array([x[i] - x[j] for i, j in pairs])
    return (
        linprog(-margins.sum(axis=0), -margins, np.zeros(len(margins)), bounds=(-1, 1)).fun < -1e-7
    )


def least_curvature(data):
    """At the logistic optimum, as far as plain Newton steps get."""
    x, coef = np.c_[data.x, np.ones(len(data.y))], np.zeros(data.x.shape[1] + 1)
    for _ in range(40):
        hessian = x.T * (expit(x @ coef) * expit(-x @ coef)) @ x / len(x)
        coef -= np.linalg.lstsq(hessian, x.T @ (expit(x @ coef) - data.y) / len(x), rcond=None)[0]
    return np.linalg.eigvalsh(hessian)[0]


def separated(family, how):
    data = simulate(family)
    noise = np.random.default_rng(0).random(240)
    data.x[:, 5] = (
        data.y + 0.9 * noise
        if how == "wholly"
        else data.y * (noise < {"in part": 0.3, "barely": 0.02}[how])
    )
    assert separates(data, [5])
    return data


@pytest.mark.parametrize("penalty", ["mcp", "scad", "group_mcp", "group_scad"])
@pytest.mark.parametrize("how", ["wholly", "in part", "barely"])
@pytest.mark.parametrize("family", MODELS)
@may_end_early
def test_a_bounded_penalty_ends_before_it_unless_it_has_its_default_ridge(family, how, penalty):
    data = separated(family, how)
    options = {"penalty": penalty} | ({"groups": np.arange(8) // 2} if "group" in penalty else {})
    usual = data.path(**options, n_lambdas=20)
    assert usual.stop_reason != "separation" and Problem(data, **options).kkt(usual).max() <= 1e-7

    options["l1_ratio"] = 1
    path = data.path(**options)
    assert path.stop_reason == "separation"
    assert path.converged.all() and np.abs(path.coef).max() < 12
    assert Problem(data, **options).kkt(path).max() <= 1e-7

    length = len(path.lambdas)
    with pytest.warns(sp.ConvergenceWarning, match=f"separate {GROUPS[family]}") as caught:
        given = data.path(lambdas=path.lambdas[0] * np.geomspace(1, 1e-4, 100), **options)
    assert len(caught) == 1 and given.stop_reason == "separation"
    assert given.converged.tolist() == [True] * length + [False] * (100 - length)
    np.testing.assert_allclose(
        given.coef[length - 1 :], np.tile(path.coef[-1], (101 - length, 1)), atol=1e-6
    )


@pytest.mark.parametrize("how", ["wholly", "in part"])
@pytest.mark.parametrize("family", MODELS)
def test_the_lasso_stays_finite(family, how):
    data = separated(family, how)
    path = data.path()
    assert path.stop_reason == ("max_dev_ratio" if how == "wholly" else "end_of_grid")
    assert Problem(data).kkt(path).max() <= 1e-7
    with pytest.warns(sp.ConvergenceWarning, match=f"separate {GROUPS[family]}"):
        assert data.path(lambdas=[0.01, 0]).converged.tolist() == [True, False]


@pytest.mark.parametrize("how", ["wholly", "in part", "barely"])
@pytest.mark.parametrize("family", MODELS)
def test_an_unpenalised_column_that_separates_is_named(family, how):
    with pytest.raises(ValueError, match=r"unpenalised column\(s\) 5\b.* separate"):
        separated(family, how).path(penalty_factor={5: 0, 1: 0})


@pytest.mark.parametrize("how", ["wholly", "in part", "barely"])
def test_clogit_fit_names_the_column(how):
    data = separated("conditional", how)
    with pytest.warns(sp.ConvergenceWarning, match="'x5': separates"):
        fit = sp.clogit_fit(data.x, data.y, data.strata)
    assert not fit.converged and fit.separating == ["x5"] and fit.se[5] == np.inf
    assert how == "wholly" or np.isfinite(np.delete(fit.se, 5)).all()
    assert "without a finite estimate: x5" in fit.summary()


def test_one_warning_covers_the_folds():
    with pytest.warns(
        sp.ConvergenceWarning, match="without fold .* separate the classes"
    ) as caught:
        cv = simulate("binomial", n=60, p=40).xval(penalty="mcp", l1_ratio=1)
    assert len(caught) == 1 and np.isfinite(cv.cv_mean).all()


@pytest.mark.filterwarnings(
    "ignore::shrinkpath.ConvergenceWarning", "ignore::shrinkpath.DataWarning"
)
@pytest.mark.parametrize("family", MODELS)
def test_the_verdict_agrees_with_linear_programming_near_the_edge(family):
    verdicts = []
    for seed in range(150):
        data = simulate(family, n=24 + seed % 20, p=5, seed=seed, signal=2.5)
        if seed % 2:
            data.x[:, 4] = np.random.default_rng(seed).random(len(data.y)) < 0.15
        verdicts.append(separates(data, slice(None)))
        path = data.path(lambdas=[0])
        assert (path.stop_reason == "separation") != path.converged[0]
        if family == "binomial" and not verdicts[-1] and not path.converged[0]:
            # The documented limit: an optimum that only probabilities within 1e-9 of 0 or 1 hold.
            assert least_curvature(data) < 1e-9
            continue
        assert verdicts[-1] != path.converged[0], seed
        if family == "conditional":
            assert sp.clogit_fit(data.x, data.y, data.strata).converged != verdicts[-1], seed
    assert 30 < sum(verdicts) < 120


@pytest.mark.parametrize("family", MODELS)
def test_a_strong_signal_or_a_wild_value_is_not_separation(family):
    data = simulate(family, n=3000, signal=8)
    data.x[np.argmax(data.y), 0] = 1e4
    path = data.path(penalty="mcp", gamma=1.5, max_dev_ratio=1, standardize=False)
    assert path.stop_reason == "end_of_grid" and path.converged.all()


def test_every_column_that_separates_by_itself_is_named_among_hundreds():
    rng = np.random.default_rng(0)
    y, strata = np.tile([1, 0, 0, 0, 0], 500), np.arange(2500) // 5
    x = 1.0 * (rng.random((2500, 400)) < np.geomspace(4e-4, 0.02, 400))
    x = x[:, x.any(axis=0)]
    gaps = (x[y == 1][:, None] - x[y == 0].reshape(500, 4, -1)).reshape(2000, -1)
    alone = np.flatnonzero((gaps >= 0).all(axis=0) | (gaps <= 0).all(axis=0))
    with pytest.warns(sp.ConvergenceWarning), warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.DataWarning)
        fit = sp.clogit_fit(scipy.sparse.csr_array(x), y, strata)
    assert len(alone) > 90 and {f"x{j}" for j in alone} <= {*fit.separating, *fit.aliased}
    assert fit.separating == [fit.feature_names[j] for j in np.flatnonzero(np.isinf(fit.se))]


@pytest.mark.parametrize(("count", "p"), [(2, 6), (40, 40)])
def test_columns_that_separate_only_together_are_all_named(count, p):
    x, strata = np.random.default_rng(0).normal(size=(1000, p)), np.arange(1000) // 2
    eta = x[:, :count].sum(axis=1).reshape(-1, 2)
    with pytest.warns(sp.ConvergenceWarning):
        fit = sp.clogit_fit(x, (eta == eta.max(axis=1, keepdims=True)).ravel(), strata)
    assert fit.separating == [f"x{j}" for j in range(count)]


@pytest.mark.parametrize("family", MODELS)
def test_a_path_that_ends_at_once_warns_with_the_columns_and_a_cure_that_works(family):
    data = separated(family, "wholly")
    with pytest.warns(sp.ConvergenceWarning, match=r"ends after \d point.*'x5'.*l1_ratio=0\.9"):
        data.path(penalty="mcp", l1_ratio=1)
    assert len(data.path(penalty="mcp", l1_ratio=0.9).lambdas) > 10


def test_a_large_fit_does_not_profile_the_first_few_of_many_separating_levels():
    rng, person = np.random.default_rng(0), np.arange(900) // 6
    x = np.c_[rng.normal(size=900), np.eye(150)[person][:, 1:]]
    y = (rng.random(900) < expit(x[:, 0])) & (person % 3 != 1)
    with pytest.warns(sp.ConvergenceWarning):
        fit = sp.glm_fit(x, y, family="binomial")
    assert len(fit.separating) >= 50
    assert not np.isfinite(fit.conf_int()[1:][np.arange(1, 150) % 3 == 1]).any()
    is_mixed = np.isin(np.bincount(person, y), [1, 2, 3, 4, 5])
    rest = x[is_mixed[person]][:, np.r_[True, is_mixed[1:]]]
    expected = sp.glm_fit(rest, y[is_mixed[person]], family="binomial")
    assert fit.coef[0] == pytest.approx(expected.coef[0], rel=1e-6)
