"""The count of rows read and dropped, which must agree with the rows that a fit used."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .._messages import counted, listing

_CAUSES_SHOWN = 5


@dataclass(frozen=True)
class Tally:
    n_read: int = 0
    #: Rows dropped for a missing value, and those that have a weight of 0.
    n_missing: int = 0
    n_weightless: int = 0
    missing_by_column: Counter[str] = field(default_factory=Counter)
    #: The strata that lost all their rows to missing values.
    n_emptied_strata: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.n_read + other.n_read,
            self.n_missing + other.n_missing,
            self.n_weightless + other.n_weightless,
            self.missing_by_column + other.missing_by_column,
            self.n_emptied_strata + other.n_emptied_strata,
        )

    @property
    def n_kept(self) -> int:
        return self.n_read - self.n_missing - self.n_weightless

    def describe(self) -> str:
        worst = self.missing_by_column.most_common(_CAUSES_SHOWN)
        causes = ", ".join(f"{name}: {count:,}" for name, count in worst)
        return (
            f"dropped {self.n_missing:,} of {counted(self.n_read, 'row')} with missing values"
            + (f" ({causes})" if causes else "")
        )

    def require_rows(self) -> None:
        if self.n_read == 0:
            raise ValueError("X has no rows")
        if self.n_weightless == self.n_read:
            raise ValueError("all weights are zero, so no row is left")
        if self.n_kept == 0:
            empty = [k.strip("'") for k, n in self.missing_by_column.items() if n == self.n_read]
            cure = f"; {listing(empty)} is empty, so exclude it" if empty else ""
            raise ValueError(f"no rows are left: {self.describe()}{cure}")

    def check_accounted(self, n_accounted: int) -> None:
        """`n_accounted` is the core's own count of the rows that it used or dropped."""
        if n_accounted + self.n_missing + self.n_weightless != self.n_read:
            raise RuntimeError(
                f"{self.n_read:,} rows were read, but {n_accounted:,} reached the fit, "
                f"{self.n_missing:,} had missing values and {self.n_weightless:,} had no weight; "
                "this is a fault in shrinkpath, so please report it"
            )

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """The dropped rows may be the cause of any later error, so it mentions them."""
        try:
            yield
        except ValueError as error:
            if self.n_missing == 0:
                raise
            raise ValueError(
                f'{error}. Before that, missing="drop" had {self.describe()}'
            ) from None
