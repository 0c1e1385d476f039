"""What every result knows of its data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._families import FAMILIES
from .._fields import Record
from .._fitting.recipe import Recipe
from .._types import Floats, Key, Label

RATIOS = {family.ratio for family in FAMILIES.values() if family.ratio}


def exponential(values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(values)


@dataclass(frozen=True)
class Solution:
    """Coefficients of a model, with the deviance that its own rows have at them."""

    #: A row of coefficients and an intercept for each class.
    coef: Floats
    intercept: Floats
    #: NaN if the model is from moments that lack it.
    deviance: float
    null_deviance: float
    #: Whether the deviances count the weights as if their mean were 1.
    scales_weights: bool = False
    #: Whether the fit separates. No finite coefficients then have the deviance, and these are 0.
    is_limit: bool = False
    #: Whether the deviance may be from moments, which nearly aliased columns rob of digits.
    may_be_from_moments: bool = False
    #: Of a linear path: (sum of |b| sd)^2, the size of the terms that cancel in its moments.
    terms: float = 0


class WithRatio(Record):
    """Gives a result the exponential of its `coef`, under the one name that suits its family:
    `odds_ratio`, `rate_ratio`, `hazard_ratio` or `mean_ratio`."""

    def _ratio_name(self) -> str:
        raise NotImplementedError

    def _ratio_title(self) -> str:
        return self._ratio_name().replace("_", " ")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__()} - {*RATIOS} | {*filter(None, [self._ratio_name()])})

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            is_ratio = name in RATIOS
            if is_ratio and name == self._ratio_name():
                return exponential(self.coef)
            hint = f"; this model has {self._ratio_name() or 'no ratio'}" if is_ratio else ""
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}{hint}")


class Model(WithRatio):
    """The names and counts that a path and an unpenalised fit share."""

    n_obs: int
    n_dropped: int
    n_missing: int
    n_strata: int | None
    n_events: int | None
    #: Of each absorbed factor, in the rows that were used.
    n_levels: list[int]
    #: The dropped rows that were alone in such a level.
    n_singletons: int
    _recipe: Recipe
    #: The strata by size: rows, cases, and how many there are.
    _shapes: list[tuple[int, int, int]]

    def _ratio_name(self) -> str:
        return self._recipe.traits.ratio

    def _ratio_title(self) -> str:
        return self._recipe.traits.ratio_words

    def _solution(self) -> Solution:
        raise NotImplementedError

    def _refitted_deviance(self, own_rows: Any) -> float:
        """For a solution that is a limit, or may be from moments."""
        raise NotImplementedError

    @property
    def family(self) -> str:
        """The call's `family`; with strata, "conditional" or "conditional_poisson"."""
        traits = self._recipe.traits
        return traits.keyword if traits.reads_times or traits.absorbs else traits.name

    @property
    def theta(self) -> float | None:
        """That of a negative binomial model, whether given or estimated; otherwise None."""
        return dict(self._recipe.traits.parameters).get("theta")

    @property
    def feature_names(self) -> list[str]:
        """A name per coefficient: ``name[level]`` for a dummy; ``x0``, ``x1``, ... for an array."""
        return list(self._recipe.coding.feature_names)

    @property
    def levels(self) -> dict[Key, list[Label]]:
        """The levels of each categorical column, its reference first if it has one."""
        return {k: list(v.reference_first(k)) for k, v in self._recipe.coding.levels.items()}
