"""Set ids that start again, as for each site, and so merge different sets."""

from dataclasses import dataclass

import numpy as np

from .rows import Rows

#: Real studies have a few sets without a case or a control.
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Runs:
    """Counts of the runs of adjacent rows with one id."""

    count: int = 0
    #: Those with one case and some controls, and those of them whose id an earlier one has.
    n_whole: int = 0
    n_repeated: int = 0

    @staticmethod
    def of(rows: Rows) -> "Runs":
        """Dropped rows count too, since they show where the sets were."""
        role, y = rows.roles["strata"], rows.roles["y"].columns[0]
        if y.kind != "number" or len(labelled := role.complete_rows()) == 0:
            return Runs()
        ids = role.identifiers(labelled)
        is_start = np.diff(ids, prepend=ids[0] - 1) != 0
        if "position" in rows.roles:  # a shuffle has put other rows side by side
            is_start[1:] |= np.diff(rows.roles["position"].columns[0].values[labelled]) != 1
        starts = np.flatnonzero(is_start)
        n_cases = np.add.reduceat(y.as_numbers().values[labelled] == 1, starts, dtype=np.int64)
        whole = ids[starts[(n_cases == 1) & (np.diff(starts, append=len(ids)) > 1)]]
        is_sorted = (whole[1:] > whole[:-1]).all()
        return Runs(len(starts), len(whole), 0 if is_sorted else len(whole) - len(np.unique(whole)))

    def __add__(self, other: "Runs") -> "Runs":
        return Runs(
            self.count + other.count,
            self.n_whole + other.n_whole,
            self.n_repeated + other.n_repeated,
        )

    def check(self) -> None:
        # The data may start within a set.
        if self.n_repeated and self.n_whole >= _NEARLY_ALL * (self.count - 1):
            raise ValueError(
                f"set ids come back later in the data {self.n_repeated:,} time(s), each time with "
                "one case and its controls, so different sets would merge; if ids restart for each "
                'site, pass strata=["site", "set"]; if this is meant, pass n_cases="any"'
            )
