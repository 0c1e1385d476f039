"""The data keywords that choose and code the features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._coding.levels import Levels
from .._families import Family
from .._formulas.design import Design
from .._formulas.parsing import Formula
from .._formulas.variables import columns_of
from .._frames.labels import plain_label
from .._frames.tables import Table, as_key
from .._messages import check_choice
from .._types import Key, Label


def key_list(keys: Any, name: str) -> list[Key] | None:
    if keys is None:
        return None
    if isinstance(keys, str | int):
        return [keys]
    if not hasattr(keys, "__iter__"):
        raise TypeError(f"{name} must be a list of columns, not a {type(keys).__name__}")
    items = list(keys)
    if any(isinstance(key, bool | np.bool_) for key in items):
        raise TypeError(f"{name} must list names or indices, not be a mask")
    return [as_key(key) for key in items]


@dataclass(frozen=True)
class Selection:
    columns: Sequence[Key] | None = None
    exclude: Sequence[Key] = ()
    #: The reference level of each column that the caller calls categorical, or None.
    categorical: Mapping[Key, Label | None] = field(default_factory=dict)
    drop_missing: bool = False
    feature_names: Sequence[Key] | None = None
    #: It says which strata are used.
    family: Family | None = None
    formula: Formula | None = None
    #: Whether the caller has said, with `n_cases`, how many cases a set has.
    knows_cases: bool = True
    #: Whether to count the rows of each level and each value of an indicator.
    counts_values: bool = False
    #: It decides what an error about missing values suggests.
    is_for_prediction: bool = False
    #: Whether the gaps of features are filled, so that only those of roles can drop a row.
    fills: bool = False
    #: The labels of a multinomial y, unless the rows at hand have them all.
    classes: Levels | None = None
    #: Whether y may be several outcomes, each of which gets a model of its own.
    separates_outcomes: bool = False
    #: The places of those to read, unless all are; and among them the only one for the core.
    outcomes: Sequence[int] | None = None
    outcome: int | None = None

    @staticmethod
    def from_keywords(
        keywords: Mapping[str, Any], family: Family | None = None, formula: Formula | None = None
    ) -> "Selection":
        categorical = keywords.get("categorical")
        references = dict.fromkeys(key_list(categorical, "categorical") or [])
        if isinstance(categorical, Mapping):
            references = {
                as_key(key): None if level is None else plain_label(level)
                for key, level in categorical.items()
            }
        missing = check_choice(
            "missing", keywords.get("missing", "raise"), ["raise", "drop", "fill"]
        )
        return Selection(
            key_list(keywords.get("columns"), "columns"),
            key_list(keywords.get("exclude"), "exclude") or (),
            references,
            missing != "raise",
            key_list(keywords.get("feature_names"), "feature_names"),
            family,
            formula,
            keywords.get("n_cases") is not None,
            fills=missing == "fill",
        )

    @property
    def takes_the_rest(self) -> bool:
        """Whether a column becomes a feature without having been named."""
        return self.columns is None and (self.formula is None or self.formula.has_dot)

    def feature_keys(self, table: Table, taken: Sequence[Key]) -> Sequence[Key]:
        """The columns that the features are made of. `taken` are those that have a role."""
        if self.formula is not None:
            design = self.design(table, taken)
            return design.columns_in(list(design.terms))
        if len(keys := self._chosen(table, taken)) == 0:
            raise ValueError("X has no columns left to use as features")
        return keys

    def design(self, table: Table, taken: Sequence[Key]) -> Design:
        assert self.formula is not None
        rest = self._chosen(table, taken)
        design = Design.of(self.formula, rest if self.formula.has_dot else ())
        for key in (key for variable in self.formula.variables for key in columns_of(variable)):
            table.require(key, "the formula")
        return design

    def _chosen(self, table: Table, taken: Sequence[Key]) -> Sequence[Key]:
        for purpose in ("columns", "exclude", "categorical"):
            for key in getattr(self, purpose) or ():
                table.require(key, purpose)
        if self.columns is not None and len(set(self.columns)) < len(self.columns):
            raise ValueError("columns lists a column twice")
        keys = table.keys if self.columns is None else self.columns
        left_out = {*self.exclude, *(taken if self.columns is None else ())}
        if self.columns is None and table.named:
            left_out.update(key for key in table.saved_index() if key not in self.categorical)
        if left_out:
            keys = [key for key in keys if key not in left_out]
        return keys
