"""The calls that take a model's own rows find them again, and refuse any others."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import samples
import shrinkpath as sp
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore::shrinkpath.DataWarning")
TIMES = "Surv(days, died) ~ x + arm"


@pytest.fixture
def trial():
    """The clinic is unknown for some of those who left early."""
    rng, n = np.random.default_rng(5), 240
    x, arm = rng.normal(size=n), rng.integers(0, 2, n)
    days = np.ceil(rng.exponential(300 * np.exp(0.4 * arm - 0.7 * x)))
    return pd.DataFrame(
        {
            "x": x,
            "arm": arm,
            "days": days,
            "died": 1 * (rng.random(n) < 0.7),
            "ward": np.arange(n) // 60,
            "clinic": np.where((days < 150) & (rng.random(n) < 0.5), np.nan, np.arange(n) % 24),
        }
    )


def calls_on(fit):
    return {
        "baseline": lambda x, **k: fit.baseline(x, **k).survival({"x": 0, "arm": 1}, [200]),
        "table": lambda x, **k: sp.table(fit, x, **k).to_numpy(),
        "anova": lambda x, **k: fit.anova(x, **k)["x"].statistic,
        "ph_test": lambda x, **k: fit.ph_test(x, **k)["x"].statistic,
    }


@pytest.mark.parametrize("as_values", [False, True])
def test_a_gap_in_the_cluster_drops_its_row_again(trial, as_values):
    given = {"cluster": trial.clinic.to_numpy() + 1} if as_values else {}
    fit = sp.cox_fit(trial, TIMES, missing="drop", **{"cluster": "clinic"} | given)
    complete = calls_on(sp.cox_fit(trial.dropna(), TIMES, cluster="clinic"))
    for name, call in calls_on(fit).items():
        assert_array_equal(call(trial, **given), complete[name](trial.dropna()))
        if not (as_values and name == "ph_test"):  # which needs the clusters themselves
            assert_array_equal(call(trial.dropna()), complete[name](trial.dropna()))
        if as_values:
            with pytest.raises(ValueError, match="pass cluster= .*again"):
                call(trial)
    assert_array_equal(np.isnan(fit.residuals(trial, **given)), trial.clinic.isna())


@pytest.mark.parametrize("role", ["cluster", "folds"])
def test_a_cross_validation_drops_the_same_rows_for_its_baseline(trial, role):
    cv = sp.xval_cox(trial, TIMES, missing="drop", n_lambdas=5, **{role: "clinic"})
    assert_array_equal(cv.baseline(trial).times, np.unique(trial.dropna().query("died > 0").days))


@pytest.mark.parametrize("weights", [None, "counts", "shares"])
def test_other_rows_are_refused(trial, weights, tmp_path):
    trial = trial.assign(counts=1 + trial.index % 3, shares=0.3 + trial.index % 4)
    own, others = trial[:120], trial[120:]
    meaning = {"weight_type": "frequency"} if weights == "counts" else {}
    sp.cox_fit(own, TIMES, weights=weights, ties="breslow", **meaning).save(tmp_path / "fit.npz")
    fit = sp.load(tmp_path / "fit.npz")
    cv = sp.xval_cox(own, TIMES, weights=weights, n_lambdas=5)
    calls = [*calls_on(fit).values(), cv.baseline, cv.predict_held_out]
    for call in [*calls, lambda x: cv.path.baseline(x, cv.lambdas[0])]:
        call(own)
        with pytest.raises(ValueError, match="240 usable rows, not 120"):
            call(trial)
        for x in (others, own.assign(died=own.died.mask(own.index == 7, 1 - own.died))):
            with pytest.raises(ValueError, match="not the data of the fit: it gives a deviance"):
                call(x)
    assert np.isfinite(fit.residuals(others)).all()


@pytest.mark.parametrize("source", ["csv", "chunks", "once", "dask"])
@pytest.mark.parametrize("formula", ["days ~ x + arm", TIMES + " + strata(ward)"])
def test_every_source_is_checked(trial, source, formula, tmp_path):
    def opened(frame):
        frame.to_csv(tmp_path / "trial.csv", index=False)
        parts = [frame[:100], frame[100:]]
        forms = {"csv": tmp_path / "trial.csv", "chunks": lambda: iter(parts), "once": iter(parts)}
        return dd.from_pandas(frame, 2) if source == "dask" else forms[source]

    call = sp.cox_fit if "Surv" in formula else sp.glm_fit
    fit = call(trial, formula, cluster="clinic", missing="drop")
    pd.testing.assert_frame_equal(sp.table(fit, opened(trial), memory=0), sp.table(fit, trial))
    with pytest.raises(ValueError, match="deviance"):
        sp.table(fit, opened(trial.assign(x=-trial.x)), memory=0)


@pytest.mark.filterwarnings("ignore::shrinkpath.ConvergenceWarning")
def test_hard_fits_know_their_own_rows(trial):
    trial = trial.assign(
        year=1990 + trial.index % 30,
        far=trial.x + 1e8,
        exact=3 * trial.x,
        rare=(trial.index < 9) * trial.died,
        twin=trial.arm,
        spared=(trial.index < 40) * (1 - trial.died),
    )
    fits = [
        sp.glm_fit(trial, "days ~ poly(year, 3, raw=True)"),
        sp.glm_fit(trial, "days ~ far + arm + twin"),
        sp.glm_fit(trial, "exact ~ x"),
        sp.glm_fit(trial, "I(days + 300 * ward) ~ x + I(x + ward / 1e5)"),
        sp.glm_fit(trial, "died ~ x + rare", family="binomial"),
        sp.glm_fit(trial, "died ~ x + rare", family="binomial", firth=True),
        sp.cox_fit(trial, "Surv(days, died) ~ far + arm + twin"),
        sp.glm_fit(trial, "died ~ x + I(spared * days)", family="poisson"),
        sp.glm_fit(trial, "arm ~ x + I(twin + x / 9)", family="binomial"),
        sp.cox_fit(trial, "Surv(days, died) ~ x + spared"),
        sp.clogit_fit(trial, "died ~ x + spared + strata(ward)", n_cases="any"),
        sp.glm_fit(sp.Moments.from_data(trial, "days ~ x + arm")),
    ]
    for fit in fits:
        assert sp.table(fit, trial)["rows"].iloc[0] == "240"


def test_a_marginal_mean_is_over_the_rows_that_the_fit_would_keep(trial):
    trial.loc[:9, "died"], trial.loc[10:19, "arm"] = np.nan, np.nan
    fit = sp.glm_fit(trial, "died ~ x + arm", family="binomial", cluster="clinic", missing="drop")
    for x, rows in [(trial, trial.dropna()), (trial[["x"]], trial)]:
        means = [fit.predict(rows.assign(arm=arm)).mean() for arm in (1, 0)]
        for source in (x, lambda x=x: iter([x[:50], x[:0], x[50:]])):
            assert_allclose(fit.marginal(source, {"arm": 1}, {"arm": 0}).coef[:2], means)


@pytest.mark.parametrize("measure", ["deviance", "auc"])
def test_chunks_in_another_order_are_in_other_folds(trial, measure):
    def chunks(frame, cut):
        return lambda: iter([frame[:cut], frame[cut:]])

    options = {"family": "binomial", "measure": measure, "n_lambdas": 3, "n_folds": 3, "memory": 0}
    cv = sp.xval_oem(chunks(trial, 100), "arm ~ x + days", **options)
    assert_allclose(cv.predict_held_out(chunks(trial, 100)), cv.predict_held_out(chunks(trial, 7)))
    with pytest.raises(ValueError, match="same order"):
        cv.predict_held_out(chunks(trial[::-1], 100))


def test_a_cluster_cannot_be_added_afterwards(trial):
    with pytest.raises(TypeError, match="fitted with it"):
        sp.cox_fit(trial, TIMES).lr_test(trial, "x", cluster="ward")


@pytest.mark.parametrize("folder", sorted(samples.SAVED.glob("version_*")), ids=lambda f: f.name)
def test_saved_fits_of_every_format_know_their_own_rows(folder):
    data, saved = pd.DataFrame(samples.travel()), map(sp.load, folder.glob("*.npz"))
    fits = [result for result in saved if isinstance(result, sp.Fit)]
    assert fits
    for fit in fits:
        sp.table(fit, data)
        with pytest.raises(ValueError, match="not the data of the fit"):
            sp.table(fit, data.assign(gc=np.roll(data.gc, 1), invt=np.roll(data.invt, 1)))
