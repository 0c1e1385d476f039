"""The work on one chunk. Everything here is pickled to wherever the chunk is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._data.rows import Rows
from ._sources import Execution
from ._sums import Fold, FoldSums
from ._types import Array, Ints


@dataclass(frozen=True)
class Folding:
    """How any chunk finds its rows' folds by itself."""

    #: The number of folds to deal rows into; 0 if they are given, or there are none.
    n_dealt: int = 0
    seed: int = 0
    by_cluster: Mapping[Fold, int] | None = None
    #: Whether to deal a chunk's rows in an order that their values fix, since their own may vary.
    by_content: bool = False

    def assign(self, rows: Rows, start: int) -> tuple[Ints | None, list[Fold]]:
        """Codes for the rows, and the fold that each code stands for."""
        if "folds" in rows.roles:
            return rows.roles["folds"].labelled(rows.kept)
        if self.by_cluster is not None:
            codes, clusters = rows.roles["cluster"].labelled(rows.kept)
            dealt = np.array([self.by_cluster.get(cluster, 0) for cluster in clusters])[codes]
        elif self.n_dealt:
            dealt = _core.deal_folds(start, start + rows.n_rows, self.n_dealt, self.seed)
            if self.by_content:
                dealt[np.argsort(rows.hashes())] = dealt.copy()
            if rows.n_rows >= 2 * self.n_dealt:  # a whole run, and so every fold
                return dealt, [(fold,) for fold in range(self.n_dealt)]
        else:
            return None, [()]
        present = np.bincount(dealt) > 0
        return (np.cumsum(present) - 1)[dealt], [(int(fold),) for fold in np.flatnonzero(present)]


@dataclass(frozen=True)
class _Checked:
    """The work on some rows, and a checksum that shows whether another pass saw the same ones."""

    value: Any
    checksum: int

    def __add__(self, other: "_Checked") -> "_Checked":
        return _Checked(self.value + other.value, (self.checksum + other.checksum) % 2**64)


@dataclass(frozen=True)
class _Distinct:
    items: frozenset[Fold]

    def __add__(self, other: "_Distinct") -> "_Distinct":
        return _Distinct(self.items | other.items)


def list_clusters(rows: Rows, start: int, execution: Execution) -> _Distinct:
    return _Distinct(frozenset(rows.roles["cluster"].labelled(rows.kept)[1]))


@dataclass(frozen=True)
class ChunkWork:
    """Calls `task(rows, options, folds)` with the chunk's weights, offset and folds as options."""

    task: Callable[[Rows, dict[str, Any], list[Fold]], Any]
    options: Mapping[str, Any]
    folding: Folding
    checked: bool
    #: Every fold's place, once the first pass has found them all.
    places: Mapping[Fold, int] | None = None

    def __call__(self, rows: Rows, start: int, execution: Execution) -> _Checked:
        codes, folds = self.folding.assign(rows, start)
        checksum = 0
        if self.checked:
            hashes = rows.hashes()
            if codes is not None and self.folding.n_dealt:
                hashes = hashes * (2 * np.array(folds)[codes, 0] + 1)
            checksum = int(hashes.sum())
        if self.places is not None:
            if not self.places.keys() >= set(folds):
                raise ValueError(CHANGED)
            codes = (
                None if codes is None else np.array([self.places[fold] for fold in folds])[codes]
            )
        options = {
            **self.options,
            **execution,
            "folds": codes,
            "n_folds": len(self.places or folds),
        }
        options |= {role: rows.floats(role) for role in ("weights", "offset")}
        return _Checked(self.task(rows, options, folds), checksum)


CHANGED = (
    "the data changed between two passes; a source must give the same rows, in the same order, "
    "each time, so a function must start anew and not return a used generator, and a query with "
    "a join or a grouping needs a sort"
)


def sum_rows(rows: Rows, options: dict[str, Any], folds: list[Fold]) -> FoldSums:
    sums = _core.chunk_sums(rows.features(), rows.response(), options)
    return FoldSums(rows.coding, dict(zip(folds, sums, strict=True)))


def evaluate(
    plan: _core.PassPlan, rows: Rows, options: dict[str, Any], _: list[Fold]
) -> _core.Answers:
    return _core.evaluate_chunk(rows.features(), rows.response(), options, plan)


def score(plan: _core.ScoringPlan, rows: Rows, options: dict[str, Any], _: list[Fold]) -> Array:
    totals = _core.score_chunk(rows.features(), rows.response(), options, plan)
    # An array of arrays adds penalty by penalty, although their lengths differ.
    return np.fromiter(totals, dtype=object, count=len(totals))


def rank(
    plan: _core.ScoringPlan, rows: Rows, options: dict[str, Any], _: list[Fold]
) -> list[tuple[Any, ...]]:
    y = rows.response()
    weights = np.ones(len(y)) if options["weights"] is None else options["weights"]
    return [(options["folds"], y, weights, *_core.rank_chunk(rows.features(), y, options, plan))]


def areas(chunks: list[tuple[Any, ...]], n_folds: int) -> list[Array]:
    """The AUC of each penalty, fold and lambda times the fold's weight, from what `rank` gave."""
    by_fold = []
    for fold in range(n_folds):
        parts = [[values[folds == fold] for values in rest] for folds, *rest in chunks]
        y, weights, *scores = map(np.concatenate, zip(*parts, strict=True))
        by_fold.append([_core.weighted_areas(penalty, y, weights) for penalty in scores])
    return [np.array(penalty) for penalty in zip(*by_fold, strict=True)]
