"""`scan` against unpenalised fits. Its coverage is measured in bench/selection_study.py."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import false_discovery_control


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
    assert_allclose(found.se, fit.se, rtol=0.1 if errors else 0.01)
    assert_allclose(found.q_value, false_discovery_control(found.p_value))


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
    assert_allclose(found.se, fit.se, rtol=0.25)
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
