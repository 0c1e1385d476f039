"""Rows that have been taken out of their chunks, so that they can be cut and joined anew."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._coding.coding import refuse_mixed_types
from .._frames.columns import Column, SparseColumn
from .._frames.libraries import from_labels, read_sparse_column
from .._frames.matrices import is_sparse
from .._frames.tables import Table
from .._messages import listing
from .._rows.outcomes import require_same_outcomes
from .._rows.roles import Role, read_roles
from .._types import Key
from .reader import Chunk, Reader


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


def _joined(columns: Sequence[Any]) -> Any:
    if len(columns) == 1:
        return columns[0]
    if all(isinstance(column, SparseColumn) for column in columns):
        starts = np.cumsum([0, *(column.length for column in columns)])
        rows = np.concatenate([c.rows + start for c, start in zip(columns, starts, strict=False)])
        return SparseColumn(np.concatenate([c.values for c in columns]), rows, int(starts[-1]))
    parts = list(map(_dense, columns))
    if all(part.labels is None and part.kind == parts[0].kind for part in parts):
        nulls = None
        if any(part.nulls is not None for part in parts):
            nulls = np.concatenate(
                [np.zeros(len(c), bool) if c.nulls is None else c.nulls for c in parts]
            )
        return Column(np.concatenate([part.values for part in parts]), parts[0].kind, nulls=nulls)
    parts = [part.coded() for part in parts]
    labels = [part.labels or [] for part in parts]
    codes = [
        np.where(False if part.nulls is None else part.nulls, -1, part.values + shift)
        for part, shift in zip(parts, np.cumsum([0, *map(len, labels)]), strict=False)
    ]
    filled = [part for part in parts if part.labels] or parts
    kind = next((part.kind for part in filled if part.kind != "number"), "number")
    ordered = all(part.ordered and part.labels == filled[0].labels for part in filled)
    return from_labels(np.concatenate(codes), [x for own in labels for x in own], kind, ordered)


def _check_types(key: Key, columns: Sequence[Any]) -> None:
    """A part that is all missing has no type to speak of."""
    if any(getattr(column, "labels", None) and column.kind != "number" for column in columns):
        for part in (part for part in map(_dense, columns) if part.kind == "number"):
            if (gaps := part.missing()) is None or not gaps.all():
                refuse_mixed_types(key)


def _bytes_of(values: Any) -> int:
    """Of a column or a matrix. A label takes about as much as a short Python string."""
    arrays = [values] if isinstance(values, np.ndarray) else vars(values).values()
    labels = getattr(values, "labels", None) or ()
    return sum(a.nbytes for a in arrays if isinstance(a, np.ndarray)) + 64 * len(labels)


@dataclass(frozen=True)
class Piece:
    #: What is known of the chunk but its values.
    shape: Table
    n_rows: int
    #: Either a matrix, or the columns in use.
    matrix: Any
    columns: dict[Key, Any]
    roles: dict[str, Role]
    #: The columns whose labels may be numbers in one piece and text in another.
    categorical: Collection[Key]

    @staticmethod
    def of(chunk: Chunk, reader: Reader) -> "Piece":
        table = reader.table_of(chunk)
        roles = read_roles(table, chunk.roles)
        keys: Sequence[Key] = ()
        if table.matrix is None:
            keys = reader.feature_keys(table, [k for r in roles.values() for k in r.taken])
        categorical = reader.factor_columns()
        columns = {
            key: (key not in categorical and read_sparse_column(table.native(key)))
            or table.column(key)
            for key in keys
        }
        shape = replace(table, fetch=lambda _: None, matrix=None, indexes=())
        piece = Piece(shape, table.n_rows, table.matrix, columns, roles, categorical)
        return piece.cut(slice(0, table.n_rows)) if chunk.is_borrowed else piece

    @property
    def n_bytes(self) -> int:
        in_roles = [column for role in self.roles.values() for column in role.columns]
        held = [*self.columns.values(), *in_roles, self.matrix]
        return sum(_bytes_of(values) for values in held if values is not None)

    def cut(self, rows: slice) -> "Piece":
        roles = {
            k: replace(r, columns=[_cut(c, rows) for c in r.columns]) for k, r in self.roles.items()
        }
        columns = {key: _cut(column, rows) for key, column in self.columns.items()}
        matrix = None if self.matrix is None else self.matrix[rows].copy()
        return replace(
            self, n_rows=rows.stop - rows.start, matrix=matrix, columns=columns, roles=roles
        )

    def require_like(self, other: "Piece") -> None:
        shapes = [(getattr(p.matrix, "shape", ())[1:], set(p.roles)) for p in (self, other)]
        if (odd := sorted(self.columns.keys() ^ other.columns.keys(), key=str)) or shapes[
            0
        ] != shapes[1]:
            raise ValueError(
                f"the parts of the data differ in their columns: {listing(odd) or 'some are'} not "
                "in all; choose the features with columns"
            )
        if "y" in self.roles:
            require_same_outcomes(self.roles["y"].outcomes, other.roles["y"].outcomes)

    @staticmethod
    def joined(pieces: Sequence["Piece"]) -> "Piece":
        """It empties the pieces column by column, so that the data is not held twice."""
        first, matrices = pieces[0], [piece.matrix for piece in pieces]
        matrix = first.matrix
        if any(map(is_sparse, matrices)):
            import scipy.sparse

            matrix = scipy.sparse.vstack(list(map(scipy.sparse.csr_array, matrices)), "csr")
        elif matrix is not None and pieces[1:]:
            matrix = np.concatenate(matrices)
        roles = {}
        for name, role in first.roles.items():
            by_column = zip(*(piece.roles[name].columns for piece in pieces), strict=True)
            roles[name] = replace(role, columns=list(map(_joined, by_column)))
        columns = {}
        for key in list(first.columns):
            parts = [piece.columns.pop(key) for piece in pieces]
            if key not in first.categorical:
                _check_types(key, parts)
            columns[key] = _joined(parts)
        n_rows = sum(piece.n_rows for piece in pieces)
        return replace(first, n_rows=n_rows, matrix=matrix, columns=columns, roles=roles)

    def table(self) -> Table:
        keys, matrix, columns = self.shape.keys, self.matrix, self.columns

        def fetch(j: int) -> Any:
            if matrix is None:
                return columns.get(keys[j])
            return matrix[:, [j]].toarray() if is_sparse(matrix) else matrix[:, j]

        return replace(self.shape, n_rows=self.n_rows, fetch=fetch, matrix=matrix)
