"""An X that is one numeric array or SciPy sparse matrix, which the core reads in place."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._types import Array, Mask
from .columns import SparseColumn
from .libraries import is_instance

#: A search of a dense matrix goes by blocks of this many entries, to need no mask of its size.
_SEARCHED_AT_ONCE = 2_000_000


def is_sparse(x: object) -> bool:
    return is_instance(x, "scipy.sparse", "sparray", "spmatrix")


def sparse_columns_of(matrix: Any) -> Callable[[int], SparseColumn]:
    """Gives the column at a place, from a copy of the matrix."""
    copy = matrix.tocsc(copy=True)
    copy.sum_duplicates()

    def column(j: int) -> SparseColumn:
        own = slice(copy.indptr[j], copy.indptr[j + 1])
        return SparseColumn(copy.data[own], copy.indices[own], copy.shape[0])

    return column


def matrix_features(matrix: Any) -> _core.Features:
    if not is_sparse(matrix):
        return _core.Features(matrix)
    narrow = matrix.indices.dtype == np.int32 and matrix.indptr.dtype == np.int32
    integer = np.int32 if narrow else np.int64
    return _core.Features(
        np.require(matrix.indptr, integer, ["C", "A"]),
        np.require(matrix.indices, integer, ["C", "A"]),
        np.require(matrix.data, np.float64, ["C", "A"]),
        matrix.shape[0],
        matrix.shape[1],
        matrix.format == "csr",
    )


def search_matrix(
    matrix: Any, test: Callable[[Array], Mask], among: Mask | None
) -> tuple[Mask, Array, Array]:
    """The rows `among` these in which `test` holds for some entry; and for each column how often it
    does, and in which row first."""
    n_rows, width = matrix.shape
    rows, counts, firsts = np.zeros(n_rows, bool), np.zeros(width, np.int64), np.full(width, n_rows)
    if matrix.dtype.kind != "f":
        return rows, counts, firsts
    if is_sparse(matrix):
        found = np.flatnonzero(test(matrix.data[: matrix.indptr[-1]]))
        major, minor = np.searchsorted(matrix.indptr, found, "right") - 1, matrix.indices[found]
        at_row, at_column = (major, minor) if matrix.format == "csr" else (minor, major)
        if among is not None:
            at_row, at_column = at_row[among[at_row]], at_column[among[at_row]]
        rows[at_row] = True
        np.minimum.at(firsts, at_column, at_row)
        return rows, np.bincount(at_column, minlength=width), firsts
    step = 1 + _SEARCHED_AT_ONCE // max(width, 1)
    for start in range(0, n_rows, step):
        block = slice(start, start + step)
        hits = test(matrix[block]) if among is None else test(matrix[block]) & among[block, None]
        if hits.any():
            rows[block] = hits.any(axis=1)
            firsts = np.where((counts == 0) & hits.any(axis=0), start + hits.argmax(axis=0), firsts)
            counts += hits.sum(axis=0)
    return rows, counts, firsts
