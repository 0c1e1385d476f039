"""The text under the table of an unpenalised fit."""

import math

import numpy as np

from ..._display import text
from ..data_summary import describe_unit
from ..estimates import interval_tables
from .record import FitRecord

_CONTRADICTIONS = {
    "": "",
    "variance": "the residuals contradict the model's variance",
    "overdispersion": "y varies more than the model says",
    "not_counts": "y is not a count",
    "binary_counts": "y is all 0 and 1",
}


def _unit_of(fit: FitRecord) -> str:
    return "row" if fit._sandwich_by_row else describe_unit(fit)


def _describe_intercepts(fit: FitRecord) -> list[str]:
    """A line for the model's own, or for that of each class but the first."""
    classes = [f" ({label})" for label in fit._recipe.classes[1:]] or [""]
    lines = []
    for of, value, se in zip(
        classes, np.ravel(fit.intercept), np.ravel(fit.intercept_se), strict=True
    ):
        if math.isinf(se):
            lines.append(f"The intercept{of} has no finite estimate.")
        elif value != 0 or not math.isnan(se):
            lines.append(f"Intercept{of} {value:.4g}{f' (se {se:.4g})' * (not math.isnan(se))}.")
    return lines


def _describe_likelihood(fit: FitRecord) -> str:
    known = math.isfinite(fit.loglik)
    return f"Log-likelihood {fit.loglik:.6g}." if known else f"Deviance {fit.deviance:.6g}."


def _describe_features(fit: FitRecord) -> list[str]:
    constant = "Constant within every stratum" if fit.n_strata is not None else "Constant"
    constant = "Wholly absorbed" if fit.n_levels else constant
    named = [
        (fit.constant, f"{constant}, so not estimated"),
        (fit.aliased, "Aliased with other columns, so not estimated"),
        (
            fit.separating,
            f"Separating {fit._recipe.traits.separated_groups}, so without a finite estimate",
        ),
    ]
    notes = [f"{what}: {text.names_of(names)}." for names, what in named if names]
    others = [n for n, se in zip(fit.feature_names, fit.se, strict=True) if math.isinf(se)]
    separating = set(fit.separating)
    if others := [name for name in others if name not in separating]:
        notes.append(f"Not determined by the rows that are left: {text.names_of(others)}.")
    if fit._has_sandwich and not fit._after_selection:
        resting = np.flatnonzero(np.isfinite(fit.coef) & np.isnan(fit.se))
        if names := [fit.feature_names[j] for j in resting]:
            unit = "cluster" if fit.n_clusters else _unit_of(fit)
            notes.append(
                f"Resting on a single {unit}, so without a robust error: {text.names_of(names)}."
            )
    if not fit.converged:
        cure = " With firth=True every estimate is finite." if fit._can_use_firth() else ""
        notes.append(f"The fit did not converge.{cure if fit.separating else ''}")
    return notes


def _describe_errors(fit: FitRecord) -> str:
    traits = fit._recipe.traits
    if fit._has_sandwich:
        return interval_tables.describe_sandwich(
            _unit_of(fit),
            (fit.n_clusters, fit._n_second_clusters),
            fit.weight_type,
            fit._joint.df.is_jackknife,
            fit._degrees_of_freedom()[np.isfinite(fit.se)],
            _CONTRADICTIONS[fit._contradiction],
        )
    weights = f"; {fit.weight_type} weights" * ("weights" in fit._recipe.roles)
    if not fit._estimates_dispersion:
        return f"Standard errors: the model's{weights}."
    is_asked = traits.has_dispersion or fit._recipe.options.get("dispersion") == "pearson"
    why = "from Pearson's residuals" if is_asked else "since y varies more than the model says"
    return (
        f"Standard errors: the model's, with a dispersion of {fit.dispersion:.4g} {why}{weights}."
    )


def _describe_whole_test(fit: FitRecord) -> str:
    if fit._has_sandwich:
        test = fit._wald_test(list(range(len(fit.coef))))
        if math.isnan(test.p_value):
            return "These errors allow no test of the whole model."
        df = test.df_residual
        return f"Wald test: {text.describe_test(test.statistic, test.df, test.p_value, df)}."
    df = fit.df_residual if fit._estimates_dispersion else None
    title = "Penalised likelihood-ratio" if fit.firth else "Likelihood-ratio"
    return f"{title} test: {text.describe_test(fit.lr_statistic, fit.lr_df, fit.lr_p_value, df)}."


def notes_on(fit: FitRecord, level: float | None) -> str:
    lines = _describe_intercepts(fit)
    if not fit._after_selection or np.isfinite(fit.se).any():
        lines.append(
            f"{interval_tables.describe_intervals(fit, level)} {_describe_likelihood(fit)}"
            + fit._further_statistics()
        )
        lines.append(_describe_errors(fit))
        if fit.lr_df > 0:
            lines.append(_describe_whole_test(fit))
    lines += _describe_features(fit)
    if fit._after_selection:
        lines.append(
            "These rows chose the terms, so a refit on them has no valid errors or p-values.\n"
            "An estimate is biased if a confounder was left out.\n"
            "For an exposure's effect with a valid interval, use shrinkpath.effect."
        )
    return "\n".join(lines)
