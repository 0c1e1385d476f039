"""Reading one column of NumPy, pandas, Polars or Arrow. Only this module knows their traps."""

import datetime
import decimal
import numbers
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array
from .columns import Column, SparseColumn
from .labels import label_order, plain_label


def is_instance(value: object, module: str, *classes: str) -> bool:
    """`isinstance` for an optional package, which a value cannot come from unless it is loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(
        isinstance(value, getattr(loaded, name, ())) for name in classes
    )


def is_pandas(value: object) -> bool:
    return is_instance(value, "pandas", "Series", "DataFrame")


def readable(values: Array) -> Array:
    """The numbers in a type that the core reads in place."""
    kind, size = values.dtype.kind, values.dtype.itemsize
    if kind == "f":
        return values if size in (4, 8) else values.astype(np.float32 if size < 4 else np.float64)
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))


def from_labels(codes: Array, labels: list[Any], kind: Any, ordered: bool = False) -> Column:
    """A column from codes, where a negative one and a blank label are both missing."""
    plain = [plain_label(label) for label in labels]
    kept = list(dict.fromkeys(x for x in plain if not (isinstance(x, str) and not x.strip())))
    if not ordered:
        kept.sort(key=label_order)
    place = {label: k for k, label in enumerate(kept)}
    recoded = np.array([place.get(label, -1) for label in plain] + [-1], dtype=np.int32)[codes]
    nulls = recoded < 0
    return Column(np.maximum(recoded, 0), kind, kept, ordered, nulls if nulls.any() else None)


def _check_decoding(labels: list[Any], name: str) -> None:
    """Decoding replaces each byte that is not UTF-8 by the same mark."""
    decoded: dict[Any, bytes] = {}
    for label in (bytes(label) for label in labels if isinstance(label, bytes)):
        if (twin := decoded.setdefault(plain_label(label), label)) != label:
            raise ValueError(
                f"{name} holds {twin!r} and {label!r}, which are not in the UTF-8 encoding; read "
                "the file with its own encoding, or decode the column"
            )


def _is_null(value: Any) -> bool:
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return bool(value != value)


def _from_objects(values: Array, name: str) -> Column:
    items = list(values) if values.dtype != object else values.tolist()
    try:
        seen = {label: code for code, label in enumerate(dict.fromkeys(items))}
    except TypeError:
        raise TypeError(f"{name} must hold a single number or label in each row") from None
    codes = np.fromiter(map(seen.__getitem__, items), np.int64, len(items))
    labels = ["" if _is_null(label) else label for label in seen]
    present = [label for label in labels if not isinstance(label, str) or label.strip()]
    _check_decoding(present, name)
    if present and all(isinstance(x, datetime.timedelta) for x in present):
        spans = [label if isinstance(label, datetime.timedelta) else None for label in labels]
        return _from_numpy(np.array(spans, dtype="timedelta64[us]")[codes], name)
    kind = "text"
    if any(isinstance(x, datetime.date | datetime.time | datetime.timedelta) for x in present):
        kind = "date"
    elif all(isinstance(x, numbers.Real | decimal.Decimal | np.bool_) for x in present):
        kind = "number"
    return from_labels(codes, labels, kind)


def _from_numpy(values: Array, name: str) -> Column:
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"{name} must have one value per row, but its shape is {values.shape}")
    if isinstance(values, np.ma.MaskedArray):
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
        _check_decoding(list(distinct), name)
        return from_labels(codes, list(distinct), "text")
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
        # Narwhals 2.0 cannot replace in a pandas series that has no name.
        filled = (text if nulls is None else text.fill_null(labels[0])).alias("labels")
        codes[:] = filled.replace_strict(
            labels, range(len(labels)), return_dtype=nw.Int32
        ).to_numpy()
    if nulls is not None:
        codes[nulls] = -1
    return from_labels(codes, labels, "text" if dtype == nw.String else "category", declared)


def _without_decimals(series: Any) -> Any:
    """A Polars series. Whole decimals stay exact, since they may be ids."""
    pl = sys.modules["polars"]
    if not (series.dtype.is_decimal() or series.dtype == pl.Int128):
        return series
    if getattr(series.dtype, "scale", 0):
        return series.cast(pl.Float64)
    narrow = series.cast(pl.Int64, strict=False)
    return narrow if narrow.null_count() == series.null_count() else series


def _as_objects(items: list[Any]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items))


def _from_dictionary(native: Any, name: str) -> Column:
    """An Arrow dictionary array. A null among its values makes null rows."""
    import pyarrow as pa

    codes = native.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    if isinstance(native.type.value_type, pa.BaseExtensionType):
        # Such as pandas' intervals, whose text would sort in no useful order.
        return from_labels(codes, list(native.dictionary.to_pandas()), "category", True)
    entries = _from_arrow(native.dictionary, name).coded()
    labels = [(entries.labels or [""])[code] for code in entries.values]
    for at in np.flatnonzero(entries.nulls) if entries.nulls is not None else ():
        labels[at] = ""
    return from_labels(codes, labels, "category", native.type.ordered)


def _from_decimals(native: Any, name: str) -> Column:
    """Whole ones stay exact, since they may be ids."""
    import pyarrow as pa

    kind = native.type
    whole = getattr(pa, f"decimal{kind.bit_width}")(kind.precision, 0)
    try:
        chunks = [chunk.view(whole) for chunk in getattr(native, "chunks", [native])]
        digits = _from_arrow(pa.chunked_array(chunks, whole).cast(pa.int64()), name)
    except pa.ArrowInvalid:  # more than 18 digits
        if kind.scale == 0:
            return _from_objects(_as_objects(native.to_pylist()), name)
        return _from_arrow(native.cast(pa.float64()), name)
    # One division gives the nearest float, which Arrow's own cast does not.
    return replace(digits, values=digits.values / 10.0**kind.scale) if kind.scale else digits


def _from_arrow(native: Any, name: str) -> Column:
    import pyarrow as pa

    kind = native.type
    if pa.types.is_floating(kind) or (pa.types.is_integer(kind) and not native.null_count):
        # The usual column of a chunk, for which the general way costs more than the fit does.
        return Column(readable(native.to_numpy(zero_copy_only=False)))
    if pa.types.is_decimal(kind):
        return _from_decimals(native, name)
    if str(kind) == "string_view":
        native = native.cast(pa.large_string())
    if pa.types.is_dictionary(kind) and str(kind.value_type) == "string_view":
        native = native.cast(pa.dictionary(kind.index_type, pa.large_string(), kind.ordered))
    chunked = pa.chunked_array([native]) if isinstance(native, pa.Array) else native
    if pa.types.is_string(chunked.type) or pa.types.is_large_string(chunked.type):
        encoded = chunked.dictionary_encode().combine_chunks()
        codes = encoded.indices.fill_null(-1).to_numpy()
        return from_labels(codes, encoded.dictionary.to_pylist(), "text")
    if not pa.types.is_dictionary(kind):
        return _from_series(chunked, name)
    if any(chunk.dictionary.null_count for chunk in chunked.chunks):  # these cannot be combined
        return replace(
            _from_arrow(chunked.cast(chunked.type.value_type), name).coded(), kind="category"
        )
    # Together the chunks may have more labels than their own type of index can count.
    wide = pa.dictionary(pa.int32(), chunked.type.value_type, kind.ordered)
    whole = chunked.chunk(0) if chunked.num_chunks == 1 else chunked.cast(wide).combine_chunks()
    return _from_dictionary(whole, name)


def _from_pandas(native: Any, name: str) -> Column:
    import pandas as pd

    series = native if isinstance(native, pd.Series) else pd.Series(native)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return from_labels(
            series.cat.codes.to_numpy(), list(series.cat.categories), "category", True
        )
    if isinstance(series.dtype, pd.ArrowDtype):
        return _from_arrow(series.array.__arrow_array__(), name)
    # Narwhals would guess the type of an object column from its first rows.
    if isinstance(series.dtype, np.dtype | pd.SparseDtype):
        return _from_numpy(series.to_numpy(), name)
    return _from_series(series, name)


def _from_list(values: Any, name: str) -> Column:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must hold a single number or label in each row") from None
    # NumPy would turn a NaN among strings into text, and round huge integers among floats.
    mixed = array.dtype.kind == "f" and array.size > 1 and not np.abs(array).max() < 2**53
    if isinstance(values, list | tuple) and (array.dtype.kind in "US" or mixed):
        array = np.array(values, dtype=object)
    return _from_numpy(array, name)


def read_column(values: Any, name: str) -> Column:
    """`name` is what an error calls it."""
    if isinstance(values, Column):
        return values
    if isinstance(values, SparseColumn):
        return Column(values.to_dense())
    if isinstance(values, np.ndarray):
        return _from_numpy(values if np.ma.isMaskedArray(values) else np.asarray(values), name)
    if isinstance(values, list | tuple):
        return _from_list(values, name)
    if is_instance(values, "pandas", "Series", "Index", "Categorical") or is_instance(
        values, "pandas.api.extensions", "ExtensionArray"
    ):
        return _from_pandas(values, name)
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(values, name)
    if is_instance(values, "polars", "Series"):
        return _from_series(_without_decimals(values), name)
    if not hasattr(values, "__len__") or isinstance(values, str | bytes | dict | set):
        kind = type(values).__name__
        hint = "; several outcomes are a list of names, a frame or a matrix" * (name == "y")
        raise TypeError(f"{name} must have one value per row, not be a {kind}{hint}")
    return _from_list(values, name)


def read_sparse_column(values: Any) -> SparseColumn | None:
    """None unless this is a sparse pandas column of numbers whose usual value is 0."""
    if isinstance(values, SparseColumn):
        return values
    dtype: Any = getattr(values, "dtype", None)
    if not is_instance(dtype, "pandas", "SparseDtype") or dtype.subtype.kind not in "biuf":
        return None
    if _is_null(dtype.fill_value) or dtype.fill_value != 0:
        return None
    array = getattr(values, "array", values)
    return SparseColumn(array.sp_values, array.sp_index.to_int_index().indices, len(array))


def _address(values: Any) -> Any:
    if is_instance(values, "pandas", "Series"):
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    elif is_instance(values, "polars", "Series") and values.dtype.is_numeric():
        is_one_buffer = values.n_chunks() == 1 and not values.has_nulls()
        values = values.to_numpy() if is_one_buffer and not values.dtype.is_decimal() else values
    if isinstance(values, np.ndarray):
        return values.ctypes.data, values.strides[:1], values.size, values.dtype
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        chunks = getattr(values, "chunks", [values])
        return [(c.offset, len(c), [b and b.address for b in c.buffers()]) for c in chunks]
    return id(values)


def find_same_memory(values: Any, candidates: list[Any]) -> list[int]:
    """The places of the candidates that are these very values, and not only equal to them."""
    address = _address(values)
    return [at for at, candidate in enumerate(candidates) if _address(candidate) == address]


def as_ordered(native: Any) -> Any:
    """An Arrow column whose dictionary, if it has one, declares the order of its levels."""
    pa, kind = sys.modules["pyarrow"], native.type
    if not pa.types.is_dictionary(kind):
        return native
    chunks = [
        pa.DictionaryArray.from_arrays(chunk.indices, chunk.dictionary, ordered=True)
        for chunk in getattr(native, "chunks", [native])
    ]
    return pa.chunked_array(chunks, pa.dictionary(kind.index_type, kind.value_type, True))
