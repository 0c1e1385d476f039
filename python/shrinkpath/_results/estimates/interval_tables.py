"""The table of estimates and intervals in a summary."""

from typing import Any

import numpy as np

from ..._display.text import MOST_ROWS, format_df, format_p, take_rows, with_digits
from ..._messages import counted
from ..._types import Floats
from .intervals import WithIntervals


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
    of = f", of the {found._ratio_title()}" if found._ratio_name() else ""
    profiled, is_finite = found._profiled(), np.isfinite(found.se)
    kind = "profile likelihood" if profiled.any() and profiled[is_finite].all() else "Wald"
    if kind == "Wald" and profiled.any():
        whose = "a single coefficient" if profiled[is_finite].any() else "an infinite estimate"
        of += f"; the profile likelihood for {whose}"
    kinds = found._kinds_and_parts()[0]
    if "fieller" in kinds:
        kind = "Fieller"
    if "hull" in kinds:
        kind = "hull of the debiased lasso's and a mixed model's"
    for scale in ("logit", "log"):
        if names := [n for n, own in zip(found._row_names(), kinds, strict=True) if own == scale]:
            of += f"; on the {scale} scale for {', '.join(names)}"
    return f"Intervals: {100 * found._level(level):g}% {kind}{of}."


def describe_sandwich(
    unit: str,
    n_clusters: tuple[int, int],
    weight_type: str,
    is_jackknife: bool,
    df: Floats,
    why: str = "",
) -> str:
    """`unit` is what is independent where there are no clusters. Those are counted for two ways."""
    how = "jackknife" if is_jackknife else "plain sandwich"
    first, second = n_clusters
    over = f"over {counted(first, 'cluster')}" if first else f"by {unit}"
    over = f"in two ways, over {first:,} and {second:,} clusters" if second else over
    why = "the weights are sampling weights" if weight_type == "sampling" else why
    ends = dict.fromkeys(map(format_df, [df.min(), df.max()] if is_jackknife and df.size else []))
    t = f", with t on {' to '.join(ends)} df" * bool(ends)
    return f"Standard errors: {how} {over}{t}{f', since {why}' * bool(why)}."
