"""Warnings of points and fits that have no finite or no certified solution."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._display import text
from .._messages import ConvergenceWarning, counted, listing, warn
from .._results.fit import Fit
from .._results.path import Path

#: A path that separation ends within so many points has hardly begun, which calls for a warning.
_FIRST_POINTS = 10


def _describe_points(path: Path, places: Sequence[int]) -> str:
    shown = ", ".join(f"{path.lambdas[place]:.4g} (point {place})" for place in places[:3])
    return f"lambda = {shown}" + (f" and {len(places) - 3} more" if len(places) > 3 else "")


def _separated(path: Path) -> str:
    return (
        "the classes" if path._recipe.traits.has_thresholds else text.separated(path._recipe.traits)
    )


def _describe_failure(path: Path, places: Sequence[int], kkt: float, separated: bool) -> str:
    if separated:
        return (
            f"the selected columns separate {_separated(path)}, so {path.penalty} has no finite "
            f"solution at {_describe_points(path, places)}; those points repeat the last finite fit"
        )
    return (
        f"{path.penalty} did not converge at {_describe_points(path, places)}, with kkt up to "
        f"{kkt:.1e}; raise max_iter or tol"
    )


def warn_of_failures(
    path: Path, separating: Sequence[str], fold_failures: Sequence[_core.FoldFailure]
) -> None:
    """One warning for a path and its folds."""
    problems = []
    if not path.converged.all():
        failed = np.flatnonzero(~path.converged).tolist()
        separated = path.stop_reason == "separation" and not path.converged[-1]
        problems.append(_describe_failure(path, failed, path.kkt.max(), separated))
    if separating and path.converged.sum() <= _FIRST_POINTS:
        problems.append(
            f"the {path.penalty} path ends after {counted(int(path.converged.sum()), 'point')}, "
            f"where {listing(separating)} would separate {_separated(path)} "
            "and so have no finite coefficient; add a ridge part, as with l1_ratio=0.9, use the "
            "lasso, or remove or merge those columns"
        )
    for separated in (False, True):
        if failures := [failure for failure in fold_failures if failure.separated == separated]:
            folds, places, kkts = zip(*((f.fold, f.point, f.kkt) for f in failures), strict=True)
            what = _describe_failure(path, sorted(set(places)), max(kkts), separated)
            problems.append(f"without fold {listing(sorted(set(folds)))}, {what}")
    if problems:
        warn("; also, ".join(problems), ConvergenceWarning)


def warn_of_fit(fit: Fit) -> None:
    has_strata = fit.n_strata is not None
    if fit.constant and not has_strata:
        warn(f"{listing(fit.constant)}: the same in every row, so the coefficient is NaN")
    if fit.aliased:
        warn(
            f"{listing(fit.aliased)}: aliased with other columns"
            f"{' within the strata' * has_strata}, so the coefficient is NaN"
        )
    if fit._estimates_dispersion and not fit.df_residual > 0:
        warn(
            "no degrees of freedom are left to estimate the dispersion, so standard errors are NaN"
        )
    if fit.separating:
        warn(
            f"{listing(fit.separating)}: separates {text.separated(fit._recipe.traits)}, wholly or "
            "in part, so there is no finite estimate; "
            f"{'use firth=True, ' * fit._can_use_firth()}remove or merge the column, or fit a "
            "penalised path",
            ConvergenceWarning,
        )
    elif not fit.converged:
        warn(f"the fit did not converge in {counted(fit.n_iter, 'step')}", ConvergenceWarning)
