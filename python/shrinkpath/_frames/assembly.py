"""The columns of a table as the core's X."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .. import _core
from .._types import Array, Mask
from .columns import SparseColumn

#: A sparse copy pays once dummies outnumber the columns about tenfold, and are more than a few.
_DUMMIES_PER_COLUMN, _FEW_DUMMIES = 10, 20


@dataclass(frozen=True)
class Dummies:
    """A categorical column: in each row, the place of the dummy that is 1, or -1 for none."""

    places: Array
    width: int
    #: The rows whose -1 does not stand for the reference, if there are any.
    unknown: Mask | None = None


@dataclass(frozen=True)
class Products:
    """Dummies times numbers: in each row, layer k has `values[k]` in the feature `places[k]`, or
    with -1 in none. No two layers share a feature."""

    places: Sequence[Array]
    values: Sequence[Array]
    width: int

    def to_dense(self) -> Array:
        """Features by rows."""
        dense = np.zeros((self.width + 1, len(self.places[0])))  # the last takes the -1
        for places, values in zip(self.places, self.values, strict=True):
            dense[places, np.arange(len(places))] = values
        return dense[:-1]


Part: TypeAlias = Array | SparseColumn | Dummies | Products


def _width(column: Part) -> int:
    return column.width if isinstance(column, Dummies | Products) else 1


def assemble(columns: Sequence[Part], n_rows: int) -> _core.Features:
    """Columns are read in place, unless some are sparse or dummies make a sparse copy faster."""
    runs: list[tuple[Array, int]] = []
    per_row = sum(len(column.places) if isinstance(column, Products) else 1 for column in columns)
    many = sum(map(_width, columns)) > _DUMMIES_PER_COLUMN * per_row + _FEW_DUMMIES
    for column in columns:
        if many or isinstance(column, SparseColumn):
            return _as_sparse(columns, n_rows)
        if isinstance(column, Dummies):
            runs += [(column.places, place) for place in range(column.width)]
        elif isinstance(column, Products):
            runs += [(values, -1) for values in column.to_dense()]
        else:
            runs.append((column, -1))
    return _core.Features(runs, n_rows)


def _by_place(places: Array, width: int) -> tuple[Array, Array]:
    """How often each place occurs, and where, one place after another."""
    counts = np.bincount(places + 1, minlength=width + 1)
    # NumPy sorts narrow integers in linear time.
    narrow = places.astype(np.min_scalar_type(-width - 1))
    return counts[1:], narrow.argsort(kind="stable")[counts[0] :]


def _entries(column: Part) -> tuple[Array, Array, Array]:
    """How many entries each of its features has, and their rows and values."""
    if isinstance(column, SparseColumn):
        return np.array([len(column.rows)]), column.rows, column.values
    if isinstance(column, Products):
        counts, at = _by_place(np.concatenate(column.places), column.width)
        return counts, at % max(len(column.places[0]), 1), np.concatenate(column.values)[at]
    if isinstance(column, Dummies):
        counts, rows = _by_place(column.places, column.width)
        return counts, rows, np.ones(len(rows))
    rows = column.nonzero()[0]
    return np.array([len(rows)]), rows, column[rows]


def _as_sparse(columns: Sequence[Part], n_rows: int) -> _core.Features:
    counts, rows, values = zip(*map(_entries, columns), strict=True)
    starts = np.concatenate([[0], *counts]).cumsum()
    integer = np.int32 if max(starts[-1], n_rows) < 2**31 else np.int64
    index = np.concatenate(rows, dtype=integer, casting="same_kind")
    entries = np.concatenate(values, dtype=np.float64, casting="same_kind")
    return _core.Features(starts.astype(integer), index, entries, n_rows, len(starts) - 1, False)
