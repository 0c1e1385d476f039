"""Survival curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._types import Floats
from .figures import PLAIN, shortened, subplots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More curves than this have no legend.
_MOST_LABELS = 12
_MS_PER_DAY = 86_400_000


def plot_curves(
    times: Floats, kind: str, curves: Floats, labels: Sequence[Any] | None, ax: "Axes | None"
) -> "Axes":
    """`kind` says whether the times were dates or durations, which both come as days."""
    names = [f"row {k}" for k in range(len(curves))] if labels is None else list(labels)
    if len(names) != len(curves):
        raise ValueError(f"there are {len(names)} labels for {len(curves)} rows")
    axes: Axes = subplots()[0] if ax is None else ax
    at = (times * _MS_PER_DAY).astype("datetime64[ms]") if kind == "dates" else times
    lines = axes.step(at, curves.T, where="post")
    if len(names) <= _MOST_LABELS:
        legend = axes.legend(lines, [shortened(str(name), 40) for name in names], frameon=False)
        for text in legend.get_texts():
            text.set(**PLAIN)
    title = {"dates": "date", "durations": "days"}.get(kind, "time")
    axes.set(xlabel=title, ylabel="survival", ylim=(0, 1.02))
    axes.spines[["top", "right"]].set_visible(False)
    return axes
