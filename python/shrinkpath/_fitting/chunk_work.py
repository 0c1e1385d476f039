"""The work on one chunk. Everything here is pickled to wherever the chunk is."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._checks.classes import Classes
from .._checks.value_counts import may_have_two_indicators
from .._coding.coding import Coding
from .._core import Execution
from .._families import Family
from .._rows.rows import Rows
from .._types import Ints
from .folding import Folding, labels_in_use
from .sums import NO_FOLD, UNWEIGHTED, Fold, FoldSums, check_moment_size

#: Each chunk returns a matrix per fold.
MOST_FOLDS = 10_000
CHANGED = (
    "the data changed between two passes; a source must give the same rows, in the same order, "
    "each time, so a function must start anew and not return a used generator, and a query with "
    "a join or a grouping needs a sort"
)


@dataclass(frozen=True)
class Checked:
    """The work on some rows, and a checksum that shows whether another pass saw the same ones."""

    value: Any
    checksum: int

    def __add__(self, other: "Checked") -> "Checked":
        return Checked(self.value + other.value, (self.checksum + other.checksum) % 2**64)


@dataclass(frozen=True)
class Distinct:
    items: frozenset[Fold]

    def __add__(self, other: "Distinct") -> "Distinct":
        return Distinct(self.items | other.items)


def list_clusters(rows: Rows, start: int, execution: Execution) -> Distinct:
    return Distinct(frozenset(labels_in_use(rows, "cluster")[1]) - {NO_FOLD})


def list_classes(rows: Rows, start: int, execution: Execution) -> Classes:
    return Classes.unchecked(rows)


def _places_of(labels: list[Fold], places: Mapping[Fold, int]) -> Any:
    if not places.keys() >= set(labels) - {NO_FOLD}:
        raise ValueError(CHANGED)
    return np.array([places.get(label, 0) for label in labels])


@dataclass(frozen=True)
class ChunkWork:
    """Summarises a chunk's rows or, given a `task`, answers that."""

    family: Family
    n_cases: int | None
    folding: Folding
    is_checked: bool = False
    #: The features to fit, if they are not all that the reader finds.
    coding: Coding | None = None
    #: Every cluster's place, and every fold's once the first pass has found them all.
    clusters: Mapping[Fold, int] | None = None
    folds: Mapping[Fold, int] | None = None
    #: That of all the rows, once the first pass has found it.
    whole_checksum: int = 0
    task: _core.ChunkTask | None = None
    #: Moments with more entries than this are given up.
    most_entries: float = math.inf
    #: What of the fit cannot be done in chunks for several outcomes, if anything.
    refuses_outcomes: str = ""

    def _require_room(self, coding: Coding, n_folds: int) -> None:
        if n_folds > MOST_FOLDS:
            raise ValueError(f"there can be at most {MOST_FOLDS:,} folds for data in chunks")
        check_moment_size(coding, n_folds, self.most_entries)
        if self.family.is_quadratic:
            _core.require_room_for_moments(len(coding.owners), n_folds, False)
        else:
            _core.require_room_for_curvatures(len(coding.owners), n_folds)

    def cells_of(self, rows: Rows, start: int) -> Ints:
        """Each row's place among the `folds`, or -1 in a stratum that is not used."""
        codes, folds = self.folding.assign(rows, start)
        assert self.folds is not None and codes is not None
        cells: Ints = _places_of(folds, self.folds)[codes]
        return cells if rows.informative is None else np.where(rows.informative, cells, -1)

    def checksum_of(self, rows: Rows, start: int) -> int:
        """It changes with any value, and with the fold to which any row is dealt."""
        return self._checksum(rows, *self.folding.assign(rows, start))

    def _checksum(self, rows: Rows, codes: Ints | None, folds: list[Fold]) -> int:
        hashes = rows.hashes()
        if codes is not None and self.folding.n_dealt:
            dealt = np.array([fold[0] if fold else 0 for fold in folds])[codes]
            used = True if rows.informative is None else rows.informative
            hashes = hashes * (2 * dealt * used + 1)
        return int(hashes.sum()) % 2**64

    def _without_weights(self, rows: Rows, execution: Execution) -> _core.Sums:
        bare = copy.copy(rows)
        bare.roles = {"y": rows.roles["y"]}
        given = bare.for_core(rows.features(self.coding))
        return _core.Chunk(given, self.family.for_core(), 1, execution).summarise()[0]

    def __call__(self, rows: Rows, start: int, execution: Execution) -> Checked:
        if self.refuses_outcomes and "y" in rows.roles and rows.roles["y"].outcomes:
            raise TypeError(
                f"{self.refuses_outcomes} of several outcomes needs the rows in memory, and X is "
                "Dask's or does not fit in memory=; raise that, or fit each outcome by itself"
            )
        codes, folds = self.folding.assign(rows, start)
        self._require_room(self.coding or rows.coding, len(folds))
        checksum = self._checksum(rows, codes, folds) if self.is_checked else 0
        if self.folds is not None and codes is not None:
            codes = _places_of(folds, self.folds)[codes]
        cluster = None
        if self.clusters is not None:
            by_row, clusters = labels_in_use(rows, "cluster")
            cluster = _places_of(clusters, self.clusters)[by_row]
        given = rows.for_core(
            rows.features(self.coding), self.n_cases, cluster=cluster, folds=codes
        )
        chunk = _core.Chunk(given, self.family.for_core(), len(self.folds or folds), execution)
        if self.task is not None:
            return Checked(chunk.answer(self.task), checksum)
        sums = dict(zip(folds, chunk.summarise(), strict=True))
        if (
            rows.selection.counts_values
            and "weights" in rows.roles
            and may_have_two_indicators(rows)
        ):
            sums[UNWEIGHTED] = self._without_weights(rows, execution)
        return Checked(FoldSums(self.coding or rows.coding, sums, self.most_entries), checksum)
