"""Fine and Gray's model, against R and against risk sets whose weights are listed one by one."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from numpy.testing import assert_allclose
from risks_in_r import COMPETING, RECORD, mgus
from scipy.optimize import minimize
from shrinkpath.sklearn import PathSurvival

IN_R = json.loads(RECORD.read_text())
MODEL = "Surv(time, status) ~ age + sex + mspike"


@pytest.fixture(scope="module")
def patients():
    return mgus()


def simulate(n=150, p=5, seed=0):
    """Whole times, so that events, competing events and censoring are tied with each other."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p)) * (rng.random((n, p)) < 0.6)
    waits = rng.exponential(
        10 / np.exp(np.c_[np.zeros(n), x[:, 0] - 0.5 * x[:, 1], x[:, 2], x[:, 3]])
    )
    return x, (np.ceil(waits.min(axis=1)), waits.argmin(axis=1)), rng


def loglik(eta, y, weights, strata):
    """Breslow's, for the cause 1, and its gradient in eta."""
    time, status = y
    uncensored = np.ones(len(time))
    for i in np.flatnonzero(status == 0):
        own = strata == strata[i]
        censored = own & (time == time[i]) & (status == 0)
        if i == censored.argmax():
            later = own & (time > time[i])
            uncensored[later] *= weights[later].sum() / weights[later | censored].sum()
    total, gradient = 0, weights * (status == 1.0)
    for i in np.flatnonzero(status == 1):
        share = np.where(time >= time[i], 1, (status > 1) * uncensored[i] / uncensored)
        risks = share * (strata == strata[i]) * weights * np.exp(eta)
        total += weights[i] * (eta[i] - np.log(risks.sum()))
        gradient -= weights[i] * risks / risks.sum()
    return total, gradient


def test_progression_in_the_mgus_cohort(patients, tmp_path):
    fit = sp.cox_fit(patients, MODEL, cause=1, small_sample=False)
    assert_allclose(fit.coef, [-0.0168972, -0.2133706, 0.8884201], atol=1e-7)
    assert_allclose(fit.se, [0.0058003, 0.1851674, 0.1553116], atol=1e-7)
    assert fit.n_events == (patients.status == 1).sum()
    for words in ("Fine-Gray fit", "Status 1 is the event", "subdistribution hazard", "sandwich"):
        assert words in fit.summary()
    fit.save(tmp_path / "fit")
    copy = sp.load(tmp_path / "fit")
    assert copy.summary() == fit.summary()
    man = {"age": 80, "sex": "M", "mspike": 1.2}
    assert_allclose(copy.baseline(patients).risk(man, 240), [[0.0690618]], atol=1e-7)


@pytest.mark.parametrize("place", range(len(COMPETING)), ids=list(map(str, COMPETING)))
def test_fits_equal_coxph_on_the_rows_of_finegray(patients, place):
    (terms, cause, ties), expected = COMPETING[place], IN_R["competing"][place]
    formula = f"Surv(time, status) ~ {terms}"
    fit = sp.cox_fit(patients, formula, cause=cause, ties=ties, small_sample=False)
    for name in ("coef", "se", "loglik", "concordance"):
        assert_allclose(getattr(fit, name), expected[name], rtol=1e-6, err_msg=name)
    assert_allclose(fit.residuals(patients, "martingale")[:20], expected["martingale"], atol=1e-7)
    curves = fit.baseline(patients).survival(patients[2:5], [60, 240])
    assert_allclose(curves, expected["survival"], rtol=1e-6)


def test_without_ties_it_is_crr(patients):
    fit = sp.cox_fit(patients, MODEL.replace("time", "untied"), cause=1, small_sample=False)
    assert_allclose(fit.coef, IN_R["crr"]["coef"], rtol=1e-6)
    risk = fit.baseline(patients).risk(patients[:1], 240)
    assert_allclose(risk, IN_R["crr"]["risk"], rtol=1e-6)
    # Only crr allows for the estimation of the censoring.
    assert_allclose(fit.se, IN_R["crr"]["se"], rtol=0.01)


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
def test_weights_strata_and_offsets_against_listed_risk_sets(layout):
    x, y, rng = simulate()
    weights, strata, offset = rng.uniform(0.2, 3, 150), rng.integers(0, 3, 150), rng.random(150)
    given = {"cause": 1, "ties": "breslow", "weights": weights, "offset": offset}

    def loss(coef):
        value, gradient = loglik(x @ coef + offset, y, weights, strata)
        return -value, -gradient @ x

    best = minimize(loss, np.zeros(5), jac=True, tol=1e-9).x
    assert_allclose(sp.cox_fit(layout(x), y, strata, **given).coef, best, atol=1e-6)
    path = sp.cox_path(layout(x), y, strata, n_lambdas=8, standardize=False, tol=1e-10, **given)
    assert 0 < path.n_nonzero[1] < 5
    for lam, coef in zip(path.lambdas, path.coef, strict=True):
        pull = -loss(coef)[1] / weights.sum() / lam
        assert_allclose(pull[coef != 0], np.sign(coef[coef != 0]), atol=1e-4)
        assert (np.abs(pull) < 1 + 1e-4).all()


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_frequency_weights_are_repeated_rows(ties):
    x, (time, status), rng = simulate()
    counts = rng.integers(0, 4, 150)
    rows, given = np.repeat(np.arange(150), counts), {"cause": 2, "ties": ties}
    fit = sp.cox_fit(x, (time, status), weights=counts, weight_type="frequency", **given)
    expected = sp.cox_fit(x[rows], (time[rows], status[rows]), **given)
    assert_allclose(np.c_[fit.coef, fit.se], np.c_[expected.coef, expected.se], rtol=1e-6)


def test_errors_are_always_the_sandwich(patients):
    alone = patients.assign(status=patients.status % 2)
    expected = sp.cox_fit(alone, MODEL, robust=True)
    assert_allclose(sp.cox_fit(alone, MODEL, cause=1, robust=False).se, expected.se)
    fit = sp.cox_fit(patients, MODEL, cause=1)
    assert fit.anova(patients)["age"].p_value == pytest.approx(fit.p_value[0])
    assert 0 < fit.ph_test(patients)["GLOBAL"].p_value < 1
    with pytest.raises(ValueError, match="use wald_test"):
        fit.lr_test(patients, "age")
    with pytest.raises(ValueError, match="cannot be robust"):
        sp.cox_fit(patients, MODEL, cause=1, intervals="profile")
    assert_allclose(sp.cox_fit(patients, MODEL, cause=1, firth=True).coef, fit.coef, rtol=0.05)


def test_cross_validation_and_scores():
    x, y, _ = simulate()
    folds, ones = np.arange(150) % 3, np.ones(150)
    cv = sp.xval_cox(x, y, cause=1, ties="breslow", folds=folds, lambdas=[100, 0.02])
    assert cv.cv_mean[1] < cv.cv_mean[0]
    eta = x @ cv.path.coef[1]
    score = cv.path.score(x, y, measure="deviance")[1]
    assert_allclose(score * 150, -2 * loglik(eta, y, ones, ones)[0], rtol=1e-9)
    link = cv.predict_held_out(x, 0.02, kind="link")
    assert np.corrcoef(link, eta)[0, 1] > 0.8


def test_the_other_calls_take_a_cause(patients):
    fit = sp.cox_fit(patients, MODEL, cause=1)
    for found in (sp.effect(patients, MODEL, "mspike", cause=1), sp.scan(patients, MODEL, cause=1)):
        assert_allclose([found.coef[-1], found.se[-1]], [fit.coef[2], fit.se[2]], rtol=0.1)
        assert "Fine-Gray" in found.summary() and "jackknife" in found.summary()
    stable = [sp.stability(patients, MODEL, cause=cause, n_pairs=5).selected for cause in (1, 2)]
    assert stable == [["mspike"], ["age"]]
    path = sp.cox_path(patients, MODEL, cause=1, lambdas=[1e-9])
    assert_allclose(path.refit(patients, 1e-9).se, fit.se, rtol=1e-6)
    assert path.to_sklearn(1e-9).cause == 1
    x, y = patients[["age", "sex", "mspike"]], patients[["time", "status"]]
    estimator = PathSurvival(cause=1, lam=1e-9).fit(x, y)
    assert_allclose(estimator.coef_, fit.coef, rtol=1e-4)
    assert_allclose(estimator.score(x, y), fit.concordance, rtol=1e-4)


def test_files_gaps_and_chunks(patients, tmp_path):
    formula = "Surv(time, status) ~ age + mspike + strata(sex)"
    expected = sp.cox_fit(patients[5:], formula, cause=1)
    patients = patients.assign(status=patients.status.mask(patients.index < 5)).sort_values("sex")
    patients.to_csv(tmp_path / "rows.csv", index=False)
    for source in (tmp_path / "rows.csv", lambda: (part for _, part in patients.groupby("sex"))):
        with pytest.warns(sp.DataWarning, match="dropped 5"):
            fit = sp.cox_fit(source, formula, cause=1, missing="drop", memory=0)
        assert_allclose(np.c_[fit.coef, fit.se], np.c_[expected.coef, expected.se], rtol=1e-7)


def test_a_level_without_the_event_separates_although_it_has_competing_ones(patients):
    spared = (patients.status != 1) & (patients.index % 9 == 0)
    with pytest.warns(sp.ConvergenceWarning, match="separates"):
        fit = sp.cox_fit(data := patients.assign(spared=spared), MODEL + " + spared", cause=1)
    assert fit.coef[-1] == -np.inf and np.isfinite(fit.se[:-1]).all()
    assert ((fit.baseline(data).survival(data, 200)[:, 0] == 1) == spared).all()


@pytest.mark.parametrize(
    ("left", "cause", "message"),
    [
        ("time, status", None, "0, 1 and 2.* cause=1 .* status == 1; 1 - survival .* overstates"),
        ("time, status", 3, "no row has the status that cause names"),
        ("time, status", 0, "0 means censored"),
        ("time, status", "pcm", "cause must be a"),
        ("time, status", True, "cause must be a"),
        ("time, status == 1", 1, "hides the competing events"),
        ("time, flag", 1, "hides the competing events"),
        ("time, label", 1, "0 for censored"),
        ("time, status - 1", 1, "holds -1"),
        ("status, time", 1, "the time comes first"),
        ("entry, time, status", 1, "late entry"),
    ],
)
def test_refusals(patients, left, cause, message):
    labels = pd.Categorical.from_codes(patients.status, ["censored", "pcm", "death"])
    data = patients.assign(entry=0.5, flag=patients.status == 1, label=labels)
    for call in (sp.cox_fit, sp.xval_cox, sp.scan):
        with pytest.raises((TypeError, ValueError), match=message):
            call(data, f"Surv({left}) ~ age + mspike", cause=cause)


def test_only_times_have_a_cause(patients):
    with pytest.raises(ValueError, match="cause applies only to times"):
        sp.scan(patients, "time ~ age + mspike", cause=1)
