"""Sources that this process reads from first chunk to last."""

import itertools
import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from .._core import Execution
from .._frames.tables import as_table
from .._progress import Progress
from .._rows.roles import count_values, names_in, slice_values
from .._rows.ways import role_to_keep_whole
from .base import MemorySource, Pass, Source, Total
from .errors import blamed_on
from .pieces import Piece
from .reader import Chunk, Reader
from .whole_strata import pieces_of, with_whole_strata

#: Enough cells to repay the work per chunk, and few enough that two chunks are little memory.
_CHUNK_CELLS = 8_000_000
#: Narrower chunks get no more rows, since each row has its own weight, fold and hash.
_LEAST_COUNTED_COLUMNS = 16
_LEAST_CHUNK_ROWS = 4096
#: On Windows a wait sees Ctrl-C only when it ends.
_CTRL_C_SECONDS = 0.05


def rows_per_chunk(n_columns: int) -> int:
    return max(_LEAST_CHUNK_ROWS, _CHUNK_CELLS // max(n_columns, _LEAST_COUNTED_COLUMNS))


class SequentialSource(Source):
    """While a helper thread works on one chunk, the caller's thread reads the next.

    It is that way round because a database cursor, say, may belong to the caller's thread.
    """

    def __init__(self, roles: Mapping[str, Any]) -> None:
        self._roles = roles
        #: The roles that have a value for every row, and how many that is.
        self._lengths = {k: count_values(v, k) for k, v in roles.items() if names_in(v, k) is None}
        self.require_order(self._lengths)
        self._n_rows: int | None = None
        self._reading: Iterator[Chunk] = iter(())
        #: The pass that `loaded` gave up, if it has to be finished.
        self._begun: Iterator[tuple[str, Piece]] | None = None

    @abstractmethod
    def _chunks(self) -> Iterator[Chunk]:
        """Their roles are those that come with a chunk."""

    def _count_rows(self) -> int | None:
        """If that takes no pass."""
        return None

    def _threads_for_work(self, threads: int) -> int:
        return threads

    def require_repeatable(self, purpose: str) -> None:
        if self.read_once_as is not None:
            raise TypeError(
                f"{purpose} reads the data several times, and {self.read_once_as} can be read only "
                "once and does not fit in memory=; raise that, or pass a function without "
                "arguments that yields the chunks"
            )

    def _joined_chunks(self) -> Iterator[Chunk]:
        """Each with its part of every role."""
        n_read = 0
        self._reading = self._chunks()
        for chunk in self._reading:
            where = f"{chunk.where} (from row {n_read:,})"
            with blamed_on(where):
                table = as_table(chunk.x)
                rows = slice(n_read, n_read + table.n_rows)
                own = {k: slice_values(self._roles[k], k, rows) for k in self._lengths}
            n_read = rows.stop
            yield replace(chunk, x=table, roles={**self._roles, **own, **chunk.roles}, where=where)
        for role, length in self._lengths.items():
            if length != n_read:
                raise ValueError(f"{role} has {length} values but X has {n_read} rows")
        self._n_rows = n_read

    def _stop_reading(self) -> None:
        """An error's traceback would keep the pass open, and a DuckDB connection locked."""
        if self._begun is None and isinstance(self._reading, Generator):
            self._reading.close()

    def loaded(self, reader: Reader, budget: float) -> Source:
        try:
            return self._load(reader, budget) if budget > 0 else self
        finally:
            self._stop_reading()

    def _load(self, reader: Reader, budget: float) -> Source:
        pieces, rest = deque[tuple[str, Piece]](), pieces_of(self._joined_chunks(), reader)
        n_rows, n_bytes, n_expected = 0, 0, self._count_rows() or 0
        for where, piece in rest:
            pieces.append((where, piece))
            n_rows, n_bytes = n_rows + piece.n_rows, n_bytes + piece.n_bytes
            if n_bytes * max(n_expected / n_rows, 1) > budget:
                if not self.restarts:
                    self._begun = itertools.chain(
                        (pieces.popleft() for _ in range(len(pieces))), rest
                    )
                return self
        if not pieces:
            raise ValueError("X has no rows")
        whole = Piece.joined([piece for _, piece in pieces])
        return MemorySource(whole.table(), whole.roles)

    def _pass(self, reader: Reader) -> Iterator[Chunk]:
        begun, self._begun = self._begun, None
        if role := role_to_keep_whole(self._roles):
            pieces = begun or pieces_of(self._joined_chunks(), reader)
            return with_whole_strata(pieces, role, checks=self._n_rows is None)
        if begun is None:
            return self._joined_chunks()
        return (Chunk(piece.table(), piece.roles, where) for where, piece in begun)

    def run(self, job: Pass, progress: Progress) -> Total:
        abandoned = threading.Event()

        def stop_if_abandoned(*_: object) -> None:
            if abandoned.is_set():
                raise CancelledError

        execution = Execution(
            job.threads and self._threads_for_work(job.threads), stop_if_abandoned
        )
        total, start = Total(), 0
        pending: tuple[str, Future[Total]] | None = None

        def collect() -> Total:
            if pending is None:
                return total
            while not wait([pending[1]], _CTRL_C_SECONDS).done:
                pass
            with blamed_on(pending[0]):
                return total + pending[1].result()

        with ThreadPoolExecutor(1, "shrinkpath") as helper, ExitStack() as on_exit:
            # After Ctrl-C or an error, the helper must not go on to the end of its chunk.
            on_exit.callback(abandoned.set)
            on_exit.callback(self._stop_reading)
            for chunk in self._pass(job.reader):
                with blamed_on(chunk.where):
                    rows, survey = job.reader(chunk)
                    n_units = rows.n_units if rows and job.needs_start else 0
                total = collect()
                progress("rows", total.survey.tally.n_read, self._n_rows, job.title)
                pending = chunk.where, helper.submit(job.work_on, rows, survey, start, execution)
                start += n_units
            return collect()


def numbered(items: Any, noun: str) -> Iterator[tuple[str, Any]]:
    """Each item with its name for errors, which an error in getting it also bears."""
    iterator, end = iter(items), object()
    for index in itertools.count():
        with blamed_on(f"{noun} {index}"):
            item = next(iterator, end)
        if item is end:
            return
        yield f"{noun} {index}", item


class FunctionSource(SequentialSource):
    """A function that yields frames or (X, y) pairs; or, for a single pass, an iterator of them."""

    def __init__(self, chunks: Any, roles: Mapping[str, Any]) -> None:
        super().__init__(roles)
        self._x = chunks
        self.read_once_as = None if callable(chunks) else "a generator"

    @staticmethod
    def chunks_of(x: Any) -> Any:
        items = x() if callable(x) else x
        if not hasattr(items, "__iter__") or hasattr(items, "shape") or isinstance(items, Mapping):
            raise TypeError(
                f"the function given as X must yield chunks, not return a {type(items).__name__}"
            )
        return items

    def _chunks(self) -> Iterator[Chunk]:
        for where, item in numbered(self.chunks_of(self._x), "chunk"):
            if not isinstance(item, tuple):
                yield Chunk(item, {}, where, is_borrowed=True)
            elif len(item) != 2 or "y" in self._roles:
                raise ValueError(
                    f"{where} must be a frame, or an (X, y) pair with no other y given"
                )
            else:
                yield Chunk(item[0], {"y": item[1]}, where, is_borrowed=True)
