"""Queries and streams, which hand out batches: Polars lazy frames, DuckDB relations and Arrow."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from .._data.reader import Chunk, Reader
from .._messages import optional_import
from .._types import Key
from .errors import blamed_on
from .sequential import SequentialSource, numbered, rows_per_chunk


class BatchSource(SequentialSource):
    """`open_batches(columns, rows)` starts a pass over at least those columns."""

    def __init__(
        self,
        title: str,
        names: Sequence[Key],
        open_batches: Callable[[list[Any], int], Iterable[Any]],
        roles: Mapping[str, Any],
        reader: Reader,
    ) -> None:
        super().__init__(roles)
        self._title, self._names, self._open_batches = title, names, open_batches
        self._columns = reader.columns_to_read(names, roles)

    def _chunks(self) -> Iterator[Chunk]:
        with blamed_on(self._title):
            batches = self._open_batches(self._columns, rows_per_chunk(len(self._columns)))
        for where, batch in numbered(batches, f"{self._title}, batch"):
            yield Chunk(batch, {}, where, names=self._names)


def lazy_frame_source(frame: Any, roles: Mapping[str, Any], reader: Reader) -> BatchSource:
    import polars as pl

    # Older versions end a failed query's batches as if all rows had come.
    if tuple(map(int, pl.__version__.split(".")[:2])) < (1, 37):
        raise ImportError("a LazyFrame needs polars 1.37 or later; upgrade, or collect() it")
    with blamed_on("the LazyFrame"):
        names = frame.collect_schema().names()

    def open_batches(columns: list[Any], rows: int) -> Iterable[Any]:
        # By position, since Polars takes a name such as "^x$" for a pattern.
        places = {name: j for j, name in enumerate(names)}
        chosen = frame.select(pl.nth([places[name] for name in columns]))
        batches: Iterable[Any] = chosen.collect_batches(chunk_size=rows)
        return batches

    return BatchSource("the LazyFrame", names, open_batches, roles, reader)


def duckdb_source(relation: Any, roles: Mapping[str, Any], reader: Reader) -> BatchSource:
    optional_import("pyarrow", "reading a DuckDB relation", "pyarrow")

    def open_batches(columns: list[Any], rows: int) -> Iterable[Any]:
        quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in columns)
        batches: Iterable[Any] = relation.select(quoted).to_arrow_reader(rows)
        return batches

    return BatchSource("the DuckDB relation", relation.columns, open_batches, roles, reader)


def stream_source(stream: Any, roles: Mapping[str, Any], reader: Reader) -> BatchSource:
    pa = optional_import("pyarrow", "reading an Arrow stream", "pyarrow")
    with blamed_on("the Arrow stream"):
        batches = pa.RecordBatchReader.from_stream(stream)
    source = BatchSource(
        "the Arrow stream", batches.schema.names, lambda *_: batches, roles, reader
    )
    source.read_once_as = "an Arrow stream"
    return source
