"""One column of any library, as NumPy arrays. Only this module knows the libraries' traps."""

import datetime
import decimal
import numbers
import sys
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._messages import listing
from .._types import Array, Floats, Ints, Label, Mask


def is_instance(value: object, module: str, *classes: str) -> bool:
    """`isinstance` for an optional package, which a value cannot come from unless it is loaded."""
    loaded = sys.modules.get(module)
    return any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def plain_label(value: Any) -> Label:
    """A label that compares and saves alike whichever library or chunk it came from."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | str):
        return value
    if isinstance(value, numbers.Real | decimal.Decimal):
        whole = abs(float(value)) < np.inf and value == int(value)  # type: ignore[arg-type]
        return int(value) if whole else float(value)  # type: ignore[arg-type]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def label_order(label: Label) -> tuple[bool, Label]:
    """A sort key under which numbers come before text."""
    return isinstance(label, str), label


def readable(values: Array) -> Array:
    """The numbers in a type that the core reads in place."""
    kind, size = values.dtype.kind, values.dtype.itemsize
    if kind == "f":
        return values if size in (4, 8) else values.astype(np.float32 if size < 4 else np.float64)
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))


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

    def __len__(self) -> int:
        return len(self.values)

    def missing(self) -> Mask | None:
        gaps = self.nulls
        if self.values.dtype.kind == "f":
            gaps = np.isnan(self.values) if gaps is None else gaps | np.isnan(self.values)
        return gaps if gaps is not None and gaps.any() else None

    def take(self, rows: Ints | None) -> "Column":
        """These rows, of which none is missing."""
        return self if rows is None else replace(self, values=self.values[rows], nulls=None)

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

    def as_floats(self, name: str) -> Floats:
        """The values of y, the weights or the offset."""
        text = [label for label in self.labels or [] if isinstance(label, str)]
        if text or self.kind == "date":
            example = f", for example as {name} == {text[-1]!r}" if text and name == "y" else ""
            found = listing(self.labels) if self.labels else "dates"
            raise ValueError(f"{name} must be numeric, but it holds {found}; recode it{example}")
        return np.require(self.as_numbers().values, np.float64, ["C", "A"])


def _from_labels(codes: Array, labels: list[Any], kind: Any, ordered: bool = False) -> Column:
    """A column from codes, where a negative one and a blank label are both missing."""
    plain = [plain_label(label) for label in labels]
    kept = list(dict.fromkeys(x for x in plain if not (isinstance(x, str) and not x.strip())))
    if not ordered:
        kept.sort(key=label_order)
    place = {label: k for k, label in enumerate(kept)}
    recoded = np.array([place.get(label, -1) for label in plain] + [-1], dtype=np.int32)[codes]
    nulls = recoded < 0
    return Column(recoded.clip(0), kind, kept, ordered, nulls if nulls.any() else None)


def _is_null(value: Any) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return bool(value != value)


def _from_objects(values: Array, name: str) -> Column:
    seen: dict[Any, int] = {}
    try:
        codes = np.fromiter((seen.setdefault(v, len(seen)) for v in values), np.int64, len(values))
    except TypeError:
        raise TypeError(f"{name} must hold a single number or label in each row") from None
    absent = np.array([_is_null(label) for label in seen], dtype=bool)
    labels = ["" if null else label for label, null in zip(seen, absent, strict=True)]
    present = [label for label in labels if not isinstance(label, str) or label.strip()]
    kind = "text"
    if any(isinstance(x, datetime.date | datetime.time | datetime.timedelta) for x in present):
        kind = "date"
    elif all(isinstance(x, numbers.Real | decimal.Decimal | np.bool_) for x in present):
        kind = "number"
    return _from_labels(codes, labels, kind)


def _from_numpy(values: Array, name: str) -> Column:
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"{name} must have one value per row, but its shape is {values.shape}")
    if np.ma.isMaskedArray(values):
        masked = np.ma.getmaskarray(values)
        column = _from_numpy(np.ma.getdata(values), name)
        nulls = masked if column.nulls is None else masked | column.nulls
        return replace(column, nulls=nulls if nulls.any() else None)
    kind = values.dtype.kind
    if kind in "biuf":
        return Column(readable(values))
    if kind in "mM":
        nulls = np.isnat(values)
        return Column(values, "date", nulls=nulls if nulls.any() else None)
    if kind in "US":
        distinct, codes = np.unique(values, return_inverse=True)
        return _from_labels(codes, list(distinct), "text")
    if kind in "OT":
        return _from_objects(values, name)
    raise TypeError(f"{name} must hold real numbers or labels, not {values.dtype}")


def _from_series(native: Any, name: str) -> Column:
    import narwhals as nw

    series = nw.from_native(native, series_only=True)
    dtype = series.dtype
    if dtype.is_float():
        return Column(readable(series.to_numpy()))
    # Nulls come first: once converted, an integer with a null is a float, and large ids merge.
    nulls = series.is_null().to_numpy() if series.null_count() else None
    if dtype == nw.Boolean or (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)):
        if nulls is not None:
            series = series.fill_null(False if dtype == nw.Boolean else 0)
        return replace(_from_numpy(series.to_numpy(), name), nulls=nulls)
    if dtype not in (nw.String, nw.Categorical, nw.Enum):
        values = series.to_numpy() if dtype.is_temporal() else _as_objects(series.to_list())
        return _from_numpy(values, name)
    text = series if dtype == nw.String else series.cast(nw.String)
    declared = isinstance(dtype, nw.Enum)
    labels = (
        list(dtype.categories)
        if isinstance(dtype, nw.Enum)
        else text.drop_nulls().unique().to_list()
    )
    codes = np.full(len(text), -1, dtype=np.int32)
    if labels:
        filled = text if nulls is None else text.fill_null(labels[0])
        codes[:] = filled.replace_strict(
            labels, range(len(labels)), return_dtype=nw.Int32
        ).to_numpy()
    if nulls is not None:
        codes[nulls] = -1
    return _from_labels(codes, labels, "text" if dtype == nw.String else "category", declared)


def _as_objects(items: list[Any]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items))


def _from_arrow(native: Any, name: str) -> Column:
    import pyarrow as pa

    if pa.types.is_floating(native.type) or (
        pa.types.is_integer(native.type) and not native.null_count
    ):
        # The usual column of a chunk, for which the general way costs more than the fit does.
        return Column(readable(native.to_numpy(zero_copy_only=False)))
    if isinstance(native, pa.Array):
        native = pa.chunked_array([native])
    if not pa.types.is_dictionary(native.type):
        return _from_series(native, name)
    # Decoding turns a null among the dictionary's values into a null row.
    return replace(_from_series(native.cast(native.type.value_type), name).coded(), kind="category")


def _from_pandas(native: Any, name: str) -> Column:
    import pandas as pd

    series = native if isinstance(native, pd.Series) else pd.Series(native)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _from_labels(
            series.cat.codes.to_numpy(), list(series.cat.categories), "category", True
        )
    if isinstance(series.dtype, pd.ArrowDtype):
        return _from_arrow(series.array.__arrow_array__(), name)
    # Narwhals would guess the type of an object column from its first rows.
    if isinstance(series.dtype, np.dtype | pd.SparseDtype):
        return _from_numpy(series.to_numpy(), name)
    return _from_series(series, name)


def read_column(values: Any, name: str) -> Column:
    """`name` is what an error calls it."""
    if isinstance(values, np.ndarray):
        return _from_numpy(values if np.ma.isMaskedArray(values) else np.asarray(values), name)
    if is_instance(values, "pandas", "Series", "Index", "Categorical") or is_instance(
        values, "pandas.api.extensions", "ExtensionArray"
    ):
        return _from_pandas(values, name)
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(values, name)
    if is_instance(values, "polars", "Series"):
        return _from_series(values, name)
    if not hasattr(values, "__len__") or isinstance(values, str | bytes | dict | set):
        raise TypeError(f"{name} must have one value per row, not be a {type(values).__name__}")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must hold a single number or label in each row") from None
    # NumPy would turn a NaN among strings into text, and round huge integers.
    inexact = array.dtype.kind == "f" and array.size > 0 and not np.abs(array).max() < 2**53
    if isinstance(values, list | tuple) and (array.dtype.kind in "US" or inexact):
        array = np.array(values, dtype=object)
    return _from_numpy(array, name)
