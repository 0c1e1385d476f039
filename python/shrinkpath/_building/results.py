"""The package's results from the core's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypedDict

import numpy as np

from .. import _core
from .._data.tally import Tally
from .._families import Family
from .._fitting.data import Data, InMemory
from .._fitting.recipe import Recipe
from .._records.coefficients import SparseCoefficients
from .._records.joint import Joint
from .._results.fit import ConditionalFit, CoxFit, Fit
from .._results.held_out import HeldOut
from .._results.path import Path
from .._results.validation import CrossValidation
from .._types import Floats, Ints
from .absorbed import KeptFeatures
from .data_warnings import warn_of_data
from .fit_warnings import warn_of_failures, warn_of_fit


class _Counts(TypedDict):
    n_obs: int
    n_dropped: int
    n_missing: int
    n_strata: int | None
    n_events: int | None
    _recipe: Recipe
    _shapes: list[list[int]]


def _without_errors(fit: Fit) -> Fit:
    """An infinite `se` stays, since it marks what separation leaves without an estimate."""
    return replace(
        fit,
        se=np.where(np.isinf(fit.se), np.inf, np.nan),
        p_value=np.full_like(fit.se, np.nan),
        intercept_se=np.inf if np.isinf(fit.intercept_se) else np.nan,
        lr_p_value=np.nan,
        _profile_limits=None,
        _joint=fit._joint.without_errors(),
    )


@dataclass(frozen=True)
class Builder:
    """What all the results of one call share."""

    recipe: Recipe
    tally: Tally
    kept: KeptFeatures

    @staticmethod
    def of(
        found: _core.DataCounts,
        data: Data,
        family: Family,
        keywords: Mapping[str, Any],
        constant_value: str,
    ) -> "Builder":
        """Warns of what the fit left out. A constant column's coefficient is `constant_value`."""
        kept = KeptFeatures(data.coding, family, found.constant_columns)
        recipe = replace(
            Recipe.of(family, kept.coding, data.survey, keywords), classes=data.classes
        )
        if isinstance(data, InMemory) or data.make_pass is not None:
            warn_of_data(found, data.survey.tally, recipe, kept, constant_value)
        return Builder(recipe, data.survey.tally, kept)

    def counts(self, found: _core.DataCounts) -> _Counts:
        self.tally.check_accounted(found.n_obs + found.n_dropped)
        return {
            "n_obs": found.n_obs,
            "n_dropped": self.tally.n_read - found.n_obs,
            "n_missing": self.tally.n_missing,
            "n_strata": found.n_strata or None,
            "n_events": found.n_events if self.recipe.traits.has_risk_sets else None,
            "_recipe": self.recipe,
            "_shapes": [[shape.size, shape.cases, shape.count] for shape in found.stratum_shapes],
        }

    def path(
        self, found: _core.Path, penalty_factor: Floats, failures: Sequence[_core.FoldFailure] = ()
    ) -> Path:
        """`failures` are those of its folds."""
        starts, columns, values = found.nonzeros()
        sd, n_kept = found.column_sd, len(self.kept.indices)
        lines, features = np.divmod(columns, len(sd))
        is_free = (penalty_factor == 0) & (sd > 0) if len(penalty_factor) else []
        path = Path(
            **self.counts(found),
            _coef=SparseCoefficients(
                n_kept * self.recipe.n_lines,
                starts,
                lines * n_kept + self.kept.places[features],
                values,
            ),
            _used_sd=sd[np.unique(columns) % len(sd)],
            _unpenalised=self.kept.names(np.flatnonzero(is_free).tolist()),
            penalty=found.penalty,
            _listed_l1_ratio=found.listed_l1_ratio,
            stop_reason=found.stop_reason,
            null_deviance=found.null_deviance,
            lambdas=found.lambdas,
            intercept=found.class_intercepts if self.recipe.classes else found.intercept,
            n_nonzero=found.n_nonzero,
            deviance=found.deviance,
            dev_ratio=found.dev_ratio,
            loglik=found.loglik,
            aic=found.aic,
            bic=found.bic,
            n_iter=found.n_iter,
            n_screened=found.n_screened,
            kkt=found.kkt,
            converged=found.converged,
            _mean_link=found.mean_link,
            _starts_at_null=found.starts_at_null,
            _threshold_mean=found.threshold_mean,
            _threshold_median=found.threshold_median,
        )
        warn_of_failures(path, self.kept.names(found.separating_columns), failures)
        return path

    def validation(
        self,
        found: _core.CrossValidation,
        penalty_factor: Floats,
        rows: Ints | None,
        held_out: HeldOut | None,
    ) -> CrossValidation:
        """`rows` are those of the caller's that reached the fit, unless all did."""
        folds = found.folds
        if len(folds) and rows is not None:
            folds = np.full(self.tally.n_read, -1)
            folds[rows] = found.folds
        return CrossValidation(
            path=self.path(found.path, penalty_factor, found.failures),
            folds=folds if len(folds) else None,
            _held_out=held_out,
            cv_mean=found.cv_mean,
            cv_se=found.cv_se,
            lambda_min=found.lambda_min,
            lambda_1se=found.lambda_1se,
            measure=found.measure,
            n_folds=found.n_folds,
        )

    def fit(self, found: _core.Fit, after_selection: bool) -> Fit:
        kept, limits = self.kept.indices, found.profile_limits
        kind: Callable[..., Fit] = ConditionalFit if self.recipe.traits.has_strata else Fit
        if self.recipe.traits.has_risk_sets:
            kind = partial(CoxFit, concordance=found.concordance)
        fit = kind(
            **self.counts(found),
            coef=found.coef[kept],
            se=found.se[kept],
            p_value=found.p_value[kept],
            _joint=Joint.of(found.coefficients, kept),
            weight_type=found.weight_type,
            constant=self.kept.names(found.constant_columns),
            aliased=self.kept.names(found.aliased_columns),
            separating=self.kept.names(found.separating_columns),
            _after_selection=after_selection,
            _profile_limits=limits[kept] if limits.size else None,
            loglik=found.loglik,
            null_loglik=found.null_loglik,
            lr_statistic=found.lr_statistic,
            lr_p_value=found.lr_p_value,
            lr_df=found.lr_df,
            converged=found.converged,
            n_iter=found.n_iter,
            n_clusters=found.n_clusters,
            _threshold_mean=found.threshold_mean,
            _threshold_median=found.threshold_median,
            intercept=found.intercept,
            intercept_se=found.intercept_se,
            deviance=found.deviance,
            null_deviance=found.null_deviance,
            aic=found.aic,
            bic=found.bic,
            dispersion=found.dispersion,
            df_residual=found.df_residual,
            firth=found.firth,
            level=found.level,
            _estimates_dispersion=found.estimates_dispersion,
            _has_sandwich=found.has_sandwich,
            _contradiction=found.contradiction,
            _sandwich_by_row=found.sandwich_by_row,
            _has_binary_counts=found.has_binary_counts,
            _has_frequencies=found.has_frequencies,
        )
        warn_of_fit(fit)
        return _without_errors(fit) if after_selection else fit
