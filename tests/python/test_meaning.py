"""Inputs that would fit another model than their writer meant are refused, from every source."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from oracle import assert_same
from shrinkpath.sklearn import PathClassifier, PathSurvival
from sklearn.model_selection import StratifiedKFold

SOURCES = {
    "frame": lambda frame: frame,
    "chunks": lambda frame: lambda: (frame[k : k + 70] for k in range(0, len(frame), 70)),
    "dask": lambda frame: dd.from_pandas(frame.reset_index(drop=True), npartitions=2),
}
each_source = pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)


@pytest.fixture
def frame():
    rng, n = np.random.default_rng(0), 210
    frame = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "y"])
    return frame.assign(
        g=np.repeat(["Ex smoker", "Never", "Smoker"], 70),
        site=np.arange(n) // 35,
        time=np.ceil(rng.exponential(100 * np.exp(-frame.x))),
        event=rng.random(n) < 0.7,
    )


@each_source
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ x + I(g == 'Former')", "'Former', which no row"),
        ("g != 'Former' ~ x", "'Former', which no row"),
        ("y ~ x + offset(I(g %in% c('p', 'q')))", "'p', 'q', which no row"),
        ("y ~ I(g %in% c('Never', 'smoker'))", "differs from 'Smoker' only"),
        ("y ~ I('Exsmoker' == g)", "differs from 'Ex smoker' only"),
        ("y ~ I(g == 'Never ')", "differs from 'Never' only"),
    ],
)
def test_a_misspelt_label_gets_the_levels(frame, source, text, message):
    with pytest.raises(ValueError, match=f"{message}.*levels 'Ex smoker', 'Never', 'Smoker'"):
        sp.glm_fit(source(frame), text, memory=0)


@each_source
def test_a_label_need_only_be_in_some_rows_of_the_fit(frame, source):
    fit = sp.glm_fit(source(frame), "y ~ I(g %in% c('Smoker', 'Vaper'))", memory=0)
    means = frame.y.groupby(frame.g == "Smoker").mean()
    assert_same(fit.predict({"g": ["Never", "Vaper"]}), means, 1e-9)
    with pytest.raises(ValueError, match="no row in use"):
        weighted = source(frame.assign(w=1 * (frame.g != "Smoker")))
        sp.oem_path(weighted, "y ~ x + I(g == 'Smoker')", weights="w", memory=0)


def test_moments_look_for_a_label_in_all_their_parts(frame):
    text = "y ~ x + I(g == 'Smoker')"
    moments = sp.Moments.from_data(frame[:100], text)
    with pytest.raises(ValueError, match="no row in use"):
        sp.glm_fit(moments)
    assert_same(sp.glm_fit(moments.update(frame[100:])).coef, sp.glm_fit(frame, text).coef, 1e-9)


def test_dates_as_levels_match_at_any_precision(frame):
    frame["day"] = pd.Categorical(pd.to_datetime(["2020-01-01", "2020-01-02"] * 105))
    found = sp.glm_fit(frame, "y ~ I(day == '2020-01-02')")
    assert_same(found.coef, sp.glm_fit(frame, "y ~ day").coef)


def test_declared_levels_may_differ_in_case(frame):
    frame["gene"], text = ["AA", "Aa", "aa"] * 70, "y ~ I(gene == 'Aa')"
    with pytest.raises(ValueError, match="differs from 'AA'.*list the column in categorical"):
        sp.glm_fit(frame, text)
    expected = sp.glm_fit(frame.assign(mixed=frame.gene == "Aa"), "y ~ mixed").coef
    assert_same(sp.glm_fit(frame, text, categorical=["gene"]).coef, expected)
    assert_same(sp.glm_fit(frame.astype({"gene": "category"}), text).coef, expected)


@each_source
@pytest.mark.parametrize("label", ["Smoker ", "smoker", "Smoker.", "NA"])
def test_classes_get_the_error_of_levels(frame, source, label):
    frame.loc[:9, "g"] = label
    with pytest.raises(ValueError) as of_levels:
        sp.oem_path(frame, "y ~ g")
    with pytest.raises(ValueError) as of_classes:
        sp.oem_path(source(frame), "g ~ x", family="multinomial", memory=0)
    assert str(of_levels.value).removeprefix("column 'g'") in str(of_classes.value)


def test_doubtful_classes_can_be_vouched_for(frame):
    frame.loc[:9, "g"] = "NA"
    options = {"family": "multinomial", "n_lambdas": 2}
    assert "NA" in sp.oem_path(frame, "g ~ x", categorical=["g"], **options).classes
    digits = frame.site.astype(str)
    assert list(sp.oem_path(frame[["x"]], digits, **options).classes) == list("012345")
    with pytest.raises(ValueError, match="'NA'.*rename its labels"):
        PathClassifier(lam=0.1).fit(frame[["x"]], frame.g)
    with pytest.raises(ValueError, match="like an id"):
        sp.oem_path(frame[["x"]], [f"p{row}" for row in range(210)], **options)


def matched(n_merged, n_single=30):
    """Sorted by id. The first sets are each made of two sets of three rows."""
    rng, n = np.random.default_rng(0), 2 * n_merged + n_single
    ids = np.r_[np.arange(n_merged).repeat(2), n_merged + np.arange(n_single)]
    case = np.eye(3)[rng.integers(3, size=n)].ravel()
    return pd.DataFrame({"set": ids.repeat(3), "case": case, "x": rng.normal(size=3 * n)})


@each_source
def test_twenty_sets_that_are_several_in_a_row_have_merged(source):
    with pytest.raises(ValueError, match='20 sets have several cases.*n_cases="any"'):
        sp.clogit_fit(source(matched(20)), "case", "set", memory=0)
    assert sp.clogit_fit(source(matched(20)), "case", "set", n_cases="any", memory=0).n_strata == 50
    assert sp.clogit_fit(source(matched(19)), "case", "set", memory=0).n_strata == 49


def test_sets_whose_cases_lie_anywhere_have_not_merged():
    frame = matched(40, 0)
    for own in (frame.sort_values(["set", "case"]), frame.sort_values(["set", "x"])):
        assert sp.clogit_fit(own, "case", "set").n_strata == 40


@each_source
@pytest.mark.parametrize("call", [sp.glm_fit, sp.xval_oem])
def test_a_key_that_leaves_every_row_alone_is_no_cluster(frame, source, call):
    frame["year"] = np.arange(210) % 35
    with pytest.raises(ValueError, match="each of the 210 rows is a cluster of its own"):
        call(source(frame), "y ~ x + cluster(site, year)", memory=0)
    frame["key"] = 2 * frame.site + frame.event
    found, expected = (
        call(source(frame), "y ~ x", cluster=key, memory=0) for key in (["site", "event"], "key")
    )
    assert found.summary() == expected.summary()


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda row: row < 58, "'a' and 'b' are equal in all but 2 rows"),
        (lambda row: 1 + (row >= 61), "'a' and 'b' are opposite in all but 1 row"),
        (lambda row: np.where(row < 59, "p", row % 2), "'a' and 'b.p.' are equal in all but 1"),
        (lambda row: row < 57, None),
        (lambda row: row >= 60, None),
    ],
)
def test_moments_keep_back_the_rows_in_which_two_indicators_differ(
    frame, second, message, weights, tmp_path
):
    row = np.arange(210)
    frame = frame[["x", "y"]].assign(a=1 * (row < 60), b=second(row), w=np.exp(3 * frame.x))
    options = {"weights": weights, "columns": ["x", "a", "b"]}
    options["categorical"] = ["b"] * (frame.b.dtype.kind not in "biu")
    moments = sp.Moments.from_data(frame[:59], "y", **options)
    moments += sp.Moments.from_data(SOURCES["chunks"](frame[59:]), "y", **options)
    if message is not None:
        with pytest.raises(ValueError, match=message):
            moments.save(tmp_path / "sums")
    moments.save(tmp_path / "sums", min_rows=3 if message is None else 1)
    assert_same(sp.load(tmp_path / "sums").mean[0], np.average(frame.x, weights=frame.get(weights)))


def test_a_binary_y_and_raw_sums_have_indicators_too(frame, tmp_path):
    x = np.c_[frame.x, np.arange(210) < 60]
    y = 1.0 * (np.arange(210) < 61)
    raw = sp.Moments.from_xtx(x.T @ x, x.T @ y, 210, y @ y, x.sum(axis=0), y.sum())
    for moments in (sp.Moments.from_data(x, y), raw):
        with pytest.raises(ValueError, match="'x1' and 'y' are equal in all but 1 row"):
            moments.save(tmp_path / "sums")


def test_the_stop_time_is_no_feature_however_y_is_given(frame):
    x, y = frame[["x", "time"]], frame[["event", "time"]].to_records(index=False)
    for call in (
        lambda: sp.cox_fit(x, y),
        lambda: sp.cox_path(x.to_numpy(), y),
        lambda: sp.cox_fit(x, (frame.time / 365, frame.event)),
        lambda: sp.cox_fit(frame, ("time", "event"), columns=["x", "time"]),
        lambda: sp.cox_fit(frame.assign(days=frame.time), "Surv(time, event) ~ x:log(days)"),
        lambda: PathSurvival(lam=0.1).fit(x, y),
        lambda: PathSurvival(lam=0.1, formula="x + log(time)").fit(x, y),
    ):
        with pytest.raises(ValueError, match="is the stop time"):
            call()


@each_source
def test_rows_that_stop_when_they_start_can_be_dropped(frame, source):
    frame["start"] = np.where(frame.index % 50 == 0, frame.time, 0)
    text = "Surv(start, time, event) ~ x + strata(site)"
    with pytest.warns(sp.DataWarning, match="5 of 210 .*no time between start and stop: 5"):
        fit = sp.cox_fit(source(frame), text, missing="drop", memory=0)
    assert_same(fit.coef, sp.cox_fit(frame[frame.start == 0], text).coef, 1e-7)
    assert np.flatnonzero(np.isnan(fit.residuals(frame))).tolist() == [0, 50, 100, 150, 200]
    for rows, missing in ((frame, "raise"), (frame.assign(start=frame.start * 2), "drop")):
        with pytest.raises(ValueError, match="stop must be after start"):
            sp.cox_fit(rows, text, missing=missing)


@pytest.mark.parametrize("formula", [None, "."])
def test_the_survival_estimator_reads_y_as_the_functions_do(frame, formula):
    x, y = frame[["x", "y"]], frame[["time", "event"]]
    expected = sp.cox_path(x[5:], y[5:], lambdas=[0.01], tol=1e-9)
    spans = y.assign(time=pd.to_timedelta(y.time, "D").mask(y.index < 5))
    model = PathSurvival(lam=0.01, formula=formula)
    with pytest.raises(ValueError, match="5 missing values"):
        model.fit(x, spans)
    with pytest.raises(ValueError, match="differ in order"):
        model.fit(x, y[::-1])
    with pytest.warns(sp.DataWarning, match="dropped 5"):
        model.set_params(missing="drop").fit(x, spans)
    assert_same(model.coef_, expected.coef[0], 1e-7)
    assert model.score(x, spans) == expected.score(x[5:], y[5:], measure="concordance")[0]
    with_y = frame[["x", "y", "time", "event"]]
    model = PathSurvival(formula=formula, cv=StratifiedKFold(3), n_lambdas=3).fit(with_y, y)
    assert model.path_.feature_names == ["x", "y"]


def test_the_survival_estimator_scores_within_strata_and_with_weights(frame):
    frame = frame.assign(time=frame.time * 10.0**frame.site, w=np.exp(frame.y))
    x, y = frame[["x", "site", "w"]], frame[["time", "event"]]
    path = sp.cox_path(frame, "Surv(time, event) ~ x + strata(site)", weights="w", lambdas=[0.01])
    for how in ({"formula": "x + strata(site)"}, {"strata": "site"}):
        found = PathSurvival(lam=0.01, weights="w", **how).fit(x, y).score(x, y)
        assert found == pytest.approx(path.score(frame, measure="concordance")[0])


@pytest.mark.parametrize("n_left", [2, 3])
def test_a_class_without_weight_is_as_if_it_were_absent(frame, n_left):
    x, y = frame[["x", "site"]], np.array([*"abcd"])[np.minimum(frame.site, n_left)]
    weighted = PathClassifier(lam=0.01).fit(x, y, sample_weight=1.0 * (y != "b"))
    absent = PathClassifier(lam=0.01).fit(x[y != "b"], y[y != "b"])
    assert list(weighted.classes_) == list(absent.classes_)
    assert list(weighted.predict(x)) == list(absent.predict(x))
    assert_same(weighted.decision_function(x), absent.decision_function(x), 1e-6)
