"""One column of data, in the same form whichever library it came from."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._messages import listing
from .._types import Array, Floats, Ints, Label, Mask
from .labels import as_parsed, label_order, plain_label

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?")


@dataclass(frozen=True)
class Column:
    """Numbers, or codes into `labels`."""

    values: Array
    kind: Literal["number", "text", "category", "date"] = "number"
    labels: list[Label] | None = None
    #: Whether the caller declared the order of `labels`; otherwise they are sorted.
    ordered: bool = False
    #: Rows that are null. A float's NaN is only looked for when `missing` is asked.
    nulls: Mask | None = None
    #: The number behind each label, in a file that has both.
    numbers: Mapping[Label, Label] | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_flag(self) -> bool:
        """Whether it holds true and false, and not as a declared category."""
        if self.labels is None:
            return self.values.dtype.kind == "b"
        return self.kind == "number" and {type(label) for label in self.labels} == {bool}

    def missing(self) -> Mask | None:
        gaps = self.nulls
        if self.values.dtype.kind == "f":
            gaps = np.isnan(self.values) if gaps is None else gaps | np.isnan(self.values)
        return gaps if gaps is not None and gaps.any() else None

    def infinite(self) -> Mask | None:
        found = np.isinf(self.values) if self.values.dtype.kind == "f" else None
        return found if found is not None and found.any() else None

    def take(self, rows: Ints | None) -> "Column":
        """These rows, of which none is missing."""
        return self if rows is None else replace(self, values=self.values[rows], nulls=None)

    def without(self, labels: Collection[Label]) -> "Column":
        """With the rows of these labels missing."""
        codes = [k for k, label in enumerate(self.labels or []) if label in labels]
        if not codes or not (found := np.isin(self.values, codes)).any():
            return self
        return replace(self, nulls=found if self.nulls is None else found | self.nulls)

    def labels_in(self, rows: Ints | Mask | None) -> list[Label]:
        """The labels that occur in these rows, of which none is missing."""
        found = np.bincount(self.values if rows is None else self.values[rows]).nonzero()[0]
        return [(self.labels or [])[code] for code in found.tolist()]

    def coded(self) -> "Column":
        """The same column as codes into sorted labels."""
        if self.labels is not None:
            return self
        gaps = self.missing()
        distinct = np.unique(self.values if gaps is None else self.values[~gaps])
        codes = np.searchsorted(distinct, self.values).clip(0, max(len(distinct) - 1, 0))
        labels = [plain_label(value) for value in distinct]
        return Column(codes.astype(np.int32), self.kind, labels, nulls=gaps)

    def as_identifiers(self) -> Ints:
        """Integers that are equal, and sorted, as the values are."""
        if self.labels is not None and self.ordered:
            order = sorted(range(len(self.labels)), key=lambda k: label_order(self.labels[k]))  # type: ignore[index]
            return np.argsort(order)[self.values].astype(np.int64)
        if self.values.dtype.kind in "ib":
            return np.ascontiguousarray(self.values, dtype=np.int64)
        return np.unique(self.values, return_inverse=True)[1].astype(np.int64)

    def as_numbers(self) -> "Column":
        """Numbers that were held as Python objects or categories, as floats."""
        if self.labels is None:
            return self
        return Column(np.array(self.labels or [0], dtype=np.float64)[self.values], nulls=self.nulls)

    def as_dates(self, name: str) -> Array:
        """Dates that were held as Python objects, as NumPy's."""
        if self.labels is None:
            return self.values
        if odd := [x for x in self.labels if not _ISO_DATE.fullmatch(str(x))]:
            raise ValueError(
                f"{name} must be dates such as 2024-01-31, without a time zone, not {listing(odd)}"
            )
        return np.array(self.labels or [0], dtype="datetime64[us]")[self.values]

    def as_days(self, name: str) -> Floats:
        """Dates as the days since 1970, and durations in days."""
        dates = self.as_dates(name)
        spans = dates - np.datetime64("1970-01-01") if dates.dtype.kind == "M" else dates
        return np.asarray(spans / np.timedelta64(1, "D"), dtype=np.float64)

    def as_floats(self, name: str) -> Floats:
        """The values of y, the weights or the offset."""
        if self.numbers is not None:
            codes = [self.numbers.get(label, label) for label in self.labels or []]
            return replace(self, labels=codes, numbers=None).as_floats(name)
        if self.kind == "date" or any(isinstance(label, str) for label in self.labels or []):
            # One stray cell makes a whole column text, and that cell is the one to show.
            words = [label for label in self.labels or [] if isinstance(as_parsed(label), str)]
            found = listing(words or self.labels) if self.labels else "dates"
            cure = "recode it"
            if name == "y" and self.labels and len(self.labels) == 2:
                # Never a guess, since the wrong one inverts every odds ratio.
                first, second = self.labels
                cure += f" as y == case, where case is {first!r} or {second!r}, whichever marks one"
            elif name == "y" and len(words) == len(self.labels or []) > 2:
                cure += ', or for classes pass family="multinomial"'
            raise ValueError(f"{name} must be numeric, but it holds {found}; {cure}")
        return np.require(self.as_numbers().values, np.float64, ["C", "A"])


@dataclass(frozen=True)
class SparseColumn:
    """A numeric feature that is 0 but for `values` in the sorted `rows`."""

    values: Array
    rows: Array
    length: int

    def to_dense(self) -> Floats:
        values = np.zeros(self.length)
        values[self.rows] = self.values
        return values

    def _rows_where(self, found: Mask) -> Mask | None:
        if not found.any():
            return None
        mask = np.zeros(self.length, dtype=bool)
        mask[self.rows[found]] = True
        return mask

    def missing(self) -> Mask | None:
        return self._rows_where(np.isnan(self.values))

    def infinite(self) -> Mask | None:
        return self._rows_where(np.isinf(self.values))
