"""What a fit and its estimates share: intervals, their ratios, and the table of both."""

import numbers
from typing import Any

import numpy as np

from .._types import Floats, Ints
from .model import WithRatio, exponential
from .text import MOST_ROWS, format_p, take_rows, with_digits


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

    def _readable(
        self, first: dict[str, Any], level: float | None, is_profile: bool = False
    ) -> list[Any]:
        """The table of a summary, and a note of the rows that it leaves out, if it does."""
        rows = self._strongest(len(self.coef) if len(self.coef) <= 2 * MOST_ROWS else MOST_ROWS)
        table = take_rows(self._table(first, level), rows)
        with np.errstate(invalid="ignore"):
            widths = np.subtract(table["upper"], table["lower"])
        for name in (self._ratio_name() or "coef", "lower", "upper"):
            table[name] = list(map(with_digits, table[name], widths))
        table["p_value"] = list(map(format_p, table["p_value"]))
        # Under separation the numbers only show where Newton's method stopped.
        kept = {*first, *(("lower", "upper", "p_value") if is_profile else ())}
        for name in table.keys() - kept:
            for row in np.flatnonzero(np.isinf(self.se[rows])):
                table[name][row] = None
        rest = len(self.coef) - len(rows)
        note = f"These {len(rows)} have the smallest p-values; to_frame() has {rest:,} more."
        return [table, note * (rest > 0)]

    def _describe_intervals(self, level: float | None, kind: str) -> str:
        of = f", of the {self._ratio_name().replace('_', ' ')}" if self._ratio_name() else ""
        return f"Intervals: {100 * self._level(level):g}% {kind}{of}."
