"""Passes over chunked data: the core's work on a chunk, mapped over a source and added up."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from . import _chunk_work as chunk_work
from . import _core
from ._data import suspects
from ._data.coding import Coding
from ._data.reader import Reader
from ._data.selection import Selection
from ._data.survey import Survey
from ._progress import Progress
from ._sources import open_source
from ._sources.base import Pass
from ._sums import Fold, FoldSums, fold_order
from ._types import Array

#: Each chunk returns a matrix per fold.
_MOST_FOLDS = 10_000


def _check_twins(keys: list[Fold], role: str) -> None:
    """Each chunk has checked its own labels, but another may have read them as another type."""
    for part in zip(*keys, strict=True):
        suspects.check_twins(list(dict.fromkeys(part)), role)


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
        self._roles, self._progress = roles, progress
        self._reader = Reader(selection)
        self._source = open_source(x, roles, self._reader)
        self._threads = options.get("threads") or _core.default_threads()
        shared = {name: options.get(name) for name in ("family", "measure")}
        self._work = chunk_work.ChunkWork(
            chunk_work.sum_rows, shared, chunk_work.Folding(), checked=False
        )
        self._first: tuple[int, int] | None = None
        self._count = 0
        self.survey = Survey()

    def expect_several(self, purpose: str) -> None:
        self._source.require_repeatable(purpose)
        self._work = replace(self._work, checked=True)

    def deal(self, n_folds: int, seed: int) -> None:
        """Deals rows, or whole clusters, which takes a pass to list them."""
        if n_folds > _MOST_FOLDS:
            raise ValueError(f"n_folds can be at most {_MOST_FOLDS:,} for data in chunks")
        if "cluster" not in self._roles:
            folding = chunk_work.Folding(n_folds, seed, by_content=self._source.reorders_rows)
            self._work = replace(self._work, folding=folding)
            return
        self._source.require_repeatable("cross-validation by cluster")
        job = Pass(self._reader, chunk_work.list_clusters, title="listing clusters")
        found = self._source.run(job, self._progress).value
        clusters = sorted(found.items if found else (), key=fold_order)
        _check_twins(clusters, "cluster")
        dealt = _core.deal_folds(0, len(clusters), max(2, min(n_folds, len(clusters))), seed)
        self._work = replace(
            self._work,
            folding=chunk_work.Folding(by_cluster=dict(zip(clusters, dealt.tolist(), strict=True))),
        )

    def _run(self, task: Callable[..., Any]) -> Any:
        work = replace(self._work, task=task)
        self._count += 1
        title = f"pass {self._count}" if work.checked else ""
        job = Pass(self._reader, work, work.folding.n_dealt > 0, title=title, threads=self._threads)
        total = self._source.run(job, self._progress)
        seen = (total.survey.tally.n_read, total.value.checksum % 2**64 if total.value else 0)
        if self._first is None:
            self._first, self.survey = seen, total.survey
        if seen != self._first:
            raise ValueError(chunk_work.CHANGED)
        return total.value.value if total.value else None

    def sums(self) -> FoldSums | None:
        """The first pass. None if there are no usable rows."""
        sums: FoldSums | None = self._run(chunk_work.sum_rows)
        if sums is not None and "folds" in self._roles:
            _check_twins(list(sums.by_fold), "folds")
        self.survey.report()
        return sums

    def fix(self, coding: Coding, folds: list[Fold]) -> None:
        """Later passes code every chunk alike."""
        self._reader = replace(self._reader, coding=coding)
        self._work = replace(self._work, places={fold: k for k, fold in enumerate(folds)})

    def evaluate(self, plan: _core.PassPlan) -> _core.Answers:
        answers: _core.Answers = self._run(partial(chunk_work.evaluate, plan))
        return answers

    def score(self, plan: _core.ScoringPlan) -> list[Array]:
        if self._work.options["measure"] == "auc":
            return chunk_work.areas(
                self._run(partial(chunk_work.rank, plan)), len(self._work.places or ())
            )
        return list(self._run(partial(chunk_work.score, plan)))
