"""The `style` of a table."""

import html
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from pandas.io.formats.style import Styler

from . import markup
from .text import html_without_mathematics
from .writing import Escape, of_text, write_workbook


class _EscapingFormatters:
    """It stands for a styler's formatter of each cell, and escapes what that is given."""

    def __init__(self, formatters: Any, escape: Escape) -> None:
        self._formatters, self._escape = formatters, of_text(escape)

    def __getitem__(self, place: Any) -> Callable[[Any], Any]:
        return lambda value: self._formatters[place](self._escape(value))


class TextStyler(Styler):  # type: ignore[misc]
    """pandas escapes for one format, which is chosen beforehand and lost with the next `format`.
    This styler escapes as it writes."""

    def format(self, *arguments: Any, escape: Any = None, **options: Any) -> Any:
        """`escape` has no effect, since text is always escaped."""
        return super().format(*arguments, **options)

    def format_index(self, *arguments: Any, escape: Any = None, **options: Any) -> Any:
        """`escape` has no effect, since text is always escaped."""
        return super().format_index(*arguments, **options)

    @contextmanager
    def _escaping(self, escape: Escape) -> Iterator[None]:
        own = {name: value for name, value in vars(self).items() if "display_funcs" in name}
        if not own:
            raise RuntimeError("this pandas keeps its formatters elsewhere; please report it")
        self.__dict__.update({name: _EscapingFormatters(own[name], escape) for name in own})
        try:
            yield
        finally:
            self.__dict__.update(own)

    def to_html(self, *arguments: Any, **options: Any) -> Any:
        with self._escaping(html.escape):
            return super().to_html(*arguments, **options)

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        with self._escaping(markup.for_latex):
            return super().to_latex(*arguments, **options)

    def to_typst(self, *arguments: Any, **options: Any) -> Any:
        with self._escaping(markup.for_typst):
            return super().to_typst(*arguments, **options)

    def to_excel(self, excel_writer: Any, sheet_name: str = "Sheet1", **options: Any) -> None:
        write = partial(Styler.to_excel, self)
        write_workbook(write, self.data, excel_writer, sheet_name, options)

    def _repr_html_(self) -> str | None:
        content = super()._repr_html_()
        return None if content is None else html_without_mathematics(content)
