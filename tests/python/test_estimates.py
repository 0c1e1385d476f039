"""Contrasts, comparisons and ratios of a fit's coefficients, and the table of its terms."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose


@pytest.fixture(scope="module")
def trips():
    return pd.DataFrame(sp.datasets.travel_mode())


@pytest.fixture(scope="module")
def choices(trips):
    return sp.clogit_fit(
        trips, "choice ~ mode*hinc + ns(ttme, 2) + invc + invt + strata(individual)"
    )


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def test_contrasts_and_anova_are_those_of_statsmodels(trips):
    fit = sp.glm_fit(trips, "invc ~ mode*invt + hinc", robust=False)
    ols = smf.ols("invc ~ mode*invt + hinc", trips).fit()
    found = fit.contrast([{"invt": 1, "invt : mode[car]": 1}, {"mode[bus]": 2, "hinc": -1}])
    expected = ols.t_test("invt + mode[T.car]:invt, 2*mode[T.bus] - hinc")
    assert found.names == ["invt + invt : mode[car]", "2 mode[bus] - hinc"]
    assert_allclose(
        [found.coef, found.se, found.p_value], [expected.effect, expected.sd, expected.pvalue], 1e-7
    )
    assert_allclose(found.conf_int(), expected.conf_int(), 1e-7)
    table, types = fit.anova(trips).to_frame(), sm.stats.anova_lm(ols, typ=2)
    assert table.term.tolist() == ["hinc", "mode:invt"]
    assert_allclose(
        table[["statistic", "df", "p_value"]], types.loc[table.term, ["F", "df", "PR(>F)"]], 1e-7
    )
    assert not hasattr(found, "odds_ratio") and "831 residual df" in fit.anova(trips).summary()


def test_compare_is_the_difference_of_predictions(choices):
    rest = {"mode": "car", "hinc": 30, "invc": 20, "invt": 300}
    minutes = np.arange(0, 90, 10)
    curve = choices.compare({"ttme": minutes}, {"ttme": 20})
    eta = choices.predict(pd.DataFrame(rest | {"ttme": minutes}), kind="link")
    assert_allclose(curve.odds_ratio, np.exp(eta - eta[2]), 1e-9)
    assert curve.names[1] == "ttme=10" and curve.se[2] == 0 and "ttme=20" in curve.summary()
    axes = curve.plot()
    assert axes.get_xlabel() == "ttme" and axes.get_yscale() == "log"
    assert_allclose(axes.lines[0].get_ydata(), curve.odds_ratio)
    by_mode = choices.compare({"mode": ["bus", "car"], "hinc": 40}, {"mode": "air"})
    expected = choices.contrast([{f"mode[{m}]": 1, f"mode[{m}]:hinc": 40} for m in ("bus", "car")])
    assert_allclose([by_mode.coef, by_mode.se], [expected.coef, expected.se])
    assert [label.get_text() for label in by_mode.plot().get_yticklabels()] == by_mode.names
    assert by_mode.to_frame().lower.tolist() == by_mode.odds_ratio_conf_int()[:, 0].tolist()


def test_compare_takes_frames_and_arrays_without_a_formula(trips):
    fit = sp.glm_fit(trips, "choice", columns=["mode", "ttme"], family="binomial", offset="psize")
    eta = fit.predict(trips[:4], kind="link", offset=0)
    assert_allclose(fit.compare(trips[:4], trips.iloc[0]).coef, eta - eta[0], atol=1e-12)
    fit = sp.glm_fit(trips[["ttme", "gc"]].to_numpy(), trips.invc)
    assert_allclose(fit.compare({1: 5}, {"x1": 2}).coef, 3 * fit.coef[1])
    assert_allclose(fit.compare([[1, 2]], [[0, 0]]).coef, fit.coef @ [1, 2])


def test_a_ratio_has_the_error_of_the_delta_method(choices):
    a, b = (choices.feature_names.index(name) for name in ("invt", "invc"))
    found, coef, cov = choices.ratio("invt", "invc"), choices.coef, choices.cov
    relative = (
        cov[a, a] / coef[a] ** 2 + cov[b, b] / coef[b] ** 2 - 2 * cov[a, b] / coef[a] / coef[b]
    )
    assert_allclose(
        [found.coef[0], found.se[0] ** 2], (coef[a] / coef[b]) ** np.array([1, 2]) * [1, relative]
    )
    assert "odds_ratio" not in found.to_frame() and found.plot().get_xscale() == "linear"


def test_what_involves_an_aliased_feature_is_nan(trips):
    with pytest.warns(sp.DataWarning, match="aliased"):
        fit = sp.glm_fit(trips.assign(twice=2 * trips.gc), "invc ~ gc + twice + ttme")
    assert np.isnan(
        fit.compare({"twice": [0, 1], "ttme": 1}, {"twice": 0, "ttme": 0}).se
    ).tolist() == [False, True]
    # The other one takes its place.
    assert fit.lr_test(trips.assign(twice=2 * trips.gc), "gc").df == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.compare({"mode": "bus"}, {"mode": "air"}), "depends on 'hinc'"),
        (lambda fit: fit.compare({"invc": 1, "tmme": 2}, {"invc": 0}), "did you mean 'ttme'"),
        (lambda fit: fit.compare({"invc": [1, 2]}, {"invc": [1, 2, 3]}), "differ in length"),
        (lambda fit: fit.compare({"invc": np.nan}, {"invc": 0}), "missing value"),
        (lambda fit: fit.compare({"mode": "ship", "hinc": 1}, {"mode": "air"}), "did not see"),
        (lambda fit: fit.contrast({"mode": 1}), "not one feature"),
        (lambda fit: fit.contrast({"invc": np.inf}), "finite"),
        (lambda fit: fit.contrast([1, 2]), "mapping from feature"),
        (lambda fit: fit.ratio("invt", "cost"), "no term or feature 'cost'"),
        (lambda fit: fit.wald_test(), "at least one term"),
        (lambda fit: fit.lr_test("invc"), "data first"),
    ],
)
def test_a_wrong_question_gets_an_error_that_names_the_cause(choices, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(choices)


def test_a_wald_test_needs_more_clusters_than_coefficients(trips):
    fit = sp.glm_fit(trips, "invc ~ mode + gc", cluster=trips.individual % 3)
    plain = sp.glm_fit(trips, "invc ~ mode + gc", cluster=trips.individual % 3, small_sample=False)
    assert np.isnan([model.wald_test("mode", "gc").p_value for model in (fit, plain)]).all()
