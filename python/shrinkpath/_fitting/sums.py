"""The moments of each fold with the names of their columns, so that parts add by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._data.coding import Coding
from .._data.labels import label_order
from .._types import Label

Fold = tuple[Label, ...]
#: Where rows go when there are no folds.
NO_FOLD: Fold = ()


def fold_order(fold: Fold) -> list[Any]:
    return [label_order(part) for part in fold]


def recoded(sums: _core.Sums, old: Coding, new: Coding) -> _core.Sums:
    """A level that these rows lack is a column of zeros."""
    return sums if old is new or old.features == new.features else sums.select(new.picks_from(old))


@dataclass(frozen=True)
class FoldSums:
    coding: Coding
    by_fold: Mapping[Fold, _core.Sums]

    def under(self, coding: Coding) -> dict[Fold, _core.Sums]:
        return {fold: recoded(sums, self.coding, coding) for fold, sums in self.by_fold.items()}

    def __add__(self, other: "FoldSums") -> "FoldSums":
        coding = self.coding.merged(other.coding)
        by_fold = self.under(coding)
        for fold, sums in other.under(coding).items():
            by_fold[fold] = by_fold[fold] + sums if fold in by_fold else sums
        return FoldSums(coding, by_fold)
