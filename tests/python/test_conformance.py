"""Every call gives the same counts, names and coefficients from every source, on a messy table."""

import itertools
import warnings

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import assert_same

N_ROWS, N_FILES = 1200, 8
GRID = {"n_lambdas": 4, "lambda_min_ratio": 0.02, "tol": 1e-11}
FEATURES = ["time", "dose", "flag", "count", "region", "ward"]
DATA = {"columns": FEATURES, "categorical": ["ward"], "weights": "w", "offset": "o"}
DATA |= {"missing": "drop", "memory": 0}


def messy_table():
    """Gaps, weights of 0, a huge mean, a late reference level, and strata without a case. The rows
    without `keep` are rubbish, which the filtered sources must leave out."""
    rng, row = np.random.default_rng(0), np.arange(N_ROWS)
    table = pd.DataFrame(
        {
            "set": row // 4,
            "time": 1e9 + rng.normal(size=N_ROWS),
            "dose": np.where(rng.random(N_ROWS) < 0.03, np.nan, rng.gamma(2, size=N_ROWS)),
            "flag": rng.random(N_ROWS) < 0.3,
            "count": rng.poisson(0.7, N_ROWS),
            "region": np.where(
                row < 1100,
                rng.choice(["Nord", "Süd", None], N_ROWS, p=[0.5, 0.48, 0.02]),
                rng.choice(["East", "Süd"], N_ROWS),
            ),
            "ward": rng.choice([3, 10, 11], N_ROWS),
            "w": rng.integers(0, 4, N_ROWS // 4)[row // 4],
            "o": rng.normal(0, 0.2, N_ROWS),
            "site": rng.choice(list("PQRST"), N_ROWS // 4)[row // 4],
            "keep": (rng.random(N_ROWS // 4) < 0.9)[row // 4],
            **{f"note {k}": rng.normal(size=N_ROWS) for k in range(20)},
        }
    )
    eta = table.time - 1e9 + table.flag - table["count"] / 2 + (table.ward == 10)
    utility = (eta + rng.gumbel(size=N_ROWS)).groupby(table["set"])
    return table.assign(
        y=np.where(table.keep, eta + rng.normal(size=N_ROWS), 1e6),
        claims=rng.poisson(np.exp(eta / 3 - 1)),
        case=(utility.rank() == 4).astype(int),
    )


RAW = messy_table()
TABLE = RAW[RAW.keep].reset_index(drop=True)


def cut(table, count):
    """Into unequal parts, which end inside strata."""
    edges = [0, *(np.arange(1, count) * len(table) // count + np.arange(1, count) % 3), len(table)]
    return [table[a:b] for a, b in itertools.pairwise(edges)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    for name, table in (("parquet", TABLE), ("raw", RAW), ("csv", TABLE)):
        (folder / name).mkdir()
        for k, part in enumerate(cut(table, N_FILES)):
            if name == "csv":
                part.to_csv(folder / name / f"{k:02}.csv", index=False, na_rep="NA")
            else:
                part.to_parquet(folder / name / f"{k:02}.parquet", index=False, row_group_size=37)
    return folder


def filtered_dask(files):
    frame = dd.read_parquet(files / "raw")
    return frame[frame.keep]


def merged_dask(files):
    sites = dd.from_pandas(pd.DataFrame({"site": list("PQRST"), "size": range(5)}), npartitions=2)
    return filtered_dask(files).merge(sites, on="site", broadcast=False, npartitions=2)


class Stream:
    def __init__(self, table):
        self.batches = pa.table(table).to_reader(max_chunksize=110)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.batches.__arrow_c_stream__(requested_schema)


def sparse_frame(_):
    kinds = {name: pd.SparseDtype(TABLE[name].dtype, 0) for name in ("dose", "count", "w", "case")}
    return TABLE.astype(kinds | {"flag": pd.SparseDtype(bool, False)})


IN_MEMORY = {
    "pandas from files": lambda files: pd.read_parquet(files / "parquet"),
    "polars": lambda files: pl.read_parquet(files / "parquet"),
    "arrow": lambda files: ds.dataset(files / "parquet").to_table(),
    "arrow from polars": lambda _: pa.table(pl.from_pandas(TABLE)),
    "dict": lambda _: {name: TABLE[name].to_numpy() for name in TABLE},
    "records": lambda _: TABLE.to_dict("records"),
    "sparse frame": sparse_frame,
}
IN_ORDER = {
    "dataset": lambda files: ds.dataset(files / "parquet"),
    "filtered dataset": lambda files: ds.dataset(files / "raw").filter(ds.field("keep")),
    "parquet path": lambda files: str(files / "parquet"),
    "csv path": lambda files: files / "csv",
    "function": lambda files: lambda: map(pd.read_parquet, sorted((files / "parquet").iterdir())),
    "lazy frame": lambda files: pl.scan_parquet(files / "raw").filter("keep"),
    "duckdb": lambda files: duckdb.connect().read_parquet(f"{files}/raw/*").filter("keep"),
    "stream": lambda _: Stream(TABLE),
    "dask from pandas": lambda _: dd.from_pandas(TABLE, npartitions=3),
    "dask from files": lambda files: dd.read_parquet(files / "parquet"),
    "filtered dask": filtered_dask,
}
SHUFFLED = {
    "shuffled dask": lambda files: dd.read_parquet(files / "parquet").shuffle(
        "ward", npartitions=3
    ),
    "merged dask": merged_dask,
}
SOURCES = IN_MEMORY | IN_ORDER | SHUFFLED


def refitted(x):
    path = sp.clogit_path(TABLE, "case", "set", **DATA, **GRID)
    return path.refit(
        x, path.lambdas[2], memory=DATA["memory"], new_rows=True, weight_type="frequency"
    )


CALLS = {
    "linear path": lambda x: sp.oem_path(x, "y", **DATA, **GRID),
    "logistic path": lambda x: sp.oem_path(x, "case", family="binomial", **DATA, **GRID),
    "seeded folds": lambda x: sp.xval_oem(x, "y", seed=4, **DATA, **GRID),
    "clusters": lambda x: sp.xval_oem(x, "y", cluster="site", n_folds=3, **DATA, **GRID),
    "given folds": lambda x: sp.xval_oem(
        x, "case", family="binomial", folds="site", **DATA, **GRID
    ),
    "moments": lambda x: sp.oem_path(sp.Moments.from_data(x, "y", **DATA), **GRID),
    "conditional path": lambda x: sp.clogit_path(x, "case", "set", **DATA, **GRID),
    "conditional folds": lambda x: sp.xval_clogit(x, "case", "set", folds="site", **DATA, **GRID),
    "conditional fit": lambda x: sp.clogit_fit(x, "case", "set", cluster="site", **DATA),
    "refit": refitted,
    "tweedie path": lambda x: sp.oem_path(x, "claims", family="tweedie", **DATA, **GRID),
    "conditional counts": lambda x: sp.xval_clogit(
        x, "claims", "set", family="poisson", cluster="site", n_folds=3, **DATA, **GRID
    ),
}
ONE_PASS = ["linear path", "seeded folds", "moments"]


def outcome(call, x):
    """The result, and what it warned of."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", sp.DataWarning)
        result = CALLS[call](x)
    return result, sorted(str(w.message) for w in seen if w.category is sp.DataWarning)


@pytest.mark.parametrize(
    ("source", "memory"),
    [*((name, 0) for name in SOURCES), *((name, None) for name in IN_ORDER if "dask" not in name)],
)
@pytest.mark.parametrize("call", CALLS)
def test_every_call_from_every_source(call, source, memory, files, monkeypatch):
    monkeypatch.setitem(DATA, "memory", memory)
    x = SOURCES[source](files)
    if source == "stream" and call not in ONE_PASS and memory == 0:
        with pytest.raises(TypeError, match="an Arrow stream can be read only once"):
            outcome(call, x)
        return
    (result, said), (expected, expected_said) = outcome(call, x), outcome(call, TABLE)
    model, wanted = getattr(result, "path", result), getattr(expected, "path", expected)
    for name in ("n_obs", "n_missing", "n_dropped", "n_strata", "feature_names", "levels"):
        assert getattr(model, name) == getattr(wanted, name), name
    assert model.n_obs + model.n_dropped == len(TABLE) and model.n_missing > 0
    assert said == expected_said
    assert_same(model.coef, wanted.coef, 1e-8)
    if hasattr(result, "se"):
        assert_same(result.se, expected.se, 1e-8)
    if hasattr(result, "cv_mean") and (call != "seeded folds" or source not in SHUFFLED):
        assert_same([result.cv_mean, result.cv_se], [expected.cv_mean, expected.cv_se], 1e-6)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("call", "memory"), [("logistic path", 0), ("conditional path", 0), ("conditional path", None)]
)
def test_predictions_from_every_source(call, memory, source, files):
    path = outcome(call, TABLE)[0]
    predicted = path.predict(SOURCES[source](files), "all", missing="nan", memory=memory)
    expected = path.predict(TABLE, "all", missing="nan")
    if source in SHUFFLED:
        predicted, expected = np.sort(predicted, axis=0), np.sort(expected, axis=0)
    np.testing.assert_allclose(predicted, expected, atol=1e-6)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.csc_matrix, np.asarray])
def test_every_call_from_a_named_matrix(call, form, monkeypatch):
    numbers = TABLE.drop(columns="region").assign(site=TABLE.site.map(ord))
    monkeypatch.setitem(DATA, "columns", ["time", "dose", "flag", "count", "ward"])
    monkeypatch.delitem(DATA, "categorical")
    expected, _ = outcome(call, numbers)
    monkeypatch.setitem(DATA, "feature_names", list(numbers))
    monkeypatch.setitem(globals(), "TABLE", form(numbers.to_numpy(float)))
    result, _ = outcome(call, TABLE)
    model, wanted = getattr(result, "path", result), getattr(expected, "path", expected)
    assert (model.n_obs, model.feature_names) == (wanted.n_obs, wanted.feature_names)
    assert_same(model.coef, wanted.coef, 1e-8)
    lam = ["all"] if isinstance(model, sp.Path) else []
    np.testing.assert_allclose(
        model.predict(TABLE, *lam, missing="nan"),
        wanted.predict(numbers, *lam, missing="nan"),
        atol=1e-5,
    )


@pytest.mark.filterwarnings("ignore:dropped")
@pytest.mark.parametrize("source", [name for name in SOURCES if "dask" in name])
def test_lazy_series_stay_with_their_rows(source, files):
    x = SOURCES[source](files)
    options = {"categorical": ["ward"], "missing": "drop", **GRID}
    expected = sp.xval_oem(TABLE, "y", folds="site", **DATA, **GRID)
    for features in (x[FEATURES], x[[*FEATURES, "y"]]):
        cv = sp.xval_oem(features, x.y, weights=x.w, offset=x.o * 1, folds=x[["site"]], **options)
        assert cv.path.n_obs == expected.path.n_obs
        assert_same(cv.path.coef, expected.path.coef, 1e-8)
        assert_same(cv.cv_mean, expected.cv_mean)


@pytest.mark.filterwarnings("ignore:dropped")
def test_a_shuffled_frame_is_dealt_the_same_folds_in_every_pass_and_run(files):
    options = {"family": "binomial", "n_folds": 3, "lambdas": [0.05], **DATA}
    first, second = (sp.xval_oem(merged_dask(files), "case", **options) for _ in range(2))
    assert_same(first.cv_mean, second.cv_mean, 1e-9)


def unordered_sources(files):
    frame, sites = dd.from_pandas(TABLE, npartitions=3), TABLE[["site"]].drop_duplicates()
    yield from (SOURCES[name](files) for name in ("lazy frame", "duckdb", *SHUFFLED))
    yield frame.shuffle("ward", shuffle_method="tasks")
    yield frame.merge(sites, on="site")
    yield frame.merge(dd.from_pandas(sites, npartitions=2), on="site", broadcast=True)
    yield frame.sort_values("time")


def test_values_beside_a_source_without_an_order_are_refused(files):
    path, rows = (
        sp.oem_path(TABLE, "y", columns=["time"], offset=TABLE.o / 2),
        np.arange(len(TABLE)),
    )
    for x in unordered_sources(files):
        with pytest.raises(ValueError, match="^y is matched.*make it a column"):
            sp.oem_path(x, TABLE.y.to_numpy(), columns=["time"])
        with pytest.raises(ValueError, match="^folds is matched.*make it a column"):
            sp.xval_oem(x, "y", columns=["time"], folds=[(rows[::2], rows[1::2])])
        with pytest.raises(ValueError, match="^offset is matched.*make it a column"):
            path.predict(x, "all", offset=rows)
    beside = sp.oem_path(
        filtered_dask(files), TABLE.y.to_numpy(), columns=["time"], offset=TABLE.o.to_numpy() / 2
    )
    assert_same(beside.coef, path.coef, 1e-7)


def test_a_row_that_does_not_reach_the_fit_fails_the_call(monkeypatch):
    from shrinkpath._fitting.sums import FoldSums

    monkeypatch.setattr(FoldSums, "__add__", lambda first, _: first)
    with pytest.raises(RuntimeError, match="20 rows were read, but 12 reached the fit"):
        sp.oem_path(lambda: (TABLE[:12], TABLE[12:20]), "y", columns=["time"])
