"""Unpenalised fits without strata, against statsmodels and against repeated rows."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
import shrinkpath as sp
import statsmodels.api as sm
from numpy.testing import assert_allclose
from oracle import simulate
from shrinkpath import _core

LOG = sm.families.links.Log()
REFERENCE = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(LOG),
    "tweedie": sm.families.Tweedie(LOG, var_power=1.5),
}
SCALED = ("gaussian", "gamma", "tweedie")
FIELDS = ("coef", "se", "cov", "p_value", "intercept", "intercept_se", "deviance", "dispersion")


def study(family, n=300):
    data = simulate(family, n=n, p=4)
    return data.x + np.array([0, 0, 500, 0]), data.y, np.linspace(0, 0.4, n)


def reference(family, x, y, intercept=True, **options):
    model = sm.GLM(y, np.c_[x, np.ones(len(y))] if intercept else x, REFERENCE[family], **options)
    return model.fit(tol=1e-14, tol_criterion="params", maxiter=200, use_t=family in SCALED)


def assert_same_fit(fit, other, tolerance=1e-7):
    for name in FIELDS:
        assert_allclose(getattr(fit, name), getattr(other, name), tolerance, 1e-11, err_msg=name)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("family", REFERENCE)
def test_errors_intervals_and_tests_are_those_of_statsmodels(family, intercept):
    x, y, offset = study(family)
    weights = np.arange(300) % 3 + 1.0
    rows = {"weights": weights, "offset": offset}
    fit = sp.glm_fit(
        x, y, family=family, intercept=intercept, weight_type="frequency", dispersion=None, **rows
    )
    full, small = (
        reference(family, x[:, :k], y, intercept, freq_weights=weights, offset=offset)
        for k in (4, 2)
    )
    assert fit.converged and type(fit) is sp.Fit and fit.df_residual == full.df_resid
    assert_allclose(fit.coef, full.params[:4], 1e-7)
    assert_allclose(fit.cov, full.cov_params()[:4, :4], 1e-6, 1e-13)
    assert_allclose(fit.p_value, full.pvalues[:4], 1e-4)
    assert_allclose(fit.conf_int(0.9), full.conf_int(0.1)[:4], 1e-6)
    assert_allclose([fit.deviance, fit.dispersion], [full.deviance, full.scale], 1e-8)
    assert_allclose(fit.predict(x, offset=offset), full.fittedvalues, 1e-6, 1e-9)
    if intercept:
        assert_allclose([fit.intercept, fit.intercept_se], [full.params[4], full.bse[4]], 1e-6)
        null = reference(family, x[:, :0], y, freq_weights=weights, offset=offset)
        assert_allclose(fit.null_deviance, null.deviance, 1e-9)
    if family in ("binomial", "poisson"):
        assert_allclose([fit.loglik, fit.aic, fit.bic], [full.llf, full.aic, full.bic_llf], 1e-9)
    is_f = family in SCALED
    tail = scipy.stats.f(2, full.df_resid).sf if is_f else scipy.stats.chi2(2).sf
    wald = full.wald_test(np.eye(len(full.params))[2:4], use_f=is_f, scalar=True).statistic
    drop = (small.deviance - full.deviance) / full.scale / (1 + is_f)
    for test, statistic in [(fit.wald_test(2, 3), wald), (fit.lr_test(x, 2, 3, y=y, **rows), drop)]:
        assert (test.df, test.df_residual) == (2, full.df_resid if is_f else None)
        assert_allclose([test.statistic, test.p_value], [statistic, tail(statistic)], 1e-5)


def test_a_linear_fit_has_the_likelihood_and_overall_f_of_least_squares():
    x, y, _ = study("gaussian")
    fit, ols = sp.glm_fit(x, y), sm.OLS(y, sm.add_constant(x)).fit()
    assert_allclose([fit.loglik, fit.aic], [ols.llf, ols.aic + 2], 1e-10)  # R counts the variance
    assert_allclose([fit.lr_statistic, fit.lr_p_value], [ols.fvalue, ols.f_pvalue], 1e-8)
    assert_allclose(sp.glm_fit(x, y, intervals="profile").conf_int(), ols.conf_int()[1:], 1e-8)


def test_a_nearly_exact_linear_fit_keeps_the_digits_of_its_errors():
    x, y, _ = study("gaussian")
    y = x @ [1, 2, 3, 4] + 1e-7 * y
    assert_allclose(sp.glm_fit(x, y).se, sm.OLS(y, sm.add_constant(x)).fit().bse[1:], 1e-5)


@pytest.mark.parametrize("by_cluster", [False, True])
@pytest.mark.parametrize("family", REFERENCE)
def test_sandwiches_are_those_of_statsmodels(family, by_cluster):
    x, y, offset = study(family)
    cluster = np.arange(300) * 7 % 41
    fit = sp.glm_fit(
        x,
        y,
        family=family,
        offset=offset,
        robust=True,
        cluster=cluster if by_cluster else None,
        small_sample=False,
    )
    full = reference(family, x, y, offset=offset)
    # statsmodels would take the observed information as the bread, and R takes the expected.
    scores, bread = full.model.score_obs(full.params, scale=1), full.normalized_cov_params
    scores = pd.DataFrame(scores).groupby(cluster).sum().to_numpy() if by_cluster else scores
    expected = bread @ scores.T @ scores @ bread
    assert_allclose(fit.cov, expected[:4, :4], 1e-6, 1e-12)
    assert_allclose(fit.intercept_se**2, expected[4, 4], 1e-6)
    assert fit.n_clusters == 41 * by_cluster and "plain sandwich" in fit.summary()
    assert fit.anova(x, y=y, offset=offset)[1] == fit.wald_test(1)
    with pytest.raises(ValueError, match="cannot be robust"):
        fit.lr_test(x, 1, y=y, offset=offset)


OPTIONS = [{}, {"robust": True}, {"cluster": "site"}, {"intervals": "profile"}]
OF_COUNTS = [{"firth": True}, {"dispersion": "pearson"}]
CASES = [(f, o) for f in (*REFERENCE, "conditional", "conditional_poisson") for o in OPTIONS]
CASES += [(f, o) for f in ("poisson", "conditional_poisson") for o in OF_COUNTS]
CASES += [(f, {"firth": True}) for f in ("binomial", "conditional")]


def frame_and_call(family, **options):
    data = simulate(family, n=240, p=2)
    frame = pd.DataFrame({"a": data.x[:, 0] + 100, "b": data.x[:, 1], "y": data.y})
    frame["set"] = np.arange(len(frame)) if data.strata is None else data.strata
    frame = frame.assign(g=list("uvw") * (len(frame) // 3), site=frame.set % 17, w=frame.set % 3)
    frame, options = frame.sort_values("set"), options | {"columns": ["a", "b", "g"]}
    if data.strata is None:
        return frame, lambda x, **more: sp.glm_fit(x, "y", family=family, **options | more)
    return frame, lambda x, **more: sp.clogit_fit(x, "y", "set", **data._matched() | options | more)


@pytest.mark.parametrize(("family", "options"), CASES, ids=str)
def test_weights_are_repeated_rows(family, options):
    frame, fit = frame_and_call(family, **options)
    copies = pd.concat([frame[frame.w > k].assign(set=frame.set + 1000 * k) for k in range(2)])
    weighted, repeated = fit(frame, weights="w", weight_type="frequency"), fit(copies)
    assert_same_fit(weighted, repeated)
    assert_allclose(weighted.conf_int(), repeated.conf_int(), 1e-6)


@pytest.mark.parametrize(("family", "options"), CASES, ids=str)
def test_chunks_give_the_fit_in_memory(family, options):
    frame, fit = frame_and_call(family, **options)
    chunks = lambda: (frame[k : k + 125] for k in range(0, len(frame), 125))  # noqa: E731
    found, expected = fit(chunks, memory=0), fit(frame)
    assert_same_fit(found, expected)
    assert_allclose(found.conf_int(), expected.conf_int(), 1e-6)
    assert_allclose(
        found.anova(chunks, memory=0)["g"].statistic, expected.anova(frame)["g"].statistic, 1e-6
    )


@pytest.mark.parametrize(
    ("family", "options"),
    [("gaussian", {"cluster": "site"}), ("binomial", {"firth": True, "robust": True})],
)
def test_dask_gives_the_fit_in_memory(family, options):
    frame, fit = frame_and_call(family, **options)
    assert_same_fit(fit(dd.from_pandas(frame, npartitions=3)), fit(frame))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("family", "options"), CASES[:12] + CASES[-2:-1], ids=str)
def test_sparse_columns_give_the_dense_fit(family, options, threads):
    x, y, _ = study(family, n=30_000)
    x[:, :2] *= x[:, :2] > 1
    options = options | {"family": family, "threads": threads}
    options |= {"cluster": np.arange(len(y)) % 50} if "cluster" in options else {}
    assert_same_fit(
        sp.glm_fit(scipy.sparse.csr_array(x), y, **options),
        sp.glm_fit(x, y, **options | {"threads": 1}),
        1e-6,
    )


def test_moments_give_all_that_needs_no_rows():
    frame, fit = frame_and_call("gaussian")
    moments = sum(sp.Moments.from_data(part, "y ~ a + b + g") for part in (frame[:99], frame[99:]))
    found, expected = sp.glm_fit(moments), fit(frame)
    assert_same_fit(found, expected)
    assert_allclose(found.anova(moments)["g"].p_value, expected.anova(frame)["g"].p_value, 1e-7)
    path = sp.oem_path(moments)
    assert_same_fit(path.refit(moments, path.lambdas[-1]), expected)
    for options in ({"robust": True}, {"cluster": "site"}, {"family": "poisson"}):
        with pytest.raises(ValueError, match="needs the rows"):
            sp.glm_fit(moments, **options)
    with pytest.raises(ValueError, match="made with yty"):
        sp.glm_fit(sp.Moments.from_xtx(np.eye(2), [1, 1], 9), intercept=False)
    with pytest.raises(TypeError, match="only once"):
        fit(iter([frame]), robust=True, memory=0)
    assert_same_fit(fit(iter([frame])), expected)


def test_pearsons_dispersion_of_counts_and_of_proportions():
    x, y, offset = study("poisson")
    fit = sp.glm_fit(x, y * 2, family="poisson", offset=offset, dispersion="pearson")
    plain = reference("poisson", x, y * 2, offset=offset)
    assert_allclose(fit.se, plain.bse[:4] * np.sqrt(plain.pearson_chi2 / 295), 1e-7)
    assert_allclose(fit.p_value, 2 * scipy.stats.t(295).sf(abs(fit.coef / fit.se)), 1e-9)
    trials = y + np.arange(300) % 5 + 1
    options = {"family": "binomial", "weights": trials}
    fit = sp.glm_fit(x, y / trials, dispersion="pearson", **options)
    plain = reference("binomial", x, np.c_[y, trials - y])
    assert_allclose([fit.dispersion, fit.df_residual], [plain.pearson_chi2 / 295, 295], 1e-8)
    # A proportion is one unit of the sandwich, however many its trials.
    by_row = sp.glm_fit(x, y / trials, cluster=np.arange(300), **options)
    assert_allclose(sp.glm_fit(x, y / trials, robust=True, **options).cov, by_row.cov, 1e-8)


def test_conditional_poisson_has_the_dispersion_of_a_fit_with_dummies():
    data = simulate("conditional_poisson", n=200, p=2)
    used = np.bincount(data.strata, data.y)[data.strata] > 0
    x, y, strata = data.x[used], data.y[used], data.strata[used]
    fit = sp.clogit_fit(x, y, strata, family="poisson", dispersion="pearson")
    plain = reference("poisson", np.c_[x, pd.get_dummies(strata)], y, intercept=False)
    assert fit.df_residual == plain.df_resid
    assert_allclose(fit.se, plain.bse[:2] * np.sqrt(plain.pearson_chi2 / plain.df_resid), 1e-7)
    by_stratum = sp.clogit_fit(x, y, strata, family="poisson", cluster=strata)
    assert_allclose(sp.clogit_fit(x, y, strata, family="poisson", robust=True).cov, by_stratum.cov)


@pytest.mark.parametrize("family", REFERENCE)
def test_constant_and_aliased_features_are_named(family):
    x, y, _ = study(family)
    with pytest.warns(sp.DataWarning) as caught:
        fit = sp.glm_fit(np.c_[x, x[:, 0] - x[:, 2] + 3, np.ones(300)], y, family=family)
    assert (fit.aliased, fit.constant, len(caught)) == (["x4"], ["x5"], 2)
    assert np.isnan(fit.coef[4:]).all() and fit.wald_test(3, 4, 5).df == 1
    assert_allclose(fit.se[:4], sp.glm_fit(x, y, family=family).se, 1e-7)


@pytest.mark.parametrize("family", ["binomial", "poisson", "tweedie"])
def test_a_separating_feature_is_named_and_infinite(family):
    x, y, _ = study(family)
    rare = (y == 0) & (np.arange(300) % 4 == 0)
    with pytest.warns(sp.ConvergenceWarning, match="'x4': separates"):
        fit = sp.glm_fit(np.c_[x, rare], y, family=family)
    assert fit.separating == ["x4"] and not fit.converged and np.isfinite(fit.intercept_se)
    assert_allclose(fit.coef[:4], sp.glm_fit(x[~rare], y[~rare], family=family).coef, 1e-6)
    row = next(line for line in fit.summary().splitlines() if line.startswith("x4"))
    assert row.split()[:5] == ["x4", "-inf", "inf", "0", "0"]
    assert ("firth=True" in fit.summary()) == (family != "tweedie")
    assert np.isnan(fit.wald_test(4).p_value) and fit.lr_test(np.c_[x, rare], 4, y=y).p_value < 0.01


def test_a_separating_reference_level_takes_the_intercept_along():
    data = {"g": np.repeat(list("abc"), 6), "y": np.r_[np.zeros(6), np.arange(12) % 2]}
    with pytest.warns(sp.ConvergenceWarning, match="g.b.', 'g.c"):
        fit = sp.glm_fit(data, "y", family="binomial")
    assert "intercept has no finite estimate" in fit.summary()


def test_a_slope_within_a_separated_level_shows_no_number_either():
    x, y, _ = study("binomial")
    g = np.arange(300) % 3
    data = {"x": x[:, 0], "g": g, "y": y * (g != 1)}
    with pytest.warns(sp.ConvergenceWarning):
        fit = sp.glm_fit(data, "y ~ C(g)*x", family="binomial", intervals="profile")
    assert np.isinf(fit.se).tolist() == [True, False, False, True, False]
    assert fit.conf_int()[3].tolist() == [-np.inf, np.inf] and np.isfinite(fit.intercept_se)
    assert "Not determined by the rows that are left: C(g)[1]:x." in fit.summary()


@pytest.mark.parametrize("family", REFERENCE)
def test_refit_keeps_the_rows_options_and_family_of_its_path(family):
    frame, fit = frame_and_call(family, **({"power": 1.3} if family == "tweedie" else {}))
    frame["gappy"] = np.where(frame.set % 9, np.sin(frame.set), np.nan)
    options = {"columns": ["a", "b", "g", "gappy"], "penalty_factor": {"gappy": np.inf}}
    options |= {"power": 1.3} if family == "tweedie" else {}
    with pytest.warns(sp.DataWarning, match="dropped 27"):
        cv = sp.xval_oem(frame, "y", family=family, missing="drop", cluster="site", **options)
        clustered = cv.refit(frame, cv.lambdas[-1], new_rows=True)
        path = sp.oem_path(frame, "y", family=family, missing="drop", **options)
        again = path.refit(frame, path.lambdas[-1], new_rows=True)
    expected = fit(frame.dropna())
    assert_same_fit(again, expected)
    assert_same_fit(clustered, fit(frame.dropna(), cluster="site"))
    assert_allclose(
        again.lr_test(frame, "g").statistic, expected.lr_test(frame.dropna(), "g").statistic, 1e-6
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"firth": True}, "not for a gaussian"),
        ({"family": "binomial", "dispersion": "pearson"}, "outcomes of 0 and 1"),
        ({"robust": True, "intervals": "profile"}, "cannot be robust"),
        ({"level": 95}, "such as 0.95"),
        ({"dispersion": "deviance"}, "pearson"),
        ({"cluster": np.zeros(300)}, "single label"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sp.glm_fit(*study("binomial")[:2], **options)


def test_weights_that_leave_no_degrees_of_freedom_warn():
    with pytest.warns(sp.DataWarning, match="no degrees of freedom"):
        fit = sp.glm_fit(
            *study("gaussian")[:2], weights=np.full(300, 1 / 300), weight_type="frequency"
        )
    assert np.isnan(fit.se).all() and np.isnan(fit.conf_int()).all() and "nan" in fit.summary()


@pytest.mark.parametrize("df", [0.5, 1, 2, 7.3, 100, 1e5, 1e8, np.inf])
def test_tails_and_critical_values_are_scipys(df):
    for level in (0.1, 0.95, 1 - 1e-6):
        assert_allclose(
            _core.critical_value(level, df), scipy.stats.t(df).isf((1 - level) / 2), 1e-7
        )
    for k in (1, 2, 5, 300):
        for size in (1e-3, 0.9, 1, 1.1, 2, 9):
            coef, none = np.full(k + 1, size), np.empty((k + 1, 0))
            joint = {"finite": coef, "cov": np.eye(k + 1), "df": {"most": df}}
            joint |= dict.fromkeys(("aliased", "unbounded", "fragile"), none)
            joint["own"] = {"coef": coef[:k], "se": np.ones(k)}
            p = _core.wald_test(joint, list(range(k)))["p_value"]
            law = scipy.stats.chi2(k, scale=1 / k) if df == np.inf else scipy.stats.f(k, df)
            assert_allclose(p, law.sf(size**2), 1e-6, 1e-300)


def test_nearly_aliased_columns_leave_the_deviance_its_digits():
    rng = np.random.default_rng(0)
    year, y = rng.uniform(1990, 2020, 500), rng.normal(size=500)
    raw, centred = (np.vander(t, 4)[:, :3] for t in (year, year - 2005))
    assert_allclose(sp.glm_fit(raw, y).deviance, sp.glm_fit(centred, y).deviance, 1e-6)
