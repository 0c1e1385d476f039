"""Intervals of survival curves and standardised risks, against R and against fits made again."""

import json

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from cox_in_r import MODELS, cohort
from numpy.testing import assert_allclose, assert_array_equal
from risks_in_r import CURVES, RECORD
from samples import SAVED, travel
from scipy.stats import norm
from shrinkpath.sklearn import PathSurvival

IN_R = json.loads(RECORD.read_text())
MODEL = "Surv(dtime, death) ~ age + nodes + hormon"
WOMAN = {"age": 60, "nodes": 2, "hormon": 0}
ARMS = {"arm": 1}, {"arm": 0}


@pytest.fixture(scope="module")
def women():
    return cohort("rotterdam")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def simulate(n=60, seed=0):
    """Whole times, so with ties. A status of 2 competes."""
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=n), rng.integers(0, 2, n)
    entry = rng.integers(0, 3, n)
    time = entry + np.ceil(rng.exponential(10 / np.exp(0.5 * x - 0.5 * arm)))
    status = rng.choice(3, n, p=[0.2, 0.6, 0.2])
    columns = {"x": x, "arm": arm, "entry": entry, "time": time, "status": status}
    groups = {"site": np.arange(n) % 2, "family": np.arange(n) // 5, "id": np.arange(n)}
    return pd.DataFrame(columns | groups).assign(died=status == 1, w=rng.uniform(0.5, 3, n))


def errors_of(ends):
    """Those of log(-log(survival)), from intervals with the normal distribution."""
    return -np.diff(np.log(-np.log(ends)))[..., 0] / (2 * norm.ppf(0.975))


def test_survival_in_the_rotterdam_cohort(women, tmp_path):
    sp.cox_fit(women, MODEL).baseline(women).save(tmp_path / "baseline")
    baseline, times = sp.load(tmp_path / "baseline"), [1000, 3000]
    survival, ends = baseline.survival(WOMAN, times), baseline.interval(WOMAN, times)
    assert_allclose(survival, [[0.8792295, 0.6151282]], atol=1e-7)
    assert_allclose(ends, [[[0.8665422, 0.8907878], [0.5938472, 0.6356580]]], atol=1e-7)
    assert_allclose(baseline.risk(WOMAN, times), 1 - survival)
    assert_allclose(baseline.interval(WOMAN, times, kind="risk"), 1 - ends[..., ::-1])
    narrow = errors_of(baseline.interval(WOMAN, times, 0.5))
    assert_allclose(narrow / errors_of(ends), norm.ppf(0.75) / norm.ppf(0.975))


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("name", CURVES)
def test_intervals_equal_survfit(name, ties):
    data = cohort(name).drop(columns="w")
    data = data.dropna(subset=[key for key in data if key in MODELS[name]])
    baseline = sp.cox_fit(data, MODELS[name], ties=ties).baseline(data)
    expected = [np.c_[row["lower"], row["upper"]] for row in IN_R["curves"][name][ties]]
    assert_allclose(baseline.interval(data[:3], CURVES[name]), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("outcome", "terms", "cause"),
    [
        ("time, died", "", None),
        ("entry, time, died", "+ strata(site) + cluster(family)", None),
        ("time, died", "+ strata(site) + cluster(family)", None),
        ("time, status", "+ strata(site) + cluster(family)", 1),
    ],
)
def test_the_sandwich_is_the_sum_of_each_units_influence(outcome, terms, cause):
    """An influence is the derivative in the unit's weight. No one is censored before the last
    competing event, since the sandwich takes the estimate of the censoring as known."""
    data = simulate()
    if cause:
        data.loc[data.status == 0, "time"] = data.time.max() + 1
    formula, times = f"Surv({outcome}) ~ x + arm {terms}", [4, 12]
    given = {"weight_type": "sampling", "small_sample": False, "ties": "breslow", "cause": cause}

    def estimates(weights):
        rows = data.assign(w=weights)
        baseline = sp.cox_fit(rows, formula, weights="w", **given).baseline(rows)
        risks = [baseline.risk(data.assign(**arm), times[1])[:, 0] for arm in ARMS]
        curves = np.log(-np.log(baseline.survival(data[:4], times)))
        return np.r_[curves.ravel(), np.average(risks, axis=1, weights=data.w)], np.array(risks)

    units = data.family if terms else data.id
    (own, risks), step = estimates(data.w), 1e-5
    moves = np.array([estimates(data.w * (1 + step * (units == g)))[0] for g in units.unique()])
    moves = (moves - own) / step
    fit = sp.cox_fit(data, formula, weights="w", **given)
    found = errors_of(fit.baseline(data).interval(data[:4], times))
    assert_allclose(found.ravel(), np.linalg.norm(moves[:, :-2], axis=0), rtol=1e-3)
    if "entry" in outcome:
        return
    a, b = own[-2:]
    factors = np.array([[1, 0, 1, 1 / b], [0, 1, -1, -a / b**2]])
    sampled = [np.bincount(units, data.w * r) / data.w.sum() for r in risks - own[-2:, None]]
    sampling = ((np.transpose(sampled) @ factors) ** 2).sum(axis=0) / (1 - 1 / len(moves))
    means = fit.marginal(data, *ARMS, times=times[1])
    assert_allclose(means.coef, [a, b, a - b, a / b])
    assert_allclose(means.se**2, ((moves[:, -2:] @ factors) ** 2).sum(axis=0) + sampling, rtol=1e-3)


def test_the_mean_of_identical_rows_has_their_curves_error(women):
    fit = sp.cox_fit(women, "Surv(dtime, death) ~ hormon")
    means = fit.marginal(women, {"hormon": 1}, {"hormon": 0}, times=[900, 3000])
    assert means.names[3:5] == ["ratio by 900", "new by 3000"]
    baseline = fit.baseline(women)
    survival = baseline.survival({"hormon": [1, 0]}, 3000)[:, 0]
    errors = errors_of(baseline.interval({"hormon": [1, 0]}, 3000))[:, 0]
    assert_allclose(means.coef[4:6], 1 - survival)
    assert_allclose(means.se[4:6], -errors * survival * np.log(survival))
    assert (
        "mean risk by 900 over 2,982" in fit.marginal(women, {"hormon": 1}, {}, times=900).summary()
    )


@pytest.mark.parametrize("keywords", [{}, {"robust": True}, {"cluster": "family"}])
def test_frequency_weights_are_repeated_rows(keywords):
    data = simulate().assign(w=lambda rows: rows.w.round())
    rows, formula = data.loc[data.index.repeat(data.w)], "Surv(time, died) ~ x + arm + strata(site)"
    fit = sp.cox_fit(data, formula, weights="w", weight_type="frequency", **keywords)
    expected = sp.cox_fit(rows, formula, **keywords)
    ends = [f.baseline(x).interval(data, [4, 9]) for f, x in ((fit, data), (expected, rows))]
    assert_allclose(*ends, rtol=1e-6)
    means = [f.marginal(x, *ARMS, times=9).conf_int() for f, x in ((fit, data), (expected, rows))]
    assert_allclose(*means, rtol=1e-6)


@pytest.mark.parametrize("robust", [False, True])
def test_neither_layout_nor_origin_nor_an_outlier_matters(robust):
    data = simulate(200)
    x, y, times = data[["x", "arm"]].to_numpy(), (data.time, data.died), [4, 12]

    def ends(x, y, **given):
        fit = sp.cox_fit(x, y, robust=robust, small_sample=False, **given)
        means = fit.marginal(x, {1: 1}, {1: 0}, times=9, y=y, **given).conf_int()
        return fit.baseline(x, y=y, **given).interval(x[:9], times, offset=0), means

    expected = ends(x, y, offset=np.zeros(200))
    for same in (scipy.sparse.csc_array(x), np.asfortranarray(x), np.add(x, [1e8, 0])):
        for found, own in zip(ends(same, y, offset=np.zeros(200)), expected, strict=True):
            assert_allclose(found, own, rtol=1e-5)
    # It dies first, and takes all of that risk set.
    outlier = np.r_[x, [[0, 0]]], (np.r_[y[0], 0.5], np.r_[y[1], 1])
    assert_allclose(ends(*outlier, offset=np.r_[np.zeros(200), 900])[0], expected[0], rtol=1e-5)


def test_a_stratum_that_is_one_cluster_keeps_the_error_of_its_hazard():
    data = simulate(400).assign(site=lambda rows: rows.id % 20)
    formula = "Surv(time, died) ~ x + strata(site)"
    fits = sp.cox_fit(data, formula), sp.cox_fit(data, formula, cluster="site", small_sample=False)
    plain, clustered = (errors_of(fit.baseline(data).interval(data[:20], 9)) for fit in fits)
    assert_allclose(clustered, plain, rtol=0.1)


def test_few_clusters_widen_an_interval():
    data, widths = simulate(200).assign(family=lambda rows: rows.id % 4), []
    for small_sample in (False, True):
        fit = sp.cox_fit(data, "Surv(time, died) ~ x", cluster="family", small_sample=small_sample)
        widths.append(errors_of(fit.baseline(data).interval({"x": 0}, 9)))
    # Student's t on 3 df is 1.62 times the normal's, and a cluster's leverage is a quarter.
    assert_allclose(widths[1] / widths[0], 1.62 * 4 / 3, rtol=0.1)


def test_times_before_the_first_event_and_past_the_follow_up(women):
    fit = sp.cox_fit(women, MODEL)
    baseline, times = fit.baseline(women), [0, 44, 45, 7043, 7044]
    assert_array_equal(baseline.risk(WOMAN, times)[0, [0, 1, 4]], [0, 0, np.nan])
    assert np.isnan(baseline.interval(WOMAN, times)[0, :, 0]).tolist() == [1, 1, 0, 0, 1]
    for time, message in ((44, "no event happens .* first is at 45"), (7044, "beyond 7043")):
        with pytest.raises(ValueError, match=message):
            fit.marginal(women, {"hormon": 1}, {"hormon": 0}, times=[1000, time])


def test_what_a_fit_cannot_estimate_has_no_interval():
    data = simulate(200).assign(spared=lambda rows: ~rows.died & (rows.id % 7 == 0))
    rest, formula = data[~data.spared], "Surv(time, died) ~ x + arm"
    with pytest.warns(sp.ConvergenceWarning), pytest.warns(sp.DataWarning, match="aliased"):
        fit = sp.cox_fit(data.assign(twice=2 * data.x), formula + " + spared + twice", robust=True)
    data["twice"] = 2 * data.x
    baseline = fit.baseline(data)
    ends = baseline.interval(data, 9)
    expected = sp.cox_fit(rest, formula, robust=True).baseline(rest).interval(rest, 9)
    assert_allclose(ends[~data.spared], expected, rtol=1e-3)
    assert np.isnan(ends[data.spared]).all()
    assert np.isnan(baseline.interval(data.assign(twice=9), 9)).all()
    assert np.isfinite(fit.marginal(data, *ARMS, times=9).se).all()
    means = fit.marginal(data, {"spared": True}, {"spared": False}, times=9)
    assert means.coef[0] == 0 and np.isinf(means.se).tolist() == [True, False, True, True]
    assert np.isnan(fit.marginal(data, {"twice": 1}, {}, times=9).coef[[0, 2, 3]]).all()


def test_a_column_that_was_constant_has_an_interval_only_at_its_value():
    data = simulate().assign(dose=3.3)
    with pytest.warns(sp.DataWarning, match="the same in every row"):
        fit = sp.cox_fit(data, "Surv(time, died) ~ x + dose")
    ends = fit.baseline(data).interval({"x": [0, 0], "dose": [3.3, 1]}, 9)
    expected = sp.cox_fit(data, "Surv(time, died) ~ x").baseline(data).interval({"x": 0}, 9)
    assert_allclose(ends, [expected[0], [[np.nan, np.nan]]])


def test_files_chunks_gaps_and_dates(tmp_path):
    data, formula = simulate(200).sort_values("site"), "Surv(time, died) ~ x + arm + strata(site)"
    fit = sp.cox_fit(data, formula)
    expected = fit.baseline(data).interval(data, [4, 9])
    means = fit.marginal(data, *ARMS, times=9)
    data.to_csv(file := tmp_path / "rows.csv", index=False)
    for source in (
        file,
        lambda: (rows for _, rows in data.groupby("site")),
        dd.from_pandas(data, 3),
    ):
        baseline = fit.baseline(source, memory=0)
        assert_allclose(baseline.interval(file, [4, 9]), expected)
    assert_allclose(fit.marginal(file, *ARMS, times=9).se, means.se)
    with pytest.raises(ValueError, match="rows in memory"):
        sp.cox_fit(data, formula, robust=True).baseline(file, memory=0).interval(data, 9)
    spans = data.assign(time=pd.to_timedelta(data.time, "D"))
    spans = pd.concat([spans, spans[:3].assign(x=np.nan)], ignore_index=True)
    with pytest.warns(sp.DataWarning, match="dropped 3"):
        fit = sp.cox_fit(spans, formula, missing="drop")
    ends = fit.baseline(spans).interval(spans, pd.to_timedelta([4, 9], "D"), missing="nan")
    assert_allclose(ends, np.r_[expected, np.full((3, 2, 2), np.nan)])
    assert_allclose(fit.marginal(spans, *ARMS, times=pd.Timedelta(9, "D")).se, means.se)


def test_baselines_without_intervals_say_why():
    data, formula = simulate(200), "Surv(time, died) ~ x + arm + w"
    path = sp.cox_path(data, formula, lambdas=[0.1])
    by_values = sp.cox_fit(data, formula, cluster=data.family.to_numpy() + 1)
    by_name, unclustered = sp.cox_fit(data, formula, cluster="family"), data.drop(columns="family")
    two_ways = sp.cox_fit(data, formula + " + cluster(family) + cluster(entry)")
    for baseline, message in [
        (path.baseline(data, 0.1), "penalty biases"),
        (path.refit(data, 0.1).baseline(data), "chose the terms"),
        (by_values.baseline(data), "pass cluster="),
        (by_name.baseline(unclustered), "pass cluster="),
        (two_ways.baseline(data), "two-way"),
    ]:
        assert len(baseline.plot(data[:2]).collections) == 0
        with pytest.raises(ValueError, match=message):
            baseline.interval(data, 9)
    again = by_values.baseline(data, cluster=data.family)
    assert_allclose(again.interval(data, 9), by_name.baseline(data).interval(data, 9))
    old = sp.load(SAVED / "version_3" / "baseline.npz")
    for call in (lambda: old.interval(travel(), 100), lambda: old.plot(travel(), at_risk=True)):
        with pytest.raises(ValueError, match="was saved"):
            call()


def test_standardised_risks_refuse():
    data = simulate(200)
    fit = sp.cox_fit(data, "Surv(time, died) ~ x + arm + strata(site)")
    late = "Surv(entry, time, died) ~ x + arm"
    for model, rows, new, times, message in [
        (fit, data, {"arm": 1}, None, "pass times"),
        (fit, data, {"arm": 1}, [9, 4, 9], "has 9 more than once"),
        (fit, data[1:], {"arm": 1}, 9, "not the data of the fit"),
        (fit, data, {"site": 1}, 9, "makes the strata"),
        (sp.cox_fit(data, late), data, {"arm": 1}, 9, "one row for each"),
        (sp.cox_fit(data, late, cluster="family"), data, {"arm": 1}, 9, "one row for each"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.marginal(rows, new, {}, times=times)
    assert sp.cox_fit(data, late, cluster="id").marginal(data, *ARMS, times=9).coef[2] < 0


def test_a_plot_has_bands_names_and_numbers_at_risk():
    data = simulate(200)
    baseline = sp.cox_fit(data, "Surv(entry, time, died) ~ x + arm + strata(site)").baseline(data)
    rows = {"x": [0.5, 0.5], "arm": [0, 1], "site": [1, 0]}
    axes = baseline.plot(rows, at_risk=True)
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert names == ["arm=0, site=1", "arm=1, site=0"]
    band, ends = axes.collections[0].get_paths()[0], baseline.interval(rows, 9)[0, 0]
    inside = [band.contains_point((9.5, end + step)) for end in ends for step in (-1e-3, 1e-3)]
    assert inside == [False, True, True, False]
    ticks, written = axes.get_xticks(), [text.get_text() for text in axes.texts]
    counts = [len(data.query(f"site == 1 and entry < {t} <= time")) for t in ticks]
    assert len(ticks) > 2 and written[1 : 2 + len(ticks)] == ["site=1", *map(str, counts)]
    last = [line.get_xdata()[-1] for line in axes.lines]
    assert last == data.groupby("site").time.max()[[1, 0]].tolist()
    assert not baseline.plot(rows, bands=False).collections
    competing = sp.cox_fit(data, "Surv(time, status) ~ arm", cause=2).baseline(data)
    axes = competing.plot({"arm": 1})
    assert axes.get_ylabel() == "risk of status 2"
    assert_allclose(axes.lines[0].get_ydata()[:2], [0, competing.risk({"arm": 1})[0, 0]])


def test_numbers_at_risk_fit_in_a_figure_of_the_callers_own():
    data = simulate(200).assign(site=lambda rows: "hospital " + (rows.id % 3).astype(str))
    baseline = sp.cox_fit(data, "Surv(time, died) ~ x + strata(site)").baseline(data)
    figure, axes = plt.subplots()
    baseline.plot(data[:3], ax=axes, at_risk=True)
    figure.canvas.draw()
    corners = [text.get_window_extent().min for text in axes.texts]
    assert len(corners) > 12 and np.min(corners) >= 0


@pytest.mark.parametrize("formula", [None, "x + arm"])
def test_an_estimator_predicts_survival(formula):
    data = simulate(200)
    x, y = data[["x", "arm", "site"]], data[["time", "died"]]
    estimator = PathSurvival(strata="site", formula=formula, cv=3)
    estimator.fit(x, y, sample_weight=data.w, groups=data.family, offset=data.w / 9)
    model = "Surv(time, died) ~ x + arm + strata(site) + offset(w / 9)"
    path = sp.cox_path(data, model, weights="w", lambdas=[estimator.lambda_])
    expected = path.baseline(data, estimator.lambda_).survival(data, [4, 9])
    assert_allclose(estimator.predict_survival(x, [4, 9], data.w / 9), expected, rtol=1e-5)
    with pytest.raises(ValueError, match="keeps no times"):
        path.to_sklearn(estimator.lambda_).predict_survival(data, 9)
