"""Where columns are missing or infinite, and the errors that say so."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .._messages import counted
from .._types import Mask

_MOST_NAMED = 100


class Fault(NamedTuple):
    n_rows: int
    first_row: int


@dataclass(frozen=True)
class Faults:
    #: The rows with any, unless there are none.
    rows: Mask | None
    #: By what an error calls each column.
    by_column: Mapping[str, Fault]

    @staticmethod
    def of(masks: Mapping[str, Mask | None], among: Mask | None) -> "Faults":
        rows, found = None, {}
        for title, mask in masks.items():
            if mask is not None and (mask := mask if among is None else mask & among).any():
                rows = mask if rows is None else rows | mask
                found[title] = Fault(int(mask.sum()), int(mask.argmax()))
        return Faults(rows, found)

    def __or__(self, other: "Faults") -> "Faults":
        if self.rows is None or other.rows is None:
            return other if self.rows is None else self
        return Faults(self.rows | other.rows, {**self.by_column, **other.by_column})

    def counts(self) -> dict[str, int]:
        return {title.removeprefix("column "): x.n_rows for title, x in self.by_column.items()}

    def refuse_infinite(self) -> None:
        for title, fault in self.by_column.items():
            raise ValueError(f"{title} is infinite in row {fault.first_row}; replace or remove it")

    def refuse_missing(self, cure: str) -> None:
        """One error names them all."""
        others = [f"{name} ({count:,})" for name, count in self.counts().items()][1:]
        if others[_MOST_NAMED:]:
            others[_MOST_NAMED:] = [f"{len(others) - _MOST_NAMED:,} more"]
        for title, fault in self.by_column.items():
            raise ValueError(
                f"{title} has {counted(fault.n_rows, 'missing value')}, first in row "
                f"{fault.first_row}; {'so have ' + ', '.join(others) + '; ' if others else ''}"
                f"{cure}"
            )
