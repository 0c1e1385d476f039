"""CSV files, which DuckDB reads. Queries name columns by position, so no name ever becomes SQL."""

import glob
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from .._data.formulas.expression import Expression
from .._data.labels import MISSING_MARKS
from .._data.reader import Chunk, Reader
from .._data.roles import LABELLING, names_in
from .._messages import listing
from .._types import Key
from .errors import blamed_on, reading_file
from .paths import DataPath
from .sequential import SequentialSource, rows_per_chunk

#: Only the separator is left to be found. A guess at the rest would skip or split rows.
_DIALECT = {"quotechar": '"', "escapechar": '"', "comment": "", "skiprows": 0, "all_varchar": True}
_BLOCK_BYTES = 1 << 22
_CURE = (
    "; a CSV file must be in the UTF-8 encoding, with a header in its first line and as many "
    "fields in every other, so read any other with pandas.read_csv and pass the frame"
)

_DAY = r"\d{4}-\d\d-\d\d"
_MOMENT = _DAY + r"[T ]\d\d:\d\d(:\d\d(\.\d+)?)?"
#: What a cell may look like, and the types that it then fits. A column takes the first type that
#: all its cells fit. DuckDB's own choice would merge codes, turn "yes" into true, guess whether
#: 01/02 is in January, and take six times as long as reading does.
_FORMS = {
    r"0|-?[1-9]\d{0,17}": ("BIGINT", "DOUBLE"),
    r"(?i)[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)": ("DOUBLE",),
    r"(?i)true|false": ("BOOLEAN",),
    _DAY: ("DATE", "TIMESTAMP"),
    _MOMENT + "Z?": ("TIMESTAMP",),
    _MOMENT + r"[-+]\d\d(:?\d\d)?": ("TIMESTAMPTZ",),
}
_TYPES = list(dict.fromkeys(kind for kinds in _FORMS.values() for kind in kinds))
_EMPTY = 2 ** len(_TYPES) - 1


def _bits(kinds: Iterable[str]) -> int:
    return sum(1 << _TYPES.index(kind) for kind in kinds)


def _blamed(file: Path) -> Any:
    return reading_file(f"file {str(file)!r}", _CURE)


def _has_one_kind_of_line_end(file: Path) -> bool:
    n_returns = n_feeds = 0
    with pa.input_stream(file) as stream:
        for block in iter(partial(stream.read, _BLOCK_BYTES), b""):
            n_returns += block.count(b"\r") if b"\r" in block else 0
            n_feeds += block.count(b"\n")
    return n_returns == n_feeds or 0 in (n_returns, n_feeds)


def _readable(file: Path) -> Any:
    """DuckDB takes a path for a pattern. It reads mixed line ends only in a mode that also drops
    surplus fields without a word, so Python's text stream evens them out."""
    if file.suffix != ".bz2" and _has_one_kind_of_line_end(file):
        return glob.escape(str(file.absolute()))
    with io.TextIOWrapper(pa.input_stream(file), "utf-8-sig") as text:
        return io.BytesIO(text.read().encode())


def _header(connection: Any, readable: Any) -> list[str]:
    """As it is written, since DuckDB renames columns that have the same name or none."""
    names = (
        connection.read_csv(readable, header=False, hive_partitioning=False, **_DIALECT)
        .limit(1)
        .fetchall()
    )
    if not names:
        raise ValueError("it holds no data")
    return [
        (name or "").strip() or (f"Unnamed: {k}" if k else "") for k, name in enumerate(names[0])
    ]


def header_of(file: Path) -> list[str]:
    with _blamed(file), duckdb.connect() as connection:
        return _header(connection, _readable(file))


class _File:
    """Its cells as text, without the rows and nameless columns that are wholly empty."""

    def __init__(self, connection: Any, file: Path, root: Path) -> None:
        self.path, readable = file, _readable(file)
        names = _header(connection, readable)
        if isinstance(readable, io.BytesIO):
            readable.seek(0)
        marks = ["", *sorted(MISSING_MARKS - {"."})]
        cells = connection.read_csv(
            readable,
            header=True,
            na_values=marks,
            allow_quoted_nulls=False,
            hive_partitioning=False,
            **_DIALECT,
        )
        if len(cells.columns) != len(names):
            raise ValueError("its lines differ in their number of fields")
        places = [f"#{k + 1}" for k in range(len(names))]
        cells = cells.filter(f"coalesce({', '.join(places)}) is not null")
        #: Folders named key=value give columns.
        keys = dict(part.split("=", 1) for part in file.relative_to(root).parts[:-1] if "=" in part)
        constants = (duckdb.ConstantExpression(value) for value in keys.values())
        self.cells = cells.select(duckdb.StarExpression(), *constants) if keys else cells
        self.names = [*names, *keys]
        self._places = {name: k + 1 for k, name in enumerate(self.names)}
        nameless = [name for name in names if re.fullmatch(r"Unnamed: \d+", name)]
        empty = {k for k, fits in self.fitting_types(nameless)[1].items() if fits == _EMPTY}
        self.names = [name for name in self.names if name not in empty]

    def text(self, name: Key) -> str:
        return f"#{self._places[str(name)]}"

    def fitting_types(self, names: list[Any]) -> tuple[int, dict[Key, int]]:
        """The number of rows, and for each column a bit for each of `_TYPES` that it fits."""
        if not names:
            return 0, {}

        def bits(cell: str) -> str:
            cases = (
                rf"when regexp_full_match({cell}, ' *(?:{form}) *') "
                f"then {_bits(kinds)}"
                for form, kinds in _FORMS.items()
            )
            blank = f"when trim({cell}) = '' then {_EMPTY}"
            # The usual cell, for which a cast is quicker than a pattern.
            is_decimal = f"contains({cell}, '.') and not contains({cell}, '_')"
            is_decimal += f" and try_cast({cell} as DOUBLE) is not null"
            first = f"when {cell} is null then {_EMPTY} when {is_decimal} then {_bits(['DOUBLE'])}"
            return f"case {first} {' '.join(cases)} {blank} else 0 end"

        each = (f"coalesce(bit_and({bits(self.text(name))}), {_EMPTY})" for name in names)
        n_rows, *found = self.cells.aggregate(f"count(*), {', '.join(each)}").fetchall()[0]
        return n_rows, dict(zip(names, found, strict=True))

    def labels(self, name: Key) -> list[str]:
        found = self.cells.project(self.text(name)).distinct().fetchall()
        return [label for (label,) in found if label and label.strip()]


def _is_plain(label: str) -> bool:
    """Whether nothing is lost by calling it by its number."""
    return label in (repr(float(label)), f"{float(label):.0f}")


class CsvSource(SequentialSource):
    restarts = True

    def __init__(self, path: DataPath, roles: Mapping[str, Any], reader: Reader) -> None:
        super().__init__(roles)
        self._connection, self._files = duckdb.connect(), []
        for file in path.files:
            with _blamed(file):
                self._files.append(_File(self._connection, file, path.root))
        self._names = self._files[0].names
        self._columns = self._columns_in(self._files[0], reader)
        fitting, self._n_lines = dict.fromkeys(self._columns, _EMPTY), 0
        for own in self._files:
            if odd := sorted(set(self._columns_in(own, reader)) ^ set(self._columns), key=str):
                raise ValueError(
                    f"file {str(own.path)!r}: it differs from the first file in the column "
                    f"{listing(odd)}; choose the features with columns"
                )
            with _blamed(own.path):
                n_rows, found = own.fitting_types(self._columns)
            self._n_lines += n_rows
            fitting = {name: bits & found[name] for name, bits in fitting.items()}
        self._types = {
            name: next((kind for k, kind in enumerate(_TYPES) if bits >> k & 1), "VARCHAR")
            for name, bits in fitting.items()
        }
        #: The labels of the columns that stay text but sort as numbers.
        self._declared: dict[Key, Any] = {}
        self._keep_codes_apart(reader)

    def _count_rows(self) -> int:
        return self._n_lines

    def _columns_in(self, file: _File, reader: Reader) -> list[Key]:
        # DuckDB takes lines that differ in their number of fields for a single column.
        with blamed_on(f"file {str(file.path)!r}", _CURE * (len(file.names) == 1)):
            return reader.columns_to_read(file.names, self._roles)

    def _keep_codes_apart(self, reader: Reader) -> None:
        """Ids and categories become numbers only where that merges and renames nothing."""
        ids = {k for role in LABELLING for k in names_in(self._roles.get(role), role) or ()}
        factors = reader.factor_columns() - _used_as_numbers(reader)
        for name in (ids | factors) & self._types.keys():
            if name in factors and reader.coding is not None:
                self._types[name] = "VARCHAR"  # the model finds its own level for each
            elif self._types[name] == "DOUBLE":
                labels = sorted({x for file in self._files for x in file.labels(name)}, key=float)
                values = {float(label) for label in labels}
                if len(values) < len(labels) or any(2**53 <= abs(x) < math.inf for x in values):
                    self._types[name] = "VARCHAR"
                elif name in factors and not all(map(_is_plain, labels)):
                    self._types[name], self._declared[name] = "VARCHAR", pa.array(labels)

    def _typed(self, file: _File) -> Iterable[str]:
        for name, kind in self._types.items():
            cell = file.text(name)
            yield cell if kind == "VARCHAR" else f"cast(nullif(trim({cell}), '') as {kind})"

    def _chunks(self) -> Iterator[Chunk]:
        for file in self._files:
            query = file.cells.project(
                ", ".join(f"{x} as c{k}" for k, x in enumerate(self._typed(file)))
            )
            rows = rows_per_chunk(len(self._columns))
            with (
                blamed_on(f"file {str(file.path)!r}"),
                closing(query.to_arrow_reader(rows)) as batches,
            ):
                for batch in batches:
                    columns = dict(zip(self._columns, batch.columns, strict=True))
                    for name, labels in self._declared.items():
                        codes = pc.index_in(columns[name], labels)
                        columns[name] = pa.DictionaryArray.from_arrays(codes, labels, ordered=True)
                    yield Chunk(columns, {}, f"file {str(file.path)!r}", names=self._names)


def _used_as_numbers(reader: Reader) -> set[Key]:
    """The columns that a formula computes with, or has as a numeric term."""
    design, formula = getattr(reader.coding, "design", None), reader.selection.formula
    variables = design.variables.values() if design else formula.variables if formula else ()
    listed = reader.selection.categorical if reader.coding is None else reader.coding.levels
    computed = [v for v in variables if isinstance(v, Expression) and v.factor_column is None]
    plain = (v for v in variables if not isinstance(v, Expression) and v not in listed)
    return {*plain, *(key for v in computed for key in v.columns)}
