"""Features that are something else: a row number, an id, or y or its time."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._formulas.variables import columns_of, name_of
from .._frames.columns import Column
from .._rows.roles import Role
from .._rows.rows import Rows
from .._types import Array, Floats, Key, Mask

#: With fewer rows, ordinary integers are consecutive by chance.
_LEAST_ID_ROWS = 20
#: The first rows settle most columns without a look at the rest.
_FIRST_ROWS = 64
_YEAR = re.compile(r"year|^yr$", re.IGNORECASE)
_YEARS = range(1500, 2101)


@dataclass(frozen=True)
class DistinctIntegers:
    """A column in which no value is repeated within a chunk."""

    count: int
    least: int
    most: int
    #: How many values are one more than another in their chunk.
    n_consecutive: int

    def __add__(self, other: "DistinctIntegers") -> "DistinctIntegers":
        return DistinctIntegers(
            self.count + other.count,
            min(self.least, other.least),
            max(self.most, other.most),
            self.n_consecutive + other.n_consecutive,
        )

    def count_the_rows(self) -> bool:
        """Ids fill most of their range, or come in runs. Populations and incomes do neither."""
        span = self.most - self.least + 1
        crowded = span <= 2 * self.count or 2 * self.n_consecutive >= self.count
        are_years = self.least in _YEARS and self.most in _YEARS
        return _LEAST_ID_ROWS <= self.count <= span and crowded and not are_years


@dataclass(frozen=True)
class Copies:
    """The features that give a role away, in every chunk."""

    keys: tuple[Key, ...] = ()
    #: The role's least and greatest value in each chunk that has such copies.
    ends: frozenset[float] = frozenset()

    @staticmethod
    def of(keys: Sequence[Key], values: Floats) -> "Copies":
        return Copies(tuple(keys), frozenset([values.min(), values.max()] if keys else ()))

    def __add__(self, other: "Copies") -> "Copies":
        return Copies(tuple(key for key in self.keys if key in other.keys), self.ends | other.ends)

    @property
    def certain(self) -> tuple[Key, ...]:
        """A constant has nothing to give away."""
        return self.keys if len(self.ends) > 1 else ()


def _passing(
    rows: Rows, test: Callable[[Array], Mask], columns: Mapping[Key, Column]
) -> dict[Key, Column]:
    """The columns of the matrix, or else those of `columns`, whose first values in the rows that
    are left pass the `test`, which takes rows by columns."""
    first = slice(_FIRST_ROWS) if rows.kept is None else rows.kept[:_FIRST_ROWS]
    if isinstance(matrix := rows.columns.matrix, np.ndarray):
        places = test(matrix[first]).nonzero()[0].tolist()
        return {rows.columns.keys[j]: Column(matrix[:, j]) for j in places}
    heads = np.array([column.values[first] for column in columns.values()], dtype=np.float64)
    return dict(itertools.compress(columns.items(), test(heads.T) if columns else []))


def _suspects(rows: Rows, test: Callable[[Array], Mask]) -> dict[Key, Column]:
    """The features that the caller has not named and that are `_passing`, in the rows that are
    left."""
    found = _passing(rows, test, rows.columns.columns)
    variables = rows.selection.formula.variables if rows.selection.formula else ()
    named = {
        *rows.selection.categorical,
        *(k for v in variables for k in (name_of(v), *columns_of(v))),
    }
    return {key: column.take(rows.kept) for key, column in found.items() if key not in named}


def _are_distinct_integers(values: Array) -> Mask:
    values = np.sort(values.astype(np.float64) if values.dtype == bool else values, axis=0)
    return np.asarray(
        (values == values.round()).all(axis=0) & (values[1:] != values[:-1]).all(axis=0)
    )


def distinct_integers(rows: Rows) -> dict[Key, DistinctIntegers]:
    found = {}
    for key, column in _suspects(rows, _are_distinct_integers).items() if rows.table.named else ():
        if column.labels is not None or _YEAR.search(str(key)) or column.infinite() is not None:
            continue
        if _are_distinct_integers(column.values):
            values = np.sort(column.values.astype(np.float64))
            consecutive = int((np.diff(values) == 1).sum())
            found[key] = DistinctIntegers(len(values), int(values[0]), int(values[-1]), consecutive)
    return found


def _rises_or_falls_with(y: Array, values: Array) -> bool:
    steps = np.diff(y[np.lexsort((y, values))])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _sources_of(rows: Rows, role: Role, values: Floats, columns: Mapping[Key, Column]) -> list[Key]:
    """The column of a series' own name, if the series is a threshold, a logarithm or the like."""
    name = role.series_name
    if not isinstance(name, str) or name not in columns or columns[name].labels is not None:
        return []
    return [name] if _rises_or_falls_with(values, columns[name].take(rows.kept).values) else []


def copies_of_stop(rows: Rows) -> Copies:
    """The columns in the features that equal the stop time, also if the caller has named them."""
    if "stop" not in rows.roles:
        return Copies()
    stop = rows.times("stop", rows.kept)

    def equals_stop(values: Array) -> Mask:
        return np.asarray((values == stop[: len(values), None]).all(axis=0))

    known = {**rows.columns.columns, **rows.inputs}
    columns = {
        key: known[key]
        for key in (rows.coding.columns if known else ())
        if key in known and known[key].kind == "number" and known[key].labels is None
    }
    suspects = _passing(rows, equals_stop, columns).items()
    found = [key for key, c in suspects if equals_stop(c.take(rows.kept).values[:, None])]
    return Copies.of(found or _sources_of(rows, rows.roles["stop"], stop, columns), stop)


def copies_of_y(rows: Rows) -> Copies:
    """The features that equal y or 1 - y, and one of y's own name of which y is a threshold, a
    logarithm or the like. In an array without names, only one that y is a view of."""
    if "y" not in rows.roles:
        return Copies()
    each = [_copies_of_outcome(rows, role) for role in rows.roles["y"].each_outcome()]
    if len(each) == 1:
        return each[0]
    keys = dict.fromkeys(key for copies in each for key in copies.certain)
    return Copies(tuple(keys), frozenset(end for copies in each for end in copies.ends))


def _copies_of_outcome(rows: Rows, role: Role) -> Copies:
    if role.columns[0].kind != "number":
        return Copies()
    if not (rows.table.named or np.may_share_memory(role.columns[0].values, rows.columns.matrix)):
        return Copies()
    y = role.columns[0].take(rows.kept).as_floats("y")

    def mirrors_y(values: Array) -> Mask:
        own = y[: len(values), None]
        opposite = (values == 1 - own) | (1.0 - values == own)  # either may have been rounded
        return np.asarray((values == own).all(axis=0) | opposite.all(axis=0))

    # The codes of a factor with two levels are its dummy.
    columns = {k: c for k, c in _suspects(rows, mirrors_y).items() if len(c.labels or []) <= 2}
    found = [key for key, column in columns.items() if mirrors_y(column.values[:, None])]
    sources = _sources_of(rows, role, y, rows.columns.columns)
    return Copies.of(list(dict.fromkeys(found + sources)), y)
