"""What every result knows of its data, and what it needs to read new data the same way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._data.coding import Coding
from .._data.roles import Names
from .._types import Key, Label


@dataclass(frozen=True)
class Recipe:
    """How a fit was made: all that is needed to make it again, but for the rows."""

    family: str
    coding: Coding
    #: The roles that were given: the columns that each named, or None if it was values.
    roles: Mapping[str, list[Key] | None]
    drop_missing: bool = False
    n_cases: int | str | None = None
    #: The call's other keywords, as numbers, text, lists and dicts. Early files have none.
    options: Mapping[str, Any] = field(default_factory=dict)

    def named(self, role: str) -> Names | None:
        """The columns that a role named, if it did."""
        keys = self.roles.get(role)
        return Names(keys) if keys else None

    def to_state(self) -> dict[str, Any]:
        # The keys of a JSON object can only be text, so a mapping is saved as pairs.
        options = {
            name: {"pairs": list(map(list, value.items()))} if isinstance(value, dict) else value
            for name, value in self.options.items()
        }
        coding = self.coding.to_state()
        return {**vars(self), "coding": coding, "roles": dict(self.roles), "options": options}

    @staticmethod
    def from_state(state: Mapping[str, Any], n_features: int) -> "Recipe":
        if state["family"] not in ("gaussian", "binomial", "conditional"):
            raise ValueError("the family is unknown")
        roles = {str(k): v if v is None else list(v) for k, v in state["roles"].items()}
        options = {
            name: dict(value["pairs"]) if isinstance(value, dict) else value
            for name, value in state.get("options", {}).items()
        }
        coding = Coding.from_state(state["coding"], n_features)
        drop_missing = bool(state["drop_missing"])
        return Recipe(state["family"], coding, roles, drop_missing, state["n_cases"], options)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Model:
    """The names and counts that a path and an unpenalised fit share."""

    n_obs: int
    n_dropped: int
    n_missing: int
    n_strata: int | None
    _recipe: Recipe
    #: The strata by size: rows, cases, and how many there are.
    _shapes: list[list[int]]

    @property
    def family(self) -> str:
        """One of "gaussian", "binomial" and "conditional"."""
        return self._recipe.family

    @property
    def feature_names(self) -> list[str]:
        """A name per coefficient: ``name[level]`` for a dummy; ``x0``, ``x1``, ... for an array."""
        return list(self._recipe.coding.feature_names)

    @property
    def levels(self) -> dict[Key, list[Label]]:
        """The levels of each categorical column, its reference first."""
        return {k: list(v.reference_first(k)) for k, v in self._recipe.coding.levels.items()}
