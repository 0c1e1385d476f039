"""`missing="fill"`, `cut` and `steps`, against tables that are made by hand."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import assert_same
from shrinkpath.sklearn import PathRegressor

pytestmark = pytest.mark.filterwarnings("ignore:dropped")
GRID = {"n_lambdas": 8, "lambda_min_ratio": 0.01, "tol": 1e-11}


def gappy():
    """The gaps of `late` are all in the last rows, and one row lacks y."""
    rng, row = np.random.default_rng(0), np.arange(300)
    frame = pd.DataFrame(rng.gamma(3, size=(300, 3)), columns=["a", "late", "whole"])
    frame = frame.assign(late=frame.late + 1e5, g=rng.choice([*"pqr"], 300), set=row // 5)
    frame["y"] = 1.0 + rng.poisson(
        frame.a + frame.late - 1e5 + 2 * (frame.g == "q") + (row % 7 == 0)
    )
    return frame.assign(
        a=frame.a.mask(row % 7 == 0),
        late=frame.late.mask(row > 270),
        g=frame.g.mask(row % 11 == 0),
        y=frame.y.mask(row == 3),
    )


def by_hand(frame):
    means = frame.dropna(subset="y")[["a", "late"]].mean()
    marks = frame[["a", "late"]].isna().add_suffix("_gap") * 1.0
    return frame.fillna({**means, "g": "unknown"}).join(marks)


SOURCES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "chunks": lambda frame: lambda: (frame[k : k + 100] for k in (0, 100, 200)),
    "dask": lambda frame: dd.from_pandas(frame, npartitions=3),
}
CALLS = {
    "linear": sp.oem_path,
    "poisson": lambda x, y, **options: sp.oem_path(x, y, family="poisson", **options),
    "matched": lambda x, y, **options: sp.clogit_path(x, y, "set", family="poisson", **options),
}


@pytest.mark.parametrize(
    "terms", [None, "a + late + whole + g", "log(a) + late + g:whole + C(g):a"]
)
@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("call", CALLS)
def test_a_filled_fit_is_that_of_the_table_filled_by_hand(call, source, terms, tmp_path):
    frame, hand = gappy(), by_hand(gappy())
    y, y_by_hand = (
        ("y", "y") if terms is None else (f"y ~ {terms}", f"y ~ {terms} + a_gap + late_gap")
    )
    options = GRID | ({"exclude": "set"} if terms is None and call != "matched" else {})
    CALLS[call](SOURCES[source](frame), y, missing="fill", memory=0, **options).save(
        tmp_path / "path"
    )
    path, expected = (
        sp.load(tmp_path / "path"),
        CALLS[call](hand, y_by_hand, missing="drop", **options),
    )
    assert path.n_obs == 299 and {"a[missing]", "late[missing]"} <= {*path.feature_names}
    assert_same(path.predict(frame, "all"), expected.predict(hand, "all"), 1e-6)
    assert_same(path.score(frame), expected.score(hand), 1e-6)


def test_a_linear_cross_validation_with_gaps_reads_its_source_once():
    frame = gappy().assign(set=lambda rows: rows.set % 4)
    cv = sp.xval_oem(SOURCES["chunks"](frame)(), "y", folds="set", missing="fill", memory=0, **GRID)
    assert_same(
        cv.cv_mean,
        sp.xval_oem(by_hand(frame), "y", folds="set", missing="drop", **GRID).cv_mean,
        1e-8,
    )
    assert cv.feature_names[:5] == ["a", "a[missing]", "late", "late[missing]", "whole"]
    assert cv.feature_names[-1] == "g[missing]" and "a" in cv.selected()


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_matrices_are_filled_too(form):
    frame = gappy().dropna(subset="y")
    x, hand = form(frame[["a", "whole"]].to_numpy()), by_hand(frame)[["a", "a_gap", "whole"]]
    path = sp.oem_path(x, frame.y.to_numpy(), missing="fill", **GRID)
    assert_same(
        path.predict(x, "all"), sp.oem_path(hand, frame.y, **GRID).predict(hand, "all"), 1e-8
    )
    model = PathRegressor(missing="fill", lam=path.lambdas[4], tol=1e-11).fit(x, frame.y)
    assert_same(model.predict(x), path.predict(x, path.lambdas[4]), 1e-7)


def test_a_prediction_fills_columns_that_had_no_gap():
    frame = gappy().dropna()
    path = sp.oem_path(frame, "y ~ a + g", missing="fill", **GRID)
    lam, gap = path.lambdas[-1], {"a": None, "g": None}
    expected = path.intercept_at(lam) + path.coef_at(lam)[0] * frame.a.mean()
    assert path.predict(gap, lam) == pytest.approx(expected)
    assert np.isnan(path.predict(gap, lam, missing="nan"))
    with pytest.raises(ValueError, match="missing value"):
        path.predict(gap, lam, missing="raise")
    with pytest.raises(ValueError, match="fitted with it"):
        sp.oem_path(frame, "y ~ a").predict(gap, "all", missing="fill")


def test_calls_with_intervals_refuse_to_fill():
    frame, path = gappy(), sp.oem_path(gappy(), "y ~ a", missing="fill")
    for call in [
        lambda: sp.glm_fit(frame, "y ~ a", missing="fill"),
        lambda: sp.effect(frame, "y ~ a + g", "a", missing="fill"),
        lambda: sp.Moments.from_data(frame, "y ~ a", missing="fill"),
        lambda: path.refit(frame, path.lambdas[-1]),
    ]:
        with pytest.raises(ValueError, match="bias"):
            call()


@pytest.mark.parametrize("right", [True, False])
def test_cut_is_a_factor_as_in_r(right, tmp_path):
    frame = gappy().dropna().assign(a=lambda rows: rows.a.round())
    text = f"y ~ cut(a, c(-Inf, 2, 3.5, Inf){', right=FALSE' * (not right)})"
    sp.glm_fit(SOURCES["chunks"](frame), text, memory=0).save(tmp_path / "fit")
    fit, bands = sp.load(tmp_path / "fit"), pd.cut(frame.a, [-np.inf, 2, 3.5, np.inf], right=right)
    assert_same(fit.predict(frame), frame.y.groupby(bands, observed=True).transform("mean"), 1e-10)
    assert fit.feature_names[0].endswith("[(2,3.5]]" if right else "[[2,3.5)]")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("cut(a, [1, 3])", "has no band for"),
        ("cut(a, 3)", "two or more"),
        ("cut(a)", "needs breaks"),
        ("log(cut(a, [0, 99]))", "within something else"),
        ("steps(g)", "in order"),
        ("steps(a, 2, knots=[1])", "give one"),
    ],
)
def test_bands_that_cannot_be_made(term, message):
    with pytest.raises(ValueError, match=message):
        sp.oem_path(gappy().dropna(), f"y ~ {term}")


def test_steps_are_indicators_at_quantiles_and_a_sign_makes_them_monotone(tmp_path):
    frame = gappy().dropna()
    sp.oem_path(frame, "y ~ steps(whole, 9) + steps(a, knots=[2, 4])", sign=1, **GRID).save(
        tmp_path / "path"
    )
    path, knots = (
        sp.load(tmp_path / "path"),
        np.sort(frame.whole)[np.arange(1, 10) * len(frame) // 10],
    )
    hand = np.c_[frame.whole.to_numpy()[:, None] >= knots, frame.a >= 2, frame.a >= 4]
    assert_same(path.coef, sp.oem_path(hand, frame.y, sign=1, **GRID).coef, 1e-8)
    assert path.feature_names[-2:] == ["a >= 2", "a >= 4"]
    assert (
        np.diff(path.predict({"whole": np.arange(20), "a": np.arange(20)}, "all"), axis=0) >= 0
    ).all()


def test_an_ordered_factor_in_steps_with_gaps(tmp_path):
    frame = gappy().dropna(subset="y")
    ordered = frame.assign(g=pd.Categorical(frame.g, [*"rpq"], ordered=True))
    sp.oem_path(ordered, "y ~ steps(g)", sign=1, missing="fill", **GRID).save(tmp_path / "path")
    path, hand = (
        sp.load(tmp_path / "path"),
        np.c_[frame.g.isin([*"pq"]), frame.g == "q", frame.g.isna()],
    )
    assert path.feature_names == ["g >= p", "g >= q", "g[missing]"]
    expected = sp.oem_path(hand, frame.y, sign=[1, 1, 0], **GRID)
    assert_same(path.predict(frame, "all"), expected.predict(hand, "all"), 1e-8)


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
@pytest.mark.parametrize("memory", [None, 0])
def test_files_in_which_a_column_starts_late(suffix, memory, tmp_path):
    frame = gappy().drop(columns="set")
    frame.loc[:149, ["g", "a"]] = None
    file = tmp_path / f"table.{suffix}"
    frame.to_csv(file, index=False) if suffix == "csv" else frame.to_parquet(
        file, row_group_size=100
    )
    chunks = pa.Table.from_pandas(frame).to_batches(100)
    expected = sp.oem_path(frame, "y", missing="fill", **GRID).predict(frame, "all")
    for source in (file, lambda: chunks):
        path = sp.oem_path(source, "y", missing="fill", memory=memory, **GRID)
        assert_same(path.predict(source, "all"), expected, 1e-7)
