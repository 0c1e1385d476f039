"""What a fit and its estimates share: intervals, their ratios, and the table of both."""

import numbers
from typing import Any

import numpy as np

from .. import _core
from .._types import Floats, Ints, Mask
from .model import WithRatio, exponential


class WithIntervals(WithRatio):
    coef: Floats
    se: Floats
    p_value: Floats
    level: float

    #: NaN in the rows that have Wald's interval; None if all do.
    _profile_limits: Floats | None

    def _degrees_of_freedom(self) -> float:
        raise NotImplementedError

    def _for_core(self) -> _core.Estimates:
        limits = np.empty((0, 0)) if self._profile_limits is None else self._profile_limits
        return _core.Estimates(
            self.coef, self.se, self.p_value, self._degrees_of_freedom(), limits, self.level
        )

    def _profiled(self) -> Mask:
        if self._profile_limits is None:
            return np.zeros(len(self.coef), dtype=bool)
        return np.asarray(~np.isnan(self._profile_limits).all(axis=1))

    def conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `coef`, with a row for each, by default at the result's own `level`."""
        return self._for_core().conf_int(self._level(level))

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

    def _strongest(self, count: int) -> Ints:
        """The rows that lie the most standard errors from no effect, in their own order."""
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = np.nan_to_num(np.abs(self.coef) / self.se, nan=-1)
        distance[np.isinf(self.coef)] = np.inf
        return np.sort(np.argsort(-distance, kind="stable")[:count])
