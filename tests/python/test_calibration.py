"""The intervals of calibration curves, and `validate` on rows that are not quite as the fit's."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from test_performance import simulate, values

#: Four groups of 50 rows, with these events.
EVENTS = np.array([0, 1, 20, 50])
GROUPS = pd.DataFrame(
    {"a": np.repeat([-3.0, -1, 1, 3], 50), "event": (np.arange(50) < EVENTS[:, None]).ravel() * 1}
)
#: A group's variance has 49 below the line.
SQUARE = stats.t.ppf(0.975, 49) ** 2 / 49


def test_a_share_has_wilsons_interval_even_with_no_events():
    fit = sp.glm_fit(simulate(200, 0), "event ~ a", family="binomial")
    curve = fit.validate(GROUPS).calibration().sort_values("observed")
    expected = [sorted(np.roots([1 + SQUARE, -2 * p - SQUARE, p**2])) for p in EVENTS / 50]
    assert_allclose(curve[["lower", "upper"]], expected, atol=1e-9)


def test_a_count_has_the_score_interval():
    fit = sp.glm_fit(simulate(200, 0), "count ~ a", family="poisson")
    curve = fit.validate(GROUPS.assign(count=GROUPS.event)).calibration().sort_values("observed")
    # The variance of these counts is 1 - p times their mean. Without events it is Poisson's.
    expected = [sorted(np.roots([1, -2 * p - SQUARE * (1 - p), p**2])) for p in EVENTS[:3] / 50]
    assert_allclose(curve[["lower", "upper"]][:3], expected, atol=1e-9)


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_the_intervals_of_a_rare_outcome_hold(family):
    def sample(n, rng):
        x = np.repeat(np.linspace(-1, 1, 10), n // 10)[:, None]
        rate = np.exp(x[:, 0] - 3)
        time, end = rng.exponential(1 / rate), rng.uniform(0.5, 3, n)
        return x, {
            "binomial": (rng.random(n) < expit(np.log(rate)), expit(np.log(rate))),
            "poisson": (rng.poisson(rate), rate),
            "cox": (np.c_[np.minimum(time, end), time < end], 1 - np.exp(-rate)),
        }[family]

    rng = np.random.default_rng(0)
    x, (y, _) = sample(2000, rng)
    if family == "cox":
        judge, times = sp.cox_fit(x, y).baseline(x, y=y), 1
    else:
        judge, times = sp.glm_fit(x, y, family=family), None
    covered, uppers = [], []
    for _ in range(100):
        x, (y, truth) = sample(400, rng)
        curve = judge.validate(x, times, y=y).calibration()
        covered.append((curve.lower <= truth[::40]) & (truth[::40] <= curve.upper))
        uppers.append(curve.upper[0])
    assert np.mean(covered) > 0.93 and np.median(uppers) < 0.2


def test_the_intervals_hold_under_unequal_weights():
    rng, x = np.random.default_rng(0), np.repeat(np.linspace(-3, -1, 10), 40)[:, None]
    risk, covered = expit(x[:, 0]), []
    fit = sp.glm_fit(x, rng.random(400) < risk, family="binomial")
    for _ in range(100):
        weights = np.tile(rng.lognormal(size=40), 10)
        curve = fit.validate(x, y=rng.random(400) < risk, weights=weights).calibration()
        covered.append((curve.lower <= risk[::40]) & (risk[::40] <= curve.upper))
    assert np.mean(covered) > 0.93


def test_a_table_of_measures_has_no_p_values():
    fit = sp.glm_fit(simulate(200, 0), "event ~ a", family="binomial")
    table = sp.table({"New": fit.validate(simulate(200, 1)), "Fit": fit})
    assert list(table.columns) == ["New", "Fit", "Fit p"]


def test_new_rows_may_have_gaps_that_the_fit_had_not():
    own, new = simulate(200, 0), simulate(100, 1)
    new = new.assign(a=new.a.where(new.id > 6), amount=new.amount.where(new.id < 97))
    for model in (sp.glm_fit(own, "amount ~ a + b"), sp.xval_oem(own, "amount ~ a + b")):
        expected = np.mean((new.dropna().amount - model.predict(new.dropna())) ** 2)
        with pytest.raises(ValueError, match='missing="drop"'):
            model.validate(new)
        with pytest.warns(sp.DataWarning, match="dropped 10 of 100"):
            assert model.score(new, missing="drop") == pytest.approx(expected)
            assert values(model.validate(new, missing="drop"))["rmse"] ** 2 == pytest.approx(
                expected
            )
        with pytest.raises(ValueError, match="missing cannot be 'fill'"):
            model.score(new, missing="fill")


def test_an_unseen_stratum_may_get_nan():
    own = simulate(200, 0)
    baseline = sp.cox_fit(own, "Surv(time, status > 0) ~ a + strata(site)").baseline(own)
    new = pd.DataFrame({"a": [0.0, 1, 2], "site": [own.site.max(), 99, own.site.min()]})
    for method in (baseline.risk, baseline.survival, baseline.interval):
        found = method(new, [2, 4], unknown="nan")
        assert np.isnan(found[1]).all()
        assert_allclose(found[::2], method(new[::2], [2, 4]))
        with pytest.raises(ValueError, match="no stratum 99"):
            method(new, 2)


def test_a_status_without_zeros_is_doubted():
    """R's own data often have 1 for censored and 2 for dead."""
    rows, formula = simulate(200, 0), "Surv(time, status) ~ a"
    for call in (sp.cox_fit, sp.xval_cox, partial(sp.effect, exposure="a")):
        with pytest.warns(sp.DataWarning, match="no status is 0"):
            call(rows.assign(status=1 + (rows.status > 0)), formula, cause=2)
    in_order = rows.sort_values("status")
    found = sp.cox_fit(lambda: [in_order[:100], in_order[100:]], formula, cause=2)
    assert_allclose(found.coef, sp.cox_fit(rows, formula, cause=2).coef)
