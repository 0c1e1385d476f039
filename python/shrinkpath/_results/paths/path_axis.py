"""The horizontal axis of the plots of a path and of its cross-validation."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display.figures import use_plain_log_ticks
from ..._messages import check_choice
from ..._types import Floats
from .record import PathRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_X_TITLES = {
    "lambda": "λ",
    "norm": "ℓ₁ norm of the coefficients",
    "dev_ratio": "deviance explained",
}


def positions_along(path: PathRecord, x: str, scale: Floats | float = 1) -> Floats:
    """The norm is that of the coefficients times `scale`."""
    if check_choice("x", x, list(_X_TITLES)) == "norm":
        return np.asarray(np.abs(path._coef.to_dense() * scale).sum(axis=1))
    return path.lambdas if x == "lambda" else path.dev_ratio


def set_x_axis(ax: "Axes", x: str, positions: Floats) -> None:
    """The path always runs from the null model on the left."""
    ax.set_xlabel(_X_TITLES[x])
    if x == "lambda" and positions.min() > 0:
        ax.set_xscale("log")
        use_plain_log_ticks(ax.xaxis)
    elif x == "lambda" and positions.max() > 0:
        least = positions[positions > 0].min()
        ax.set_xscale("symlog", linthresh=least)
        ticks = np.geomspace(positions.max(), least, 4 if positions.max() > 10 * least else 1)
        ax.set_xticks([*ticks, 0], [f"{tick:.2g}" for tick in (*ticks, 0)])
    if len(np.unique(positions[np.isfinite(positions)])) > 1:
        ends = np.nanmin(positions), np.nanmax(positions)
        ax.set_xlim(*(ends[::-1] if x == "lambda" else ends))
    ax.spines["right"].set_visible(False)


def count_on_top(ax: "Axes", positions: Floats, counts: Any) -> None:
    """Marks the points nearest to even steps along the axis with their number of non-zeros."""
    places = np.asarray(ax.xaxis.get_transform().transform(positions)).ravel()
    if not np.isfinite(places).all():
        return
    chosen: list[int] = []
    for target in np.linspace(places[0], places[-1], 7):
        nearest = int(np.abs(places - target).argmin())
        if not chosen or abs(places[nearest] - places[chosen[-1]]) > np.ptp(places) / 12:
            chosen.append(nearest)
    top = ax.secondary_xaxis("top")
    if ax.get_xscale() == "symlog":  # which a secondary axis does not take over by itself
        top.set_xscale("symlog", linthresh=positions[positions > 0].min())
    top.set_xticks(positions[chosen], [f"{counts[k]:,}" for k in chosen])
    top.minorticks_off()
    top.set_xlabel("non-zero coefficients")
