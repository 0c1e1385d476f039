"""Curves of survival or of risk, with their bands and the numbers at risk."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Floats
from .figures import PLAIN, shortened, subplots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More curves than these have no legend, and by default no bands.
MOST_LABELS, MOST_BANDS = 12, 6
_MS_PER_DAY = 86_400_000
#: Of a row of numbers at risk, in points.
_ROW_HEIGHT = 13


@dataclass(frozen=True)
class Curves:
    #: Dates and durations both come as days, and `time_kind` says which they were.
    times: Floats
    time_kind: str
    title: str
    #: Rows by times, and for the bands by two ends.
    values: Floats
    bands: Floats | None


def plot_curves(curves: Curves, labels: Sequence[Any] | None, ax: "Axes | None") -> "Axes":
    count = len(curves.values)
    names = [f"row {k}" for k in range(count)] if labels is None else list(labels)
    if len(names) != count:
        raise ValueError(f"there are {len(names)} labels for {count} rows")
    axes: Axes = subplots()[0] if ax is None else ax
    are_dates = curves.time_kind == "dates"
    at = (curves.times * _MS_PER_DAY).astype("datetime64[ms]") if are_dates else curves.times
    # A step would go on to the first time past its stratum's follow-up.
    lines = [
        axes.step(at[known], values[known], where="post")[0]
        for values, known in zip(curves.values, ~np.isnan(curves.values), strict=True)
    ]
    for line, band in zip(lines, [] if curves.bands is None else curves.bands, strict=False):
        lower, upper = band.T
        axes.fill_between(at, lower, upper, step="post", color=line.get_color(), alpha=0.18, lw=0)
    if count <= MOST_LABELS and (count > 1 or labels is not None):
        legend = axes.legend(lines, [shortened(str(name), 48) for name in names], frameon=False)
        for text in legend.get_texts():
            text.set(**PLAIN)
    across = {"dates": "date", "durations": "days"}.get(curves.time_kind, "time")
    axes.set(xlabel=across, ylabel=curves.title)
    # A risk may stay far below 1.
    axes.set_ylim(0, 1.02 if curves.title == "survival" else None)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


@contextmanager
def _making_room(axes: Any) -> Iterator[None]:
    """A figure without a layout engine would cut off what is written below the axes, or to their
    left. So they shrink by as much, to no less than half."""
    before = None if axes.figure.get_layout_engine() else axes.get_tightbbox()
    yield
    if before is not None:
        shares = np.clip((before.min - axes.get_tightbbox().min) / axes.bbox.size, 0, 0.5)
        box = axes.get_position()
        axes.set_position([*(box.min + shares * box.size), *((1 - shares) * box.size)])
        axes.set_in_layout(True)


def write_numbers_at_risk(
    axes: "Axes", curves: Curves, count: Callable[[Floats], Mapping[str, Floats]]
) -> None:
    """Under each tick. `count` gives the numbers at some times, by stratum or under no name."""
    origin = 0.0
    if curves.time_kind == "dates":
        origin = float(axes.convert_xunits(np.datetime64("1970-01-01")))  # type: ignore[no-untyped-call]
    ticks, (_, end) = np.asarray(axes.get_xticks()), axes.get_xlim()
    ticks = ticks[(ticks - origin >= curves.times[0]) & (ticks <= end)]
    axes.set_xticks(ticks, axes.xaxis.get_major_formatter().format_ticks(list(ticks)))

    def write(words: str, x: float, across: str, row: int, shift: int = 0, **style: Any) -> None:
        axes.annotate(
            words,
            (x, 0),
            (shift, -_ROW_HEIGHT * (row + 0.3)),
            xycoords=(across, axes.xaxis.label),
            textcoords="offset points",
            annotation_clip=False,
            va="top",
            fontsize="small",
            **PLAIN | style,
        )

    with _making_room(axes):
        write("number at risk", 0, "axes fraction", 0, ha="left")
        for row, (name, numbers) in enumerate(count(ticks - origin).items(), 1):
            write(shortened(name), 0, "axes fraction", row, -12, ha="right")
            for tick, number in zip(ticks, numbers, strict=True):
                write(f"{number:,.0f}", tick, "data", row, ha="center")
