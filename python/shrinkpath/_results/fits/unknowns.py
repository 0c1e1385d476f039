"""Why a fit cannot give some estimate, test or prediction."""

import math
from dataclasses import replace

import numpy as np

from ..._display.text import names_of
from ..._messages import ConvergenceWarning, listing, warn
from ..._types import Fields, Floats
from ..estimates.hypotheses import Test
from .record import FitRecord


def _separation(fit: FitRecord) -> str:
    groups = fit._recipe.traits.separated_groups
    return f"the separation of {groups} by {names_of(fit.separating)}"


def _unit(fit: FitRecord) -> str:
    return "cluster" if fit.n_clusters else fit._recipe.traits.unit


def _why_no_error(fit: FitRecord) -> str:
    if fit._after_selection:
        return "these rows chose the terms; use shrinkpath.effect"
    if math.isnan(fit.dispersion) or not fit._has_sandwich:
        return "no degrees of freedom are left to estimate the variance"
    return f"it rests on a single {_unit(fit)}, and a robust error needs several"


def notes_on_estimates(fit: FitRecord, found: Fields, names: list[str]) -> list[str]:
    """A line for each kind of gap among the core's estimates."""
    coef, se = found["coef"], found["se"]
    causes = []
    if dropped := fit.constant + fit.aliased:
        causes.append(f"{names_of(dropped)}, which the fit could not estimate")
    if fit.separating:
        causes.append(_separation(fit))
    depends = f"it depends on {', or on '.join(causes)}" if causes else "it is not defined"
    gaps = [
        (np.isnan(coef), "No estimate", depends),
        (~np.isnan(coef) & np.isinf(se), "No interval", depends),
        (~np.isnan(coef) & np.isnan(se), "No interval", _why_no_error(fit)),
    ]
    return [
        f"{what} for {names_of([names[r] for r in np.flatnonzero(rows)])}: {why}."
        for rows, what, why in gaps
        if rows.any()
    ]


def explained(fit: FitRecord, test: Test, features: list[int]) -> Test:
    """The `test` of those features, with the reason if it has no p-value."""
    if not math.isnan(test.p_value):
        return test
    coef, se = fit.coef[features], fit.se[features]
    if test.df == 0:
        why = "it is constant, or aliased with other columns"
    elif test.is_wald and np.isinf(se).any():
        why = f"{_separation(fit)} leaves no finite estimate for Wald's test"
    elif fit._after_selection or (np.isfinite(coef) & np.isnan(se)).any():
        why = _why_no_error(fit)
    elif fit._has_sandwich:
        why = f"too few units inform it for a robust test on {test.df} df"
    elif fit.dispersion == 0:
        why = "the model fits y exactly"
    else:
        why = "the fit with or without it did not converge"
    return replace(test, why_nan=why)


def warn_of_infinite_hazards(fit: FitRecord, values: Floats, kind: str) -> None:
    """A Cox model predicts relative to the mean row, which separation can move to infinity."""
    if not (fit.separating and fit._recipe.traits.is_relative_to_mean_row):
        return
    if count := np.count_nonzero(np.isinf(values) | ((values == 0) & (kind == "response"))):
        warn(
            f"{count:,} of the {len(values):,} hazards are 0 or infinite relative to "
            f"the mean training row, since {listing(fit.separating)} separate(s) "
            f"{fit._recipe.traits.separated_groups}; compare rows with compare, take survival "
            "curves from baseline, or fit with a penalty",
            ConvergenceWarning,
        )
