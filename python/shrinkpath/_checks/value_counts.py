"""How many rows have each level, and each value of an indicator. Sums over few rows reveal them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from .. import _core
from .._formulas.coding import FormulaCoding
from .._frames.columns import Column
from .._frames.matrices import is_sparse
from .._messages import counted
from .._rows.roles import Role
from .._rows.rows import Rows
from .._types import Array, Key, Label

_FIRST_ROWS = 64

#: The rows of each combination of values.
Counts: TypeAlias = Counter[tuple[Label, ...]]


def _indicator_counts(values: Array, n_zeros: int = 0) -> Counts | None:
    """None for more than two values. `n_zeros` further rows are 0."""
    if len(set(values[:_FIRST_ROWS].tolist())) > 2:
        return None
    values = np.ascontiguousarray(values)
    ends = {values.min(), values.max()} if len(values) else set()
    counts: Counts = Counter({(0.0,): n_zeros})
    counts.update({(float(end),): np.count_nonzero(values == end) for end in ends})
    return +counts if counts.total() == len(values) + n_zeros and len(+counts) <= 2 else None


def _numeric_columns(rows: Rows, most: int | None = None) -> Iterator[tuple[Key, Array, int]]:
    """Each one's values in the rows that are left, and its zeros that are not stored."""
    columns, kept = rows.columns, slice(most) if rows.kept is None else rows.kept[:most]
    if is_sparse(columns.matrix):
        matrix = columns.matrix.tocsr()[kept].tocsc(copy=True)
        matrix.sum_duplicates()
        for key, stored in zip(
            columns.keys, np.split(matrix.data, matrix.indptr[1:-1]), strict=True
        ):
            yield key, stored, matrix.shape[0] - len(stored)
    elif columns.matrix is not None:
        yield from ((key, columns.matrix[kept, j], 0) for j, key in enumerate(columns.keys))
    yield from ((key, column.to_dense()[kept], 0) for key, column in columns.sparse.items())
    yield from ((k, c.values[kept], 0) for k, c in columns.columns.items() if c.labels is None)


def may_have_two_indicators(rows: Rows) -> bool:
    """Among the features and y, as far as their first rows show."""
    numeric = [values for _, values, _ in _numeric_columns(rows, _FIRST_ROWS)] + [rows.response()]
    n_indicators = sum(len(set(values[:_FIRST_ROWS].tolist())) <= 2 for values in numeric)
    return bool(rows.coding.levels) or n_indicators > 1


@dataclass(frozen=True)
class ValueCounts:
    #: For single columns, and for those of an interaction.
    by_columns: Mapping[tuple[Key, ...], Counts] = field(default_factory=dict)
    #: The numeric columns, and those of them with more than two values, which are not counted.
    numeric: frozenset[Key] = frozenset()
    varied: frozenset[Key] = frozenset()

    @staticmethod
    def of(rows: Rows) -> "ValueCounts":
        _core.require_room_for_moments(len(rows.coding.owners), 1, False)  # before any counting
        numeric = {
            key: _indicator_counts(values, zeros) for key, values, zeros in _numeric_columns(rows)
        }
        y = rows.roles["y"]
        numeric[y.titles[0].removeprefix("column ").strip("'")] = _indicator_counts(rows.response())
        found: dict[tuple[Key, ...], Counts] = {
            (key,): counts for key, counts in numeric.items() if counts is not None
        }
        columns: dict[Key, Column] = rows.columns.columns
        discrete = {key for key in columns if numeric.get(key, True) is not None}
        terms = rows.coding.design.terms.values() if isinstance(rows.coding, FormulaCoding) else ()
        cells = {tuple(key for key in term if key in discrete) for term in terms}
        for keys in (cells | {(key,) for key in discrete}) - {(), *found}:
            codes, labels = Role([columns[key] for key in keys], [], None).labelled(rows.kept)
            found[keys] = Counter(dict(zip(labels, np.bincount(codes).tolist(), strict=True)))
        varied = frozenset(key for key, counts in numeric.items() if counts is None)
        return ValueCounts(found, frozenset(numeric), varied)

    @staticmethod
    def of_sums(keys: Sequence[Key], squares: Array, totals: Array, n_rows: float) -> "ValueCounts":
        """A column whose squares add up to its total is taken to hold 0 and 1."""
        found: dict[tuple[Key, ...], Counts] = {
            (key,): +Counts({(0.0,): int(n_rows - total), (1.0,): int(total)})
            for key, square, total in zip(keys, squares, totals, strict=False)
            if square == total
        }
        return ValueCounts(found, frozenset(keys))

    def __add__(self, other: "ValueCounts") -> "ValueCounts":
        total = {
            keys: self.by_columns.get(keys, Counter()) + other.by_columns.get(keys, Counter())
            for keys in {**self.by_columns, **other.by_columns}
        }
        numeric = self.numeric | other.numeric
        varied = self.varied | other.varied | {k for k in numeric if len(total.get((k,), ())) > 2}
        kept = {keys: counts for keys, counts in total.items() if varied.isdisjoint(keys)}
        return ValueCounts(kept, numeric, varied)

    def two_values(self, key: Key) -> tuple[float, float]:
        """Those that a feature has if it is an indicator: by default 0 and 1."""
        values = self.by_columns.get((key,), ()) if key in self.numeric else ()
        found = sorted(float(value) for (value,) in values)
        return (found[0], found[1]) if len(found) == 2 else (0.0, 1.0)

    def describe_rarest(self, min_rows: int) -> str | None:
        """The first value that fewer rows have, if there is one."""
        for keys, counts in sorted(self.by_columns.items(), key=lambda item: len(item[0])):
            for values, count in counts.items():
                if count < min_rows:
                    pairs = (f"column {k!r} is {v!r}" for k, v in zip(keys, values, strict=True))
                    return f"{' and '.join(pairs)} in only {counted(count, 'row')}"
        return None
