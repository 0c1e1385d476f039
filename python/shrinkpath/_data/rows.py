"""From X and the data keywords to arrays for the core: features, roles and missing values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from .. import _core
from .._messages import counted, listing
from .._types import Array, Floats, Ints, Key, Mask
from . import suspects
from .assembly import Coded, assemble
from .coding import Coding, Levels
from .columns import Column
from .losses import Losses
from .roles import Role, named_keys, read_roles
from .selection import Selection
from .tables import (
    Table,
    as_table,
    is_sparse,
    matrix_features,
    matrix_gaps,
)


class Rows:
    """One table in memory, less the rows that are dropped.

    Without a `coding` it finds its own. With `private`, it shares no writable memory with X.
    """

    def __init__(
        self,
        x: Any,
        roles: Mapping[str, Any],
        selection: Selection,
        coding: Coding | None = None,
        private: bool = False,
    ) -> None:
        self.table = x if isinstance(x, Table) else as_table(x)
        self._selection, self._private = selection, private
        self._roles: dict[str, Role] = read_roles(self.table, roles)
        if coding is None:
            self.keys = selection.feature_keys(self.table, named_keys(self._roles))
            self._check_response_is_no_feature()
        else:
            self.keys = coding.keys
        categorical = selection.categorical if coding is None else coding.levels
        self._matrix = self._plain_matrix(categorical)
        self._columns: dict[Key, Column] = {}
        if self._matrix is None:
            self._read_columns(categorical, coding)
        self.losses = Losses(self.table.n_rows)
        #: The rows that are left, unless all are.
        self.kept: Ints | None = self._drop_or_refuse_missing()
        self.n_rows = self.table.n_rows - self.losses.n_missing
        self.coding = coding or self._find_coding()

    @staticmethod
    def empty() -> "Rows":
        """Stands for a chunk without rows, which need not even have the columns."""
        return Rows(np.empty((0, 1)), {}, Selection())

    def has(self, role: str) -> bool:
        return role in self._roles

    def role_keys(self) -> dict[str, list[Key] | None]:
        """For each role that was given, the columns that it names, or None for values."""
        return {name: role.keys for name, role in self._roles.items()}

    def floats(self, role: str) -> Floats | None:
        if role not in self._roles:
            return None
        values = self._roles[role].columns[0].take(self.kept).as_floats(role)
        return values.copy() if self._private else values

    def identifiers(self, role: str) -> Ints | None:
        return self._roles[role].identifiers(self.kept) if role in self._roles else None

    def response(self) -> Floats:
        y = self.floats("y")
        if y is None:
            raise TypeError("y is needed: values, or a column name")
        return y

    def per_row_options(self) -> dict[str, Any]:
        """The optional roles, as the core's options."""
        numbers = {role: self.floats(role) for role in ("weights", "offset")}
        return numbers | {role: self.identifiers(role) for role in ("folds", "cluster")}

    def role(self, role: str) -> Role:
        return self._roles[role]

    def id_columns(self) -> list[Key]:
        if self._selection.columns is not None or not self.table.named:
            return []
        return [key for key, column in self._columns.items() if suspects.looks_like_id(column)]

    def features(self, coding: Coding | None = None) -> _core.Features:
        """X under `coding`, which may be a part of this table's."""
        coding = coding or self.coding
        if self._matrix is not None and len(coding.keys) == len(self.keys):
            x = matrix_features(self._matrix)
        elif is_sparse(self._matrix):
            x = matrix_features(self.table.matrix[:, list(coding.keys)])
        else:
            x = assemble([self._coded(key, coding) for key in coding.keys], self.table.n_rows)
        names = coding.names_for_errors()
        x = x if names is None else x.named(names)
        return x if self.kept is None else x.take_rows(self.kept)

    def checksum_parts(self) -> list[_core.Features]:
        """The features and roles, in a form that depends on neither coding nor chunking."""
        columns = [self._columns[key] for key in sorted(self._columns, key=str)]
        columns += [column for role in self._roles.values() for column in role.columns]
        runs = [(_comparable(column), -1) for column in columns]
        parts = [_core.Features(runs, self.table.n_rows)]
        if self._matrix is not None:
            parts.append(matrix_features(self._matrix))
        return [part if self.kept is None else part.take_rows(self.kept) for part in parts]

    def _check_response_is_no_feature(self) -> None:
        named = self._roles["y"].keys if "y" in self._roles else None
        if named and named[0] in (self._selection.columns or ()) and named[0] in self.keys:
            raise ValueError(f"columns lists {named[0]!r}, which is y")

    def _plain_matrix(self, categorical: Mapping[Key, Any]) -> Any:
        matrix, whole = self.table.matrix, self.keys == self.table.keys
        if is_sparse(matrix) and categorical:
            raise ValueError("categorical cannot be used with a sparse X; pass its dummies")
        if is_sparse(matrix) and not whole:
            return matrix[:, list(self.keys)]
        if matrix is None or categorical or not whole:
            return None
        shared = self._private and (is_sparse(matrix) or matrix.flags.writeable)
        return (matrix.copy() if is_sparse(matrix) else matrix.copy("K")) if shared else matrix

    def _read_columns(self, categorical: Mapping[Key, Any], coding: Coding | None) -> None:
        for key in self.keys:
            self.table.require(key, "the model")
            column = self.table.column(key)
            if key in categorical:
                column = column.coded()
            elif column.kind == "date":
                raise ValueError(
                    f"column {key!r} holds dates; convert them to a number of days, exclude the "
                    f"column, or list it in categorical"
                )
            elif column.kind == "number" or not column.labels:
                column = column.as_numbers()
            elif coding is not None:
                column = Column(column.as_floats(f"column {key!r}"), nulls=column.nulls)
            if self._private:
                column = replace(column, values=column.values.copy())
            self._columns[key] = column

    def _drop_or_refuse_missing(self) -> Ints | None:
        drop = self._selection.drop_missing
        used = [(f"column {key!r}", column) for key, column in self._columns.items()]
        # Without dropping, the core finds a feature's NaN for free.
        gaps = {name: column.missing() if drop else column.nulls for name, column in used}
        for role in self._roles.values():
            used += zip(role.titles, role.columns, strict=True)
            gaps.update(zip(role.titles, (c.missing() for c in role.columns), strict=True))
        lost: Mask = np.zeros(self.table.n_rows if drop else 0, dtype=bool)
        for name, mask in gaps.items():
            if mask is not None and not drop:
                raise ValueError(
                    f"{name} has {counted(int(mask.sum()), 'missing value')}, first in row "
                    f'{mask.argmax()}; fill them in, or drop those rows with missing="drop"'
                )
            if mask is not None:
                lost |= mask
                self.losses.by_column[name.removeprefix("column ")] = int(mask.sum())
        if drop and self._matrix is not None:
            rows, counts = matrix_gaps(self._matrix, np.isnan)
            lost |= rows
            self.losses.by_column |= {
                f"x{self.keys[j]}": int(counts[j]) for j in map(int, counts.nonzero()[0])
            }
        if not lost.any():
            return None
        self._refuse_infinity(used)
        self.losses.n_missing = int(lost.sum())
        return np.flatnonzero(~lost)

    def _refuse_infinity(self, used: list[tuple[str, Column]]) -> None:
        """The core will not see the dropped rows, and infinity is an error even there."""
        found = [(name, np.isinf(c.values)) for name, c in used if c.values.dtype.kind == "f"]
        if self._matrix is not None:
            rows, counts = matrix_gaps(self._matrix, np.isinf)
            found.append((f"column {self.keys[int(counts.argmax())]} of X", rows))
        for name, mask in found:
            if mask.any():
                raise ValueError(f"{name} is infinite in row {mask.argmax()}; replace or remove it")

    def _live_codes(self, column: Column) -> Ints:
        """The codes that occur in a row that counts."""
        codes = column.take(self.kept).values
        weights = self.floats("weights")
        if weights is not None:
            codes = codes[weights != 0]
        return np.flatnonzero(np.bincount(codes))

    def _find_coding(self) -> Coding:
        levels = {}
        for key, column in self._columns.items():
            if column.labels is None:
                continue
            levels[key] = Levels(
                tuple(column.labels[code] for code in self._live_codes(column)),
                tuple(column.labels) if column.ordered else None,
                self._selection.categorical.get(key),
                guessed=column.kind == "text" and key not in self._selection.categorical,
            )
            suspects.check_level_count(key, levels[key])
        width = 0 if self.table.named else len(self.table.keys)
        return Coding(self.keys, self.table.named, width, levels, is_open=True)

    def _coded(self, key: Key, coding: Coding) -> Coded:
        column = self._columns[key] if self._matrix is None else self.table.column(key)
        if key not in coding.levels:
            return Coded(column.values)
        labels = column.labels or []
        known = set(coding.levels[key].used)
        unseen = [labels[code] for code in self._live_codes(column) if labels[code] not in known]
        if unseen:
            raise ValueError(
                f"column {key!r} has the level {listing(unseen)}, which the fit did not see; "
                f"it knows {listing(coding.levels[key].used)}"
            )
        codes = {label: code for code, label in enumerate(labels)}
        return Coded(column.values, [codes.get(x, len(labels)) for x in coding.dummies(key)])


def _comparable(column: Column) -> Array:
    """The column as numbers, with each label replaced by a hash of itself."""
    if column.kind == "number" or column.labels is None:
        numbers = column.as_numbers().values
        return numbers.view(np.int64) if numbers.dtype.kind in "mM" else numbers
    hashes = [crc32(str(label).encode(errors="replace")) for label in column.labels]
    return np.array(hashes or [0], dtype=np.int64)[column.values]
