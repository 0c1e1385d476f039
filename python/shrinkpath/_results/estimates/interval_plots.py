"""Plots of estimates with their intervals: a curve with a band, and a volcano."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display.figures import PLAIN, shortened, subplots, use_plain_log_ticks
from ..._types import Floats, Mask
from .intervals import WithIntervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A limit beyond this, or its inverse on a log scale, is drawn as infinite.
_HUGE = 1e100


def scale_title(found: WithIntervals, level: float | None) -> str:
    what = found._ratio_name().replace("_", " ") or "estimate"
    return f"{what}, with {100 * found._level(level):g}% interval"


def is_drawn(found: WithIntervals, limits: Floats) -> Any:
    return (np.abs(limits) < _HUGE) & (limits > 1 / _HUGE if found._ratio_name() else True)


def plot_curve(
    found: WithIntervals,
    name: str,
    positions: Floats,
    level: float | None,
    ax: "Axes | None",
    label: str | None,
) -> "Axes":
    order = positions.argsort(kind="stable")
    limits = found._as_shown(found.conf_int(level))[order]
    finite = is_drawn(found, limits).all(axis=1)
    limits[~finite] = np.nan
    axes: Axes = subplots()[0] if ax is None else ax
    values = np.where(finite, found._as_shown(found.coef)[order], np.nan)
    (line,) = axes.plot(positions[order], values)
    if label is not None:
        line.set_label(shortened(str(label)))
        for text in axes.legend(frameon=False).get_texts():
            text.set(**PLAIN)
    axes.fill_between(positions[order], *limits.T, color=line.get_color(), alpha=0.2, lw=0)
    axes.axhline(1 if found._ratio_name() else 0, color="0.3", lw=0.8, ls="--")
    if found._ratio_name():
        axes.set_yscale("log")
        use_plain_log_ticks(axes.yaxis)
    axes.set_xlabel(shortened(name, 60), **PLAIN)
    axes.set_ylabel(scale_title(found, level))
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def plot_volcano(
    found: WithIntervals, names: Sequence[str], is_discovery: Mask, ax: "Axes | None"
) -> "Axes":
    most_labels = 10
    axes: Axes = subplots()[0] if ax is None else ax
    sizes = found._as_shown(found.coef).clip(-_HUGE, _HUGE)
    heights = -np.log10(np.maximum(found.p_value, np.finfo(float).tiny))
    axes.plot(sizes[~is_discovery], heights[~is_discovery], ".", color="0.65")
    axes.plot(sizes[is_discovery], heights[is_discovery], "o", color="C3", ms=4)
    for j in found._leading_rows(most_labels):
        if is_discovery[j]:
            place = sizes[j], heights[j]
            beside: dict[str, Any] = {"xytext": (4, 2), "textcoords": "offset points"}
            axes.annotate(shortened(names[j], 24), place, size="small", **beside).set(**PLAIN)
    axes.axvline(1 if found._ratio_name() else 0, color="0.3", lw=0.8, ls="--")
    if found._ratio_name():
        axes.set_xscale("log")
        use_plain_log_ticks(axes.xaxis)
    axes.set(xlabel=found._ratio_name().replace("_", " ") or "estimate", ylabel="-log10 p")
    axes.spines[["top", "right"]].set_visible(False)
    return axes
