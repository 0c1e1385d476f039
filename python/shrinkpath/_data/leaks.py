"""Features that are probably something else: a row number, an id, or y itself."""

import re
from dataclasses import dataclass

import numpy as np

from .._types import Array, Key
from .rows import Rows

#: With fewer rows, ordinary integers are consecutive by chance.
_LEAST_ID_ROWS = 20
#: The first rows settle most columns without a look at the rest.
_FIRST_ROWS = 64
#: What pandas, Arrow, Polars, DuckDB and R's readr call a file's first column if it has no name.
_NAMELESS = re.compile(r"(Unnamed: 0(\.\d+)?|column0+|\.\.\.1|)")
_YEAR = re.compile(r"year|^yr$", re.IGNORECASE)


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

    def look_like_ids(self) -> bool:
        """Ids fill most of their range, or come in runs. Populations and incomes do neither."""
        span = self.most - self.least + 1
        crowded = span <= 2 * self.count or 2 * self.n_consecutive >= self.count
        return _LEAST_ID_ROWS <= self.count <= span and crowded


def distinct_integers(rows: Rows) -> dict[Key, DistinctIntegers]:
    found = {}
    for key, column in rows.columns.columns.items() if rows.table.named else ():
        values = column.values
        if column.labels is not None or values.dtype.kind not in "iu" or _YEAR.search(str(key)):
            continue
        first = values[:_FIRST_ROWS].tolist()
        if first and len(set(first)) == len(first) and (steps := np.diff(np.sort(values))).all():
            least, most = int(values.min()), int(values.max())
            found[key] = DistinctIntegers(len(values), least, most, int((steps == 1).sum()))
    return found


def saved_indexes(rows: Rows) -> list[Key]:
    """The features that were a frame's index when it was saved."""
    keys = rows.columns.columns
    nameless = [key for key in keys if isinstance(key, str) and _NAMELESS.fullmatch(key)]
    return list(dict.fromkeys([*nameless, *(k for k in rows.table.former_index if k in keys)]))


def _rises_or_falls_with(y: Array, values: Array) -> bool:
    complete = np.isfinite(y) & np.isfinite(values)
    steps = np.diff(y[complete][np.lexsort((y[complete], values[complete]))])
    return bool((steps >= 0).all() or (steps <= 0).all())


def copies_of_y(rows: Rows) -> tuple[Key, ...]:
    """For a y that was given as values: the features that equal it, and one of its own name of
    which it is a threshold, a logarithm or the like."""
    role, matrix = rows.roles.get("y"), rows.columns.matrix
    if role is None or role.keys is not None or role.columns[0].labels is not None:
        return ()
    y = role.columns[0].values
    columns = {k: c.values for k, c in rows.columns.columns.items() if c.labels is None}
    if isinstance(matrix, np.ndarray) and np.may_share_memory(matrix, y):
        alike = (matrix[:_FIRST_ROWS] == y[:_FIRST_ROWS, None]).all(axis=0).nonzero()[0]
        columns = {rows.columns.keys[j]: matrix[:, j] for j in alike.tolist()}
    if y.dtype.kind not in "biuf" or len(y) == 0:
        return ()
    first = y[0]
    found = [
        key
        for key, values in columns.items()
        if (values[0] == first or first != first) and np.array_equal(values, y, equal_nan=True)
    ]
    name = role.series_name
    if isinstance(name, str) and name in columns and name not in found:
        found += [name] if _rises_or_falls_with(y.astype(float), columns[name]) else []
    return tuple(found)
