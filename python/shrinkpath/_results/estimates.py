"""Estimates with intervals: contrasts, comparisons and ratios."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._display import interval_plots, interval_tables, text
from .._messages import counted
from .._records.intervals import WithIntervals
from .._types import Floats
from . import seam

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Estimates(WithIntervals):
    """Functions of a fit's coefficients, with intervals and p-values.

    Attributes
    ----------
    names : list of str
    coef, se, p_value : (k,)
        On the scale of the linear predictor. They are NaN where the data cannot give them,
        and `se` is infinite where separation leaves no finite value.
    odds_ratio, rate_ratio or mean_ratio : (k,)
        The exponential of `coef`, under the name that suits the family.
    level
        The default level of the intervals.
    """

    names: list[str]
    coef: Floats
    se: Floats
    p_value: Floats
    level: float
    _df: float
    _ratio: str
    #: What the summary says above the table.
    _title: str
    #: The name and values of the one number over which the rows run, if there is one.
    _axis: tuple[str, Floats] | None = None
    _profile_limits: Floats | None = None

    def _ratio_name(self) -> str:
        return self._ratio

    def _degrees_of_freedom(self) -> float:
        return self._df

    def summary(self, level: float | None = None) -> str:
        """A row per estimate."""
        table = interval_tables.readable(self, {"name": self.names}, level)
        return text.Summary.of(self._title, *table, interval_tables.describe_intervals(self, level))

    def to_frame(self, level: float | None = None, backend: str = "pandas") -> Any:
        """A row per estimate; `lower` and `upper` bound the ratio, if there is one."""
        return text.to_frame(self._table({"name": self.names}, level), backend)

    def plot(self, level: float | None = None, ax: "Axes | None" = None) -> "Axes":
        """A curve with a band where the rows run over one number, and otherwise a forest plot."""
        if self._axis is None:
            return interval_plots.plot_forest(self, self.names, level, ax)
        return interval_plots.plot_curve(self, *self._axis, level, ax)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the estimates, for `shrinkpath.load`, under exactly this name."""
        seam.call("save", self, file)

    def __repr__(self) -> str:
        if len(self.names) != 1:
            return f"<{type(self).__name__}: {counted(len(self.names), 'row')}>"
        estimate = f"{self.names[0]} = {self.coef[0]:.4g} (se {self.se[0]:.4g})"
        return f"<{type(self).__name__}: {estimate}>"
