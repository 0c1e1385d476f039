"""What the writers of a table, of its columns and of its style share."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, TypeAlias

import pandas as pd

from .._messages import optional_import

Escape: TypeAlias = Callable[[str], str]


def of_text(escape: Escape) -> Callable[[Any], Any]:
    """It escapes text, also within the tuple of a label's levels, and leaves other values alone."""

    def escaped(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(escaped, value))
        return escape(value) if isinstance(value, str) else value

    return escaped


def escaped_frame(frame: Any, escape: Escape) -> Any:
    """A plain frame."""
    change = of_text(escape)
    plain = pd.DataFrame(frame).map(change).rename(index=change, columns=change)
    return plain.rename_axis(index=change, columns=change)


def with_escaped_titles(options: Mapping[str, Any], escape: Escape) -> dict[str, Any]:
    """A writer's options, some of which name columns or give them other titles."""
    change, found = of_text(escape), dict(options)
    for name in options.keys() & {"columns", "header", "index_label", "formatters"}:
        given = options[name]
        if isinstance(given, Mapping):
            found[name] = {change(title): value for title, value in given.items()}
        else:
            is_list = pd.api.types.is_list_like(given)
            found[name] = list(map(change, given)) if is_list else change(given)
    return found


def write_workbook(
    write: Callable[..., None], frame: Any, target: Any, sheet_name: str, options: Mapping[str, Any]
) -> None:
    """`write` is pandas' `to_excel` of the frame, or of its style."""
    optional_import("openpyxl", "writing a workbook", "excel")
    options = dict(options)
    engine, is_open = options.pop("engine", None) or "openpyxl", isinstance(target, pd.ExcelWriter)
    if (target.engine if is_open else engine) != "openpyxl":
        raise ValueError('to keep its labels text, this table needs engine="openpyxl"')
    texts: set[str] = set()

    def note(text: str) -> str:
        texts.add(text)
        return text

    escaped_frame(frame, note)
    with_escaped_titles(options, note)
    with nullcontext(target) if is_open else pd.ExcelWriter(target, engine) as writer:
        before = list(writer.book.worksheets)
        write(writer, sheet_name=sheet_name, **options)
        # A new sheet gets another name if its own is taken.
        added = [sheet for sheet in writer.book.worksheets if sheet not in before]
        for row in (added[0] if added else writer.sheets[sheet_name]).iter_rows():
            for cell in (cell for cell in row if cell.value in texts):
                cell.data_type = "s"
