"""The estimates of an unpenalised fit."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._types import Floats
from .intervals import WithIntervals
from .model import Model


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FitRecord(Model, WithIntervals):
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
    intercept: float
    intercept_se: float
    deviance: float
    null_deviance: float
    aic: float
    bic: float
    dispersion: float
    df_residual: float
    firth: bool
    level: float
    _estimates_dispersion: bool
    _has_sandwich: bool
    _profile_limits: Floats | None

    def _can_use_firth(self) -> bool:
        return not (self.firth or self._recipe.traits.has_dispersion)

    def _sampling(self) -> tuple[Floats, Floats, float]:
        return self.coef, self.cov, self.df_residual if self._estimates_dispersion else math.inf

    def conf_int(self, level: float | None = None) -> Floats:
        """Intervals of `coef`, (p, 2), by default at the fit's own `level`."""
        level = self._level(level)
        half_width = _core.critical_value(level, self._sampling()[2]) * self.se
        if self._profile_limits is None:
            return np.column_stack([self.coef - half_width, self.coef + half_width])
        if level != self.level:
            raise ValueError(
                f"the profile intervals were found at level {self.level:g}; "
                f"fit again with level={level:g}"
            )
        return self._profile_limits.copy()
