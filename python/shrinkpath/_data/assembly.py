"""The columns of a table as the core's X."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._types import Array


@dataclass(frozen=True)
class Coded:
    """One of the caller's columns: numbers, or category codes and the code of each dummy."""

    values: Array
    dummies: Sequence[int] | None = None

    @property
    def width(self) -> int:
        return 1 if self.dummies is None else len(self.dummies)


def assemble(columns: Sequence[Coded], n_rows: int) -> _core.Features:
    """Columns are read in place, unless dummies make X so sparse that a sparse copy is faster."""
    columns = [column for column in columns if column.width > 0]
    if sum(column.width for column in columns) > 10 * len(columns) + 20:
        return _as_sparse(columns, n_rows)
    runs = [
        (c.values, code) for c in columns for code in ([-1] if c.dummies is None else c.dummies)
    ]
    return _core.Features(runs, n_rows)


def _as_sparse(columns: Sequence[Coded], n_rows: int) -> _core.Features:
    """Each row has one entry per column; that of a reference level is a stored zero."""
    integer = np.int32 if n_rows * len(columns) < 2**31 else np.int64
    index, value = np.empty((n_rows, len(columns)), integer), np.empty((n_rows, len(columns)))
    first = 0
    for k, column in enumerate(columns):
        if column.dummies is None:
            index[:, k], value[:, k] = first, column.values
        else:
            places = np.full(1 + max(*column.dummies, column.values.max(initial=0)), -1)
            places[list(column.dummies)] = np.arange(column.width)
            place = places[column.values]
            index[:, k], value[:, k] = first + place.clip(0), place >= 0
        first += column.width
    starts = np.arange(n_rows + 1, dtype=integer) * len(columns)
    return _core.Features(starts, index.ravel(), value.ravel(), n_rows, first, True)
