"""Columns and labels that pass for something else: y, ids, twins, and set ids that merge."""

import io

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import shrinkpath as sp
from oracle import assert_same


def tall(n=300):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.normal(size=n), "k": rng.integers(0, 3, n)})
    return frame.assign(y=frame.a + frame.k + rng.normal(size=n))


def sets(count=120):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(4 * count, 2)), columns=["a", "b"])
    utility = (frame.a - frame.b / 2 + rng.gumbel(size=len(frame))).groupby(frame.index // 4)
    return frame.assign(set=frame.index // 4, case=(utility.rank() == 4).astype(int))


def fit(x, y="y", **keywords):
    return sp.oem_path(x, y, lambdas=[0.01], tol=1e-10, **keywords)


def in_thirds(frame):
    return lambda: (frame[k : k + len(frame) // 3] for k in range(0, len(frame), len(frame) // 3))


TABLES = {
    "numbered": lambda f: (
        f.set_axis(range(10, 10 + f.shape[1]), axis=1),
        dict(zip(f, range(10, 99), strict=False)).get,
    ),
    "polars": lambda f: (pl.from_pandas(f), str),
    "arrow": lambda f: (pa.concat_tables([pa.table(f[:7]), pa.table(f[7:])]), str),
    "arrays": lambda f: ({name: f[name].to_numpy() for name in f}, str),
    "lists": lambda f: (f.to_dict("list"), str),
    "structured": lambda f: (f.to_records(index=False), str),
}


@pytest.mark.parametrize("kind", TABLES)
def test_columns_of_x_that_are_given_as_y_and_strata_are_no_features(kind):
    frame = sets().assign(site=lambda f: f["set"] // 50, case=lambda f: f["case"] == 1)
    x, key = TABLES[kind](frame)
    expected = sp.clogit_fit(frame, "case", ["site", "set"])
    fitted = sp.clogit_fit(x, x[key("case")], [x[key("site")], x[key("set")]])
    assert_same(fitted.coef, expected.coef, 1e-12)
    assert_same(fitted.predict(x), expected.predict(frame), 1e-12)


def test_y_as_a_frame_of_one_column_or_named_by_a_number():
    frame, expected = tall(), fit(tall()).coef
    table, numbered = pa.table(frame), frame.set_axis([5, 6, 7], axis=1)
    for x, y in [
        (frame, frame[["y"]]),
        (table, table.select(["y"])),
        (numbered, 7),
        (in_thirds(frame), frame.y),
    ]:
        assert_same(fit(x, y).coef, expected, 1e-9)
    with pytest.raises(TypeError, match="weights must have one value per row"):
        fit(numbered, 7, weights=6)


@pytest.mark.parametrize("source", [pd.DataFrame.copy, in_thirds])
def test_a_feature_that_gives_y_away_is_refused_unless_it_is_named(source):
    frame = tall()
    for y in (frame.y.to_numpy().copy(), np.exp(frame.y), frame.y > 1, 1 - frame.y.to_numpy()):
        with pytest.raises(ValueError, match="^'y': this column is y"):
            fit(source(frame), y)
    assert fit(source(frame), (frame.a + frame.y).rename("a")).feature_names == ["a", "k", "y"]
    high = frame.y > 1
    for twin in (high * 1.0, ~high, high.map({True: "dead", False: "alive"})):
        table = frame.assign(y=high, twin=twin)
        for y in ("y", "y ~ ."):
            with pytest.raises(ValueError, match="^'twin': this column is y"):
                fit(source(table), y)
        assert "twin" in fit(source(table), columns=["a", "twin"]).selected(0.01)
        assert "twin" in fit(source(table), "y ~ . + twin").selected(0.01)
    values = frame.to_numpy()
    with pytest.raises(ValueError, match="^2: this column is y"):
        fit(values, values[:, 2])
    assert_same(fit(values[:, :2], values[:, 2]).coef, fit(frame).coef)


@pytest.mark.parametrize("role", ["weights", "offset", "cluster", "folds"])
def test_a_column_that_is_passed_by_value_is_no_feature(role):
    frame = tall().assign(extra=1 + np.arange(300) % 7)
    expected, polars = sp.xval_oem(frame, "y", n_folds=3, **{role: "extra"}), pl.from_pandas(frame)
    for x, values in [
        (frame, frame.extra),
        (frame, frame.extra.to_numpy()),
        (polars, polars["extra"].to_numpy()),
        (in_thirds(frame), frame.extra),
    ]:
        cv = sp.xval_oem(x, "y", n_folds=3, **{role: values})
        assert cv.feature_names == ["a", "k"]
        assert_same(cv.cv_mean, expected.cv_mean, 1e-7)
    assert "extra" in sp.xval_oem(frame, "y", n_folds=3, **{role: frame.extra + 1}).feature_names


@pytest.mark.parametrize("source", [pd.DataFrame.copy, in_thirds])
def test_only_runs_of_ids_are_called_ids(source):
    rng, row = np.random.default_rng(0), np.arange(300)
    honest = tall().assign(
        population=rng.choice(10**7, 300, replace=False),
        growing=np.cumsum(rng.integers(100, 999, 300)),
        year=700 + row,
        season=1700 + row,
        week=row % 100,
    )
    assert len(fit(source(honest)).feature_names) == 7
    ids = {"shuffled": 5000.0 + rng.permutation(300), "by site": row // 50 * 10_000 + row % 50}
    with pytest.raises(ValueError, match="^'shuffled', 'by site': this column counts the rows"):
        fit(source(honest.assign(**ids)))


def test_a_saved_index_is_no_feature_whichever_library_reads_it(tmp_path):
    stacked = pd.concat([tall(), tall()])
    stacked.to_csv(tmp_path / "f.csv")
    stacked.set_index(stacked.k.rename("id")).to_parquet(tmp_path / "f.parquet")
    for x, name in [
        (pd.read_csv(tmp_path / "f.csv"), "Unnamed: 0"),
        (pl.read_csv(tmp_path / "f.csv"), ""),
        (duckdb.connect().read_csv(tmp_path / "f.csv"), "column0"),
        (tmp_path / "f.csv", ""),
        (tmp_path / "f.parquet", "id"),
        (ds.dataset(tmp_path / "f.parquet").to_table(), "id"),
    ]:
        for y in ("y", "y ~ ."):
            path = fit(x, y)
            assert_same(path.coef, fit(stacked).coef, 1e-9)
            assert f"index of a saved frame: {name or 'the nameless'}" in path.summary()
        assert name in fit(x, columns=["a", name]).feature_names
    headerless = tall().set_axis(["column0", "column1", "y"], axis=1)
    assert fit(headerless).feature_names == ["column0", "column1"]


def test_the_order_of_an_index_is_checked_across_chunks():
    mixed = tall().sample(frac=1, random_state=0)
    ordered = mixed.sort_index()[["a", "k"]]
    for source in (dd.from_pandas(ordered, npartitions=4), in_thirds(ordered)):
        with pytest.raises(ValueError, match="indexes of X and y differ in order"):
            fit(source, mixed.y)

    def restarting():
        return (part.reset_index(drop=True) for part in in_thirds(ordered)())

    assert_same(fit(restarting, tall().y).coef, fit(tall()).coef, 1e-9)


@pytest.mark.parametrize("role", ["categorical", "folds", "cluster"])
@pytest.mark.parametrize(
    "codes", [["01", "02", "2A"], ["1.50", "2.50", "x"], ["FALSE", "TRUE", "?"]]
)
def test_codes_that_chunks_parse_differently(codes, role):
    text = tall().assign(k=np.repeat(codes, 100)).to_csv(index=False)
    with pytest.raises(ValueError, match=f"has both .* and '{codes[1]}'.*same types"):
        sp.xval_oem(lambda: pd.read_csv(io.StringIO(text), chunksize=130), "y", **{role: "k"})


def test_labels_that_only_look_alike_are_refused_in_a_fit_and_matched_in_a_prediction():
    whole, split = "Bogot\u00e1", "Bogota\u0301"
    frame = tall().assign(k=lambda f: f.k.map({0: "Lima", 1: whole, 2: split}))
    with pytest.raises(ValueError, match=r"'k' has both 'Bogota\\u0301' and 'Bogot\\xe1'"):
        fit(frame)
    with pytest.raises(ValueError, match="'k' has both.*Unicode"):
        sp.clogit_fit(frame, frame.y > 1, "k")
    days = np.datetime64("2020-01-01") + np.arange(3)
    for labels, others in [
        (["Lima", whole, "Quito"], ["Lima ", split, "Quito"]),
        (["01", "02", "10"], [1, 2, 10]),
        (days, days.astype("datetime64[us]")),
    ]:
        path = fit({"k": np.array(labels)[tall().k]}, tall().y, categorical=["k"])
        expected = path.predict({"k": labels}, 0.01)
        assert len(set(expected)) == 3
        np.testing.assert_array_equal(path.predict({"k": others}, 0.01), expected)


@pytest.mark.parametrize("other", ["male.", "ｍａｌｅ", "male\0", "ma\u200ble"])
def test_labels_that_nearly_agree_are_refused_unless_they_are_listed(other):
    frame = tall().assign(k=pd.Series(["male", "female", other], dtype=object).repeat(100).array)
    for x, role in [(frame, {}), (in_thirds(frame), {}), (frame, {"folds": "k"})]:
        with pytest.raises(ValueError, match="'k' has both .*a full stop"):
            sp.xval_oem(x, "y", **role)
    assert len(fit(frame, categorical="k").levels["k"]) == 3


def test_bytes_that_would_decode_alike_are_refused():
    with pytest.raises(ValueError, match="'k' holds .* not in the UTF-8 encoding"):
        fit({"k": np.array([b"caf\xe9", b"caf\xe8"] * 150)}, tall().y)


def test_marks_for_missing_values_are_refused_and_bands_are_labels():
    regions = tall().assign(k=["EU", "NA", "AS"] * 100)
    for x in (regions, regions.astype({"k": "category"})):
        with pytest.raises(ValueError, match="'k' has the label 'NA'.*categorical"):
            fit(x)
    with pytest.raises(ValueError, match="'k' has 100 missing values.*NA is missing"):
        sp.glm_fit(regions, "y", cluster="k")
    with pytest.warns(sp.DataWarning, match="dropped 100 of 300"):
        assert sp.glm_fit(regions, "y", cluster="k", missing="drop").n_clusters == 2
    assert len(fit(tall().assign(k=["EU", "NA", "AS"] * 100), categorical="k").levels["k"]) == 3
    assert fit(tall().assign(k=["<40", ">=40", ">60"] * 100)).levels["k"][0] == "<40"
    with pytest.raises(ValueError, match="numbers as text.*'<5'"):
        fit(tall().assign(k=["<5", "7", "12"] * 100))


def test_a_stored_order_of_levels_gives_the_reference(tmp_path):
    banded = tall().assign(k=lambda f: pd.cut(f.k * 6, [-1, 5, 10, 15]))
    assert fit(pa.table(banded)).levels == fit(banded).levels
    assert_same(fit(pa.table(banded)).coef, fit(banded).coef, 1e-12)
    order = ["low", "mid", "high"]
    graded = banded.assign(k=banded.k.cat.rename_categories(order).cat.as_unordered())
    graded.sort_values("k", ascending=False).to_parquet(tmp_path / "a.parquet", row_group_size=70)
    ordered = pa.DictionaryArray.from_arrays(tall().k.to_numpy(), order, ordered=True)
    for x in (tmp_path / "a.parquet", duckdb.from_df(graded), {**graded, "k": ordered}):
        assert fit(x).levels["k"] == order
        assert sp.glm_fit(x, "y ~ k", robust=True).levels["k"] == order
    by_first_sight = pa.array(graded.k.astype(str)).dictionary_encode()
    assert fit({**graded, "k": by_first_sight}).levels["k"] == sorted(order)


@pytest.mark.parametrize(("kind", "limit"), [("float32", 2**24), ("float64", 2**53)])
def test_float_ids_past_the_exact_integers_are_refused(kind, limit):
    frame = sets()
    assert sp.clogit_fit(
        frame, "case", (frame["set"] + limit - 200).astype(kind), exclude="set"
    ).converged
    with pytest.raises(ValueError, match=f"strata is {kind}.*may have merged"):
        sp.clogit_fit(frame, "case", (frame["set"] + limit - 60).astype(kind), exclude="set")


@pytest.mark.parametrize("period", [2, 8, 119])
@pytest.mark.parametrize("first_row", [0, 3])
@pytest.mark.parametrize(
    "source", [pd.DataFrame.copy, in_thirds, lambda f: dd.from_pandas(f, npartitions=2)]
)
def test_set_ids_that_restart_are_refused_however_few_merge(period, first_row, source):
    frame = sets().assign(
        set=lambda f: (f["set"] - 1) % period if period == 119 else f["set"] % period
    )
    frame.loc[frame.index // 4 == 119, "set"] = 1
    with pytest.raises(ValueError, match='come back.*n_cases="any"'):
        sp.clogit_fit(source(frame[first_row:]), "case", "set")


def test_a_set_whose_rows_lie_apart_has_not_restarted():
    frame = sets()
    late_control = frame.index[frame["case"] == 0][5]
    for moved in (
        frame.loc[[*frame.index.drop(late_control), late_control]],
        frame.sort_values("a"),
    ):
        assert_same(
            sp.clogit_fit(moved, "case", "set").coef, sp.clogit_fit(frame, "case", "set").coef
        )


@pytest.mark.parametrize(
    "source", [pd.DataFrame.copy, in_thirds, lambda f: dd.from_pandas(f, npartitions=3)]
)
@pytest.mark.parametrize("y", ["y", "log(y) ~ ns(a, knots=[0], bounds=[-2, 2]) + g + I(1 / k)"])
def test_nothing_in_a_row_of_weight_zero_is_looked_at(source, y):
    clean = tall().assign(y=lambda f: np.exp(f.y / 3), k=lambda f: f.k + 1.0, g=list("pqr") * 100)
    clean["w"] = np.arange(300) % 4
    rubbish = clean.copy()
    for row, (key, value) in enumerate(
        [("a", np.nan), ("a", np.inf), ("y", -1), ("y", np.nan), ("k", 0), ("g", "NA"), ("g", None)]
    ):
        rubbish.loc[4 * row, key] = value
    cv, expected = (sp.xval_oem(x, y, weights="w") for x in (source(rubbish), clean[clean.w > 0]))
    assert_same(cv.cv_mean, expected.cv_mean, 1e-7)
    assert (cv.path.n_dropped, cv.path.n_missing) == (75, 0)


def test_an_error_about_missing_values_names_every_column_that_has_them():
    frame = tall().assign(g=list("pqr") * 100, b=lambda f: f.a**2)
    frame.loc[3, "a"], frame.loc[5:6, "b"] = np.nan, np.nan
    with pytest.raises(ValueError, match=r"'a'.* 1 missing.*row 3; so have 'b' \(2\);"):
        fit(frame)
    frame.loc[9, "g"], frame.loc[:3, "y"] = None, np.nan
    with pytest.raises(ValueError, match=r"'a' has 1 .*'g' \(1\), 'b' \(2\), 'y' \(4\);"):
        fit(frame)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"family": "inverse_gaussian"}, "the choices are"),
        ({"family": "quasibinomial"}, "the choices are"),
        ({"family": "binomal"}, "did you mean 'binomial'"),
        ({"standard_errors": True}, "the choices are"),
        ({"standardise": True}, "did you mean 'standardize'"),
    ],
)
def test_only_a_slip_of_the_hand_gets_a_suggestion(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(tall(), **keywords)


@pytest.mark.filterwarnings("ignore:dropped 3 strata")
def test_the_reference_level_lies_in_strata_that_are_used(tmp_path):
    frame = sets().assign(g=np.random.default_rng(1).choice(list("BCD"), 480))
    frame.loc[frame["set"] < 3, ["case", "g"]] = [0, "A"]
    fitted, expected = sp.clogit_fit(frame, "case", "set"), sp.clogit_fit(frame[12:], "case", "set")
    assert fitted.levels == expected.levels == {"g": ["B", "C", "D"]}
    assert_same(fitted.coef, expected.coef, 1e-12)
    fitted.save(tmp_path / "fit")
    assert_same(
        sp.load(tmp_path / "fit").predict(frame, kind="link"),
        expected.predict(frame.replace({"g": {"A": "B"}}), kind="link"),
    )
    with pytest.warns(
        sp.DataWarning, match="'A' of column 'g' lies only in strata that are dropped"
    ):
        sp.clogit_path(frame, "case", "set", categorical={"g": "A"})


def test_counts_are_to_be_divided_and_an_empty_column_excluded():
    with pytest.raises(ValueError, match="0, 3, 6; if these are counts.*trials as weights$"):
        fit(tall().assign(y=lambda f: 3 * f.k, n=9), family="binomial", weights="n")
    for empty in (np.nan, None):
        for missing in ("raise", "drop"):
            with pytest.raises(ValueError, match="'notes'.* is empty.*exclude"):
                fit(tall().assign(notes=empty), missing=missing)


def test_an_error_after_dropping_says_what_was_dropped():
    frame = sets().assign(wage=lambda f: f.a.where(f["case"] == 1) ** 2)
    options = {"missing": "drop", "columns": ["wage"]}
    for call in (
        lambda: fit(frame, "case", family="binomial", **options),
        lambda: fit(in_thirds(frame), "case", family="binomial", **options),
        lambda: sp.clogit_path(frame, "case", "set", **options),
        lambda: sp.clogit_fit(frame, "case", "set", **options),
    ):
        with pytest.raises(ValueError, match=r"had dropped 360 of 480 rows.*'wage': 360"):
            call()
