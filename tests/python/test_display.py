"""Plots and text."""

import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shrinkpath as sp
from oracle import simulate

ODD_NAMES = ["$x_1^$", "_hidden", "<b>bold</b>", "a\nb", "age"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def odd():
    data = sp.datasets.endometrial()
    data = dict(zip(["stratum", "case", *ODD_NAMES], data.values(), strict=True))
    return sp.xval_clogit(data, "case", "stratum", penalty=["lasso", "ridge"]), sp.clogit_fit(
        data, "case", "stratum"
    )


@pytest.mark.parametrize("x", ["lambda", "norm", "dev_ratio"])
@pytest.mark.parametrize("p", [5, 2000])
def test_a_path_plot_draws_the_path_with_labels_that_do_not_overlap(p, x):
    path, (_, ax) = simulate("gaussian", n=100, p=p).path(), plt.subplots()
    assert path.plot(x, ax=ax) is ax
    ax.figure.canvas.draw()
    positions = {
        "lambda": path.lambdas,
        "norm": np.abs(path.coef).sum(axis=1),
        "dev_ratio": path.dev_ratio,
    }[x]
    assert len(ax.texts) == min(p, 9)
    for label in ax.texts:
        line = next(line for line in ax.lines if line.get_color() == label.get_color())
        np.testing.assert_array_equal(
            line.get_data(), [positions, path.coef[:, int(label.get_text()[1:])]]
        )
    heights = sorted(ax.transAxes.transform(label.get_position())[1] for label in ax.texts)
    assert all(
        above - below >= 9 * ax.figure.dpi / 72 for below, above in itertools.pairwise(heights)
    )
    counts = [tick.get_text() for tick in ax.child_axes[0].get_xticklabels()]
    assert (counts[0], counts[-1]) == ("0", str(path.n_nonzero[-1]))


def test_a_cross_validation_plot_marks_both_lambdas(odd):
    cv = odd[0]["lasso"]
    ax = cv.plot()
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), cv.cv_mean)
    assert [line.get_xdata()[0] for line in ax.lines[1:]] == [cv.lambda_min, cv.lambda_1se]
    assert [text.get_text().split()[0] for text in odd[0].plot().get_legend().get_texts()] == [
        "lasso",
        "ridge",
    ]


def test_several_paths_side_by_side():
    panels = simulate("gaussian").path(penalty=["lasso", "mcp"], lambdas=[1, 0.1, 0]).plot()
    panels[0].figure.canvas.draw()
    assert [panel.get_title() for panel in panels] == ["lasso", "mcp"]


def test_a_forest_plot_shows_the_intervals(odd):
    fit = odd[1]
    segments = fit.plot().collections[0].get_segments()
    np.testing.assert_allclose([segment[:, 0] for segment in segments], fit.odds_ratio_conf_int())


def test_names_stay_plain_text(odd):
    cvs, fit = odd
    shown = [name.replace("\n", "\\n") for name in ODD_NAMES]
    for ax in (cvs["lasso"].path.plot(), fit.plot()):
        ax.figure.canvas.draw()
        assert set(shown) <= {text.get_text() for text in [*ax.texts, *ax.get_yticklabels()]}
    for summary in (fit.summary(), cvs.summary(), cvs["lasso"].path.summary(0.01)):
        assert all(name in repr(summary) for name in shown)
        assert "<b>" not in summary._repr_html_() and "&lt;b&gt;bold" in summary._repr_html_()


def test_summaries_and_reprs(odd):
    cv = odd[0]["lasso"]
    assert all(
        result.summary().startswith("63 strata: 63 of 5 rows with 1 case")
        for result in (*odd, cv, cv.path)
    )
    assert len(cv.path.summary().split("\n\n")[1].splitlines()) == 1 + len(cv.lambdas)
    assert f"{np.exp(cv.coef[0]):#.4g}" in cv.summary()
    assert all(len(repr(result)) < 100 for result in (*odd, cv, cv.path))
    assert "penalty_factor" in sp.xval_oem.__doc__ and "{path}" not in sp.xval_oem.__doc__


def overlaps(labels):
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    return any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("width", [2.5, 6.4])
@pytest.mark.parametrize("ratio", [0.9, 0.4, 0.1, 1e-3, 1e-12])
def test_the_labels_of_lambda_never_overlap(ratio, width):
    data = simulate("gaussian")
    data.y *= 1e-3
    ax = data.xval(lambda_min_ratio=ratio).plot(ax=plt.subplots(figsize=(width, 3))[1])
    ax.figure.canvas.draw()
    labels = ax.get_xticklabels(which="both")
    assert len(labels) >= (2 if width > 3 else 1) and not overlaps(labels)


def test_a_cross_validation_plot_shows_the_decision():
    cvs = simulate("gaussian", n=5000, signal=5).xval(penalty=["lasso", "mcp", "scad"])
    cv = cvs["lasso"]
    best, error = cv.cv_mean.min(), cv.cv_se[cv.cv_mean.argmin()]
    for ax in (cv.plot(), cvs.plot()):
        low, high = ax.get_ylim()
        assert low < best - error and best + error < high < low + 12 * error
        assert "off the scale" in ax.get_ylabel()
    curves = [line for line in ax.lines if len(line.get_xdata()) > 10]
    assert len({(line.get_linewidth(), line.get_linestyle()) for line in curves}) == 3
    assert cv.plot(zoom=False).get_ylim()[1] > cv.cv_mean.max() > best + 100 * error


def test_a_path_plot_labels_what_is_large_per_standard_deviation():
    data = simulate("gaussian", p=30)
    data.x[:, :4] *= 1000
    path = data.path()
    assert {"x0", "x1", "x2", "x3"} <= {label.get_text() for label in path.plot().texts}
    ax = path.plot(standardize=True)
    assert {"x0", "x1", "x2", "x3"} <= {label.get_text() for label in ax.texts}
    scaled = path.coef * data.x.std(axis=0)
    np.testing.assert_allclose(
        ax.lines[0].get_ydata(), scaled[:, np.abs(scaled).max(axis=0).argmax()]
    )


def test_digits_follow_the_width_of_the_interval():
    data = simulate("binomial", n=2000, p=1)
    fit = sp.glm_fit(data.x * 1e4, data.y, family="binomial")
    (lower, upper), ax = fit.odds_ratio_conf_int()[0], fit.plot()
    ax.figure.canvas.draw()
    in_plot = re.findall(r"[\d.]+", ax.texts[0].get_text())
    in_table = re.search(r"x0 .*", fit.summary())[0].split()[3:6]
    for shown in (in_plot, in_table):
        errors = np.array(shown, float) - [fit.odds_ratio[0], lower, upper]
        assert np.abs(errors).max() < (upper - lower) / 20 < 1e-5
    assert "1" in [label.get_text() for label in ax.get_xticklabels()]


def test_a_forest_plot_shows_reference_levels():
    trips = sp.datasets.travel_mode()
    ax = sp.clogit_fit(
        trips, "choice ~ gc + mode", "individual", categorical={"mode": "car"}
    ).plot()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["gc", "mode[car]", "mode[air]", "mode[bus]", "mode[train]"]
    assert [text.get_text() == "reference" for text in ax.texts] == [False, True, *[False] * 3]


def test_long_summaries_show_the_largest_and_count_the_rest():
    data = simulate("gaussian", n=1000, p=300)
    data.x[:, 0] *= 1e6
    for summary in (data.path(lambdas=[0]).summary(0), sp.glm_fit(data.x, data.y).summary()):
        assert len(summary.splitlines()) < 55 and "260 more" in summary and "\nx0 " in summary


def test_what_is_not_penalised_is_not_called_shrunken():
    path = sp.clogit_path(
        sp.datasets.endometrial(), "case", "stratum", penalty_factor={"age": 0}, lambdas=[0.01, 0]
    )
    assert "toward 1, except for age" in path.summary(0.01)
    assert "nothing is penalised" in path.summary(0) and "toward" not in path.summary(0)


@pytest.mark.parametrize("unit", [1e-4, 0.18, 1, 3e4])
def test_the_tick_labels_of_a_forest_plot_stay_apart(unit):
    x = np.random.default_rng(0).normal(size=(200, 3))
    axes = sp.glm_fit(x[:, :2], (x[:, 0] - x[:, 1] + x[:, 2]) * unit).plot()
    axes.figure.set_figwidth(4.5)
    axes.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) >= 3
    assert all(b.x0 - a.x1 > a.height / 2 for a, b in itertools.pairwise(boxes))


def test_a_path_plot_shortens_a_feature_and_its_outcome_apart():
    rng = np.random.default_rng(0)
    data = {name: rng.normal(size=30) for name in ("flipper_length", "bill_length", "bill_depth")}
    axes = sp.oem_path(data, ["bill_length", "bill_depth"], family="multigaussian").plot()
    names = {"flipper_length (bill_length)", "flipper_length (bill_depth)"}
    assert {text.get_text() for text in axes.texts} == names
