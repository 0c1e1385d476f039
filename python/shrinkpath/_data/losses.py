"""The count of rows that a fit drops for missing values."""

from dataclasses import dataclass, field

from .._messages import counted


@dataclass
class Losses:
    """The rows that were read, and those dropped for a missing value."""

    n_read: int = 0
    n_missing: int = 0
    by_column: dict[str, int] = field(default_factory=dict)

    def __add__(self, other: "Losses") -> "Losses":
        names = self.by_column | other.by_column
        by_column = {k: self.by_column.get(k, 0) + other.by_column.get(k, 0) for k in names}
        return Losses(self.n_read + other.n_read, self.n_missing + other.n_missing, by_column)

    def describe(self) -> str:
        worst = sorted(self.by_column.items(), key=lambda item: -item[1])[:5]
        causes = ", ".join(f"{name}: {count:,}" for name, count in worst)
        return (
            f"dropped {self.n_missing:,} of {counted(self.n_read, 'row')} with missing values "
            f"({causes})"
        )
