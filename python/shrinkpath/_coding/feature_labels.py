"""What tables call the features: a term, and a level within it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class FeatureLabels:
    """Each list has an entry per feature."""

    terms: list[str]
    #: Empty for a term of one number.
    levels: list[str]
    #: The reference level of the feature's term, or empty if that has none.
    references: list[str]
    #: The terms that tables and forest plots show as one row, each with its joint p-value.
    curves: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def of_names(names: Sequence[str]) -> "FeatureLabels":
        """Each is a term of its own."""
        return FeatureLabels(list(names), [""] * len(names), [""] * len(names))

    def take(self, rows: Iterable[int]) -> "FeatureLabels":
        """A part of a curve's basis is no curve."""
        rows, by_term = list(rows), self.rows_by_term()
        curves = {term: p for term, p in self.curves.items() if set(by_term[term]) <= set(rows)}
        terms, levels, references = ([part[j] for j in rows] for part in self._lists())
        return FeatureLabels(terms, levels, references, curves)

    def _lists(self) -> list[list[str]]:
        return [self.terms, self.levels, self.references]

    def rows_by_term(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for j, term in enumerate(self.terms):
            found.setdefault(term, []).append(j)
        return found

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {"curves": list(map(list, self.curves.items()))}

    @staticmethod
    def from_state(state: Mapping[str, Any], n_features: int) -> "FeatureLabels":
        terms, levels, references = (
            list(map(str, state[name])) for name in ("terms", "levels", "references")
        )
        curves = {str(term): float(p) for term, p in state["curves"]}
        labels = FeatureLabels(terms, levels, references, curves)
        if any(len(part) != n_features for part in labels._lists()) or curves.keys() - terms:
            raise ValueError("the terms and levels do not match the estimates")
        return labels
