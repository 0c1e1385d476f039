"""The parts of the summary of a path."""

from typing import Any

import numpy as np

from ..._display import text
from ..._fitting.options import is_concave
from ..._messages import counted
from .record import PathRecord

_ENDINGS = {
    "max_dev_ratio": "The path ended once it explained nearly all the deviance (max_dev_ratio).",
    "max_nonzero": "The path ended before it had too many coefficients (max_nonzero).",
    "patience": "The path ended once its held-out score no longer improved (patience).",
    "separation": "The path ended where the selected columns separate the data.",
    "no_refit": "The path ended where the selected columns have no unpenalised fit (relax).",
}
#: With more features than this, those with a coefficient of 0 are left out.
_MOST_WITH_ZEROS = 30


def _describe_shrinkage(path: PathRecord, lam: float) -> str:
    ratio = path._recipe.traits.ratio_words
    unit = f"{ratio.capitalize()}s are per unit of the column. " if ratio else ""
    if lam == 0:
        return f"{unit}At lambda = 0 nothing is penalised."
    is_between = lam < path.lambdas[0] and not np.isclose(path.lambdas, lam, 1e-9, 0).any()
    if path.relax == 1 and is_between:
        return f"{unit}These lie between two unpenalised refits (relax); for one, give lambdas."
    if path.relax == 1:
        return f"{unit}These are the unpenalised estimates for the selected columns (relax)."
    # MCP and SCAD leave large coefficients alone.
    which = "small estimates" if is_concave(path.penalty) else "estimates"
    but = f", except for {text.names_of(path._unpenalised)}" if path._unpenalised else ""
    undone = f" Relaxing has undone {path.relax:.0%} of that." * (path.relax > 0)
    return f"{unit}The penalty pulls {which} toward {1 if ratio else 0}{but}.{undone}"


def describe_features(path: PathRecord, lam: float) -> list[Any]:
    table = path._feature_table(lam)
    coef, ratio = table["coef"], path._recipe.traits.ratio
    rows, notes = np.flatnonzero(coef), [_describe_shrinkage(path, lam)]
    head = (
        f"At lambda = {lam:.4g}, {len(rows):,} of {counted(len(coef), 'coefficient')} "
        f"{'is' if len(rows) == 1 else 'are'} not 0."
    )
    if path.classes:
        pairs = zip(path.classes, path.intercept_at(lam), strict=True)
        head += f"\nThe intercepts: {text.names_of([f'{c} {value:.4g}' for c, value in pairs])}."
    elif path._recipe.traits.has_intercept:
        head += f" The intercept is {path.intercept_at(lam):.4g}."
    if len(rows) > text.MOST_ROWS:
        sd = path._column_sd()
        size = np.abs(coef * np.nan_to_num(sd, nan=1))
        scale = "" if np.isnan(sd).any() else " per standard deviation"
        notes.append(
            f"These are the {text.MOST_ROWS} largest{scale}; "
            f"{len(rows) - text.MOST_ROWS:,} more are not 0, and to_frame() has them all."
        )
        rows = np.argsort(-size, kind="stable")[: text.MOST_ROWS]
    elif len(coef) > _MOST_WITH_ZEROS:
        notes.append("Coefficients of 0 are not shown.")
    else:
        rows = np.arange(len(coef))
    shown = text.take_rows(table, rows)
    if ratio:
        shown[ratio] = [text.with_digits(value, abs(value - 1)) for value in shown[ratio]]
    return [head, shown if len(rows) else None, "\n".join(notes)]


def describe_convergence(path: PathRecord) -> str:
    failed = int((~path.converged).sum())
    verdict = "The fit converged at every lambda."
    if failed:
        verdict = f"The fit did not converge at {counted(failed, 'lambda')}; see `converged`."
    return f"{verdict} {_ENDINGS.get(path.stop_reason, '')}".strip()
