"""Survival curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._types import Floats
from .figures import PLAIN, shortened, subplots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More curves than this have no legend.
_MOST_LABELS = 12


def plot_curves(
    times: Floats, curves: Floats, labels: Sequence[Any] | None, ax: "Axes | None"
) -> "Axes":
    names = [f"row {k}" for k in range(len(curves))] if labels is None else list(labels)
    if len(names) != len(curves):
        raise ValueError(f"there are {len(names)} labels for {len(curves)} rows")
    axes: Axes = subplots()[0] if ax is None else ax
    lines = axes.step(times, curves.T, where="post")
    if len(names) <= _MOST_LABELS:
        legend = axes.legend(lines, [shortened(str(name), 40) for name in names], frameon=False)
        for text in legend.get_texts():
            text.set(**PLAIN)
    axes.set(xlabel="time", ylabel="survival", ylim=(0, 1.02))
    axes.spines[["top", "right"]].set_visible(False)
    return axes
