"""The default errors: the model's, unless the data contradict its variance."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
import statsmodels.api as sm
from pytest import approx
from scipy import stats
from scipy.special import expit

N = 300


def unequal_variances(ratio=3, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"t": (np.arange(N) % 8 == 0) * 1.0, "x": rng.normal(size=N)})
    frame["g"] = rng.choice(list("abc"), N)
    return frame.assign(y=frame.x + rng.normal(size=N) * np.where(frame.t, ratio, 1))


def has_switched(fit):
    return "jackknife" in fit.summary()


def is_contradicted(x, y):
    """The rule, in explicit matrices."""
    z = np.c_[x, np.ones(len(y))]
    inverse, found = np.linalg.inv(z.T @ z), sm.OLS(y, z).fit()
    a, h = (z @ inverse)[:, :-1] ** 2, np.einsum("ij,jk,ik->i", z, inverse, z)
    ratio = (a * (found.resid**2 / (1 - h))[:, None]).sum(0) / found.bse[:-1] ** 2
    nu = a.sum(0) ** 2 / (a**2).sum(0)
    return ((ratio > 1.2) & (ratio > stats.chi2.isf(0.05 / x.shape[1], nu) / nu)).any()


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_the_switch_follows_its_rule(form):
    switches = []
    for seed in range(60):
        frame = unequal_variances(1.3, seed)
        x, y = frame[["t", "x"]].to_numpy(), frame.y.to_numpy()
        switches.append(has_switched(sp.glm_fit(form(x), y)))
        assert switches[-1] == is_contradicted(x, y), seed
    assert 10 < sum(switches) < 50


def test_after_a_switch_all_is_as_with_robust_errors(tmp_path):
    frame = unequal_variances()
    sp.glm_fit(frame, "y ~ t + x + g").save(tmp_path / "fit.npz")
    fit, robust = sp.load(tmp_path / "fit.npz"), sp.glm_fit(frame, "y ~ t + x + g", robust=True)
    assert fit.conf_int() == approx(robust.conf_int())
    assert "since the residuals contradict the model's variance" in fit.summary()
    assert fit.lr_test(frame, "g") == robust.wald_test("g")
    assert "Wald" in repr(fit.lr_test(frame, "g")) and "Wald" in fit.anova(frame).summary()
    assert fit.lr_p_value == approx(robust.wald_test("t", "x", "g").p_value)
    with pytest.raises(ValueError, match="rows"):
        fit.lr_test(frame[1:], "g")


@pytest.mark.parametrize(
    "how", [{"robust": False}, {"dispersion": "pearson"}, {"intervals": "profile"}]
)
def test_a_call_can_keep_the_models_errors(how):
    frame = unequal_variances()
    wanted = sm.OLS(frame.y, sm.add_constant(frame[["t", "x"]])).fit().bse[1:]
    assert sp.glm_fit(frame, "y ~ t + x", **how).se == approx(wanted.to_numpy())


def test_every_source_that_has_rows_is_tested(tmp_path):
    frame = unequal_variances()[["t", "x", "y"]]
    frame.to_parquet(tmp_path / "rows.parquet", row_group_size=100)
    wanted = sp.glm_fit(frame, "y").conf_int()
    for source, memory in [
        (tmp_path / "rows.parquet", None),
        (tmp_path / "rows.parquet", 0),
        (lambda: (frame[:100], frame[100:]), 0),
        (iter([frame[:100], frame[100:]]), None),
    ]:
        assert sp.glm_fit(source, "y", memory=memory).conf_int() == approx(wanted)


def test_sums_and_a_stream_that_passes_once_keep_the_models_errors():
    frame = unequal_variances()[["t", "x", "y"]]
    wanted = sp.glm_fit(frame, "y", robust=False).se
    assert sp.glm_fit(iter([frame[:100], frame[100:]]), "y", memory=0).se == approx(wanted)
    assert sp.glm_fit(sp.Moments.from_data(frame, "y")).se == approx(wanted)


def test_a_row_of_leverage_1_contributes_the_models_variance():
    frame = unequal_variances().assign(alone=lambda f: (f.index == 5) * 1.0)
    fit = sp.glm_fit(frame, "y ~ t + x + alone")
    rest = sp.glm_fit(frame.drop(index=5), "y ~ t + x", robust=True)
    row = np.array([*frame.loc[5, ["t", "x"]], 1], float)
    assert has_switched(fit) and fit.se[:2] == approx(rest.se)
    assert fit.se[2] ** 2 == approx(fit.dispersion + row @ rest._joint.cov @ row)
    assert np.isfinite(fit.conf_int()).all()


def test_fewer_than_two_rows_for_each_column_are_not_tested():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(60, 31)), rng.poisson(rng.gamma(0.5, 40, 60))
    assert not has_switched(sp.glm_fit(x, y, family="poisson"))
    assert has_switched(sp.glm_fit(x[:, :30], y, family="poisson"))


def test_a_poisson_model_of_a_binary_outcome_gives_a_risk_ratio():
    data = {"t": np.arange(400) // 200, "y": np.arange(400) % 200 < np.repeat([80, 140], 200)}
    fit = sp.glm_fit(data, "y ~ t", family="poisson")
    assert fit.se[0] == approx(np.sqrt(1 / 80 + 1 / 140 - 2 / 200), rel=0.01)
    assert "risk ratio" in fit.summary()
    assert "risk ratio" in sp.glm_fit(data, "y ~ t", family="poisson", robust=True).summary()
    assert "risk" not in sp.glm_fit(data, "y ~ t + offset(t / 9)", family="poisson").summary()


def test_a_poisson_y_that_is_no_count_has_the_same_errors_in_any_unit():
    frame = unequal_variances().assign(y=lambda f: np.exp(f.y / 4))
    fits = [sp.glm_fit(frame, f"I(y * {k}) ~ t + x", family="poisson") for k in (1e-3, 1e3)]
    assert fits[0].se == approx(fits[1].se) and "not a count" in fits[0].summary()


@pytest.mark.parametrize(("n_strata", "unit"), [(4, "row"), (60, "stratum")])
def test_counts_in_few_strata_are_left_out_by_row(n_strata, unit):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(N, 2)), rng.poisson(rng.exponential(5, N))
    fit = sp.clogit_fit(x, y, np.arange(N) % n_strata, family="poisson")
    assert f"jackknife by {unit}" in fit.summary()


def test_a_level_without_events_keeps_its_interval_after_a_switch():
    frame = unequal_variances()
    frame["y"] = np.random.default_rng(0).poisson(np.exp(frame.y)) * (frame.g != "c")
    with pytest.warns(sp.ConvergenceWarning):
        fit, scaled = (
            sp.glm_fit(frame, "y ~ x + g", family="poisson", robust=how) for how in ("auto", False)
        )
    assert has_switched(fit) and fit.conf_int()[2] == approx(scaled.conf_int()[2])


def rates(rng):
    x, time = (rng.random((N, 1)) < 0.5) * 1.0, rng.lognormal(1, 1.2, N)
    y = rng.poisson(time * rng.gamma(2, 0.5, N))
    return sp.glm_fit(x, y, family="poisson", offset=np.log(time))


def proportions(rng):
    x, trials = (rng.random((N, 1)) < 0.5) * 1.0, np.ceil(rng.lognormal(3, 1.2, N))
    y = rng.binomial(trials.astype(int), rng.beta(3, 7, N)) / trials
    return sp.glm_fit(x, y, family="binomial", weights=trials)


def costs(rng):
    x = (np.arange(N) < 60)[:, None] * 1.0
    shape = np.where(x[:, 0], 1, 10)
    return sp.glm_fit(x, rng.gamma(shape, 1 / shape), family="gamma")


@pytest.mark.parametrize("study", [rates, proportions, costs])
def test_a_default_interval_covers_where_the_models_variance_is_wrong(study):
    ends = np.array([study(np.random.default_rng(seed)).conf_int()[0] for seed in range(400)])
    assert np.mean((ends[:, 0] <= 0) & (ends[:, 1] >= 0)) >= 0.92


def test_an_outcome_of_0_and_1_is_not_tested():
    frame = unequal_variances()
    y = np.random.default_rng(0).random(N) < expit(3 * frame.x**2 - 3)
    assert not has_switched(sp.glm_fit(frame[["x"]], y, family="binomial"))
