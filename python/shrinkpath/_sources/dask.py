"""A Dask array or data frame. The work runs where the partitions are, on Dask's own scheduler."""

import functools
import itertools
import operator
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import dask
import numpy as np

from .._data.roles import names_in
from .._progress import Progress
from .._types import Key
from .base import Chunk, Read, Source, Total, Work, blamed_on, needed_columns, work_on

#: How many sums one step of the reduction adds.
_FAN_IN = 8


def _count_usable(job: "_Job", index: int, x: Any, roles: dict[str, Any]) -> int:
    with blamed_on(f"partition {index}"):
        return job.read(Chunk(x, roles)).n_rows


def _work_on_partition(job: "_Job", index: int, x: Any, roles: dict[str, Any], start: int) -> Total:
    # One thread, since Dask already runs a task on each of a worker's.
    with blamed_on(f"partition {index}"):
        return work_on(job.read(Chunk(x, roles)), job.work, start, {"threads": 1}, job.every_chunk)


def _add(*totals: Total) -> Total:
    return functools.reduce(operator.add, totals)


def _rows_read(total: Total) -> int:
    return total.losses.n_read


class _Job:
    """What every task of a pass needs, as one object that Dask does not look into."""

    def __init__(self, read: Read, work: Work, every_chunk: bool) -> None:
        self.read, self.work, self.every_chunk = read, work, every_chunk


class DaskSource(Source):
    def __init__(
        self,
        x: Any,
        roles: Mapping[str, Any],
        columns: Sequence[Key] | None,
        exclude: Sequence[Key],
    ) -> None:
        self._starts: list[int] | None = None
        self._lengths: list[int] | None = None
        self.drops_excluded = hasattr(x, "columns")
        if self.drops_excluded:
            x = x[needed_columns(list(x.columns), roles, columns, exclude)]
        elif getattr(x, "ndim", None) == 2:
            x = x.rechunk({1: -1}) if x.numblocks[1] > 1 else x
            self._lengths = None if np.isnan(x.shape[0]) else list(x.chunks[0])
        else:
            raise ValueError("a Dask X must be a data frame, or an array with two dimensions")
        self._x = x
        self._parts = _partitions(x)
        split = {role: self._split(role, values) for role, values in roles.items()}
        self._roles = [
            {role: parts[k] for role, parts in split.items()} for k in range(len(self._parts))
        ]

    def _partition_lengths(self) -> list[int]:
        if self._lengths is None:
            if hasattr(self._x, "columns"):
                self._lengths = list(
                    self._x[list(self._x.columns[:1])].map_partitions(len).compute()
                )
            else:
                self._lengths = list(dask.compute(*map(dask.delayed(len), self._parts)))
        return self._lengths

    def _split(self, role: str, values: Any) -> list[Any]:
        if names_in(values, role) is not None:
            return [values] * len(self._parts)
        lazy = hasattr(values, "__dask_graph__")
        if lazy and not (hasattr(values, "rechunk") and not np.isnan(values.shape[0])):
            if len(parts := _partitions(values)) != len(self._parts):
                raise ValueError(f"{role} has {len(parts)} partitions but X has {len(self._parts)}")
            return parts
        lengths = self._partition_lengths()
        if len(values) != sum(lengths):
            raise ValueError(f"{role} has {len(values)} values but X has {sum(lengths)} rows")
        if lazy:
            return _partitions(values.rechunk((tuple(lengths), *[-1] * (values.ndim - 1))))
        edges = itertools.pairwise(itertools.accumulate(lengths, initial=0))
        return [
            dask.delayed(getattr(values, "iloc", values)[a:b], traverse=False) for a, b in edges
        ]

    def _first_rows(self, job: Any) -> list[int]:
        if self._starts is None:
            if self.keeps_all_rows:
                counts = self._partition_lengths()
            else:
                tasks = zip(itertools.count(), self._parts, self._roles)
                counts = dask.compute(*(dask.delayed(_count_usable)(job, *task) for task in tasks))
            self._starts = list(itertools.accumulate(map(int, counts), initial=0))
        return self._starts

    def run(
        self,
        read: Read,
        work: Work,
        progress: Progress,
        *,
        title: str = "",
        threads: int | None = None,
        needs_start: bool = False,
        every_chunk: bool = False,
    ) -> Total:
        job = dask.delayed(_Job(read, work, every_chunk), traverse=False)
        starts = self._first_rows(job) if needs_start else itertools.repeat(0)
        tasks = zip(itertools.count(), self._parts, self._roles, starts)
        leaves = [dask.delayed(_work_on_partition)(job, *task) for task in tasks]
        level = leaves
        while len(level) > 1:
            level = [
                dask.delayed(_add)(*level[k : k + _FAN_IN]) for k in range(0, len(level), _FAN_IN)
            ]
        total: Total
        if progress.enabled:
            counts = [dask.delayed(_rows_read)(leaf) for leaf in leaves]
            total = self._compute_with_progress(level[0], counts, progress, title)
        else:
            total = level[0].compute()
        return total

    def _compute_with_progress(
        self, root: Any, counts: list[Any], progress: Progress, title: str
    ) -> Any:
        done, n_rows = 0, sum(self._lengths) if self._lengths else None

        def advance(rows: int) -> None:
            nonlocal done
            done += rows
            progress("rows", done, n_rows, title)

        if (client := _active_client()) is not None:
            future, *counting = client.compute([root, *counts])
            for finished in sys.modules["distributed"].as_completed(counting):
                advance(finished.result())
            return future.result()
        from dask.callbacks import Callback

        keys = {count.key for count in counts}
        with Callback(posttask=lambda key, result, *_: advance(result) if key in keys else None):
            return dask.compute(root, *counts)[0]


def _partitions(collection: Any) -> list[Any]:
    parts = collection.to_delayed()
    return list(parts.ravel()) if isinstance(parts, np.ndarray) else list(parts)


def _active_client() -> Any:
    """The client that `compute` would use, if any."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "compute") else None
