"""Set ids that start again, as for each site, and so merge different sets."""

import operator
from dataclasses import astuple, dataclass

import numpy as np

from .._rows.rows import Rows
from .._types import Ints, Mask

#: Real studies have a few sets without a case or a control.
_NEARLY_ALL = 0.9
#: Two cases among four rows in random order look merged two times in three.
_LEAST_MERGED = 20


def _sizes_and_cases(starts: Ints, is_case: Mask) -> tuple[Ints, Ints]:
    return np.diff(starts, append=len(is_case)), np.add.reduceat(is_case, starts, dtype=np.int64)


def _count_merged(starts: Ints, is_case: Mask, gaps: Mask | None) -> tuple[int, int]:
    """The runs with several cases and some controls, and those of them that are equal parts with
    one case each, so that the k-th case lies in the k-th part."""
    sizes, n_cases = _sizes_and_cases(starts, is_case)
    several = (n_cases > 1) & (sizes > n_cases)
    if gaps is not None:  # a gap may hide a case
        several &= ~np.logical_or.reduceat(gaps, starts)
    if not several.any():
        return 0, 0
    cases = np.flatnonzero(is_case & np.repeat(several, sizes))
    starts, sizes, n_cases = starts[several], sizes[several], n_cases[several]
    run = np.repeat(np.arange(len(starts)), n_cases)
    rank = np.arange(len(cases)) - (np.cumsum(n_cases) - n_cases)[run]
    part = (cases - starts[run]) // (sizes // n_cases)[run]
    is_merged = (np.bincount(run, part != rank) == 0) & (sizes % n_cases == 0)
    return len(starts), int(is_merged.sum())


@dataclass(frozen=True)
class Runs:
    """Counts of the runs of adjacent rows with one id."""

    count: int = 0
    #: Those with one case and some controls, and those of them whose id an earlier one has.
    n_whole: int = 0
    n_repeated: int = 0
    #: Those with several cases and some controls, and those of them that look like whole sets in a
    #: row, as merged ones do in data that is sorted by id.
    n_with_several: int = 0
    n_merged: int = 0

    @staticmethod
    def of(rows: Rows) -> "Runs":
        """Dropped rows count too, since they show where the sets were."""
        role, y = rows.roles["strata"], rows.roles["y"].columns[0]
        if y.kind != "number" or len(labelled := role.complete_rows()) == 0:
            return Runs()
        ids = role.identifiers(labelled)
        is_start = np.diff(ids, prepend=ids[0] - 1) != 0
        is_case, gaps = y.as_numbers().values[labelled] == 1, y.missing()
        merged = _count_merged(
            np.flatnonzero(is_start), is_case, None if gaps is None else gaps[labelled]
        )
        if "position" in rows.roles:  # a shuffle has put other rows side by side
            is_start[1:] |= np.diff(rows.roles["position"].columns[0].values[labelled]) != 1
        starts = np.flatnonzero(is_start)
        sizes, n_cases = _sizes_and_cases(starts, is_case)
        whole = ids[starts[(n_cases == 1) & (sizes > 1)]]
        n_repeated = 0 if (whole[1:] > whole[:-1]).all() else len(whole) - len(np.unique(whole))
        return Runs(len(starts), len(whole), n_repeated, *merged)

    def __add__(self, other: "Runs") -> "Runs":
        return Runs(*map(operator.add, astuple(self), astuple(other)))

    def check(self) -> None:
        cure = (
            'if ids restart for each site, pass strata=["site", "set"]; if this is meant, pass '
            'n_cases="any"'
        )
        # The data may start within a set.
        if self.n_repeated and self.n_whole >= _NEARLY_ALL * (self.count - 1):
            raise ValueError(
                f"set ids come back later in the data {self.n_repeated:,} time(s), each time with "
                f"one case and its controls, so different sets would merge; {cure}"
            )
        if self.n_merged == self.n_with_several >= _LEAST_MERGED:
            raise ValueError(
                f"{self.n_merged:,} sets have several cases, and each is equal runs of rows with "
                f"one case apiece, so different sets seem to have merged; {cure}"
            )
