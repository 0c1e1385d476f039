"""What a fit and its estimates share: intervals, their ratios, and the table of both."""

import numbers
from typing import Any

import numpy as np

from .._types import Floats, Ints
from .model import WithRatio, exponential


class WithIntervals(WithRatio):
    coef: Floats
    se: Floats
    p_value: Floats
    level: float

    def conf_int(self, level: float | None = None) -> Floats:
        raise NotImplementedError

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
        return np.sort(np.argsort(-distance, kind="stable")[:count])
