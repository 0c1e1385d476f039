"""The columns of a table as the core's X."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._types import Array
from .columns import SparseColumn

#: A sparse copy pays once dummies outnumber the columns about tenfold, and are more than a few.
_DUMMIES_PER_COLUMN, _FEW_DUMMIES = 10, 20


@dataclass(frozen=True)
class Dummies:
    """A categorical column: in each row, the place of the dummy that is 1, or -1 for none."""

    places: Array
    width: int


def _width(column: Array | SparseColumn | Dummies) -> int:
    return column.width if isinstance(column, Dummies) else 1


def assemble(columns: Sequence[Array | SparseColumn | Dummies], n_rows: int) -> _core.Features:
    """Columns are read in place, unless some are sparse or dummies make a sparse copy faster."""
    runs: list[tuple[Array, int]] = []
    many = sum(map(_width, columns)) > _DUMMIES_PER_COLUMN * len(columns) + _FEW_DUMMIES
    for column in columns:
        if many or isinstance(column, SparseColumn):
            return _as_sparse(columns, n_rows)
        if isinstance(column, Dummies):
            runs += [(column.places, place) for place in range(column.width)]
        else:
            runs.append((column, -1))
    return _core.Features(runs, n_rows)


def _entries(column: Array | SparseColumn | Dummies) -> tuple[Array, Array, Array]:
    """How many entries each of its features has, and their rows and values."""
    if isinstance(column, SparseColumn):
        return np.array([len(column.rows)]), column.rows, column.values
    if not isinstance(column, Dummies):
        rows = column.nonzero()[0]
        return np.array([len(rows)]), rows, column[rows]
    counts = np.bincount(column.places + 1, minlength=column.width + 1)
    # NumPy sorts narrow integers in linear time.
    narrow = column.places.astype(np.min_scalar_type(-column.width - 1))
    rows = narrow.argsort(kind="stable")[counts[0] :]
    return counts[1:], rows, np.ones(len(rows))


def _as_sparse(columns: Sequence[Array | SparseColumn | Dummies], n_rows: int) -> _core.Features:
    counts, rows, values = zip(*map(_entries, columns), strict=True)
    starts = np.concatenate([[0], *counts]).cumsum()
    integer = np.int32 if max(starts[-1], n_rows) < 2**31 else np.int64
    index = np.concatenate(rows, dtype=integer, casting="same_kind")
    entries = np.concatenate(values, dtype=np.float64, casting="same_kind")
    return _core.Features(starts.astype(integer), index, entries, n_rows, len(starts) - 1, False)
