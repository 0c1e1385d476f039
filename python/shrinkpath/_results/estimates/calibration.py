"""Calibration curves: the mean outcome against the mean prediction, in groups of rows."""

from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np

from ... import _core
from ..._display.figures import PLAIN, shortened, subplots
from ..._fields import Record, Shape
from ..._types import Fields, Floats, Ints
from .intervals import IntervalKind

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PerGroup: TypeAlias = Annotated[Floats, Shape("group")]
#: More curves than this have no legend.
_MOST_LABELS = 12


class Calibration(Record):
    #: What is predicted, such as "risk".
    quantity: str
    #: What tells the curves apart, such as "time", and each one's value of it. Empty for one curve.
    curve_title: str
    curve_names: list[str]
    curve: Annotated[Ints, Shape("group")]
    predicted: PerGroup
    #: The `Estimates` of what was observed.
    coef: PerGroup
    se: PerGroup
    df: PerGroup
    interval_kinds: Annotated[list[IntervalKind], Shape("group")]
    interval_parts: Annotated[Floats, Shape("group, 3")]

    @staticmethod
    def of(found: Fields, quantity: str, curve_title: str, names: list[str]) -> "Calibration":
        own = {"quantity": quantity, "curve_title": curve_title, "curve_names": names}
        return Calibration._of(found | found["observed"] | own)

    def _is_consistent(self) -> bool:
        return bool(((self.curve >= 0) & (self.curve < max(len(self.curve_names), 1))).all())

    def table(self, level: float) -> dict[str, Any]:
        fields = ("coef", "se", "df", "interval_kinds", "interval_parts")
        observed = {name: getattr(self, name) for name in fields}
        lower, upper = _core.conf_int(observed, level).T
        names = self.curve_names
        table: dict[str, Any] = {self.curve_title: [names[k] for k in self.curve]} if names else {}
        points = {"predicted": self.predicted, "observed": self.coef}
        return table | points | {"lower": lower, "upper": upper}

    def plot(self, level: float, ax: "Axes | None", label: str | None) -> "Axes":
        table, axes = self.table(level), subplots(width=4.8, height=4.6)[0] if ax is None else ax
        for k, name in enumerate(self.curve_names or [""]):
            x, y, lower, upper = (
                table[column][self.curve == k]
                for column in ("predicted", "observed", "lower", "upper")
            )
            parts = [label, name and f"{self.curve_title} {name}"]
            title = ", ".join(shortened(str(part), 40) for part in parts if part)
            (line,) = axes.plot(x, y, "o-", ms=4, lw=1.2, label=title or None)
            axes.vlines(x, lower, upper, color=line.get_color(), lw=1, alpha=0.6)
        if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_LABELS:
            for text in axes.legend(frameon=False).get_texts():
                text.set(**PLAIN)
        # Both axes cover all that is drawn, by an earlier call too.
        low, high = np.min(axes.dataLim.min), np.max(axes.dataLim.max)
        margin = 0.04 * (high - low or 1)
        axes.axline((low, low), slope=1, color="0.3", lw=0.8, ls="--", zorder=1)
        limits = low - margin, high + margin
        axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel=f"predicted {self.quantity}")
        axes.set_ylabel(f"observed {self.quantity}, with {100 * level:g}% interval")
        axes.spines[["top", "right"]].set_visible(False)
        return axes
