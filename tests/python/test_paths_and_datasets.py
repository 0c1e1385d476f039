"""Files that pyarrow reads: the clean file's model, or a message with the cause and the cure."""

import re

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import shrinkpath as sp
from oracle import assert_same
from test_lookalikes import fit, tall

TOWNS = tall().assign(k=lambda f: f.k.map({0: "Bern", 1: "Genève", 2: "Zürich"}))


def written(folder, *frames):
    for k, frame in enumerate(frames):
        frame.to_parquet(folder / f"{k}.parquet", index=False)
    return folder


@pytest.mark.parametrize("name", ["f.csv", "F.CSV", "f.csv.gz", "f.v2.parquet", "no suffix"])
def test_a_path_is_read_by_its_name(name, tmp_path):
    is_text = "csv" in name.lower()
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


SAVED = {
    "semicolons": (TOWNS.to_csv(index=False, sep=";"), "utf-8", "separator"),
    "decimal commas": (TOWNS.to_csv(index=False, sep=";", decimal=","), "utf-8", "separator"),
    "tabs": (TOWNS.to_csv(index=False, sep="\t"), "utf-8", "separator"),
    "a title": ("Towns\n" + TOWNS.to_csv(index=False), "utf-8", "title row"),
    "a title in cells": (
        "Towns,,\n" + TOWNS.to_csv(index=False),
        "utf-8",
        "above the file's header",
    ),
    "Windows text": (TOWNS.to_csv(index=False), "cp1252", "'k' is not in the UTF-8 encoding"),
    "Windows names": (tall().assign(é=1).to_csv(index=False), "cp1252", "UTF-8 encoding"),
    "UTF-16": (TOWNS.to_csv(index=False), "utf-16", "UTF-8 encoding"),
}


@pytest.mark.parametrize("variant", SAVED)
def test_a_csv_that_pyarrows_defaults_cannot_read_names_the_cause(variant, tmp_path):
    text, encoding, cause = SAVED[variant]
    (tmp_path / "f.csv").write_text(text, encoding)
    with pytest.raises(ValueError, match=rf"(?s)f\.csv.*{cause}.*ds\.dataset\(path"):
        fit(tmp_path / "f.csv")


def test_the_dataset_that_the_message_shows_reads_the_file(tmp_path):
    text = "Towns\n" + TOWNS.to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "f.csv").write_text(text, "cp1252")
    with pytest.raises(ValueError) as caught:
        fit(tmp_path / "f.csv")
    names = {"path": tmp_path / "f.csv"}
    exec(re.sub(r"(?m)^    ", "", str(caught.value).split("apply:\n")[1]), names)
    assert fit(names["X"]).levels == fit(TOWNS).levels
    assert_same(fit(names["X"]).coef, fit(TOWNS).coef, 1e-9)


def test_errors_of_every_library_are_value_errors_with_the_place(tmp_path):
    late = pd.DataFrame({"dose": ["0"] * 300_000 + ["0.5"], "y": 1.5})
    late.to_csv(tmp_path / "late.csv", index=False)
    (tmp_path / "sheet.xlsx").write_bytes(b"PK\x03\x04 and more")
    for x, message in [
        (tmp_path / "late.csv", r"(?s)late\.csv.*'0\.5'.*column 'dose'.*column_types"),
        (pl.scan_csv(tmp_path / "late.csv"), r"(?s)the LazyFrame.*dose"),
        (
            duckdb.connect().sql("select cast(t as int) a, 1 y from (values ('x')) v(t)"),
            "DuckDB.*'x'",
        ),
        (tmp_path / "sheet.xlsx", r"sheet\.xlsx.*only if its files end in \.csv"),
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
