"""`scan` against unpenalised fits. Its coverage is measured in bench/selection_study.py."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import chi2, false_discovery_control, norm, t


def drugs(n=4000, p=30, seed=0):
    rng = np.random.default_rng(seed)
    x = (rng.random((n, p)) < np.geomspace(0.1, 0.01, p)) * 1.0
    return x, x[:, 0] - 0.7 * x[:, 1] + 2.5 * x[:, -1], rng


def one_case_each(eta, rng):
    utility = (eta + rng.gumbel(size=len(eta))).reshape(-1, 4)
    return (utility == utility.max(axis=1, keepdims=True)).ravel() * 1.0, np.arange(len(eta)) // 4


@pytest.mark.parametrize("errors", [{}, {"cluster": np.arange(4000) // 40}])
def test_a_linear_scan_is_least_squares(errors):
    x, eta, rng = drugs()
    y = eta + rng.normal(size=len(x))
    found, fit = sp.scan(scipy.sparse.csc_array(x), y, **errors), sp.glm_fit(x, y, **errors)
    assert_allclose(found.coef, fit.coef, atol=1e-8)
    assert_allclose(found.q_value, false_discovery_control(found.p_value))
    if errors:
        assert_allclose(found.se, fit.se, rtol=0.1)
    else:
        model, jackknife = (sp.glm_fit(x, y, robust=robust).se for robust in (False, True))
        assert (found.se > 0.99 * model).all() and (found.se > 1.1 * model).any()
        assert_allclose(found.se, np.fmax(model, jackknife), rtol=0.1)
        assert "the larger of" in found.summary()


def test_many_columns_do_not_inflate_the_jackknife():
    x, y = np.split(np.random.default_rng(0).normal(size=(400, 191)), [190], axis=1)
    ratios = sp.scan(x, y[:, 0]).se / sp.glm_fit(x, y[:, 0], robust=False).se
    assert 0.9 < ratios.mean() < 1.1


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_sampling_weights_leave_a_variance_no_smaller_than_the_model_expects(family):
    """The five exposed rows have the same y, so their residuals say that it has no variance."""
    rng = np.random.default_rng(0)
    x, weights = np.c_[np.arange(600) < 5, rng.normal(size=600)], rng.lognormal(2, 0.5, 600)
    y = (
        np.where(x[:, 0], 0.0, rng.random(600) < 0.3)
        if family == "binomial"
        else rng.poisson(3, 600)
    )
    y = y if family == "binomial" else np.where(x[:, 0], 3.0, y)
    cv = sp.xval_oem(x, y, family=family, weights=weights, patience=10)
    mean = cv.predict(x)
    slope = {"gaussian": 1 + 0 * mean, "binomial": mean * (1 - mean), "poisson": mean}[family]
    variance = np.average((y - mean) ** 2, weights=weights) if family == "gaussian" else slope
    z = np.c_[x, np.ones(600)]
    influence = np.linalg.solve(z.T * weights * slope @ z, z.T * weights)[0]
    found = sp.scan(x, y, family=family, weights=weights)
    assert found.se[0] == pytest.approx(np.sqrt((influence**2 * variance).sum()), rel=0.01)


@pytest.mark.parametrize("family", ["binomial", "matched", "cox"])
def test_a_discovery_has_the_larger_of_two_p_values(family):
    """Column 5 has few rows, with early or many events, and there Wald's p-value is too small."""
    x, eta, rng = drugs(n=2000, p=6)
    x[:, 5], eta = np.isin(np.arange(2000), [0, 4, 8, 12]), x[:, 0] - 0.7 * x[:, 1]
    if family == "cox":
        wait = np.where(x[:, 5], 0.05 * rng.random(2000), rng.exponential(np.exp(-eta)))
        roles, fit = {"y": (np.minimum(wait, 0.5), wait < 0.5)}, sp.cox_fit
    elif family == "binomial":
        y = np.where(x[:, 5], np.arange(2000) < 5, rng.random(2000) < expit(eta - 4))
        roles, fit = {"y": y, "family": family}, sp.glm_fit
    else:
        strata, y = np.arange(2000) // 20, np.zeros(2000)
        cases = (eta + rng.gumbel(size=2000)).reshape(-1, 20).argmax(axis=1) + 20 * np.arange(100)
        y[cases], x[:, 5] = 1, np.isin(np.arange(2000), [*cases[:2], *(cases[2:4] ^ 1)])
        roles, fit = {"y": y, "strata": strata}, sp.clogit_fit
    found = sp.scan(x, **roles | ({"family": "cox"} if family == "cox" else {}))
    wald, whole = 2 * norm.sf(np.abs(found.coef) / found.se), fit(x, **roles).loglik
    ratio = chi2.sf([2 * (whole - fit(np.delete(x, j, 1), **roles).loglik) for j in range(6)], 1)
    assert found.p_value[5] > 2 * wald[5]
    expected = np.where(wald <= 0.05, np.fmax(wald, ratio), wald)
    assert_allclose(np.log(found.p_value), np.log(expected), rtol=0.05)


@pytest.mark.parametrize("kind", ["skewed", "weighted", "clustered", "cox"])
def test_rare_exposures_are_seldom_discovered_in_noise(kind):
    n_studies_with_one = 0
    for rng in map(np.random.default_rng, range(60)):
        x, wait = (
            (rng.random((600, 20)) < np.geomspace(0.005, 0.03, 20)) * 1.0,
            rng.exponential(size=600),
        )
        roles = {
            "skewed": {"y": rng.lognormal(size=600)},
            "weighted": {"y": wait < 0.2, "family": "binomial", "weights": rng.uniform(1, 3, 600)},
            "clustered": {"y": wait < 0.2, "family": "binomial", "cluster": np.arange(600) // 6},
            "cox": {"y": (np.minimum(wait, 0.7), wait < 0.7), "family": "cox"},
        }
        n_studies_with_one += (sp.scan(x, **roles[kind], n_folds=3).q_value <= 0.05).any()
    assert n_studies_with_one <= 6


@pytest.mark.parametrize("call", [sp.scan, sp.effect])
def test_the_degrees_of_freedom_follow_the_clusters_that_inform_an_exposure(call):
    cluster, covered = np.arange(300) // 10, 0
    for rng in map(np.random.default_rng, range(150)):
        x = np.c_[cluster < 2, rng.normal(size=(300, 3))]
        y = x[:, 1] + rng.normal(size=30)[cluster] + rng.normal(size=300)
        found = call(x, y, [0, 1], cluster=cluster, n_folds=3)
        covered += np.prod(found.conf_int()[0]) < 0
    assert covered >= 138
    z = np.c_[x, np.ones(300)]
    shares = (np.linalg.pinv(z)[:2] ** 2).reshape(2, 30, 10).sum(axis=2)
    df = shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)
    assert_allclose(np.ptp(found.conf_int(), axis=1), 2 * t.ppf(0.975, df) * found.se, rtol=1e-3)


@pytest.mark.parametrize("family", ["binomial", "poisson", "gamma", "tweedie", "matched", "cox"])
def test_large_effects_are_close_to_the_unpenalised_fit(family):
    x, eta, rng = drugs()
    if family == "matched":
        y, strata = one_case_each(eta, rng)
        found, fit = sp.scan(x, y, strata=strata), sp.clogit_fit(x, y, strata)
    elif family == "cox":
        wait = rng.exponential(np.exp(-eta))
        y = np.minimum(wait, 0.5), wait < 0.5
        found, fit = sp.scan(x, y, family="cox"), sp.cox_fit(x, y)
    else:
        y = (
            rng.random(len(x)) < expit(eta - 1)
            if family == "binomial"
            else rng.poisson(np.exp(eta))
        )
        y = rng.gamma(2, np.exp(eta)) if family == "gamma" else y
        found, fit = sp.scan(x, y, family=family), sp.glm_fit(x, y, family=family)
    assert (np.abs(found.coef - fit.coef) < 0.4 * fit.se).all()
    errors = fit.se
    if family in ("poisson", "gamma", "tweedie"):
        errors = np.fmax(*(sp.glm_fit(x, y, family=family, robust=r).se for r in (False, True)))
    assert_allclose(found.se, errors, rtol=0.25)
    assert (found.q_value[[0, 1, -1]] < 0.01).all()


@pytest.mark.parametrize("n_takers", [8, 200])
def test_a_drug_that_only_cases_took_is_a_discovery(n_takers):
    x, eta, rng = drugs()
    y, strata = one_case_each(eta, rng)
    x[:, 5] = y * (strata < n_takers)
    found = sp.scan(x, y, strata=strata)
    assert found.q_value[5] < 0.05
    assert 2 < found.coef[5] < 12


def test_constant_and_aliased_exposures_are_not_counted():
    x, eta, rng = drugs(p=6)
    y = rng.random(len(x)) < expit(eta)
    found = sp.scan(np.c_[x, 0 * eta, x[:, 2] + x[:, 3]], y, family="binomial")
    is_given = np.isfinite(found.coef)
    assert np.flatnonzero(~is_given).tolist() == [2, 3, 6, 7]
    assert np.isnan(np.c_[found.se, found.p_value, found.q_value][~is_given]).all()
    assert_allclose(found.q_value[is_given], false_discovery_control(found.p_value[is_given]))
    assert "of 4 exposures" in found.summary()


def test_a_table_with_chosen_exposures():
    x, eta, rng = drugs(p=4)
    data = pd.DataFrame(x, columns=["a", "b", "c", "$d^"]).assign(y=eta + rng.normal(size=len(x)))
    data["site"], data["dose"] = rng.choice(list("pqr"), 4000), rng.choice(["high", "low"], 4000)
    found, fit = sp.scan(data, "y", ["dose", "b", "$d^"]), sp.glm_fit(data, "y")
    assert found.names == ["dose[low]", "b", "$d^"]
    assert_allclose(found.coef, fit.coef[[fit.feature_names.index(n) for n in found.names]])
    assert_allclose(sp.scan(data, "y").coef, fit.coef)
    assert found.summary().index("$d^") < found.summary().index("dose[low]")
    assert list(found.to_frame())[-3:] == ["q_value", "term", "level"]
    axes = found.plot()
    axes.figure.canvas.draw()
    assert [text.get_text() for text in axes.texts] == ["$d^", "b"]


def test_too_few_rows_are_refused():
    x = np.random.default_rng(0).normal(size=(50, 40))
    with pytest.raises(ValueError, match=r"allow only 25.*use effect"):
        sp.scan(x[:, 1:], x[:, 0])
