"""The points of a path."""

import numbers
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from ... import _core
from ..._fields import PerPoint, Shape
from ..._fitting.options import PENALTIES, lists_shares
from ..._types import Floats, Ints, Key, Label, Mask
from ..model import Model, Solution, exponential
from .coefficients import SparseCoefficients


class PathRecord(Model):
    penalty: str
    relax: float
    stop_reason: str
    null_deviance: float
    lambdas: PerPoint
    _coef: SparseCoefficients
    intercept: Annotated[Floats, Shape("point | point, class")]
    n_nonzero: Annotated[Ints, Shape("point")]
    deviance: PerPoint
    dev_ratio: PerPoint
    loglik: PerPoint
    aic: PerPoint
    bic: PerPoint
    n_iter: Annotated[Ints, Shape("point")]
    n_screened: Annotated[Ints, Shape("point")]
    kkt: PerPoint
    converged: Annotated[Mask, Shape("point")]
    _starts_at_null: bool
    _threshold_mean: Annotated[Floats, Shape("point | 0")]
    _threshold_median: Annotated[Floats, Shape("point | 0")]
    #: With risk sets: the linear predictor of the mean training row at each point.
    _mean_link: Annotated[Floats, Shape("point | 0")]
    #: The standard deviation of each feature that is ever non-zero, or NaN if it is not known.
    _used_sd: Annotated[Floats, Shape("used")]
    _unpenalised: list[str]
    #: Its value of the call's `l1_ratio`, if that was a list.
    _listed_l1_ratio: float | None

    def _is_consistent(self) -> bool:
        family, n_points = self._recipe.traits, len(self.lambdas)
        return (
            self.penalty in PENALTIES
            and n_points > 0
            and self.intercept.shape[1:] == ((len(self.classes),) if self.classes else ())
            and len(self._used_sd) == len(np.unique(self._coef.columns))
            and len(self._mean_link) == n_points * family.is_relative_to_mean_row
            and len(self._threshold_mean) == n_points * family.has_thresholds
            and len(self._threshold_median) == n_points * family.has_thresholds
        )

    def _label(self) -> str:
        """Its key among the results of its call."""
        listed = {} if self._listed_l1_ratio is None else {"l1_ratio": self._listed_l1_ratio}
        if lists_shares(self._recipe.options.get("relax")):
            listed["relax"] = self.relax
        settings = ", ".join(f"{name}={value:.15g}" for name, value in listed.items())
        return f"{self.penalty}({settings})" if listed else self.penalty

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

    def _by_predictor(self, coef: Floats, intercept: Any) -> tuple[Floats, Floats]:
        """A row of coefficients and an intercept for each class of each point."""
        return coef.reshape(np.size(intercept), -1), np.ravel(intercept)

    def _solution(self, lam: float = 0) -> Solution:
        """The point at `lam` or next above it. The last depends on the most columns."""
        at = max(int(np.count_nonzero(self.lambdas >= lam)) - 1, 0)
        model = self._by_predictor(self._coef[at], self.intercept[at])
        is_linear = self._recipe.traits.is_quadratic
        size = np.nansum(np.abs(model[0]).ravel() * self._column_sd()) if is_linear else 0
        return Solution(*model, self.deviance[at], self.null_deviance, terms=size**2)

    def _link_constants(self) -> Floats:
        """What the linear predictor adds to x'b: the intercept, or minus the mean row's x'b."""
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
        """The coefficients at `lam`, linear in lambda between the path's points.

        Above the grid they are the null model's, if the path starts there. Any other lambda
        outside the grid is an error.
        """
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

    def _column_sd(self) -> Floats:
        """It is 0 for a feature that is never used."""
        sd = np.zeros(self._coef.width)
        sd[np.unique(self._coef.columns)] = self._used_sd
        return sd

    def _point_table(self) -> dict[str, Any]:
        names = "n_nonzero deviance dev_ratio loglik aic bic n_iter n_screened kkt converged"
        return {"lambda": self.lambdas} | {name: getattr(self, name) for name in names.split()}

    def _feature_table(self, lam: float) -> dict[str, Any]:
        names, classes = self.feature_names, self._recipe.classes
        title = "outcome" if self._recipe.traits.reads_outcomes else "class"
        table: dict[str, Any] = {title: [str(c) for c in classes for _ in names]} if classes else {}
        table |= {"feature": names * self._recipe.n_predictors, "coef": self.coef_at(lam).ravel()}
        if ratio := self._recipe.traits.ratio:
            table[ratio] = exponential(table["coef"])
        return table

    def _label_table(self) -> dict[str, Any]:
        labels, times = self._recipe.coding.labels, self._recipe.n_predictors
        return {"term": labels.terms * times, "level": labels.levels * times}
