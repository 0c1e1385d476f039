"""The text under the table of an unpenalised fit."""

import math

from .._messages import counted
from .._records.fit import FitRecord
from . import interval_tables, text


def _describe_intercept(fit: FitRecord) -> str:
    if math.isinf(fit.intercept_se):
        return "The intercept has no finite estimate."
    return f"Intercept {fit.intercept:.4g} (se {fit.intercept_se:.4g})."


def _describe_likelihood(fit: FitRecord) -> str:
    known = math.isfinite(fit.loglik)
    return f"Log-likelihood {fit.loglik:.6g}." if known else f"Deviance {fit.deviance:.6g}."


def _describe_features(fit: FitRecord) -> list[str]:
    constant = "Constant within every stratum" if fit.n_strata is not None else "Constant"
    named = [
        (fit.constant, f"{constant}, so not estimated"),
        (fit.aliased, "Aliased with earlier columns, so not estimated"),
        (
            fit.separating,
            f"Separating {text.separated(fit._recipe.traits)}, so without a finite estimate",
        ),
    ]
    notes = [f"{what}: {text.names_of(names)}." for names, what in named if names]
    others = [n for n, se in zip(fit.feature_names, fit.se, strict=True) if math.isinf(se)]
    separating = set(fit.separating)
    if others := [name for name in others if name not in separating]:
        notes.append(f"Not determined by the rows that are left: {text.names_of(others)}.")
    if not fit.converged:
        cure = " With firth=True every estimate is finite." if fit._can_use_firth() else ""
        notes.append(f"The fit did not converge.{cure if fit.separating else ''}")
    return notes


def notes_on(fit: FitRecord, level: float | None) -> str:
    kind = "Wald" if fit._profile_limits is None else "profile likelihood"
    df = fit.df_residual if fit._estimates_dispersion else None
    test = text.describe_test(fit.lr_statistic, fit.lr_df, fit.lr_p_value, df)
    lines = [] if math.isnan(fit.intercept_se) else [_describe_intercept(fit)]
    lines.append(
        f"{interval_tables.describe_intervals(fit, level, kind)} {_describe_likelihood(fit)}"
    )
    title = "Penalised likelihood-ratio" if fit.firth else "Likelihood-ratio"
    lines.append(f"{title} test: {test}.")
    if fit._estimates_dispersion:
        lines.append(f"Dispersion {fit.dispersion:.4g}, from Pearson's residuals.")
    lines += _describe_features(fit)
    if fit._has_sandwich:
        unit = "stratum" if fit.n_strata is not None else "row"
        how = f"to {counted(fit.n_clusters, 'cluster')}" if fit.n_clusters else f"by {unit}"
        lines.append(f"Standard errors are robust {how}; the likelihood-ratio test is not.")
    if fit._after_selection:
        lines.append(
            "These columns were selected first. Intervals and p-values ignore the selection.\n"
            "They are too sure, and an estimate is biased if a confounder was left out.\n"
            "For an exposure's effect with a valid interval, use shrinkpath.effect."
        )
    return "\n".join(lines)
