"""A pyarrow Dataset, such as a folder of Parquet or CSV files."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow.dataset as ds

from .._data.tables import is_stored_index
from .._messages import listing
from .._types import Key
from .base import Chunk, blamed_on, needed_columns
from .sequential import SequentialSource

#: Enough rows to repay the work per chunk, and few enough that two chunks are little memory.
_CHUNK_CELLS = 8_000_000


class DatasetSource(SequentialSource):
    """Reads one row group at a time, since a scan of the whole reads ahead without bound."""

    drops_excluded = True

    def __init__(
        self,
        dataset: Any,
        roles: Mapping[str, Any],
        columns: Sequence[Key] | None,
        exclude: Sequence[Key],
    ) -> None:
        super().__init__(roles)
        self._dataset = dataset
        self._columns = needed_columns(dataset.schema.names, roles, columns, exclude)
        self._takes_all = columns is None
        self._batch_rows = max(4096, _CHUNK_CELLS // max(len(self._columns), 16))
        try:
            self._fragments: list[Any] | None = list(dataset.get_fragments())
        except ValueError:  # a filtered dataset keeps them to itself
            self._fragments = None

    def _chunks(self) -> Iterator[Chunk]:
        if self._fragments is None:
            yield from self._batches(self._dataset, "the dataset", fragment_readahead=1)
        for index, fragment in enumerate(self._fragments or []):
            where = f"file {fragment.path!r}" if hasattr(fragment, "path") else f"fragment {index}"
            with blamed_on(where):
                self._check_columns(fragment)
                parts = self._row_groups(fragment)
            for part in parts:
                yield from self._batches(part, where, schema=self._dataset.schema)

    def _threads_for_work(self, threads: int) -> int:
        """With few columns the decoding is most of the work, and needs the cores."""
        return max(1, threads // 2) if len(self._columns) < 64 else threads

    def _check_columns(self, fragment: Any) -> None:
        """Arrow would fill a column that a file lacks with nulls, and skip one that it adds."""
        own = {
            *fragment.physical_schema.names,
            *ds.get_partition_keys(fragment.partition_expression),
        }
        if absent := [name for name in self._columns if name not in own]:
            raise ValueError(f"it has no column {listing(absent)}, which other files have")
        known = self._dataset.schema.names
        extra = sorted(name for name in own if name not in known and not is_stored_index(name))
        if extra and self._takes_all:
            raise ValueError(
                f"it has the column {listing(extra)}, which the dataset lacks; choose the "
                "features with columns"
            )

    def _row_groups(self, fragment: Any) -> list[Any]:
        if not isinstance(fragment, ds.ParquetFileFragment):
            return [fragment]
        runs: list[list[int]] = []
        size = self._batch_rows
        for group in fragment.row_groups:
            if size + group.num_rows > self._batch_rows // 4:
                runs.append([])
                size = 0
            runs[-1].append(group.id)
            size += group.num_rows
        return [fragment.subset(row_group_ids=run) for run in runs]

    def _batches(self, part: Any, where: str, **options: Any) -> Iterator[Chunk]:
        with blamed_on(where):
            if isinstance(part, ds.ParquetFileFragment) and len(part.row_groups) > 1:
                batches = [part.to_table(columns=self._columns, **options)]
            else:
                batches = part.to_batches(
                    columns=self._columns, batch_size=self._batch_rows, batch_readahead=1, **options
                )
            for batch in batches:
                yield Chunk(batch, {}, where)
