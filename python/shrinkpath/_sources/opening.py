"""Which kind of source an X is."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._frames.libraries import is_instance
from .._frames.tables import as_table
from .._messages import optional_import
from .._types import Key
from .base import MemorySource, Source
from .errors import blamed_on
from .labelled import READERS, LabelledFile
from .paths import DataPath, format_of
from .reader import Reader
from .sequential import FunctionSource
from .streams import DuckDBSource, LazyFrameSource, StreamSource, as_batches


def _is_stream(x: object) -> bool:
    """Frames in memory offer a stream too."""
    return hasattr(x, "__arrow_c_stream__") and not hasattr(x, "__array__")


class Sheets(list[Any]):
    """The `Cells` of each file."""


def _opened(x: Any) -> Any:
    """A path becomes a Dataset, `Sheets` or a `LabelledFile`."""
    if not isinstance(x, str | os.PathLike):
        return x
    path = DataPath.of(x)
    suffix, purpose = format_of(path.files[0]), f"reading {path.files[0].name!r}"
    if suffix in READERS and path.files == [path.root]:
        return LabelledFile(path.root)
    for module in ("pyarrow", "pandas", "openpyxl") if suffix == ".xlsx" else ("pyarrow",):
        optional_import(module, purpose, "excel" if suffix == ".xlsx" else "arrow")
    from .cells import text_cells, workbook_cells
    from .datasets import open_dataset

    if suffix not in (".csv", ".tsv", ".txt", ".xlsx"):
        return open_dataset(path)
    read = workbook_cells if suffix == ".xlsx" else text_cells
    return Sheets(replace(x, keys=path.keys_of(x.file, x.header)) for x in map(read, path.files))


def open_source(x: Any, roles: Mapping[str, Any], reader: Reader) -> Source:
    """Only the columns that `reader` needs will be read."""
    if isinstance(x, Source):
        return x
    x, roles = _opened(x), {k: v for k, v in roles.items() if v is not None}
    if hasattr(x, "__dask_graph__"):
        from .dask import DaskSource

        return DaskSource(x, roles, reader)
    if isinstance(x, LabelledFile):
        return x.source(roles, reader)
    if isinstance(x, Sheets):
        from .typed_cells import CellSource

        return CellSource(x, roles, reader)
    if is_instance(x, "pyarrow.dataset", "Dataset"):
        from .datasets import DatasetSource

        return DatasetSource(x, roles, reader)
    if is_instance(x, "polars", "LazyFrame"):
        return LazyFrameSource(x, roles, reader)
    if is_instance(x, "duckdb", "DuckDBPyRelation"):
        return DuckDBSource(x, roles, reader)
    if _is_stream(x):
        return StreamSource(x, roles, reader)
    if callable(x) or isinstance(x, Iterator):
        return FunctionSource(x, roles)
    return MemorySource(x, roles)


def _first_chunk(x: Any) -> tuple[Any, Any]:
    """It goes back in front, since even a function may have only one pass to give."""
    items = iter(FunctionSource.chunks_of(x))
    with blamed_on("chunk 0"):
        first = list(itertools.islice(items, 1))
    started = [itertools.chain(first, items)]
    return first, (lambda: started.pop() if started else x()) if callable(x) else started[0]


def column_names(x: Any) -> tuple[Sequence[Key], Any]:
    """The names of a source's columns before it is read, and what to read in place of x."""
    x = _opened(x)
    if isinstance(x, LabelledFile | Sheets):
        return (x[0] if isinstance(x, Sheets) else x).names, x
    if is_instance(x, "polars", "LazyFrame"):
        with blamed_on("the LazyFrame"):
            return x.collect_schema().names(), x
    if hasattr(x, "__dask_graph__") or is_instance(x, "duckdb", "DuckDBPyRelation"):
        return list(getattr(x, "columns", ())), x
    if is_instance(x, "pyarrow.dataset", "Dataset"):
        return x.schema.names, x
    if _is_stream(x):
        stream = as_batches(x)
        return stream.schema.names, stream
    if not (callable(x) or isinstance(x, Iterator)):
        return as_table(x).keys, x
    first, rest = _first_chunk(x)
    with blamed_on("chunk 0"):
        return as_table(first[0]).keys if first and not isinstance(first[0], tuple) else (), rest
