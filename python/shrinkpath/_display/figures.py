"""What all plots share. Matplotlib is imported only when one is drawn."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._messages import optional_import
from .text import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A column's name is never mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
COLOURS = [f"C{k}" for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]  # without the grey
#: Of a plot with a row per feature: the most rows, and a row's least height in points.
_MOST_ROWS, _ROW_HEIGHT = 40, 13
#: The room that a tick's label needs, in heights of its font: for a character, and between two.
_CHARACTER_WIDTH, _LABEL_GAP = 0.65, 1.2


def subplots(columns: int = 1, height: float = 4.2, width: float = 6.4) -> Any:
    pyplot = optional_import("matplotlib.pyplot", "plotting", "plot")
    size = (width * columns, height)
    return pyplot.subplots(
        1, columns, figsize=size, layout="constrained", sharey=True, squeeze=False
    )[1][0]


def shortened(name: str, most: int = 24) -> str:
    name = format_number(name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def rows_that_fit(ax: "Axes | None") -> int:
    if ax is None:
        return _MOST_ROWS
    return max(1, int(ax.bbox.height / ax.figure.dpi * 72 / _ROW_HEIGHT))


def height_of_rows(count: float) -> float:
    """In inches."""
    return 1.1 + 0.27 * count


def subplots_of_rows(count: int) -> Any:
    return subplots(height=height_of_rows(count))[0]


def _candidate_ticks(low: float, high: float) -> list[Any]:
    """Sets of round numbers for a log axis, from the finest to the coarsest. Each has 1 in it, if
    the axis does."""
    size = math.floor(math.log10(high - low))
    steps = [factor * 10.0**power for power in (size - 1, size) for factor in (1, 2, 5)]
    even = [
        step * np.arange(math.ceil(low / step), high / step)
        for step in steps
        if step <= 1 or low > 1
    ]
    powers = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    decades = [np.outer(10.0**powers, factors).ravel() for factors in ((1, 2, 5), (1, 3))]
    decades += [10.0 ** powers[powers % stride == 0] for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100)]
    # Over less than a factor of 5, a log axis is nearly a plain one.
    return [
        ticks[(ticks >= low) & (ticks <= high)]
        for ticks in (even if high < 5 * low else []) + decades
    ]


def _have_room(axis: Any, shares: Any, labels: Iterable[str]) -> bool:
    """Whether labels stay apart at these shares of the axis's length."""
    is_level = axis.axis_name == "x"
    font = axis.majorTicks[0].label1.get_size() * axis.axes.figure.dpi / 72
    length = axis.axes.bbox.width if is_level else axis.axes.bbox.height
    widths = np.array([len(label) for label in labels]) * _CHARACTER_WIDTH
    needed = ((widths[1:] + widths[:-1]) / 2 if is_level else 1) + _LABEL_GAP
    return bool((np.diff(shares) * length >= needed * font).all())


def use_spaced_ticks(axis: Any) -> None:
    """Gives a plain axis as many ticks as their labels allow. Matplotlib assumes short labels."""
    from matplotlib import ticker

    class Spaced(ticker.Locator):
        def __call__(self) -> Any:
            low, high = sorted(axis.get_view_interval())
            for count in range(8, 0, -1):
                ticks = np.array(ticker.MaxNLocator(count, steps=[1, 2, 5]).tick_values(low, high))
                ticks = ticks[(ticks >= low) & (ticks <= high)]
                labels = axis.get_major_formatter().format_ticks(ticks)
                if _have_room(axis, ticks / (high - low), labels):
                    break
            return ticks

    axis.set_major_locator(Spaced())


def use_plain_log_ticks(axis: Any) -> None:
    """Labels a log axis with round numbers, as many as fit whenever it is drawn."""
    from matplotlib import ticker

    class RoundNumbers(ticker.Locator):
        def __call__(self) -> Any:
            low, high = sorted(axis.get_view_interval())
            for ticks in _candidate_ticks(low, high):
                shares = np.log(ticks) / math.log(high / low)
                if _have_room(axis, shares, (f"{tick:.10g}" for tick in ticks)):
                    break
            return ticks

    axis.set_major_locator(RoundNumbers())
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:.10g}"))
    axis.set_minor_locator(ticker.NullLocator())
