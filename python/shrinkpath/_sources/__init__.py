"""Where rows come from. Every kind of source gives chunks, through the one method `Source.run`."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from .._data.libraries import is_instance
from .._data.reader import Reader
from .._messages import optional_import
from .base import Execution, MemorySource, Pass, Source
from .names import column_names
from .sequential import FunctionSource
from .streams import duckdb_source, lazy_frame_source, stream_source

__all__ = ["Execution", "Pass", "Source", "column_names", "is_chunked", "open_source"]


def _dask_source(x: Any, roles: Mapping[str, Any], reader: Reader) -> Source:
    from .dask import DaskSource

    return DaskSource(x, roles, reader)


def _dataset_source(x: Any, roles: Mapping[str, Any], reader: Reader) -> Source:
    optional_import("pyarrow.dataset", "reading a file", "pyarrow")
    from .files import DatasetSource, PathSource

    return (PathSource if isinstance(x, str | os.PathLike) else DatasetSource)(x, roles, reader)


def _opener(x: object) -> Any:
    if hasattr(x, "__dask_graph__"):
        return _dask_source
    if isinstance(x, str | os.PathLike) or is_instance(x, "pyarrow.dataset", "Dataset"):
        return _dataset_source
    if is_instance(x, "polars", "LazyFrame"):
        return lazy_frame_source
    if is_instance(x, "duckdb", "DuckDBPyRelation"):
        return duckdb_source
    # Frames in memory offer a stream too.
    if hasattr(x, "__arrow_c_stream__") and not hasattr(x, "__array__"):
        return stream_source
    return FunctionSource if callable(x) or isinstance(x, Iterator) else MemorySource


def is_chunked(x: object) -> bool:
    return _opener(x) is not MemorySource


def open_source(x: Any, roles: Mapping[str, Any], reader: Reader) -> Source:
    """Only the columns that `reader` needs will be read."""
    source: Source = _opener(x)(x, {k: v for k, v in roles.items() if v is not None}, reader)
    return source
