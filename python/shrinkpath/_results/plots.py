"""Plots. Matplotlib is imported only here, and only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._messages import check_choice, optional_import
from .._types import Floats
from .text import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .path import Path
    from .validation import CrossValidation

_X_TITLES = {
    "lambda": "λ",
    "norm": "ℓ₁ norm of the coefficients",
    "dev_ratio": "deviance explained",
}
_Y_TITLES = {
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "deviance": "deviance",
    "class": "misclassification rate",
    "auc": "AUC",
}
#: A column's name is never mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_COLOURS = [f"C{k}" for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # without the grey


def subplots(columns: int = 1, height: float = 4.2, width: float = 6.4) -> Any:
    pyplot = optional_import("matplotlib.pyplot", "plotting", "matplotlib")
    size = (width * columns, height)
    return pyplot.subplots(
        1, columns, figsize=size, layout="constrained", sharey=True, squeeze=False
    )[1][0]


def shortened(name: str, most: int = 24) -> str:
    name = format_number(name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def _positions(path: "Path", x: str) -> Floats:
    check_choice("x", x, list(_X_TITLES))
    return {"lambda": path.lambdas, "dev_ratio": path.dev_ratio}.get(
        x, np.abs(path.coef).sum(axis=1)
    )


def _set_x_axis(ax: "Axes", x: str, positions: Floats) -> None:
    """The path always runs from the null model on the left."""
    ax.set_xlabel(_X_TITLES[x])
    if x == "lambda" and positions.min() > 0:
        ax.set_xscale("log")
    elif x == "lambda" and positions.max() > 0:
        ax.set_xscale("symlog", linthresh=positions[positions > 0].min())
    if len(np.unique(positions[np.isfinite(positions)])) > 1:
        ends = np.nanmin(positions), np.nanmax(positions)
        ax.set_xlim(*(ends[::-1] if x == "lambda" else ends))
    ax.spines["right"].set_visible(False)


def _count_on_top(ax: "Axes", positions: Floats, counts: Any) -> None:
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
    top.set_xticks(positions[chosen], [str(counts[k]) for k in chosen])
    top.minorticks_off()
    top.set_xlabel("non-zero coefficients")


def _spread(heights: Floats, gap: float) -> Floats:
    """The sorted `heights`, within 0 to 1, moved until they are `gap` apart."""
    steps = gap * np.arange(len(heights))
    upward = np.maximum.accumulate(heights - steps)
    downward = np.minimum.accumulate((heights - steps)[::-1])[::-1]
    spread: Floats = np.clip((upward + downward) / 2, 0.01, 0.99 - steps[-1]) + steps
    return spread


def _label_ends(ax: "Axes", ends: Floats, names: Sequence[str]) -> None:
    low, high = ax.get_ylim()
    order = np.argsort(ends)
    gap = min(12 * ax.figure.dpi / 72 / ax.bbox.height * 1.15, 0.95 / len(ends))
    for k, height in zip(order, _spread((ends[order] - low) / (high - low), gap), strict=True):
        ax.annotate(
            shortened(names[k]),
            (1, (ends[k] - low) / (high - low)),
            (1.04, height),
            xycoords="axes fraction",
            va="center",
            color=_COLOURS[k],
            fontsize=9,
            arrowprops={
                "arrowstyle": "-",
                "color": _COLOURS[k],
                "lw": 0.6,
                "relpos": (0, 0.5),
                "patchA": None,
            },
            **PLAIN,
        )


def _leading_features(path: "Path") -> Any:
    """The first features to enter, which no unit of measurement decides."""
    active = path.coef != 0
    used = np.flatnonzero(active.any(axis=0))
    size = np.abs(path.coef[:, used]).max(axis=0)
    return used[np.lexsort((-size, active[:, used].argmax(axis=0)))]


def _draw_path(path: "Path", x: str, ax: "Axes") -> Any:
    from matplotlib.collections import LineCollection

    positions, features = _positions(path, x), _leading_features(path)
    leading, others = features[: len(_COLOURS)], features[len(_COLOURS) :]
    if len(others):
        lines = [np.column_stack([positions, path.coef[:, j]]) for j in others]
        ax.add_collection(LineCollection(lines, colors="0.75", linewidths=0.6, zorder=1))
    marker = "o" if len(positions) < 5 else None
    for colour, j in zip(_COLOURS, leading, strict=False):
        ax.plot(positions, path.coef[:, j], color=colour, lw=1.6, marker=marker)
    ax.axhline(0, color="0.3", lw=0.6, zorder=1)
    ax.autoscale_view()
    _set_x_axis(ax, x, positions)
    _count_on_top(ax, positions, path.n_nonzero)
    return leading


def _label_path(path: "Path", leading: Any, ax: "Axes") -> None:
    if len(leading):
        names = path.feature_names
        _label_ends(ax, path.coef[-1, leading], [names[j] for j in leading])


def plot_path(path: "Path", x: str, ax: "Axes | None") -> "Axes":
    check_choice("x", x, list(_X_TITLES))
    axes: Axes = subplots()[0] if ax is None else ax
    _label_path(path, _draw_path(path, x, axes), axes)
    axes.set_ylabel("coefficient")
    return axes


def plot_paths(paths: Sequence["Path"], x: str, ax: Any) -> Any:
    check_choice("x", x, list(_X_TITLES))
    panels = subplots(len(paths), width=4.6) if ax is None else np.array(ax, dtype=object).ravel()
    if len(panels) != len(paths):
        raise ValueError(f"ax must hold an axes for each of the {len(paths)} penalties")
    leading = [_draw_path(path, x, panel) for path, panel in zip(paths, panels, strict=True)]
    # Labels go last, when a shared axis has its final limits.
    for path, features, panel in zip(paths, leading, panels, strict=True):
        _label_path(path, features, panel)
        panel.set_title(path.penalty)
    panels[0].set_ylabel("coefficient")
    return panels


def plot_validation(cv: "CrossValidation", x: str, ax: "Axes | None") -> "Axes":
    positions = _positions(cv.path, x)
    axes: Axes = subplots()[0] if ax is None else ax
    axes.errorbar(
        positions, cv.cv_mean, cv.cv_se, fmt="o", ms=3, color="C3", ecolor="0.75", elinewidth=1
    )
    choices: Any = (("min", cv.lambda_min, "--"), ("1se", cv.lambda_1se, ":"))
    for name, lam, style in choices:
        axes.axvline(
            positions[cv._place(name)], color="0.25", ls=style, lw=1, label=f"λ {name} = {lam:.3g}"
        )
    _set_x_axis(axes, x, positions)
    _pad_x_axis(axes)
    _count_on_top(axes, positions, cv.path.n_nonzero)
    axes.set_ylabel(f"held-out {_Y_TITLES[cv.measure]}")
    axes.legend(framealpha=0.9, edgecolor="none")
    return axes


def _pad_x_axis(ax: "Axes") -> None:
    """Keeps a mark at either end of the path off the frame."""
    scale = ax.xaxis.get_transform()
    left, right = np.asarray(scale.transform(ax.get_xlim())).ravel()
    margin = 0.02 * (right - left)
    ax.set_xlim(*np.asarray(scale.inverted().transform([left - margin, right + margin])).ravel())


def plot_validations(cvs: Sequence["CrossValidation"], x: str, ax: "Axes | None") -> "Axes":
    curves = [_positions(cv.path, x) for cv in cvs]
    axes: Axes = subplots()[0] if ax is None else ax
    for colour, cv, positions in zip(_COLOURS, cvs, curves, strict=False):
        best = cv._place("min")
        axes.fill_between(
            positions, cv.cv_mean - cv.cv_se, cv.cv_mean + cv.cv_se, color=colour, alpha=0.12, lw=0
        )
        axes.plot(
            positions,
            cv.cv_mean,
            color=colour,
            label=f"{cv.penalty} ({cv.path.n_nonzero[best]} non-zero)",
        )
        axes.plot(positions[best], cv.cv_mean[best], "o", color=colour, mec="white", zorder=3)
    _set_x_axis(axes, x, np.concatenate(curves))
    _pad_x_axis(axes)
    axes.spines["top"].set_visible(False)
    axes.set_ylabel(f"held-out {_Y_TITLES[cvs[0].measure]}")
    axes.legend(framealpha=0.9, edgecolor="none")
    return axes
