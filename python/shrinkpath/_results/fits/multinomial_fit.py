"""The unpenalised fit of several classes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial, wraps
from typing import Annotated, Any, NoReturn, Self

import numpy as np

from ... import _core
from ..._coding.feature_labels import FeatureLabels
from ..._coding.lookup import features_named
from ..._fields import Shape
from ..._fitting.recipe import Recipe
from ..._types import Fields, Floats, Label
from ..estimates.estimates import Estimates
from ..estimates.splines import with_joint_tests
from ..model import Solution
from ..origin import Origin
from .contrasts import SUMS, read_contrasts
from .fit import Fit
from .joint import Joint


def _by_class(names: Sequence[str], classes: Sequence[Label]) -> list[str]:
    return [f"{name} ({label})" for label in classes[1:] for name in names]


def _refused(method: Callable[..., Any]) -> Any:
    @wraps(method)
    def refuse(*args: Any, **keywords: Any) -> NoReturn:
        raise ValueError(
            f"a multinomial fit has no {method.__name__}; use predict for each class's "
            "probability, or compare for odds ratios with intervals"
        )

    refuse.__doc__ = "A multinomial fit does not have this."
    return refuse


class _RecipeWithoutFirstClass(Recipe):
    """Reads the recipe of a result that has no coefficients for its first class."""

    @staticmethod
    def from_state(state: Mapping[str, Any], n_coefficients: int) -> Recipe:
        n_classes = len(state["classes"])
        n_features, rest = divmod(n_coefficients, max(n_classes - 1, 1))
        return Recipe.from_state(state, -1 if rest else n_features * n_classes)


class MultinomialFit(Fit):
    """The `Fit` of a multinomial model, in which each class is compared with the first.

    A term's name stands for its coefficients in all classes, and one such as ``"age (bus)"`` for
    those of one class. `contrast` and `compare` give a row for each class but the first, and
    `predict` a column for every class.

    Attributes
    ----------
    classes : list of K labels
    coef, se, p_value, odds_ratio : ((K - 1) * p,)
        Those of the second class, then those of the third, and so on, as in `feature_names`.
    intercept, intercept_se : (K - 1,)
    """

    intercept: Annotated[Floats, Shape("other")]  # type: ignore[assignment]
    intercept_se: Annotated[Floats, Shape("other")]  # type: ignore[assignment]
    _recipe: _RecipeWithoutFirstClass
    #: Each of the `_limit_coefficients`, for all the classes in turn.
    _class_rows: Annotated[Floats, Shape("limit, feature+1")]

    @classmethod
    def _of_core(cls, found: Fields, origin: Origin, after_selection: bool) -> Self:
        names = _by_class(origin.recipe.coding.feature_names, origin.recipe.classes)
        return cls._of(
            found,
            **origin.counts(found),
            _joint=Joint._of(found["detail_data"]),
            intercept=found["class_intercepts"],
            intercept_se=found["class_intercept_se"],
            constant=origin.names(found["constant_columns"]),
            aliased=[names[j] for j in found["aliased_columns"]],
            separating=[names[j] for j in found["separating_columns"]],
            _after_selection=after_selection,
        )

    def _is_consistent(self) -> bool:
        n_classes, (n_rows, width) = len(self.classes), self._class_rows.shape
        n_limits, rest = divmod(n_rows, max(n_classes, 1))
        return (
            len(self.intercept) == n_classes - 1
            and width == len(self._recipe.coding.owners) + 1
            and rest == 0
            and (n_limits == 1 or n_limits >= 5)
        )

    @property
    def classes(self) -> list[Label]:
        """The labels of y. The first is the one that the others are compared with."""
        return list(self._recipe.classes)

    @property
    def feature_names(self) -> list[str]:
        """A name per coefficient, which ends in its class."""
        return _by_class(self._recipe.coding.feature_names, self.classes)

    def _title(self) -> str:
        return f"{super()._title()} against {self.classes[0]}"

    def _ratio_name(self) -> str:
        return "odds_ratio"

    def _ratio_title(self) -> str:
        return "odds ratio"

    def _starts(self) -> list[int]:
        """Where the coefficients of each class begin."""
        return [k * len(self._recipe.coding.owners) for k in range(len(self.classes) - 1)]

    @cached_property
    def _tested_labels(self) -> FeatureLabels:
        coding, times = self._recipe.coding, len(self.classes) - 1
        curves: dict[str, float] = {}
        for label, start in zip(self.classes[1:], self._starts(), strict=True):

            def p_value_of(rows: list[int], start: int = start) -> float:
                return self._wald_test([start + j for j in rows]).p_value

            own = with_joint_tests(coding.labels, coding, p_value_of).curves
            curves |= {f"{term} ({label})": p_value for term, p_value in own.items()}
        terms, levels, references = coding.labels._lists()
        return FeatureLabels(
            _by_class(terms, self.classes), levels * times, references * times, curves
        )

    def _rows_named(self, names: Sequence[Any]) -> list[list[int]]:
        def rows_of(name: Any) -> list[int]:
            starts = self._starts()
            for label, start in zip(self.classes[1:], starts, strict=True):
                if isinstance(name, str) and name.endswith(end := f" ({label})"):
                    name, starts = name.removesuffix(end), [start]
                    break
            return [k + j for k in starts for j in features_named(self._recipe.coding, [name])[0]]

        return list(map(rows_of, names))

    def _contrasts(
        self, weights: Floats, names: list[str], title: str, is_unknown: Any = False
    ) -> Estimates:
        every = np.kron(np.eye(len(self.classes) - 1), weights).astype(np.float64)
        found = _core.contrast(self._coefficients(), every)
        return self._estimates(found, _by_class(names, self.classes), title)

    def contrast(self, weights: Mapping[Any, float] | Sequence[Mapping[Any, float]]) -> Estimates:
        """`Fit.contrast`, within each class. If the names have classes, a sum is a single row, so
        ``{"age (bus)": 1, "age (car)": -1}`` compares two classes that are not the first."""
        ends = tuple(_by_class([""], self.classes))
        sums = weights if isinstance(weights, list | tuple) else [weights]
        if any(str(name).endswith(ends) for s in sums if isinstance(s, Mapping) for name in s):
            return super().contrast(weights)
        coding = self._recipe.coding
        found = read_contrasts(weights, coding.feature_names, partial(features_named, coding))
        return self._contrasts(*found, SUMS)

    def compare(self, new: Any, ref: Any) -> Estimates:
        """`Fit.compare`, for the log odds of each class against the first."""
        return replace(super().compare(new, ref), _axis=None)

    def _limit_coefficients(self) -> Floats:
        return self._class_rows

    def _solution(self) -> Solution:
        n_classes = len(self.classes)
        found = super()._solution()
        coef = self._class_rows[:n_classes] * (not found.is_limit)
        return replace(found, coef=coef[:, :-1], intercept=coef[:, -1])

    predict_interval = _refused(Fit.predict_interval)
    marginal = _refused(Fit.marginal)
    residuals = _refused(Fit.residuals)
