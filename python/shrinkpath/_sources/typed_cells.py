"""The table that the cells of text files or workbooks make."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._messages import listing
from .._types import Key
from . import spellings as spelt
from .cells import Cells
from .errors import blamed_on
from .reader import Chunk, Reader
from .sequential import SequentialSource
from .uses import Uses

#: The first pass keeps a table of at most this size, so that it is not parsed again. Files of
#: over twice this size are not tried.
_KEPT_BYTES = 1 << 27
#: Fewer numbers than this can add up to the last row by chance.
_LEAST_SUMMED = 6
_NUMERIC = (pa.int64(), pa.float64())
_DECIMAL_COMMA = re.compile(r"(?m)^ *-?[\d.]+,\d+ *$")
#: One that cannot mark thousands. Semicolons suggest decimal commas unless a file has one, which
#: a model then remembers as `_POINTS`.
_DECIMAL_POINT, _POINTS = re.compile(r"(?m)^ *-?(?![1-9]\d{0,2}\.\d{3} *$)\d*\.\d+ *$"), "1.5"
#: What an error calls its file, and some rows of the columns in use.
Block = tuple[str, dict[Key, Any]]


def _candidates(key: Key, uses: Uses, is_fitted: bool) -> list[spelt.Spelling]:
    """In the order of choice. A column that fits none of them is text."""
    if key in uses.compared_with_text:
        return spelt.DATES
    if key in uses.numbers or key not in uses.ids | uses.factors:
        return [*spelt.NUMBERS, spelt.FLAGS, *spelt.DATES]
    if key in uses.factors and is_fitted:
        return []  # the model finds its own level for each
    return [spelt.PLAIN_INTEGERS, spelt.DECIMALS, spelt.FLAGS, *spelt.ISO_DATES]


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Parses the next block while the caller converts this one, which takes nearly as long."""
    with ThreadPoolExecutor(1, "shrinkpath") as helper:
        pending = helper.submit(next, blocks, None)
        while block := pending.result():
            pending = helper.submit(next, blocks, None)
            yield block


def _without_totals(blocks: Iterator[Block]) -> Iterator[Block]:
    """Raises after a file's last row if that sums the others. A total may be rounded or absent."""
    for where, own in itertools.groupby(blocks, lambda block: block[0]):
        sums: dict[Key, Any] = defaultdict(lambda: np.zeros(2))
        for _, columns in own:
            numbers = {k: x for k, x in columns.items() if x.type in _NUMERIC}
            for key, x in numbers.items():
                values = x.drop_null().to_numpy()
                sums[key] += values[np.isfinite(values)].sum(), np.count_nonzero(values)
            yield where, columns
        last = {key: x[-1].as_py() for key, x in numbers.items() if x[-1].is_valid}
        if sum(sums[key][1] - bool(x) for key, x in last.items()) >= _LEAST_SUMMED and all(
            math.isclose(x, float(sums[key][0]) - x, rel_tol=1e-3) for key, x in last.items()
        ):
            raise ValueError(f"{where}: its last row is the sum of the others; delete that total")


def _refuse_units(file: Cells, places: Mapping[Key, int]) -> None:
    """Raises if the first row has no number, and a word above a column of numbers."""
    rows = [row for row in file.head if any(row)]
    if not rows or any(map(spelt.is_number, rows[0])):
        return
    columns, own = dict(enumerate(itertools.zip_longest(*rows))), dict(enumerate(file.places))
    for key, k in places.items():
        top, *below = columns.get(own.get(k, -1), [""])
        is_numeric = any(map(spelt.is_number, below)) and not any(map(spelt.is_word, below))
        if is_numeric and spelt.is_word(top):
            raise ValueError(
                f"the row under its header holds units or labels, such as {top!r} in the column "
                f"{key!r}, and no numbers; delete that row"
            )


class CellSource(SequentialSource):
    """A first pass finds the spelling of each column in use, from all of its cells."""

    restarts = True

    def __init__(self, files: Sequence[Cells], roles: Mapping[str, Any], reader: Reader) -> None:
        super().__init__(roles)
        self._files, self._uses = files, (uses := Uses(roles, reader))
        self._names = list(dict.fromkeys(uses.matched(files[0].names)))
        self._places = [self._places_in(file, reader) for file in files]
        for file, places in zip(files, self._places, strict=True):
            if odd := sorted(places.keys() ^ self._places[0].keys(), key=str):
                raise ValueError(
                    f"{file.where}: it differs from the first file in the column {listing(odd)}; "
                    "choose the features with columns"
                )
        self._spellings = {k: _candidates(k, uses, bool(reader.coding)) for k in self._places[0]}
        #: The labels of the columns that stay text but sort as numbers.
        self._declared: dict[Key, Any] = {}
        self._kept = self._first_pass(reader.coding.spellings if reader.coding else {})

    def _places_in(self, file: Cells, reader: Reader) -> dict[Key, int]:
        """Of the columns in use, among the file's names."""
        names = self._uses.matched(file.names)
        places, counts = {name: k for k, name in enumerate(names)}, Counter(names)
        with blamed_on(file.where):
            used = reader.columns_to_read(list(places), self._roles)
            if repeated := [name for name in used if counts[name] > 1]:
                raise ValueError(f"it has duplicate column names: {listing(repeated)}; rename them")
            codes = self._uses.ids | self._uses.factors | self._uses.compared_with_text
            _refuse_units(file, {name: places[name] for name in used if name not in codes})
        return {name: places[name] for name in used}

    def _cells(self) -> Iterator[Block]:
        for file, places in zip(self._files, self._places, strict=True):
            for columns in file.columns():
                yield file.where, {key: columns[k] for key, k in places.items()}

    def _typed(self) -> Iterator[Block]:
        for where, columns in _read_ahead(self._cells()):
            for key, cells in columns.items():
                self._spellings[key], columns[key] = spelt.narrowed(self._spellings[key], cells)
            yield where, columns

    def _chosen(self) -> dict[Key, list[spelt.Spelling]]:
        return {key: left[:1] for key, left in self._spellings.items()}

    def _first_pass(self, known: Mapping[Key, str]) -> list[Block]:
        """Returns its blocks if they are small, and spelt as the whole turned out to be."""
        kept: list[Block] = []
        is_small = sum(cells.file.stat().st_size for cells in self._files) <= 2 * _KEPT_BYTES
        at_first, n_bytes, self._n_rows_seen = None, 0, 0
        for where, columns in _without_totals(self._typed()):
            self._n_rows_seen += len(next(iter(columns.values())))
            at_first = at_first or self._chosen()
            n_bytes += sum(values.get_total_buffer_size() for values in columns.values())
            kept = [*kept, (where, columns)] if is_small and n_bytes <= _KEPT_BYTES else []
        with blamed_on(self._files[0].where):
            self._settle(known)
        self._keep_codes_apart()
        return kept if at_first == self._spellings else []

    def _settle(self, known: Mapping[Key, str]) -> None:
        file, commas = self._files[0], [spelt.DECIMAL_COMMAS]
        head = "\n".join(itertools.chain(*file.head))
        has_points = _POINTS in known.values() or bool(_DECIMAL_POINT.search(head))
        has_commas = file.separator != "," and (
            spelt.NAMES[spelt.DECIMAL_COMMAS] in known.values()
            or commas in self._chosen().values()
            or bool(_DECIMAL_COMMA.search(head))
            or (file.separator == ";" and not has_points)
        )
        for key, left in self._spellings.items():
            self._spellings[key] = spelt.settled(key, left, known.get(key), has_commas)
            if self._spellings[key] == commas and file.separator == ",":
                raise ValueError(
                    f"column {key!r} holds numbers as text, with decimal commas or as lists; save "
                    "the file with semicolons between its fields, or list the column in categorical"
                )
        names = ((k, spelt.NAMES.get(x)) for k, chosen in self._spellings.items() for x in chosen)
        marks = {"": _POINTS} if file.separator == ";" and has_points else {}
        self.spellings = marks | {key: name for key, name in names if name}

    def _keep_codes_apart(self) -> None:
        """Ids and categories become numbers only where that merges and renames nothing."""
        codes = (self._uses.ids | self._uses.factors) - self._uses.numbers
        found: dict[Key, set[str]] = {
            k: set() for k in codes if self._spellings.get(k) == [spelt.DECIMALS]
        }
        for _, columns in self._cells() if found else ():
            for key, seen in found.items():
                seen.update(x.strip() for x in columns[key].unique().drop_null().to_pylist())
        for key, seen in found.items():
            values = {x: float(x.replace("−", "-")) for x in seen - spelt.GAPS}
            labels = {value: label for label, value in values.items()}
            if len(labels) < len(values) or any(2**53 <= abs(x) < math.inf for x in labels):
                self._spellings[key] = []
            elif key in self._uses.factors and any(
                label not in (repr(x), f"{x:.0f}") for x, label in labels.items()
            ):
                self._spellings[key] = []
                self._declared[key] = pa.array(labels[x] for x in sorted(labels))

    def _count_rows(self) -> int:
        return self._n_rows_seen

    def _chunks(self) -> Iterator[Chunk]:
        for where, columns in self._kept or self._typed():
            for key, labels in self._declared.items():
                codes = pc.index_in(columns[key], labels)
                columns[key] = pa.DictionaryArray.from_arrays(codes, labels, ordered=True)
            yield Chunk(columns, {}, where, names=self._names)
