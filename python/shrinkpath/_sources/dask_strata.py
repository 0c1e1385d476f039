"""Shuffles Dask's partitions, so that each holds whole strata."""

from collections.abc import Mapping, Sequence
from typing import Any
from zlib import crc32

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from .._frames.labels import as_parsed, spelling
from .._frames.libraries import read_column
from .._rows.roles import columns_of
from .._types import Floats, Key, Label
from .base import Joined

#: A row's position is its partition's number times this, plus its place there.
_ROWS_PER_PARTITION = 2**40
_PREFIX = "__shrinkpath_"
_KEY = f"{_PREFIX}key"


def _comparable(label: Label) -> float:
    parsed = as_parsed(label)
    return crc32(spelling(parsed).encode(errors="replace")) if isinstance(parsed, str) else parsed


def _shuffle_key(values: Any) -> Floats:
    """Equal for equal ids, whereas Dask hashes two types or units of one value apart."""
    column = read_column(values, "strata")
    if column.labels is not None:
        return np.array([*map(_comparable, column.labels), 0], dtype=np.float64)[column.values]
    return column.as_days("strata") if column.kind == "date" else column.as_floats("strata") + 0.0


def _as_frame(
    index: int, part: Joined, given: Mapping[str, Any], whole: str, strata: Sequence[Key] | None
) -> Any:
    """X with a column for each part of each role, for the rows' positions, and to shuffle by.
    `strata` are the columns of X that the role `whole` names, if it is not given as values."""
    is_frame = isinstance(part.x, pd.DataFrame)
    frame = part.x.reset_index(drop=True) if is_frame else pd.DataFrame(part.x).add_prefix(_PREFIX)
    added: dict[str, Any] = {
        f"{_PREFIX}position 0": index * _ROWS_PER_PARTITION + np.arange(len(frame))
    }
    for role, values in {**part.roles, **given}.items():
        for k, column in enumerate(columns_of(values, role, len(frame))):
            if len(column) != len(frame):
                raise ValueError(
                    f"{role} has {len(column)} values in partition {index}, "
                    f"but X has {len(frame)} rows"
                )
            plain = column if isinstance(column, pd.Series) else pd.Series(np.asarray(column))
            added[f"{_PREFIX}{role} {k}"] = plain.array
    ids = [values for name, values in added.items() if name.startswith(f"{_PREFIX}{whole} ")]
    keys = pd.DataFrame(dict(enumerate(map(_shuffle_key, ids or [frame[k] for k in strata or ()]))))
    return frame.assign(**added, **{_KEY: pd.util.hash_pandas_object(keys, index=False)})


def _as_joined(frame: Any, is_array: bool, series_names: Mapping[str, Any]) -> Joined:
    frame = frame.sort_values(f"{_PREFIX}position 0").reset_index(drop=True)
    added = [name for name in frame if str(name).startswith(_PREFIX) and " " in name]
    roles: dict[str, list[Any]] = {}
    for name in added:
        role = name.removeprefix(_PREFIX).split()[0]
        roles.setdefault(role, []).append(frame[name].rename(series_names.get(role)))
    x = frame.drop(columns=[*added, _KEY])
    values = {
        k: parts[0] if len(parts) == 1 else dict(enumerate(parts)) for k, parts in roles.items()
    }
    return Joined(x.to_numpy() if is_array else x, values)


def shuffled_by_strata(
    parts: Sequence[Any],
    given: Sequence[Mapping[str, Any]],
    whole: str,
    named_strata: Sequence[Key] | None,
    array_names: Sequence[Key] | None,
    is_array: bool,
    series_names: Mapping[str, Any],
    persist: bool,
) -> list[Any]:
    """The parts come back with every role joined, and with the role "position"."""
    if named_strata is not None and is_array:
        places = {name: j for j, name in enumerate(array_names or ())}
        named_strata = [f"{_PREFIX}{places.get(key, key)}" for key in named_strata]
    frames = [
        dask.delayed(_as_frame)(k, *each, whole, named_strata)
        for k, each in enumerate(zip(parts, given, strict=True))
    ]
    # Or every column of Python objects, such as a flag with nulls, would become text.
    with dask.config.set({"dataframe.convert-string": False}):
        shuffled = dd.from_delayed(frames, verify_meta=False).shuffle(_KEY, ignore_index=True)
    # A cluster can keep the result, on disk if need be, which saves a shuffle in every pass.
    shuffled = shuffled.persist() if persist else shuffled
    return [
        dask.delayed(_as_joined)(part, is_array, series_names) for part in shuffled.to_delayed()
    ]
