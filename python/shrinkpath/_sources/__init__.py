"""Data that comes in chunks. Every kind of source offers the one method `Source.run`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._data.columns import is_instance
from .._types import Key
from .base import Chunk, Execution, Source

__all__ = ["Chunk", "Execution", "Source", "is_source", "open_source"]


def _is_dask(x: object) -> bool:
    return hasattr(x, "__dask_graph__")


def _is_dataset(x: object) -> bool:
    return is_instance(x, "pyarrow.dataset", "Dataset")


def is_source(x: object) -> bool:
    return callable(x) or isinstance(x, Iterator) or _is_dask(x) or _is_dataset(x)


def open_source(
    x: Any, roles: Mapping[str, Any], columns: Sequence[Key] | None, exclude: Sequence[Key] = ()
) -> Source | None:
    """None if X is in memory. Only the roles and `columns` (or all but `exclude`) are read."""
    roles = {role: value for role, value in roles.items() if value is not None}
    if _is_dask(x):
        from .dask import DaskSource

        return DaskSource(x, roles, columns, exclude)
    if _is_dataset(x):
        from .arrow import DatasetSource

        return DatasetSource(x, roles, columns, exclude)
    if is_source(x):
        from .sequential import FunctionSource

        return FunctionSource(x, roles)
    return None
