"""Plots of estimates with their intervals: a forest plot, and a curve with a band."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Floats
from .intervals import WithIntervals
from .plots import PLAIN, shortened, subplots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FOREST_ROWS = 40
#: The height of a row of a forest plot, in points.
_ROW_HEIGHT = 13
#: A limit beyond this, or its inverse on a log scale, is drawn as infinite.
_HUGE = 1e100


def _scale_title(found: WithIntervals, level: float | None) -> str:
    what = found._ratio_name().replace("_", " ") or "estimate"
    return f"{what}, with {100 * found._level(level):g}% interval"


def _plain_log_ticks(axis: Any) -> None:
    from matplotlib import ticker

    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 0.7:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    elif decades < 3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def _is_drawn(found: WithIntervals, limits: Floats) -> Any:
    return (np.abs(limits) < _HUGE) & (limits > 1 / _HUGE if found._ratio_name() else True)


def plot_forest(
    found: WithIntervals, names: Sequence[str], level: float | None, ax: "Axes | None"
) -> "Axes":
    from_best = np.argsort(np.nan_to_num(found.p_value, nan=2), kind="stable")
    room = _MOST_FOREST_ROWS
    if ax is not None:
        room = max(1, int(ax.bbox.height / ax.figure.dpi * 72 / _ROW_HEIGHT))
    shown = np.sort(from_best[:room])
    values = found._as_shown(found.coef)[shown]
    limits = found._as_shown(found.conf_int(level))[shown]
    axes: Axes = subplots(height=1.1 + 0.27 * len(shown))[0] if ax is None else ax
    rows, ends = np.arange(len(shown)), _is_drawn(found, limits)
    finite = ends.all(axis=1)
    axes.hlines(rows[finite], limits[finite, 0], limits[finite, 1], color="C0")
    axes.plot(values[finite], rows[finite], "s", color="C0", ms=5)
    for side, marker in enumerate("><"):  # a profile interval with one end
        alone = ends[:, side] & ~finite
        if alone.any():
            axes.plot(limits[alone, side], rows[alone], marker, color="C0", ms=6)
    axes.axvline(1 if found._ratio_name() else 0, color="0.3", lw=0.8, ls="--")
    if found._ratio_name():
        axes.set_xscale("log")
        _plain_log_ticks(axes.xaxis)
    axes.set_yticks(rows, [shortened(names[j], 32) for j in shown], **PLAIN)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    for row, (lower, upper) in enumerate(limits):
        words = f"{values[row]:.3g} ({lower:.3g} to {upper:.3g})"
        if not finite[row]:
            one_end = f"over {lower:.3g}" if ends[row, 0] else f"under {upper:.3g}"
            words = one_end if ends[row].any() else "not estimable"
        axes.text(1.02, row, words, transform=axes.get_yaxis_transform(), va="center", fontsize=9)
    title = _scale_title(found, level)
    if len(shown) < len(names):
        title += f"\nthe {len(shown)} smallest p-values of {len(names):,}"
    axes.set_xlabel(title)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def plot_curve(
    found: WithIntervals, name: str, positions: Floats, level: float | None, ax: "Axes | None"
) -> "Axes":
    order = positions.argsort(kind="stable")
    limits = found._as_shown(found.conf_int(level))[order]
    finite = _is_drawn(found, limits).all(axis=1)
    limits[~finite] = np.nan
    axes: Axes = subplots()[0] if ax is None else ax
    values = np.where(finite, found._as_shown(found.coef)[order], np.nan)
    (line,) = axes.plot(positions[order], values)
    axes.fill_between(positions[order], *limits.T, color=line.get_color(), alpha=0.2, lw=0)
    axes.axhline(1 if found._ratio_name() else 0, color="0.3", lw=0.8, ls="--")
    if found._ratio_name():
        axes.set_yscale("log")
        _plain_log_ticks(axes.yaxis)
    axes.set_xlabel(shortened(name, 60), **PLAIN)
    axes.set_ylabel(_scale_title(found, level))
    axes.spines[["top", "right"]].set_visible(False)
    return axes
