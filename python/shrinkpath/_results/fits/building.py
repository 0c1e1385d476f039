"""A fit from the core's, with warnings of what it could not estimate."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import ConvergenceWarning, counted, listing, warn
from ..._types import Fields
from ..origin import Origin
from .cox_fit import CoxFit
from .fit import ConditionalFit, Fit
from .joint import Joint
from .multinomial_fit import MultinomialFit


def _warn_of_fit(fit: Fit) -> None:
    has_strata = fit.n_strata is not None
    if fit.constant and not has_strata and not fit.n_levels:
        warn(f"{listing(fit.constant)}: the same in every row, so the coefficient is NaN")
    if fit.aliased:
        warn(
            f"{listing(fit.aliased)}: aliased with other columns"
            f"{' within the strata' * has_strata}{' and the absorbed factors' * bool(fit.n_levels)}"
            ", so the coefficient is NaN"
        )
    if fit.n_levels and fit.null_deviance == 0:
        warn("y is wholly explained by the absorbed factors, so nothing is left for the columns")
    if fit._estimates_dispersion and not fit.df_residual > 0:
        warn(
            "no degrees of freedom are left to estimate the dispersion, so standard errors are NaN"
        )
    if fit.separating:
        warn(
            f"{listing(fit.separating)}: separates {fit._recipe.traits.separated_groups}, wholly "
            "or in part, so there is no finite estimate; "
            f"{'use firth=True, ' * fit._can_use_firth()}remove or merge the column, or fit a "
            "penalised path",
            ConvergenceWarning,
        )
    elif not fit.converged:
        warn(f"the fit did not converge in {counted(fit.n_iter, 'step')}", ConvergenceWarning)


def _without_errors(fit: Fit) -> Fit:
    """An infinite `se` stays, since it marks what separation leaves without an estimate."""
    of_intercept: Any = np.where(np.isinf(fit.intercept_se), np.inf, np.nan)[()]
    return replace(
        fit,
        se=np.where(np.isinf(fit.se), np.inf, np.nan),
        p_value=np.full_like(fit.se, np.nan),
        intercept_se=of_intercept,
        lr_p_value=np.nan,
        _profile_limits=None,
        _joint=replace(fit._joint, cov=np.full_like(fit._joint.cov, np.nan)),
    )


def fit_of(found: Fields, origin: Origin, after_selection: bool = False) -> Fit:
    fit = (MultinomialFit._of_core if origin.recipe.classes else _single_fit)(
        found, origin, after_selection
    )
    _warn_of_fit(fit)
    return _without_errors(fit) if after_selection else fit


def _single_fit(found: Fields, origin: Origin, after_selection: bool) -> Fit:
    family, p = origin.recipe.traits, len(found["coef"])
    kind = CoxFit if family.reads_times else ConditionalFit if family.has_strata else Fit
    kept = (
        {"coef": origin.kept, "coef+1": np.append(origin.kept, p)} if len(origin.kept) < p else {}
    )
    return kind._of(
        found,
        kept,
        **origin.counts(found),
        _joint=Joint._of(found["detail_data"], kept),
        constant=origin.names(found["constant_columns"]),
        aliased=origin.names(found["aliased_columns"]),
        separating=origin.names(found["separating_columns"]),
        _after_selection=after_selection,
    )
