"""The moments of each fold with the names of their columns, so that parts add by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._coding.coding import Coding
from .._frames.labels import label_order
from .._types import Label

Fold = tuple[Label, ...]
#: Where rows go when there are no folds.
NO_FOLD: Fold = ()
#: Where `Moments` sum weighted rows once more, to count them.
UNWEIGHTED: Fold = ("unweighted",)


def fold_order(fold: Fold) -> list[Any]:
    return [label_order(part) for part in fold]


class MomentsTooLargeError(Exception):
    """The rows would take less room than their sums, and give a faster fit."""


def check_moment_size(coding: Coding, n_folds: int, most_entries: float) -> None:
    if n_folds * len(coding.owners) ** 2 > most_entries:
        raise MomentsTooLargeError


def recoded(sums: _core.Sums, old: Coding, new: Coding) -> _core.Sums:
    """A level that these rows lack is a column of zeros. Their gaps get the new means, where the
    sums allow; other sums are made again once the means are known."""
    if sums.is_whole and old.fills_linearly and (changes := old.refills(new.filling)):
        sums = sums.plus_multiples(changes)
    return sums if old is new or old.features == new.features else sums.select(new.picks_from(old))


@dataclass(frozen=True)
class FoldSums:
    coding: Coding
    by_fold: Mapping[Fold, _core.Sums]
    most_entries: float = math.inf

    def under(self, coding: Coding) -> dict[Fold, _core.Sums]:
        return {fold: recoded(sums, self.coding, coding) for fold, sums in self.by_fold.items()}

    def only(self, fold: Fold) -> "FoldSums | None":
        """The sums of one fold, as those of all the rows."""
        sums = self.by_fold.get(fold)
        return None if sums is None else FoldSums(self.coding, {NO_FOLD: sums})

    def __add__(self, other: "FoldSums") -> "FoldSums":
        coding = self.coding.merged(other.coding)
        check_moment_size(coding, len({*self.by_fold, *other.by_fold}), self.most_entries)
        by_fold = self.under(coding)
        for fold, sums in other.under(coding).items():
            by_fold[fold] = by_fold[fold] + sums if fold in by_fold else sums
        return FoldSums(coding, by_fold, self.most_entries)
