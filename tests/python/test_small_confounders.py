"""The second interval of `effect` on wide data, from its mixed models."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import shrinkpath as sp
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import expit

TRUTH = 0.4


def confounded(n, p, seed=0, strength=0.5):
    """Half of the columns each move the exposure and the outcome too little to be found."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p))
    shared = strength * x[:, p // 2 :].sum(axis=1) / np.sqrt(p / 2)
    x[:, 0] += shared
    return x, TRUTH * x[:, 0] + shared, rng


def outcome(family, eta, rng):
    """y, and the keywords that go with it."""
    if family == "matched":
        utility = (eta + rng.gumbel(size=len(eta))).reshape(-1, 4)
        y = utility == utility.max(axis=1, keepdims=True)
        return y.ravel() * 1.0, {"strata": np.arange(len(eta)) // 4}
    if family.startswith("cox"):
        wait = rng.exponential(np.exp(-eta))
        strata = {"strata": np.arange(len(eta)) % 3} if family == "cox in strata" else {}
        return np.c_[np.minimum(wait, 2), wait < 2], {"family": "cox", **strata}
    if family == "poisson":
        offset = rng.normal(0, 0.5, len(eta))
        return rng.poisson(np.exp(eta + offset)) * 1.0, {"family": family, "offset": offset}
    if family == "binomial":
        return (rng.random(len(eta)) < expit(eta)) * 1.0, {"family": family}
    return eta + rng.normal(size=len(eta)), {}


def contrasts(x, fixed, weights):
    """Rows that are free of the fixed columns, and their K with a mean eigenvalue of 1."""
    rows = scipy.linalg.null_space(fixed.T * np.sqrt(weights)).T * np.sqrt(weights)
    kernel = rows @ x @ x.T @ rows.T
    return rows, kernel / kernel.diagonal().mean()


def best_ratio(deviance):
    grid = np.arange(-12, 13)
    start = grid[np.argmin([deviance(np.exp(u)) for u in grid])]
    bounds = max(start - 1, -12), start + 1
    found = minimize_scalar(lambda u: deviance(np.exp(u)), bounds=bounds, options={"xatol": 1e-8})
    return np.exp(found.x)


def mixed_models(d, y, x, fixed, weights):
    """Estimates, errors and degrees of freedom, from whole covariance matrices."""
    x = x / np.sqrt(np.cov(x.T, aweights=weights, bias=True).diagonal())
    rows, kernel = contrasts(x, fixed, np.ones(len(y)))
    n, m, identity, predictions = len(rows), d.shape[1], np.eye(len(rows)), []
    for own in (rows @ d).T:

        def of_exposure(t, own=own):
            squares = own @ np.linalg.solve(identity + t * kernel, own)
            return (
                n * np.log(squares) + np.linalg.slogdet(identity + t * kernel)[1] + 2 * np.log1p(t)
            )

        # One of the columns is forced in, and is no candidate.
        t = max(best_ratio(of_exposure), min(2 * (x.shape[1] - 1) / n**2, 0.045))
        f = t * kernel @ np.linalg.solve(identity + t * kernel, own)
        predictions.append(rows.T @ f / np.sqrt(t / (1 + t) * own @ own / n * weights.mean()))
    rows, kernel = contrasts(x, fixed, weights)
    d, f, y = rows @ d, rows @ np.transpose(predictions), rows @ y

    def of_y(t):
        cov = identity + t * kernel + (1 + t) / 3 * f @ f.T
        information = d.T @ np.linalg.solve(cov, d)
        coef = np.linalg.solve(information, d.T @ np.linalg.solve(cov, y))
        s = (y - d @ coef) @ np.linalg.solve(cov, y - d @ coef) / (n - m)
        deviance = (n - m) * np.log(s) + sum(np.linalg.slogdet(a)[1] for a in (cov, information))
        return deviance, coef, np.sqrt(s * np.linalg.inv(information).diagonal())

    return *of_y(best_ratio(lambda t: of_y(t)[0]))[1:], n - m


@pytest.mark.parametrize("variant", ["plain", "weights", "two exposures", "sparse"])
@pytest.mark.parametrize(("p", "way"), [(100, "columns"), (170, "rows")])
def test_a_linear_model_against_whole_matrices(p, way, variant, route):
    x, eta, rng = confounded(130, p, strength=1)
    x[:, 4:40] *= rng.random((130, 36)) < 0.1
    x[:, 0] += 3 * x[:, 2]
    y = eta + 3 * TRUTH * x[:, 2] + 3 * x[:, 3] + rng.normal(size=130)
    weights = rng.uniform(0.5, 2, 130) if variant == "weights" else np.ones(130)
    exposure = [0, 1] if variant == "two exposures" else [0]
    probe = route()
    found = sp.effect(
        scipy.sparse.csc_array(x) if variant == "sparse" else x + 50,
        y,
        exposure,
        weights=weights,
        weight_type="precision",
        penalty_factor={4: 0},
    )
    assert f"mixed model by {way}" in probe.seen

    # Columns 2 and 3 stand out, for the exposure and for y, and column 4 is forced in.
    fixed, others = np.c_[np.ones(130), x[:, 2:5]], np.delete(x, exposure, axis=1)
    coef, se, df = mixed_models(x[:, exposure], y, others, fixed, weights)
    second = found._interval_parts
    assert_allclose(second[:, 0], coef, atol=1e-4 * se.min())
    # The error grows as the first interval's does where the jackknife is the larger.
    assert (second[:, 1] > (1 - 1e-4) * se).all() and (second[:, 1] < 1.3 * se).all()
    assert (second[:, 2] <= df).all()


@pytest.mark.parametrize(
    ("family", "n", "p"),
    [("gaussian", 150, 200), ("poisson", 150, 120), ("cox in strata", 200, 120)],
)
def test_it_covers_where_the_first_interval_does_not(family, n, p):
    hull = first = 0
    for seed in range(30):
        x, eta, rng = confounded(n, p, seed, strength=0.6)
        y, keywords = outcome(family, eta, rng)
        found = sp.effect(x, y, 0, n_folds=3, patience=3, **keywords)
        lower, upper = found.conf_int()[0]
        hull += lower < TRUTH < upper
        first += abs(found.coef[0] - TRUTH) < 2 * found.se[0]
    assert hull >= 26 and first <= 21


def test_it_covers_with_so_many_columns_that_their_share_is_uncertain():
    covered = 0
    for seed in range(40):
        x, eta, rng = confounded(250, 2000, seed)
        found = sp.effect(x, eta + rng.normal(size=250), 0, n_folds=3, patience=3)
        lower, upper = found.conf_int()[0]
        covered += lower < TRUTH < upper
    assert covered >= 34


def test_the_second_estimate_in_pairs_is_near_the_truth():
    """Its step from the lasso is too long if it is scaled by the residuals of a close fit in W."""
    estimates = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(500, 300))
        x[:, 0] += 0.6 * x[:, 1:6].sum(axis=1)
        eta = x[:, :8] @ np.repeat([TRUTH, 0.2, 0.5], [1, 5, 2])
        utility = (eta + rng.gumbel(size=500)).reshape(-1, 2)
        y = (utility == utility.max(axis=1, keepdims=True)).ravel()
        found = sp.effect(x, y, 0, strata=np.arange(500) // 2, n_folds=5, patience=5)
        estimates.append(found._interval_parts[0, 0])
    assert np.mean(estimates) == pytest.approx(TRUTH, abs=0.07)


@pytest.mark.parametrize(("n", "p"), [(200, 300), (100, 1000)])
def test_it_costs_little_where_few_columns_matter(n, p):
    ratios = []
    for seed in range(15):
        x, eta, rng = confounded(n, p, seed, strength=0)
        x[:, 0] += x[:, 1:3].sum(axis=1)
        found = sp.effect(x, eta + x[:, 2:4].sum(axis=1) + rng.normal(size=n), 0, n_folds=3)
        ratios.append(np.ptp(found.conf_int()) / (2 * 1.96 * found.se[0]))
    assert 1 < np.mean(ratios) < 1.35


@pytest.mark.parametrize("p", [90, 200])
@pytest.mark.parametrize("family", ["binomial", "poisson", "matched", "cox", "cox in strata"])
def test_the_storage_and_the_units_of_x_do_not_matter(family, p):
    x, eta, rng = confounded(160, p)
    x[:, 1:40] *= rng.random((160, 39)) < 0.1
    y, keywords = outcome(family, eta, rng)
    units = np.r_[1, rng.lognormal(0, 3, p - 1)]
    dense, *others = (
        sp.effect(features, y, 0, n_folds=3, **keywords)
        for features in (x, scipy.sparse.csr_array(x), np.asfortranarray((x + 1e3) * units))
    )
    assert dense._interval_parts[0, 1] > 0
    for other in others:
        assert_allclose(other.coef, dense.coef, atol=1e-4)
        assert_allclose(other._interval_parts, dense._interval_parts, atol=1e-4)


def test_clusters_widen_it_and_rows_without_weight_do_not_count():
    x, eta, rng = confounded(160, 200)
    cluster = np.arange(160) // 8
    x[:, 0] += rng.normal(size=20)[cluster]
    y = eta + rng.normal(size=20)[cluster] + rng.normal(size=160)
    plain, clustered = (sp.effect(x, y, 0, cluster=c)._interval_parts[0] for c in (None, cluster))
    assert clustered[0] == pytest.approx(plain[0]) and clustered[1] > 1.2 * plain[1]
    assert clustered[2] < 20

    weights = {"weights": np.arange(200) < 160, "weight_type": "frequency"}
    padded = sp.effect(np.r_[x, 9 * x[:40]], np.r_[y, -9 * y[:40]], 0, **weights)
    assert padded._interval_parts[0, 0] == pytest.approx(plain[0], rel=1e-4)


@pytest.mark.parametrize("effect", [-0.4, -0.2, 0, 0.2])
def test_the_p_value_is_the_level_at_which_the_interval_reaches_zero(effect):
    x, eta, rng = confounded(150, 200, strength=0.8)
    found = sp.effect(x, eta + (effect - TRUTH) * x[:, 0] + rng.normal(size=150), 0)
    for level in (0.01, 0.5, 0.9, 0.99):
        assert (np.prod(found.conf_int(level)) > 0) == (found.p_value[0] < 1 - level)
    if 1e-9 < found.p_value[0] < 1:
        assert np.abs(found.conf_int(1 - found.p_value[0])).min() == pytest.approx(0, abs=1e-6)
    assert found.p_value[0] >= 2 * stats.norm.sf(abs(found.coef[0]) / found.se[0])


def test_summaries_tables_plots_and_files_have_the_hull(tmp_path):
    x, eta, rng = confounded(150, 200, seed=1, strength=0.6)
    data = pd.DataFrame(x).add_prefix("x").assign(y=eta + rng.normal(size=150))
    found = sp.effect(data, "y", ["x0", "x1"])
    limits = found.conf_int()
    assert limits[0, 0] < found.coef[0] - 3 * found.se[0]
    assert "many small confounders" in found.summary() and "few of the" not in found.summary()
    assert "Wald" not in found.summary()
    assert_allclose(found.to_frame()[["lower", "upper"]], limits)
    assert_allclose(found["x0"].conf_int(0.8), found.conf_int(0.8)[:1])
    assert f"{limits[0, 0]:.2f}" in str(sp.table(found)).replace("\N{MINUS SIGN}", "-")
    assert found.plot().get_xlim()[0] < limits[0, 0]
    plt.close("all")
    found.save(tmp_path / "effect.npz")
    loaded = sp.load(tmp_path / "effect.npz")
    assert loaded.summary() == found.summary()
    assert_allclose(loaded.conf_int(0.8), found.conf_int(0.8))


def test_there_is_none_where_all_columns_are_adjusted_for_or_forced(route):
    x, eta, rng = confounded(100, 60)
    y, probe = eta + rng.normal(size=100), route()
    for found in (sp.effect(x[:, :40], y, 0), sp.effect(x, y, 0, penalty_factor=np.zeros(60))):
        assert found.conf_int().mean() == pytest.approx(found.coef[0])
        assert "small confounders" not in found.summary()
    assert not any("mixed model" in name for name in probe.seen)


def test_the_test_of_a_curve_allows_for_small_confounders():
    p_values = []
    for seed in range(20):
        x, eta, rng = confounded(200, 250, seed)
        y = eta - TRUTH * x[:, 0] + rng.normal(size=200)
        data = pd.DataFrame(x).add_prefix("x").assign(y=y)
        found = sp.effect(data, "y ~ . - x0 + ns(x0, 2)", "ns(x0, 2)", n_folds=3)
        of_one_step = stats.chi2.sf(found.coef @ np.linalg.solve(found.cov, found.coef), 2)
        p_values.append([found._labels.curves["ns(x0, 2)"], of_one_step])
    hull, first = (np.array(p_values) > 0.05).sum(axis=0)
    assert hull >= 17 and first <= 12
