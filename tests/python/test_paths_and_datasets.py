"""Paths and Datasets: the clean file's model, or a message with the cause and the cure."""

import sys
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyreadstat
import pytest
import shrinkpath as sp
from oracle import assert_same
from test_lookalikes import fit, tall

TOWNS = tall().assign(k=lambda f: f.k.map({0: "Bern", 1: "Genève", 2: "Zürich"}))


def written(folder, *frames):
    for k, frame in enumerate(frames):
        frame.to_parquet(folder / f"{k}.parquet", index=False)
    return folder


@pytest.mark.parametrize("name", ["f.csv", "F.CSV", "f.csv.gz", "f.csv.parquet", "no suffix"])
def test_a_path_is_read_by_its_name(name, tmp_path):
    is_text = name.lower().endswith((".csv", ".gz"))
    (TOWNS.to_csv if is_text else TOWNS.to_parquet)(tmp_path / name, index=False)
    (tmp_path / "_SUCCESS").touch()
    for path in (tmp_path / name, str(tmp_path)):
        assert fit(path).levels == fit(TOWNS).levels
        assert_same(fit(path).coef, fit(TOWNS).coef, 1e-9)


def test_a_partitioned_folder_gives_its_keys_as_columns(tmp_path):
    TOWNS.to_parquet(tmp_path, partition_cols=["k"], index=False)
    filtered = ds.dataset(tmp_path, partitioning="hive").filter(ds.field("a") > -9)
    for x in (tmp_path, filtered):
        assert_same(fit(x).coef, fit(TOWNS).coef, 1e-9)


@pytest.mark.parametrize("form", ["parquet", "csv"])
@pytest.mark.parametrize("held", [[], ["the town"], ["the town", "half"]])
def test_folder_names_are_decoded_and_the_files_may_hold_them_too(form, held, tmp_path):
    towns = {"New%20York": "New York", "a%2Fb": "a/b", "__HIVE_DEFAULT_PARTITION__": None}
    frame = tall().drop(columns="k").assign(half=["early", "late"] * 150)
    frame["the town"] = [*towns.values()] * 100
    for k in range(6):
        folder = tmp_path / f"the%20town={[*towns][k % 3]}" / f"half={frame.half[k]}"
        folder.mkdir(parents=True)
        getattr(frame[k::6][["a", "y", *held]], f"to_{form}")(folder / f"f.{form}", index=False)
    with pytest.warns(sp.DataWarning, match="dropped 100 of 300"):
        found, expected = (
            sp.glm_fit(x, "y ~ a + `the town` + half", missing="drop") for x in (tmp_path, frame)
        )
    assert found.levels == expected.levels
    assert_same(found.coef, expected.coef, 1e-9)


@pytest.mark.parametrize("suffix", [".parquet", ".csv"])
def test_the_files_of_a_folder_come_in_natural_order(suffix, tmp_path):
    for k in range(12):
        part = TOWNS[25 * k : 25 * k + 25].drop(columns="y")
        (part.to_csv if suffix == ".csv" else part.to_parquet)(
            tmp_path / f"part.{k}{suffix}", index=False
        )
    assert_same(fit(tmp_path, TOWNS.y.to_numpy()).coef, fit(TOWNS).coef, 1e-9)
    with pytest.raises(ValueError, match="part 10 before part 2"):
        fit(ds.dataset(tmp_path, format=suffix[1:]), TOWNS.y.to_numpy())


def test_files_of_stata_spss_and_excel(tmp_path, monkeypatch):
    frame = TOWNS.assign(code=["250.1", "250.10", "401"] * 100)
    frame.to_stata(tmp_path / "f.dta", write_index=False, version=118)
    frame.to_excel(tmp_path / "f.xlsx")
    pyreadstat.write_sav(frame, str(tmp_path / "f.sav"))
    expected = sp.glm_fit(frame, "y ~ . + ns(a, 2) - a", categorical="code")
    for name in ("f.dta", "f.xlsx", "f.sav"):
        found = sp.glm_fit(tmp_path / name, "y ~ . + ns(a, 2) - a", categorical="code")
        assert found.feature_names == expected.feature_names
        assert_same(found.predict(tmp_path / name), expected.predict(frame), 1e-9)
    (tmp_path / "f.sas7bdat").write_bytes(b"no such format" * 99)
    with pytest.raises(ValueError, match=r"f\.sas7bdat' cannot be read"):
        fit(tmp_path / "f.sas7bdat")
    (tmp_path / "f.csv").touch()
    for name, module, extra in [("f.xlsx", "openpyxl", "excel"), ("f.csv", "pyarrow", "arrow")]:
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=rf"shrinkpath\[{extra}\]"):
            fit(tmp_path / name)


@pytest.mark.parametrize("memory", [None, 0])
def test_a_failed_fit_leaves_a_connection_usable(memory):
    connection = duckdb.connect()
    connection.sql(
        "create table t as select if(range = 5, null, range % 9) a, range % 2 y from range(2000000)"
    )
    with pytest.raises(ValueError, match="missing") as kept:
        sp.clogit_fit(
            connection.sql("select *, row_number() over () // 4 s from t"), "y", "s", memory=memory
        )
    assert connection.sql("select 1").fetchall() == [(1,)], kept


@pytest.mark.parametrize("library", [pa.array, pl.Series])
def test_decimals_are_the_nearest_floats_and_whole_ones_stay_exact(library):
    frame = tall().round(2)
    kind = {pa.array: pa.decimal128, pl.Series: pl.Decimal}[library]

    def decimals(values, scale):
        items = [Decimal(str(value)) for value in values]
        return (
            pa.array(items, kind(30, scale))
            if library is pa.array
            else pl.Series(items, dtype=kind(30, scale))
        )

    np.testing.assert_array_equal(fit({**frame, "a": decimals(frame.a, 2)}).coef, fit(frame).coef)
    for first in (2**60, 10**25):
        ids = decimals([first + k % 7 for k in range(300)], 0)
        assert sp.glm_fit(frame, "y", cluster=ids).n_clusters == 7


def test_errors_of_every_library_are_value_errors_with_the_place(tmp_path):
    late = pd.DataFrame({"dose": ["0"] * 300_000 + ["0.5"], "y": 1.5})
    late.to_csv(tmp_path / "late.csv", index=False)
    (tmp_path / "sheet.ods").write_bytes(b"PK\x03\x04 and more")
    (tmp_path / "damaged.xlsx").write_bytes(b"no workbook")
    TOWNS.to_csv(tmp_path / "f.csv.zip")
    for x, message in [
        (pl.scan_csv(tmp_path / "late.csv"), r"(?s)the LazyFrame.*dose"),
        (
            duckdb.connect().sql("select cast(t as int) a, 1 y from (values ('x')) v(t)"),
            "DuckDB.*'x'",
        ),
        (tmp_path / "sheet.ods", r"(?s)sheet\.ods.*unless it ends in \.csv"),
        (tmp_path / "f.csv.zip", "only text may be compressed, as .gz"),
        (tmp_path / "damaged.xlsx", r"damaged\.xlsx.*not a zip file"),
        (tmp_path / "absent.parquet", r"absent\.parquet.*no such file"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(x)


@pytest.mark.parametrize("first", [bool, "int8", "float32", "category"])
def test_files_whose_types_differ_lose_nothing(first, tmp_path):
    frame = tall().assign(k=lambda f: f.k * 1.1 + 300)
    if first == "category":  # the first file's codes have one byte
        frame = tall().assign(k=pd.Categorical([f"c{i // 2}" for i in range(300)]))
        head = frame[:4].assign(k=lambda f: f.k.cat.remove_unused_categories())
    else:
        head = frame[:4].assign(k=[0, 1, 1, 0]).astype({"k": first})
    expected = fit(pd.concat([head, frame[4:]]).astype({"k": frame.k.dtype}), categorical=[])
    path = fit(written(tmp_path, head, frame[4:]))
    assert_same(np.sort(path.coef), np.sort(expected.coef), 1e-7)
    if first != "category":
        with pytest.raises(ValueError, match="schema= that fits all"):
            fit(ds.dataset(tmp_path).filter(ds.field("a") > -9))


def test_a_schema_or_a_filter_hides_no_column_by_accident(tmp_path):
    written(tmp_path, tall(), tall())
    schema = pa.schema({"a": pa.float64(), "y": pa.float64()})
    assert fit(ds.dataset(tmp_path, schema=schema)).feature_names == ["a"]
    for frames, message in [
        ((tall().drop(columns="k"), tall()), "has the column 'k'"),
        ((tall(), tall().drop(columns="k")), "has no column 'k'"),
    ]:
        with pytest.raises(ValueError, match=rf"1\.parquet.*{message}"):
            fit(ds.dataset(written(tmp_path, *frames)).filter(ds.field("a") > -9))


def test_odd_names_and_decimals_in_queries():
    frame = tall().round(2).rename(columns={"a": 'the "a".b', "k": "^k.*$"})
    exact = duckdb.connect().from_df(frame).select("* replace (cast(y as decimal(9, 2)) as y)")
    for x in (pl.from_pandas(frame).lazy(), exact):
        assert fit(x).feature_names == ['the "a".b', "^k.*$"]
        assert_same(fit(x).coef, fit(frame).coef, 1e-9)


def test_sparse_columns_reach_the_core_as_a_sparse_matrix(monkeypatch):
    frame = TOWNS.assign(rare=np.arange(300) % 7 == 0, late=np.maximum(TOWNS.a - 1, 0) ** 2)
    sparse = frame.astype({"rare": pd.SparseDtype(bool, False), "late": pd.SparseDtype(float, 0)})
    expected = fit(frame)
    monkeypatch.delattr(pd.arrays.SparseArray, "__array__")
    monkeypatch.setattr(pd.arrays.SparseArray, "to_numpy", None)
    assert_same(fit(sparse).coef, expected.coef, 1e-9)
    assert_same(expected.predict(sparse, 0.01), expected.predict(frame, 0.01), 1e-12)


def test_feature_names_are_checked_and_serve_chunks_and_moments():
    values, expected = tall().to_numpy(), fit(tall(), penalty_factor={"k": 0})
    options = {"feature_names": ["a", "k", "y"], "penalty_factor": {"k": 0}}
    for x in (values, lambda: (values[:100], values[100:])):
        assert_same(fit(x, **options).coef, expected.coef, 1e-9)
    moments = sp.Moments.from_data(values[:100], "y", feature_names=["a", "k", "y"])
    assert_same(fit(moments.update(values[100:]), None).coef, fit(tall()).coef, 1e-9)
    for x, names, message in [
        (values, ["a", "y"], "has 2 names but X has 3"),
        (values, ["a", "a", "y"], "duplicate"),
        (tall(), ["p", "q", "y"], "X has its own names"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(x, feature_names=names)
