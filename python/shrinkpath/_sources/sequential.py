"""Sources that this process reads from first chunk to last."""

import itertools
import threading
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from .._data.columns import is_instance
from .._data.roles import names_in
from .._data.tables import as_table
from .._progress import Progress
from .base import Chunk, Read, Source, Total, Work, blamed_on, work_on


class SequentialSource(Source):
    """While a helper thread works on one chunk, the caller's thread reads the next.

    It is that way round because a database cursor, say, may belong to the caller's thread.
    """

    def __init__(self, roles: Mapping[str, Any]) -> None:
        self._roles = roles
        self._whole = {k: v for k, v in roles.items() if names_in(v, k) is None}
        for role, values in self._whole.items():
            if not hasattr(values, "__len__"):
                raise TypeError(f"{role} must be a column name, or have a value for every row")
        self._n_rows: int | None = None

    @abstractmethod
    def _chunks(self) -> Iterator[Chunk]:
        """Their roles are those that come with a chunk."""

    def _threads_for_work(self, threads: int) -> int:
        return threads

    def _with_roles(self, chunk: Chunk, first_row: int) -> Chunk:
        roles = dict(self._roles)
        if self._whole:
            rows = slice(first_row, first_row + as_table(chunk.x).n_rows)
            for role, values in self._whole.items():
                is_pandas = is_instance(values, "pandas", "Series", "DataFrame")
                roles[role] = (values.iloc if is_pandas else values)[rows]
        return replace(chunk, roles=roles | dict(chunk.roles))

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
        abandoned = threading.Event()

        def stop_if_abandoned(*_: object) -> None:
            if abandoned.is_set():
                raise CancelledError

        execution = {
            "threads": threads and self._threads_for_work(threads),
            "report": stop_if_abandoned,
        }
        total, n_read, start = Total(), 0, 0
        pending: tuple[str, Future[Total]] | None = None

        def collect() -> Total:
            if pending is None:
                return total
            with blamed_on(pending[0]):
                return total + pending[1].result()

        with ThreadPoolExecutor(1, "shrinkpath") as helper, ExitStack() as on_exit:
            # After Ctrl-C or an error, the helper must not go on to the end of its chunk.
            on_exit.callback(abandoned.set)
            for chunk in self._chunks():
                where = f"{chunk.where} (from row {n_read:,})"
                with blamed_on(where):
                    rows = read(self._with_roles(chunk, n_read))
                total = collect()
                progress("rows", n_read, self._n_rows, title)
                pending = where, helper.submit(work_on, rows, work, start, execution, every_chunk)
                n_read, start = n_read + rows.losses.n_read, start + rows.n_rows
            total = collect()
        for role, values in self._whole.items():
            if len(values) != n_read:
                raise ValueError(f"{role} has {len(values)} values but X has {n_read} rows")
        self._n_rows = n_read
        return total


class FunctionSource(SequentialSource):
    """A function that yields frames or (X, y) pairs; or, for a single pass, an iterator of them."""

    def __init__(self, chunks: Any, roles: Mapping[str, Any]) -> None:
        super().__init__(roles)
        self._open = chunks if callable(chunks) else lambda: chunks
        self._is_repeatable = callable(chunks)

    def require_repeatable(self, purpose: str) -> None:
        if not self._is_repeatable:
            raise TypeError(
                f"{purpose} reads the data several times, and a generator can be read only once; "
                f"pass a function without arguments that yields the chunks"
            )

    def _chunks(self) -> Iterator[Chunk]:
        items = self._open()
        if not hasattr(items, "__iter__") or hasattr(items, "shape") or isinstance(items, Mapping):
            raise TypeError(
                f"the function given as X must yield chunks, not return a {type(items).__name__}"
            )
        items = iter(items)
        for index in itertools.count():
            where = f"chunk {index}"
            with blamed_on(where):
                item = next(items, _END)
            if item is _END:
                return
            if not isinstance(item, tuple):
                yield Chunk(item, {}, where, is_borrowed=True)
            elif len(item) != 2 or "y" in self._roles:
                raise ValueError(
                    f"{where} must be a frame, or an (X, y) pair with no other y given"
                )
            else:
                yield Chunk(item[0], {"y": item[1]}, where, is_borrowed=True)


_END: Any = object()
