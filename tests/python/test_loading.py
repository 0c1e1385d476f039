"""A source that fits in memory is read once, and then is the fit in memory."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shrinkpath as sp
from oracle import assert_same, simulate
from sklearn.model_selection import TimeSeriesSplit
from test_lookalikes import in_thirds, sets
from test_sources import Counting

SHUFFLED = sets().sample(frac=1, random_state=0).reset_index(drop=True)
CALLS = {
    "strata anywhere": lambda x: sp.xval_clogit(x, "case", "set").cv_mean,
    "splines": lambda x: sp.glm_fit(x, "a ~ ns(b, 3) + scale(set)").coef,
    "moments": lambda x: sp.Moments.from_data(x, "a ~ poly(b, 2)").cross_products,
    "classes dealt evenly": lambda x: sp.xval_oem(x, "case ~ a + b", family="binomial").cv_mean,
    "a splitter": lambda x: sp.xval_oem(x, "a ~ b + case", folds=TimeSeriesSplit(3)).cv_mean,
    "effect": lambda x: sp.effect(x, "case ~ a + b + strata(set)", "a").se,
    "stability": lambda x: sp.stability(x, "case ~ a*b + poly(a, 5):b", "set", n_pairs=5).frequency,
    "predictions": lambda x: sp.clogit_fit(SHUFFLED, "case", "set").predict(x),
    "scores": lambda x: sp.clogit_path(SHUFFLED, "case", "set").score(x),
    "held out": lambda x: sp.xval_clogit(SHUFFLED, "case", "set").predict_held_out(x),
}


@pytest.mark.parametrize("call", CALLS)
def test_what_needs_all_the_rows_works_from_any_source(call, tmp_path):
    SHUFFLED.to_parquet(tmp_path / "f.parquet", row_group_size=50)
    SHUFFLED.to_csv(tmp_path / "f.csv", index=False)
    once = [in_thirds(SHUFFLED)(), pa.table(SHUFFLED).to_reader(70)]
    for x in [tmp_path / "f.parquet", tmp_path / "f.csv", in_thirds(SHUFFLED), *once]:
        assert_same(CALLS[call](x), CALLS[call](SHUFFLED), 1e-10)


def test_the_budget_decides_between_one_pass_and_many():
    data = simulate("binomial", n=2000)
    size, expected = data.x.nbytes + data.y.nbytes, data.path(tol=1e-10).coef
    for memory in (None, size, size - 1, size // 3, 0):
        source = Counting(data, 300)
        assert_same(sp.oem_path(source, family="binomial", memory=memory, tol=1e-10).coef, expected)
        assert (source.passes == 1) == (memory in (None, size))
    with pytest.raises(ValueError, match="memory must be"):
        data.path(memory=-1)


def test_a_generator_that_outgrows_the_budget_loses_no_row():
    frame = sets()
    fit = sp.clogit_fit(frame, "case", "set")
    assert_same(fit.predict(in_thirds(frame)(), memory=6000), fit.predict(frame), 1e-12)
    with pytest.raises(TypeError, match="does not fit in memory="):
        sp.clogit_fit(in_thirds(frame)(), "case", "set", memory=6000)


def test_a_linear_fit_streams_unless_its_moments_outgrow_its_rows(tmp_path, route):
    rng, n = np.random.default_rng(0), 40_000
    frame = pd.DataFrame({"firm": rng.permutation(n) // 16, "y": rng.normal(size=n)})
    frame.assign(few=frame.firm % 9).to_parquet(tmp_path / "f.parquet")
    for column, streams in [("few", True), ("firm", False)]:
        probe = route()
        cv = sp.xval_oem(
            tmp_path / "f.parquet", f"y ~ C({column})", n_lambdas=2, lambda_min_ratio=0.9
        )
        assert probe.plan.from_moments == (cv.folds is None) == streams


def test_parts_that_disagree_are_refused_as_in_chunks():
    frame = sets()
    for other, message in [
        (frame.drop(columns="b"), "chunk 1.*differ in their columns: 'b'"),
        (frame.assign(b="high"), "'b' is numeric in one part"),
    ]:
        with pytest.raises(ValueError, match=message):
            sp.glm_fit(lambda other=other: [frame, other], "case", family="binomial")
