"""The forest plot. Results that are drawn on one axes share its rows, and stand side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display.figures import (
    COLOURS,
    PLAIN,
    height_of_rows,
    rows_that_fit,
    shortened,
    subplots_of_rows,
    use_plain_log_ticks,
    use_spaced_ticks,
)
from ..._display.text import format_p, with_digits
from ..._types import Floats, Mask
from .interval_plots import is_drawn, scale_title
from .intervals import WithIntervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The share of a row that its results take together.
_SHARE_OF_ROW = 0.8


@dataclass(frozen=True)
class _Series:
    """One result's rows, reference levels among them."""

    label: str | None
    names: list[str]
    is_reference: Mask
    values: Floats
    limits: Floats
    #: Which limits are finite.
    ends: Mask
    #: The joint p-value in each row that is a curve.
    curves: Mapping[int, float]

    @staticmethod
    def of(
        found: WithIntervals, rows: list[int], level: float | None, label: str | None
    ) -> "_Series":
        labels, names = found._row_labels(), found._row_names()
        places: list[int] = []
        shown: list[str] = []
        joint, curves = labels.take(rows).curves, {}
        for j in rows:
            term = labels.terms[j]
            if term in joint:
                if term not in shown:
                    curves[len(shown)] = joint[term]
                    places, shown = [*places, j], [*shown, term]
                continue
            # A class may follow the level.
            head, level_in_name, tail = names[j].rpartition(f"[{labels.levels[j]}]")
            head, tail = (head, tail) if level_in_name else (term, "")
            reference = f"{head}[{labels.references[j]}]{tail}"
            if labels.references[j] and reference not in shown:
                places, shown = [*places, -1], [*shown, reference]
            places, shown = [*places, j], [*shown, names[j]]
        is_reference = np.array(places, dtype=np.int64) < 0
        values = found._as_shown(np.where(is_reference, 0, found.coef[places]))
        limits = found._as_shown(found.conf_int(level))[places]
        values[list(curves)], limits[list(curves)] = np.nan, np.nan
        ends = is_drawn(found, limits) & ~is_reference[:, None]
        return _Series(label, shown, is_reference, values, limits, ends, curves)

    def words(self, row: int) -> str:
        if self.is_reference[row]:
            return "reference"
        if row in self.curves:
            p = self.curves[row]
            return "curve" if np.isnan(p) else f"curve, p = {format_p(p)}".replace("= <", "< ")
        value, limits, ends = self.values[row], self.limits[row], self.ends[row]
        width = limits[1] - limits[0] if ends.all() else np.inf
        middle, lower, upper = (with_digits(number, width, 3) for number in (value, *limits))
        if ends.all():
            return f"{middle} ({lower} to {upper})"
        if ends.any():
            return f"over {lower}" if ends[0] else f"under {upper}"
        if not self.has_point[row]:
            return "not estimable"
        return f"{middle} ({'unbounded' if np.isinf(limits).all() else 'no interval'})"

    @property
    def has_point(self) -> Mask:
        stands_alone = (
            ~np.isfinite(self.limits).any(axis=1) & np.isfinite(self.values) & (self.values != 0)
        )
        return np.asarray((self.ends.all(axis=1) | stands_alone) & ~self.is_reference)

    def draw(self, axes: "Axes", heights: Floats, colour: str, words_colour: str) -> list[Any]:
        """Returns the artists, of which the second has the points."""
        whole = self.ends.all(axis=1)
        artists: list[Any] = [axes.hlines(heights[whole], *self.limits[whole].T, color=colour)]
        for rows, fill in ((self.has_point, colour), (self.is_reference, "white")):
            artists += axes.plot(
                self.values[rows], heights[rows], "s", color=colour, mfc=fill, ms=5
            )
        for side, marker in enumerate("><"):  # a profile interval with one end
            alone = self.ends[:, side] & ~whole
            artists += axes.plot(
                self.limits[alone, side], heights[alone], marker, color=colour, ms=6
            )
        beside = {"transform": axes.get_yaxis_transform(), "va": "center", "color": words_colour}
        return artists + [
            axes.text(1.02, height, self.words(row), fontsize=9, **beside)  # type: ignore[arg-type]
            for row, height in enumerate(heights)
        ]


@dataclass
class _Forest:
    """What an axes holds. It is drawn anew for each further result."""

    is_ratio: bool
    #: Whether the figure is ours, and so may grow.
    owns_figure: bool
    series: list[_Series] = field(default_factory=list)
    artists: list[Any] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)

    def row_keys(self) -> tuple[list[tuple[str, int]], list[list[tuple[str, int]]]]:
        """All the rows, and those of each result. A name that repeats in one is numbered."""
        each = [
            [(name, s.names[:k].count(name)) for k, name in enumerate(s.names)] for s in self.series
        ]
        return list(dict.fromkeys(key for keys in each for key in keys)), each

    def draw(self, axes: "Axes") -> None:
        for artist in self.artists:
            artist.remove()
        (rows, each), count = self.row_keys(), len(self.series)
        self.artists, points = [], []
        for k, (series, keys) in enumerate(zip(self.series, each, strict=True)):
            heights = (
                np.array([rows.index(key) for key in keys])
                + _SHARE_OF_ROW * (k - (count - 1) / 2) / count
            )
            colour = COLOURS[k % len(COLOURS)]
            artists = series.draw(axes, heights, colour, colour if count > 1 else "black")
            self.artists += artists
            points.append(artists[1])
        self.artists.append(axes.axvline(int(self.is_ratio), color="0.3", lw=0.8, ls="--"))
        axes.set_yticks(range(len(rows)), [shortened(name, 32) for name, _ in rows], **PLAIN)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_xlabel("\n".join(dict.fromkeys(self.titles)))
        if count > 1 or self.series[0].label is not None:
            names = [shortened(s.label or f"model {k + 1}") for k, s in enumerate(self.series)]
            legend = axes.legend(
                points,
                ["-"] * count,
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=count,
                frameon=False,
            )
            for text, name in zip(legend.get_texts(), names, strict=True):
                text.set(text=name, **PLAIN)
        if self.owns_figure:
            figure: Any = axes.figure
            figure.set_figheight(height_of_rows(len(rows) * (1 + 0.6 * (count - 1)) + (count > 1)))


def plot_forest(
    found: WithIntervals, level: float | None, ax: "Axes | None", terms: Any, label: str | None
) -> "Axes":
    forest: _Forest | None = getattr(ax, "_shrinkpath_forest", None)
    if ax is not None and forest is not None and forest.artists[0] not in ax.collections:
        forest = None  # the axes was cleared
    is_ratio = bool(found._ratio_name())
    if forest is not None and forest.is_ratio != is_ratio:
        raise ValueError("ratios and differences cannot share an axis; draw each on its own")
    room = rows_that_fit(None if forest and forest.owns_figure else ax)
    rows = found._leading_rows(room) if terms is None else found._rows_of(terms)
    series = _Series.of(found, rows, level, None if label is None else str(label))

    axes: Axes = subplots_of_rows(len(series.names)) if ax is None else ax
    if forest is None:
        forest = vars(axes)["_shrinkpath_forest"] = _Forest(is_ratio, ax is None)
        axes.spines[["top", "right"]].set_visible(False)
    forest.series.append(series)
    forest.titles.append(scale_title(found, level))
    if terms is None and len(rows) < len(found.coef):
        forest.titles.append(found._describe_rest(len(rows)))
    forest.draw(axes)
    if is_ratio:
        axes.set_xscale("log")
        use_plain_log_ticks(axes.xaxis)
    else:
        use_spaced_ticks(axes.xaxis)
    return axes
