"""Any X in memory, as either a matrix or named columns."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._messages import listing, suggestion
from .._types import Array, Key, Mask
from .columns import Column, is_instance, read_column, readable


def is_stored_index(name: Key) -> bool:
    """Whether this is a column that pandas or Dask left in a file, and so no feature."""
    return str(name).startswith("__index_level_") or name == "__null_dask_index__"


def is_sparse(x: object) -> bool:
    return is_instance(x, "scipy.sparse", "sparray", "spmatrix")


@dataclass
class Table:
    """The columns of X, which are converted only when they are asked for."""

    keys: Sequence[Key]
    n_rows: int
    fetch: Callable[[int], Any]
    named: bool = True
    #: X itself, if it is a numeric array or a sparse matrix.
    matrix: Any = None
    #: The pandas indexes of X or its columns.
    indexes: Sequence[Any] = ()

    def __post_init__(self) -> None:
        self._places = {key: j for j, key in enumerate(self.keys)} if self.named else {}
        if self.named and len(self._places) < len(self.keys):
            repeated = [key for key, count in Counter(self.keys).items() if count > 1]
            raise ValueError(f"X has duplicate column names: {listing(repeated)}; rename them")

    def __contains__(self, key: object) -> bool:
        if self.named:
            return isinstance(key, str | int) and key in self._places
        return isinstance(key, int) and 0 <= key < len(self.keys)

    def require(self, key: Key, purpose: str) -> None:
        if key in self:
            return
        if not self.named:
            raise ValueError(
                f"{purpose} names the column {key!r}, but X has no column names, only the indices "
                f"0 to {len(self.keys) - 1}; pass the values, or X as a data frame"
            )
        hint = suggestion(key, self.keys)
        if len(self.keys) == 1 and any(mark in str(self.keys[0]) for mark in ",;\t|"):
            hint = f"its only column is {self.keys[0]!r}, so check the file's separator"
        elif any(str(name).startswith(("Unnamed: ", "_duplicated_")) for name in self.keys[1:]):
            hint += " (some columns have no name, so check for lines above the file's header)"
        raise ValueError(f"X has no column {key!r}, which {purpose} needs; {hint}")

    def native(self, key: Key) -> Any:
        return self.fetch(self._places[key] if self.named else int(key))

    def column(self, key: Key) -> Column:
        column = read_column(self.native(key), f"column {key!r}")
        if len(column) != self.n_rows:
            raise ValueError(
                f"column {key!r} has {len(column)} values but {self.keys[0]!r} has {self.n_rows}"
            )
        return column


def as_key(name: Any) -> Key:
    if isinstance(name, np.integer):
        return int(name)
    return name if isinstance(name, int) else str(name)


def _frame_table(x: Any) -> Table | None:
    if is_instance(x, "pandas", "DataFrame"):
        keys = [as_key(name) for name in x.columns]
        return Table(keys, len(x), lambda j: x.iloc[:, j], indexes=[x.index])
    if is_instance(x, "pyarrow", "Table", "RecordBatch"):
        return Table(x.schema.names, x.num_rows, x.column)
    if is_instance(x, "polars", "LazyFrame"):
        raise TypeError("X is a LazyFrame; collect() it, or pass a function that yields chunks")
    if not hasattr(x, "columns"):
        return None
    import narwhals as nw

    frame = nw.from_native(x, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        return None
    names = frame.columns
    return Table(names, len(frame), lambda j: frame.get_column(names[j]).to_native())


def _array_table(x: Any) -> Table:
    try:
        array = x if np.ma.isMaskedArray(x) else np.asarray(x)
    except ValueError:
        raise ValueError("the rows of X differ in length") from None
    if array.dtype.names and array.ndim == 1:
        names = array.dtype.names
        return Table(names, len(array), lambda j: array[names[j]])
    if array.ndim == 0:
        raise TypeError(
            f"X must be an array, a sparse matrix, a dict of columns or a data frame, "
            f"not a {type(x).__name__}"
        )
    if array.ndim != 2:
        cure = "; for a single column use X.reshape(-1, 1)" if array.ndim == 1 else ""
        raise ValueError(f"X must have two dimensions, but its shape is {array.shape}{cure}")
    if array.dtype.kind in "US" and not isinstance(x, np.ndarray):
        array = np.array(x, dtype=object)
    plain = array.dtype.kind in "biuf" and not np.ma.is_masked(array)
    matrix = readable(np.asarray(array)) if plain else None
    return Table(range(array.shape[1]), len(array), lambda j: array[:, j], False, matrix)


def as_table(x: Any) -> Table:
    if isinstance(x, np.ndarray):
        return _array_table(x)
    if is_sparse(x):
        if x.ndim != 2 or x.dtype.kind not in "biuf":
            raise ValueError("a sparse X must have two dimensions and real values")
        matrix = x if x.format in ("csr", "csc") else x.tocsr()
        return Table(
            range(x.shape[1]), x.shape[0], lambda j: matrix[:, [j]].toarray(), False, matrix
        )
    if isinstance(x, Mapping):
        values = list(x.values())
        if not values:
            raise ValueError("X has no columns")
        if not hasattr(values[0], "__len__"):
            raise TypeError("each column of X must have one value per row")
        indexes = [v.index for v in values if is_instance(v, "pandas", "Series")]
        return Table(
            [as_key(name) for name in x], len(values[0]), values.__getitem__, indexes=indexes
        )
    return _frame_table(x) or _array_table(x)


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
    step = 1 + 2_000_000 // max(matrix.shape[1], 1)
    for start in range(0, matrix.shape[0], step):
        hits = test(matrix[start : start + step])
        if hits.any():
            rows[start : start + step] = hits.any(axis=1)
            counts += hits.sum(axis=0)
    return rows, counts


def check_aligned(indexes: Sequence[tuple[str, Any]]) -> None:
    """Rows are matched by position, so pandas indexes must not tell another story."""
    for name, index in indexes[1:]:
        first_name, first = indexes[0]
        if index is first or len(index) != len(first) or index.equals(first):
            continue
        if index.isin(first).all():
            raise ValueError(
                f"the indexes of {first_name} and {name} differ in order, and rows are matched by "
                f"position; align them first, for example with .loc[X.index]"
            )
