"""Rows are matched by position, so pandas indexes must not tell another story."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from .._frames.libraries import is_pandas
from .._frames.tables import Table


def _refusal(first: str, second: str) -> ValueError:
    return ValueError(
        f"the indexes of {first} and {second} differ in order, and rows are matched by "
        f"position; align them first, for example with .loc[X.index]"
    )


def _hash_sum(index: Any) -> int:
    return int(sys.modules["pandas"].util.hash_pandas_object(index).to_numpy().sum())


def compare_indexes(indexes: Sequence[tuple[str, Any]]) -> dict[str, int]:
    """Refuses an index that is the first one in another order.

    In a chunk that may show only at the end. So for each index that differs, this returns the
    difference of the labels' hashes, which adds up to 0 over the chunks if only the order differs.
    """
    differences = {}
    for name, index in indexes[1:]:
        first_name, first = indexes[0]
        if index is first or len(index) != len(first) or index.equals(first):
            continue
        if index.isin(first).all():
            raise _refusal(first_name, name)
        if first_name == "X" != name:
            differences[name] = _hash_sum(index) - _hash_sum(first)
    return differences


def index_differences(table: Table, roles: Mapping[str, Any]) -> dict[str, int]:
    """`compare_indexes` for a chunk."""
    indexes = [("X", index) for index in table.indexes]
    return compare_indexes(indexes + [(k, v.index) for k, v in roles.items() if is_pandas(v)])


def check_index_order(differences: Mapping[str, int]) -> None:
    """Takes the sum over all chunks of what `compare_indexes` returned."""
    for name, difference in differences.items():
        if difference % 2**64 == 0:
            raise _refusal("X", name)
