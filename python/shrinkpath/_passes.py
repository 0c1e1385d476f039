"""Passes over chunked data: the core's work on a chunk, mapped over a source and added up."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from . import _chunk_work as chunk_work
from . import _core
from ._data import suspects
from ._data.coding import Coding
from ._data.losses import Losses
from ._data.roles import names_in
from ._data.selection import Selection
from ._messages import warn
from ._progress import Progress
from ._sources import Chunk, Source, open_source
from ._sums import Fold, FoldSums, fold_order
from ._types import Array, Key

#: Each chunk returns a matrix per fold.
_MOST_FOLDS = 10_000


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
        self._reader = chunk_work.Reader(selection)
        self._threads = options.get("threads") or _core.default_threads()
        shared = {name: options.get(name) for name in ("family", "measure")}
        self._work = chunk_work.ChunkWork(
            chunk_work.sum_rows, shared, chunk_work.Folding(), checked=False
        )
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
        if n_folds > _MOST_FOLDS:
            raise ValueError(f"n_folds can be at most {_MOST_FOLDS:,} for data in chunks")
        if "cluster" not in self._roles:
            self._work = replace(self._work, folding=chunk_work.Folding(n_folds, seed))
            return
        assert self._source is not None
        self._source.require_repeatable("cross-validation by cluster")
        found = self._source.run(
            self._reader, chunk_work.list_clusters, self._progress, title="listing clusters"
        ).value
        clusters = sorted(found.items if found else (), key=fold_order)
        dealt = _core.deal_folds(0, len(clusters), max(2, min(n_folds, len(clusters))), seed)
        self._work = replace(
            self._work,
            folding=chunk_work.Folding(by_cluster=dict(zip(clusters, dealt.tolist(), strict=True))),
        )

    def _run(self, task: Callable[..., Any]) -> Any:
        work = replace(self._work, task=task)
        if self._source is None:
            rows = self._reader(Chunk(self._x, self._roles))
            self.losses = rows.losses
            execution = {"threads": self._threads, "report": self._progress}
            return work(rows, 0, execution).value if rows.n_rows else None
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
            raise ValueError(chunk_work.CHANGED)
        self.losses = total.losses
        return total.value.value if total.value else None

    def sums(self) -> FoldSums | None:
        """The first pass. None if there are no usable rows."""
        sums: FoldSums | None = self._run(chunk_work.sum_rows)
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
        answers: _core.Answers = self._run(partial(chunk_work.evaluate, plan))
        return answers

    def score(self, plan: _core.ScoringPlan) -> list[Array]:
        if self._work.options["measure"] == "auc":
            return chunk_work.areas(
                self._run(partial(chunk_work.rank, plan)), len(self._work.places or ())
            )
        return list(self._run(partial(chunk_work.score, plan)))
