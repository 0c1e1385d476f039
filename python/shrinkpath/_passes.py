"""Passes over chunked data: the core's work on a chunk, mapped over a source and added up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from . import _core
from ._data import suspects
from ._data.coding import Coding
from ._data.roles import names_in
from ._data.rows import Losses, Rows, Selection
from ._data.tables import as_table
from ._messages import warn
from ._progress import Progress
from ._sources import Chunk, Source, open_source
from ._sums import Fold, FoldSums, fold_order
from ._types import Array, Ints, Key


@dataclass(frozen=True)
class _Reader:
    selection: Selection
    coding: Coding | None = None

    def __call__(self, chunk: Chunk) -> Rows:
        table = as_table(chunk.x)
        if table.n_rows == 0:
            return Rows.empty()
        return Rows(table, chunk.roles, self.selection, self.coding, chunk.is_borrowed)


@dataclass(frozen=True)
class _Folding:
    """How any chunk finds its rows' folds by itself."""

    #: The number of folds to deal rows into; 0 if they are given, or there are none.
    n_dealt: int = 0
    seed: int = 0
    by_cluster: Mapping[Fold, int] | None = None

    def assign(self, rows: Rows, start: int) -> tuple[Ints | None, list[Fold]]:
        """Codes for the rows, and the fold that each code stands for."""
        if rows.has("folds"):
            return rows.role("folds").labelled(rows.kept)
        if self.by_cluster is not None:
            codes, clusters = rows.role("cluster").labelled(rows.kept)
            dealt = np.array([self.by_cluster.get(cluster, 0) for cluster in clusters])[codes]
        elif self.n_dealt:
            dealt = _core.deal_folds(start, start + rows.n_rows, self.n_dealt, self.seed)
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


def _list_clusters(rows: Rows, start: int, threads: int | None) -> _Distinct:
    return _Distinct(frozenset(rows.role("cluster").labelled(rows.kept)[1]))


@dataclass(frozen=True)
class _ChunkWork:
    """Calls `task(rows, options, folds)` with the chunk's weights, offset and folds as options."""

    task: Callable[[Rows, dict[str, Any], list[Fold]], Any]
    options: Mapping[str, Any]
    folding: _Folding
    checked: bool
    #: Every fold's place, once the first pass has found them all.
    places: Mapping[Fold, int] | None = None

    def __call__(self, rows: Rows, start: int, threads: int | None) -> _Checked:
        codes, folds = self.folding.assign(rows, start)
        checksum = 0
        if self.checked:
            parts = rows.checksum_parts()
            if codes is not None and self.folding.n_dealt:
                parts.append(_core.Features(np.array(folds)[codes]))
            checksum = _core.checksum(parts)
        if self.places is not None:
            if not self.places.keys() >= set(folds):
                raise ValueError(_CHANGED)
            codes = (
                None if codes is None else np.array([self.places[fold] for fold in folds])[codes]
            )
        options = {
            **self.options,
            "threads": threads,
            "folds": codes,
            "n_folds": len(self.places or folds),
        }
        options |= {role: rows.floats(role) for role in ("weights", "offset")}
        return _Checked(self.task(rows, options, folds), checksum)


_CHANGED = (
    "the data changed between two passes; a source must give the same rows, in the same order, "
    "each "
    "time, so a function must start anew and not return a used generator"
)


def _sum_rows(rows: Rows, options: dict[str, Any], folds: list[Fold]) -> FoldSums:
    sums = _core.chunk_sums(rows.features(), rows.response(), options)
    return FoldSums(rows.coding, dict(zip(folds, sums, strict=True)), tuple(rows.id_columns()))


def _evaluate(
    plan: _core.PassPlan, rows: Rows, options: dict[str, Any], _: list[Fold]
) -> _core.Answers:
    return _core.evaluate_chunk(rows.features(), rows.response(), options, plan)


def _score(plan: _core.ScoringPlan, rows: Rows, options: dict[str, Any], _: list[Fold]) -> Array:
    totals = _core.score_chunk(rows.features(), rows.response(), options, plan)
    # An array of arrays adds penalty by penalty, although their lengths differ.
    return np.fromiter(totals, dtype=object, count=len(totals))


class Passes:
    """The passes of one call over data that is in memory or comes from a source."""

    def __init__(
        self,
        x: Any,
        roles: Mapping[str, Any],
        selection: Selection,
        options: Mapping[str, Any],
        progress: Progress,
    ) -> None:
        self._x, self._roles, self._progress = x, roles, progress
        self._source: Source | None = open_source(x, roles, selection.columns, selection.exclude)
        if self._source is not None:
            self._source.keeps_all_rows = not selection.drop_missing
            if self._source.drops_excluded:
                kept = [key for key in selection.columns or () if key not in selection.exclude]
                unread = set(selection.exclude) | {
                    k for k in selection.categorical if kept and k not in kept
                }
                categorical = {k: v for k, v in selection.categorical.items() if k not in unread}
                selection = Selection(kept or None, (), categorical, selection.drop_missing)
        self._reader = _Reader(selection)
        self._threads = options.get("threads") or _core.default_threads()
        shared = {name: options.get(name) for name in ("family", "measure")}
        self._work = _ChunkWork(_sum_rows, shared, _Folding(), checked=False)
        self._first: tuple[int, int] | None = None
        self._count = 0
        self.losses = Losses()

    def role_keys(self) -> dict[str, list[Key] | None]:
        return {role: names_in(value, role) for role, value in self._roles.items()}

    def expect_several(self, purpose: str) -> None:
        if self._source is not None:
            self._source.require_repeatable(purpose)
        self._work = replace(self._work, checked=True)

    def deal(self, n_folds: int, seed: int) -> None:
        """Deals rows, or whole clusters, which takes a pass to list them."""
        if "cluster" not in self._roles:
            self._work = replace(self._work, folding=_Folding(n_folds, seed))
            return
        assert self._source is not None
        self._source.require_repeatable("cross-validation by cluster")
        found = self._source.run(
            self._reader, _list_clusters, self._progress, title="listing clusters"
        ).value
        clusters = sorted(found.items if found else (), key=fold_order)
        dealt = _core.deal_folds(0, len(clusters), max(2, min(n_folds, len(clusters))), seed)
        self._work = replace(
            self._work,
            folding=_Folding(by_cluster=dict(zip(clusters, dealt.tolist(), strict=True))),
        )

    def _run(self, task: Callable[..., Any]) -> Any:
        work = replace(self._work, task=task)
        if self._source is None:
            rows = self._reader(Chunk(self._x, self._roles))
            self.losses = rows.losses
            work = replace(work, options={**work.options, "report": self._progress})
            return work(rows, 0, self._threads).value if rows.n_rows else None
        self._count += 1
        total = self._source.run(
            self._reader,
            work,
            self._progress,
            title=f"pass {self._count}" if work.checked else "",
            threads=self._threads,
            needs_start=work.folding.n_dealt > 0,
        )
        seen = (total.losses.n_read, total.value.checksum if total.value else 0)
        self._first = self._first or seen
        if seen != self._first:
            raise ValueError(_CHANGED)
        self.losses = total.losses
        return total.value.value if total.value else None

    def sums(self) -> FoldSums | None:
        """The first pass. None if there are no usable rows."""
        sums: FoldSums | None = self._run(_sum_rows)
        if self.losses.n_missing:
            warn(self.losses.describe())
        if sums is not None:
            suspects.warn_of_ids(sums.id_columns)
        return sums

    def fix(self, coding: Coding, folds: list[Fold]) -> None:
        """Later passes code every chunk alike."""
        self._reader = replace(self._reader, coding=coding)
        self._work = replace(self._work, places={fold: k for k, fold in enumerate(folds)})

    def evaluate(self, plan: _core.PassPlan) -> _core.Answers:
        answers: _core.Answers = self._run(partial(_evaluate, plan))
        return answers

    def score(self, plan: _core.ScoringPlan) -> list[Array]:
        return list(self._run(partial(_score, plan)))
