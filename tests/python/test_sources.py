"""Data beyond memory gives the answers of data in memory."""

import itertools
import os
import threading

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import shrinkpath as sp
from distributed import Client, LocalCluster
from oracle import assert_same, assert_same_path, may_end_early, simulate

EXACT = {"tol": 1e-11, "n_lambdas": 20, "memory": 0}


def make_frame(family, n=900):
    data, rng = simulate(family, n=n, p=5), np.random.default_rng(0)
    frame = pd.DataFrame(data.x, columns=list("abcde"))
    # The reference level, "east", is first seen in the last rows.
    region = np.where(
        np.arange(n) < n - 60, rng.choice(["north", "south"], n), rng.choice(["east", "south"], n)
    )
    return frame.assign(
        a=frame.a + 1e9,
        b=frame.b.mask(rng.random(n) < 0.03),
        region=region,
        y=data.y,
        w=rng.integers(0, 4, n),
        o=rng.normal(0, 0.2, n),
        site=rng.choice(list("PQRSTUV"), n),
    )


def cut(frame, edges):
    return [frame.iloc[a:b] for a, b in itertools.pairwise([0, *edges, len(frame)])]


def as_source(kind, frame, edges, folder):
    parts = cut(frame, edges)
    if kind == "function":
        makers = itertools.cycle(
            [lambda p: p, lambda p: pl.from_pandas(p).select(p.columns[::-1]), pa.Table.from_pandas]
        )
        chunks = [make(part) for make, part in zip(makers, parts, strict=False)]
        return lambda: iter([*chunks, frame[:0], pd.DataFrame()])
    if kind == "dask":
        return dd.from_map(lambda k: parts[k], range(len(parts)), meta=frame[:0])
    for k, part in enumerate(parts):
        if kind == "parquet":
            part.set_axis(part.index * 2 + part.index % 2).to_parquet(
                folder / f"{k:02}.parquet", row_group_size=70
            )
        else:
            pyarrow.csv.write_csv(pa.Table.from_pandas(part), folder / f"{k:02}.csv")
    return ds.dataset(folder, format=kind)


def assert_same_validation(actual, expected):
    assert actual.feature_names == expected.feature_names
    assert_same_path(actual.path, expected.path, 1e-8)
    np.testing.assert_allclose(
        [actual.cv_mean, actual.cv_se], [expected.cv_mean, expected.cv_se], rtol=0, atol=2e-7
    )
    assert (actual.path.n_obs, actual.path.n_missing) == (
        expected.path.n_obs,
        expected.path.n_missing,
    )
    assert actual.folds is None


@pytest.mark.parametrize("edges", [[450], [7, 20, 333, 334 + 5, 800]], ids=["two", "uneven"])
@pytest.mark.parametrize("kind", ["function", "parquet", "csv", "dask"])
@pytest.mark.parametrize(
    ("family", "folding"),
    [
        ("gaussian", {"seed": 3, "exclude": "site"}),
        ("gaussian", {"cluster": "site", "n_folds": 3, "measure": "mae"}),
        ("binomial", {"folds": "site"}),
    ],
    ids=["seeded", "clusters", "binomial"],
)
def test_each_source_equals_the_fit_in_memory(family, folding, kind, edges, tmp_path):
    frame = make_frame(family)
    source = as_source(kind, frame, edges, tmp_path)
    options = {
        "family": family,
        "weights": "w",
        "offset": "o",
        "missing": "drop",
        **folding,
        **EXACT,
    }
    options |= {"n_lambdas": 6} if kind == "dask" else {}
    with pytest.warns(sp.DataWarning, match=r"dropped \d+ of 900 rows.*'b'") as caught:
        cv, expected = sp.xval_oem(source, "y", **options), sp.xval_oem(frame, "y", **options)
    assert len(caught) == 2
    assert cv.levels == {"region": ["east", "north", "south"]}
    assert_same_validation(cv, expected)
    np.testing.assert_allclose(
        cv.predict(source, missing="nan"), cv.predict(frame, missing="nan"), atol=1e-6
    )


@pytest.mark.parametrize("penalty", ["lasso", "mcp", "ridge", "group_scad", "sparse_group_lasso"])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_arrays_in_pairs_dask_blocks_and_memory_maps(family, penalty, tmp_path):
    data = simulate(family, n=1000)
    options = {
        "family": family,
        "penalty": penalty,
        "weights": data.draw_weights(),
        "penalty_factor": {2: 0},
        **EXACT,
    }
    options |= {"groups": np.arange(8) // 2} if "group" in penalty else {}
    expected = sp.oem_path(data.x, data.y, **options)
    np.save(tmp_path / "x.npy", data.x)

    def pairs():
        buffer = np.empty((125, 8))
        for start in range(0, 1000, 125):
            buffer[:] = data.x[start : start + 125]  # one buffer, overwritten for each chunk
            yield buffer, data.y[start : start + 125]

    blocks = da.from_array(data.x, chunks=(600, 5)), da.from_array(data.y, chunks=170)
    for x, y in [(pairs, None), blocks, (np.load(tmp_path / "x.npy", mmap_mode="r"), data.y)]:
        path = sp.oem_path(x, y, **options)
        assert_same_path(path, expected, 1e-8)
        assert_same(path.predict(x, "all"), expected.predict(data.x, "all"), 1e-8)


def test_dask_arrays_of_unknown_length_deal_the_same_folds():
    data = simulate("gaussian", n=500)
    x, y = da.from_array(data.x, chunks=(130, 8)), da.from_array(data.y, chunks=130)
    keep, rows = x[:, 0] > data.x[:, 0].mean(), data.x[:, 0] > data.x[:, 0].mean()
    assert_same_validation(sp.xval_oem(x[keep], y[keep], **EXACT), data.take(rows).xval(**EXACT))


class Counting:
    def __init__(self, data, size=2500):
        self.data, self.size, self.passes = data, size, 0

    def __call__(self):
        self.passes += 1
        for start in range(0, len(self.data.y), self.size):
            yield self.data.x[start : start + self.size], self.data.y[start : start + self.size]


@pytest.mark.parametrize(("measure", "passes"), [("mse", 1), ("mae", 2)])
def test_a_gaussian_cross_validation_reads_once_for_all_penalties(measure, passes):
    source = Counting(simulate("gaussian", n=5000))
    sp.xval_oem(source, penalty=["lasso", "mcp", "ridge"], measure=measure, memory=0)
    assert source.passes == passes


@pytest.mark.parametrize("fit", [sp.oem_path, sp.xval_oem])
@pytest.mark.parametrize("signal", [0.3, 2])
def test_a_logistic_lasso_takes_at_most_fifty_passes(fit, signal):
    source = Counting(simulate("binomial", n=10_000, p=40, signal=signal))
    result = fit(source, family="binomial", memory=0)
    assert len(result.lambdas) == 100 and getattr(result, "path", result).converged.all()
    assert 1 < source.passes <= 50


@may_end_early
def test_separation_and_the_deviance_stop_work_in_chunks():
    data = simulate("binomial")
    data.x[:, 5] = data.y + 0.9 * np.random.default_rng(0).random(240)
    for penalty, reason in [("lasso", "max_dev_ratio"), ("mcp", "separation")]:
        options = {"penalty": penalty, "l1_ratio": 1 if penalty == "mcp" else None}
        path = sp.oem_path(Counting(data, 100), family="binomial", memory=0, **options)
        assert (path.stop_reason, len(path.lambdas)) == (reason, len(data.path(**options).lambdas))


def test_a_generator_serves_one_pass_only():
    source = Counting(simulate("binomial"), 100)
    assert_same_path(sp.oem_path(source(), **EXACT), sp.oem_path(source, **EXACT), 1e-12)
    with pytest.raises(TypeError, match="pass a function"):
        sp.oem_path(source(), family="binomial", memory=0)
    used = source()
    with pytest.raises(ValueError, match="changed between two passes"):
        sp.oem_path(lambda: used, family="binomial", memory=0)


@pytest.mark.parametrize("measure", ["class", "auc"])
def test_the_other_binomial_measures(measure):
    data = simulate("binomial")
    options = {
        "folds": np.arange(240) % 3,
        "weights": data.draw_weights(),
        "measure": measure,
        **EXACT,
    }
    options |= {"offset": np.linspace(-1, 1, 240), "penalty": ["lasso", "ridge"]}
    cvs, expected = (
        sp.xval_oem(Counting(data, 119), family="binomial", **options),
        data.xval(**options),
    )
    for name in expected:
        assert_same_validation(cvs[name], expected[name])


@pytest.mark.parametrize(
    "change", ["a value", "a label", "fewer rows", "the order", "only the chunks"]
)
def test_a_source_that_changes_between_passes_is_refused(change):
    source = Counting(simulate("binomial"), 100)

    def changing():
        if source.passes == 3:
            source.data.x[200, 3] += 1e-9 * (change == "a value")
            source.data.y[7] = abs(source.data.y[7] - (change == "a label"))
            rows = {"fewer rows": slice(239), "the order": slice(None, None, -1)}.get(
                change, slice(None)
            )
            source.data, source.size = source.data.take(rows), 77
        return source()

    if change == "only the chunks":
        assert sp.xval_oem(changing, family="binomial", memory=0).path.converged.all()
    else:
        with pytest.raises(ValueError, match="changed between two passes"):
            sp.xval_oem(changing, family="binomial", memory=0)


def test_a_failing_chunk_is_named(tmp_path):
    frame = make_frame("gaussian").drop(columns="b")

    def failing():
        yield frame
        raise OSError("the disk is gone")

    with pytest.raises(OSError, match="chunk 1: the disk is gone"):
        sp.oem_path(failing, "y")
    frame.loc[460, "c"] = np.inf
    with pytest.raises(ValueError, match=r"chunk 1 \(from row 450\): column 'c'.*infinite.*row 10"):
        sp.oem_path(lambda: cut(frame, [450]), "y")
    with pytest.raises(ValueError, match="partition 1: column 'c'"):
        sp.oem_path(as_source("dask", frame, [450], tmp_path), "y")
    dataset = as_source("parquet", frame, [450], tmp_path)
    with pytest.raises(ValueError, match=r"01\.parquet.*column 'c'"):
        sp.oem_path(dataset, "y")
    (tmp_path / "01.parquet").write_bytes(b"PAR1 and no more")
    with pytest.raises(ValueError, match=r"01\.parquet"):
        sp.oem_path(ds.dataset(tmp_path), "y")
    assert not any(thread.name.startswith("shrinkpath") for thread in threading.enumerate())


def test_chunks_that_disagree_are_refused(tmp_path):
    frame = make_frame("gaussian").drop(columns="b")
    with pytest.raises(ValueError, match="chunk 1.*differ in their columns: 'c'"):
        sp.oem_path(lambda: [frame, frame.drop(columns="c")], "y")
    with pytest.raises(ValueError, match="'region' is numeric in one part"):
        sp.oem_path(lambda: [frame, frame.assign(region=1.5)], "y")
    for first, second, message in [
        (frame, frame.drop(columns="c"), "no column 'c'"),
        (frame.drop(columns="c"), frame, "has the column 'c'"),
    ]:
        first.to_parquet(tmp_path / "0.parquet")
        second.to_parquet(tmp_path / "1.parquet")
        with pytest.raises(ValueError, match=rf"1\.parquet.*{message}"):
            sp.oem_path(ds.dataset(tmp_path), "y")


def test_only_the_needed_columns_are_read(tmp_path):
    frame = make_frame("gaussian")
    frame.to_parquet(tmp_path / "data.parquet", compression=None)
    unused = pq.read_metadata(tmp_path / "data.parquet").row_group(0).column(3)
    with open(tmp_path / "data.parquet", "r+b") as file:
        file.seek(unused.dictionary_page_offset)
        file.write(b"\xff" * unused.total_compressed_size)
    options = {"columns": ["e", "c"], **EXACT}
    assert_same_path(
        sp.oem_path(ds.dataset(tmp_path), "y", **options), sp.oem_path(frame, "y", **options), 1e-9
    )
    with pytest.raises(ValueError, match=r"data\.parquet"):
        sp.oem_path(ds.dataset(tmp_path), "y", columns=["d"])


def test_partitioned_and_filtered_datasets(tmp_path):
    frame = make_frame("gaussian").drop(columns="b")
    frame.to_parquet(tmp_path, partition_cols=["site"])
    dataset = ds.dataset(tmp_path, partitioning="hive")
    assert_same_validation(
        sp.xval_oem(dataset, "y", folds="site", **EXACT),
        sp.xval_oem(frame, "y", folds="site", **EXACT),
    )
    filtered = dataset.filter(ds.field("w") > 1)
    assert_same_path(
        sp.oem_path(filtered, "y", **EXACT), sp.oem_path(frame[frame.w > 1], "y", **EXACT), 1e-8
    )


@pytest.mark.parametrize("kind", ["function", "dask"])
def test_the_progress_bar_counts_rows(kind, capsys, tmp_path):
    sp.oem_path(
        as_source(kind, make_frame("gaussian"), [300, 600], tmp_path),
        "y",
        exclude="b",
        progress=True,
    )
    assert " rows" in capsys.readouterr().err


def test_a_cluster_of_two_processes_that_loses_a_worker(tmp_path):
    data, marker = simulate("binomial", n=2000), str(tmp_path / "lost")

    def load(block, block_id=None):
        if block_id == (2, 0) and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return block

    x = da.from_array(data.x, chunks=(200, 8)).map_blocks(load, dtype=float, meta=data.x[:0])
    folds, options = np.arange(2000) % 3, {"tol": 1e-11, "n_lambdas": 8}
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings, local_directory=str(tmp_path)) as cluster, Client(cluster):
        logistic = sp.xval_oem(x, data.y, family="binomial", folds=folds, **options)
        assert os.path.exists(marker)
        os.remove(marker)
        linear = sp.xval_oem(x, data.y, seed=2, progress=True, **options)
        assert os.path.exists(marker)
    assert_same_validation(logistic, data.xval(folds=folds, **options))
    assert_same_validation(linear, sp.xval_oem(data.x, data.y, seed=2, **options))
