"""The points of a path, and the scores of a cross-validation."""

import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _core
from .._messages import check_choice
from .._types import Floats, Ints, Key, Label, Mask
from .coefficients import SparseCoefficients
from .model import Model, Solution, WithRatio, exponential

Choice: TypeAlias = float | Literal["min", "1se"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PathRecord(Model):
    penalty: str
    stop_reason: str
    null_deviance: float
    lambdas: Floats
    _coef: SparseCoefficients
    intercept: Floats
    n_nonzero: Ints
    deviance: Floats
    dev_ratio: Floats
    loglik: Floats
    aic: Floats
    bic: Floats
    n_iter: Ints
    n_screened: Ints
    kkt: Floats
    converged: Mask
    _starts_at_null: bool
    _threshold_mean: Floats
    _threshold_median: Floats
    #: With risk sets: the linear predictor of the mean training row at each point.
    _mean_link: Floats
    #: The standard deviation of each feature that is ever non-zero; None in early files.
    _used_sd: Floats | None
    _unpenalised: list[str]
    #: Its value of the call's `l1_ratio`, if that was a list.
    _listed_l1_ratio: float | None

    def _label(self) -> str:
        """Its key among the results of its call."""
        ratio = self._listed_l1_ratio
        return self.penalty if ratio is None else f"{self.penalty}(l1_ratio={ratio:.15g})"

    @cached_property
    def coef(self) -> Floats:
        """The coefficients, a row per lambda."""
        return self._by_class(self._coef.to_dense())

    @property
    def classes(self) -> list[Label] | None:
        """The labels of a multinomial y, in the order of the coefficients and the predictions."""
        return list(self._recipe.classes) or None

    def _by_class(self, values: Floats) -> Floats:
        """Splits the last axis into classes by features, if there are classes."""
        return values.reshape(*values.shape[:-1], len(self.classes), -1) if self.classes else values

    def _as_lines(self, coef: Floats, intercept: Any) -> tuple[Floats, Floats]:
        """A row of coefficients and an intercept for each class of each point."""
        return coef.reshape(np.size(intercept), -1), np.ravel(intercept)

    def _solution(self) -> Solution:
        """The last point, which depends on the most columns."""
        last = len(self.lambdas) - 1
        lines = self._as_lines(self._coef[last], self.intercept[last])
        return Solution(*lines, self.deviance[last], self.null_deviance)

    def _coefficient_names(self) -> list[str]:
        names = self.feature_names
        return [f"{name} ({label})" for label in self._recipe.classes for name in names] or names

    def _levels(self) -> Floats:
        """What a prediction adds to the columns' part."""
        return -self._mean_link if len(self._mean_link) else self.intercept

    def _at(self, values: Floats | SparseCoefficients, lam: Any) -> Any:
        if not isinstance(lam, numbers.Real) or isinstance(lam, bool):
            cure = (
                "; only a cross-validation has it"
                if isinstance(lam, str) and lam in ("min", "1se")
                else ""
            )
            raise TypeError(f"lam must be a number, not {lam!r}{cure}")
        upper, lower, share = _core.bracket(self.lambdas, float(lam), self._starts_at_null)
        return (1 - share) * values[upper] + share * values[lower]

    def coef_at(self, lam: float) -> Floats:
        """The coefficients at `lam`, linear in lambda between the path's points."""
        return self._by_class(self._at(self._coef, lam))

    def intercept_at(self, lam: float) -> Any:
        """The intercept at `lam`, linear in lambda between the path's points: a number, or an
        array with one for each class."""
        found = self._at(self.intercept, lam)
        return found if self.classes else float(found)

    def selected(self, lam: float) -> list[Key]:
        """The columns (names, else indices) or terms with any non-zero coefficient at `lam`."""
        coding = self._recipe.coding
        is_used = np.atleast_2d(self.coef_at(lam)).any(axis=0)
        return [coding.keys[k] for k in np.unique(coding.owners[is_used])]

    def _column_sd(self) -> Floats | None:
        """It is 0 for a feature that is never used."""
        if self._used_sd is None:
            return None
        sd = np.zeros(self._coef.width)
        sd[np.unique(self._coef.columns)] = self._used_sd
        return sd

    def _point_table(self) -> dict[str, Any]:
        names = "n_nonzero deviance dev_ratio loglik aic bic n_iter n_screened kkt converged"
        return {"lambda": self.lambdas} | {name: getattr(self, name) for name in names.split()}

    def _feature_table(self, lam: float) -> dict[str, Any]:
        names, classes = self.feature_names, self._recipe.classes
        table: dict[str, Any] = (
            {"class": [str(c) for c in classes for _ in names]} if classes else {}
        )
        table |= {"feature": names * self._recipe.n_lines, "coef": self.coef_at(lam).ravel()}
        if ratio := self._recipe.traits.ratio:
            table[ratio] = exponential(table["coef"])
        return table

    def _label_table(self) -> dict[str, Any]:
        labels, times = self._recipe.coding.labels, self._recipe.n_lines
        return {"term": labels.terms * times, "level": labels.levels * times}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ValidationRecord(WithRatio):
    path: PathRecord
    cv_mean: Floats
    cv_se: Floats
    lambda_min: float
    lambda_1se: float
    measure: str
    n_folds: int

    @property
    def lambdas(self) -> Floats:
        return self.path.lambdas

    @property
    def penalty(self) -> str:
        return self.path.penalty

    def _label(self) -> str:
        return self.path._label()

    def _resolve(self, lam: Any) -> Any:
        if not isinstance(lam, str):
            return lam
        return (
            self.lambda_min
            if check_choice("lam", lam, ["min", "1se"]) == "min"
            else self.lambda_1se
        )

    def _place(self, lam: Choice) -> int:
        return int(np.argmax(self.lambdas <= self._resolve(lam)))
