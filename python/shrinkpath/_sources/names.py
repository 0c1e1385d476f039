"""The names of a source's columns, before it is read."""

import itertools
import os
from collections.abc import Iterator, Sequence
from typing import Any

from .._data.libraries import is_instance
from .._data.tables import as_table
from .._messages import optional_import
from .._types import Key
from .errors import blamed_on
from .sequential import FunctionSource


def _first_chunk(x: Any) -> tuple[Any, Any]:
    """It goes back in front, since even a function may have only one pass to give."""
    items = iter(FunctionSource.chunks_of(x))
    with blamed_on("chunk 0"):
        first = list(itertools.islice(items, 1))
    started = [itertools.chain(first, items)]
    return first, (lambda: started.pop() if started else x()) if callable(x) else started[0]


def column_names(x: Any) -> tuple[Sequence[Key], Any]:
    """Also returns what to read in place of x."""
    if isinstance(x, str | os.PathLike):
        optional_import("pyarrow.dataset", "reading a file", "pyarrow")
        from .files import open_dataset

        return open_dataset(x).schema.names, x
    if is_instance(x, "polars", "LazyFrame"):
        with blamed_on("the LazyFrame"):
            return x.collect_schema().names(), x
    if hasattr(x, "__dask_graph__") or is_instance(x, "duckdb", "DuckDBPyRelation"):
        return list(getattr(x, "columns", ())), x
    if is_instance(x, "pyarrow.dataset", "Dataset"):
        return x.schema.names, x
    if hasattr(x, "__arrow_c_stream__") and not hasattr(x, "__array__"):
        pa = optional_import("pyarrow", "reading an Arrow stream", "pyarrow")
        with blamed_on("the Arrow stream"):
            stream = pa.RecordBatchReader.from_stream(x)
        return stream.schema.names, stream
    if not (callable(x) or isinstance(x, Iterator)):
        return as_table(x).keys, x
    first, rest = _first_chunk(x)
    with blamed_on("chunk 0"):
        return as_table(first[0]).keys if first and not isinstance(first[0], tuple) else (), rest
