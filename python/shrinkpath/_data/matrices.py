"""An X that is one numeric array or SciPy sparse matrix, which the core reads in place."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._types import Array, Mask
from .libraries import is_instance

#: A search of a dense matrix goes by blocks of this many entries, to need no mask of its size.
_SEARCHED_AT_ONCE = 2_000_000


def is_sparse(x: object) -> bool:
    return is_instance(x, "scipy.sparse", "sparray", "spmatrix")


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


def matrix_gaps(matrix: Any, test: Callable[[Array], Mask]) -> tuple[Mask, Array]:
    """The rows in which `test` holds for some entry, and how often it does in each column."""
    rows = np.zeros(matrix.shape[0], dtype=bool)
    counts = np.zeros(matrix.shape[1], dtype=np.int64)
    if matrix.dtype.kind != "f":
        return rows, counts
    if is_sparse(matrix):
        found = np.flatnonzero(test(matrix.data[: matrix.indptr[-1]]))
        lines, others = np.searchsorted(matrix.indptr, found, "right") - 1, matrix.indices[found]
        at_row, at_column = (lines, others) if matrix.format == "csr" else (others, lines)
        rows[at_row] = True
        return rows, np.bincount(at_column, minlength=matrix.shape[1])
    step = 1 + _SEARCHED_AT_ONCE // max(matrix.shape[1], 1)
    for start in range(0, matrix.shape[0], step):
        hits = test(matrix[start : start + step])
        if hits.any():
            rows[start : start + step] = hits.any(axis=1)
            counts += hits.sum(axis=0)
    return rows, counts
