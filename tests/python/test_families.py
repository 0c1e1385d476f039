"""Poisson, gamma, Tweedie and conditional Poisson models, against answers from elsewhere."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
import shrinkpath as sp
import statsmodels.api as sm
from oracle import (
    LOG_LINK,
    PENALTIES,
    POWERS,
    Data,
    Problem,
    assert_certified,
    assert_same,
    assert_same_path,
    null_path,
    simulate,
)
from scipy.special import softmax
from shrinkpath.sklearn import PathRegressor

EXACT = {"tol": 1e-10, "n_lambdas": 8}
each_family = pytest.mark.parametrize("family", LOG_LINK)


def glm(x, y, power, **options):
    log = sm.families.links.Log()
    family = sm.families.Poisson() if power == 1 else sm.families.Tweedie(log, power)
    return sm.GLM(y, x, family, **options).fit(tol=1e-13, maxiter=300)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(
    ("family", "power"), [*POWERS.items(), ("tweedie", 1.01), ("tweedie", 1.9)]
)
def test_lambda_zero_is_statsmodels_fit(family, power, intercept):
    data = simulate(family)
    weights, offset = data.draw_weights(), np.linspace(-1, 1, 240)
    options = {"weights": weights, "offset": offset, "intercept": intercept}
    options |= {"power": power} if family == "tweedie" else {}
    path = data.path(lambdas=[0], tol=1e-11, **options)
    x = np.c_[data.x, np.ones((240, int(intercept)))]
    expected = glm(x, data.y, power, freq_weights=weights, offset=offset)
    assert_same(np.r_[path.coef[0], path.intercept[: int(intercept)]], expected.params)
    assert_same(path.predict(data.x, 0, offset=offset), expected.mu)
    assert path.deviance[0] == pytest.approx(expected.deviance, rel=1e-10)
    if family == "poisson":
        assert [path.loglik[0], path.aic[0]] == pytest.approx([expected.llf, expected.aic], 1e-12)
    else:
        assert np.isnan([path.loglik, path.aic, path.bic]).all()


@each_family
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("shape", ["tall", "wide", "sparse"])
def test_every_penalty_meets_its_optimality_conditions(family, penalty, shape):
    data = simulate(family, *{"wide": (60, 150)}.get(shape, (240, 12)))
    p = data.x.shape[1]
    data.x *= np.random.default_rng(0).random(data.x.shape) < (0.3 if shape == "sparse" else 1)
    options = {
        "penalty": penalty,
        "weights": data.draw_weights(),
        "penalty_factor": np.arange(p) > 0,
    }
    options |= {"offset": np.sin(np.arange(len(data.y))) / 2}
    options |= {"groups": np.arange(p) // 3} if "group" in penalty else {}
    x = scipy.sparse.csr_array(data.x) if shape == "sparse" else data.x
    ratio = 0.4 if shape == "wide" else 1e-3
    path = data.with_x(x).path(n_lambdas=15, lambda_min_ratio=ratio, **options)
    assert_certified(data, path, null_path(data, **options), **options)
    assert path.n_nonzero[-1] > 1


def test_conditional_poisson_is_poisson_with_a_dummy_per_stratum():
    data = simulate("conditional_poisson")
    weights, offset = data.draw_weights(), np.linspace(-1, 1, 240)
    dummies, options = (
        np.eye(data.strata.max() + 1)[data.strata],
        {"weights": weights, "offset": offset},
    )
    expected = glm(np.c_[data.x, dummies], data.y, 1, freq_weights=weights, offset=offset)
    fit = sp.clogit_fit(
        data.x,
        data.y,
        data.strata,
        family="poisson",
        weight_type="frequency",
        dispersion=None,
        **options,
    )
    assert_same([fit.coef, fit.se], [expected.params[:8], expected.bse[:8]], 1e-9)
    totals = np.bincount(data.strata, data.y)[data.strata]
    assert_same(fit.predict(data.x, strata=data.strata, offset=offset, n_cases=totals), expected.mu)
    loglik = sum(
        weights[rows[0]]
        * scipy.stats.multinomial.logpmf(
            data.y[rows], totals[rows[0]], softmax(np.log(expected.mu[rows]))
        )
        for rows in data.sets()
    )
    path = data.path(lambdas=[0.05, 0], standardize=False, tol=1e-11, **options)
    assert [fit.loglik, path.loglik[1]] == pytest.approx([loglik] * 2, rel=1e-11)
    assert path.deviance[1] == pytest.approx(expected.deviance, rel=1e-10)
    free = {"penalty_factor": np.arange(8 + dummies.shape[1]) < 8, "intercept": False}
    full = sp.oem_path(
        np.c_[data.x, dummies],
        data.y,
        family="poisson",
        lambdas=[0.05],
        standardize=False,
        tol=1e-11,
        **free,
        **options,
    )
    assert_same(path.coef[0], full.coef[0, :8])
    assert fit.family == path.family == "conditional_poisson"


def test_the_sandwich_of_conditional_poisson():
    data = simulate("conditional_poisson")
    x, cluster = np.c_[data.x, np.eye(data.strata.max() + 1)[data.strata]], data.strata // 2
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": cluster, "use_correction": False}}
    expected = sm.GLM(data.y, x, sm.families.Poisson()).fit(tol=1e-13, **robust)
    fit = sp.clogit_fit(
        data.x, data.y, data.strata, family="poisson", cluster=cluster, small_sample=False
    )
    assert_same(fit.se, expected.bse[:8], 1e-8)


@pytest.mark.parametrize(
    ("family", "measure"),
    [*((f, m) for f in POWERS for m in ("deviance", "mse", "mae")), (LOG_LINK[-1], "deviance")],
)
def test_cross_validation_equals_separate_fits_scored_by_hand(family, measure):
    data = simulate(family)
    weights, offset = data.draw_weights(), np.linspace(-1, 1, 240)
    cv = data.xval(n_folds=3, measure=measure, weights=weights, offset=offset, **EXACT)
    total = 0
    for held in (cv.folds == k for k in range(3)):
        path = data.take(~held).path(
            lambdas=cv.lambdas[[4]], weights=weights[~held], offset=offset[~held], tol=1e-10
        )
        eta = data.x[held] @ path.coef[0] + path.intercept[0] + offset[held]
        errors = np.abs(np.exp(eta) - data.y[held])
        by_measure = {"mse": weights[held] @ errors**2, "mae": weights[held] @ errors}
        total += by_measure.get(measure, 2 * data.take(held).evaluate(eta, weights[held])[0])
    units = weights if data.strata is None else [weights[rows[0]] for rows in data.sets()]
    assert cv.cv_mean[4] == pytest.approx(total / sum(units), rel=1e-7)


@each_family
@pytest.mark.parametrize("scale", [1e-9, 1e9, 1e15, 1e100])
def test_the_unit_of_y_changes_only_the_intercept_and_lambda(family, scale):
    data = simulate(family)
    path, expected = (
        Data(family, data.x, data.y * scale, data.strata).path(**EXACT),
        data.path(**EXACT),
    )
    assert_same(path.coef, expected.coef)
    assert_same(path.lambdas, expected.lambdas * scale ** (2 - POWERS.get(family, 1)))
    assert path.n_iter.sum() < 3 * expected.n_iter.sum()


@each_family
def test_huge_offsets_columns_and_counts_neither_overflow_nor_stall(family):
    data, rng = simulate(family), np.random.default_rng(0)
    expected = data.path(**EXACT)
    for level in (700.0, -700.0):
        assert_same(data.path(offset=np.full(240, level), **EXACT).coef, expected.coef)
    moved = (data.x + 1e9) - 1e9
    assert_same(data.with_x(moved + 1e9).path(**EXACT).coef, data.with_x(moved).path(**EXACT).coef)
    # Means that span 20 orders of magnitude, and counts whose noise is a millionth of them.
    for eta in (8 * (data.x[:, 0] - data.x[:, 0].mean()) / data.x[:, 0].std(), np.full(240, 27.0)):
        y = np.exp(eta) * (1 + 1e-6 * rng.normal(size=240))
        path = Data(family, data.x, y, data.strata).path()
        assert path.converged.all() and np.isfinite(path.deviance).all() and path.n_iter.max() < 500
    data.x[0, 0] = 1e6 * np.sign(expected.coef[-1, 0])
    assert np.isfinite(data.xval(n_folds=3, **EXACT).cv_mean).all()


@each_family
def test_a_constant_y_leaves_nothing_to_fit(family):
    data = simulate(family)
    with pytest.warns(sp.DataWarning, match="nothing to fit"):
        assert not Data(family, data.x, np.full(240, 0.7), data.strata).path().coef.any()


@pytest.mark.parametrize("family", ["poisson", "tweedie", "conditional_poisson"])
def test_a_level_whose_counts_are_all_zero_separates(family):
    data = simulate(family)
    data.x[:, 5] = (data.y == 0) & (np.arange(240) % 2 == 0)
    with pytest.raises(ValueError, match=r"column\(s\) 5 separate zero counts"):
        data.path(penalty_factor={5: 0})
    with pytest.warns(sp.ConvergenceWarning, match="separate zero counts"):
        assert data.path(lambdas=[0.01, 0]).converged.tolist() == [True, False]
    assert_certified(data, data.path())
    if data.strata is not None:
        with pytest.warns(sp.ConvergenceWarning, match="'x5': separates zero counts"):
            assert sp.clogit_fit(data.x, data.y, data.strata, family="poisson").separating == ["x5"]
    data.x[data.y.argmax(), 5] = 1
    assert Problem(data).kkt(data.path(lambdas=[0]), null_path(data)).max() <= 1e-7


@pytest.mark.parametrize(
    ("family", "change", "options", "message"),
    [
        *((f, -1, {}, "y must be (0 or more|above 0).*row 3 has -1") for f in LOG_LINK),
        ("gamma", 0, {}, "above 0 in a gamma model.*tweedie family allows zeros"),
        ("tweedie", 1, {"power": 2}, "power must be above 1 and below 2"),
        ("poisson", 1, {"power": 1.5}, "power has no effect"),
        ("poisson", 1, {"measure": "auc"}, "mse, mae or deviance"),
        ("poisson", 1, {"hessian": "upper_bound"}, "has no bound"),
        ("poisson", 1, {"weights": simulate("poisson").y == 0}, "y is 0 in every row"),
        ("conditional_poisson", 1, {"measure": "mse"}, "must be deviance"),
        ("conditional_poisson", 1, {"family": "gamma"}, "family cannot be 'gamma'"),
    ],
)
def test_bad_input_is_named(family, change, options, message):
    data = simulate(family)
    data.y[3] = data.y[3] if change == 1 else change
    with pytest.raises(ValueError, match=message):
        data.xval(**options)


def test_strata_with_one_row_or_no_event_are_dropped():
    data = simulate("conditional_poisson")
    x, y, strata = np.r_[data.x, data.x[:3]], np.r_[data.y, 0, 0, 5], np.r_[data.strata, -1, -1, -2]
    with pytest.warns(sp.DataWarning, match=r"2 strata \(3 rows\) without two rows and an event"):
        path = sp.clogit_path(x, y, strata, family="poisson", **EXACT)
    assert_same_path(path, data.path(**EXACT), 1e-12)


@each_family
def test_results_name_their_ratio_and_survive_saving(family, tmp_path):
    data, ratio = simulate(family), "rate_ratio" if "poisson" in family else "mean_ratio"
    cv = data.xval(**EXACT)
    cv.save(tmp_path / "cv")
    loaded, new = sp.load(tmp_path / "cv"), {} if data.strata is None else {"strata": data.strata}
    np.testing.assert_array_equal(loaded.predict(data.x, **new), cv.predict(data.x, **new))
    np.testing.assert_array_equal(getattr(loaded, ratio), np.exp(cv.coef))
    np.testing.assert_array_equal(cv.to_frame()[ratio], np.exp(cv.coef))
    assert ratio in loaded.summary() and "dds" not in loaded.summary()
    with pytest.raises(AttributeError, match=f"this model has {ratio}"):
        _ = cv.path.odds_ratio
    with pytest.raises(ValueError, match="no classes"):
        cv.predict(data.x, kind="class", **new)
    if data.strata is not None:
        fit = cv.refit(data.x, y=data.y, strata=data.strata, new_rows=True)
        assert "of the rate ratio" in fit.summary() and "rate ratio" in fit.plot().get_xlabel()
        assert not hasattr(fit, "odds_ratio")


def test_the_regressor_takes_a_family():
    health = pd.DataFrame(sp.datasets.rand_health())[:2000]
    x, y = health.drop(columns="mdvis"), health.mdvis
    cv = sp.xval_oem(x, y, family="tweedie", power=1.3, **EXACT)
    model = PathRegressor(family="tweedie", power=1.3, **EXACT).fit(x, y)
    assert_same(model.predict(x), cv.predict(x))
    assert cv.to_sklearn().get_params().items() >= {"family": "tweedie", "power": 1.3}.items()
    with pytest.raises(ValueError, match="use PathClassifier"):
        PathRegressor(family="binomial").fit(x, y > 0)
