"""What the data cannot give has no number, and what they can give has its own."""

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from oracle import assert_same
from scipy import optimize, stats

pytestmark = pytest.mark.filterwarnings(
    "ignore::shrinkpath.DataWarning", "ignore::shrinkpath.ConvergenceWarning"
)


@pytest.fixture
def arms():
    """Arm a has only the low dose."""
    cells = [("a", "low"), ("b", "low"), ("b", "high"), ("c", "low"), ("c", "high")]
    frame = pd.DataFrame(cells * 30, columns=["arm", "dose"])
    return frame.assign(
        y=np.tile([0, 1, 2, 0.5, 3], 30) + np.random.default_rng(0).normal(size=150)
    )


def counts_without(*levels):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": list("abcd") * 50, "x": rng.normal(size=200)})
    return frame.assign(y=rng.poisson(np.exp(0.3 * frame.x)) * ~frame.g.isin(levels))


@pytest.mark.parametrize("reference", ["low", "high"])
def test_full_cells_have_their_means_and_an_empty_one_has_none(arms, reference, tmp_path):
    sp.glm_fit(arms, "y ~ arm*dose", categorical={"dose": reference}).save(tmp_path / "fit")
    fit, cells = sp.load(tmp_path / "fit"), arms.groupby(["arm", "dose"]).y
    assert_same(fit.predict(arms), cells.transform("mean"), 1e-10)
    assert np.isnan(fit.predict({"arm": "a", "dose": "high"})[0])
    found = fit.compare({"arm": ["c", "a"], "dose": "high"}, {"dose": "low"})
    assert found.coef[0] == pytest.approx(cells.mean()["c", "high"] - cells.mean()["c", "low"])
    assert found.se[0] == pytest.approx(np.sqrt(fit.dispersion / 15))
    assert np.isnan([found.coef[1], found.se[1], found.p_value[1]]).all()


def test_a_constant_column_is_known_only_at_its_value(arms):
    fit = sp.glm_fit(arms.assign(year=2020.0), "y ~ arm + year")
    assert np.isnan(fit.predict({"arm": ["a", "a"], "year": [2020, 2021]})).tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize("empty", ["a", "b", "ab", "bc"])
@pytest.mark.parametrize("memory", [None, 0])
def test_levels_without_events(empty, memory, tmp_path):
    data, options = counts_without(*empty), {"family": "poisson", "dispersion": None}
    sp.glm_fit(lambda: (data[:90], data[90:]), "y ~ g + x", memory=memory, **options).save(
        tmp_path / "fit"
    )
    fit, has_events = sp.load(tmp_path / "fit"), ~data.g.isin([*empty])
    rest = sp.glm_fit(data[has_events], "y ~ g + x", **options)
    assert_same(fit.predict(data)[has_events], rest.predict(data[has_events]), 1e-7)
    assert (fit.predict(data)[~has_events] == 0).all()
    assert (fit.predict(data, kind="link")[~has_events] == -np.inf).all()
    assert (fit.intercept == -np.inf) == ("a" in empty)
    other = {"g": min(set("abc") - set(empty))}
    assert_same(
        fit.compare({"g": "d"}, other).conf_int(), rest.compare({"g": "d"}, other).conf_int(), 1e-6
    )
    assert fit.compare({"g": "d"}, {"g": empty[0]}).coef[0] == np.inf
    if len(empty) == 2:
        assert np.isnan(fit.compare({"g": empty[0]}, {"g": empty[1]}).coef[0])


def test_a_separating_feature_has_its_likelihood_ratio_and_the_end_of_its_profile():
    data, options = counts_without("b", "c"), {"family": "poisson", "dispersion": None}
    fit = sp.glm_fit(data, "y ~ g + x", **options)
    row = fit.to_frame().iloc[0]
    assert (row.coef, row.rate_ratio, row.lower) == (-np.inf, 0, 0)
    assert row.p_value == pytest.approx(fit.lr_test(data, "g[b]").p_value, rel=1e-5, abs=0)
    rest = data[data.g != "c"].assign(d=lambda rows: rows.g == "d")
    held = sp.glm_fit(rest, "y ~ d + x", offset=np.log(row.upper) * (rest.g == "b"), **options)
    assert held.deviance - fit.deviance == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-5)
    assert_same(-fit.contrast({"g[b]": -1}).conf_int()[0, 0], np.log(row.upper), 1e-12)
    robust = sp.glm_fit(data, "y ~ g + x", robust=True, **options)
    assert (
        robust.coef[0] == -np.inf
        and np.isnan(robust.p_value[0])
        and np.isfinite(robust.se[2:]).all()
    )


def test_a_row_in_the_gap_between_the_classes_has_no_prediction():
    x = np.r_[-9:-2, 3:10][:, None] + 100.0
    fit = sp.glm_fit(x, x[:, 0] > 100, family="binomial")
    assert (fit.coef[0], fit.intercept) == (np.inf, -np.inf)
    np.testing.assert_array_equal(fit.predict(x), x[:, 0] > 100)
    np.testing.assert_array_equal(
        fit.predict([[0], [99], [102], [200]], kind="class"), [0, np.nan, np.nan, 1]
    )


def test_sets_are_predicted_in_the_limit():
    study = pd.DataFrame(sp.datasets.endometrial()).query("34 <= stratum <= 44")
    fit = sp.clogit_fit(study, "case ~ est + gall + strata(stratum)")
    assert fit.coef[0] == np.inf and 0 < fit.conf_int()[0, 0] < np.inf
    is_highest = study.est == study.groupby("stratum").est.transform("max")
    odds = np.exp(fit.coef[1] * study.gall) * is_highest
    assert_same(fit.predict(study), odds / odds.groupby(study.stratum).transform("sum"), 1e-9)


def test_a_test_without_degrees_of_freedom_has_no_p_value(arms):
    assert np.isnan(sp.glm_fit(arms, "y ~ 1").lr_p_value)


def small_study(seed):
    rng = np.random.default_rng(seed)
    x = np.c_[rng.normal(size=(30, 3)), rng.random((30, 5)) < 0.2]
    return x[:, x.any(axis=0)], rng.logistic(size=30) < 3 * x[:, 0] + 2 * x[:, 1] - 1


def firth_loss(b, z, y):
    eta = z @ b
    variances = np.exp(-np.logaddexp(0, eta) - np.logaddexp(0, -eta))
    return np.logaddexp(0, eta).sum() - y @ eta - np.linalg.slogdet(z.T * variances @ z)[1] / 2


def test_firth_finds_the_highest_maximum_and_every_end(route):
    probe = route()
    for seed in range(60):
        x, y = small_study(seed)
        fit = sp.glm_fit(x, y, family="binomial", firth=True)
        assert fit.converged and np.isfinite(fit.conf_int()).all()
        assert_same(fit.contrast({0: 2}).conf_int()[0], 2 * fit.conf_int()[0], 1e-12)
        found, rows = np.r_[fit.coef, fit.intercept], (np.c_[x, np.ones(30)], y)
        assert (
            firth_loss(found, *rows) <= optimize.minimize(firth_loss, 2.5 * found, rows).fun + 1e-6
        )
    assert "a higher maximum" in probe.seen


@pytest.mark.parametrize(
    "options", [{}, {"family": "poisson"}, {"family": "poisson", "firth": True}]
)
@pytest.mark.parametrize("smaller", ["treated", "treated + size", "region"])
def test_a_term_that_a_factor_explains_is_the_aliased_one(smaller, options):
    site, rng = np.arange(240) // 40, np.random.default_rng(0)
    data = {"site": np.array(list("abcdef"))[site], "treated": site % 2, "size": site**2.0}
    data |= {"region": np.array(list("nsw"))[site // 2], "x": rng.normal(size=240)}
    data["y"] = rng.poisson(2 + site)
    with pytest.warns(sp.DataWarning, match="aliased"):
        fit = sp.glm_fit(data, f"y ~ {smaller} + x + site", **options)
    without = sp.glm_fit(data, "y ~ x + site", **options)
    assert fit.aliased == fit.feature_names[:-6]
    assert fit.conf_int()[-6:] == pytest.approx(without.conf_int(), rel=1e-6)
    assert fit.predict(data) == pytest.approx(without.predict(data))


def test_a_spline_leaves_its_straight_line_to_an_earlier_term():
    x = np.linspace(0, 3, 50)
    with pytest.warns(sp.DataWarning, match="aliased"):
        assert np.isfinite(sp.glm_fit({"x": x, "y": np.sin(9 * x)}, "y ~ x + ns(x, 3)").coef[0])


def test_a_gap_that_aliasing_leaves_is_explained(arms):
    fit = sp.glm_fit(arms.assign(one=1), "y ~ arm*dose + one")
    found = fit.marginal(arms.assign(one=1), {"dose": "high"}, {"dose": "low"})
    assert np.isnan(found.coef).tolist() == [True, False, True, True]
    assert "No estimate for new, difference, ratio: it depends on one, arm[" in found.summary()
    assert "No test of one: it is constant" in fit.anova(arms.assign(one=1)).summary()
    assert "No " not in fit.compare({"arm": "b", "dose": "low"}, {"arm": "a"}).summary()


def test_a_gap_that_separation_leaves_is_explained():
    frame = counts_without("d")
    fit = sp.glm_fit(frame, "y ~ g + x", family="poisson", robust=True)
    summary = fit.marginal(frame, {"g": "d"}, {"g": "a"}).summary()
    assert "No interval for new, difference, ratio: it depends on the separation" in summary
    tests = fit.anova(frame)
    assert "No test of g: the separation of zero counts from others by g[d]" in tests.summary()
    assert not tests["x"].why_nan and "g[d]" in repr(fit.wald_test("g"))


def test_a_gap_that_few_clusters_leave_is_explained():
    rng, site = np.random.default_rng(0), np.arange(120) // 40
    frame = pd.DataFrame({"site": site, "t": 1 * (site == 0), "g": list("abcde") * 24})
    frame["y"] = rng.normal(size=120)
    fit = sp.glm_fit(frame, "y ~ t + g", cluster="site")
    summary = fit.marginal(frame, {"t": 1}, {"t": 0}).summary()
    assert "No interval for new, difference, ratio: it rests on a single cluster" in summary
    summary = fit.anova(frame).summary()
    assert "No test of t: it rests on a single cluster" in summary
    assert "No test of g: too few units inform it for a robust test on 4 df" in summary


def test_a_gap_after_selection_or_without_residuals_is_explained():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(100, 3)), columns=list("abc"))
    frame["y"] = 2 * frame.a + rng.normal(size=100)
    for fit, rows, why in [
        (sp.oem_path(frame, "y", lambdas=[0.5]).refit(frame, 0.5), frame, "these rows chose"),
        (sp.glm_fit(frame[:4], "y"), frame[:4], "no degrees of freedom are left"),
    ]:
        assert why in fit.marginal(rows, {"a": 1}, {"a": 0}).summary()
        assert why in fit.anova(rows).summary() and why in fit.lr_test(rows, "a").why_nan
