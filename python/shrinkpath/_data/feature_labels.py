"""What tables call the features: a term, and a level within it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class FeatureLabels:
    """Each list has an entry per feature."""

    terms: list[str]
    #: Empty for a term of one number.
    levels: list[str]
    #: The reference level of the feature's term, or empty if that has none.
    references: list[str]

    @staticmethod
    def of_names(names: Sequence[str]) -> "FeatureLabels":
        """Each is a term of its own."""
        return FeatureLabels(list(names), [""] * len(names), [""] * len(names))

    def take(self, rows: Iterable[int]) -> "FeatureLabels":
        rows = list(rows)
        return FeatureLabels(*([part[j] for j in rows] for part in vars(self).values()))

    def rows_by_term(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for j, term in enumerate(self.terms):
            found.setdefault(term, []).append(j)
        return found

    def to_state(self) -> dict[str, Any]:
        return dict(vars(self))

    @staticmethod
    def from_state(state: Mapping[str, Any], n_features: int) -> "FeatureLabels":
        if any(len(part) != n_features for part in state.values()):
            raise ValueError("the terms and levels do not match the estimates")
        return FeatureLabels(**{name: list(map(str, part)) for name, part in state.items()})
