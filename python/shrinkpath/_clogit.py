"""Conditional logistic and Poisson regression for matched sets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack, overload

from ._data.coding import Coding
from ._data.reader import Reader
from ._data.roles import NamesIfPresent
from ._data.selection import Selection, key_list
from ._families import family_for
from ._fitting.data import read_data
from ._fitting.options import core_options
from ._fitting.recipe import Recipe
from ._keywords import ClogitKeywords, FitKeywords, XvalClogitKeywords, with_keyword_help
from ._messages import listing
from ._paths import fit_paths, required_roles
from ._progress import Progress
from ._results.building import make_fit
from ._results.data_warnings import warn_of_data
from ._results.fit import ConditionalFit
from ._results.mappings import CrossValidations, Paths
from ._results.path import Path
from ._results.validation import CrossValidation
from ._types import Key, PenaltyList


@overload
def clogit_path(
    X: Any, y: Any, strata: Any, *, penalty: str | None = None, **keywords: Unpack[ClogitKeywords]
) -> Path: ...
@overload
def clogit_path(
    X: Any, y: Any, strata: Any, *, penalty: PenaltyList, **keywords: Unpack[ClogitKeywords]
) -> Paths: ...
@with_keyword_help
def clogit_path(
    X: Any, y: Any, strata: Any, *, penalty: Any = None, **keywords: Unpack[ClogitKeywords]
) -> Any:
    """The penalised path of the exact conditional logistic or Poisson likelihood.

    Parameters
    ----------
    X
        Anything that `oem_path` takes, but `Moments`. In a source that is read in chunks, a
        stratum's rows must be adjacent, unless the source is Dask's.
    y
        1 for a case and 0 for a control, or a count; or a column name.
    strata
        Each row's set; a column name; or several that together make the key. Sets without a case
        or without a control are dropped; for counts, those with one row or no event.
    family : "binomial" or "poisson"
        "poisson" is Poisson regression with an intercept for each stratum.
    n_cases
        The number of cases that every set must have, or "any" to say that several are meant.
    {path}
    {data}

    Returns
    -------
    Path, or for a list of penalties Paths.
    """
    roles = {"y": y, "strata": strata}
    return fit_paths("clogit_path", ClogitKeywords, X, roles, penalty, keywords)


@overload
def xval_clogit(
    X: Any,
    y: Any,
    strata: Any,
    *,
    penalty: str | None = None,
    **keywords: Unpack[XvalClogitKeywords],
) -> CrossValidation: ...
@overload
def xval_clogit(
    X: Any, y: Any, strata: Any, *, penalty: PenaltyList, **keywords: Unpack[XvalClogitKeywords]
) -> CrossValidations: ...
@with_keyword_help
def xval_clogit(
    X: Any, y: Any, strata: Any, *, penalty: Any = None, **keywords: Unpack[XvalClogitKeywords]
) -> Any:
    """`clogit_path`, cross-validated by the deviance of whole strata that are held out.

    Parameters
    ----------
    X, y, strata, family, n_cases
        As for `clogit_path`.
    {folds}
    {path}
    {data}

    Returns
    -------
    CrossValidation, or for a list of penalties CrossValidations.
    """
    roles = {"y": y, "strata": strata}
    return fit_paths("xval_clogit", XvalClogitKeywords, X, roles, penalty, keywords)


@with_keyword_help
def clogit_fit(X: Any, y: Any, strata: Any, **keywords: Unpack[FitKeywords]) -> ConditionalFit:
    """The unpenalised exact fit, with standard errors from the exact Hessian.

    Parameters
    ----------
    X, y, strata, family, n_cases
        As for `clogit_path`.
    cluster
        A label per row, or a column name, for the sandwich covariance (no small-sample factor).
    {data}
    """
    options = core_options("clogit_fit", keywords, FitKeywords)
    roles = required_roles(X, {"y": y, "strata": strata}, keywords)
    family = family_for(keywords.get("family"), has_strata=True)
    reader = Reader(Selection.from_keywords(keywords, family))
    return _fit_unpenalised(X, roles, reader, options | {"family": family.name}, keywords)


def refit(recipe: Recipe, x: Any, selected: list[Key], given: Mapping[str, Any]) -> ConditionalFit:
    if not recipe.traits.is_stratified:
        raise ValueError("refit is for conditional models; for the others use lambdas=[0]")
    if not selected:
        raise ValueError("no column is selected at this lambda, so there is nothing to refit")
    roles = {role: given.get(role) for role in ("y", "strata", "weights", "offset")}
    extra = {k: v for k, v in given.items() if k not in ("y", "strata")}
    if unknown := extra.keys() - {*roles, "cluster", "threads", "progress", "feature_names"}:
        raise TypeError(
            f"refit has no argument {listing(sorted(unknown))}; it takes the path's own"
        )
    keywords = {"n_cases": recipe.n_cases, "missing": "drop" if recipe.drop_missing else "raise"}
    options = core_options("refit", extra | keywords, FitKeywords) | {"family": recipe.family}
    for role in roles.keys() & recipe.roles.keys():
        roles[role] = recipe.named(role) if roles[role] is None else roles[role]
        if roles[role] is None:
            raise ValueError(f"the path was given {role} as values, so pass {role}= to refit again")
    # A gap in the folds or clusters dropped rows from the path, so it does here too.
    if recipe.drop_missing and (grouping := recipe.named("folds") or recipe.named("cluster")):
        roles["grouping"] = NamesIfPresent(grouping)
    roles["cluster"] = given.get("cluster")
    names = key_list(given.get("feature_names"), "feature_names")
    selection = replace(Selection.from_keywords(keywords, recipe.traits), feature_names=names)
    reader, part = Reader(selection, recipe.coding), recipe.coding.restricted(selected)
    roles = {role: values for role, values in roles.items() if values is not None}
    return _fit_unpenalised(x, roles, reader, options, keywords, part)


def _fit_unpenalised(
    x: Any,
    roles: Mapping[str, Any],
    reader: Reader,
    options: dict[str, Any],
    keywords: Mapping[str, Any],
    selected: Coding | None = None,
) -> ConditionalFit:
    with Progress(options.get("progress")) as progress:
        data = read_data(x, roles, reader, options, progress, part=selected)
        with data.survey.tally.explaining_errors():
            raw = data.fit_unpenalised(options | {"report": progress})
    assert reader.selection.family is not None
    recipe = Recipe.of(reader.selection.family, data.coding, data.survey.roles, keywords)
    warn_of_data(raw, data, recipe, "NaN")
    return make_fit(raw, recipe, data.survey.tally, after_selection=selected is not None)
