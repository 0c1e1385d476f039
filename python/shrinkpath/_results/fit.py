"""The result of an unpenalised conditional fit."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._messages import check_choice, counted
from .._types import Array, Floats
from . import plots, seam, text
from .model import Model, exponential
from .prediction import Points, predict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ConditionalFit(Model):
    """The exact conditional maximum-likelihood fit.

    A column that is constant within strata or aliased has NaN throughout. One that is on its way
    to infinity, under separation, has an infinite `se`, and `converged` is then false.

    Attributes
    ----------
    coef, se, p_value : (p,)
    odds_ratio or, for counts, rate_ratio : (p,)
    cov : (p, p)
        From the exact Hessian; with `cluster`, the sandwich.
    loglik, null_loglik, lr_statistic, lr_df, lr_p_value
        The likelihood-ratio test against the offset alone.
    constant, aliased, separating
        The names of such features.
    converged, n_iter, n_clusters, feature_names, levels, n_obs, n_dropped, n_missing, n_strata
    """

    coef: Floats
    se: Floats
    p_value: Floats
    cov: Floats
    loglik: float
    null_loglik: float
    lr_statistic: float
    lr_p_value: float
    lr_df: int
    converged: bool
    n_iter: int
    n_clusters: int
    constant: list[str]
    aliased: list[str]
    separating: list[str]
    _after_selection: bool
    _threshold_mean: float
    _threshold_median: float

    def conf_int(self, level: float = 0.95) -> Floats:
        """Wald intervals of `coef`, (p, 2)."""
        half_width = _core.normal_half_width(level) * self.se
        return np.column_stack([self.coef - half_width, self.coef + half_width])

    def odds_ratio_conf_int(self, level: float = 0.95) -> Floats:
        """Wald intervals of `odds_ratio`, (p, 2)."""
        return exponential(self.conf_int(level))

    def rate_ratio_conf_int(self, level: float = 0.95) -> Floats:
        """Wald intervals of `rate_ratio`, (p, 2)."""
        return exponential(self.conf_int(level))

    def predict(
        self,
        X: Any,
        *,
        kind: Literal["response", "link", "class"] = "response",
        offset: Any = None,
        missing: Literal["raise", "nan"] = "raise",
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        strata: Any = None,
        n_cases: Any = None,
        rule: Literal["mean", "committee"] | None = None,
    ) -> Array:
        """One value per row of X, as `Path.predict` gives. A NaN coefficient counts as 0."""
        if rule is not None:
            check_choice("rule", rule, ["mean", "committee"])
        threshold = self._threshold_mean if rule == "mean" else self._threshold_median
        points = Points(np.nan_to_num(self.coef)[None], np.zeros(1), np.array([threshold]))
        return predict(
            self._recipe,
            X,
            points,
            kind=kind,
            rule=rule,
            missing=missing,
            unknown=unknown,
            feature_names=feature_names,
            offset=offset,
            strata=strata,
            n_cases=n_cases,
        )[:, 0]

    @property
    def odds_ratio(self) -> Floats:
        if self._ratio_name() != "odds_ratio":
            raise AttributeError  # `WithRatio` then says what this model has
        return exponential(self.coef)

    def _table(self, level: float) -> dict[str, Any]:
        lower, upper = exponential(self.conf_int(level)).T
        return {
            "feature": self.feature_names,
            "coef": self.coef,
            "se": self.se,
            self._ratio_name(): exponential(self.coef),
            "lower": lower,
            "upper": upper,
            "p_value": self.p_value,
        }

    def _notes(self) -> list[str]:
        named = [
            (self.constant, "Constant within every stratum, so not estimated"),
            (self.aliased, "Aliased with earlier columns, so not estimated"),
            (self.separating, f"Separating {text.separated(self)}, so without a finite estimate"),
        ]
        notes = [
            f"{what}: {text.format_number(', '.join(names))}." for names, what in named if names
        ]
        if not self.converged:
            notes.append("The fit did not converge.")
        if self.n_clusters:
            notes.append(
                f"Standard errors are robust to {counted(self.n_clusters, 'cluster')}; "
                f"the likelihood-ratio test is not."
            )
        if self._after_selection:
            notes.append(
                "These columns were selected first. Intervals and p-values ignore the selection,\n"
                "so they are too optimistic if it used the same data."
            )
        return notes

    def summary(self, level: float = 0.95) -> str:
        """Odds or rate ratios with their intervals, and the likelihood-ratio test."""
        test = (
            f"Intervals: {100 * level:g}% Wald, of the {self._recipe.traits.ratio_words}. "
            f"Log-likelihood {self.loglik:.6g}.\n"
            f"Likelihood-ratio test: {self.lr_statistic:.4g} on {self.lr_df} df, p = "
            f"{self.lr_p_value:.3g}."
        )
        head = text.describe_data(self, f"{text.model_title(self)} fit")
        return text.Summary.of(head, self._table(level), "\n".join([test, *self._notes()]))

    def to_frame(self, level: float = 0.95, backend: str = "pandas") -> Any:
        """A row per feature; `lower` and `upper` bound the ratio."""
        return text.to_frame(self._table(level), backend)

    def plot(self, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
        """A forest plot of the ratios; where not all fit, those with the smallest p-values."""
        return plots.plot_forest(self, level, ax)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the fit, for `shrinkpath.load`, under exactly this name."""
        seam.call("save", self, file)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return (
            f"<ConditionalFit: {counted(len(self.coef), 'feature')}, loglik={self.loglik:.6g}, "
            f"{state}>"
        )
