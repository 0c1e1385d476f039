"""Hold-outs, splits in time order, scores and held-out predictions equal separate fits."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, LOG_LINK, assert_same, simulate
from sklearn.model_selection import KFold, ShuffleSplit, TimeSeriesSplit
from test_cross_validation import held_out_score, total_weight

GRID = {"n_lambdas": 6, "lambda_min_ratio": 0.05, "tol": 1e-10, "memory": 0}


def units_of(data):
    return np.arange(len(data.y)) if data.strata is None else data.strata


def splits_of(data, scheme):
    units = units_of(data)
    if scheme == "holdout":
        return [(np.flatnonzero(units % 4 > 0), np.flatnonzero(units % 4 == 0))]
    splitter = {
        "time": TimeSeriesSplit(3, gap=2),
        "overlapping": ShuffleSplit(3, test_size=0.4, random_state=0),
    }[scheme]
    return [
        tuple(np.flatnonzero(np.isin(units, part)) for part in split)
        for split in splitter.split(np.unique(units))
    ]


@pytest.mark.parametrize("scheme", ["holdout", "time", "overlapping"])
@pytest.mark.parametrize("family", FAMILIES + LOG_LINK)
def test_each_scheme_equals_separate_fits(family, scheme):
    data = simulate(family, n=400)
    weights, offset = data.draw_weights(), np.random.default_rng(1).normal(0, 0.3, 400)
    splits = splits_of(data, scheme)
    given = {"holdout": units_of(data) % 4 == 0} if scheme == "holdout" else {"folds": splits}
    cv = data.xval(weights=weights, offset=offset, **given, **GRID)
    lam = cv.lambdas[2:4].mean()
    scores, sizes, predictions = [], [], np.full((len(splits), 400), np.nan)
    for k, (train, test) in enumerate(splits):
        path = data.take(train).path(
            lambdas=cv.lambdas, weights=weights[train], offset=offset[train], tol=1e-10
        )
        held, etas = data.take(test), path.coef @ data.x[test].T + path.intercept[:, None]
        scores.append([held_out_score(held, e + offset[test], weights[test], "") for e in etas])
        sizes.append(total_weight(held, weights[test]))
        roles = {"offset": offset[test], "strata": held.strata}
        assert_same(path.score(held.x, held.y, weights=weights[test], **roles), scores[-1], 1e-9)
        predictions[k, test] = path.predict(held.x, lam, **roles)
    assert_same(cv.cv_mean, np.average(scores, axis=0, weights=sizes), 1e-7)
    assert_same(cv.path.coef, data.path(weights=weights, offset=offset, **GRID).coef)
    expected = pd.DataFrame(predictions).mean().to_numpy()
    assert np.isnan(expected).any()
    np.testing.assert_allclose(cv.predict_held_out(data.x, lam), expected, rtol=1e-6, atol=1e-7)
    assert np.isnan(cv.cv_se).all() == (scheme == "holdout")
    assert scheme != "holdout" or (cv.lambda_1se, cv.n_folds) == (cv.lambda_min, 1)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("measure", ["deviance", "class", "auc"])
def test_held_out_predictions_of_folds_give_the_score(measure, form):
    data = simulate("binomial")
    cv = data.with_x(form(data.x)).xval(measure=measure, n_folds=4, **GRID)
    eta = cv.predict_held_out(form(data.x), cv.lambdas[-1], kind="link")
    scores = [
        held_out_score(data.take(cv.folds == k), eta[cv.folds == k], np.ones(60), measure)
        for k in range(4)
    ]
    assert np.mean(scores) == pytest.approx(cv.cv_mean[-1], rel=1e-9)
    whole = held_out_score(
        data, cv.predict(data.x, cv.lambdas[-1], kind="link"), np.ones(240), measure
    )
    assert cv.path.score(form(data.x), data.y, measure=measure)[-1] == pytest.approx(whole)


@pytest.mark.parametrize(
    "given", [{"holdout": np.arange(240) > 180}, {"folds": TimeSeriesSplit(5)}]
)
def test_a_linear_fit_reads_x_once(given, route):
    probe = route()
    simulate("gaussian").xval(**given)
    assert probe.plan.from_moments and probe.plan.sums_by_cell
    assert "gradient tasks" not in probe.seen


@pytest.fixture(scope="module")
def travel():
    frame = pd.DataFrame(sp.datasets.travel_mode())[["individual", "choice", "mode", "ttme", "gc"]]
    frame.loc[[5, 402], "gc"] = np.nan
    return frame.assign(later=frame["individual"] > 150, part=frame["individual"] % 3)


def source_of(frame, kind, folder):
    if kind == "function":
        return lambda: (frame.iloc[start : start + 250] for start in range(0, len(frame), 250))
    if kind == "dask":
        return dd.from_pandas(frame, npartitions=3)
    getattr(frame, f"to_{kind}")(folder / f"rows.{kind}", index=False)
    return folder / f"rows.{kind}"


@pytest.mark.filterwarnings("ignore:dropped")
@pytest.mark.parametrize("scheme", [{"holdout": "later"}, {"folds": "part"}])
@pytest.mark.parametrize(
    ("kind", "model"),
    [
        ("csv", {"family": "gaussian"}),
        ("parquet", {"strata": "individual"}),
        ("function", {"family": "binomial", "measure": "auc"}),
        ("function", {"strata": "individual"}),
        ("dask", {"strata": "individual"}),
    ],
)
def test_chunks_give_what_memory_gives(travel, kind, model, scheme, tmp_path):
    call = sp.xval_clogit if "strata" in model else sp.xval_oem
    options = {
        "missing": "drop",
        **model,
        **scheme,
        "n_lambdas": 3,
        "lambda_min_ratio": 0.1,
        "tol": 1e-10,
    }
    source = source_of(travel, kind, tmp_path)
    cv, expected = (call(x, "choice ~ mode + ttme + gc", **options) for x in (source, travel))
    assert_same(cv.cv_mean, expected.cv_mean, 1e-8)
    held_out = expected.predict_held_out(travel)
    assert np.isnan(held_out[[5, 402]]).all() and np.isfinite(held_out[-4:]).all()
    np.testing.assert_allclose(cv.predict_held_out(source), held_out, atol=1e-7)
    measure = model.get("measure")
    assert_same(
        cv.path.score(source, measure=measure), expected.path.score(travel, measure=measure)
    )


def test_folds_that_were_dealt_in_chunks(travel, tmp_path):
    frame, passes = travel.dropna(), []

    def chunks():
        passes.append(1)
        return source_of(frame, "function", tmp_path)()

    cv = sp.xval_oem(chunks, "gc", columns=["mode", "ttme"], **GRID)
    errors = cv.predict_held_out(chunks) - frame["gc"]
    assert np.mean(errors**2) == pytest.approx(cv.cv_mean.min(), rel=1e-9)
    sp.xval_oem(chunks, "gc", columns=["mode", "ttme"], holdout="later")
    assert len(passes) == 3


def test_the_holdout_column_is_no_feature(travel):
    frame = travel.dropna()[["gc", "ttme", "later"]]
    for holdout in ("later", frame["later"]):
        cv = sp.xval_oem(frame, "gc", holdout=holdout)
        assert cv.feature_names == ["ttme"] and cv.folds is None
    assert "held-out rows" in cv.summary() and "nan" not in cv.summary()


def test_a_level_that_the_training_rows_lack_is_0_there():
    data = simulate("gaussian")
    group = [*"ab" * 100, *"c" * 40]
    frame = pd.DataFrame({"x": data.x[:, 0], "g": group, "y": data.y})
    cv = sp.xval_oem(
        frame, "y", holdout=frame["g"] == "c", lambdas=[0], tol=1e-12, categorical={"g": "a"}
    )
    early = sp.glm_fit(frame[:200], "y")
    assert_same(cv.predict_held_out(frame)[200:], early.predict(frame[200:], unknown="reference"))
    assert cv.coef[2] != 0


@pytest.mark.parametrize("patience", [None, 2])
@pytest.mark.parametrize("family", ["binomial", "conditional", "poisson"])
def test_a_fold_in_which_a_confounder_separates_is_left_out(family, patience):
    data = simulate(family)
    folds = units_of(data) % 4
    # The only exposed case lies in fold 2.
    data.x[:, 7] = (data.y == 0) & (np.arange(240) % 3 == 0)
    data.x[np.flatnonzero((data.y > 0) & (folds == 2))[:2], 7] = 1
    options = {
        "penalty_factor": [1] * 7 + [0],
        "penalty": ["lasso", "ridge"],
        "patience": patience,
        **GRID,
    }
    with pytest.warns(
        sp.ConvergenceWarning, match="'x7' separate .* fold 2, which is left"
    ) as caught:
        cvs = data.xval(folds=folds, **options)
    assert len(caught) == 1
    others = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in (0, 1, 3)]
    for name, expected in data.xval(folds=others, **options).items():
        assert_same([cvs[name].cv_mean, cvs[name].cv_se], [expected.cv_mean, expected.cv_se])
    np.testing.assert_array_equal(np.isnan(cvs["lasso"].predict_held_out(data.x)), folds == 2)
    with pytest.raises(ValueError, match=r"column\(s\) 7 separate .* in the training rows"):
        data.xval(holdout=folds == 2, **options)


ROWS = np.arange(240)


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"holdout": ROWS < 0}, "test set is empty"),
        ({"holdout": ROWS >= 0}, "training set is empty"),
        ({"holdout": ROWS % 2 == 0}, "holdout must be constant within each stratum"),
        ({"holdout": ROWS % 3}, "true or false in every row, but it holds 2"),
        ({"holdout": np.where(ROWS < 100, "train", "test")}, "holds 'test', 'train'"),
        ({"holdout": ROWS[:5] > 2}, "holdout has 5 values"),
        ({"holdout": 0.2}, "rng.random"),
        ({"holdout": ROWS < 0, "folds": ROWS * 0}, "folds and cluster have no effect"),
    ],
)
def test_bad_holdouts(given, message, chunked):
    data = simulate("conditional")
    frame = pd.DataFrame(data.x[:, :2], columns=["a", "b"]).assign(y=data.y, set=data.strata)
    frame = frame.assign(**{k: v for k, v in given.items() if np.size(v) == 240})
    if not chunked or np.size(given["holdout"]) != 5:
        given = {k: k if k in frame else v for k, v in given.items()}
    x = (lambda: iter([frame])) if chunked and np.size(given["holdout"]) != 5 else frame
    with pytest.raises((ValueError, TypeError), match=message):
        sp.xval_clogit(x, "y", "set", n_cases="any", **given)


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        (KFold(3, shuffle=True, random_state=0), "cuts a stratum"),
        ([(ROWS, [])], "split 0 has an empty test set"),
        ([([], ROWS)], "split 0 has an empty training set"),
        ([(ROWS, [240])], "has row 240, but X has 240 rows"),
        ([([-1], ROWS)], "has row -1"),
    ],
)
def test_bad_splits(folds, message):
    with pytest.raises(ValueError, match=message):
        simulate("conditional").xval(folds=folds)


def test_other_rows_are_refused():
    data = simulate("gaussian")
    frame = pd.DataFrame(data.x).rename(columns=str).assign(y=data.y)
    cv = sp.xval_oem(frame, "y")
    with pytest.raises(ValueError, match="same order"):
        cv.predict_held_out(frame[::-1])
    with pytest.raises(ValueError, match="100 usable rows, not 240"):
        cv.predict_held_out(frame[:100])
    with pytest.raises(ValueError, match="loaded, pickled"):
        pickle.loads(pickle.dumps(cv)).predict_held_out(frame)


def test_a_fold_of_minus_one_points_to_holdout():
    with pytest.raises(ValueError, match="use holdout"):
        simulate("gaussian").xval(folds=ROWS % 2 - 1)


def test_a_score_names_what_is_wrong(travel):
    frame = travel.dropna()
    path = sp.oem_path(frame, "choice", columns=["mode", "gc"], family="binomial", **GRID)
    for call, message in [
        (lambda: path.score(frame[frame["choice"] == 0], measure="auc"), "both outcomes"),
        (lambda: path.score(frame, measure="mse"), "be deviance, class, auc or brier"),
        (lambda: path.score(frame.drop(columns="choice")), "choice"),
        (lambda: path.score(frame.assign(mode="ship")), "ship"),
        (lambda: path.score(frame[:0]), "no rows"),
        (lambda: path.score(travel), "gc"),
        (lambda: path.score(frame, lam=0.1), "no argument 'lam'"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            call()


def test_the_summary_says_when_the_grid_is_too_short():
    data = simulate("gaussian")
    assert "lambda_min_ratio=0.005" in data.xval(lambda_min_ratio=0.5).summary()
    assert "Raise max_nonzero" in data.xval(max_nonzero=2).summary()
    assert "last of the grid" not in data.xval().summary()


@pytest.mark.parametrize("gap", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("noise", [0.1, 1])
def test_nearly_aliased_columns_without_a_penalty_have_held_out_predictions(gap, noise):
    rng, folds = np.random.default_rng(2), np.arange(200) % 5
    x, hidden = rng.normal(size=(200, 4)), rng.normal(size=200)
    x[:, 1] = x[:, 0] + gap * hidden
    y = x[:, 2] + hidden + noise * rng.normal(size=200)
    cv, z = sp.xval_oem(x, y, lambdas=[0.1, 0], folds=folds), np.c_[x, np.ones(200)]
    found = cv.predict_held_out(x, 0)
    for k in range(5):
        coef = np.linalg.lstsq(z[folds != k], y[folds != k], rcond=None)[0]
        assert found[folds == k] == pytest.approx(z[folds == k] @ coef, abs=1e-3)
    with pytest.raises(ValueError, match="not the data of the fit"):
        cv.predict_held_out(x[::-1], 0)
