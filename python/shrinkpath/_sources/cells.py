"""Text files and workbooks as cells of text, from one library call each."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .._frames.labels import MISSING_MARKS
from .._messages import listing
from .errors import reading_file
from .paths import format_of
from .spellings import is_number, is_word

#: Of text that is parsed at once, and so the longest row that is sure to be read.
_PARSED_BYTES = 1 << 21
#: A block has enough text to repay the work on each of its columns.
_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN = 1 << 24, 1 << 15
_HEAD_ROWS = 100
_CURE = (
    "; a text file must be in the UTF-8 encoding, with a header and rows of as many fields, and "
    "with no quote left open and no row over 2 MB; mend it, or pass it as a frame"
)


@dataclass(frozen=True)
class Cells:
    file: Path
    header: list[str]
    #: The first rows below it.
    head: Sequence[Sequence[str]]
    #: Yields the rows below the header as Arrow tables. A missing mark is null, and a blank is not.
    blocks: Callable[[], Iterator[Any]]
    separator: str = ""
    #: The further columns that its folders give.
    keys: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def where(self) -> str:
        return f"file {str(self.file)!r}"

    @property
    def places(self) -> list[int]:
        """Of the columns that have a name, or something in their first rows."""
        return [
            k
            for k, name in enumerate(self.header)
            if (name and name != f"Unnamed: {k}")
            or any(row[k:] and row[k].strip() for row in self.head)
        ]

    @property
    def names(self) -> list[str]:
        return [*(self.header[k] for k in self.places), *self.keys]

    def columns(self) -> Iterator[list[Any]]:
        """For each block, the cells of each of `names`, less the rows that are wholly blank."""
        places, keys = self.places, self.keys.values()
        for block in filter(len, map(_without_blank_rows, self.blocks())):
            constants = (pa.repeat(pa.scalar(key, pa.string()), len(block)) for key in keys)
            yield [*block.select(places).columns, *(pa.chunked_array([x]) for x in constants)]


def _without_blank_rows(block: Any) -> Any:
    filled = False
    for cells in block.itercolumns():
        filled = pc.or_(filled, pc.not_equal(pc.utf8_trim_whitespace(cells), "").fill_null(True))
        if pc.all(filled).as_py():
            return block
    return block.filter(filled)


def _header_in(rows: Sequence[Sequence[str]]) -> int:
    """The first row that fills over half of the columns, or all but those of a saved index."""
    filled = [{k for k, cell in enumerate(row) if cell.strip()} for row in rows]
    columns = set().union(*filled)
    for at, own in enumerate(filled):
        if 2 * len(own) > len(columns) or (own and own == {k for k in columns if k >= min(own)}):
            return at
    raise ValueError("it holds no data under a header")


def _names(header: Sequence[str]) -> list[str]:
    return [name.strip() or f"Unnamed: {k}" for k, name in enumerate(header)]


def _refuse_swallowed_rows(batch: Any, separator: str) -> None:
    """A stray quote makes one cell of all that follows, up to the next quote or the end. Unlike a
    note of several lines, that cell falls into whole rows, with no words in place of numbers."""
    for k, cells in enumerate(batch.columns):
        text = bytes(cells.buffers()[2] or b"")  # many times faster than a search of each cell
        if b"\n" not in text and b"\r" not in text:
            continue
        is_long = pc.greater_equal(pc.count_substring(cells, separator), batch.num_columns - 1)
        for row in zip(*batch.filter(is_long).to_pydict().values(), strict=True):
            if len(lines := [x.split(separator) for x in re.split(r"[\r\n]+", row[k])]) < 2:
                continue
            lines[0], lines[-1] = [*row[:k], *lines[0]], [*lines[-1], *row[k + 1 :]]
            if len(lines[0]) == len(lines[1]) == len(row) and not any(
                is_number(own) and is_word(other)
                for line in lines[:2]
                for own, other in zip(row, line, strict=True)
            ):
                raise ValueError(f"an unterminated quote takes in the rows from {row[k][:40]!r}")


def text_cells(file: Path) -> Cells:
    where, separator = f"file {str(file)!r}", "\t" if format_of(file) == ".tsv" else ","
    with reading_file(where, _CURE), io.TextIOWrapper(pa.input_stream(file), "utf-8-sig") as text:
        lines = text.readlines(_PARSED_BYTES // 2)[:_HEAD_ROWS]
        if separator == ",":
            # Quotes and apostrophes mislead the Sniffer, and a single column has no separator.
            with suppress(csv.Error):
                choices = ",;\t|" + " " * (format_of(file) == ".txt")
                unquoted = re.sub(r"\"[^\"]*\"|'", "", "".join(lines))
                separator = csv.Sniffer().sniff(unquoted, choices).delimiter
        csv.field_size_limit(max(csv.field_size_limit(), _PARSED_BYTES))
        rows = csv.reader(lines, delimiter=separator)
        numbered = [(rows.line_num, row) for row in rows]
        at = _header_in([row for _, row in numbered])
    (n_skipped, header), below = numbered[at], [row for _, row in numbered[at + 1 :]]
    rows_below = [row for row in below if row]
    surplus = rows_below[0][len(header) :] if rows_below else []
    if not any(any(row[len(header) :]) for row in rows_below):  # only the rows end in separators
        header = header + surplus
    elif len(surplus) == 1 and separator in " \t":  # R's write.table does not head its row names
        are_names = len({row[0] for row in rows_below}) == len(rows_below)
        header = ["", *header] if are_names else header
    names = [header[0].strip(), *_names(header)[1:]]
    places = list(map(str, range(len(names))))
    options = (
        pa.csv.ReadOptions(block_size=_PARSED_BYTES, skip_rows=n_skipped, column_names=places),
        pa.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            invalid_row_handler=lambda row: "error" if row.text.strip(f" {separator}") else "skip",
        ),
        pa.csv.ConvertOptions(
            column_types=dict.fromkeys(places, pa.string()),
            null_values=list(MISSING_MARKS),
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )

    def blocks() -> Iterator[Any]:
        size = max(_BLOCK_BYTES, _BLOCK_BYTES_PER_COLUMN * len(names)) // _PARSED_BYTES
        with reading_file(where, _CURE), pa.csv.open_csv(file, *options) as batches:
            last = ""
            while some := list(itertools.islice(batches, size)):
                for batch in some:
                    _refuse_swallowed_rows(batch, separator)
                yield (block := pa.Table.from_batches(some))
                last = str(block[-1][-1]) if len(block) else last
            # pyarrow lets such a cell take in the rest of the file, whatever that holds.
            if last.endswith(("\n", "\r")) and separator in last:
                raise ValueError(f"it has an unterminated quote before {last[:40]!r}")

    return Cells(file, names, below, blocks, separator)


def workbook_cells(file: Path) -> Cells:
    import pandas as pd

    where = f"file {str(file)!r}"
    with reading_file(where), pd.ExcelFile(file, "openpyxl") as book:
        visible = [s.title for s in book.book.worksheets if s.sheet_state == "visible"]
        sheets = pd.read_excel(book, visible, header=None, dtype=object, na_filter=False)
        if len(filled := [name for name in visible if not sheets[name].empty]) > 1:
            raise ValueError(
                f"it has the sheets {listing(filled)}; hide all but the data, or read that with "
                "pandas.read_excel and pass the frame"
            )
        # pandas gives NaN for an error such as #DIV/0!, and a day as its midnight.
        cells = sheets[filled[0]].to_numpy() if filled else ()
        rows = [[str(cell).removesuffix(" 00:00:00") for cell in row] for row in cells]
        header, *below = rows[_header_in(rows[:_HEAD_ROWS]) :]
    columns = {
        str(k): pa.array([None if r[k] in MISSING_MARKS else r[k] for r in below], pa.string())
        for k in range(len(header))
    }
    return Cells(file, _names(header), below[:_HEAD_ROWS], lambda: iter([pa.table(columns)]))
