"""`effect` against its three steps in NumPy, and `stability` against separate paths."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, LOG_LINK, POWERS, assert_same, simulate
from scipy.special import expit, softmax
from sklearn.linear_model import lasso_path


def keywords_of(data):
    family = {"conditional": "binomial", "conditional_poisson": "poisson"}.get(
        data.family, data.family
    )
    extra = {"n_cases": "any"} if data.family == "conditional" else {}
    return {"strata": data.strata, "family": family, **extra}


def information_weights(data, eta):
    """W, from the definition."""
    if data.strata is None:
        mean = np.exp(eta)
        known = {"gaussian": np.ones(len(eta)), "binomial": expit(eta) * expit(-eta)}
        return np.diag(known.get(data.family, mean ** (2 - POWERS.get(data.family, 2))))
    blocks = []
    for rows in data.sets():
        total, n = int(data.y[rows].sum()), len(rows)
        if data.family == "conditional":
            subsets = np.array(
                [np.isin(range(n), s) for s in itertools.combinations(range(n), total)]
            )
            blocks.append(np.cov(subsets.T, aweights=softmax(subsets @ eta[rows]), bias=True))
        else:
            shares = softmax(eta[rows])
            blocks.append(total * (np.diag(shares) - np.outer(shares, shares)))
    return scipy.linalg.block_diag(*blocks)


def lasso_in_metric(data, w, target, others, folds):
    """The columns that scikit-learn's lasso keeps at the best lambda, with a patience of 10."""

    def prepared(rows):
        own, part = w[np.ix_(rows, rows)], data.take(rows)
        z = np.c_[part.x[:, others], part.x[:, target]]
        weights = np.diag(own) if data.strata is None else np.ones(len(z))
        centre = np.average(z, axis=0, weights=weights) * (data.strata is None)
        spread = np.sqrt(np.average(part.centred(weights)[:, others] ** 2, axis=0, weights=weights))
        z = (z - centre) / np.r_[spread, 1]
        return z.T @ own @ z / weights.sum(), centre, spread

    def fit(gram, lambdas):
        root = scipy.linalg.cholesky(gram) * np.sqrt(len(gram))
        return lasso_path(root[:, :-1], root[:, -1], alphas=lambdas, tol=1e-12, max_iter=10**5)[1]

    whole = prepared(np.arange(len(folds)))[0]
    lambdas, errors = np.abs(whole[-1, :-1]).max() * np.geomspace(1, 1e-4, 100), np.zeros(100)
    for k in np.unique(folds):
        gram, centre, spread = prepared(np.flatnonzero(folds != k))
        z = data.x[folds == k][:, [*others, target]] - centre
        residual = z[:, -1:] - z[:, :-1] / spread @ fit(gram, lambdas)
        errors += (residual * (w[np.ix_(folds == k, folds == k)] @ residual)).sum(axis=0)
    best = next(k for k in range(100) if (errors[k + 1 : k + 11] > errors[k]).all())
    return np.array(others)[np.abs(fit(whole, lambdas)[:, best]) > 1e-10].tolist()


def one_case_each(data):
    for rows in data.sets():
        data.y[rows[data.y[rows] == 1][1:]] = 0
    return data


def selection_metric(data, w, chances):
    """The close form of W in which step 2 selects, where sets have several cases."""
    blocks = []
    for rows in data.sets():
        d, size = chances[rows] * (1 - chances[rows]), len(rows)
        block = (np.diag(d) - np.outer(d, d) / d.sum()) * size / (size - 1)
        blocks.append(w[np.ix_(rows, rows)] if data.y[rows].sum() in (1, size - 1) else block)
    return scipy.linalg.block_diag(*blocks)


def jackknife(data, z, w, score, cluster):
    """By cluster or by row. A row of a stratum keeps only a share of its variance."""
    whole, steps = z.T @ w @ z, []
    for unit in range(400) if cluster is None else np.unique(cluster):
        rows = np.flatnonzero((np.arange(400) if cluster is None else cluster) == unit)
        own, part = z[rows], w[np.ix_(rows, rows)]
        if cluster is None and data.family == "conditional_poisson":
            mean = data.y[unit] - score[unit]
            own, part = w[rows] @ z / np.sqrt(part * mean), np.full((1, 1), mean)
        steps.append(np.linalg.solve(whole - own.T @ part @ own, own.T @ score[rows]))
    return np.transpose(steps) @ steps


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize("variant", ["plain", "two exposures and clusters"])
@pytest.mark.parametrize("family", [*FAMILIES, *LOG_LINK, "several cases"])
def test_the_three_steps(family, variant, is_wide):
    """Wide data has further columns of noise, which are penalised too much to be chosen."""
    data = simulate(family.replace("several cases", "conditional"), n=400, p=25, rho=0.1, seed=3)
    data = one_case_each(data) if family == "conditional" else data
    data.x[:, 0] += data.x[:, 5:9].sum(axis=1) / 2
    exposure, cluster = [0], None
    if variant != "plain":
        exposure = [2, 0]
        cluster = np.arange(400) // 4 if data.strata is None else data.strata // 2
    x = np.c_[data.x, np.random.default_rng(0).normal(size=(400, 200 * is_wide))]
    factor = np.r_[np.ones(25), np.full(200 * is_wide, 1e9)]
    options = {"cluster": cluster, "seed": 5, "penalty_factor": factor, "dispersion": None}
    found = sp.effect(x, data.y, exposure, **options, **keywords_of(data))

    cv = data.xval(
        penalty_factor=dict.fromkeys(exposure, 0), cluster=cluster, seed=5, patience=10, tol=1e-10
    )
    eta, others = data.x @ cv.coef + cv.intercept, [j for j in range(25) if j not in exposure]
    score, w = -data.evaluate(eta, np.ones(400))[1], information_weights(data, eta)
    metric = selection_metric(data, w, data.y - score) if family == "several cases" else w
    selected = [
        lasso_in_metric(data, metric, j, others, cv.folds) if is_wide else others for j in exposure
    ]
    ones = np.ones((400, int(data.strata is None)))
    z = np.c_[data.x[:, sorted({*itertools.chain(*selected)})], ones]
    fitted = z @ np.linalg.solve(z.T @ w @ z, z.T @ w @ data.x[:, exposure])
    d, m, n_nonzero = data.x[:, exposure] - fitted, len(exposure), np.count_nonzero(cv.coef)
    cov = inverse = np.linalg.inv(d.T @ w @ d)
    df = 400 - n_nonzero - (1 if data.strata is None else len(data.sets()))
    if family in ("gaussian", "gamma", "tweedie"):
        cov = inverse * (score**2 / np.diag(w)).sum() / df
    sandwich = jackknife(data, np.c_[d, fitted, ones], w, score, cluster)[:m, :m]
    sandwich *= (df + n_nonzero - m) / df
    if cluster is not None:
        cov = sandwich
    elif data.family not in ("binomial", "conditional"):
        cov = np.maximum(cov, sandwich)

    # With several cases, step 2 selects in a metric that is only close to W.
    tolerance = 0.02 if family == "several cases" and is_wide else 1e-5
    assert_same(found.coef, cv.coef[exposure] + inverse @ d.T @ score, tolerance)
    assert_same(found.cov, cov, tolerance)
    chosen = {*cv.selected(), *itertools.chain(*selected)} - {*exposure}
    assert family == "several cases" or found.adjusted_for == sorted(chosen)
    assert {5, 6, 7, 8} <= set(selected[-1]) and (len(selected[-1]) < 23) == is_wide


@pytest.mark.parametrize("forced", [False, True])
@pytest.mark.parametrize("family", FAMILIES + LOG_LINK)
def test_with_many_rows_it_is_the_unpenalised_fit(family, forced):
    data = simulate(family, n=6000, p=5)
    roles = {"weights": data.draw_weights(), "offset": data.x[:, 4] / 5, **keywords_of(data)}
    roles |= {"weight_type": "frequency"}
    found = sp.effect(data.x, data.y, [0, 1], penalty_factor=[1 - forced] * 5, **roles)
    strata = roles.pop("strata")
    call = sp.glm_fit if strata is None else lambda x, y, **k: sp.clogit_fit(x, y, strata, **k)
    fit = call(data.x, data.y, **roles)
    np.testing.assert_allclose(
        found.coef, fit.coef[:2], atol=fit.se[0] * (1e-6 if forced else 0.05)
    )
    if family not in ("binomial", "conditional"):
        # Its jackknife has fewer columns than the fit's, and takes strata apart.
        robust = call(data.x, data.y, robust=True, **roles)
        assert (found.se > 0.98 * fit.se[:2]).all() and (
            found.se < 1.1 * np.fmax(fit.se, robust.se)[:2]
        ).all()
    else:
        np.testing.assert_allclose(found.se, fit.se[:2], rtol=1e-6 if forced else 0.02)
    assert found.adjusted_for == [2, 3, 4]


def confounded_pairs(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(400, 120))
    x[:, 0] += x[:, 1:9].sum(axis=1) / 2
    utility = (x[:, :9] @ [0.4, *[0.15] * 8] + rng.gumbel(size=400)).reshape(-1, 2)
    return x, (utility == utility.max(axis=1, keepdims=True)).ravel(), np.arange(400) // 2


def test_it_covers_the_truth_where_a_refit_does_not():
    limits = []
    for x, y, strata in map(confounded_pairs, range(40)):
        cv = sp.xval_clogit(x, y, strata, penalty_factor={0: 0}, patience=5, n_folds=5)
        refit = cv.refit(x, "1se", y=y, strata=strata)
        limits.append([sp.effect(x, y, 0, strata, n_folds=5).conf_int()[0], refit.conf_int()[0]])
    ours, naive = (np.prod(np.array(limits) - 0.4, axis=2) < 0).sum(axis=0)
    assert ours >= 35 and naive <= 26


@pytest.mark.parametrize("family", ["gaussian", "conditional"])
def test_sparse_shuffled_shifted_and_repeated(family):
    data = simulate(family, n=400, p=30)
    data.x[np.random.default_rng(0).random(data.x.shape) < 0.6] = 0
    rows = np.arange(400) if data.strata is None else np.random.default_rng(0).permutation(400)

    def both(x, order, seed=0):
        roles = {**keywords_of(data.take(order)), "seed": seed}
        stable = sp.stability(x[order], data.y[order], n_pairs=7, **roles)
        return np.r_[sp.effect(x[order], data.y[order], 1, **roles).conf_int()[0], stable.frequency]

    expected = both(data.x, np.arange(400))
    assert_same(both(scipy.sparse.csr_array(data.x), rows), expected, 1e-5)
    assert_same(both(data.x + 1e6, rows), expected, 1e-5)
    np.testing.assert_array_equal(both(data.x, np.arange(400)), expected)
    assert (both(data.x, np.arange(400), seed=1) != expected).any()


@pytest.fixture(scope="module")
def study():
    frame = pd.DataFrame(sp.datasets.endometrial())
    return frame.assign(
        matched=frame["stratum"] % 2,
        twice=2 * frame["est"] - frame["gall"],
        only_cases=frame["case"] * (frame["stratum"] < 9),
        band=pd.cut(frame["age"] + np.arange(315) % 7, 3, labels=list("abc")).astype(str),
    )


@pytest.mark.parametrize(
    ("terms", "exposure", "message"),
    [
        ("est + matched", "matched", "'matched' is constant within every stratum"),
        ("est + gall + hyp + twice", "twice", "explain the exposure 'twice' wholly"),
        ("est + gall + hyp + twice", ["est", "twice"], "explain the exposure 'twice' wholly"),
        ("est + only_cases", "only_cases", "exposure 'only_cases' separates cases from controls"),
        ("est*gall", "est", "part of an interaction"),
        ("est + gall", "estt", "did you mean 'est'"),
        ("est + gall", [], "at least one"),
        ("est + gall", ["est", "est"], "twice"),
    ],
)
def test_an_exposure_without_an_answer(study, terms, exposure, message):
    with pytest.raises(ValueError, match=message):
        sp.effect(study, f"case ~ {terms} + strata(stratum)", exposure)


def test_formulas_summaries_plots_and_files(study, tmp_path):
    formula = "case ~ band + est + gall*matched + hyp + ns(age, 2) + strata(stratum)"
    found = sp.effect(study, formula, ["band", "est"], penalty_factor={"hyp": 0}, level=0.9)
    assert isinstance(found, sp.Estimates) and found.names == ["band[b]", "band[c]", "est"]
    assert "hyp" in found.adjusted_for and "matched" not in found.adjusted_for
    assert "every confounder" in found.summary() and "90% Wald" in found.summary()
    stable = sp.stability(study, formula, penalty="group_lasso", penalty_factor={"hyp": 0})
    assert not {"hyp", "matched"} & {*stable.terms} and "est" in stable.selected
    assert stable.frequency.sum() == pytest.approx(stable.q)
    assert "correlated" in stable.summary()
    for result in (found, stable):
        result.plot().figure.canvas.draw()
        plt.close("all")
        result.save(tmp_path / "result.npz")
        loaded = sp.load(tmp_path / "result.npz")
        assert loaded.summary() == result.summary() and loaded.to_frame().equals(result.to_frame())


def halves_of(classes, seed, pair):
    def scramble(bits):
        bits = (bits + 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    key, order = scramble(scramble(seed) ^ pair), np.arange(len(classes))
    for k in range(1, len(order)):
        other = scramble(key + k) % (k + 1)
        order[[k, other]] = order[[other, k]]
    halves = np.zeros(len(classes), int)
    for c in (0, 1):
        own = order[classes[order] == c]
        halves[own] = (np.arange(len(own)) + 1 + c) % 2
    return halves


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("family", FAMILIES + LOG_LINK)
def test_stability_counts_the_first_terms_of_separate_paths(family, clustered):
    data = simulate(family, p=40)
    units = (np.arange(240) if data.strata is None else data.strata) // (1 + clustered)
    cluster = units if clustered else None
    found = sp.stability(data.x, data.y, n_pairs=6, seed=2, cluster=cluster, **keywords_of(data))
    by_class = family == "binomial" and not clustered
    classes, counts = data.y if by_class else np.zeros(units.max() + 1), np.zeros(40)
    for pair, side in itertools.product(range(6), (0, 1)):
        half = data.take(halves_of(classes, 2, pair)[units] == side)
        path = half.path(n_lambdas=100, lambda_min_ratio=1e-4, max_nonzero=25)
        entry = np.where(path.coef.any(axis=0), (path.coef != 0).argmax(axis=0), -1)
        size = np.abs(path.coef[entry, range(40)]) * half.centred(None).std(axis=0)
        counts[np.lexsort((-size, np.where(entry < 0, 999, entry)))[: found.q]] += 1
    np.testing.assert_array_equal(found.frequency, counts / 12)
    assert found.selected == np.flatnonzero(counts >= 9).tolist()


@pytest.mark.parametrize(
    ("options", "q", "bound"),
    [
        ({"false_selections": 0.46}, 15, 0.4592),  # as R's stabs has it
        ({}, 22, 22**2 / 500 / 0.98),
        ({"threshold": 0.9, "n_pairs": 10}, 30, 4 * 0.15 / 1.1 * 900 / 500),
    ],
)
def test_the_bound(options, q, bound):
    data = simulate("gaussian", n=100, p=500)
    found = sp.stability(data.x, data.y, **options)
    assert (found.q, found.bound) == (q, pytest.approx(bound, rel=1e-4))


def test_little_noise_is_selected():
    noise = true = 0
    for seed in range(20):
        data = simulate("gaussian", n=200, p=100, rho=0, seed=seed)
        found = sp.stability(data.x, data.y, n_pairs=20, seed=seed)
        noise, true = (
            noise + sum(j > 3 for j in found.selected),
            true + sum(j < 3 for j in found.selected),
        )
    assert noise / 20 <= found.bound <= 1 and true >= 57


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"false_selections": 0.01}, "even one term from each half"),
        ({"false_selections": -1}, "above 0"),
        ({"threshold": 0.5}, "between 1/2"),
        ({"n_pairs": 0}, "n_pairs must be between"),
        ({"penalty": "ridge"}, "no zeros"),
        ({"penalty": ["lasso"]}, "one name"),
        ({"cluster": np.zeros(240)}, "only one cluster"),
        ({"n_cases": 1}, "pass strata"),
    ],
)
def test_bad_options(options, message):
    data = simulate("gaussian")
    with pytest.raises((ValueError, TypeError), match=message):
        sp.stability(data.x, data.y, **options)


def test_chunks_beyond_memory_are_refused(study):
    with pytest.raises(TypeError, match="rows in memory"):
        sp.effect(lambda: iter([study]), "case", "est", memory=1000)


@pytest.mark.parametrize("call", [sp.stability, lambda *data, **k: sp.effect(*data, 0, **k)])
def test_progress_is_reported_and_can_stop_the_call(call, monkeypatch):
    def interrupt(self, unit, done, total):
        raise KeyboardInterrupt

    data = simulate("binomial", n=20_000, p=200)
    monkeypatch.setattr("shrinkpath._progress.Progress.__call__", interrupt)
    with pytest.raises(KeyboardInterrupt):
        call(data.x, data.y, family="binomial")
