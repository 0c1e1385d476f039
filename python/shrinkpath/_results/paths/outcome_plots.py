"""The plot of several outcomes, whose units and lambdas differ."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..._display.figures import COLOURS, shortened, subplots
from ..._measures import MEASURES
from ..._types import Key
from .path import Path
from .path_axis import set_x_axis
from .validation import CrossValidation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_outcomes(results: Mapping[Key, Path | CrossValidation], ax: "Axes | None") -> "Axes":
    from matplotlib.collections import LineCollection

    axes: Axes = subplots()[0] if ax is None else ax
    lines, marks, title = [], [], "deviance explained"
    for result in results.values():
        along = result.lambdas / (result.lambdas[0] or 1)
        if isinstance(result, Path):
            lines.append(np.column_stack([along, result.dev_ratio]))
            continue
        lines.append(np.column_stack([along, result.cv_mean / (result.cv_mean[0] or 1)]))
        marks.append(lines[-1][result._place("min")])
        title = f"held-out {MEASURES[result.measure].title}, over that at the first λ"
    if len(lines) > len(COLOURS):
        axes.add_collection(LineCollection(lines, colors="0.6", linewidths=0.5, zorder=1))
        axes.autoscale_view()
    else:
        drawn = [axes.plot(*line.T, color=c)[0] for line, c in zip(lines, COLOURS, strict=False)]
        legend = axes.legend(drawn, [" "] * len(drawn), framealpha=0.6, edgecolor="none")
        # A name is never mathematics, and may begin with an underscore.
        for text, name in zip(legend.get_texts(), results, strict=True):
            text.set(text=shortened(str(name)), parse_math=False, usetex=False, fontsize=9)
    if marks:
        axes.plot(*np.transpose(marks), "o", color="0.15", ms=3, clip_on=False)
    set_x_axis(axes, "lambda", np.concatenate(lines)[:, 0])
    axes.spines["top"].set_visible(False)
    axes.set(xlabel="λ over the outcome's first λ", ylabel=title)
    return axes
