"""Rows that have been taken out of their chunks, so that they can be cut and joined anew."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Key
from .columns import Column, SparseColumn
from .libraries import from_labels, read_sparse_column
from .matrices import is_sparse
from .reader import Chunk, Reader
from .roles import Role, read_roles
from .tables import Table


def _cut(column: Any, rows: slice) -> Any:
    """A copy, since the source may reuse its memory."""
    if isinstance(column, SparseColumn):
        a, b = np.searchsorted(column.rows, [rows.start, rows.stop])
        size = rows.stop - rows.start
        return SparseColumn(column.values[a:b].copy(), column.rows[a:b] - rows.start, size)
    nulls = None if column.nulls is None or not column.nulls[rows].any() else column.nulls[rows]
    return replace(column, values=column.values[rows].copy(), nulls=nulls)


def _dense(column: Column | SparseColumn) -> Column:
    return column if isinstance(column, Column) else Column(column.to_dense())


def _joined(first: Any, second: Any) -> Any:
    if isinstance(first, SparseColumn) and isinstance(second, SparseColumn):
        rows = np.concatenate([first.rows, second.rows + first.length])
        return SparseColumn(
            np.append(first.values, second.values), rows, first.length + second.length
        )
    parts = [_dense(first), _dense(second)]
    if all(part.labels is None for part in parts) and parts[0].kind == parts[1].kind:
        nulls = np.concatenate(
            [np.zeros(len(c), bool) if c.nulls is None else c.nulls for c in parts]
        )
        values = np.concatenate([part.values for part in parts])
        return Column(values, parts[0].kind, nulls=nulls if nulls.any() else None)
    parts = [part.coded() for part in parts]
    labels = [part.labels or [] for part in parts]
    codes = [
        np.where(False if part.nulls is None else part.nulls, -1, part.values + shift)
        for part, shift in zip(parts, (0, len(labels[0])), strict=True)
    ]
    model = next((part for part in parts if part.labels and part.kind != "number"), parts[1])
    ordered = all(part.ordered for part in parts) and labels[0] == labels[1]
    column = from_labels(np.concatenate(codes), [*labels[0], *labels[1]], model.kind, ordered)
    return replace(column, first_in_dictionary=model.first_in_dictionary)


@dataclass(frozen=True)
class Piece:
    #: What is known of the chunk but its values.
    shape: Table
    n_rows: int
    #: Either a matrix, or the columns in use.
    matrix: Any
    columns: dict[Key, Any]
    roles: dict[str, Role]

    @staticmethod
    def of(chunk: Chunk, reader: Reader) -> "Piece":
        table = reader.table_of(chunk)
        roles = read_roles(table, chunk.roles)
        keys: Sequence[Key] = ()
        if table.matrix is None:
            keys = reader.feature_keys(table, [k for r in roles.values() for k in r.keys or ()])
        categorical = (
            reader.selection.categorical if reader.coding is None else reader.coding.levels
        )
        columns = {
            key: (key not in categorical and read_sparse_column(table.native(key)))
            or table.column(key)
            for key in keys
        }
        return Piece(table, table.n_rows, table.matrix, columns, roles)

    def cut(self, rows: slice) -> "Piece":
        roles = {
            k: replace(r, columns=[_cut(c, rows) for c in r.columns]) for k, r in self.roles.items()
        }
        columns = {key: _cut(column, rows) for key, column in self.columns.items()}
        matrix = None if self.matrix is None else self.matrix[rows].copy()
        return Piece(self.shape, rows.stop - rows.start, matrix, columns, roles)

    def __add__(self, other: "Piece") -> "Piece":
        shapes = [
            (set(p.columns), getattr(p.matrix, "shape", ())[1:], set(p.roles))
            for p in (self, other)
        ]
        if shapes[0] != shapes[1]:
            raise ValueError(
                "the parts of the data differ in their columns; choose the features with columns"
            )
        matrix = None
        if is_sparse(self.matrix) or is_sparse(other.matrix):
            import scipy.sparse

            matrix = scipy.sparse.vstack([self.matrix, other.matrix], "csr")
        elif self.matrix is not None:
            matrix = np.concatenate([self.matrix, other.matrix])
        roles = {
            name: replace(role, columns=list(map(_joined, role.columns, other.roles[name].columns)))
            for name, role in self.roles.items()
        }
        columns = {key: _joined(column, other.columns[key]) for key, column in self.columns.items()}
        return Piece(self.shape, self.n_rows + other.n_rows, matrix, columns, roles)

    def table(self) -> Table:
        keys, matrix, columns = self.shape.keys, self.matrix, self.columns

        def fetch(j: int) -> Any:
            if matrix is None:
                return columns.get(keys[j])
            return matrix[:, [j]].toarray() if is_sparse(matrix) else matrix[:, j]

        return replace(self.shape, n_rows=self.n_rows, fetch=fetch, matrix=matrix, indexes=())
