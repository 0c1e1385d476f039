"""Weights, the jackknife and the dispersion, against refits, explicit matrices and statsmodels."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
import statsmodels.api as sm
from oracle import assert_same, simulate
from scipy import special

N = 240
LINKS = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
}
CLUSTERS = {
    "rows": None,
    "unequal": np.digitize(np.arange(N), [2, 10, 30, 60, 130]),
    "scattered": np.arange(N) * 7 % 60,
}


def study(family, n=N, p=3):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, p)) + np.eye(p)[1] * 50
    eta = 0.4 * x[:, 0] + 0.3 * rng.normal(size=n)
    y = {
        "gaussian": eta + rng.normal(size=n),
        "binomial": rng.random(n) < special.expit(eta),
        "poisson": rng.poisson(np.exp(eta)),
        "gamma": rng.gamma(3, np.exp(eta)),
    }[family]
    return x, y * 1.0, rng.lognormal(size=n)


def chunks_of(x, **roles):
    frame = pd.DataFrame(x).add_prefix("x").assign(**roles)
    return lambda: (frame[start : start + 100] for start in range(0, len(frame), 100))


def one_step_jackknife(z, d, residuals, units):
    whole = z.T @ (z * d[:, None])
    steps = [
        np.linalg.solve(whole - z[own].T @ (z[own] * d[own, None]), z[own].T @ residuals[own])
        for own in (units == unit for unit in np.unique(units))
    ]
    return np.transpose(steps) @ steps


@pytest.mark.parametrize("clusters", CLUSTERS)
def test_a_linear_jackknife_is_that_of_real_refits(clusters):
    (x, y, weights), cluster = study("gaussian"), CLUSTERS[clusters]
    units, z = np.arange(N) if cluster is None else cluster, np.c_[x, np.ones(N)]

    def coef(rows):
        return sm.WLS(y[rows], z[rows], weights[rows]).fit().params

    steps = np.array([coef(units != unit) - coef(units >= 0) for unit in np.unique(units)])
    fit = sp.glm_fit(x, y, weights=weights, cluster=cluster)
    assert_same(fit.cov, (steps.T @ steps)[:3, :3], 1e-8)
    assert fit.intercept_se == pytest.approx(np.linalg.norm(steps[:, 3]))
    assert np.isnan([fit.lr_statistic, fit.lr_p_value]).all() and "Wald test" in fit.summary()


@pytest.mark.parametrize("form", ["dense", "sparse", "chunks"])
@pytest.mark.parametrize("clusters", CLUSTERS)
@pytest.mark.parametrize("family", LINKS)
def test_the_jackknife_is_one_step_from_the_fit(family, clusters, form):
    (x, y, weights), cluster = study(family), CLUSTERS[clusters]
    roles = {"y": y, "weights": weights} | ({} if cluster is None else {"cluster": cluster})
    if form == "chunks":
        fit = sp.glm_fit(chunks_of(x, **roles), **{k: k for k in roles}, family=family, memory=0)
    else:
        fit = sp.glm_fit(
            x if form == "dense" else scipy.sparse.csr_array(x), **roles, family=family
        )
    mean, link = (
        fit.predict(pd.DataFrame(x).add_prefix("x") if form == "chunks" else x),
        LINKS[family],
    )
    d = weights * link.weights(mean)
    units = np.arange(N) if cluster is None else cluster
    expected = one_step_jackknife(
        np.c_[x, np.ones(N)], d, d * (y - mean) * link.link.deriv(mean), units
    )
    assert fit.weight_type == "sampling"
    assert_same(fit.cov, expected[:3, :3], 1e-7)


def test_many_small_clusters_are_left_out_by_a_series(route):
    (x, y, _), cluster, probe = study("gaussian", n=12_000), np.arange(12_000) % 6000, route()
    fit = sp.glm_fit(x, y, cluster=cluster)
    expected = one_step_jackknife(
        np.c_[x, np.ones(12_000)], np.ones(12_000), y - fit.predict(x), cluster
    )
    assert "clusters left out by a series" in probe.seen
    assert_same(fit.cov, expected[:3, :3], 1e-6)


@pytest.mark.parametrize("per_cluster", [1, 5])
@pytest.mark.parametrize("p", [2, 9])
@pytest.mark.parametrize("family", ["conditional", "conditional_poisson"])
def test_a_conditional_jackknife_is_one_step_from_the_fit(family, p, per_cluster):
    data = simulate(family, n=300, p=p)
    asked = {"family": "poisson"} if "poisson" in family else {"n_cases": "any"}
    units = np.unique(data.strata, return_inverse=True)[1] // per_cluster
    errors = {"robust": True} if per_cluster == 1 else {"cluster": units}
    fit = sp.clogit_fit(data.x, data.y, data.strata, **asked, **errors)

    steps = exact_steps(data, fit.coef, units, "poisson" in family)
    assert_same(fit.cov, steps.T @ steps, 1e-8)


def exact_steps(data, coef, units, is_poisson):
    """From every outcome that a stratum could have had."""
    information, scores = (
        np.zeros((units.max() + 1, len(coef), len(coef))),
        np.zeros((units.max() + 1, len(coef))),
    )
    for label in np.unique(data.strata):
        x, y = data.x[data.strata == label], data.y[data.strata == label]
        chosen = itertools.combinations(x, 1 if is_poisson else int(y.sum()))
        totals, draws = (
            np.array([sum(rows, 0 * coef) for rows in chosen]),
            y.sum() if is_poisson else 1,
        )
        chances, unit = special.softmax(totals @ coef), units[data.strata == label][0]
        scores[unit] += y @ x - draws * chances @ totals
        information[unit] += draws * np.cov(totals.T, aweights=chances, ddof=0)
    return np.linalg.solve(information.sum(axis=0) - information, scores[..., None])[..., 0]


@pytest.mark.parametrize("errors", [{}, {"robust": True}], ids=str)
@pytest.mark.parametrize("family", LINKS)
def test_precision_weights_are_statsmodels_var_weights(family, errors):
    x, y, weights = study(family)
    if family == "binomial":
        weights = np.ceil(5 * weights)
        y = np.random.default_rng(1).binomial(weights.astype(int), 0.3) / weights
    peer = sm.GLM(y, np.c_[x, np.ones(N)], LINKS[family], var_weights=weights)
    expected = peer.fit(tol=1e-13, cov_type="HC0" if errors and family != "gamma" else "nonrobust")
    errors = errors if family != "gamma" else {}  # its sandwich has the observed information
    fit = sp.glm_fit(
        x,
        y,
        family=family,
        weights=weights,
        weight_type="precision",
        dispersion=None,
        small_sample=False,
        **errors,
    )
    assert_same(fit.se, expected.bse[:3], 1e-6)
    assert fit.df_residual == N - 4
    if family == "gaussian":
        assert fit.loglik == pytest.approx(sm.WLS(y, np.c_[x, np.ones(N)], weights).fit().llf)


def test_frequencies_in_the_jackknife_are_copies():
    x, y, weights = study("poisson")
    counts = np.ceil(weights).astype(int)
    fit = sp.glm_fit(x, y, family="poisson", weights=counts, weight_type="frequency", robust=True)
    copies = sp.glm_fit(x.repeat(counts, 0), y.repeat(counts), family="poisson", robust=True)
    assert_same(fit.conf_int(), copies.conf_int(), 1e-8)


@pytest.mark.parametrize("firth", [False, True])
def test_the_scale_of_sampling_weights_does_not_matter(firth):
    x, y, weights = study("binomial")
    small, large = (
        sp.glm_fit(
            x, y, family="binomial", weights=scale * weights, weight_type="sampling", firth=firth
        )
        for scale in (1e-3, 500)
    )
    assert_same(small.conf_int(), large.conf_int(), 1e-7)
    assert small.aic == pytest.approx(large.aic) and "sampling weights" in small.summary()


@pytest.mark.parametrize("unit", [1, 365.25])
@pytest.mark.parametrize("errors", [{}, {"robust": True}, {"dispersion": "pearson"}], ids=str)
def test_a_rate_weighted_by_its_time_is_its_count_with_an_offset(errors, unit):
    x, y, weights = study("poisson")
    time, y = np.ceil(300 * weights) / unit, y * 3
    rate = sp.glm_fit(x, y / time, family="poisson", weights=time, **errors)
    count = sp.glm_fit(x, y, family="poisson", offset=np.log(time), **errors)
    assert rate.weight_type == "precision"
    assert_same(rate.conf_int(), count.conf_int(), 1e-8)


def test_whole_weights_are_ambiguous_unless_they_are_flags_or_there_are_clusters():
    x, y, weights = study("gaussian")
    for call in (sp.glm_fit, lambda *a, **k: sp.effect(*a, 0, **k)):
        with pytest.raises(ValueError, match="weight_type: .*frequency.*precision.*sampling"):
            call(x, y, weights=np.ceil(weights))
    assert_same(
        sp.glm_fit(x, y, weights=weights > 1).se,
        sp.glm_fit(x[weights > 1], y[weights > 1]).se,
        1e-10,
    )
    whole, scaled = (
        sp.glm_fit(x, y, weights=k * np.ceil(weights), cluster=CLUSTERS["unequal"])
        for k in (1, 0.3)
    )
    assert_same(whole.conf_int(), scaled.conf_int(), 1e-9)


def test_sampling_weights_are_not_inferred_where_there_can_be_no_sandwich(tmp_path):
    x, y, weights = study("binomial")
    sp.Moments.from_data(x, y, weights=weights).save(tmp_path / "sums")
    moments, once = sp.load(tmp_path / "sums"), chunks_of(x, y=y, w=weights)
    for call in [
        lambda: sp.glm_fit(moments),
        lambda: sp.glm_fit(once(), "y", weights="w", memory=0),
        lambda: sp.glm_fit(x, y, family="binomial", weights=weights, firth=True),
        lambda: sp.glm_fit(x, y, family="binomial", weights=weights, intervals="profile"),
        lambda: sp.glm_fit(x, y, weights=weights).lr_test(x, 0, y=y, weights=weights),
        lambda: sp.glm_fit(x[:4], [1, 2, 4, 3], weights=weights[:4]),
    ]:
        with pytest.raises((ValueError, TypeError), match="weight_type"):
            call()
    rows, sums = (
        sp.glm_fit(x, y, weights=weights, weight_type="precision", robust=False),
        sp.glm_fit(moments, weight_type="precision"),
    )
    assert_same([*sums.se, sums.loglik], [*rows.se, rows.loglik], 1e-9)
    assert_same(sp.glm_fit(once(), "y", weights="w").se, sp.glm_fit(x, y, weights=weights).se, 1e-9)


def test_too_few_clusters_allow_no_joint_test():
    x, y, _ = study("gaussian", p=7)
    fit = sp.glm_fit(x, y, cluster=CLUSTERS["unequal"])
    assert 0 < fit.wald_test(0, 1).p_value < 1
    assert np.isnan(fit.wald_test(*range(6)).p_value) and "no test" in fit.summary()


@pytest.mark.parametrize("size", [1, 3, 40])
def test_what_rests_on_one_unit_has_no_error(size):
    x, y, _ = study("gaussian")
    cluster = np.arange(N) // size
    x[:, 2] = cluster == 0
    fit = sp.glm_fit(x, y, **({"cluster": cluster} if size > 1 else {"robust": True}))
    assert np.isnan(fit.se).tolist() == [False, False, True] and np.isfinite(fit.coef).all()
    assert np.isnan(fit.contrast({0: 1, 2: 1}).se[0]) and np.isfinite(
        fit.contrast({0: 1, 1: 1}).se[0]
    )
    assert "Resting on a single" in fit.summary()
    if size > 1:
        assert np.isnan(sp.effect(x, y, 2, cluster=cluster, n_folds=3).se[0])


def test_an_intercept_for_each_cluster_leaves_the_slopes_their_errors():
    (x, y, _), cluster = study("gaussian"), np.arange(N) // 6
    fit = sp.glm_fit(np.c_[x, np.eye(40)[cluster][:, 1:]], y, cluster=cluster)
    within = [
        pd.DataFrame(v).groupby(cluster).transform(lambda g: g - g.mean()).to_numpy()
        for v in (x, y)
    ]
    expected = sp.glm_fit(within[0], within[1][:, 0], cluster=cluster, intercept=False)
    assert_same(fit.se[:3], expected.se, 1e-8)
    assert np.isnan(fit.se[3:]).all()


def test_counts_are_scaled_only_where_they_vary_too_much():
    rng, x = np.random.default_rng(0), study("poisson")[0]
    y = rng.negative_binomial(2, 2 / (2 + np.exp(1 + 0.5 * x[:, 0])))
    fit = sp.glm_fit(x, y, family="poisson", robust=False)
    mean = fit.predict(x)
    totals = ((y - mean) ** 2 / mean).sum(), N * ((y - mean) ** 2).sum() / mean.sum()
    assert fit.dispersion == pytest.approx(min(totals) / (N - 4)) and "varies more" in fit.summary()
    fixed = sp.glm_fit(x, y, family="poisson", dispersion=None)
    assert_same(fit.se, fixed.se * np.sqrt(fit.dispersion), 1e-10)
    for model in (fit, fixed):
        assert model.lr_test(x, 0, 1, 2, y=y).p_value == pytest.approx(model.lr_p_value, abs=0)
    assert sp.glm_fit(x, rng.poisson(mean), family="poisson").dispersion == 1


def test_an_event_in_a_sliver_of_time_scales_nothing():
    rng, x = np.random.default_rng(0), study("poisson")[0]
    time = np.r_[1e-4, np.full(N - 1, 3.0)]
    y, options = np.r_[1, rng.poisson(time[1:])], {"family": "poisson", "offset": np.log(time)}
    assert sp.glm_fit(x, y, dispersion="pearson", **options).dispersion > 10
    assert sp.glm_fit(x, y, **options).dispersion < 1.1


@pytest.mark.filterwarnings("ignore::shrinkpath.ConvergenceWarning")
def test_perfectly_predicted_rows_do_not_hide_overdispersion():
    x, y, _ = study("poisson")
    x[:, 2] = np.arange(N) < 100
    y = 3 * y * (1 - x[:, 2])
    fit, rest = (
        sp.glm_fit(x, y, family="poisson"),
        sp.glm_fit(x[100:, :2], y[100:], family="poisson"),
    )
    assert rest.dispersion > 2
    assert_same(fit.conf_int()[:2], rest.conf_int(), 1e-6)


def test_a_refit_has_errors_only_if_its_rows_chose_nothing():
    x, y, _ = study("gaussian", p=8)
    frame = pd.DataFrame(x).add_prefix("x").assign(y=y, site=CLUSTERS["scattered"])
    cv = sp.xval_oem(frame, "y", cluster="site")
    lam = cv.lambdas[np.argmax(cv.path.n_nonzero >= 2)]
    chosen, fresh = cv.refit(frame, lam), cv.refit(frame, lam, new_rows=True)
    ordinary = sp.glm_fit(frame, "y", columns=cv.selected(lam), cluster="site")
    assert_same(chosen.coef, ordinary.coef, 1e-10)
    assert_same(fresh.conf_int(), ordinary.conf_int(), 1e-10)
    unknown = [chosen.conf_int(), chosen.p_value, chosen.cov, chosen.contrast({"x0": 1}).se]
    assert all(np.isnan(values).all() for values in unknown) and "effect" in chosen.summary()
    assert np.isnan(chosen.wald_test("x0").p_value)
    assert np.isfinite(cv.refit(frame, cv.lambdas[-1]).se).all()
    with pytest.raises(ValueError, match="pass cluster="):
        sp.xval_oem(x, y, cluster=frame.site).refit(x, lam, y=y, new_rows=True)
