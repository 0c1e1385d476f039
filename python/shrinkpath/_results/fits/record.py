"""The estimates of an unpenalised fit."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ... import _core
from ..._coding.feature_labels import FeatureLabels
from ..._coding.lookup import features_named
from ..._types import Fields, Floats
from ..estimates.hypotheses import Test
from ..estimates.intervals import WeightType, WithIntervals
from ..model import Model, Solution
from .joint import Joint


class FitRecord(Model, WithIntervals):
    _joint: Joint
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
    intercept: float
    intercept_se: float
    deviance: float
    null_deviance: float
    aic: float
    bic: float
    dispersion: float
    df_residual: float
    firth: bool
    _estimates_dispersion: bool
    _has_sandwich: bool
    #: Why it has one although the call did not ask for it, if so.
    _contradiction: Literal["", "variance", "overdispersion", "not_counts", "binary_counts"]
    _sandwich_by_row: bool
    _has_binary_counts: bool
    _has_frequencies: bool
    #: With two-way clusters, those of the second way.
    _n_second_clusters: int
    weight_type: WeightType

    def _can_use_firth(self) -> bool:
        family = self._recipe.traits
        lacks_it = family.has_dispersion or family.estimates_parameter or family.reads_labels
        return not (self.firth or lacks_it or self.n_levels)

    def _solution(self) -> Solution:
        is_limit = bool(self.separating) or self._joint.rays.size > 0
        coef = self._limit_coefficients()[:1]
        coef = np.zeros_like(coef) if is_limit else coef
        return Solution(
            coef[:, :-1],
            coef[:, -1],
            self.deviance,
            self.null_deviance,
            scales_weights=self.weight_type == "sampling",
            is_limit=is_limit,
            may_be_from_moments=self._recipe.traits.is_quadratic,
        )

    def _further_statistics(self) -> str:
        return ""

    def _degrees_of_freedom(self) -> Floats:
        df = self._joint.df
        return (
            df.of_coefficients[:-1] if df.of_coefficients.size else np.full(len(self.coef), df.most)
        )

    def _ratio_title(self) -> str:
        is_risk = self._has_binary_counts and not self._recipe.roles.keys() & {"offset", "strata"}
        return "risk ratio" if is_risk else super()._ratio_title()

    def _row_names(self) -> list[str]:
        return self.feature_names

    def _row_labels(self) -> FeatureLabels:
        return self._recipe.coding.labels

    def _rows_named(self, names: Sequence[Any]) -> list[list[int]]:
        return features_named(self._recipe.coding, names)

    def _coefficients(self) -> Fields:
        return self._joint._to_state() | {"own": self._for_core()}

    def _wald_test(self, features: list[int]) -> Test:
        return Test._of(_core.wald_test(self._coefficients(), features))

    def _limit_coefficients(self) -> Floats:
        """The finite solution, and then the directions in which it is undetermined or diverges."""
        joint = self._joint
        return _core.prediction_rows(joint.finite, joint.aliased, joint.unbounded, joint.rays)

    @cached_property
    def cov(self) -> Floats:
        """The covariance of `coef`."""
        cov = self._joint.cov[:-1, :-1].copy()
        unknown = np.flatnonzero(~np.isfinite(self.se))
        cov[unknown], cov[:, unknown] = np.nan, np.nan
        cov[unknown, unknown] = self.se[unknown]
        return cov
