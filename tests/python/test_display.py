"""Plots and text."""

import itertools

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
