"""A pandas frame of text, whose cells stay text in whatever it is written to.

pandas by itself hands a label such as ``=A1`` to a spreadsheet as a formula, and ``50%`` to LaTeX
as the start of a comment.
"""

import re
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import pandas as pd

from .._messages import optional_import
from .text import html_without_mathematics

_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # At the start of a row, these would belong to the line break before it.
    | {"[": "{[}", "*": "{*}"}
)
#: A spreadsheet that opens a CSV file computes such a cell, unless it is a number or an estimate.
_FORMULA = re.compile(r"\s*[=+@-]")
_NUMBERS = re.compile(
    r"(?P<number>-?(?:[\d.,]+(?:e[-+]\d+)?|inf))(?: \([-+\d.,einf]+ to [-+\d.,einf]+\))?"
)


def _for_csv(cell: str) -> str:
    return "'" + cell if _FORMULA.match(cell) and not _NUMBERS.fullmatch(cell) else cell


class TextFrame(pd.DataFrame):  # type: ignore[misc]
    """The result of `shrinkpath.table`."""

    @property
    def _constructor(self) -> type:
        return TextFrame

    def _mapped(self, change: Callable[[str], str]) -> Any:
        def of_text(cell: Any) -> Any:
            return change(cell) if isinstance(cell, str) else cell

        return pd.DataFrame(self).map(of_text).rename(index=of_text, columns=of_text)

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        """A label that begins like a formula gets an apostrophe before it."""
        return self._mapped(_for_csv).to_csv(*arguments, **options)

    def to_latex(self, *arguments: Any, escape: bool = True, **options: Any) -> Any:
        """It needs only the package booktabs."""
        frame = self._mapped(lambda cell: cell.translate(_LATEX) if escape else cell)
        return frame.to_latex(*arguments, **{"escape": False, "multirow": False} | options)

    def to_excel(self, excel_writer: Any, sheet_name: str = "Sheet1", **options: Any) -> None:
        """Every label is written as text. That needs openpyxl as the engine."""
        optional_import("openpyxl", "writing a workbook", "excel")
        engine = options.pop("engine", None) or "openpyxl"
        is_open = isinstance(excel_writer, pd.ExcelWriter)
        if (excel_writer.engine if is_open else engine) != "openpyxl":
            raise ValueError('to keep its labels text, this table needs engine="openpyxl"')
        texts: set[str] = set()
        plain = self._mapped(lambda cell: texts.add(cell) or cell)  # type: ignore[func-returns-value]
        with (
            nullcontext(excel_writer) if is_open else pd.ExcelWriter(excel_writer, engine) as writer
        ):
            plain.to_excel(writer, sheet_name=sheet_name, **options)
            for row in writer.sheets[sheet_name].iter_rows():
                for cell in (cell for cell in row if cell.value in texts):
                    cell.data_type = "s"

    def _repr_html_(self) -> str:
        return html_without_mathematics(self.to_html())
