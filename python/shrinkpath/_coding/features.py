"""The feature columns of one table: a matrix that is used as it is, or columns read one by one."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from .. import _core
from .._frames.assembly import Dummies, Part, assemble
from .._frames.columns import Column, SparseColumn
from .._frames.faults import Fault, Faults
from .._frames.libraries import read_sparse_column
from .._frames.matrices import is_sparse, matrix_features, search_matrix, sparse_columns_of
from .._frames.tables import Table
from .._types import Array, Key, Mask
from .coding import Coding
from .filling import Filling, filled, filled_sparse, with_missing_level


class FeatureColumns:
    """With `is_fitted`, only the `categorical` columns may hold labels. With `private`, it shares
    no writable memory with X. With `by_columns`, it never uses a matrix as it is."""

    #: What an error says needs a column.
    purpose = "the model"

    def __init__(
        self,
        table: Table,
        keys: Sequence[Key],
        categorical: Collection[Key],
        is_fitted: bool,
        private: bool,
        by_columns: bool = False,
        fills: bool = False,
    ) -> None:
        is_compressed = by_columns and is_sparse(table.matrix)
        self._sparse_column = sparse_columns_of(table.matrix) if is_compressed else None
        self._fills = fills
        self._table, self.keys = replace(table, matrix=None) if by_columns else table, keys
        self.columns: dict[Key, Column] = {}
        self.sparse: dict[Key, SparseColumn] = {}
        #: The true/false columns that are not categorical.
        self.flags: set[Key] = set()
        self.matrix = self._plain_matrix(categorical, private)
        for key in keys if self.matrix is None else ():
            self._read(key, key in categorical, is_fitted, private)
        #: Before anything is filled in or computed.
        self._as_read = dict(self.columns), dict(self.sparse)
        self._gaps: dict[Key, Mask] = {}

    def _plain_matrix(self, categorical: Collection[Key], private: bool) -> Any:
        matrix, whole = self._table.matrix, self.keys == self._table.keys
        if is_sparse(matrix) and categorical:
            raise ValueError("categorical cannot be used with a sparse X; pass its dummies")
        if is_sparse(matrix) and not whole:
            return self._sparse_part(self.keys)
        if matrix is None or categorical or not whole:
            return None
        shared = private and (is_sparse(matrix) or matrix.flags.writeable)
        return (matrix.copy() if is_sparse(matrix) else matrix.copy("K")) if shared else matrix

    def _sparse_part(self, keys: Sequence[Key]) -> Any:
        for key in keys:
            self._table.require(key, self.purpose)
        return self._table.matrix[:, np.array([self._table.place(k) for k in keys], dtype=np.intp)]

    def _native(self, key: Key, is_categorical: bool) -> Any:
        if self._sparse_column is None or is_categorical:
            return self._table.native(key)
        return self._sparse_column(self._table.place(key))

    def _read(self, key: Key, is_categorical: bool, is_fitted: bool, private: bool) -> None:
        self._table.require(key, self.purpose)
        native = self._native(key, is_categorical)
        if not is_categorical and (sparse := read_sparse_column(native)) is not None:
            self._table.check_length(key, sparse.length)
            self.sparse[key] = replace(sparse, values=sparse.values.copy()) if private else sparse
            self.flags.update([key] if sparse.values.dtype == bool else [])
            return
        column = self._table.column(key, native)
        if is_categorical:
            column = column.coded()
        elif column.kind == "date":
            raise ValueError(
                f"column {key!r} holds dates; convert them to a number of days, exclude the "
                f"column, or list it in categorical"
            )
        elif column.kind == "number" or not (
            column.labels or self._keeps_empty_text(column, is_fitted)
        ):
            self.flags.update([key] if column.is_flag else [])
            column = column.as_numbers()
        elif is_fitted:
            column = Column(column.as_floats(f"column {key!r}"), nulls=column.nulls)
        self.columns[key] = replace(column, values=column.values.copy()) if private else column

    def _keeps_empty_text(self, column: Column, is_fitted: bool) -> bool:
        """A chunk in which a factor is all gaps must not make it numeric, if those are filled."""
        return self._fills and column.labels is not None and not is_fitted

    def fill(self, among: Mask, known: Filling | None) -> Filling:
        """Fills the gaps with the `known` means, or else with those of the rows `among`."""
        self.columns = {
            k: c if c.labels is None else with_missing_level(c) for k, c in self.columns.items()
        }
        numeric = {
            k: c
            for k, c in self._each()
            if isinstance(c, SparseColumn) or (c.kind == "number" and c.labels is None)
        }
        filling = known or Filling.of(numeric, among)
        for key, column in numeric.items():
            if key in filling.means and (gaps := column.missing()) is not None:
                self._gaps[key] = gaps
                self._fill_column(key, gaps, filling.means[key])
        return filling

    def _fill_column(self, key: Key, gaps: Mask, mean: float) -> None:
        if key in self.sparse:
            self.sparse[key] = filled_sparse(self.sparse[key], gaps, mean)
        if key in self.columns and self.columns[key].labels is None:
            self.columns[key] = filled(self.columns[key], gaps, mean)

    def _marks(self, coding: Coding, key: Key) -> list[Array]:
        none = np.zeros(self._table.n_rows if coding.marked_columns(key) else 0, dtype=bool)
        return [self._gaps.get(column, none) for column in coding.marked_columns(key)]

    def nulls(self) -> list[Mask]:
        """The missing values that the core cannot see, which are all but NaN."""
        return [c.nulls for c in self.columns.values() if c.nulls is not None]

    def _each(self) -> list[tuple[Key, Column | SparseColumn]]:
        return [*self.columns.items(), *self.sparse.items()]

    def missing(self, among: Mask | None) -> Faults:
        if self.matrix is not None:
            return self._in_matrix(np.isnan, among)
        masks = {f"column {key!r}": column.missing() for key, column in self._each()}
        return Faults.of(masks, among)

    def infinite(self, among: Mask | None) -> Faults:
        if self.matrix is not None:
            return self._in_matrix(np.isinf, among)
        masks = {f"column {key!r}": column.infinite() for key, column in self._each()}
        return Faults.of(masks, among)

    def _in_matrix(self, test: Callable[[Array], Mask], among: Mask | None) -> Faults:
        rows, counts, firsts = search_matrix(self.matrix, test, among)
        found = {
            f"column {self.keys[j]!r}": Fault(int(counts[j]), int(firsts[j]))
            for j in counts.nonzero()[0].tolist()
        }
        return Faults(rows if found else None, found)

    def declared(self, categorical: Mapping[Key, Any]) -> Mapping[Key, Any]:
        """The `columns` that the caller calls categorical, with their reference levels."""
        return categorical

    def for_core(self, coding: Coding, dummies: Mapping[Key, Dummies]) -> _core.Features:
        """All rows under `coding`, whose keys may be some of these."""
        if self.matrix is not None and len(coding.keys) == len(self.keys):
            return matrix_features(self.matrix)
        if is_sparse(self.matrix):
            return matrix_features(self._sparse_part(coding.keys))
        parts: list[Part] = []
        for key in coding.keys:
            parts += [dummies.get(key) or self._numbers(key), *self._marks(coding, key)]
        return assemble(parts, self._table.n_rows)

    def _numbers(self, key: Key) -> Array | SparseColumn:
        if key in self.sparse:
            return self.sparse[key]
        return (self.columns[key] if self.matrix is None else self._table.column(key)).values

    def for_checksum(self, others: Sequence[Column]) -> list[_core.Features]:
        """These columns and `others`, in a form that depends on neither coding nor chunking."""
        columns, sparse_columns = self._as_read
        dense = [*(columns[key] for key in sorted(columns, key=str)), *others]
        sparse = [sparse_columns[key] for key in sorted(sparse_columns, key=str)]
        parts = [
            assemble(some, self._table.n_rows) for some in ([*map(_comparable, dense)], sparse)
        ]
        return parts if self.matrix is None else [*parts, matrix_features(self.matrix)]


def _comparable(column: Column) -> Array:
    """The column as numbers, with each label replaced by a hash of itself."""
    if column.kind == "number" or column.labels is None:
        numbers = column.as_numbers().values
        numbers = (
            numbers
            if column.nulls is None
            else np.where(column.nulls, np.zeros_like(numbers), numbers)
        )
        return numbers.view(np.int64) if numbers.dtype.kind in "mM" else numbers
    hashes = [crc32(str(label).encode(errors="replace")) for label in column.labels]
    by_row = np.array(hashes or [0], dtype=np.int64)[column.values]
    return by_row if column.nulls is None else np.where(column.nulls, 0, by_row)
