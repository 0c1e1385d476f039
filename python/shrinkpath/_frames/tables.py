"""Any X in memory, as either a matrix or named columns."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import listing, suggestion
from .._types import Key
from .columns import Column
from .libraries import as_ordered, find_same_memory, is_instance, read_column, readable
from .matrices import is_sparse, sparse_columns_of

#: What pandas, Arrow and Polars call a column that has no name in its file.
_NAMELESS = re.compile(r"Unnamed: \d+(\.\d+)?|")
#: The first and second such columns of DuckDB and R's readr.
_NUMBERED = (re.compile(r"column0+|\.\.\.1"), re.compile(r"column0*1|\.\.\.2"))


def is_stored_index(name: Key) -> bool:
    """Whether this is a column that pandas or Dask left in a file, and so no feature."""
    return isinstance(name, str) and (
        name.startswith("__index_level_") or name == "__null_dask_index__"
    )


@dataclass
class Table:
    """The columns of X, which are converted only when they are asked for."""

    keys: Sequence[Key]
    n_rows: int
    fetch: Callable[[int], Any]
    named: bool = True
    #: X itself, if it is a numeric array or a sparse matrix.
    matrix: Any = None
    #: The pandas indexes of X or its columns.
    indexes: Sequence[Any] = ()
    #: Whether `fetch` hands out X's own memory.
    lends_memory: bool = False
    #: The columns that were the index of the pandas frame from which an Arrow table was made.
    former_index: Sequence[Key] = ()

    def __post_init__(self) -> None:
        self._places = (
            dict(zip(self.keys, range(len(self.keys)), strict=True)) if self.named else {}
        )
        if self.named and len(self._places) < len(self.keys):
            repeated = [key for key, count in Counter(self.keys).items() if count > 1]
            cure = "check for lines above the file's header" if "" in repeated else "rename them"
            raise ValueError(f"X has duplicate column names: {listing(repeated)}; {cure}")

    def __contains__(self, key: object) -> bool:
        if self.named:
            return isinstance(key, str | int) and key in self._places
        return isinstance(key, int) and 0 <= key < len(self.keys)

    def saved_index(self) -> list[Key]:
        """The columns that were a frame's index or row numbers when it was saved."""
        names = [key for key in self.keys if isinstance(key, str)] if self.named else []
        found: list[Key] = [*itertools.takewhile(_NAMELESS.fullmatch, names)]
        # A file without a header has such names throughout.
        if (
            names
            and _NUMBERED[0].fullmatch(names[0])
            and not any(map(_NUMBERED[1].fullmatch, names))
        ):
            found.append(names[0])
        found += [x for x in names if is_stored_index(x) or x.split(".")[0] == "Unnamed: 0"]
        return list(dict.fromkeys([*found, *(key for key in self.former_index if key in self)]))

    def require(self, key: Key, purpose: str) -> None:
        if key in self:
            return
        if not self.named:
            raise ValueError(
                f"{purpose} names the column {key!r}, but X has no column names, only the indices "
                f"0 to {len(self.keys) - 1}; pass the values, feature_names, or X as a data frame"
            )
        hint = suggestion(key, self.keys)
        if any(key in index.names for index in self.indexes):
            hint = "it is in the index, so pass X.reset_index()"
        elif len(self.keys) == 1 and any(mark in str(self.keys[0]) for mark in ",;\t|"):
            hint = f"its only column is {self.keys[0]!r}, so check the file's separator"
        elif any(
            name == "" or str(name).startswith(("Unnamed: ", "_duplicated_"))
            for name in self.keys[1:]
        ):
            hint += " (some columns have no name, so check for lines above the file's header)"
        raise ValueError(f"X has no column {key!r}, which {purpose} needs; {hint}")

    def place(self, key: Key) -> int:
        return self._places[key] if self.named else int(key)

    def native(self, key: Key) -> Any:
        return self.fetch(self.place(key))

    def column(self, key: Key, native: Any = None) -> Column:
        column = read_column(self.native(key) if native is None else native, f"column {key!r}")
        self.check_length(key, len(column))
        return column

    def with_columns(self, columns: Mapping[Key, Column]) -> "Table":
        """These replace its own, or are added. One of a single value holds for every row."""
        if not columns:
            return self
        keys = [*self.keys, *(key for key in columns if key not in self)]
        own = sparse_columns_of(self.matrix) if is_sparse(self.matrix) else self.fetch

        def fetch(place: int) -> Any:
            if (column := columns.get(keys[place])) is None:
                return own(place)
            return column.take(np.zeros(self.n_rows, np.int64)) if len(column) == 1 else column

        return replace(self, keys=keys, fetch=fetch, matrix=None)

    def check_length(self, key: Key, length: int) -> None:
        if length != self.n_rows:
            raise ValueError(
                f"column {key!r} has {length} values but {self.keys[0]!r} has {self.n_rows}"
            )

    def keys_holding(self, values: Any) -> list[Key]:
        """The named columns that are these very values, as in ``table["y"]``."""
        if not (self.named and self.lends_memory):
            return []
        natives = [self.fetch(j) for j in range(len(self.keys))]
        return [self.keys[j] for j in find_same_memory(values, natives)]

    def with_names(self, names: Sequence[Key]) -> "Table":
        """For `feature_names`."""
        if self.named and list(self.keys) != list(names):
            raise ValueError(
                "feature_names is for an array or a sparse matrix; X has its own names"
            )
        if len(names) != len(self.keys):
            raise ValueError(
                f"feature_names has {len(names)} names but X has {len(self.keys)} columns"
            )
        return replace(self, keys=names, named=True)

    def presented_as(self, keys: Sequence[Key]) -> "Table":
        """The table with these keys. Those that it lacks were not read, and have no values."""
        places = [self._places.get(key) for key in keys]

        def fetch(j: int) -> Any:
            place = places[j]
            return None if place is None else self.fetch(place)

        return replace(self, keys=keys, fetch=fetch, matrix=None)


def as_key(name: Any) -> Key:
    if isinstance(name, np.integer):
        return int(name)
    return name if isinstance(name, int) else str(name)


def _arrow_table(x: Any) -> Table:
    """pandas notes its index and its Categoricals in the schema."""
    noted, names = x.schema.pandas_metadata or {}, x.schema.names
    index = [name for name in noted.get("index_columns", []) if isinstance(name, str)]
    declared = {
        c["field_name"] for c in noted.get("columns", []) if c["pandas_type"] == "categorical"
    }

    def fetch(j: int) -> Any:
        return as_ordered(x.column(j)) if names[j] in declared else x.column(j)

    return Table(names, x.num_rows, fetch, lends_memory=True, former_index=index)


def _frame_table(x: Any) -> Table | None:
    if is_instance(x, "pandas", "DataFrame"):
        keys = [as_key(name) for name in x.columns]
        return Table(keys, len(x), lambda j: x.iloc[:, j], indexes=[x.index], lends_memory=True)
    if is_instance(x, "pyarrow", "Table", "RecordBatch"):
        return _arrow_table(x)
    if is_instance(x, "polars", "LazyFrame"):
        raise TypeError("a LazyFrame cannot be used here; collect() it")
    if not hasattr(x, "columns"):
        return None
    import narwhals as nw

    frame = nw.from_native(x, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        return None
    names = frame.columns
    return Table(
        names, len(frame), lambda j: frame.get_column(names[j]).to_native(), lends_memory=True
    )


def _array_table(x: Any) -> Table:
    try:
        array = x if np.ma.isMaskedArray(x) else np.asarray(x)
    except ValueError:
        raise ValueError("the rows of X differ in length") from None
    if array.dtype.names and array.ndim == 1:
        names = array.dtype.names
        return Table(names, len(array), lambda j: array[names[j]], lends_memory=True)
    if array.ndim == 0:
        raise TypeError(
            f"X must be an array, a sparse matrix, a dict of columns or a data frame, "
            f"not a {type(x).__name__}"
        )
    if array.ndim != 2:
        cure = "; for a single column use X.reshape(-1, 1)" if array.ndim == 1 else ""
        raise ValueError(f"X must have two dimensions, but its shape is {array.shape}{cure}")
    if array.dtype.kind in "US" and not isinstance(x, np.ndarray):
        array = np.array(x, dtype=object)
    plain = array.dtype.kind in "biuf" and not np.ma.is_masked(array)
    matrix = readable(np.asarray(array)) if plain else None
    keys = range(array.shape[1])
    return Table(keys, len(array), lambda j: array[:, j], False, matrix, lends_memory=True)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | bytes) or not hasattr(value, "__len__")


def _records_table(records: Sequence[Any]) -> Table:
    """A name that a record lacks is a missing value."""
    if not all(isinstance(record, Mapping) for record in records):
        raise TypeError("X mixes records with something else")
    names = list(dict.fromkeys(name for record in records for name in record))
    keys = [as_key(name) for name in names]
    return Table(keys, len(records), lambda j: [record.get(names[j]) for record in records])


def _mapping_table(x: Mapping[Any, Any]) -> Table:
    values = list(x.values())
    if all(map(_is_scalar, values)):
        return _records_table([x])
    if _is_scalar(values[0]):
        raise TypeError(
            f"each column of X must have one value per row, and {next(iter(x))!r} is a single "
            "value; repeat it in a list"
        )
    indexes = [v.index for v in values if is_instance(v, "pandas", "Series")]
    keys = [as_key(name) for name in x]
    return Table(keys, len(values[0]), values.__getitem__, indexes=indexes, lends_memory=True)


def as_table(x: Any) -> Table:
    if isinstance(x, Table):
        return x
    if isinstance(x, np.ndarray):
        return _array_table(x)
    if isinstance(x, Mapping) and not is_sparse(x):  # SciPy's DOK format is a dict
        return _mapping_table(x)
    if isinstance(x, list | tuple) and x and isinstance(x[0], Mapping):
        return _records_table(x)
    if is_sparse(x):
        if x.ndim != 2 or x.dtype.kind not in "biuf":
            raise ValueError("a sparse X must have two dimensions and real values")
        matrix = x if x.format in ("csr", "csc") else x.tocsr()
        return Table(
            range(x.shape[1]), x.shape[0], lambda j: matrix[:, [j]].toarray(), False, matrix
        )
    if is_instance(x, "pandas", "Series") and len(x) and isinstance(x.index[0], str):
        return _records_table([x.to_dict()])  # one row of a frame
    return _frame_table(x) or _array_table(x)
