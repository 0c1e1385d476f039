"""The jackknife's t and F, against their definitions in explicit matrices."""

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from pytest import approx
from scipy import stats

N = 240
MODEL = "y ~ x + rare + g"
#: The places of the terms among the features. The intercept comes last.
TERMS = {"x": [0], "rare": [1], "g": [2, 3, 4]}
UNITS = {
    "rows": np.arange(N),
    "unequal": np.digitize(np.arange(N), np.geomspace(4, 200, 24).round() // 4 * 4),
    "small": np.arange(N) // 4,
}


def study():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "x": rng.normal(size=N) + 3,
            "rare": (np.arange(N) % 23 == 0) * 1.0,
            "g": rng.choice(list("abcd"), N, p=[0.4, 0.3, 0.2, 0.1]),
            "set": np.arange(N) // 4,
        }
    )
    return frame.assign(y=1 + rng.poisson(np.exp(0.3 * frame.x)))


def features(frame):
    return np.c_[frame.x, frame.rare, frame.g.to_numpy()[:, None] == list("bcd"), [1] * len(frame)]


def df_of(nu):
    """About two units count for less."""
    return np.where(nu < 2.25, np.interp(nu, [1, 1.25, 2, 2.25], [1, 1.25, 1.25, 2.25]), nu)


class Definitions:
    """`roots` has a row b for each row of the data, and the information is the sum of b b'."""

    def __init__(self, roots, units):
        self.inverse = np.linalg.inv(roots.T @ roots)
        self.parts = [roots[units == g].T @ roots[units == g] for g in np.unique(units)]
        self.shares = np.array([self.inverse @ part @ self.inverse for part in self.parts])
        self.most = len(self.parts) - 1
        a = np.diagonal(self.shares, axis1=1, axis2=2)
        self.of_coefficients = np.minimum(df_of(a.sum(0) ** 2 / (a**2).sum(0)), self.most)

    def of_contrast(self, c):
        k = sum(s @ part @ self.inverse for s, part in zip(self.shares, self.parts, strict=True))
        least = self.of_coefficients[c != 0].min()
        return min(max(least, df_of(c @ self.inverse @ c / (c @ k @ c))), self.most)

    def of_test(self, picked):
        at, q = np.ix_(picked, picked), len(picked)
        shares = [np.linalg.solve(self.inverse[at], share[at]) for share in self.shares]
        total = sum(np.trace(b @ b) + np.trace(b) ** 2 for b in shares)
        return min(q * (q + 1) / total, self.most)


def fit_and_definitions(model, units, in_chunks=False):
    frame = study().assign(unit=UNITS[units])
    data = (lambda: (frame[:100], frame[100:])) if in_chunks else frame
    how = {"robust": True} if units == "rows" else {"cluster": "unit"}
    z = features(frame)
    if model == "strata":
        fit = sp.clogit_fit(data, MODEL, "set", family="poisson", memory=0, **how)
        share = np.exp(z[:, :-1] @ fit.coef).reshape(-1, 4, 1)
        share /= share.sum(axis=1, keepdims=True)
        z = z[:, :-1].reshape(-1, 4, 5)
        totals = frame.y.to_numpy().reshape(-1, 4, 1).sum(axis=1, keepdims=True)
        roots = (z - (share * z).sum(axis=1, keepdims=True)) * np.sqrt(totals * share)
        return fit, Definitions(roots.reshape(N, 5), UNITS["small" if units == "rows" else units])
    fit = sp.glm_fit(data, MODEL, family=model, memory=0, **how)
    weights = fit.predict(frame) if model == "poisson" else np.ones(N)
    return fit, Definitions(z * np.sqrt(weights)[:, None], UNITS[units])


def half_widths(found):
    return np.diff(found.conf_int()).ravel() / 2


@pytest.mark.parametrize("in_chunks", [False, True])
@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("model", ["gaussian", "poisson", "strata"])
def test_coefficients_contrasts_and_tests_follow_the_units_that_inform_them(
    model, units, in_chunks
):
    fit, wanted = fit_and_definitions(model, units, in_chunks)
    df = wanted.of_coefficients[:5]
    assert df[1] < wanted.most and half_widths(fit) == approx(stats.t.isf(0.025, df) * fit.se)
    assert fit.p_value == approx(2 * stats.t.sf(np.abs(fit.coef / fit.se), df))
    assert fit["g"].conf_int() == approx(fit.conf_int()[2:])

    found = fit.contrast({"x": 1, "rare": -0.05})
    c = np.r_[1, -0.05, np.zeros(len(wanted.inverse) - 2)]
    assert half_widths(found) == approx(stats.t.isf(0.025, wanted.of_contrast(c)) * found.se)

    mixed = (wanted.of_test([0]) + 3 * wanted.of_test(TERMS["g"])) / 4
    for terms, eta in [(["g"], None), (list(TERMS), None), (["x", "g"], mixed)]:
        picked = [j for term in terms for j in TERMS[term]]
        q, eta = len(picked), eta or wanted.of_test(picked)
        wald = fit.coef[picked] @ np.linalg.solve(fit.cov[np.ix_(picked, picked)], fit.coef[picked])
        test = fit.wald_test(terms)
        assert test.df_residual == approx(eta - q + 1)
        assert test.p_value == approx(stats.f.sf(wald * (eta - q + 1) / (q * eta), q, eta - q + 1))


def test_each_predicted_row_has_its_own_degrees_of_freedom(tmp_path):
    fit, wanted = fit_and_definitions("gaussian", "unequal")
    fit.save(tmp_path / "fit.npz")
    frame = study()
    z = features(frame)
    se = np.sqrt(np.einsum("ij,jk,ik->i", z, fit._joint.cov, z))
    expected = stats.t.isf(0.025, [wanted.of_contrast(row) for row in z]) * se
    assert np.diff(sp.load(tmp_path / "fit.npz").predict_interval(frame)).ravel() == approx(
        2 * expected, rel=1e-9
    )


def test_frequencies_count_as_copies():
    frame = study().assign(n=1 + np.arange(N) % 3)
    counted = sp.glm_fit(frame, MODEL, weights="n", weight_type="frequency", robust=True)
    copied = sp.glm_fit(frame.loc[frame.index.repeat(frame.n)], MODEL, robust=True)
    assert counted.conf_int() == approx(copied.conf_int())
    assert counted.wald_test("g").p_value == approx(copied.wald_test("g").p_value)


def test_units_of_slight_leverage_leave_all_their_degrees_of_freedom():
    x = np.tile([[-1.0], [1.0]], (2000, 1))
    fit = sp.glm_fit(x, np.random.default_rng(0).normal(size=4000), robust=True)
    assert fit.wald_test(0).df_residual == 3999


def share_of(studies, repeats):
    return np.mean([studies(np.random.default_rng(seed)) for seed in range(repeats)])


def holds(found, truth, row=0):
    lower, upper = found.conf_int()[row]
    return lower <= truth <= upper


@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_an_interval_covers_with_three_treated_clusters(family):
    cluster = np.arange(400) // 10

    def covers(rng):
        x, y = (cluster < 3)[:, None] * 1.0, rng.normal(size=40)[cluster] + rng.normal(size=400)
        if family == "cox":
            return holds(sp.cox_fit(x, (np.exp(y), np.ones(400)), cluster=cluster), 0)
        return holds(sp.glm_fit(x, y, cluster=cluster), 0)

    assert share_of(covers, 400) >= 0.92


@pytest.mark.parametrize("family", ["gaussian", "matched"])
def test_an_interval_covers_when_two_clusters_have_all_the_information(family):
    """The effect differs from cluster to cluster, by far more than the model's error."""
    cluster, sets = np.arange(1200) // 300, np.arange(1200) // 2
    x = ((cluster < 2) * np.tile([-0.5, 0.5], 600))[:, None]

    def covers(rng):
        eta = x[:, 0] * rng.normal(0, 0.7, 4)[cluster]
        if family == "gaussian":
            return holds(sp.glm_fit(x, eta + rng.normal(size=1200), cluster=cluster), 0)
        utility = (eta + rng.gumbel(size=1200)).reshape(-1, 2)
        y = (utility == utility.max(axis=1, keepdims=True)).ravel()
        return holds(sp.clogit_fit(x, y, sets, cluster=cluster), 0)

    assert 0.925 <= share_of(covers, 800) <= 0.97


@pytest.mark.parametrize("sizes", [(40, 2, 0), (20, 10, 0), (20, 20, 0), (20, 20, 2), (20, 20, 8)])
def test_coefficients_and_contrasts_of_about_two_units_have_fewer_degrees_of_freedom(sizes):
    cluster, rng = np.arange(400) // 40, np.random.default_rng(0)
    is_exposed = np.arange(400) % 40 < np.r_[sizes, [0] * 7][cluster]
    x = np.c_[is_exposed * np.tile([-1, 1], 200), rng.normal(size=400)]
    fit = sp.glm_fit(x, rng.normal(size=400), cluster=cluster)
    wanted = Definitions(np.c_[x, np.ones(400)], cluster)
    assert half_widths(fit) == approx(stats.t.isf(0.025, wanted.of_coefficients[:2]) * fit.se)
    assert fit.wald_test(0).p_value == approx(fit.p_value[0])
    found, df = fit.contrast({0: 1, 1: 0.01}), wanted.of_contrast(np.array([1, 0.01, 0]))
    assert half_widths(found) == approx(stats.t.isf(0.025, df) * found.se)


def test_fiellers_interval_is_where_the_contrast_is_not_rejected():
    fit = sp.glm_fit(study(), "y ~ x + rare + set", robust=False)
    found = fit.ratio("rare", "x")
    for end in found.conf_int()[0]:
        assert fit.contrast({"rare": 1, "x": -end}).p_value == approx(0.05)
    assert found.p_value == approx(fit.p_value[1]) and "Fieller" in found.summary()
    assert fit.p_value[2] > 0.05
    assert fit.ratio("x", "set").conf_int().tolist() == [[-np.inf, np.inf]]


@pytest.mark.parametrize("source", ["frame", "chunks"])
@pytest.mark.parametrize("units", ["rows", "unequal"])
def test_a_marginal_mean_allows_for_the_sampling_of_its_rows(units, source):
    frame = study().assign(unit=UNITS[units], w=np.linspace(0.5, 2, N), y=lambda f: f.y + 1e7)
    how = {} if units == "rows" else {"cluster": "unit"}
    fit = sp.glm_fit(frame, "y ~ x*rare", weights="w", **how)
    data = frame if source == "frame" else lambda: (frame[:101], frame[101:])
    found = fit.marginal(data, {"rare": 1}, {"rare": 0}, memory=0)

    mean_x, new = np.average(frame.x, weights=frame.w), fit.predict(frame.assign(rare=1))
    rows = {0: new, 2: new - fit.predict(frame.assign(rare=0))}
    for row, gradient in [(0, [mean_x, 1, mean_x, 1]), (2, [0, 1, mean_x, 0])]:
        parts = frame.w * (rows[row] - np.average(rows[row], weights=frame.w)) / frame.w.sum()
        parts = parts.groupby(frame.unit).sum()
        sampling = len(parts) / (len(parts) - 1) * (parts**2).sum()
        assert found.se[row] ** 2 == approx(gradient @ fit._joint.cov @ gradient + sampling)


@pytest.mark.parametrize(("family", "link"), [("binomial", "logit"), ("poisson", "log")])
def test_the_interval_of_a_marginal_mean_stays_in_its_range(family, link):
    data = {"t": np.arange(200) % 2, "y": np.isin(np.arange(200), [0, 1, 2, 4, 6]) * 1}
    fit = sp.glm_fit(data, "y ~ t", family=family, robust=False)
    found = fit.marginal(data, {"t": 1}, {"t": 0})
    assert found.conf_int()[:2] == approx(fit.predict_interval({"t": [1, 0]}))
    assert found.conf_int()[0, 0] > 0 and link in found.summary()
