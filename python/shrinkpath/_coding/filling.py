"""What `missing="fill"` puts in the gaps of a table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._frames.columns import Column, SparseColumn
from .._frames.labels import MISSING_LEVEL
from .._types import Key, Mask


@dataclass(frozen=True)
class Filling:
    #: Of every numeric column, over the rows that have a value, of which there are `counts`.
    means: Mapping[Key, float]
    counts: Mapping[Key, int]
    #: Those that have gaps, and so a feature that marks them.
    incomplete: frozenset[Key]

    @staticmethod
    def of(columns: Mapping[Key, Column | SparseColumn], among: Mask) -> "Filling":
        means, counts, incomplete, n_rows = {}, {}, set(), int(among.sum())
        for key, column in columns.items():
            gaps = column.missing()
            seen = among if gaps is None else among & ~gaps
            counts[key] = n_rows if gaps is None else int(seen.sum())
            where = seen[column.rows] if isinstance(column, SparseColumn) else seen
            means[key] = float(column.values.sum(dtype=np.float64, where=where)) / max(
                counts[key], 1
            )
            incomplete.update([key] if counts[key] < n_rows else [])
        return Filling(means, counts, frozenset(incomplete))

    def merged(self, other: "Filling") -> "Filling":
        means, counts = dict(self.means), dict(self.counts)
        for key, count in other.counts.items():
            counts[key] = counts.get(key, 0) + count
            own = means.get(key, 0.0)
            means[key] = own + (other.means[key] - own) * count / max(counts[key], 1)
        return Filling(means, counts, self.incomplete | other.incomplete)

    def to_state(self) -> list[Any]:
        return [[key, mean, key in self.incomplete] for key, mean in self.means.items()]

    @staticmethod
    def from_state(state: list[Any]) -> "Filling":
        means = {key: float(mean) for key, mean, _ in state}
        return Filling(means, {}, frozenset(key for key, _, is_gappy in state if is_gappy))


def with_missing_level(column: Column) -> Column:
    """The level is listed even without a gap, so that all chunks declare the same order."""
    labels = list(dict.fromkeys([*(column.labels or []), MISSING_LEVEL]))
    gaps = column.missing()
    codes = (
        column.values
        if gaps is None
        else np.where(gaps, np.int32(labels.index(MISSING_LEVEL)), column.values)
    )
    return replace(column, values=codes, labels=labels, nulls=None)


def filled(column: Column, gaps: Mask, mean: float) -> Column:
    return Column(np.where(gaps, np.float64(mean), column.values))


def filled_sparse(column: SparseColumn, gaps: Mask, mean: float) -> SparseColumn:
    return replace(column, values=np.where(gaps[column.rows], np.float64(mean), column.values))
