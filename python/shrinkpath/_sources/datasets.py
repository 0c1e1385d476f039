"""A pyarrow Dataset, or the path of Parquet files."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from .._frames.tables import is_stored_index
from .._messages import listing
from .errors import reading_file
from .paths import DataPath, natural_order
from .reader import Chunk, Reader
from .sequential import SequentialSource, rows_per_chunk

#: With fewer columns the decoding is most of the work, and needs half of the cores.
_FEW_COLUMNS = 64


def open_dataset(path: DataPath) -> Any:
    """A folder named ``key=value`` gives a column, unless the files hold it."""
    cure = (
        "; a path is read as Parquet unless it ends in .csv, .tsv, .txt, .xlsx, .dta, .sav, "
        ".sas7bdat or .xpt, and only text may be compressed, as .gz, .bz2, .zst or .lz4"
    )
    with reading_file(f"file {str(path.files[0])!r}", cure):
        files, first = [f.absolute().as_posix() for f in path.files], path.files[0]
        keys = path.keys_of(first, ds.dataset(files[0]).schema.names)
        as_text = ds.HivePartitioning(pa.schema(dict.fromkeys(keys, pa.string())))
        folders = "hive" if keys and keys == path.keys_of(first) else as_text
        base = path.root.absolute().as_posix()
        return ds.dataset(files, partitioning=folders, partition_base_dir=base)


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

    restarts = True

    def __init__(self, dataset: Any, roles: Mapping[str, Any], reader: Reader) -> None:
        self._dataset = dataset
        files = getattr(dataset, "files", [])
        if files == sorted(files) != sorted(files, key=natural_order):
            self.unordered_as = (
                "a Dataset that takes part 10 before part 2, unlike its folder's path,"
            )
        super().__init__(roles)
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

    def _count_rows(self) -> int | None:
        """Parquet's footers tell."""
        parts = self._fragments or [None]
        if not all(isinstance(part, ds.ParquetFileFragment) for part in parts):
            return None
        with reading_file("the dataset"):
            return int(self._dataset.count_rows())

    def _threads_for_work(self, threads: int) -> int:
        return max(1, threads // 2) if len(self._columns) < _FEW_COLUMNS else threads

    def _chunks(self) -> Iterator[Chunk]:
        if self._fragments is None:
            yield from self._filtered_chunks()
        for index, fragment in enumerate(self._fragments or []):
            where = f"file {fragment.path!r}" if hasattr(fragment, "path") else f"fragment {index}"
            with reading_file(where):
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
            with reading_file(f"file {path!r}"):
                own = dataset.format.inspect(path, dataset.filesystem)
                # Without partitions, pyarrow reports every column as a partition key.
                first = self._first_schema or own
                schema = self._schema_for(own, [key for key in keys if key not in first.names])
                self._refuse_silent_casts(schema)
        yield from self._batches(dataset, "the dataset", fragment_readahead=1)

    def _refuse_silent_casts(self, schema: Any) -> None:
        """A filtered scan cannot be given other types."""
        for own, target in zip(schema, self._dataset.schema, strict=True):
            narrows = pa.types.is_floating(own.type) and pa.types.is_integer(target.type)
            if own.type != target.type and (
                narrows or target.type in (pa.bool_(), pa.float16(), pa.float32())
            ):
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
        with reading_file(where):
            if isinstance(part, ds.ParquetFileFragment) and len(part.row_groups) > 1:
                batches = [part.to_table(columns=self._columns, **options)]
            else:
                batches = part.to_batches(
                    columns=self._columns, batch_size=self._batch_rows, batch_readahead=1, **options
                )
            for batch in batches:
                yield Chunk(batch, {}, where, names=self._names)
