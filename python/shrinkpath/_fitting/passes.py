"""Passes over a source: the core's work on a chunk, mapped over the chunks and added up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .. import _core
from .._checks import suspects
from .._checks.survey import Survey
from .._coding.coding import Coding
from .._families import Family
from .._progress import Progress
from .._sources import Pass, Source
from .._sources.reader import Reader
from .._types import Label
from .chunk_work import CHANGED, MOST_FOLDS, ChunkWork, list_classes, list_clusters
from .folding import Folding
from .options import Reading
from .sums import NO_FOLD, Fold, FoldSums, fold_order


def _check_twins(keys: list[Fold], role: str) -> None:
    """Each chunk has checked its own labels, but another may have read them as another type."""
    for part in zip(*(key for key in keys if key != NO_FOLD), strict=True):
        suspects.check_twins(list(dict.fromkeys(part)), role)


class Passes:
    """The passes of one call. `part` is the part of the reader's coding to fit, if it has one."""

    def __init__(
        self,
        source: Source,
        roles: Mapping[str, Any],
        reader: Reader,
        family: Family,
        reading: Reading,
        progress: Progress,
        part: Coding | None = None,
        most_entries: float = math.inf,
    ) -> None:
        self._roles, self._reader, self._progress = roles, reader, progress
        self._source = source
        self._threads = reading.threads or _core.default_threads()
        self._work = ChunkWork(
            family.with_parameters(reading.family_parameters),
            reading.n_cases,
            Folding(),
            coding=part,
            most_entries=most_entries,
        )
        self._first: tuple[int, int] | None = None
        self._count, self._purpose = 0, "this fit"
        self.survey = Survey()

    def expect_several(self, purpose: str) -> None:
        self._source.require_repeatable(purpose)
        self._work = replace(self._work, is_checked=True)

    def allow_several(self, purpose: str) -> None:
        """A source that can be read only once is refused only if a second pass is needed."""
        self._purpose, self._work = purpose, replace(self._work, is_checked=True)

    def refuse_outcomes(self, purpose: str) -> None:
        """Several outcomes share only their moments. A chunk may be the first to show them."""
        self._work = replace(self._work, refuses_outcomes=purpose)

    def _list_clusters(self) -> list[Fold]:
        """Takes a pass."""
        job = Pass(self._reader, list_clusters, title="listing clusters")
        total = self._source.run(job, self._progress)
        clusters = sorted(total.value.items if total.value else (), key=fold_order)
        _check_twins(clusters, "cluster")
        n_columns = max(map(len, clusters), default=0)
        suspects.check_cluster_key(n_columns, len(clusters), total.survey.tally.n_kept)
        return clusters

    def number_classes(self, leading: Sequence[Label] | None) -> list[Label]:
        """Takes a pass, and returns the labels of a multinomial y."""
        job = Pass(self._reader, list_classes, title="listing classes")
        found = self._source.run(job, self._progress).value
        _check_twins([(label,) for label in found.levels.used] if found else [], "y")
        classes: list[Label] = found.in_order(leading) if found else []
        self._reader = self._reader.with_classes(classes)
        return classes

    def number_clusters(self) -> None:
        """For the sandwich covariance."""
        places = {cluster: k for k, cluster in enumerate(self._list_clusters())}
        self._work = replace(self._work, clusters=places)

    def deal(self, n_folds: int, seed: int) -> None:
        """Deals rows, strata or whole clusters."""
        if n_folds > MOST_FOLDS:
            raise ValueError(f"n_folds can be at most {MOST_FOLDS:,} for data in chunks")
        folding = Folding(n_folds, seed, by_content=self._source.reorders_rows)
        if "cluster" in self._roles:
            clusters = self._list_clusters()
            dealt = _core.deal_folds(0, len(clusters), max(2, min(n_folds, len(clusters))), seed)
            folding = Folding(by_cluster=dict(zip(clusters, dealt.tolist(), strict=True)))
        self._work = replace(self._work, folding=folding)

    def _run(self, work: ChunkWork) -> Any:
        self._count += 1
        title = f"pass {self._count}" if work.is_checked else ""
        job = Pass(self._reader, work, work.folding.n_dealt > 0, title=title, threads=self._threads)
        total = self._source.run(job, self._progress)
        seen = (total.survey.tally.n_read, total.value.checksum if total.value else 0)
        if self._first is None:
            self._first, self.survey = seen, total.survey
        if seen != self._first:
            raise ValueError(CHANGED)
        return total.value.value if total.value else None

    def summarise(self) -> FoldSums | None:
        """The first pass. None if there are no usable rows."""
        sums: FoldSums | None = self._run(self._work)
        if sums is not None and "folds" in self._roles:
            _check_twins(list(sums.by_fold), "folds")
        return sums

    def summarise_again(self, coding: Coding) -> FoldSums:
        """With every chunk coded alike."""
        self._source.require_repeatable(self._purpose)
        self._reader = replace(self._reader, coding=coding)
        sums: FoldSums = self._run(self._work)
        return sums

    def fix(self, coding: Coding, folds: list[Fold]) -> ChunkWork:
        """Later passes code every chunk alike, and do the work that this returns."""
        if self._reader.coding is None:
            self._reader = replace(self._reader, coding=coding)
        assert self._first is not None
        places = {fold: k for k, fold in enumerate(folds)}
        self._work = replace(self._work, folds=places, whole_checksum=self._first[1])
        return self._work

    def answer(self, task: _core.ChunkTask) -> _core.ChunkAnswer:
        self._source.require_repeatable(self._purpose)
        answer: _core.ChunkAnswer = self._run(replace(self._work, task=task))
        return answer
