"""Named columns from every library: types, dummies, missing values and suspicious columns."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, assert_same, assert_same_path, simulate

#: Dummies that are made by hand are numbers, and so are scaled.
EXACT = {"tol": 1e-10, "n_lambdas": 8, "standardize": True}
LIBRARIES = {
    "pandas": lambda f: f,
    "nullable": lambda f: f.convert_dtypes(),
    "pandas on arrow": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda f: f.astype(object),
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "record batch": pa.RecordBatch.from_pandas,
    "dict of lists": lambda f: f.to_dict("list"),
    "dict of series": lambda f: dict(f.items()),
    "records": lambda f: f.to_records(index=False),
}
each_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


@pytest.fixture
def frame():
    data, rng = simulate("conditional", p=3), np.random.default_rng(0)
    return pd.DataFrame(
        {
            "set": [f"s{k:02}" for k in data.strata],
            "case": data.y == 1,
            "a": data.x[:, 0],
            "count": np.round(data.x[:, 1]).astype(np.int16),
            "flag": data.x[:, 2] > data.x[:, 2].mean(),
            "smoke": rng.choice(["never", "former", "current"], 240),
        }
    )


def by_hand(frame, levels=("current", "former", "never"), **options):
    x = np.column_stack(
        [frame.a, frame["count"], frame.flag, *(frame.smoke == level for level in levels)]
    )
    return sp.clogit_path(
        x.astype(float), frame.case.to_numpy(), frame.set.to_numpy(), **EXACT, **options
    )


@each_library
def test_every_library_gives_the_hand_coded_model(frame, convert):
    path = sp.clogit_path(convert(frame), "case", "set", **EXACT)
    assert path.feature_names == [
        "a",
        "count",
        "flag",
        "smoke[current]",
        "smoke[former]",
        "smoke[never]",
    ]
    assert path.levels == {"smoke": ["current", "former", "never"]}
    assert "Reference levels" not in path.summary()
    assert_same_path(path, by_hand(frame))
    assert_same(path.predict(convert(frame), 0.01), path.predict(frame, 0.01), 1e-13)


def test_the_reference_level(frame):
    order, expected = (
        ["unused", "never", "former", "current"],
        by_hand(frame, ["never", "former", "current"]),
    )
    for declared in (
        frame.assign(smoke=pd.Categorical(frame.smoke, order)),
        pl.from_pandas(frame).with_columns(pl.col("smoke").cast(pl.Enum(order))),
    ):
        assert_same_path(sp.clogit_path(declared, "case", "set", **EXACT), expected)
    table = pa.Table.from_pandas(frame)
    for undeclared in (
        pl.from_pandas(frame).with_columns(pl.col("smoke").cast(pl.Categorical)),
        table.set_column(5, "smoke", table["smoke"].dictionary_encode()),
    ):
        assert_same_path(sp.clogit_path(undeclared, "case", "set", **EXACT), by_hand(frame))
    chosen = sp.clogit_path(frame, "case", "set", categorical={"smoke": "former"}, **EXACT)
    assert_same_path(chosen, by_hand(frame, ["current", "never"]))
    with pytest.raises(ValueError, match="'nevr' does not occur.*did you mean 'never'"):
        sp.clogit_path(frame, "case", "set", categorical={"smoke": "nevr"})


def test_numbers_as_categories_in_frames_and_arrays(frame):
    codes = frame.smoke.map({"current": 2, "former": 10, "never": 11.5})
    path = sp.clogit_path(frame.assign(smoke=codes), "case", "set", categorical=["smoke"], **EXACT)
    assert path.feature_names[3:] == ["smoke[2]", "smoke[10]", "smoke[11.5]"]
    assert_same_path(path, by_hand(frame))
    x = np.column_stack([frame.a, np.zeros(240), frame["count"], frame.flag, codes])
    path = sp.clogit_path(x, frame.case, frame.set, categorical=[4], exclude=[1], **EXACT)
    assert_same_path(path, by_hand(frame))
    assert path.selected(path.lambdas[-1]) == [0, 2, 3, 4]


def test_dummies_inherit_factors_and_form_a_group(frame):
    path = sp.clogit_path(
        frame, "case", "set", penalty="group_lasso", penalty_factor={"a": 0}, **EXACT
    )
    assert_same_path(
        path,
        by_hand(
            frame,
            penalty="group_lasso",
            penalty_factor=[0, 1, 1, 1, 1, 1],
            groups=[0, 1, 2, 3, 3, 3],
        ),
    )
    options = {
        "groups": {"flag": "habits", "smoke": "habits"},
        "group_weights": {"habits": 0.2, "count": 3},
    }
    path = sp.clogit_path(
        frame,
        "case",
        "set",
        penalty="sparse_group_lasso",
        penalty_factor=[1, 2, 3, 4],
        **options,
        **EXACT,
    )
    options = {
        "groups": [5, 6, 7, 7, 7, 7],
        "group_weights": [1, 3, 0.2],
        "penalty_factor": [1, 2, 3, 4, 4, 4],
    }
    assert_same_path(path, by_hand(frame, penalty="sparse_group_lasso", **options))


@pytest.mark.filterwarnings("ignore:dropped 1 of")
@pytest.mark.parametrize("family", FAMILIES)
def test_many_levels_equal_their_dummies(family):
    data, codes = simulate(family, n=1500, p=2), np.random.default_rng(0).integers(0, 60, 1500)
    columns = {
        "time": data.x[:, 0] + 1e6,
        "ward": [f"w{k:02}" for k in codes],
        "b": data.x[:, 1].copy(),
    }
    gap = np.flatnonzero((data.y == 0) | (family == "gaussian"))[20]
    columns["b"][gap] = np.nan
    x = np.c_[data.x[:, 0], np.eye(60)[codes], data.x[:, 1]]
    path = data.with_x(columns).path(missing="drop", **EXACT)
    assert_same_path(path, data.with_x(x).take(np.arange(1500) != gap).path(**EXACT))
    link = np.delete(path.predict(columns, "all", kind="link", missing="nan"), gap, axis=0)
    expected = np.delete(x + 1e6 * np.eye(62)[0], gap, axis=0) @ path.coef.T + path.intercept
    assert_same(link, expected, 1e-8)
    few = {name: values[:3] for name, values in columns.items()}
    assert_same(path.predict(few, "all", kind="link"), expected[:3], 1e-8)


def test_a_series_of_x_given_as_y_is_no_feature(frame):
    assert_same_path(sp.clogit_path(frame, frame.case, frame.set, **EXACT), by_hand(frame))


@each_library
@pytest.mark.parametrize("name", ["set", "case", "a", "count", "flag", "smoke"])
def test_a_missing_value_is_named_or_dropped(frame, convert, name):
    rows = frame.index[
        ~frame.case & (frame.groupby("set").case.transform(lambda c: (~c).sum()) > 3)
    ][[2, 30]]
    gappy = frame.convert_dtypes().assign(unused=np.nan)
    gappy.loc[rows, name] = pd.NA
    with pytest.raises(
        ValueError, match=rf"'{name}'.* 2 missing.*first in row {rows[0]}\b.*missing=\"drop\""
    ):
        sp.clogit_path(convert(gappy), "case", "set", exclude="unused")
    with pytest.warns(sp.DataWarning, match=f"dropped 2 of 240 rows.*'{name}': 2") as caught:
        path = sp.clogit_path(
            convert(gappy), "case", "set", exclude="unused", missing="drop", **EXACT
        )
    assert len(caught) == 1 and caught[0].filename == __file__
    assert (path.n_obs, path.n_missing, path.n_dropped) == (238, 2, 2)
    assert_same_path(path, by_hand(frame.drop(rows)))


def test_other_forms_of_missing(frame):
    data = simulate("gaussian")
    mask = np.zeros((240, 8), dtype=bool)
    mask[[3, 9], [1, 6]] = True
    holed = np.where(mask, np.nan, data.x)
    for x in (
        np.ma.array(data.x, mask=mask),
        holed,
        np.where(mask, None, data.x),
        scipy.sparse.csc_array(holed),
    ):
        with pytest.raises(ValueError, match="column 1.* 1 missing.*row 3"):
            sp.oem_path(x, data.y)
        with pytest.warns(sp.DataWarning, match="dropped 2 of 240"):
            cv = sp.xval_oem(x, data.y, missing="drop", **EXACT)
        assert_same(cv.cv_mean, data.take(~mask.any(axis=1)).xval(**EXACT).cv_mean, 1e-9)
        assert np.flatnonzero(cv.folds < 0).tolist() == [3, 9]
    inside = pa.DictionaryArray.from_arrays(np.arange(240) % 3, ["low", None, "high"])
    for column in (inside, ["low", " ", "high"] * 80, pl.Series([1.0, np.nan, 2.0] * 80)):
        with pytest.raises(ValueError, match="'z'.* 80 missing.*row 1"):
            sp.oem_path({"z": column}, data.y)
    holed[3, 2] = -np.inf
    with pytest.raises(ValueError, match="column 2.*infinite"):
        sp.oem_path(holed, data.y, missing="drop")


def test_dropping_reports_the_strata_that_are_lost(frame):
    gappy = frame.assign(a=frame.a.mask((frame.set == "s00") | ((frame.set == "s01") & frame.case)))
    lost = frame.set.isin(["s00", "s01"])
    with pytest.warns(
        sp.DataWarning, match=f"in all, {lost.sum()} rows and 2 strata are lost"
    ) as caught:
        path = sp.clogit_path(gappy, "case", "set", missing="drop", **EXACT)
    assert len(caught) == 1 and path.n_dropped == lost.sum()
    assert_same_path(path, by_hand(frame[~lost]))


@pytest.mark.parametrize(
    "relabel",
    [
        lambda k: k / 7,
        lambda k: np.datetime64("2020-01-01") + k,
        lambda k: [datetime.date(2020, 1, 1) + datetime.timedelta(int(v)) for v in k],
        lambda k: pd.Series(pd.to_datetime(k, unit="D", utc=True)),
        lambda k: 2**62 + k,
        lambda k: np.uint64(2**63 + 5) + k.astype(np.uint64),
        lambda k: [10**30 + int(v) for v in k],
        lambda k: pl.Series(2**62 + k),
        lambda k: pd.array(2**62 + k, dtype="Int64"),
        lambda k: pd.Categorical(k, categories=range(99, -1, -1)),
        lambda k: [decimal.Decimal(int(v)) / 4 for v in k],
        lambda k: [k // 5, (k % 5).astype(str)],
        lambda k: np.c_[k // 5, k % 5],
    ],
)
def test_strata_of_any_type_in_any_row_order(relabel):
    data = simulate("conditional")
    order = np.random.default_rng(0).permutation(240)
    shuffled, expected = data.take(order), data.xval(**EXACT)
    cv = sp.xval_clogit(shuffled.x, shuffled.y, relabel(shuffled.strata), **EXACT)
    assert_same_path(cv.path, expected.path)
    np.testing.assert_array_equal(cv.folds, expected.folds[order])
    assert_same(
        cv.predict(shuffled.x, strata=relabel(shuffled.strata)),
        expected.predict(data.x, strata=data.strata)[order],
    )


def test_large_ids_with_a_gap_do_not_merge():
    data = simulate("conditional")
    ids = [
        None if i == np.argmin(data.y[10:]) + 10 else 2**62 + int(k)
        for i, k in enumerate(data.strata)
    ]
    for column in (pa.array(ids), pl.Series(ids), pd.array(ids, dtype="Int64"), ids):
        with pytest.warns(sp.DataWarning, match="dropped 1 of"):
            assert (
                sp.clogit_path(data.x, data.y, column, missing="drop").n_strata
                >= len(data.sets()) - 1
            )


def test_set_ids_that_restart_for_each_site():
    frame = pd.DataFrame(sp.datasets.endometrial())
    expected = sp.clogit_path(frame, "case", "stratum", **EXACT)
    frame["site"], frame["set"] = divmod(frame.pop("stratum") - 1, 21)
    with pytest.raises(ValueError, match=r'strata=\["site", "set"\].*n_cases="any"'):
        sp.clogit_path(frame, "case", "set", exclude="site")
    by_set = frame.sort_values("set", kind="stable")
    with pytest.raises(ValueError, match="21 sets have several cases"):
        sp.clogit_path(by_set, "case", "set", exclude="site")
    merged = sp.clogit_path(by_set, "case", "set", exclude="site", n_cases="any")
    assert merged.summary().startswith("21 strata: 21 of 15 rows with 3 cases")
    with pytest.raises(ValueError, match="n_cases is 1, but .* has 3"):
        sp.clogit_path(frame, "case", "set", n_cases=1)
    assert sp.clogit_path(frame, "case", "set", n_cases="any").n_strata == 21
    path = sp.clogit_path(frame, "case", ["site", "set"], n_cases=1, **EXACT)
    assert_same_path(path, expected)
    assert path.predict(frame, 0.01).sum() == pytest.approx(63)


@pytest.mark.parametrize(
    "fit",
    [
        lambda f: sp.oem_path(f, "a", exclude="set"),
        lambda f: sp.oem_path(lambda: [f[:99], f[99:]], "a", exclude="set"),
        lambda f: sp.clogit_fit(f, "case", "set"),
    ],
    ids=["rows", "chunks", "matched"],
)
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1,5", "2,25", "3,0"] * 80, "numbers as text.*'1,5'.*decimal commas"),
        (["12 ", "7", "9"] * 80, "numbers as text.*'12 '"),
        ([1, 2, "n/a"] * 80, "numbers as text.*'n/a'"),
        ([f"patient {i}" for i in range(240)], "240 levels.*exclude"),
        (pd.date_range("2020-01-01", periods=240), "dates.*number of days"),
        (["03/01/2020", "04/01/2020"] * 120, "dates as text"),
        (["yes", "no", "yes "] * 80, "'yes' and 'yes '.*spaces"),
        (["Yes", "no", "yes"] * 80, "'Yes' and 'yes'.*letter case"),
    ],
)
def test_text_that_is_no_category_is_refused(frame, values, message, fit):
    with pytest.raises(ValueError, match=f"'odd'.*{message}"):
        fit(frame.assign(odd=values))


def test_listing_a_column_accepts_its_labels(frame):
    frame["genotype"], frame["stage"] = ["AA", "Aa", "aa"] * 80, ["1", "1", "2", "3+"] * 60
    path = sp.clogit_path(frame, "case", "set", categorical=["genotype", "stage"])
    assert path.feature_names[-4:] == ["genotype[aa]", "stage[1]", "stage[2]", "stage[3+]"]


def test_an_integer_id_is_refused_unless_it_is_listed(frame):
    frame["id"] = np.arange(240)[::-1]
    with pytest.raises(ValueError, match="'id'.*counts the rows"):
        sp.clogit_path(frame, "case", "set")
    assert sp.clogit_path(frame, "case", "set", columns=["id", "a"]).feature_names == ["id", "a"]


def test_indexes_names_and_misspellings(frame):
    with pytest.raises(ValueError, match="indexes of X and y differ in order"):
        sp.oem_path(frame[["a"]], frame["count"][::-1])
    with pytest.raises(ValueError, match="duplicate column names: 'a'"):
        sp.oem_path(frame[["a", "a", "count"]], "count")
    for options in (
        {"columns": ["smok"]},
        {"exclude": "smok"},
        {"weights": "smok"},
        {"penalty_factor": {"smok": 0}},
    ):
        with pytest.raises(ValueError, match="'smok'.*did you mean 'smoke'"):
            sp.clogit_path(frame, "case", "set", **options)


@pytest.mark.parametrize(
    ("backend", "kind"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame), ("pyarrow", pa.Table)]
)
def test_to_frame(frame, backend, kind):
    cv = sp.xval_clogit(frame, "case", "set")
    points, features = cv.path.to_frame(backend=backend), cv.to_frame(backend=backend)
    assert isinstance(points, kind)
    np.testing.assert_array_equal(points["kkt"], cv.path.kkt)
    np.testing.assert_array_equal(features["odds_ratio"], np.exp(cv.coef))
    np.testing.assert_array_equal(cv.to_frame(None, backend)["cv_se"], cv.cv_se)
    fit = cv.refit(frame)
    np.testing.assert_array_equal(
        fit.to_frame(backend=backend)["upper"], fit.odds_ratio_conf_int()[:, 1]
    )
