"""How rows are put into folds: by each chunk for itself, or by the caller's own splits."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._rows.rows import Rows
from .._types import Ints
from .sums import NO_FOLD, Fold

#: The splitter's own, and those that are made on the way to the core.
_COPIES_OF_A_SPLIT = 4


def labels_in_use(rows: Rows, role: str) -> tuple[Ints, list[Fold]]:
    """Codes for the rows, and their labels. Rows of strata that are dropped bring no label."""
    codes, labels = rows.roles[role].labelled(rows.kept)
    return (codes, labels) if rows.informative is None else _compacted(codes, labels, rows)


def _compacted(codes: Ints, labels: list[Fold], rows: Rows) -> tuple[Ints, list[Fold]]:
    present = (
        np.bincount(
            codes if rows.informative is None else codes[rows.informative], minlength=len(labels)
        )
        > 0
    )
    kept = [label for label, found in zip(labels, present, strict=True) if found]
    return np.maximum(np.cumsum(present) - 1, 0)[codes], kept or [NO_FOLD]


@dataclass(frozen=True)
class Folding:
    #: The number of folds to deal rows or strata into; 0 if they are given, or there are none.
    n_dealt: int = 0
    seed: int = 0
    #: The fold of each cluster, if those are dealt.
    by_cluster: Mapping[Fold, int] | None = None
    #: Whether to deal a chunk in an order that its values fix, since its own may vary.
    by_content: bool = False

    def assign(self, rows: Rows, start: int) -> tuple[Ints | None, list[Fold]]:
        """Codes for the rows, and the fold that each code stands for."""
        if "folds" in rows.roles:
            return labels_in_use(rows, "folds")
        if (held_out := rows.held_out()) is not None:
            return _compacted(held_out.astype(np.int64), [(False,), (True,)], rows)
        if self.by_cluster is not None:
            codes, clusters = labels_in_use(rows, "cluster")
            dealt = np.array([self.by_cluster.get(cluster, 0) for cluster in clusters])[codes]
        elif self.n_dealt:
            dealt = self._deal(rows, start)
        else:
            return None, [NO_FOLD]
        folds: list[Fold] = [(fold,) for fold in range(max(self.n_dealt, dealt.max() + 1))]
        if self.n_dealt and rows.n_units >= 2 * self.n_dealt:  # a whole run, and so every fold
            return dealt, folds
        return _compacted(dealt, folds, rows)

    def _deal(self, rows: Rows, start: int) -> Ints:
        dealt = _core.deal_folds(start, start + rows.n_units, self.n_dealt, self.seed)
        if rows.informative is None:
            if self.by_content:
                dealt[np.argsort(rows.hashes())] = dealt.copy()
            return dealt
        strata = rows.stratum_codes[rows.informative]
        if self.by_content:
            places = np.unique(strata, return_inverse=True)[1]
        else:
            places = np.cumsum(np.diff(strata, prepend=-1) != 0) - 1
        by_row = np.zeros(rows.n_rows, dtype=np.int64)
        by_row[rows.informative] = dealt[places]
        return by_row


def is_splits(folds: Any) -> bool:
    """Whether `folds` is a splitter or (train, test) pairs, and not labels."""
    if hasattr(folds, "get_n_splits") or isinstance(folds, Iterator):
        return True
    first = folds[0] if isinstance(folds, list | tuple) and folds else None
    return (
        isinstance(first, list | tuple)
        and all(np.ndim(part) == 1 for part in first[:2])
        and len(first) == 2
    )


def _rows_of(indices: Any, what: str, n_rows: int) -> Ints:
    rows = np.asarray(indices)
    if rows.dtype == bool and rows.shape == (n_rows,):
        return np.flatnonzero(rows)
    if rows.ndim != 1 or (rows.dtype.kind not in "iu" and rows.size):
        raise TypeError(f"{what} must be a list of row indices")
    if len(outside := rows[(rows < 0) | (rows >= n_rows)]):
        raise ValueError(f"{what} has row {outside[0]}, but X has {n_rows} rows")
    return rows.astype(np.int64)


def _within_limits(splits: Iterable[Any], count: int) -> Iterator[tuple[Any, Any]]:
    """The first split shows the size of all `count`, or else each is counted as it comes."""
    for k, (train, test) in enumerate(splits, 1):
        n_splits = max(k, count)
        _core.check_split_count(n_splits)
        _core.require_memory(
            _COPIES_OF_A_SPLIT * n_splits * (np.size(train) + np.size(test)),
            f"the rows of {n_splits:,} splits",
            "use fewer, or pass a label for each row as folds",
        )
        yield train, test


def call_splitter(splitter: Any, x: Any, y: Any, groups: Any) -> list[Any]:
    with warnings.catch_warnings():
        # The groups may be the strata, which the caller did not pass as such.
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        return list(
            _within_limits(splitter.split(x, y, groups), splitter.get_n_splits(x, y, groups))
        )


def splits_of(folds: Any, x: Any, rows: Rows) -> list[tuple[Ints, Ints]]:
    """The caller's splits, as indices among the rows that are left."""
    n_rows = rows.table.n_rows
    if hasattr(folds, "get_n_splits"):
        role = rows.roles.get("cluster") or rows.roles.get("strata")
        if role is None and "absorb" in rows.roles:
            ways = rows.roles["absorb"].ways()
            role = max(ways, key=lambda way: len(np.unique(way.identifiers(rows.kept))))
        column = rows.roles["y"].columns[0]
        y = column.values if column.kind == "text" else np.nan_to_num(column.as_floats("y"))
        sized = x if hasattr(x, "shape") else np.empty((n_rows, 0))
        folds = call_splitter(folds, sized, y, role and role.identifiers(None))
    places = np.arange(n_rows)
    if rows.kept is not None:
        places = np.full(n_rows, -1)
        places[rows.kept] = np.arange(rows.n_rows)
    splits = []
    for k, (train, test) in enumerate(_within_limits(folds, 0)):
        train = places[_rows_of(train, f"the training set of split {k}", n_rows)]
        test = places[_rows_of(test, f"the test set of split {k}", n_rows)]
        splits.append((train[train >= 0], test[test >= 0]))
    if not splits:
        raise ValueError("folds has no splits")
    return splits
