"""A Dask array or data frame. The work runs where the partitions are, on Dask's own scheduler."""

import functools
import itertools
import operator
import re
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import dask
import numpy as np

from .._checks.alignment import check_index_order, index_differences
from .._core import Execution
from .._frames.libraries import is_pandas
from .._frames.tables import as_table
from .._progress import Progress
from .._rows.roles import count_values, names_in, slice_values
from .._rows.ways import role_to_keep_whole
from .._types import Key
from .base import Joined, Pass, Source, Total
from .errors import blamed_on
from .reader import Chunk, Reader

#: How many sums one step of the reduction adds.
_FAN_IN = 8
#: Dask shows what it will do only in the names of its tasks, so pyproject.toml bounds its version.
#: The tasks of the shuffles that leave a partition's rows in another order each time.
_UNORDERED_SHUFFLE = re.compile(r"diskshuffle|shuffle.p2p|shuffle.barrier|hash.join")
#: Those of any shuffle or join, after which the rows are not in the order of the source.
_REORDERING = re.compile(r"shuffle|hash.?join|broadcast.?(join|merge)|blockwisemerge")


def _join(x: Any, *values: Any, roles: Sequence[str] = ()) -> Joined:
    return Joined(x, dict(zip(roles, values, strict=True)))


class _Task:
    """What every task of a pass needs, as one object that Dask does not look into."""

    def __init__(self, job: Pass, named: Mapping[str, Any], names: Sequence[Key] | None) -> None:
        self.job, self.named, self.names = job, named, names

    def chunk(self, index: int, part: Joined, given: Mapping[str, Any]) -> Chunk:
        roles = {**self.named, **part.roles, **given}
        return Chunk(part.x, roles, f"partition {index}", names=self.names)


def _count_rows(part: Joined) -> int:
    return len(part.x)


def _index_differences(part: Joined, given: Mapping[str, Any]) -> dict[str, int]:
    return index_differences(as_table(part.x), given)


def _count_usable(task: _Task, index: int, part: Joined, given: Mapping[str, Any]) -> int:
    with blamed_on(f"partition {index}"):
        rows = task.job.reader(task.chunk(index, part, given))[0]
        return rows.n_units if rows else 0


def _work(task: _Task, index: int, part: Joined, given: Mapping[str, Any], start: int) -> Total:
    # One thread, since Dask already runs a task on each of a worker's.
    with blamed_on(f"partition {index}"):
        rows, survey = task.job.reader(task.chunk(index, part, given))
        return task.job.work_on(rows, survey, start, Execution(1))


def _add(*totals: Total) -> Total:
    return functools.reduce(operator.add, totals)


def _rows_read(total: Total) -> int:
    return total.survey.tally.n_read


def _is_lazy(values: Any) -> bool:
    return hasattr(values, "__dask_graph__")


def _is_frame(values: Any) -> bool:
    return _is_lazy(values) and hasattr(values, "simplify")


def _partitions(collection: Any) -> list[Any]:
    """Dask's full optimiser would merge small files, differently for each choice of columns."""
    if _is_frame(collection):
        return list(collection.simplify().to_delayed(optimize_graph=False))
    return list(np.ravel(collection.to_delayed()))


def _require_partitions(role: str, count: int, wanted: int) -> None:
    if count != wanted:
        raise ValueError(f"{role} has {count} partitions but X has {wanted}; make it a column of X")


def _joined_frames(x: Any, series: Mapping[str, Any]) -> list[Any]:
    """One expression for X and its series, so that they share each read and each shuffle."""
    import dask.dataframe as dd

    for role, values in series.items():
        _require_partitions(role, values.npartitions, x.npartitions)
    options = {"meta": x._meta, "enforce_metadata": False, "align_dataframes": False}
    return _partitions(dd.map_partitions(_join, x, *series.values(), roles=[*series], **options))


class DaskSource(Source):
    def __init__(self, x: Any, roles: Mapping[str, Any], reader: Reader) -> None:
        self._starts: list[int] | None = None
        self._lengths: list[int] | None = None
        self._names: list[Key] | None = None
        self._named = {k: v for k, v in roles.items() if names_in(v, k) is not None}
        given = {role: values for role, values in roles.items() if role not in self._named}
        if hasattr(x, "columns"):
            self._names = list(x.columns)
            series = {role: given.pop(role) for role in list(given) if _is_frame(given[role])}
            # A series may be one of X's columns, which shows only if both are read.
            own = {getattr(values, "name", None) for values in roles.values()}
            read = {*reader.columns_to_read(self._names, roles), *own}
            with blamed_on("the Dask frame"):
                self._parts = _joined_frames(x[[k for k in self._names if k in read]], series)
        elif getattr(x, "ndim", None) == 2:
            x = x.rechunk({1: -1}) if x.numblocks[1] > 1 else x
            self._lengths = None if np.isnan(x.shape[0]) else list(x.chunks[0])
            self._parts = [dask.delayed(_join)(part) for part in _partitions(x)]
        else:
            raise ValueError("a Dask X must be a data frame, or an array with two dimensions")
        tasks = {key[0] if isinstance(key, tuple) else key for key in self._parts[0].dask}
        self.reorders_rows = any(_UNORDERED_SHUFFLE.search(str(name)) for name in tasks)
        if any(_REORDERING.search(str(name)) for name in tasks):
            self.unordered_as = "a Dask frame that was joined or shuffled"
        self.require_order(given)
        split = {role: self._split(role, values) for role, values in given.items()}
        self._given = [
            {role: parts[k] for role, parts in split.items()} for k in range(len(self._parts))
        ]
        whole = role_to_keep_whole(roles)
        self._is_by_strata, self._has_weights = whole is not None, "weights" in roles
        if whole is not None:
            self._bring_strata_together(roles, whole, reader)

    def _bring_strata_together(self, roles: Mapping[str, Any], whole: str, reader: Reader) -> None:
        from .dask_strata import shuffled_by_strata

        if any(map(is_pandas, roles.values())):  # the shuffle will not keep the indexes
            differences: Counter[str] = Counter()
            for each in self._compute(
                *map(dask.delayed(_index_differences), self._parts, self._given)
            ):
                differences.update(each)
            check_index_order(differences)
        with blamed_on("Dask"):
            self._parts = shuffled_by_strata(
                self._parts,
                self._given,
                whole,
                names_in(roles[whole], whole),
                reader.selection.feature_names
                or (reader.coding.array_names if reader.coding else None),
                is_array=self._names is None,
                series_names={
                    role: getattr(values, "name", None)
                    for role, values in roles.items()
                    if hasattr(values, "index")
                },
                persist=_active_client() is not None,
            )
        self._given, self.reorders_rows = [{}] * len(self._parts), True

    def _compute(self, *tasks: Any) -> Any:
        with blamed_on("Dask"):
            # The graph was optimised when it was made, which Dask would repeat in every pass.
            return dask.compute(*tasks, optimize_graph=False)

    def _partition_lengths(self) -> list[int]:
        if self._lengths is None:
            self._lengths = list(self._compute(*map(dask.delayed(_count_rows), self._parts)))
        return self._lengths

    def _split(self, role: str, values: Any) -> list[Any]:
        is_array = hasattr(values, "rechunk") and _is_lazy(values)
        if _is_lazy(values) and not (is_array and not np.isnan(values.shape[0])):
            _require_partitions(role, len(parts := _partitions(values)), len(self._parts))
            return parts
        lengths = self._partition_lengths()
        length = len(values) if is_array else count_values(values, role)
        if length != sum(lengths):
            raise ValueError(f"{role} has {length} values but X has {sum(lengths)} rows")
        if is_array:
            return _partitions(values.rechunk((tuple(lengths), *[-1] * (values.ndim - 1))))
        edges = itertools.pairwise(itertools.accumulate(lengths, initial=0))
        return [dask.delayed(slice_values(values, role, slice(*e)), traverse=False) for e in edges]

    def _each(self, function: Any, job: Pass, *more: Sequence[Any]) -> list[Any]:
        """A task for every partition."""
        task = dask.delayed(_Task(job, self._named, self._names), traverse=False)
        arguments = zip(range(len(self._parts)), self._parts, self._given, *more, strict=True)
        return [dask.delayed(function)(task, *each) for each in arguments]

    def _first_rows(self, job: Pass) -> list[int]:
        if self._starts is None:
            if job.reader.selection.drop_missing or self._is_by_strata or self._has_weights:
                counts = self._compute(*self._each(_count_usable, job))
            else:
                counts = self._partition_lengths()
            self._starts = list(itertools.accumulate(map(int, counts), initial=0))[:-1]
        return self._starts

    def run(self, job: Pass, progress: Progress) -> Total:
        starts = self._first_rows(job) if job.needs_start else [0] * len(self._parts)
        level = leaves = self._each(_work, job, starts)
        while len(level) > 1:
            level = [
                dask.delayed(_add)(*level[k : k + _FAN_IN]) for k in range(0, len(level), _FAN_IN)
            ]
        counts = [dask.delayed(_rows_read)(leaf) for leaf in leaves] if progress.enabled else []
        total: Total = self._compute_with_progress(level[0], counts, progress, job.title)
        if self._lengths is not None and sum(self._lengths) != _rows_read(total):
            raise ValueError(
                f"X had {sum(self._lengths):,} rows when they were counted and "
                f"{_rows_read(total):,} when they were read; persist() it"
            )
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
            future, *counting = client.compute([root, *counts], optimize_graph=False)
            with blamed_on("Dask"):
                for finished in sys.modules["distributed"].as_completed(counting):
                    advance(finished.result())
                return future.result()
        from dask.callbacks import Callback

        keys = {count.key for count in counts}
        with Callback(posttask=lambda key, result, *_: advance(result) if key in keys else None):
            return self._compute(root, *counts)[0]


def _active_client() -> Any:
    """The client that `compute` would use, if any."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "compute") else None
