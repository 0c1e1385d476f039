"""Estimates with intervals: contrasts, comparisons and ratios."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from ..._coding.feature_labels import FeatureLabels
from ..._coding.lookup import Lookup
from ..._display import text
from ..._fields import PerCoefficient, Shape
from ..._messages import counted, suggestion
from ..._types import Fields, Floats
from ..model import RATIOS
from ..result import Result
from . import forest_plot, interval_plots, interval_tables
from .intervals import IntervalKind, WithIntervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimates(WithIntervals, Result, text.ShownAsSummary):
    """Functions of a fit's coefficients, with intervals and p-values.

    Attributes
    ----------
    names : list of str
        The name of each of the k estimates.
    coef, se, p_value : (k,)
        On the scale of the linear predictor. They are NaN where the data cannot give them,
        and `se` is infinite where separation leaves no finite value.
    odds_ratio, rate_ratio, hazard_ratio or mean_ratio : (k,)
        The exponential of `coef`, under the name that suits the family.
    level
        The default level of the intervals.
    """

    names: Annotated[list[str], Shape("coef")]
    _labels: FeatureLabels
    _df: PerCoefficient
    _ratio: str
    #: What the summary says above the table.
    _title: str
    #: The name and values of the one number over which the rows run, if there is one.
    _axis: tuple[str, PerCoefficient] | None = None
    _interval_kinds: Annotated[list[IntervalKind], Shape("coef")]
    _interval_parts: Annotated[Floats, Shape("coef, 3")]

    __iter__ = None  # or Python would iterate by indexing

    def _is_consistent(self) -> bool:
        return not self._ratio or self._ratio in RATIOS

    def _ratio_name(self) -> str:
        return self._ratio

    def _degrees_of_freedom(self) -> Floats:
        return self._df

    def _row_names(self) -> list[str]:
        return self.names

    def _row_labels(self) -> FeatureLabels:
        return self._labels

    def _kinds_and_parts(self) -> tuple[list[IntervalKind], Floats]:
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

    def __repr__(self) -> str:
        if len(self.names) != 1:
            return f"<{type(self).__name__}: {counted(len(self.names), 'row')}>"
        estimate = f"{self.names[0]} = {self.coef[0]:.4g} (se {self.se[0]:.4g})"
        return f"<{type(self).__name__}: {estimate}>"


def intervals_of(found: Fields) -> Fields:
    """The core leaves these empty where all the intervals are Wald's."""
    count, parts = len(found["coef"]), found["interval_parts"]
    return {
        "_interval_kinds": found["interval_kinds"] or ["wald"] * count,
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
