"""Queries and streams, which hand out batches: Polars lazy frames, DuckDB relations and Arrow."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from .._frames.libraries import as_ordered
from .._messages import optional_import
from .._types import Key
from .errors import blamed_on
from .reader import Chunk, Reader
from .sequential import SequentialSource, numbered, rows_per_chunk


class _BatchSource(SequentialSource):
    title: str

    def __init__(
        self, x: Any, names: Sequence[Key], roles: Mapping[str, Any], reader: Reader
    ) -> None:
        super().__init__(roles)
        self._x, self._names = x, names
        self._columns = reader.columns_to_read(names, roles)
        places = {name: j for j, name in enumerate(names)}
        #: Queries choose columns by position, since a name could pass for a pattern or for SQL.
        self._places = [places[name] for name in self._columns]

    @abstractmethod
    def _batches(self, n_rows: int) -> Iterable[Any]:
        """Starts a pass over at least the columns in use."""

    def _chunks(self) -> Iterator[Chunk]:
        with blamed_on(self.title):
            batches = self._batches(rows_per_chunk(len(self._columns)))
        for where, batch in numbered(batches, f"{self.title}, batch"):
            yield Chunk(batch, {}, where, names=self._names)


class LazyFrameSource(_BatchSource):
    title, unordered_as, restarts = "the LazyFrame", "a Polars query", True

    def __init__(self, frame: Any, roles: Mapping[str, Any], reader: Reader) -> None:
        import polars as pl

        # Older versions end a failed query's batches as if all rows had come.
        if tuple(map(int, pl.__version__.split(".")[:2])) < (1, 37):
            raise ImportError("a LazyFrame needs polars 1.37 or later; upgrade, or collect() it")
        with blamed_on(self.title):
            names = frame.collect_schema().names()
        super().__init__(frame, names, roles, reader)
        self._x = frame.select(pl.nth(self._places))

    def _batches(self, n_rows: int) -> Iterable[Any]:
        batches: Iterable[Any] = self._x.collect_batches(chunk_size=n_rows)
        return batches


class DuckDBSource(_BatchSource):
    title, unordered_as, restarts = "the DuckDB relation", "a DuckDB query", True

    def __init__(self, relation: Any, roles: Mapping[str, Any], reader: Reader) -> None:
        optional_import("pyarrow", "reading a DuckDB relation", "duckdb")
        super().__init__(relation, relation.columns, roles, reader)

    def _batches(self, n_rows: int) -> Iterator[Any]:
        """Its dictionaries are ENUMs, which declare an order."""
        query = self._x.project(", ".join(f"#{j + 1} as c{j}" for j in self._places))
        with closing(query.to_arrow_reader(n_rows)) as batches:
            for batch in batches:
                yield dict(zip(self._columns, map(as_ordered, batch.columns), strict=True))


def as_batches(stream: Any) -> Any:
    pa = optional_import("pyarrow", "reading an Arrow stream", "arrow")
    with blamed_on(StreamSource.title):
        return pa.RecordBatchReader.from_stream(stream)


class StreamSource(_BatchSource):
    title, read_once_as = "the Arrow stream", "an Arrow stream"

    def __init__(self, stream: Any, roles: Mapping[str, Any], reader: Reader) -> None:
        batches = as_batches(stream)
        super().__init__(batches, batches.schema.names, roles, reader)

    def _batches(self, n_rows: int) -> Iterable[Any]:
        batches: Iterable[Any] = self._x
        return batches
