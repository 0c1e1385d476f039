"""The unpenalised conditional fit, and refitting what a path selects."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import Data, assert_same, simulate
from scipy import stats


def fit_of(data, **options):
    return sp.clogit_fit(
        data.x, data.y, data.strata, n_cases="any", weight_type="frequency", **options
    )


def with_large_strata():
    data = simulate("conditional", n=400, p=3)
    data.strata[:150], data.strata[150:190] = 0, 1
    data.y[150:190], data.y[190:][data.strata[190:] == data.strata[190]] = np.arange(40) > 0, 0
    data.y[190] = 1
    return data.take(
        np.isin(data.strata, [k for k in set(data.strata) if np.ptp(data.y[data.strata == k])])
    )


@pytest.mark.parametrize("sparse", [False, True])
def test_the_hessian_and_the_sandwich_against_finite_differences(sparse):
    data = with_large_strata()
    data.x[np.abs(data.x) < 0.7] = 0
    weights, offset = data.draw_weights(), np.random.default_rng(0).normal(size=len(data.y))
    given = data.with_x(scipy.sparse.csr_matrix(data.x)) if sparse else data
    fit = fit_of(given, weights=weights, offset=offset)

    def scores(coef):
        return data.x * (weights * data.evaluate(data.x @ coef + offset, weights)[1])[:, None]

    steps = 1e-5 * np.eye(3)
    hessian = np.array(
        [(scores(fit.coef + h) - scores(fit.coef - h)).sum(axis=0) / 2e-5 for h in steps]
    )
    assert np.abs(scores(fit.coef).sum(axis=0)).max() < 1e-9
    assert_same(np.linalg.inv(fit.cov), hessian, 1e-7)

    cluster = data.strata % 9
    totals = pd.DataFrame(scores(fit.coef)).groupby(cluster).sum().to_numpy()
    robust = fit_of(given, weights=weights, offset=offset, cluster=cluster, small_sample=False)
    assert_same(robust.cov, fit.cov @ totals.T @ totals @ fit.cov, 1e-9)
    assert "sandwich over 9 clusters" in robust.summary()


@pytest.mark.parametrize(
    "table",
    [
        [[7, 3], [2, 9]],
        [[1400, 1100], [1200, 1300]],
        [[6, 4], [300_000, 699_990]],
        [[1, 30], [3, 1]],
    ],
)
def test_a_two_by_two_table_gives_the_conditional_odds_ratio(table):
    counts = np.ravel(table)
    fit = sp.clogit_fit(
        np.repeat([[1], [0], [1], [0]], counts, axis=0),
        np.repeat([1, 1, 0, 0], counts),
        np.zeros(counts.sum()),
    )
    assert fit.converged
    assert fit.odds_ratio[0] == pytest.approx(
        stats.contingency.odds_ratio(table).statistic, rel=1e-7
    )
    exposed_cases = stats.nchypergeom_fisher(
        counts.sum(), counts[0] + counts[2], counts[0] + counts[1], fit.odds_ratio[0]
    )
    assert fit.se[0] == pytest.approx(exposed_cases.var() ** -0.5, rel=1e-6)


@pytest.mark.parametrize("p", [1, 2, 5])
def test_intervals_and_tests(p):
    data = simulate("conditional", p=p, signal=0.2)
    fit = fit_of(data)
    np.testing.assert_allclose(
        fit.p_value, 2 * stats.norm.sf(np.abs(fit.coef / fit.se)), rtol=1e-10
    )
    np.testing.assert_allclose(
        fit.conf_int(0.9).T, stats.norm.interval(0.9, fit.coef, fit.se), rtol=1e-10
    )
    np.testing.assert_allclose(fit.odds_ratio_conf_int(), np.exp(fit.conf_int()))
    statistic = 2 * (data.evaluate(np.zeros(240), np.ones(240))[0] + fit.loglik)
    assert (fit.lr_statistic, fit.lr_df) == (pytest.approx(statistic), p)
    assert fit.lr_p_value == pytest.approx(stats.chi2.sf(statistic, p), rel=1e-9)
    assert f"Likelihood-ratio test: {statistic:.4g} on {p} df" in fit.summary()
    with pytest.raises(ValueError, match="level"):
        fit.conf_int(95)


def test_weights_count_as_repeated_strata():
    data = simulate("conditional")
    weights = data.draw_weights(least=0)
    rows = np.concatenate([np.flatnonzero(weights > copy) for copy in range(3)])
    copies = np.concatenate([np.full((weights > copy).sum(), copy) for copy in range(3)])
    repeated = Data("conditional", data.x[rows], data.y[rows], data.strata[rows] * 3 + copies)
    fit, expected = fit_of(data, weights=weights), fit_of(repeated)
    assert_same(
        [*fit.coef, *fit.se, fit.loglik], [*expected.coef, *expected.se, expected.loglik], 1e-11
    )
    path, expected = data.path(weights=weights, tol=1e-10), repeated.path(tol=1e-10)
    for name in ("coef", "lambdas", "bic"):
        assert_same(getattr(path, name), getattr(expected, name))
    for rule in ("mean", "committee"):
        labels = [
            model.predict(data.x, 0.02, kind="class", rule=rule) for model in (path, expected)
        ]
        assert (labels[0] != labels[1]).sum() <= 1  # the threshold is itself one row's value
    with pytest.raises(ValueError, match="weights must be constant within each stratum"):
        fit_of(data, weights=np.arange(240.0) + 1)


@pytest.fixture
def frame():
    return pd.DataFrame(sp.datasets.endometrial())


def test_aliased_columns_are_nan_and_named(frame):
    clean = sp.clogit_fit(frame, "case", "stratum")
    frame = frame.assign(minus=-frame.age, twin=frame.est, no_gall=1 - frame.gall)
    with pytest.warns(sp.DataWarning, match="'minus', 'twin', 'no_gall': aliased"):
        fit = sp.clogit_fit(frame, "case", "stratum")
    assert np.isnan([fit.coef[5:], fit.se[5:], fit.p_value[5:]]).all()
    assert_same([fit.coef[:5], fit.se[:5]], [clean.coef, clean.se], 1e-10)
    assert_same(fit.predict(frame), clean.predict(frame), 1e-10)
    assert fit.lr_df == 5
    assert "Aliased with other columns, so not estimated: minus, twin, no_gall" in fit.summary()


@pytest.mark.parametrize("noise", [0, 2e-16])
def test_the_matching_variable_is_named_and_not_estimated(frame, noise):
    clean = sp.clogit_path(frame, "case", "stratum", tol=1e-10)
    frame["born"] = (1900.1 + frame.stratum / 7) * (
        1 + noise * np.random.default_rng(0).integers(-2, 3, 315)
    )
    with pytest.warns(sp.DataWarning, match="'born': constant within every stratum"):
        fit, path = (
            sp.clogit_fit(frame, "case", "stratum"),
            sp.clogit_path(frame, "case", "stratum", tol=1e-10),
        )
    assert np.isnan(fit.coef[5]) and fit.converged and fit.constant == ["born"]
    assert not path.coef[:, 5].any()
    assert_same(path.coef[:, :5], clean.coef)


def test_refit_uses_the_same_rows_coding_weights_and_offset(frame):
    rng = np.random.default_rng(0)
    frame["w"], frame["o"] = 1 + frame.stratum % 3, rng.normal(0, 0.1, 315)
    frame["dose"] = np.where(frame.pop("est") == 1, rng.choice(["low", "high"], 315), "none")
    frame["junk"] = np.where(
        (frame.case == 0) & (np.arange(315) % 11 == 0), np.nan, rng.normal(size=315)
    )
    options = {"weights": "w", "offset": "o", "categorical": {"dose": "none"}}
    with pytest.warns(sp.DataWarning, match="missing values"):
        cv = sp.xval_clogit(
            frame, "case", "stratum", missing="drop", penalty_factor={"junk": np.inf}, **options
        )
        refit = cv.refit(frame, "1se", new_rows=True, weight_type="frequency")
    assert "dose" in cv.selected("1se")
    expected = sp.clogit_fit(
        frame.dropna(),
        "case",
        "stratum",
        columns=cv.selected("1se"),
        weight_type="frequency",
        **options,
    )
    assert (refit.feature_names, refit.n_obs) == (expected.feature_names, expected.n_obs)
    assert_same([refit.coef, refit.se], [expected.coef, expected.se], 1e-12)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_refit_asks_again_for_arrays(form):
    data = simulate("conditional")
    x, weights = form(data.x), data.draw_weights()
    path = data.with_x(x).path(weights=weights)
    lam = path.lambdas[8]
    with pytest.raises(ValueError, match="pass weights="):
        path.refit(x, lam, y=data.y, strata=data.strata)
    refit = path.refit(x, lam, y=data.y, strata=data.strata, weights=weights)
    expected = fit_of(data.with_x(data.x[:, path.selected(lam)]), weights=weights)
    assert refit.feature_names == [f"x{j}" for j in path.selected(lam)]
    assert_same(refit.coef, expected.coef, 1e-10)
    assert_same(refit.predict(x, kind="link"), data.x[:, path.selected(lam)] @ expected.coef, 1e-10)
    with pytest.raises(ValueError, match="no column is selected"):
        path.refit(x, path.lambdas[0])
