"""Shuffles Dask's partitions, so that each holds whole strata."""

from collections.abc import Mapping, Sequence
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from .._data.roles import columns_of
from .._types import Key
from .base import Joined

#: A row's position is its partition's number times this, plus its place there.
_ROWS_PER_PARTITION = 2**40
_PREFIX = "__shrinkpath_"


def _as_frame(index: int, part: Joined, given: Mapping[str, Any]) -> Any:
    """X with a column for each part of each role, and for the rows' positions."""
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
    return frame.assign(**added)


def _as_joined(frame: Any, is_array: bool, series_names: Mapping[str, Any]) -> Joined:
    frame = frame.sort_values(f"{_PREFIX}position 0").reset_index(drop=True)
    added = [name for name in frame if str(name).startswith(_PREFIX) and " " in name]
    roles: dict[str, list[Any]] = {}
    for name in added:
        role = name.removeprefix(_PREFIX).split()[0]
        roles.setdefault(role, []).append(frame[name].rename(series_names.get(role)))
    x = frame.drop(columns=added)
    values = {
        k: parts[0] if len(parts) == 1 else dict(enumerate(parts)) for k, parts in roles.items()
    }
    return Joined(x.to_numpy() if is_array else x, values)


def shuffled_by_strata(
    parts: Sequence[Any],
    given: Sequence[Mapping[str, Any]],
    named_strata: Sequence[Key] | None,
    array_names: Sequence[Key] | None,
    is_array: bool,
    series_names: Mapping[str, Any],
    persist: bool,
) -> list[Any]:
    """The parts come back with every role joined, and with the role "position"."""
    frames = [
        dask.delayed(_as_frame)(k, *each) for k, each in enumerate(zip(parts, given, strict=True))
    ]
    whole = dd.from_delayed(frames, verify_meta=False)
    keys: list[Any] = [name for name in whole.columns if str(name).startswith(f"{_PREFIX}strata ")]
    if named_strata is not None:
        places = {name: f"{_PREFIX}{j}" for j, name in enumerate(array_names or ())}
        keys = [places.get(key, key) for key in named_strata]
    shuffled = whole.shuffle(keys, ignore_index=True)
    # A cluster can keep the result, on disk if need be, which saves a shuffle in every pass.
    shuffled = shuffled.persist() if persist else shuffled
    return [
        dask.delayed(_as_joined)(part, is_array, series_names) for part in shuffled.to_delayed()
    ]
