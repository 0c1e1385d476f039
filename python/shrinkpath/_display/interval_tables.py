"""The table of estimates and intervals in a summary."""

from typing import Any

import numpy as np

from .._messages import counted
from .._records.intervals import WithIntervals
from .text import MOST_ROWS, format_p, take_rows, with_digits


def readable(found: WithIntervals, first: dict[str, Any], level: float | None) -> list[Any]:
    """The table of a summary, and a note of the rows that it leaves out, if it does."""
    rows = found._strongest(len(found.coef) if len(found.coef) <= 2 * MOST_ROWS else MOST_ROWS)
    table = take_rows(found._table(first, level), rows)
    with np.errstate(invalid="ignore"):
        widths = np.subtract(table["upper"], table["lower"])
    for name in (found._ratio_name() or "coef", "lower", "upper"):
        table[name] = list(map(with_digits, table[name], widths))
    table["p_value"] = list(map(format_p, table["p_value"]))
    rest = len(found.coef) - len(rows)
    note = f"These {len(rows)} have the smallest p-values; to_frame() has {rest:,} more."
    return [table, note * (rest > 0)]


def describe_intervals(found: WithIntervals, level: float | None) -> str:
    of = f", of the {found._ratio_name().replace('_', ' ')}" if found._ratio_name() else ""
    profiled, is_finite = found._profiled(), np.isfinite(found.se)
    kind = "profile likelihood" if profiled.any() and profiled[is_finite].all() else "Wald"
    if kind == "Wald" and profiled.any():
        whose = "a single coefficient" if profiled[is_finite].any() else "an infinite estimate"
        of += f"; the profile likelihood for {whose}"
    return f"Intervals: {100 * found._level(level):g}% {kind}{of}."


def describe_sandwich(
    unit: str, n_clusters: int, weight_type: str, is_jackknife: bool, df: float
) -> str:
    """`unit` is what is independent where there are no clusters."""
    how = "jackknife" if is_jackknife else "plain sandwich"
    over = f"over {counted(n_clusters, 'cluster')}" if n_clusters else f"by {unit}"
    why = ", since the weights are sampling weights" * (weight_type == "sampling")
    return f"Standard errors: {how} {over}{f', with t on {df:,.10g} df' * is_jackknife}{why}."
