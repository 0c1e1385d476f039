"""What a fit and its estimates share: intervals, their ratios, and the table of both."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from ... import _core
from ..._coding.feature_labels import FeatureLabels
from ..._fields import PerCoefficient, Shape
from ..._types import Fields, Floats, Mask
from ..model import WithRatio, exponential

#: The core's `IntervalKind` explains them.
IntervalKind: TypeAlias = Literal["wald", "log", "logit", "fieller", "hull"]
WeightType: TypeAlias = Literal["frequency", "precision", "sampling"]


class WithIntervals(WithRatio):
    coef: PerCoefficient
    se: PerCoefficient
    p_value: PerCoefficient
    level: float
    #: NaN in the rows that have Wald's interval; None if all do.
    _profile_limits: Annotated[Floats | None, Shape("coef, 2")]

    def _degrees_of_freedom(self) -> Floats:
        raise NotImplementedError

    def _row_names(self) -> list[str]:
        raise NotImplementedError

    def _row_labels(self) -> FeatureLabels:
        raise NotImplementedError

    def _rows_named(self, names: Sequence[Any]) -> list[list[int]]:
        """Those of each term, or of each single feature."""
        raise NotImplementedError

    def _kinds_and_parts(self) -> tuple[list[IntervalKind], Floats]:
        """How each row's interval is made."""
        return ["wald"] * len(self.coef), np.zeros((len(self.coef), 3))

    def _for_core(self) -> Fields:
        kinds, parts = self._kinds_and_parts()
        own = {"coef": self.coef, "se": self.se, "p_value": self.p_value, "level": self.level}
        own |= {"df": self._degrees_of_freedom(), "interval_kinds": kinds, "interval_parts": parts}
        limits = self._profile_limits
        return own if limits is None else own | {"profile_limits": limits}

    def _profiled(self) -> Mask:
        if self._profile_limits is None:
            return np.zeros(len(self.coef), dtype=bool)
        return np.asarray(~np.isnan(self._profile_limits).all(axis=1))

    def conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `coef`, with a row for each, by default at the result's own `level`."""
        return _core.conf_int(self._for_core(), self._level(level))

    def _level(self, level: float | None) -> float:
        if level is not None and not isinstance(level, numbers.Real):
            raise TypeError(f"level must be a number, such as 0.95, not {level!r}")
        return self.level if level is None else float(level)

    def _ratio_conf_int(self, level: float | None) -> Floats:
        if not self._ratio_name():
            raise ValueError("these estimates are not logarithms of ratios; use conf_int")
        return exponential(self.conf_int(level))

    def odds_ratio_conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `odds_ratio`."""
        return self._ratio_conf_int(level)

    def rate_ratio_conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `rate_ratio`."""
        return self._ratio_conf_int(level)

    def mean_ratio_conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `mean_ratio`."""
        return self._ratio_conf_int(level)

    def hazard_ratio_conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `hazard_ratio`."""
        return self._ratio_conf_int(level)

    def _as_shown(self, values: Floats) -> Floats:
        return exponential(values) if self._ratio_name() else values

    def _table(self, first: dict[str, Any], level: float | None) -> dict[str, Any]:
        lower, upper = self._as_shown(self.conf_int(level)).T
        ratio = {self._ratio_name(): exponential(self.coef)} if self._ratio_name() else {}
        table = first | {"coef": self.coef, "se": self.se} | ratio
        return table | {"lower": lower, "upper": upper, "p_value": self.p_value}

    def _frame_table(self, first: str, level: float | None) -> dict[str, Any]:
        labels = self._row_labels()
        table = self._table({first: self._row_names()}, level)
        return table | {"term": labels.terms, "level": labels.levels}

    def _rows_of(self, terms: Any) -> list[int]:
        """Those of a term or feature, or of several, in the order in which they are named."""
        is_one = isinstance(terms, str) or not isinstance(terms, Iterable)
        if not (names := [terms] if is_one else list(terms)):
            raise ValueError("name at least one term")
        return list(dict.fromkeys(j for rows in self._rows_named(names) for j in rows))

    def _leading_rows(self, room: int) -> list[int]:
        """The first terms whole, but for those that are too long for the room that is left."""
        labels, left = self._row_labels(), room
        rows: list[int] = []
        for own in labels.rows_by_term().values():
            if (size := len(own) + bool(labels.references[own[0]])) <= left:
                rows, left = rows + own, left - size
        return rows or list(range(min(max(room - 1, 1), len(self.coef))))

    def _describe_rest(self, n_shown: int) -> str:
        return f"{len(self.coef) - n_shown:,} more are not shown; name them in terms="
