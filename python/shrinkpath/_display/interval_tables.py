"""The table of estimates and intervals in a summary."""

from typing import Any

import numpy as np

from .._records.intervals import WithIntervals
from .text import MOST_ROWS, format_p, take_rows, with_digits


def readable(
    found: WithIntervals, first: dict[str, Any], level: float | None, is_profile: bool = False
) -> list[Any]:
    """The table of a summary, and a note of the rows that it leaves out, if it does."""
    rows = found._strongest(len(found.coef) if len(found.coef) <= 2 * MOST_ROWS else MOST_ROWS)
    table = take_rows(found._table(first, level), rows)
    with np.errstate(invalid="ignore"):
        widths = np.subtract(table["upper"], table["lower"])
    for name in (found._ratio_name() or "coef", "lower", "upper"):
        table[name] = list(map(with_digits, table[name], widths))
    table["p_value"] = list(map(format_p, table["p_value"]))
    # Under separation the numbers only show where Newton's method stopped.
    kept = {*first, *(("lower", "upper", "p_value") if is_profile else ())}
    for name in table.keys() - kept:
        for row in np.flatnonzero(np.isinf(found.se[rows])):
            table[name][row] = None
    rest = len(found.coef) - len(rows)
    note = f"These {len(rows)} have the smallest p-values; to_frame() has {rest:,} more."
    return [table, note * (rest > 0)]


def describe_intervals(found: WithIntervals, level: float | None, kind: str) -> str:
    of = f", of the {found._ratio_name().replace('_', ' ')}" if found._ratio_name() else ""
    return f"Intervals: {100 * found._level(level):g}% {kind}{of}."
