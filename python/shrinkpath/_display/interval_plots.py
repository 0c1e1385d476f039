"""Plots of estimates with their intervals: a forest plot, a curve with a band, and a volcano."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._records.intervals import WithIntervals
from .._types import Floats, Mask
from .figures import (
    PLAIN,
    rows_that_fit,
    shortened,
    subplots,
    subplots_of_rows,
    use_plain_log_ticks,
)
from .text import with_digits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A limit beyond this, or its inverse on a log scale, is drawn as infinite.
_HUGE = 1e100


def _scale_title(found: WithIntervals, level: float | None) -> str:
    what = found._ratio_name().replace("_", " ") or "estimate"
    return f"{what}, with {100 * found._level(level):g}% interval"


def _is_drawn(found: WithIntervals, limits: Floats) -> Any:
    return (np.abs(limits) < _HUGE) & (limits > 1 / _HUGE if found._ratio_name() else True)


def _forest_rows(found: WithIntervals, references: Mapping[int, str], room: int) -> list[int | str]:
    """The features that fit, and the name of each one's reference before the first that has it."""
    for count in range(room, 0, -1):
        rows: list[int | str] = []
        for j in found._strongest(count).tolist():
            rows += [j] if references.get(j, j) in (j, *rows) else [references[j], j]
        if len(rows) <= room:
            break
    return rows


def _describe_interval(value: float, limits: Floats, ends: Any) -> str:
    width = limits[1] - limits[0] if ends.all() else np.inf
    value_words, lower, upper = (with_digits(number, width, 3) for number in (value, *limits))
    if ends.all():
        return f"{value_words} ({lower} to {upper})"
    return f"over {lower}" if ends[0] else f"under {upper}" if ends[1] else "not estimable"


def plot_forest(
    found: WithIntervals,
    names: Sequence[str],
    level: float | None,
    ax: "Axes | None",
    references: Mapping[int, str] | None = None,
) -> "Axes":
    """`references` has the name of the reference level of each feature that has one."""
    layout = _forest_rows(found, references or {}, rows_that_fit(ax))
    shown = [j for j in layout if isinstance(j, int)]
    values = found._as_shown(found.coef)[shown]
    limits = found._as_shown(found.conf_int(level))[shown]
    axes: Axes = subplots_of_rows(len(layout)) if ax is None else ax
    is_reference = np.array([isinstance(j, str) for j in layout], dtype=bool)
    rows, ends = np.flatnonzero(~is_reference), _is_drawn(found, limits)
    finite, no_effect = ends.all(axis=1), 1 if found._ratio_name() else 0
    axes.hlines(rows[finite], limits[finite, 0], limits[finite, 1], color="C0")
    axes.plot(values[finite], rows[finite], "s", color="C0", ms=5)
    for side, marker in enumerate("><"):  # a profile interval with one end
        alone = ends[:, side] & ~finite
        if alone.any():
            axes.plot(limits[alone, side], rows[alone], marker, color="C0", ms=6)
    axes.axvline(no_effect, color="0.3", lw=0.8, ls="--")
    if len(own := np.flatnonzero(is_reference)):
        axes.plot(np.full(len(own), no_effect), own, "s", color="C0", mfc="white", ms=5)
    if found._ratio_name():
        axes.set_xscale("log")
        use_plain_log_ticks(axes.xaxis)
    labels = [shortened(j if isinstance(j, str) else names[j], 32) for j in layout]
    axes.set_yticks(range(len(layout)), labels, **PLAIN)
    axes.set_ylim(len(layout) - 0.4, -0.6)
    described = map(_describe_interval, values, limits, ends)
    for row in range(len(layout)):
        words = "reference" if is_reference[row] else next(described)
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
        use_plain_log_ticks(axes.yaxis)
    axes.set_xlabel(shortened(name, 60), **PLAIN)
    axes.set_ylabel(_scale_title(found, level))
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
    for j in found._strongest(most_labels):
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
