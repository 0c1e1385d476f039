"""Several outcomes, each of which must equal the call with it alone."""

import pickle

import dask.array as da
import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import shrinkpath as sp
from numpy.testing import assert_allclose, assert_array_equal
from shrinkpath.sklearn import PathRegressor
from sklearn.model_selection import ShuffleSplit

NAMES = ["a", "b", "c"]
SHORT = {"n_lambdas": 8, "tol": 1e-11}


def simulated(n, p, k=3):
    rng = np.random.default_rng(n + p)
    x = rng.normal(size=(n, p)).clip(-0.5) * rng.uniform(0.5, 3, p)
    noise = rng.normal(size=(n, k)) * np.geomspace(3, 0.01, k)
    return x, x[:, :3] @ rng.normal(size=(3, k)) + noise + 10 * np.arange(k)


def table(n=120):
    x, y = simulated(n, 4)
    rows = np.arange(n)
    data = pd.DataFrame(np.column_stack([x, y]), columns=[*"pqrs", *NAMES])
    return data.assign(
        site=np.where(rows < n / 2, np.where(rows % 2, "u", "v"), "w"), fold=rows % 7
    )


def assert_same(found, alone):
    if isinstance(alone, sp.CrossValidation):
        assert_allclose([found.lambda_min, found.lambda_1se], [alone.lambda_min, alone.lambda_1se])
        assert_allclose([found.cv_mean, found.cv_se], [alone.cv_mean, alone.cv_se], 1e-5, 1e-9)
        found, alone = found.path, alone.path
    assert found.feature_names == alone.feature_names and found.converged.all()
    assert (found.stop_reason, found.n_obs) == (alone.stop_reason, alone.n_obs)
    assert_allclose(found.lambdas, alone.lambdas, 1e-8)
    assert_allclose(found.coef, alone.coef, atol=1e-6)
    assert_allclose(found.intercept, alone.intercept, 1e-6, 1e-5)
    assert_allclose(found.dev_ratio, alone.dev_ratio, atol=1e-8)


ROWS = np.arange(60)
OPTIONS = {
    "plain": {},
    "weighted": {"weights": ROWS % 4 / 2, "offset": np.sin(ROWS), "cluster": ROWS // 3},
    "through 0": {"intercept": False, "standardize": False},
    "held out": {"holdout": ROWS > 44, "max_dev_ratio": 0.9},
    "splits": {"folds": ShuffleSplit(6, test_size=0.3, random_state=0), "lambdas": [0.1, 2]},
}


@pytest.mark.parametrize("case", OPTIONS)
@pytest.mark.parametrize("p", [7, 70])
@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_each_linear_model_equals_its_own_call(penalty, p, case, route):
    x, y = simulated(60, p)
    factors = np.r_[np.inf, 0.5, 2, np.ones(p - 3)] if case == "weighted" else None
    options = SHORT | OPTIONS[case] | {"penalty": penalty, "penalty_factor": factors}
    given, probe = scipy.sparse.csr_array(x) if case == "through 0" else x, route()
    found = sp.xval_oem(given, y, **options)
    assert ("shared ridge decompositions" in probe.seen) == (penalty == "ridge")
    assert ("outcomes in one pass" in probe.seen) == (penalty == "ridge" or p < 60)
    assert list(found) == [0, 1, 2]
    for k, cv in found.items():
        alone = sp.xval_oem(x, y[:, k], **options)
        assert_same(cv, alone)
        assert_array_equal(cv.folds, alone.folds)
    for lam in ("min", cv.lambdas[:2].mean()):
        assert_allclose(cv.predict_held_out(x, lam), alone.predict_held_out(x, lam), atol=1e-5)


@pytest.mark.parametrize("p", [10, 70])
def test_shared_ridge_points_are_optimal_and_go_on_past_the_grid(p):
    x, y = simulated(60, p)
    x[:, 3:] = x[:, [2]] + 0.02 * x[:, 3:]
    y[:, 2] += 50 * (x[:, 3] - x[:, 4])
    found = sp.xval_oem(x, y, penalty="ridge", n_lambdas=30)
    assert len(found[2].lambdas) > 30
    z = (x - x.mean(axis=0)) / x.std(axis=0)
    for k, cv in found.items():
        alone = sp.xval_oem(x, y[:, k], penalty="ridge", n_lambdas=30, search="full", tol=1e-12)
        assert_allclose(cv.lambdas, alone.lambdas)
        assert_allclose(cv.cv_mean, alone.cv_mean, 1e-5)
        b, centred = cv.path.coef * x.std(axis=0), y[:, k] - y[:, k].mean()
        gradient = (b @ z.T - centred) @ z / 60 + cv.lambdas[:, None] * b
        worst = np.abs(gradient).max(axis=1) / np.abs(centred @ z / 60).max()
        assert (worst <= cv.path.kkt + 1e-14).all() and cv.path.kkt.max() < 1e-7


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": "mcp"},
        {"penalty": "group_lasso", "groups": np.arange(60) // 4, "patience": 2},
        {"penalty": "ridge", "penalty_factor": {0: 0}, "sign": {1: 1}},
        {"l1_ratio": 0.5, "measure": "mae"},
        {"absorb": np.arange(200) // 10},
        {"n_lambdas": 40, "threads": 2},
    ],
)
def test_other_options_apply_to_each(options):
    x, y = simulated(200, 60, 4)
    x[:, 7] += 1e6
    options = SHORT | {"n_folds": 5} | options
    found, kind = sp.xval_oem(x, y, **options), {"kind": "link"}
    for k in (0, 3):
        assert_same(found[k], alone := sp.xval_oem(x, y[:, k], **options))
        own, expected = (cv.predict_held_out(x, cv.lambdas[2], **kind) for cv in (found[k], alone))
        assert_allclose(own, expected, atol=1e-4)
    assert_allclose(found.predict(x, **kind)[:, 3], alone.predict(x, **kind), atol=1e-4)


@pytest.mark.parametrize(
    "options", [{"relax": True}, {"relax": 0.5, "bounds": (-0.1, 0.3)}, {"l1_ratio": [0, 0.5]}]
)
def test_relaxed_and_bounded_paths_are_validated_as_their_own_calls(options):
    data, options = table(), SHORT | options | {"folds": "fold", "lambda_min_ratio": 1e-3}
    found = sp.xval_oem(data, NAMES, **options)["b"]
    alone = sp.xval_oem(data, "b", exclude=["a", "c"], **options)
    pairs = [(found[k], alone[k]) for k in alone] if hasattr(alone, "best") else [(found, alone)]
    for own, expected in pairs:
        assert_same(own, expected)
        lam = own.lambdas[2]
        assert_allclose(own.predict_held_out(data, lam), expected.predict_held_out(data, lam))
    assert_allclose(found.validate(data).coef, alone.validate(data).coef)


@pytest.mark.filterwarnings("ignore::shrinkpath.DataWarning")
@pytest.mark.parametrize(
    "options", [{"family": "negative_binomial"}, {"family": "poisson", "absorb": ROWS // 2}]
)
def test_each_count_has_its_own_theta_and_its_own_zeros(options):
    x = simulated(60, 4)[0]
    y = np.random.default_rng(1).negative_binomial([1, 2, 3], 0.4, (60, 3))
    for k, cv in sp.xval_oem(x, y, **options, **SHORT).items():
        assert_same(cv, alone := sp.xval_oem(x, y[:, k], **options, **SHORT))
        assert cv.summary() == alone.summary()
        held_out = [own.predict_held_out(x, cv.lambdas[1], kind="link") for own in (cv, alone)]
        assert_allclose(*held_out, atol=1e-6)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_other_families_share_the_folds(family):
    x, y = simulated(150, 5)
    y = 1.0 * (y + np.random.default_rng(0).normal(0, 4, y.shape) > np.median(y, axis=0))
    found = sp.xval_oem(x, y, family=family, **SHORT)
    for k, cv in found.items():
        assert_same(cv, sp.xval_oem(x, y[:, k], family=family, folds=found[0].folds, **SHORT))
    assert_allclose(found.predict(x, "1se")[:, 1], found[1].predict(x, "1se"))
    with pytest.raises(ValueError, match="outcome 1: y "):
        sp.oem_path(x, y * [1, 0, 1], family=family)
    with pytest.raises(TypeError, match="several outcomes needs the rows in memory"):
        sp.oem_path(da.from_array(x, 50), y, family=family)


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_every_source_and_form_of_y_is_read_once(penalty, tmp_path):
    data, options = table(), SHORT | {"folds": "fold", "penalty": penalty}
    data.to_csv(tmp_path / "rows.csv", index=False)
    data.to_parquet(tmp_path / "rows.parquet")
    parts, x = [data[:50], data[50:]], data.drop(columns=NAMES)
    calls = [
        (data, NAMES),
        (data, data[NAMES]),
        (x, data[NAMES].to_numpy()),
        (pl.from_pandas(data), "cbind(a, b, c) ~ ."),
        (tmp_path / "rows.csv", NAMES),
        (tmp_path / "rows.parquet", "cbind(a, b, I(c)) ~ ."),
        (iter(parts), NAMES),
        (iter([(part.drop(columns=NAMES), part[NAMES]) for part in parts]), None),
        (dd.from_pandas(data, 3), NAMES),
        (dd.from_pandas(x, 3), dd.from_pandas(data[NAMES], 3)),
    ]
    alone = [sp.xval_oem(x, data[name], **options) for name in NAMES]
    for given, y in calls:
        found = sp.xval_oem(given, y, **options)
        for cv, expected in zip(found.values(), alone, strict=True):
            assert_same(cv, expected)
    found = sp.xval_oem(tmp_path / "rows.parquet", NAMES, **options)
    held_out = found.predict_held_out(tmp_path / "rows.parquet", 0.5)
    assert_allclose(held_out[:, 1], alone[1].predict_held_out(x, 0.5), atol=1e-6)


@pytest.mark.filterwarnings("ignore::shrinkpath.DataWarning")
@pytest.mark.parametrize("missing", ["drop", "fill"])
def test_an_outcome_with_gaps_keeps_its_own_rows(missing, tmp_path):
    data = table()
    data.loc[::9, "p"] = np.nan
    options = SHORT | {"missing": missing, "folds": "fold"}
    chunked = sp.xval_oem(dd.from_pandas(data, 3), NAMES, **options)
    assert_same(chunked["c"], sp.xval_oem(data, "c", exclude=["a", "b"], **options))
    data.loc[data.site == "u", "b"] = np.nan
    data.to_csv(tmp_path / "rows.csv", index=False)
    for given, y in [(data, NAMES), (data, data[NAMES]), (tmp_path / "rows.csv", NAMES)]:
        found = sp.xval_oem(given, y, **options)
        assert list(found) == NAMES and found["b"].path.n_obs < found["a"].path.n_obs
        for name, cv in found.items():
            assert_same(cv, sp.xval_oem(data, name, exclude=set(NAMES) - {name}, **options))
    new = data.dropna()
    assert_allclose(found.predict(new).T, [cv.predict(new) for cv in found.values()])
    assert_array_equal(np.isnan(found.predict_held_out(data)[1::9, 1]), data.b.isna()[1::9])
    assert found.coef[1, found.feature_names.index("site[u]")] == 0 and "n_obs" in found.summary()
    with pytest.raises(ValueError, match="'a' and 'b' have gaps in different rows"):
        sp.xval_oem(dd.from_pandas(data, 3), NAMES, **options)
    with pytest.raises(ValueError, match="column 'b' has 30 missing values"):
        sp.oem_path(data.fillna({"p": 0}), NAMES)


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_a_constant_outcome_is_named_once(penalty):
    data = table().assign(b=0.1)
    with pytest.warns(sp.DataWarning, match="nothing to fit for 'b'") as caught:
        found = sp.xval_oem(data, NAMES, penalty=penalty, folds="fold")
    assert len(caught) == 1 and found["a"].coef.any()
    assert (found.predict(data)[:, 1] == 0.1).all()


def test_ten_thousand_outcomes():
    x, y = simulated(30, 3, 10_000)
    options = {"penalty": "ridge", "lambdas": [1, 0.1], "n_folds": 3}
    found = sp.xval_oem(x, y, **options)
    assert_same(found[9_999], sp.xval_oem(x, y[:, -1], **options))
    assert "other 9,960 rows" in found.summary()


@pytest.mark.parametrize("penalty", ["lasso", ["lasso", "ridge"]])
def test_the_result_predicts_prints_plots_and_is_saved(penalty, tmp_path):
    data = table()
    formula = "cbind(a, exp(b / 10), c) ~ p + q * site"
    found = sp.xval_oem(data, formula, penalty=penalty, n_lambdas=8)
    best = [getattr(cv, "best", cv) for cv in found.values()]
    assert list(found) == ["a", "exp(b/10)", "c"] == list(found.to_frame().outcome)
    assert_allclose(found.coef, [cv.coef for cv in best])
    assert_allclose(found.intercept_at("1se"), [cv.intercept_at("1se") for cv in best])
    own = sp.oem_path(data, "exp(b / 10) ~ p + q * site", penalty=best[1].penalty, n_lambdas=8)
    assert_allclose(best[1].path.score(data)[:8], own.score(data), 1e-5)
    found.save(tmp_path / "found.npz")
    for copy in (found, sp.load(tmp_path / "found.npz"), pickle.loads(pickle.dumps(found))):
        assert_allclose(
            copy.predict(data, found.lambda_1se).T, [cv.predict(data, "1se") for cv in best]
        )
        assert copy.summary() == found.summary() and "of 3 outcomes, 10-fold" in copy.summary()
    assert [text.get_text() for text in found.plot().get_legend().get_texts()] == list(found)
    plt.close("all")


def test_paths_need_a_lambda():
    x, y = simulated(40, 5, 12)
    paths = sp.oem_path(x, y, lambdas=[1, 0.1])
    assert_allclose(paths.predict(x, 0.5)[:, 11], paths[11].predict(x, 0.5))
    assert len(paths.plot().collections[0].get_segments()) == len(paths.to_frame()) == 12
    plt.close("all")
    with pytest.raises(TypeError, match="only a cross-validation has it"):
        paths.predict(x)
    several = sp.oem_path(x, y, penalty=["lasso", "mcp"], n_lambdas=3)
    assert len(several.to_frame()) == 24
    with pytest.raises(AttributeError, match="each outcome has it"):
        paths.selected(0.5)
    with pytest.raises(TypeError, match="take one"):
        several.predict(x, 0.5)


@pytest.mark.parametrize(("lam", "penalty"), [("1se", None), (0.1, None), (0.1, "mcp")])
@pytest.mark.parametrize("formula", [None, "p + q:r"])
def test_the_regressor_takes_a_matrix(lam, penalty, formula):
    x, y = table()[list("pqrs")], table()[NAMES]
    model, alone = (
        PathRegressor(penalty, lam=lam, formula=formula).fit(x, own) for own in (y, y.b)
    )
    assert_allclose(model.coef_[1], alone.coef_, atol=1e-7)
    assert_allclose([model.lambda_[1], model.intercept_[1]], [alone.lambda_, alone.intercept_])
    assert_allclose(model.predict(x)[:, 1], alone.predict(x), atol=1e-6)
    joint = PathRegressor(penalty, family="multigaussian", lam=lam, formula=formula).fit(x, y)
    assert joint.coef_.shape == model.coef_.shape and np.ndim(joint.lambda_) == 0
    assert 0.2 < joint.score(x, y) < 1 and 0.2 < model.score(x, y) < 1


def test_mistakes_are_named():
    data = table()
    x, y = data[list("pqrs")], data[NAMES].to_numpy()
    for message, call in {
        "y has 3 columns": lambda: sp.glm_fit(data, NAMES),
        "y has 2 columns": lambda: sp.effect(data, "cbind(a, b) ~ p + q", "p"),
        "one value per row here": lambda: sp.Moments.from_data(x, y),
        "one column of labels": lambda: sp.oem_path(x, y.round(), family="multinomial"),
        "counts of two kinds": lambda: sp.oem_path(data, "cbind(a, b) ~ p", family="binomial"),
        "'b' is on both sides": lambda: sp.oem_path(data, "cbind(a, b) ~ p + b"),
        "y lists 'a' twice": lambda: sp.oem_path(data, "cbind(a, a) ~ p"),
        "no column 'd'": lambda: sp.oem_path(data, ["a", "d"]),
        "columns lists 'b'": lambda: sp.oem_path(data, NAMES, columns=["p", "b"]),
        "'b': this column is y": lambda: sp.oem_path(data[["p", "b"]], y),
        "'site' must be numeric": lambda: sp.oem_path(data, ["a", "site"]),
        "y has 119 rows": lambda: sp.oem_path(x, y[1:]),
        "column 2 of y": lambda: sp.oem_path(x, y * [1, 1, np.inf]),
        "column 1 of y is too large": lambda: sp.oem_path(x, y * [1, 1e200, 1]),
        "differ in the columns of y": lambda: sp.oem_path(
            iter([(x, data[NAMES]), (x, data[NAMES[::-1]])])
        ),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("search", ["auto", "full"])
def test_rounding_does_not_choose_the_lambda_of_an_exact_fit(search):
    x = np.random.default_rng(0).normal(size=(100, 5))
    y = np.column_stack([x[:, 0] + 1000, x[:, :3].sum(axis=1)])
    for k, cv in sp.xval_oem(x, y, penalty="ridge", search=search).items():
        alone = sp.xval_oem(x, y[:, k], penalty="ridge", search=search)
        assert_allclose([cv.lambda_min, cv.lambda_1se], [alone.lambda_min, alone.lambda_1se])
        assert_allclose(cv.predict(x), y[:, k], atol=2e-5)


def test_the_estimator_drops_each_outcomes_own_gaps():
    data = table()
    x, y = data[[*"pqr", "site"]], data[["a", "b"]].copy()
    y.loc[data["site"] == "u", "a"] = np.nan
    model = PathRegressor(lam=0.01, missing="drop")
    with pytest.warns(sp.DataWarning, match="dropped"):
        model.fit(x, y)
    kept = [y[name].dropna() for name in y]
    alone = [PathRegressor(lam=0.01).fit(x.loc[own.index], own) for own in kept]
    rest = x[data["site"] != "u"]
    assert_allclose(model.predict(rest).T, [one.predict(rest) for one in alone], atol=1e-6)
    squares = sum(one.feature_importances_**2 for one in alone)
    assert_allclose(model.feature_importances_**2, squares, atol=1e-6)
    scores = [one.score(x.loc[own.index], own) for one, own in zip(alone, kept, strict=True)]
    assert model.set_params(unknown="nan").score(x, y) == pytest.approx(np.mean(scores))


def test_habits_from_glmnet_get_their_cure():
    data = table()[[*"pq", *NAMES]]
    calls = {
        "did you mean 'multigaussian'": lambda: sp.oem_path(data, NAMES, family="mgaussian"),
        "did you mean 'bounds'": lambda: sp.oem_path(data, "a", lower_limits=0),
        "a . b; .*within cbind": lambda: sp.oem_path(data, "a + b ~ p"),
        r"c\(a, b\); .*within cbind": lambda: sp.oem_path(data, "c(a, b) ~ p"),
        "a frame or a matrix": lambda: sp.oem_path(data[["p"]], dict(data[NAMES])),
        "its own lambdas": lambda: sp.oem_path(data, NAMES).predict(data, "all"),
        r"result\.best\.coef": lambda: sp.xval_oem(data, "a ~ p + q", relax=True).coef,
    }
    for message, call in calls.items():
        with pytest.raises((ValueError, TypeError, AttributeError), match=message):
            call()
