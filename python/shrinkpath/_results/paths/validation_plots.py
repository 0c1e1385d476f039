"""Plots of held-out scores."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display.figures import COLOURS, subplots
from ..._measures import MEASURES
from .path_axis import count_on_top, positions_along, set_x_axis
from .validation_record import ValidationRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A zoomed axis reaches so many standard errors past the best score, on its good and bad side.
_ERRORS_BETTER, _ERRORS_WORSE = 1.5, 6.5
#: A single split has no standard error, so this share of its best score stands in.
_ERROR_OF_ONE_SPLIT = 0.005
#: Zooming in by less than this factor is not worth losing the start of the curve.
_LEAST_ZOOM = 2.5
#: Later curves are drawn on top, so they are thinner and broken.
_LINES = [(4.0, "-"), (2.2, "-"), (1.6, "--"), (1.6, ":"), (1.2, "-.")]
_MARKERS = "osD^v"


def _pad_x_axis(ax: "Axes") -> None:
    """Keeps a mark at either end of the path off the frame."""
    scale = ax.xaxis.get_transform()
    left, right = np.asarray(scale.transform(ax.get_xlim())).ravel()
    margin = 0.02 * (right - left)
    ax.set_xlim(*np.asarray(scale.inverted().transform([left - margin, right + margin])).ravel())


def _zoom_to_decision(ax: "Axes", cvs: Sequence[ValidationRecord]) -> None:
    """Leaves off the scale the scores that are far worse than every penalty's best."""
    worse = MEASURES[cvs[0].measure].sign
    best = np.array([worse * cv.cv_mean[cv._place("min")] for cv in cvs])
    error = np.array([cv.cv_se[cv._place("min")] for cv in cvs])
    error = np.where(error > 0, error, _ERROR_OF_ONE_SPLIT * np.abs(best))
    low = (best - _ERRORS_BETTER * error).min()
    high = max((best + _ERRORS_WORSE * error).min(), (best + _ERRORS_BETTER * error).max())
    worst = max(np.nanmax(worse * cv.cv_mean) for cv in cvs)
    if not 0 < _LEAST_ZOOM * (high - low) < worst - low:
        return
    ax.set_ylim(*sorted([worse * low, worse * high]))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylabel(f"{ax.get_ylabel()}\n(the worst, {worse * worst:.4g}, is off the scale)")


def _finish(ax: "Axes", cvs: Sequence[ValidationRecord], zoom: bool) -> None:
    _pad_x_axis(ax)
    ax.set_ylabel(f"held-out {MEASURES[cvs[0].measure].title}")
    if zoom:
        _zoom_to_decision(ax, cvs)
    ax.legend(framealpha=0.6, edgecolor="none", fontsize=9)


def plot_validation(cv: ValidationRecord, x: str, ax: "Axes | None", zoom: bool) -> "Axes":
    positions, errors = positions_along(cv.path, x), np.nan_to_num(cv.cv_se)
    axes: Axes = subplots()[0] if ax is None else ax
    scored = positions[cv.scored], cv.cv_mean[cv.scored], errors[cv.scored]
    axes.errorbar(*scored, fmt="o", ms=3, color="C3", ecolor="0.75", elinewidth=1)
    if not cv.scored.all():
        axes.plot(positions, cv.cv_mean, color="C3", lw=0.8, label="estimated")
    choices: Any = (("min", cv.lambda_min, "--"), ("1se", cv.lambda_1se, ":"))
    for name, lam, style in choices[: 1 + (cv.n_folds > 1)]:
        place = cv._place(name)
        label = f"λ {name} = {lam:.3g} ({cv.path.n_nonzero[place]:,} non-zero)"
        axes.axvline(positions[place], color="0.25", ls=style, lw=1, label=label)
    set_x_axis(axes, x, positions)
    count_on_top(axes, positions, cv.path.n_nonzero)
    _finish(axes, [cv], zoom)
    return axes


def plot_validations(
    cvs: Sequence[ValidationRecord], x: str, ax: "Axes | None", zoom: bool
) -> "Axes":
    curves = [positions_along(cv.path, x) for cv in cvs]
    axes: Axes = subplots()[0] if ax is None else ax
    for k, (cv, positions) in enumerate(zip(cvs, curves, strict=True)):
        colour = COLOURS[k % len(COLOURS)]
        best, (width, style) = cv._place("min"), _LINES[k % len(_LINES)]
        label = f"{cv._label()} ({cv.path.n_nonzero[best]:,} non-zero)"
        axes.plot(positions, cv.cv_mean, color=colour, lw=width, ls=style, label=label)
        axes.errorbar(
            positions[best],
            cv.cv_mean[best],
            np.nan_to_num(cv.cv_se[best]),
            fmt=_MARKERS[k % len(_MARKERS)],
            color=colour,
            mec="white",
            ms=max(11 - 2 * k, 5),
            elinewidth=1,
            capsize=3,
            zorder=3,
        )
    set_x_axis(axes, x, np.concatenate(curves))
    axes.spines["top"].set_visible(False)
    _finish(axes, cvs, zoom)
    return axes
