"""`validate` on a model's own rows, which repeats the fit in outer folds."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import metrics
from sklearn.model_selection import TimeSeriesSplit
from test_performance import simulate, values

STUDY = simulate(240, 2).assign(
    fold=lambda x: x.id // 60, noise=lambda x: np.sin(x.id), level=lambda x: x.id % 4
)
TERMS = "a + b + noise + C(level)"


def by_hand(make, **keywords):
    """The predictions of each fold by a model of the others."""
    parts = [(STUDY[STUDY.fold != k], STUDY[STUDY.fold == k]) for k in range(4)]
    return np.concatenate([make(train).predict(test, **keywords) for train, test in parts])


def test_ranks_and_slopes_stay_within_folds_and_losses_are_pooled():
    def make(rows):
        return sp.xval_oem(rows, f"event ~ {TERMS}", family="binomial", n_folds=4, seed=3)

    rows = STUDY.assign(link=by_hand(make, kind="link"), risk=by_hand(make))
    folds = [fold for _, fold in rows.groupby("fold")]
    areas = [metrics.roc_auc_score(fold.event, fold.link) for fold in folds]
    pairs = [fold.event.sum() * (1 - fold.event).sum() for fold in folds]
    expected = {
        "auc": np.average(areas, weights=pairs),
        "brier": metrics.brier_score_loss(rows.event, rows.risk),
        "log_loss": metrics.log_loss(rows.event, rows.risk),
        "slope": sp.glm_fit(rows, "event ~ link + C(fold)", family="binomial").coef[0] * 237 / 240,
    }
    found = make(STUDY).validate(STUDY, folds="fold")
    assert values(found) == pytest.approx(expected, rel=1e-6)
    squares = (rows.event - rows.risk) ** 2
    assert found["brier"].se == pytest.approx(np.sqrt(2 * squares.var() / len(rows)), rel=1e-6)
    assert "choice of lambda were repeated in 4 outer folds" in found.summary()


@pytest.mark.parametrize(
    ("options", "lam"),
    [
        ({"measure": "mae", "weights": "w", "offset": "noise", "standardize": False}, "1se"),
        ({"lambdas": [2, 0.4], "intercept": False}, "min"),
        ({"penalty": "group_mcp", "gamma": 5, "groups": {"a": 1, "noise": 1}}, "min"),
        ({"penalty_factor": {"noise": 0}, "sign": {"b": 1}, "l1_ratio": 0.3}, "min"),
        ({"relax": 0.5, "bounds": {"a": (0, 0.5)}}, "min"),
        ({"folds": "fold"}, "min"),
        ({"cluster": "count"}, "min"),
    ],
)
def test_the_outer_folds_repeat_every_option(options, lam, tmp_path):
    def make(rows):
        return sp.xval_oem(rows, f"amount ~ {TERMS}", **options)

    make(STUDY).save(tmp_path / "cv.npz")
    given = {} if "folds" in options else {"folds": "fold"}
    is_cut = "cluster" in options
    with pytest.warns(sp.DataWarning, match="the folds cut") if is_cut else nullcontext():
        found = sp.load(tmp_path / "cv.npz").validate(STUDY, lam=lam, **given)
    weights = STUDY.w if "weights" in options else None
    expected = metrics.mean_squared_error(
        STUDY.amount, by_hand(make, lam=lam), sample_weight=weights
    )
    assert found.coef[0] ** 2 == pytest.approx(expected, rel=1e-6)


def test_the_best_of_several_penalties_is_chosen_again():
    def make(rows):
        several = {"penalty": ["elastic_net", "ridge", "group_lasso"], "l1_ratio": [0.2, 0.9]}
        return sp.xval_oem(rows, f"amount ~ {TERMS}", groups={"a": 1, "b": 1}, **several)

    for pick, validated in [
        (lambda cvs: cvs.best, make(STUDY)),
        (lambda cvs: cvs["ridge"], make(STUDY)["ridge"]),
    ]:
        errors = STUDY.amount - by_hand(lambda rows, pick=pick: pick(make(rows)))
        found = validated.validate(STUDY, folds="fold")
        assert found.coef[0] ** 2 == pytest.approx(np.mean(errors**2), rel=1e-6)


def test_a_multinomial_fit_is_repeated():
    def make(rows):
        return sp.glm_fit(rows, "status ~ a + b", family="multinomial")

    found = values(make(STUDY).validate(STUDY, folds="fold"))
    assert found["log_loss"] == pytest.approx(metrics.log_loss(STUDY.status, by_hand(make)))


def test_a_negative_binomial_path_estimates_theta_again():
    y = "I(count * w)"

    def make(rows):
        return sp.xval_oem(rows, f"{y} ~ {TERMS}", family="negative_binomial", n_lambdas=8)

    cv = make(STUDY)
    rows = STUDY.assign(link=by_hand(make, kind="link"))
    again = sp.glm_fit(rows, f"{y} ~ link + C(fold)", family="negative_binomial", theta=cv.theta)
    assert values(cv.validate(STUDY, folds="fold"))["slope"] == pytest.approx(again.coef[0])


@pytest.mark.filterwarnings("ignore:no status is 0")
@pytest.mark.parametrize("cause", [None, 1])
def test_each_outer_fold_has_the_baseline_of_the_others(cause):
    rows = STUDY.assign(status=np.where(STUDY.status == 2, 2 if cause else 1, 1))
    formula, parts = "Surv(time, status) ~ a + b + strata(site)", []
    for k in range(4):
        train, test = rows[rows.fold != k], rows[rows.fold == k]
        baseline = sp.cox_fit(train, formula, cause=cause).baseline(train)
        parts.append(1 - baseline.survival(test, 5)[:, 0])
    found = sp.cox_fit(rows, formula, cause=cause).validate(rows, 5, folds="fold")
    is_case = (rows.status == 1) & (rows.time <= 5)
    assert found.names == ["concordance", "slope", "auc[5]", "brier[5]"]
    assert found.coef[3] == pytest.approx(metrics.brier_score_loss(is_case, np.concatenate(parts)))


def test_noise_gets_no_credit():
    found, apparent = [], []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        x, y = rng.normal(size=(80, 30)), np.arange(80) % 2
        grid = {"n_lambdas": 8, "lambda_min_ratio": 0.1, "n_folds": 4}
        cv = sp.xval_oem(x, y, family="binomial", measure="auc", **grid)
        found.append(cv.validate(x, y=y, n_folds=5).coef[0])
        apparent.append(cv.score(x, y))
    assert abs(np.mean(found) - 0.5) < 0.04 and np.mean(apparent) > 0.7


def test_the_layout_of_x_changes_nothing():
    """Outer folds copy the rows of a dense X, and view those of a sparse one."""
    x, y = STUDY[["a", "b", "noise"]].to_numpy(), STUDY.event.to_numpy()
    cv = sp.xval_oem(x, y, family="binomial", n_lambdas=8, tol=1e-10)
    expected = cv.validate(sparse.csr_array(x), y=y, n_folds=3).conf_int()
    for layout in (np.ascontiguousarray, np.asfortranarray):
        assert_allclose(cv.validate(layout(x), y=y, n_folds=3).conf_int(), expected, 1e-6)


@pytest.mark.parametrize("size", [2, 6, 20])
def test_small_folds_do_not_inflate_a_logistic_slope(size):
    """The conditional likelihood has no intercepts, and so none of their bias."""
    rng = np.random.default_rng(size)
    x = rng.normal(size=(360, 1))
    y = 1.0 * (rng.logistic(size=360) < 0.6 * x[:, 0])
    folds = np.empty(360, int)
    folds[np.argsort(y)] = np.arange(360) % (360 // size)
    link = np.empty(360)
    for held in folds == np.unique(folds)[:, None]:
        link[held] = sp.glm_fit(x[~held], y[~held], family="binomial").predict(x[held], kind="link")
    used = np.isin(folds, folds[y == 0]) & np.isin(folds, folds[y == 1])
    expected = sp.clogit_fit(link[used, None], y[used], folds[used]).coef
    found = sp.glm_fit(x, y, family="binomial").validate(x, y=y, folds=folds)
    assert found["slope"].coef == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_its_own_rows_are_not_new_without_the_columns_that_it_left_out(family):
    y = "amount" if family == "gaussian" else "event"
    cv = sp.xval_oem(STUDY, y, columns=["a", "b", "noise"], family=family)
    assert "noise" not in cv.selected("1se") and cv.path.coef[-1].all()
    for rows in (STUDY.drop(columns="noise"), STUDY.assign(noise=0.0)):
        with pytest.raises(ValueError, match="own rows, but columns that it did not select"):
            cv.validate(rows, lam="1se")
    assert cv.validate(simulate(240, 3), lam="1se").n_folds == 0


def test_its_own_rows_are_known_among_rows_with_gaps():
    rows = STUDY.assign(noise=STUDY.noise.where(STUDY.id % 9 > 0))
    cv = sp.xval_oem(rows.dropna(), "amount ~ a + b + noise")
    assert "noise" not in cv.selected("1se")
    found, expected = (
        cv.validate(rows, lam="1se", missing="drop"),
        cv.validate(rows.dropna(), lam="1se"),
    )
    assert found.n_folds == 10 and values(found) == values(expected)


def test_folds_may_hold_whole_clusters():
    rows = STUDY.assign(firm=STUDY.id // 4)
    fit = sp.glm_fit(rows, "amount ~ a", cluster="firm")
    assert fit.validate(rows, folds="fold").n_folds == 4
    with pytest.warns(sp.DataWarning, match="the folds cut 2 clusters"):
        fit.validate(rows, folds=np.digitize(rows.id, [50, 100, 150]))


def test_a_stratum_that_ends_early_is_named_as_the_cause():
    rows = STUDY.assign(is_early=STUDY.time < 3, status=STUDY.status > 0)
    with pytest.raises(ValueError, match="in some stratum.*merge the strata that end early"):
        sp.cox_fit(rows, "Surv(time, status) ~ a + strata(is_early)").validate(rows, 5)


def test_several_penalties_are_scored_by_the_best():
    cvs = sp.xval_oem(STUDY, "amount ~ a + b", penalty=["ridge", "lasso"])
    new = simulate(50, 3)
    errors = new.amount - cvs.best.predict(new, lam="1se")
    assert cvs.score(new, lam="1se", measure="mae") == pytest.approx(errors.abs().mean())


def test_a_model_without_columns_has_no_slope():
    cv = sp.xval_oem(STUDY, "event ~ a + noise", family="binomial", lambdas=[9, 8])
    found = values(cv.validate(STUDY))
    assert found["auc"] == pytest.approx(0.5) and np.isnan(found["slope"])


def test_clusters_stay_whole():
    """The rows of a cluster are copies, so a fold that cut one would have seen its outcome."""
    rng = np.random.default_rng(0)
    x, y, cluster = (np.repeat(v, 8, axis=0) for v in (*rng.normal(size=(2, 30, 20)), range(30)))
    fit = sp.glm_fit(x, y[:, 0], cluster=cluster)
    found = fit.validate(x, y=y[:, 0], cluster=cluster)
    assert values(found)["r2"] < 0 and "over 30 clusters" in found.summary()
    with pytest.raises(ValueError, match="pass cluster= to validate again"):
        fit.validate(x, y=y[:, 0])


def test_a_table_of_frequencies_is_cut_by_people():
    people = simulate(3000, 0)
    table = people.value_counts(["b", "site", "event"]).reset_index()
    formula, counts = "event ~ b + C(site)", {"weights": "count", "weight_type": "frequency"}
    found = sp.glm_fit(table, formula, family="binomial", **counts).validate(table)
    expected = sp.glm_fit(people, formula, family="binomial").validate(people)
    assert (np.abs(found.coef - expected.coef) < expected.se).all()
    assert_allclose(found.se, expected.se, 0.2)
    assert found.n_obs == 12 and "over 3,000 rows" in found.summary()


def test_firths_fit_stands_in_where_a_fold_separates():
    rare = [*STUDY.id[STUDY.event == 0][:5], STUDY.id[STUDY.event == 1].iloc[0]]
    rows = STUDY.assign(rare=STUDY.id.isin(rare))
    found = sp.glm_fit(rows, "event ~ a + rare", family="binomial").validate(rows)
    assert np.isfinite(found.conf_int()).all() and "without 1 of the folds" in found.summary()


def test_its_own_rows_are_known_in_any_form(tmp_path):
    rows = STUDY.assign(
        a=STUDY.a.where(STUDY.id % 17 > 0), firm=(STUDY.id // 4).where(STUDY.id > 5)
    )
    with pytest.warns(sp.DataWarning):
        cv = sp.xval_oem(rows, "amount ~ a + b + noise", cluster="firm", missing="fill")
    rows.to_csv(tmp_path / "rows.csv", index=False)
    expected = cv.validate(rows)
    assert expected.n_folds == 10 and expected.n_obs == 234
    for x in (tmp_path / "rows.csv", iter([rows[:99], rows[99:]]), rows[6:][::-1]):
        assert_allclose(cv.validate(x).coef, expected.coef, 1e-6)
    assert cv.validate(rows[6:].assign(amount=rows.amount + 0.1)).n_folds == 0
    with pytest.raises(ValueError, match="keep its clusters whole"):
        cv.validate(rows[6:].drop(columns="firm"))
    x, y = STUDY[["a", "b"]].to_numpy(), STUDY.amount.to_numpy()
    fit = sp.glm_fit(sp.Moments.from_data(x, y))
    assert_allclose(fit.validate(sparse.csc_array(x), y=y).coef, fit.validate(x, y=y).coef)
    assert fit.validate(x, y=y).n_folds == 10


def test_options_may_name_a_term_that_the_strata_absorb():
    trips = pd.DataFrame(sp.datasets.travel_mode())
    formula = "choice ~ hinc*gc + ttme + strata(individual)"
    found = [
        sp.xval_clogit(trips, formula, penalty_factor=factors, n_lambdas=5).validate(trips).coef
        for factors in ({"hinc": 1, "gc": 0}, [1, 0, 1, 1])
    ]
    assert_allclose(*found)


def test_what_cannot_be_repeated_is_refused():
    formula = "amount ~ a + b + noise"
    cv, in_order = sp.xval_oem(STUDY, formula), sp.xval_oem(STUDY, formula, folds=TimeSeriesSplit())
    held_out = sp.xval_oem(STUDY, formula, holdout=STUDY.id > 150)
    weighted = sp.glm_fit(STUDY, formula, weights="w", weight_type="sampling")
    rare = STUDY.assign(event=1 * STUDY.id.isin([3, 200]))
    for call, message in {
        lambda: cv.refit(STUDY, cv.lambdas[2]).validate(STUDY): "chose the terms of this refit",
        lambda: cv.validate(STUDY, weights="w"): "own rows with other weights",
        lambda: weighted.validate(STUDY, weights=STUDY.b): "own rows with other weights",
        lambda: cv.validate(STUDY, lam=cv.lambdas[2]): "lam must be",
        lambda: in_order.validate(STUDY): "a label for each row and at least 3",
        lambda: held_out.validate(STUDY): "a label for each row and at least 3",
        lambda: in_order.validate(STUDY, folds=TimeSeriesSplit()): "predicts every row once",
        lambda: sp.xval_oem(rare, "event ~ a", family="binomial").validate(rare): "without fold",
    }.items():
        with pytest.raises((ValueError, TypeError), match=message):
            call()
    assert held_out.validate(STUDY, folds="fold").n_folds == 4
