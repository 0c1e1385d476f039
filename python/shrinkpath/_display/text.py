"""Summaries for a terminal and a notebook, and tables as data frames."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, Self, cast

import numpy as np

from .._messages import check_choice, optional_import

Columns = Mapping[str, Any]

#: A longer table shows so many rows, and counts the rest.
MOST_ROWS = 40
_MOST_NAMES = 12
#: A double has no more.
_MOST_DIGITS = 16


class Number(str):
    """A number that has been formatted already."""


def with_digits(value: float, width: float, least: int = 4) -> Number:
    """With `least` significant digits, and enough to show two of `width`."""
    digits = least
    if value and math.isfinite(value) and 0 < width < math.inf:
        needed = math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2
        digits = min(max(least, needed), _MOST_DIGITS)
    if value == 0 or not math.isfinite(value):
        return Number(f"{value:g}")
    if 10 ** (digits - 1) <= abs(value) < 1e12 and abs(value) >= 1e4:
        return Number(f"{value:,.0f}")
    return Number(f"{value:#.{digits}g}".rstrip("."))


def format_p(p: float) -> Number:
    """A p-value of 0 has underflowed."""
    return Number("<1e-300" if p < 1e-300 else f"{p:#.3g}" if p >= 1e-4 else f"{p:.1e}")


def names_of(names: Sequence[Any]) -> str:
    """The first few, and a count of the rest."""
    shown = format_number(", ".join(map(str, names[:_MOST_NAMES])))
    return shown if len(names) <= _MOST_NAMES else f"{shown} and {len(names) - _MOST_NAMES:,} more"


def format_number(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return with_digits(value, math.inf)
    # A control character in a name must not move the cursor or break the table.
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def html_without_mathematics(content: str) -> str:
    """The classes keep MathJax from typesetting a name such as $x$."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


class Summary(str):
    """Text that also displays as a table in a notebook."""

    _html: str = ""

    @classmethod
    def of(cls, *blocks: str | Columns | None) -> Self:
        """Paragraphs and tables, one under another."""
        shown = [block for block in blocks if block]
        summary = cls("\n\n".join(b if isinstance(b, str) else _text_table(b) for b in shown))
        summary._html = "\n".join(
            "<p>" + html.escape(b).replace("\n", "<br>") + "</p>"
            if isinstance(b, str)
            else _html_table(b)
            for b in shown
        )
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return html_without_mathematics(self._html)


class ShownAsSummary:
    """A result that displays its summary in a notebook."""

    def summary(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return cast(Summary, self.summary())._repr_html_()


def _is_text(values: Sequence[Any]) -> bool:
    return len(values) > 0 and isinstance(values[0], str) and not isinstance(values[0], Number)


def _text_table(columns: Columns) -> str:
    laid_out = []
    for title, values in columns.items():
        cells = [title, *map(format_number, values)]
        width = max(map(len, cells))
        laid_out.append([c.ljust(width) if _is_text(values) else c.rjust(width) for c in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*laid_out, strict=True))


def _html_table(columns: Columns) -> str:
    sides = ["left" if _is_text(values) else "right" for values in columns.values()]

    def row(tag: str, cells: Sequence[Any]) -> str:
        parts = (
            f'<{tag} style="text-align:{side}">{html.escape(format_number(cell))}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    return f"<table><thead>{row('th', list(columns))}</thead><tbody>{body}</tbody></table>"


def take_rows(columns: Columns, rows: Any) -> dict[str, list[Any]]:
    return {title: [values[i] for i in rows] for title, values in columns.items()}


def format_df(df: float) -> str:
    return f"{round(df, 1 if df < 100 else 0):,.10g}"


def describe_test(statistic: float, df: int, p_value: float, df_residual: float | None) -> str:
    shown, p = format_number(float(statistic)), f"p = {format_p(p_value)}".replace("= <", "< ")
    if df_residual is None:
        return f"{shown} on {df} df, {p}"
    return f"F = {shown} on {df} and {format_df(df_residual).replace(',', '')} df, {p}"


def describe_scheme(n_folds: int) -> str:
    return "validated on held-out rows" if n_folds == 1 else f"{n_folds}-fold cross-validation"


def to_frame(columns: Columns, backend: str) -> Any:
    import narwhals as nw

    check_choice("backend", backend, ["pandas", "polars", "pyarrow"])
    library = optional_import(backend, f'to_frame(backend="{backend}")', backend.removeprefix("py"))
    # Copies, so that editing the frame cannot change the result.
    copies = {k: v.copy() if isinstance(v, np.ndarray) else list(v) for k, v in columns.items()}
    return nw.from_dict(copies, backend=library).to_native()
