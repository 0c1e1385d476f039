"""From the core's dicts to result objects, with the warnings that they call for."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from .._data.coding import Coding
from .._data.tally import Tally
from .._fitting.recipe import Recipe
from .._messages import ConvergenceWarning, counted, listing, warn
from .._types import Ints
from . import text
from .coefficients import SparseCoefficients
from .fit import ConditionalFit, Fit
from .mappings import CrossValidations, Paths
from .path import Path
from .validation import CrossValidation

_Result = TypeVar("_Result")

#: A path that separation ends within so many points has hardly begun, which calls for a warning.
_FIRST_POINTS = 10


def build(kind: type[_Result], raw: Mapping[str, Any], **given: Any) -> _Result:
    """A private field takes the core's value of the same name without the underscore."""
    names = [field.name for field in fields(kind) if field.name not in given]  # type: ignore[arg-type]
    return kind(**{name: raw[name.lstrip("_")] for name in names}, **given)


def counts_of(raw: Mapping[str, Any], recipe: Recipe, tally: Tally) -> dict[str, Any]:
    tally.check_accounted(raw["n_obs"] + raw["n_dropped"])
    return {
        "_recipe": recipe,
        "_shapes": raw["stratum_shapes"],
        "n_strata": raw["n_strata"] if recipe.traits.is_stratified else None,
        "n_dropped": tally.n_read - raw["n_obs"],
        "n_missing": tally.n_missing,
    }


def name_features(raw: dict[str, Any], coding: Coding, options: Mapping[str, Any]) -> None:
    """Adds to a path or cross-validation what its summary says of single features."""
    path = raw.get("path", raw)
    free = np.flatnonzero(np.equal(options.get("penalty_factor", 1), 0) & (path["column_sd"] > 0))
    path["unpenalised"] = [coding.feature_names[j] for j in free]
    is_used = np.bincount(path["coef"][2], minlength=len(path["column_sd"])) > 0
    path["used_sd"] = path["column_sd"][is_used]


def _describe_points(path: Path, places: Sequence[int]) -> str:
    shown = ", ".join(f"{path.lambdas[place]:.4g} (point {place})" for place in places[:3])
    return f"lambda = {shown}" + (f" and {len(places) - 3} more" if len(places) > 3 else "")


def _separated(path: Path) -> str:
    return "the classes" if path._recipe.traits.has_classes else text.separated(path._recipe.traits)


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


def _warn_of_failures(
    path: Path, separating: Sequence[int], fold_failures: Sequence[tuple[int, int, float, bool]]
) -> None:
    """One warning for a path and its folds."""
    problems = []
    if not path.converged.all():
        failed = np.flatnonzero(~path.converged).tolist()
        separated = path.stop_reason == "separation" and not path.converged[-1]
        problems.append(_describe_failure(path, failed, path.kkt.max(), separated))
    if separating and path.converged.sum() <= _FIRST_POINTS:
        names = path.feature_names
        problems.append(
            f"the {path.penalty} path ends after {counted(int(path.converged.sum()), 'point')}, "
            f"where {listing([names[j] for j in separating])} would separate {_separated(path)} "
            "and so have no finite coefficient; add a ridge part, as with l1_ratio=0.9, use the "
            "lasso, or remove or merge those columns"
        )
    for separated in (False, True):
        if failures := [failure for failure in fold_failures if failure[3] == separated]:
            folds, places, kkts, _ = zip(*failures, strict=True)
            what = _describe_failure(path, sorted(set(places)), max(kkts), separated)
            problems.append(f"without fold {listing(sorted(set(folds)))}, {what}")
    if problems:
        warn("; also, ".join(problems), ConvergenceWarning)


def _make_path(
    raw: Mapping[str, Any], recipe: Recipe, tally: Tally, fold_failures: Sequence[Any] = ()
) -> Path:
    path = build(Path, raw, _coef=SparseCoefficients(*raw["coef"]), **counts_of(raw, recipe, tally))
    _warn_of_failures(path, raw["separating_columns"], fold_failures)
    return path


def _make_validation(
    raw: Mapping[str, Any], recipe: Recipe, tally: Tally, kept: Ints | None
) -> CrossValidation:
    path = _make_path(raw["path"], recipe, tally, raw["failures"])
    folds = raw["folds"] if len(raw["folds"]) else None
    if folds is not None and kept is not None:
        folds = np.full(tally.n_read, -1)
        folds[kept] = raw["folds"]
    return build(CrossValidation, raw, path=path, folds=folds)


def make_results(
    raws: Sequence[Mapping[str, Any]],
    recipe: Recipe,
    tally: Tally,
    listed: bool,
    kept: Ints | None = None,
) -> Any:
    """Paths or cross-validations: one, or with `listed` a mapping."""
    if raws[0].get("path", raws[0])["nothing_to_fit"]:
        against = " in the direction that sign allows" * ("sign" in recipe.options)
        warn(
            "there is nothing to fit: y is constant, or unrelated to every penalised "
            f"column{against}, so every point is the null model"
        )
    if "path" in raws[0]:
        validations = [_make_validation(raw, recipe, tally, kept) for raw in raws]
        return CrossValidations(validations) if listed else validations[0]
    paths = [_make_path(raw, recipe, tally) for raw in raws]
    return Paths(paths) if listed else paths[0]


def make_fit(raw: Mapping[str, Any], recipe: Recipe, tally: Tally, after_selection: bool) -> Fit:
    names = recipe.coding.feature_names
    named = {
        k: [names[j] for j in raw[f"{k}_columns"]] for k in ("constant", "aliased", "separating")
    }
    fit = build(
        ConditionalFit if recipe.traits.is_stratified else Fit,
        raw,
        **counts_of(raw, recipe, tally),
        **named,
        _after_selection=after_selection,
        _profile_limits=raw["profile_limits"] if raw["profile_limits"].size else None,
    )
    _warn_of_fit(fit)
    return fit


def _warn_of_fit(fit: Fit) -> None:
    is_stratified = fit.n_strata is not None
    if fit.constant and not is_stratified:
        warn(f"{listing(fit.constant)}: the same in every row, so the coefficient is NaN")
    if fit.aliased:
        warn(
            f"{listing(fit.aliased)}: aliased with earlier columns"
            f"{' within the strata' * is_stratified}, so the coefficient is NaN"
        )
    if fit._estimates_dispersion and not fit.df_residual > 0:
        warn(
            "no degrees of freedom are left to estimate the dispersion, so standard errors are "
            "NaN; weights count as frequencies, so do not scale them to a small sum"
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
