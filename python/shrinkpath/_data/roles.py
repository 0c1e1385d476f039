"""The columns that are not features: y, strata, weights, offset, folds and cluster."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Ints, Key, Label
from .columns import Column, is_instance, read_column
from .suspects import check_twins, warn_of_case_twins
from .tables import Table, as_table, check_aligned

#: The roles that label rows, and so may be made of several columns.
_LABELLING = ("strata", "folds", "cluster")


@dataclass(frozen=True)
class Role:
    columns: list[Column]
    #: What an error calls each column.
    titles: list[str]
    #: The columns of X, if the role names them.
    keys: list[Key] | None

    def identifiers(self, rows: Ints | None) -> Ints:
        """One integer per row, equal where all the columns are, and in their sorted order."""
        combined, *others = (column.take(rows).as_identifiers() for column in self.columns)
        for other in others:
            distinct, codes = np.unique(other, return_inverse=True)
            combined = np.unique(combined, return_inverse=True)[1] * len(distinct) + codes
        return combined

    def complete_rows(self) -> Ints:
        present = np.ones(len(self.columns[0]), dtype=bool)
        for column in self.columns:
            gaps = column.missing()
            present &= True if gaps is None else ~gaps
        return np.flatnonzero(present)

    def labelled(self, rows: Ints | None) -> tuple[Ints, list[tuple[Label, ...]]]:
        """Codes for these rows, and labels for the codes that mean the same in every chunk."""
        _, first, codes = np.unique(self.identifiers(rows), return_index=True, return_inverse=True)
        examples = [column.take(rows).take(first).coded() for column in self.columns]
        parts = [[(part.labels or [])[code] for code in part.values] for part in examples]
        return codes.astype(np.int64), list(zip(*parts, strict=True))


def names_in(value: Any, role: str) -> list[Key] | None:
    """The column names that a role's value is, if it looks like names."""
    if isinstance(value, str):
        return [value]
    listed = role in _LABELLING and isinstance(value, list | tuple) and len(value) > 0
    if (
        listed
        and all(isinstance(item, str) for item in value)
        and len(set(value)) == len(value) <= 8
    ):
        return list(value)
    return None


def _parts_of(value: Any, role: str, n_rows: int) -> list[Any]:
    """The columns of a role that is given as values."""
    if isinstance(value, list | tuple) and role in _LABELLING and len(value) != n_rows:
        nested = all(hasattr(part, "__len__") and not isinstance(part, str) for part in value)
        return list(value) if value and nested else [value]
    if len(getattr(value, "shape", ())) == 2 and (role in _LABELLING or value.shape[1] == 1):
        table = as_table(value)
        return [table.native(key) for key in table.keys]
    return [value]


def _is_own_column(table: Table, values: Any, column: Column) -> bool:
    """Whether this series is a column of X, as in y=frame["case"]."""
    name = getattr(values, "name", None)
    if not table.named or name is None or name not in table:
        return False
    own = table.column(name)
    floating = own.values.dtype.kind == column.values.dtype.kind == "f"
    return own.labels == column.labels and np.array_equal(
        own.values, column.values, equal_nan=floating
    )


def _read_role(table: Table, role: str, value: Any) -> Role:
    keys = names_in(value, role)
    if keys and (isinstance(value, str) or len(keys) != table.n_rows or keys[0] in table):
        for key in keys:
            table.require(key, role)
        return Role([table.column(key) for key in keys], [f"column {key!r}" for key in keys], keys)
    parts = _parts_of(value, role, table.n_rows)
    columns = [read_column(part, role) for part in parts]
    for column in columns:
        if len(column) != table.n_rows:
            raise ValueError(f"{role} has {len(column)} values but X has {table.n_rows} rows")
    # Such a column must not become a feature as well.
    own = role in ("y", "strata") and _is_own_column(table, value, columns[0])
    titles = [role] if len(parts) == 1 else [f"part {k} of {role}" for k in range(len(parts))]
    return Role(columns, titles, [value.name] if own else None)


def read_roles(table: Table, given: Mapping[str, Any]) -> dict[str, Role]:
    """The roles that are not None."""
    given = {role: value for role, value in given.items() if value is not None}
    indexes = [("X", index) for index in table.indexes]
    indexes += [
        (k, v.index) for k, v in given.items() if is_instance(v, "pandas", "Series", "DataFrame")
    ]
    check_aligned(indexes)
    roles = {role: _read_role(table, role, value) for role, value in given.items()}
    for role in roles.keys() & _LABELLING:
        for title, column in zip(roles[role].titles, roles[role].columns, strict=True):
            if column.values.dtype.kind == "f" and (infinite := np.isinf(column.values)).any():
                raise ValueError(
                    f"{title} is infinite in row {infinite.argmax()}; replace or remove it"
                )
            check_twins(column.labels or [], title, str.strip, "spaces or type; clean the labels")
            if column.kind == "text":
                warn_of_case_twins(column.labels or [], title)
    return roles


def named_keys(roles: Mapping[str, Role]) -> list[Key]:
    return [key for role in roles.values() for key in role.keys or []]
