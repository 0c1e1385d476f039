"""The table of estimates and intervals in a summary."""

from typing import Any

import numpy as np

from .._messages import counted
from .._records.intervals import WithIntervals
from .text import MOST_ROWS, format_p, take_rows, with_digits


def _default_rows(found: WithIntervals) -> list[int]:
    if len(found.coef) <= 2 * MOST_ROWS:
        return found._leading_rows(2 * len(found.coef))
    # The first term is often the exposure, so it may be longer.
    first = next(iter(found._row_labels().rows_by_term().values()))
    room = MOST_ROWS + len(first) + 1 if MOST_ROWS <= len(first) <= 2 * MOST_ROWS else MOST_ROWS
    return found._leading_rows(room)


def readable(found: WithIntervals, first: str, level: float | None, terms: Any) -> list[Any]:
    """The table of a summary, and a note of the rows that it leaves out unasked, if it does."""
    rows = _default_rows(found) if terms is None else found._rows_of(terms)
    table = take_rows(found._table({first: found._row_names()}, level), rows)
    with np.errstate(invalid="ignore"):
        widths = np.subtract(table["upper"], table["lower"])
    for name in (found._ratio_name() or "coef", "lower", "upper"):
        table[name] = list(map(with_digits, table[name], widths))
    table["p_value"] = [None if np.isnan(p) else format_p(p) for p in table["p_value"]]
    is_cut = terms is None and len(rows) < len(found.coef)
    return [table, f"{found._describe_rest(len(rows))}, or see to_frame()." * is_cut]


def describe_intervals(found: WithIntervals, level: float | None) -> str:
    of = f", of the {found._ratio_name().replace('_', ' ')}" if found._ratio_name() else ""
    profiled, is_finite = found._profiled(), np.isfinite(found.se)
    kind = "profile likelihood" if profiled.any() and profiled[is_finite].all() else "Wald"
    if kind == "Wald" and profiled.any():
        whose = "a single coefficient" if profiled[is_finite].any() else "an infinite estimate"
        of += f"; the profile likelihood for {whose}"
    if found._rows_on_log_scale():
        of += ", and for the ratio on the log scale"
    return f"Intervals: {100 * found._level(level):g}% {kind}{of}."


def describe_sandwich(
    unit: str, n_clusters: int, weight_type: str, is_jackknife: bool, df: float
) -> str:
    """`unit` is what is independent where there are no clusters."""
    how = "jackknife" if is_jackknife else "plain sandwich"
    over = f"over {counted(n_clusters, 'cluster')}" if n_clusters else f"by {unit}"
    why = ", since the weights are sampling weights" * (weight_type == "sampling")
    return f"Standard errors: {how} {over}{f', with t on {df:,.10g} df' * is_jackknife}{why}."
