"""A pandas frame of text, whose cells stay text in whatever it is written to.

pandas by itself hands a label such as ``=A1`` to a spreadsheet as a formula, and ``50%`` to LaTeX
as the start of a comment. A column and the `style` of such a frame keep their text too.
"""

from typing import Any

import pandas as pd

from . import markup
from .text import html_without_mathematics
from .writing import Escape, escaped_frame, with_escaped_titles, write_workbook


class _TextWriters:
    """The writers that a frame and a single column share."""

    def _write(self, writer: str, escape: Escape, /, *arguments: Any, **options: Any) -> Any:
        write = getattr(escaped_frame(self, escape), writer)
        return write(*arguments, **with_escaped_titles(options, escape))

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        """A label that begins like a formula gets an apostrophe before it."""
        return self._write("to_csv", markup.for_csv, *arguments, **options)

    def to_latex(self, *arguments: Any, escape: bool = True, **options: Any) -> Any:
        """It needs only the package booktabs."""
        options = {"escape": False, "multirow": False} | options
        return self._write("to_latex", markup.for_latex if escape else str, *arguments, **options)

    def to_markdown(self, *arguments: Any, index: bool = True, **options: Any) -> Any:
        """The term and the level are a column each."""
        frame = pd.DataFrame(self).reset_index(drop=not index, allow_duplicates=True)
        options = {"index": False, "disable_numparse": True} | options
        return escaped_frame(frame, markup.for_markdown).to_markdown(*arguments, **options)

    def to_excel(self, excel_writer: Any, sheet_name: str = "Sheet1", **options: Any) -> None:
        """Every label is written as text. That needs openpyxl as the engine."""
        write_workbook(pd.DataFrame(self).to_excel, self, excel_writer, sheet_name, options)


class TextColumn(_TextWriters, pd.Series):  # type: ignore[misc]
    """A column or a row of a `TextFrame`."""

    @property
    def _constructor(self) -> type:
        return TextColumn

    @property
    def _constructor_expanddim(self) -> type:
        return TextFrame


class TextFrame(_TextWriters, pd.DataFrame):  # type: ignore[misc]
    """The result of `shrinkpath.table`."""

    _constructor_sliced = TextColumn

    @property
    def _constructor(self) -> type:
        return TextFrame

    @property
    def style(self) -> Any:
        """pandas' `Styler`, which escapes the text for whichever format it writes."""
        from .text_styler import TextStyler  # it needs Jinja2

        return TextStyler(self)

    def _repr_html_(self) -> str:
        return html_without_mathematics(self.to_html())
