"""Paths and cross-validations from the core's, with warnings of points that are not certified."""

from collections.abc import Sequence

import numpy as np

from ..._messages import ConvergenceWarning, counted, listing, warn
from ..._types import Fields, Floats, Ints
from ..origin import Origin
from .coefficients import SparseCoefficients
from .held_out import HeldOut
from .path import Path
from .validation import CrossValidation

#: A path that separation ends within so many points has hardly begun, which calls for a warning.
_FIRST_POINTS = 10


def _describe_points(path: Path, places: Sequence[int]) -> str:
    shown = ", ".join(f"{path.lambdas[place]:.4g} (point {place})" for place in places[:3])
    return f"lambda = {shown}" + (f" and {len(places) - 3} more" if len(places) > 3 else "")


def _describe_failure(path: Path, places: Sequence[int], kkt: float, separated: bool) -> str:
    if separated:
        groups = path._recipe.traits.separated_groups
        return (
            f"the selected columns separate {groups}, so {path.penalty} has no finite "
            f"solution at {_describe_points(path, places)}; those points repeat the last finite fit"
        )
    return (
        f"{path.penalty} did not converge at {_describe_points(path, places)}, with kkt up to "
        f"{kkt:.1e}; raise max_iter or tol"
    )


def _warn_of_failures(
    path: Path, separating: Sequence[str], fold_failures: Sequence[Fields], subject: str
) -> None:
    """One warning for a path and its folds."""
    problems = []
    if not path.converged.all():
        failed = np.flatnonzero(~path.converged).tolist()
        separated = path.stop_reason == "separation" and not path.converged[-1]
        problems.append(_describe_failure(path, failed, path.kkt.max(), separated))
    if separating and path.stop_reason == "no_refit":
        if len(path.lambdas) <= _FIRST_POINTS:
            problems.append(
                f"the relaxed {path.penalty} path ends after {counted(len(path.lambdas), 'point')},"
                f" where {listing(separating)} would separate "
                f"{path._recipe.traits.separated_groups} in a refit; leave out relax, or remove or "
                "merge those columns"
            )
    elif separating and path.converged.sum() <= _FIRST_POINTS:
        groups = path._recipe.traits.separated_groups
        problems.append(
            f"the {path.penalty} path ends after {counted(int(path.converged.sum()), 'point')}, "
            f"where {listing(separating)} would separate {groups} "
            "and so have no finite coefficient; add a ridge part, as with l1_ratio=0.9, use the "
            "lasso, or remove or merge those columns"
        )
    for separated in (False, True):
        if failures := [failure for failure in fold_failures if failure["separated"] == separated]:
            folds, places, kkts = zip(
                *((f["fold"], f["point"], f["kkt"]) for f in failures), strict=True
            )
            what = _describe_failure(path, sorted(set(places)), max(kkts), separated)
            problems.append(f"without fold {listing(sorted(set(folds)))}, {what}")
    if problems:
        warn(subject + "; also, ".join(problems), ConvergenceWarning)


def path_of(
    found: Fields, origin: Origin, penalty_factor: Floats, failures: Sequence[Fields] = ()
) -> Path:
    """`failures` are those of its folds."""
    (starts, columns, values), sd = found["detail_data"], found["column_sd"]
    n_kept, width = len(origin.kept), len(sd) * origin.recipe.n_predictors
    ends_with_all = starts[-1] - starts[-2] == width  # as ridge does
    used = np.arange(width) if ends_with_all else np.flatnonzero(np.bincount(columns))
    if n_kept < len(sd):
        classes, features = np.divmod(columns, len(sd))
        columns = classes * n_kept + origin.places[features]
    is_free = (penalty_factor == 0) & (sd > 0) if len(penalty_factor) else []
    path = Path._of(
        found,
        **origin.counts(found),
        _coef=SparseCoefficients(
            width=n_kept * origin.recipe.n_predictors,
            starts=starts,
            columns=columns,
            values=values,
        ),
        _used_sd=sd[used % len(sd)],
        _unpenalised=origin.names(np.flatnonzero(is_free).tolist()),
        intercept=found["class_intercepts" if origin.recipe.classes else "intercept"],
    )
    _warn_of_failures(path, origin.names(found["separating_columns"]), failures, origin.subject)
    return path


def folds_of(found: Fields, n_read: int, rows: Ints | None) -> Ints:
    """`rows` are those of the caller's that reached the fit, unless all did."""
    folds: Ints = found["folds"]
    if len(folds) and rows is not None:
        folds = np.full(n_read, -1)
        folds[rows] = found["folds"]
    return folds


def validation_of(
    found: Fields, origin: Origin, penalty_factor: Floats, folds: Ints, held_out: HeldOut | None
) -> CrossValidation:
    path = path_of(found["path"], origin, penalty_factor, found["failures"])
    return CrossValidation._of(found | {"folds": folds}, path=path, _held_out=held_out)
