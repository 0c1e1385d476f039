"""Plots of the coefficients along a path."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display.figures import COLOURS, PLAIN, shortened, subplots
from ..._types import Floats
from .path_axis import count_on_top, positions_along, set_x_axis
from .record import PathRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _spaced_apart(heights: Floats, gap: float) -> Floats:
    """The sorted `heights`, within 0 to 1, moved until they are `gap` apart."""
    steps = gap * np.arange(len(heights))
    upward = np.maximum.accumulate(heights - steps)
    downward = np.minimum.accumulate((heights - steps)[::-1])[::-1]
    moved: Floats = np.clip((upward + downward) / 2, 0.01, 0.99 - steps[-1]) + steps
    return moved


def _label_ends(ax: "Axes", ends: Floats, names: Sequence[str]) -> None:
    low, high = ax.get_ylim()
    order = np.argsort(ends)
    gap = min(12 * ax.figure.dpi / 72 / ax.bbox.height * 1.15, 0.95 / len(ends))
    for k, height in zip(
        order, _spaced_apart((ends[order] - low) / (high - low), gap), strict=True
    ):
        ax.annotate(
            names[k],
            (1, (ends[k] - low) / (high - low)),
            (1.04, height),
            xycoords="axes fraction",
            va="center",
            color=COLOURS[k],
            fontsize=9,
            arrowprops={
                "arrowstyle": "-",
                "color": COLOURS[k],
                "lw": 0.6,
                "relpos": (0, 0.5),
                "patchA": None,
            },
            **PLAIN,
        )


class _Lines:
    """The features that are ever non-zero, the largest per standard deviation first.

    On the caller's scale, the largest would be rare levels, which matter least.
    """

    def __init__(self, path: PathRecord, x: str, standardize: bool) -> None:
        scale = path._column_sd() if standardize else np.ones(path._coef.width)
        if np.isnan(scale).any():
            raise ValueError(
                "this path was saved without its columns' standard deviations; fit it again"
            )
        used = np.unique(path._coef.columns)
        coef = path._coef.to_dense()[:, used]
        values = coef * scale[used]
        sizes = np.abs(coef).max(axis=0) * np.nan_to_num(path._used_sd, nan=1)
        order = np.argsort(-sizes, kind="stable")
        self._path, self._x, self._positions = path, x, positions_along(path, x, scale)
        self._values, self._leading = values.T[order], used[order[: len(COLOURS)]]

    def draw(self, ax: "Axes") -> None:
        from matplotlib.collections import LineCollection

        positions = self._positions
        if others := [np.column_stack([positions, line]) for line in self._values[len(COLOURS) :]]:
            ax.add_collection(LineCollection(others, colors="0.75", linewidths=0.6, zorder=1))
        marker = "o" if len(positions) < 5 else None
        for colour, line in zip(COLOURS, self._values, strict=False):
            ax.plot(positions, line, color=colour, lw=1.6, marker=marker)
        ax.axhline(0, color="0.3", lw=0.6, zorder=1)
        ax.autoscale_view()
        set_x_axis(ax, self._x, positions)
        count_on_top(ax, positions, self._path.n_nonzero)

    def label(self, ax: "Axes") -> None:
        if len(self._leading):
            names = self._path.feature_names
            classes = [f" ({shortened(str(label), 16)})" for label in self._path.classes or ()]
            places = (divmod(j, len(names)) for j in self._leading)
            shown = [shortened(names[j]) + (classes[k] if classes else "") for k, j in places]
            _label_ends(ax, self._values[: len(self._leading), -1], shown)


def _title(standardize: bool) -> str:
    return "coefficient per standard deviation" if standardize else "coefficient"


def plot_path(path: PathRecord, x: str, ax: "Axes | None", standardize: bool) -> "Axes":
    lines = _Lines(path, x, standardize)
    axes: Axes = subplots()[0] if ax is None else ax
    lines.draw(axes)
    lines.label(axes)
    axes.set_ylabel(_title(standardize))
    return axes


def plot_paths(paths: Sequence[PathRecord], x: str, ax: Any, standardize: bool) -> Any:
    all_lines = [_Lines(path, x, standardize) for path in paths]
    panels = subplots(len(paths), width=4.6) if ax is None else np.array(ax, dtype=object).ravel()
    if len(panels) != len(paths):
        raise ValueError(f"ax must hold an axes for each of the {len(paths)} penalties")
    for lines, panel in zip(all_lines, panels, strict=True):
        lines.draw(panel)
    # Labels go last, when a shared axis has its final limits.
    for path, lines, panel in zip(paths, all_lines, panels, strict=True):
        lines.label(panel)
        panel.set_title(path._label())
    panels[0].set_ylabel(_title(standardize))
    return panels
