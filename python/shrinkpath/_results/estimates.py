"""Estimates with intervals: contrasts, comparisons and ratios."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._data.feature_labels import FeatureLabels
from .._data.lookup import Lookup
from .._display import forest_plot, interval_plots, interval_tables, text
from .._messages import counted, suggestion
from .._records.intervals import WithIntervals
from .._types import Floats
from . import seam

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Estimates(WithIntervals, text.ShownAsSummary):
    """Functions of a fit's coefficients, with intervals and p-values.

    Attributes
    ----------
    names : list of str
    coef, se, p_value : (k,)
        On the scale of the linear predictor. They are NaN where the data cannot give them,
        and `se` is infinite where separation leaves no finite value.
    odds_ratio, rate_ratio, hazard_ratio or mean_ratio : (k,)
        The exponential of `coef`, under the name that suits the family.
    level
        The default level of the intervals.
    """

    names: list[str]
    coef: Floats
    se: Floats
    p_value: Floats
    level: float
    _labels: FeatureLabels
    _df: Floats
    _ratio: str
    #: What the summary says above the table.
    _title: str
    #: The name and values of the one number over which the rows run, if there is one.
    _axis: tuple[str, Floats] | None = None
    _profile_limits: Floats | None = None
    _interval_kinds: list[str]
    _interval_parts: Floats

    __iter__ = None  # or Python would iterate by indexing

    def _ratio_name(self) -> str:
        return self._ratio

    def _degrees_of_freedom(self) -> Floats:
        return self._df

    def _row_names(self) -> list[str]:
        return self.names

    def _row_labels(self) -> FeatureLabels:
        return self._labels

    def _kinds_and_parts(self) -> tuple[list[str], Floats]:
        return self._interval_kinds, self._interval_parts

    def _rows_named(self, names: Sequence[Any]) -> list[list[int]]:
        known = {name: [j] for j, name in enumerate(self.names)} | self._labels.rows_by_term()
        lookup, rows = Lookup(list(known)), list(known.values())
        found = []
        for name in names:
            if (place := lookup.find(name if isinstance(name, str) else f"x{name}")) is None:
                raise ValueError(f"there is no estimate of {name!r}; {suggestion(name, known)}")
            found.append(rows[place])
        return found

    def __getitem__(self, terms: Any) -> "Estimates":
        """The estimates of one term or row, or of a list of them."""
        return part_of(self, terms, self._title)

    def summary(self, level: float | None = None, *, terms: Any = None) -> str:
        """A row per estimate, or per estimate of these `terms`."""
        table = interval_tables.readable(self, "name", level, terms)
        return text.Summary.of(self._title, *table, interval_tables.describe_intervals(self, level))

    def to_frame(self, level: float | None = None, backend: str = "pandas") -> Any:
        """A row per estimate; `lower` and `upper` bound the ratio, if there is one."""
        return text.to_frame(self._frame_table("name", level), backend)

    def plot(
        self,
        level: float | None = None,
        ax: "Axes | None" = None,
        *,
        terms: Any = None,
        label: str | None = None,
    ) -> "Axes":
        """A curve with a band where the rows run over one number, and otherwise a forest plot,
        as `Fit.plot` draws it."""
        if self._axis is None or terms is not None:
            return forest_plot.plot_forest(self, level, ax, terms, label)
        return interval_plots.plot_curve(self, *self._axis, level, ax, label)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the estimates, for `shrinkpath.load`, under exactly this name."""
        seam.call("save", self, file)

    def __repr__(self) -> str:
        if len(self.names) != 1:
            return f"<{type(self).__name__}: {counted(len(self.names), 'row')}>"
        estimate = f"{self.names[0]} = {self.coef[0]:.4g} (se {self.se[0]:.4g})"
        return f"<{type(self).__name__}: {estimate}>"


def intervals_of(found: _core.Estimates) -> dict[str, Any]:
    """The fields of `Estimates` that say how its intervals are made."""
    count, parts = len(found.coef), found.interval_parts
    return {
        "_df": found.df,
        "_interval_kinds": found.interval_kinds or ["wald"] * count,
        "_interval_parts": parts if parts.size else np.zeros((count, 3)),
    }


def part_of(found: WithIntervals, terms: Any, title: str) -> Estimates:
    try:
        rows = found._rows_of(terms)
    except ValueError as error:
        raise KeyError(*error.args) from None
    names, (kinds, parts) = found._row_names(), found._kinds_and_parts()
    return Estimates(
        names=[names[j] for j in rows],
        coef=found.coef[rows],
        se=found.se[rows],
        p_value=found.p_value[rows],
        level=found.level,
        _labels=found._row_labels().take(rows),
        _df=found._degrees_of_freedom()[rows],
        _ratio=found._ratio_name(),
        _title=title,
        _profile_limits=None if found._profile_limits is None else found._profile_limits[rows],
        _interval_kinds=[kinds[j] for j in rows],
        _interval_parts=parts[rows],
    )
