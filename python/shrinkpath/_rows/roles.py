"""The columns that are not features: y, the strata or absorbed factors, weights and the like."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._formulas.expression import Expression
from .._formulas.variables import Variable, name_of, require_distinct
from .._formulas.variables import columns_of as inputs_of
from .._frames.columns import Column
from .._frames.labels import MISSING_MARKS
from .._frames.libraries import is_pandas, read_column
from .._frames.tables import Table, as_key, as_table
from .._types import Ints, Key, Label, Mask
from .outcomes import columns_in, has_several_columns, is_list_of_names, parts_of

#: The roles that label rows, and so may be made of several columns.
LABELLING = ("strata", "absorb", "folds", "cluster")
OPTIONAL_ROLES = ("absorb", "weights", "offset", "folds", "cluster", "holdout")
#: With them, y is whether a row ends in an event.
TIME_ROLES = ("stop", "start")
#: A longer list of distinct strings is taken for one label per row.
_MOST_KEY_COLUMNS = 8


class Names(tuple[Key, ...]):
    """Column names that cannot be mistaken for values."""


class NamesIfPresent(Names):
    """Those of these columns that X has. The role is left out if it has none."""


class Computed(Names):
    """The columns from which a formula computes a role."""

    expression: Expression


class Several(Names):
    """The columns from which a formula computes several outcomes."""

    outcomes: tuple[Variable, ...]


class Ways(Names):
    """Names that make several keys, of which each takes so many of them in turn."""

    sizes: tuple[int, ...]

    @staticmethod
    def of(keys: Iterable[Key], sizes: Sequence[int]) -> Names:
        """Without `sizes` they make one key."""
        if not sizes:
            return Names(keys)
        ways = Ways(keys)
        ways.sizes = tuple(sizes)
        return ways


def role_of(variables: Sequence[Variable], sizes: Sequence[int] = ()) -> Names:
    """A role of a formula."""
    if variables[1:] and any(isinstance(variable, Expression) for variable in variables):
        several = Several(columns_in(variables))
        several.outcomes = tuple(variables)
        return several
    if not isinstance(variables[0], Expression):
        return Ways.of((key for key in variables if not isinstance(key, Expression)), sizes)
    computed = Computed(variables[0].columns)
    computed.expression = variables[0]
    return computed


@dataclass(frozen=True)
class Role:
    columns: list[Column]
    #: What an error calls each column.
    titles: list[str]
    #: The columns of X, if the role names them or is one of them.
    keys: list[Key] | None
    #: If it was given as values: their own name, as a series has.
    series_name: Key | None = None
    #: The columns of X that it uses, and that are therefore no features.
    taken: Sequence[Key] = ()
    #: What is yet to be computed from the `columns`.
    expression: Expression | None = None
    #: As in `Ways`, if its columns make several keys or it holds absorbed factors.
    sizes: tuple[int, ...] = ()
    #: Of a y with several. Its `columns` are then the `columns_in` them.
    outcomes: tuple[Variable, ...] = ()

    def each_outcome(self) -> list["Role"]:
        """A role for each of the `outcomes`, or itself if it has none."""
        places = {key: k for k, key in enumerate(columns_in(self.outcomes))}
        roles = []
        for outcome in self.outcomes:
            own = [places[key] for key in inputs_of(outcome)]
            columns, titles = [self.columns[k] for k in own], [self.titles[k] for k in own]
            expression = outcome if isinstance(outcome, Expression) else None
            name = None if self.keys else name_of(outcome)
            roles.append(Role(columns, titles, None, name, (), expression))
        return roles or [self]

    def only(self, places: Sequence[int]) -> "Role":
        """Some of the `outcomes`. The others are still no features."""
        outcomes = tuple(self.outcomes[k] for k in places)
        known = {key: k for k, key in enumerate(columns_in(self.outcomes))}
        own = [known[key] for key in columns_in(outcomes)]
        columns, titles = [self.columns[k] for k in own], [self.titles[k] for k in own]
        keys = self.keys and [self.keys[k] for k in own]
        return replace(self, columns=columns, titles=titles, keys=keys, outcomes=outcomes)

    def gaps_by_outcome(self) -> list[bytes]:
        """They are equal for outcomes whose gaps lie in the same rows."""
        gaps = (list(role.gaps().values()) for role in self.each_outcome())
        return [np.packbits(np.any(masks, axis=0)).tobytes() if masks else b"" for masks in gaps]

    def ways(self) -> list["Role"]:
        """A role for each of its keys."""
        ends = itertools.accumulate(self.sizes or [len(self.columns)], initial=0)
        return [
            Role(self.columns[a:b], self.titles[a:b], None) for a, b in itertools.pairwise(ends)
        ]

    def gaps(self) -> dict[str, Mask]:
        """The missing values, by title."""
        found: dict[str, Mask] = {}
        for title, column in zip(self.titles, self.columns, strict=True):
            if (gaps := column.missing()) is not None:
                name = self.expression.text if self.expression else title
                found[name] = found.get(name, False) | gaps
        return found

    def computed(self, rows: Ints | None) -> "Role":
        """It has values only in these rows."""
        if any(isinstance(outcome, Expression) for outcome in self.outcomes):
            each = [role.computed(rows) for role in self.each_outcome()]
            return replace(
                self,
                columns=[role.columns[0] for role in each],
                titles=[role.titles[0] for role in each],
                outcomes=tuple(map(name_of, self.outcomes)),
            )
        if self.expression is None:
            return self
        columns = dict(zip(self.expression.columns, self.columns, strict=True))
        values = Column(self.expression.evaluate(columns, rows, {}, False).astype(np.float64))
        return replace(self, columns=[values], titles=[self.expression.text], expression=None)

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


def given_roles(required: Mapping[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(share := keywords.get("holdout"), float | bool):
        raise TypeError(
            f"holdout must be true or false for each row, or a column name, not {share!r}; to hold "
            "out a random fifth, pass holdout=rng.random(n_rows) < 0.2"
        )
    roles = {**required, **{role: keywords.get(role) for role in OPTIONAL_ROLES}}
    return {role: value for role, value in roles.items() if value is not None}


def names_in(value: Any, role: str) -> list[Key] | None:
    """The column names that a role's value is, if it looks like names."""
    if isinstance(value, Names) or (role == "y" and is_list_of_names(value)):
        return list(value)
    if role == "folds" and isinstance(value, int | np.integer):
        raise TypeError(
            f"folds is a label for each row, so for that many folds pass n_folds={value}; for a "
            "column of labels, pass its name or its values"
        )
    # As the weights or the offset, a number would more likely be meant for every row.
    numbered = isinstance(value, int | np.integer) and role in (
        "y",
        *TIME_ROLES,
        "holdout",
        *LABELLING,
    )
    if isinstance(value, str) or (numbered and not isinstance(value, bool)):
        return [as_key(value)]
    listed = role in LABELLING and isinstance(value, list | tuple) and len(value) > 0
    if listed and len(value) <= _MOST_KEY_COLUMNS and all(isinstance(x, str) for x in value):
        return list(value) if len(set(value)) == len(value) else None
    return None


def _is_list_of_columns(value: Any, role: str) -> bool:
    if role not in LABELLING or not isinstance(value, list | tuple) or not value:
        return False
    return all(hasattr(part, "__len__") and not isinstance(part, str | bytes) for part in value)


def count_values(value: Any, role: str) -> int:
    """The rows of a role that is given as values for all chunks at once."""
    if not hasattr(value, "__len__") or hasattr(value, "__dask_graph__"):
        raise TypeError(f"{role} must be a column name, or have a value in memory for every row")
    several = _is_list_of_columns(value, role) and len(value) <= _MOST_KEY_COLUMNS
    return max(map(len, value)) if several else len(value)


def count_columns(value: Any, role: str) -> int:
    """Those of such a role."""
    if isinstance(value, dict) or _is_list_of_columns(value, role):
        return len(value)
    shape: Any = getattr(value, "shape", ())
    return int(shape[1]) if len(shape) == 2 else 1


def slice_values(value: Any, role: str, rows: slice) -> Any:
    """A chunk's part of such a role."""
    if _is_list_of_columns(value, role) and len(value) <= _MOST_KEY_COLUMNS:
        return {k: slice_values(part, "", rows) for k, part in enumerate(value)}
    return (value.iloc if is_pandas(value) else value)[rows]


def columns_of(value: Any, role: str, n_rows: int) -> list[Any]:
    """The columns of a role that is given as values."""
    if _is_list_of_columns(value, role) and len(value) != n_rows:
        return list(value)
    shape: Any = getattr(value, "shape", ())
    if role in LABELLING and isinstance(value, dict):
        return list(value.values())
    if len(shape) == 2 and (role in LABELLING or shape[1] == 1):
        table = as_table(value)
        return [table.native(key) for key in table.keys]
    return [value]


def _name_of(value: Any, part: Any) -> Key | None:
    names: Any = getattr(value, "column_names", ())  # of an Arrow table, whose columns have none
    name = names[0] if len(names) == 1 else getattr(part, "name", None)
    return None if name is None else as_key(name)


def _own_keys(table: Table, part: Any, name: Key | None, column: Column) -> list[Key]:
    """The columns of X that these values were taken from, as in y=frame["case"]."""
    if name is None or not table.named or name not in table or table.native(name) is None:
        return table.keys_holding(part)[:1]
    own = table.column(name)
    floating = own.values.dtype.kind == column.values.dtype.kind == "f"
    same = own.labels == column.labels and np.array_equal(
        own.values, column.values, equal_nan=floating
    )
    return [name] if same else []


def _outcomes_named(y: Any, keys: list[Key]) -> tuple[Variable, ...]:
    if isinstance(y, Several):
        return y.outcomes
    is_listed = type(y) in (list, tuple) or (len(keys) > 1 and not isinstance(y, Computed))
    return tuple(keys) if is_listed else ()


def is_several(y: Any) -> bool:
    """Whether y stands for several outcomes."""
    keys = names_in(y, "y")
    return bool(_outcomes_named(y, keys)) if keys else has_several_columns(y)


def _read_outcomes(table: Table, y: Any, places: Sequence[int] | None) -> Role:
    """Those that are given as values."""
    if places is None and isinstance(y, np.ndarray) and isinstance(table.matrix, np.ndarray):
        # The search for copies of y knows those of an array without names by their memory.
        places = range(y.shape[1]) if np.shares_memory(y, table.matrix) else None
    parts = parts_of(y, places)
    titles = [f"outcome {name!r}" for name in parts]
    columns = list(map(read_column, parts.values(), titles))
    if len(columns[0]) != table.n_rows:
        raise ValueError(f"y has {len(columns[0])} rows but X has {table.n_rows}")
    own: list[Key] = []
    for (name, part), column in zip(parts.items(), columns, strict=True):
        own += _own_keys(table, part, name, column) if hasattr(y, "columns") else []
    keys = own if len(own) == len(parts) else None
    return Role(columns, titles, keys, None, own, outcomes=tuple(parts))


def _read_role(table: Table, role: str, value: Any, places: Sequence[int] | None) -> Role:
    keys = names_in(value, role)
    could_be_values = type(value) in (list, tuple) and len(value) == table.n_rows
    if keys and (not could_be_values or keys[0] in table):
        taken, outcomes = keys, _outcomes_named(value, keys) if role == "y" else ()
        if outcomes and places is not None:
            keys = columns_in(outcomes := tuple(outcomes[k] for k in places))
        for key in keys:
            table.require(key, role)
        titles = [f"column {key!r}" for key in keys]
        expression = value.expression if isinstance(value, Computed) else None
        columns = [table.column(key) for key in keys]
        return Role(columns, titles, keys, None, taken, expression, outcomes=outcomes)
    if role == "y" and has_several_columns(value):
        return _read_outcomes(table, value, places)
    parts = columns_of(value, role, table.n_rows)
    columns = [read_column(part, role) for part in parts]
    for column in columns:
        if len(column) != table.n_rows:
            is_names = len(column) < _MOST_KEY_COLUMNS and set(table.keys).issuperset(
                column.labels or [None]
            )
            if is_names and role == "y" and isinstance(value, list):
                require_distinct(value)
            raise ValueError(
                f"{role} has {len(column)} values but X has {table.n_rows} rows"
                + "; to name columns, pass a list" * is_names
            )
    titles = [role] if len(parts) == 1 else [f"part {k} of {role}" for k in range(len(parts))]
    names = [_name_of(value, part) for part in parts]
    own: list[Key] = []
    if role in ("y", *TIME_ROLES, "strata", *OPTIONAL_ROLES):
        for part, name, column in zip(parts, names, columns, strict=True):
            own += _own_keys(table, part, name, column)
    return Role(columns, titles, own if len(own) == len(parts) else None, names[0], own)


def read_roles(
    table: Table, given: Mapping[str, Any], outcomes: Sequence[int] | None = None
) -> dict[str, Role]:
    """The roles that are not None. Among ids, a label such as NA is missing. `outcomes` are the
    places of those to read of several."""
    roles = {}
    for name, value in present(table, given).items():
        if not isinstance(value, Role):
            role = _read_role(table, name, value, outcomes)
        else:
            role = value.only(outcomes) if value.outcomes and outcomes is not None else value
        if isinstance(value, Ways):
            role = replace(role, sizes=value.sizes)
        elif name == "absorb" and not role.sizes:
            role = replace(role, sizes=(1,) * len(role.columns))
        if name in (*LABELLING, "grouping"):
            role = replace(role, columns=[c.without(MISSING_MARKS) for c in role.columns])
        roles[name] = role
    return roles


def present(table: Table, roles: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for role, value in roles.items():
        if isinstance(value, NamesIfPresent):
            found[role] = Names(key for key in value if key in table) or None
        else:
            found[role] = value
    return {role: value for role, value in found.items() if value is not None}
