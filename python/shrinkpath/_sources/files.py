"""Files that pyarrow reads: a Dataset, or the path of Parquet or CSV files."""

import os
import pathlib
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds
from pyarrow import csv

from .._data.reader import Chunk, Reader
from .._data.tables import is_stored_index
from .._messages import listing
from .errors import blamed_on
from .file_advice import READ_AS_DATASET, advice_for, encoding_advice
from .sequential import SequentialSource, rows_per_chunk

#: With fewer columns the decoding is most of the work, and needs half of the cores.
_FEW_COLUMNS = 64
_TEXT_SUFFIXES = {".csv", ".tsv", ".txt"}


def _is_number(kind: Any) -> bool:
    tests = (pa.types.is_boolean, pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(test(kind) for test in tests)


def _may_lose_values(own: Any, target: Any) -> bool:
    """Whether a cast from a file's own type to the dataset's could change or refuse a value."""
    if own == target or target == pa.float64():
        return False
    narrow = pa.types.is_null(target) or pa.types.is_dictionary(target)
    return bool(narrow or (_is_number(own) and _is_number(target)))


class DatasetSource(SequentialSource):
    """Reads one row group at a time, since a scan of the whole reads ahead without bound.

    A Dataset takes its types from its first file and casts the others without a word, so here a
    file keeps its own type wherever that cast could lose something.
    """

    def __init__(self, dataset: Any, roles: Mapping[str, Any], reader: Reader) -> None:
        super().__init__(roles)
        self._dataset = dataset
        self._names = dataset.schema.names
        self._columns = reader.columns_to_read(self._names, roles)
        self._takes_all = reader.coding is None and reader.selection.takes_the_rest
        self._excluded = reader.selection.exclude
        self._batch_rows = rows_per_chunk(len(self._columns))
        self._first_schema: Any = None
        try:
            self._fragments: list[Any] | None = list(dataset.get_fragments())
        except ValueError:  # a filtered dataset keeps them to itself
            self._fragments = None

    def _threads_for_work(self, threads: int) -> int:
        return max(1, threads // 2) if len(self._columns) < _FEW_COLUMNS else threads

    def _chunks(self) -> Iterator[Chunk]:
        if self._fragments is None:
            yield from self._filtered_chunks()
        for index, fragment in enumerate(self._fragments or []):
            where = f"file {fragment.path!r}" if hasattr(fragment, "path") else f"fragment {index}"
            with blamed_on(where, lambda error: advice_for(error, self._names)):
                keys = ds.get_partition_keys(fragment.partition_expression)
                schema = self._schema_for(fragment.physical_schema, keys)
                parts = self._row_groups(fragment)
            for part in parts:
                yield from self._batches(part, where, schema=schema)

    def _filtered_chunks(self) -> Iterator[Chunk]:
        dataset = self._dataset
        partitioning = getattr(dataset, "partitioning", None)
        keys = partitioning.schema.names if partitioning is not None else []
        for path in getattr(dataset, "files", []):
            with blamed_on(f"file {path!r}", lambda error: advice_for(error, self._names)):
                own = dataset.format.inspect(path, dataset.filesystem)
                # Without partitions, pyarrow reports every column as a partition key.
                first = self._first_schema or own
                schema = self._schema_for(own, [key for key in keys if key not in first.names])
                self._refuse_silent_casts(schema)
        yield from self._batches(dataset, "the dataset", fragment_readahead=1)

    def _refuse_silent_casts(self, schema: Any) -> None:
        """A filtered scan cannot be given other types. Arrow itself checks casts to integers."""
        for own, target in zip(schema, self._dataset.schema, strict=True):
            if own.type != target.type and target.type in (pa.bool_(), pa.float16(), pa.float32()):
                raise ValueError(
                    f"column {own.name!r} is {own.type} here, and the filtered dataset would cast "
                    f"it to the first file's {target.type}; open it with a schema= that fits all "
                    "files"
                )

    def _schema_for(self, own: Any, partition_keys: Any) -> Any:
        """The schema with which to read a file. Arrow would fill a column that the file lacks with
        nulls, and skip one that it adds."""
        first = self._first_schema = self._first_schema or own
        present = {*own.names, *partition_keys}
        if absent := [name for name in self._columns if name not in present]:
            raise ValueError(
                f"it has no column {listing(absent)}, which other files have; exclude that"
            )
        # What the first file has too, the caller has left out of the schema on purpose.
        extra = set(own.names).difference(self._names, first.names, self._excluded)
        if self._takes_all and (added := sorted(x for x in extra if not is_stored_index(x))):
            raise ValueError(
                f"it has the column {listing(added)}, which the first file lacks; choose the "
                "features with columns"
            )
        schema = self._dataset.schema
        if own.equals(first):
            return schema
        for name in set(self._columns).intersection(own.names, first.names):
            kind, target = own.field(name).type, schema.field(name).type
            if target == first.field(name).type and _may_lose_values(kind, target):
                schema = schema.set(schema.get_field_index(name), pa.field(name, kind))
        return schema

    def _row_groups(self, fragment: Any) -> list[Any]:
        """Small row groups are read together."""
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
        with blamed_on(where, lambda error: advice_for(error, self._names)):
            if isinstance(part, ds.ParquetFileFragment) and len(part.row_groups) > 1:
                batches = [part.to_table(columns=self._columns, **options)]
            else:
                batches = part.to_batches(
                    columns=self._columns, batch_size=self._batch_rows, batch_readahead=1, **options
                )
            for batch in batches:
                yield Chunk(batch, {}, where, names=self._names)


def _is_text(path: pathlib.Path) -> bool:
    """By the name of the file, or of a folder's first file. pyarrow skips the hidden ones."""
    files = (x for x in path.rglob("*") if x.is_file() and not x.name.startswith((".", "_")))
    named = min(files, default=path) if path.is_dir() else path
    return not _TEXT_SUFFIXES.isdisjoint(suffix.lower() for suffix in named.suffixes[-2:])


def open_dataset(x: str | os.PathLike[str]) -> Any:
    path = os.path.expanduser(x)
    is_text = _is_text(pathlib.Path(path))
    text_format = ds.CsvFileFormat(convert_options=csv.ConvertOptions(strings_can_be_null=True))
    with blamed_on(f"file {path!r}", advice_for):
        dataset = ds.dataset(
            path, format=text_format if is_text else "parquet", partitioning="hive"
        )
        if not dataset.schema.names:
            raise ValueError("it holds no data")
    return dataset


class PathSource(DatasetSource):
    """A Parquet or CSV file, or a folder of them, with pyarrow's defaults. As in pandas, "NA" and
    empty text are missing, and a folder named ``key=value`` gives a column."""

    def __init__(self, x: str | os.PathLike[str], roles: Mapping[str, Any], reader: Reader) -> None:
        path = os.path.expanduser(x)
        is_text = _is_text(pathlib.Path(path))
        dataset = open_dataset(path)
        try:
            super().__init__(dataset, roles, reader)
        except ValueError as error:
            advice = encoding_advice(dataset.schema.names) or READ_AS_DATASET if is_text else ""
            raise ValueError(f"file {path!r}: {error}{advice}") from None
        for name in self._columns if is_text else ():
            if pa.types.is_binary(dataset.schema.field(name).type):
                raise ValueError(
                    f"file {path!r}: column {name!r} is not in the UTF-8 encoding{READ_AS_DATASET}"
                )
