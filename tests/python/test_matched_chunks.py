"""Matched sets that are never all in memory."""

import itertools

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from distributed import Client, LocalCluster
from oracle import assert_same, assert_same_path, simulate

EXACT = {"tol": 1e-11, "n_lambdas": 6, "memory": 0}
#: Chunks of no rows and of one, and one that lies wholly within a stratum.
EDGES = [0, 0, 1, 50, 51, 52, 53, 170, 240]
each_family = pytest.mark.parametrize("family", ["conditional", "conditional_poisson"])


def frame_of(data):
    return pd.DataFrame(data.x, columns=list("abcdefgh")).assign(y=data.y, set=data.strata)


def keywords_of(data):
    return {"family": "poisson"} if "poisson" in data.family else {"n_cases": "any"}


@each_family
@pytest.mark.parametrize("form", ["frames", "reused buffer", "sparse", "sparse frames"])
def test_sorted_chunks_that_end_anywhere_are_dealt_and_fitted_as_in_memory(family, form):
    data = simulate(family)
    data.x[:, 2] += 1e7 * data.strata
    frame, buffer = frame_of(data), np.empty((240, 8))

    def chunks():
        for a, b in itertools.pairwise(EDGES):
            buffer[: b - a] = data.x[a:b]
            yield {
                "frames": frame[a:b],
                "sparse frames": frame[a:b].astype({"a": pd.SparseDtype(float, 0)}),
                "reused buffer": (buffer[: b - a], data.y[a:b]),
                "sparse": (scipy.sparse.csc_array(data.x[a:b]), data.y[a:b]),
            }[form]

    roles = ("y", "set") if "frames" in form else (None, [data.strata // 7, data.strata % 7])
    options = {"weights": data.draw_weights(least=0), **keywords_of(data)}
    cv = sp.xval_clogit(chunks, *roles, seed=3, n_folds=4, **options, **EXACT)
    expected = sp.xval_clogit(frame, "y", "set", seed=3, n_folds=4, **options, **EXACT)
    assert_same_path(cv.path, expected.path, 1e-8)
    assert_same([cv.cv_mean, cv.cv_se], [expected.cv_mean, expected.cv_se], 1e-8)
    assert cv.summary().split("\n")[0] == expected.summary().split("\n")[0]
    if family == "conditional":
        for rule in ("mean", "committee"):
            assert_same(
                getattr(cv.path, f"_threshold_{rule.replace('committee', 'median')}"),
                getattr(expected.path, f"_threshold_{rule.replace('committee', 'median')}"),
                1e-7,
            )
    fit = sp.clogit_fit(chunks, *roles, memory=0, cluster=data.strata % 9, **options)
    assert_same(
        fit.cov, sp.clogit_fit(frame, "y", "set", cluster=data.strata % 9, **options).cov, 1e-8
    )


@pytest.mark.parametrize("edges", [[0, 240], [0, 120, 240]])
def test_a_stratum_that_comes_back_is_an_error_that_says_to_sort(edges):
    frame = frame_of(simulate("conditional"))
    frame.loc[239, "set"] = frame["set"][20]
    first = frame["set"].eq(frame["set"][20]).argmax()
    with pytest.raises(ValueError, match=f"row {first} comes back in row 239.*sort"):
        sp.clogit_path(
            lambda: (frame[a:b] for a, b in itertools.pairwise(edges)), "y", "set", memory=0
        )


def test_chunks_without_a_usable_stratum_and_separation_across_chunks():
    frame = frame_of(simulate("conditional"))
    frame.loc[frame["set"] < 9, "y"] = 0
    frame["h"] = frame.y * (frame.index % 11 == 0)

    def chunks():
        return (frame[k : k + 20] for k in range(0, 240, 20))

    with pytest.warns(sp.DataWarning, match="dropped 9 strata"):
        cv, expected = (sp.xval_clogit(x, "y", "set", n_folds=3, **EXACT) for x in (chunks, frame))
        with pytest.warns(sp.ConvergenceWarning):
            assert sp.clogit_fit(chunks, "y", "set", memory=0).separating == ["h"]
    assert_same(cv.cv_mean, expected.cv_mean, 1e-8)
    assert cv.path.n_dropped == expected.path.n_dropped > 20
    with pytest.raises(ValueError, match="none of the 9 strata"):
        sp.clogit_path(lambda: [frame[frame["set"] < 9]], "y", "set", memory=0)
    with pytest.raises(ValueError, match="folds must be constant within each stratum"):
        sp.xval_clogit(chunks, "y", "set", folds=np.arange(240) % 2, memory=0)


def test_dask_arrays_with_strata_anywhere():
    data = simulate("conditional").take(np.random.default_rng(0).permutation(240))
    x = da.from_array(data.x, chunks=(90, 8))
    fit = sp.clogit_fit(x, da.from_array(data.y, chunks=50), data.strata.astype(str))
    expected = sp.clogit_fit(data.x, data.y, data.strata)
    assert_same([fit.coef, fit.se], [expected.coef, expected.se], 1e-9)
    assert_same(fit.predict(x, strata=data.strata), expected.predict(data.x, strata=data.strata))


def test_dask_brings_equal_ids_of_two_types_together_and_keeps_a_flag_with_nulls(tmp_path):
    frame = frame_of(simulate("conditional")).sample(frac=1, random_state=0)
    frame["flag"] = (frame.h > 0).astype(object).mask(frame.index % 30 == 0, None)
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(frame["set"], "D")
    options = {"columns": ["a", "flag"], "missing": "drop", "n_cases": "any"}
    for ids, kinds in [(days, ["datetime64[ns]", "datetime64[us]"]), (frame["set"], [int, float])]:
        for k, kind in enumerate(kinds):
            frame.assign(set=ids.astype(kind))[k::2].to_parquet(
                tmp_path / f"{k}.parquet", index=False
            )
        with dask.config.set({"dataframe.convert-string": False}):
            both = dd.from_map(pd.read_parquet, sorted(tmp_path.iterdir()))
        for x in (both, dd.read_parquet(tmp_path / "0.parquet")):
            with pytest.warns(sp.DataWarning, match="dropped"):
                rows = frame if x.npartitions > 1 else frame[::2]
                fit, expected = (sp.clogit_fit(each, "y", "set", **options) for each in (x, rows))
            assert fit.feature_names == ["a", "flag"]
            assert_same(fit.coef, expected.coef, 1e-9)


def test_a_real_cluster_shuffles_the_strata_together(tmp_path):
    data = simulate("conditional_poisson", n=600)
    frame = frame_of(data).assign(site=data.strata % 3).sample(frac=1, random_state=0)
    frame["set"], frame["g"] = "s" + frame["set"].astype(str), np.tile(list("pqr"), 200)
    for k in range(4):
        frame[k::4].to_parquet(tmp_path / f"{k}.parquet", index=False)
    calls = [
        lambda x: sp.clogit_path(x, "y", "set", family="poisson", exclude="site", **EXACT).coef,
        lambda x: sp.xval_clogit(x, x.y, x["set"], family="poisson", folds="site", **EXACT).cv_mean,
        lambda x: sp.clogit_fit(x, "y", "set", family="poisson", cluster="site").cov,
    ]
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        LocalCluster(
            **settings, dashboard_address=None, local_directory=str(tmp_path / "work")
        ) as cluster,
        Client(cluster),
    ):
        x = dd.read_parquet(tmp_path / "*.parquet")
        for call in calls:
            assert_same(call(x), call(frame), 1e-8)
        dealt = [
            sp.xval_clogit(x, "y", "set", family="poisson", exclude="site", lambdas=[0.1])
            for _ in range(2)
        ]
    assert dealt[0].path.n_obs == 600 and dealt[0].cv_mean == dealt[1].cv_mean
