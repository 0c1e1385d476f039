"""A y with several columns: a list of names, a matrix, a frame or ``cbind(a, b)``."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._formulas.variables import Variable, columns_of
from .._frames.matrices import is_sparse
from .._frames.tables import as_table
from .._types import Array, Key

#: So many rows of a matrix are turned at a time, which keeps them in the cache.
_ROWS_AT_ONCE = 256


def columns_in(outcomes: Iterable[Variable]) -> list[Key]:
    return list(dict.fromkeys(key for outcome in outcomes for key in columns_of(outcome)))


def require_same_outcomes(first: Sequence[Variable], second: Sequence[Variable]) -> None:
    if first != second:
        raise ValueError("the chunks differ in the columns of y")


def is_list_of_names(y: Any) -> bool:
    """Labels for the rows would repeat."""
    is_text = type(y) in (list, tuple) and len(y) > 0 and all(isinstance(x, str) for x in y)
    return is_text and len(set(y)) == len(y)


def has_several_columns(y: Any) -> bool:
    """Of a y that is given as values."""
    if type(y) in (list, tuple) and y and type(y[0]) in (list, tuple):
        return len(y[0]) > 1
    shape: Any = getattr(y, "shape", ())
    return len(shape) == 2 and shape[1] > 1


def _turned(matrix: Array) -> Array:
    """With each column contiguous."""
    if matrix.strides[0] == matrix.itemsize:
        return matrix.T
    turned = np.empty(matrix.shape[::-1], matrix.dtype)
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        turned[:, first : first + _ROWS_AT_ONCE] = matrix[first : first + _ROWS_AT_ONCE].T
    return turned


def parts_of(y: Any, places: Sequence[int] | None) -> dict[Key, Any]:
    """By name, the columns of such values in the `places`, as views. Without those, it is all
    of them, and they may be copies."""
    try:
        table = as_table(y)
    except ValueError as error:
        raise ValueError(str(error).replace("X", "y", 1)) from None
    if places is None and isinstance(table.matrix, np.ndarray):
        return dict(zip(table.keys, _turned(table.matrix), strict=True))
    keys = table.keys if places is None else [table.keys[k] for k in places]
    if is_sparse(table.matrix):
        return {key: table.native(key)[:, 0] for key in keys}
    return {key: table.native(key) for key in keys}
