"""Cox regression, against R's numbers and against risk sets that are listed one by one."""

import json
from itertools import product

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from cox_in_r import CASES, LASSO_COLUMNS, MODELS, RECORD, cohort
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import logsumexp
from shrinkpath.sklearn import PathSurvival

IN_R = json.loads(RECORD.read_text())


def simulate(n=120, p=6, seed=0, late=True):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p)) * (rng.random((n, p)) < 0.6)
    start = rng.integers(0, 8, n) * float(late)
    stop = start + np.ceil(rng.exponential(6 / np.exp(0.8 * x[:, 0] - 0.5 * x[:, 1])))
    return x, (start, stop, (rng.random(n) < 0.7) * 1.0), rng


def loglik(eta, y, weights=None, strata=None, ties="efron"):
    """Also its gradient in eta. Each risk set is listed, and summed in logarithms."""
    start, stop, event = y
    weights = np.ones(len(eta)) if weights is None else weights
    strata = np.zeros(len(eta)) if strata is None else strata
    total, gradient = (weights * event) @ eta, weights * event
    for stratum, time in set(zip(strata[event > 0], stop[event > 0], strict=True)):
        at_risk = (strata == stratum) & (start < time) & (time <= stop)
        failed = at_risk & (stop == time) & (event > 0)
        for k in range(count := failed.sum()):
            share = weights * (1 - failed * k / count * (ties == "efron"))
            terms = np.log(share[at_risk]) + eta[at_risk]
            total -= weights[failed].mean() * logsumexp(terms)
            gradient[at_risk] -= weights[failed].mean() * np.exp(terms - logsumexp(terms))
    return total, gradient


@pytest.mark.filterwarnings("ignore::shrinkpath.DataWarning")
@pytest.mark.parametrize("place", range(len(CASES)), ids=list(map(str, CASES)))
def test_fits_equal_coxph(place):
    (name, ties, is_weighted), expected = CASES[place], IN_R["fits"][place]
    data, weights = cohort(name), {"weights": "w", "weight_type": "sampling"} if is_weighted else {}
    fit = sp.cox_fit(data, MODELS[name], ties=ties, small_sample=False, missing="drop", **weights)
    assert_allclose(fit.coef, expected["coef"], rtol=1e-6, atol=1e-9)
    assert_allclose(fit.se, expected["se"], rtol=1e-6)
    assert_allclose([fit.loglik], expected["loglik"], rtol=1e-9)
    assert_allclose([fit.concordance], expected["concordance"], rtol=1e-7)
    if expected["zph"]:
        tests = fit.ph_test(data)
        assert_allclose([test.statistic for test in tests.values()], expected["zph"], rtol=1e-5)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_lasso_equals_glmnet(ties):
    data, expected = cohort("rotterdam"), IN_R["paths"][ties]
    grid = {"n_lambdas": 5, "lambda_min_ratio": 0.03}
    path = sp.cox_path(data, ("dtime", "death"), columns=LASSO_COLUMNS, ties=ties, **grid)
    assert_allclose(path.lambdas, expected["lambdas"], rtol=1e-7)
    # glmnet stops here with five digits, and does not converge if it is asked for more.
    assert_allclose(path.coef, expected["coef"], atol=5e-5)
    assert_allclose(path.dev_ratio, expected["dev_ratio"], atol=1e-6)
    x, y = data[LASSO_COLUMNS].to_numpy(float), data[["w", "dtime", "death"]].to_numpy().T
    y[0], costs = 0, path.lambdas[-1] * x.std(axis=0) * len(x)
    ours, theirs = (
        costs @ np.abs(coef) - loglik(x @ coef, y, ties=ties)[0]
        for coef in (path.coef[-1], expected["coef"][-1])
    )
    assert ours < theirs


def test_survival_equals_survfit_and_is_saved(tmp_path):
    data = cohort("rotterdam")
    fit = sp.cox_fit(data, MODELS["rotterdam"])
    fit.baseline(data).save(tmp_path / "baseline")
    patient = {"age": [60], "nodes": [2], "hormon": [0], "meno": [1]}
    baseline = sp.load(tmp_path / "baseline")
    found = baseline.survival(patient, [0, 1000, 3000, 1e5])
    assert_allclose(found, [[1, 0.8851677, 0.6227811, np.nan]], atol=1e-7)
    assert len(baseline.plot(data[:3]).lines) == 3
    with pytest.raises(ValueError, match="no stratum 2; it knows"):
        baseline.survival(patient | {"meno": [2]}, [1000])


@pytest.mark.parametrize(
    ("ties", "is_sparse", "shape"),
    list(product(["efron", "breslow"], [False, True], [(120, 6), (40, 90)])),
)
def test_paths_are_optimal(ties, is_sparse, shape):
    x, y, rng = simulate(*shape)
    weights, strata = rng.uniform(0.5, 2, len(x)), rng.integers(0, 2, len(x))
    offset, given = rng.normal(size=len(x)) / 4, scipy.sparse.csc_array(x) if is_sparse else x
    roles = {"weights": weights, "offset": offset, "ties": ties}
    path = sp.cox_path(given, y, strata, l1_ratio=0.8, n_lambdas=8, **roles)
    sd = np.sqrt(np.cov(x.T, aweights=weights, ddof=0).diagonal())
    assert path.converged.all()
    assert path.n_nonzero[-1] > 3
    for lam, coef, deviance in zip(path.lambdas, path.coef, path.deviance, strict=True):
        total, gradient = loglik(x @ coef + offset, y, weights, strata, ties)
        pull = x.T @ gradient / weights.sum() / sd - 0.2 * lam * coef * sd
        assert_allclose(pull[coef != 0], 0.8 * lam * np.sign(coef[coef != 0]), atol=1e-7)
        assert (np.abs(pull) <= 0.8 * lam + 1e-7).all()
        assert_allclose(deviance, -2 * total, rtol=1e-9)


@pytest.mark.parametrize("penalty", ["mcp", "scad", "group_lasso", "group_mcp", "ridge"])
def test_every_penalty_ends_at_the_unpenalised_fit(penalty):
    x, y, _ = simulate()
    groups = {"groups": [0, 0, 1, 1, 2, 2]} if "group" in penalty else {}
    path = sp.cox_path(x, y, penalty=penalty, lambdas=[0.3, 0.1, 0.01, 1e-10], **groups)
    assert_allclose(path.coef[-1], sp.cox_fit(x, y).coef, atol=1e-6)


def test_signs_are_kept():
    x, y, _ = simulate()
    coef = sp.cox_path(x, y, sign=[1, 1, 0, 0, 0, 0], lambdas=[0.1, 1e-10]).coef[-1]
    assert coef[1] == 0
    assert_allclose(np.delete(coef, 1), sp.cox_fit(np.delete(x, 1, axis=1), y).coef, atol=1e-6)


def test_folds_score_what_they_add_to_the_likelihood():
    x, y, _ = simulate()
    cv = sp.xval_cox(x, y, cluster=np.arange(120) // 2, n_folds=4, n_lambdas=5)
    assert (cv.folds[::2] == cv.folds[1::2]).all()
    total, link = np.zeros(len(cv.lambdas)), np.zeros(120)
    for fold in range(4):
        own = tuple(part[cv.folds != fold] for part in y)
        path = sp.cox_path(x[cv.folds != fold], own, lambdas=cv.lambdas)
        centred = x - x[cv.folds != fold].mean(axis=0)
        link[cv.folds == fold] = centred[cv.folds == fold] @ path.coef_at(cv.lambda_min)
        for k, eta in enumerate(path.coef @ x.T):
            total[k] -= 2 * (loglik(eta, y)[0] - loglik(eta[cv.folds != fold], own)[0])
    assert_allclose(cv.cv_mean, total / 120, rtol=1e-6)
    assert_allclose(cv.predict_held_out(x, kind="link"), link, atol=1e-6)


def test_folds_spread_the_events_and_keep_people_whole():
    x, y, _ = simulate(late=False)
    event = (np.arange(120) % 6 == 0) * 1.0
    assert set(np.bincount(sp.xval_cox(x, (y[1], event), n_lambdas=3).folds, event)) == {2}
    with pytest.raises(ValueError, match="cluster"):
        sp.xval_cox(x, simulate()[1])


def test_concordance_counts_pairs():
    x, (_, stop, event), _ = simulate(late=False)
    fit = PathSurvival(lam=0.05).fit(x, np.c_[stop, event])
    eta, later = fit.predict(x), stop[None] - stop[:, None]
    pairs = (event[:, None] > 0) & ((later > 0) | ((later == 0) & (event[None] == 0)))
    expected = (np.sign(eta[:, None] - eta[None])[pairs].mean() + 1) / 2
    structured = np.rec.fromarrays([event > 0, stop], names=["died", "days"])
    assert_allclose(fit.score(x, structured), expected)


def test_firth_maximises_the_penalised_likelihood():
    x, y, _ = simulate(30, 2)
    x[:, 1] = y[2] * (y[1] == y[1][y[2] > 0].min())

    def objective(coef):
        steps = 1e-4 * np.eye(2)
        slopes = [loglik(x @ (coef - h), y)[1] - loglik(x @ (coef + h), y)[1] for h in steps]
        return -loglik(x @ coef, y)[0] - np.linalg.slogdet(slopes @ x / 2e-4)[1] / 2

    best = minimize(objective, [0, 0], method="Nelder-Mead", options={"xatol": 1e-6})
    assert_allclose(sp.cox_fit(x, y, firth=True).coef, best.x, atol=1e-4)


def test_a_row_split_in_two_changes_nothing():
    x, (start, stop, event), _ = simulate()
    middle, ids = (start + stop) / 2, np.arange(120)
    halves = np.r_[start, middle], np.r_[middle, stop], np.r_[0 * event, event]
    whole = sp.cox_fit(x, (start, stop, event), cluster=ids // 3)
    split = sp.cox_fit(np.r_[x, x], halves, cluster=np.r_[ids, ids] // 3)
    assert_allclose(np.r_[split.coef, split.se], np.r_[whole.coef, whole.se], rtol=1e-8)
    assert_allclose([split.loglik, split.concordance], [whole.loglik, whole.concordance])


@pytest.mark.parametrize("case", ["all tied", "at time 0", "a stratum without events", "rounded"])
def test_awkward_times(case):
    x, (_, stop, event), _ = simulate(late=False)
    strata = np.arange(120) % 3
    stop = {"all tied": 0 * stop + 5, "at time 0": stop - 1}.get(case, stop)
    event = event * (strata > 0) if "stratum" in case else event
    given = stop * (1 + 1e-12 * x[:, 2]) if case == "rounded" else stop
    fit = sp.cox_fit(x, (given, event), strata)
    total, gradient = loglik(x @ fit.coef, (stop * 0 - 1, stop, event), strata=strata)
    assert_allclose(fit.loglik, total)
    assert_allclose(x.T @ gradient, 0, atol=1e-6)


@pytest.mark.parametrize("spread", [300, 2000])
def test_late_entry_with_a_vast_spread_of_risks(spread):
    """Risk sets that are found by subtraction lose all their digits here."""
    x, (start, stop, event), _ = simulate(200)
    era = np.arange(200) % 5
    y, offset = (start + 200 * era, stop + 200 * era, event), spread * (era - 2) / 2
    expected = sp.cox_fit(x, y, era)
    fit = sp.cox_fit(x, y, offset=offset)
    assert_allclose(np.r_[fit.coef, fit.se], np.r_[expected.coef, expected.se], rtol=1e-7)
    path = sp.cox_path(x, y, offset=offset, n_lambdas=5)
    assert_allclose(path.coef, sp.cox_path(x, y, era, n_lambdas=5).coef, atol=1e-7)


@pytest.mark.parametrize("kind", ["only censored rows", "the first events", "orders the times"])
def test_a_separating_column_has_no_finite_coefficient(kind):
    x, (_, stop, event), rng = simulate(late=False)
    stop = stop + rng.random(120)
    x[:, 2] = {
        "only censored rows": (event - 1) * (np.arange(120) % 2),
        "the first events": event * (stop < 2),
        "orders the times": -stop,
    }[kind]
    with pytest.warns(sp.ConvergenceWarning, match="x2"):
        fit = sp.cox_fit(x, (stop, event))
    assert fit.coef[2] == np.inf
    assert np.isfinite(sp.cox_fit(x, (stop, event), firth=True).coef).all()


def test_a_column_that_only_events_have_is_finite_if_they_outlive_others():
    x, y, _ = simulate()
    x[:, 2] = y[2] * (np.arange(120) % 4 == 0)
    assert_allclose(x.T @ loglik(x @ sp.cox_fit(x, y).coef, y)[1], 0, atol=1e-6)


def test_a_column_that_is_constant_within_strata():
    x, y, _ = simulate()
    strata = np.arange(120) % 3
    with pytest.warns(sp.DataWarning, match="constant within every stratum"):
        fit = sp.cox_fit(np.c_[x, strata], y, strata)
    assert_allclose(fit.coef, np.r_[sp.cox_fit(x, y, strata).coef, np.nan])


def test_a_fold_without_events_is_scored():
    x, (_, stop, event), _ = simulate(late=False)
    folds = np.where(event > 0, np.arange(120) % 2, np.arange(120) % 3)
    for measure in ("deviance", "concordance"):
        cv = sp.xval_cox(x, (stop, event), folds=folds, measure=measure, n_lambdas=5)
        assert np.isfinite(cv.cv_mean).all()
        assert cv.coef[0] > 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda a, b, e: (b, e + 1), "holds 1 and 2; say which is the event"),
        (lambda a, b, e: (b, 0 * e), "no event"),
        (lambda a, b, e: (e, b), "the time comes first"),
        (lambda a, b, e: (b, b, e), "start"),
        (lambda a, b, e: (b + np.inf, e), "finite|infinite"),
        (lambda a, b, e: (b[:-1], e), "119"),
        (lambda a, b, e: b, "y of a Cox model must be"),
    ],
)
@pytest.mark.parametrize("call", [sp.cox_fit, sp.cox_path])
def test_bad_times_are_refused(call, spoil, message):
    x, y, _ = simulate()
    with pytest.raises((ValueError, TypeError), match=message):
        call(x, spoil(*y))


@pytest.mark.parametrize("source", ["file", "dask"])
def test_whole_strata_in_chunks(source, tmp_path):
    data = cohort("rotterdam").sort_values("year").reset_index(drop=True)
    data["fold"], formula = data.index % 3, "Surv(dtime, death) ~ age + size + strata(year)"
    data.to_parquet(tmp_path / "cohort.parquet", row_group_size=500)
    chunks = dd.from_pandas(data, 3) if source == "dask" else tmp_path / "cohort.parquet"
    fit, expected = sp.cox_fit(chunks, formula, memory=0), sp.cox_fit(data, formula)
    assert_allclose(np.r_[fit.coef, fit.se], np.r_[expected.coef, expected.se], rtol=1e-7)
    assert_allclose(fit.concordance, expected.concordance)
    patients = pd.concat([data[:1], data[-1:]])
    assert_allclose(
        fit.baseline(chunks, memory=0).survival(patients, [500, 2000]),
        expected.baseline(data).survival(patients, [500, 2000]),
    )
    cv, expected = (
        sp.xval_cox(rows, formula, folds="fold", n_lambdas=4, memory=0) for rows in (chunks, data)
    )
    assert_allclose(cv.cv_mean, expected.cv_mean, rtol=1e-7)
    with pytest.raises(TypeError, match="without strata needs the rows in memory"):
        sp.cox_fit(chunks, "Surv(dtime, death) ~ age", memory=0)


def test_effect_and_stability_of_a_cohort():
    x, (_, stop, event), _ = simulate(400, 30, late=False)
    found = sp.effect(x[:, :4], (stop, event), 0, family="cox", penalty_factor=np.zeros(4))
    fit = sp.cox_fit(x[:, :4], (stop, event))
    assert_allclose([found.coef[0], found.se[0]], [fit.coef[0], fit.se[0]], rtol=1e-6)
    assert sp.stability(x, (stop, event), family="cox", n_pairs=10).selected[:2] == [0, 1]


def test_effect_is_not_inflated_by_many_columns():
    """A projection in the information, which depends on the outcomes, would overstate it."""
    rng, estimates = np.random.default_rng(0), []
    site = np.arange(600) % 3
    for _ in range(16):
        x = rng.normal(size=(600, 200))
        x[:, 0] += 0.5 * x[:, 2:10].sum(axis=1) + site
        wait = rng.exponential(np.exp(site - 0.4 * x[:, 0] - 0.15 * x[:, 2:10].sum(axis=1)))
        y = np.minimum(wait, 1), wait < 1
        estimates.append(sp.effect(x, y, 0, site, family="cox", n_folds=3).coef[0])
    assert np.mean(estimates) == pytest.approx(0.4, abs=0.04)
