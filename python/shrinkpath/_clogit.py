"""Conditional logistic regression for matched sets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack, overload

import numpy as np

from . import _core
from ._column_options import column_options, remembered_options
from ._data.reader import Chunk, Reader, final_coding
from ._data.roles import Names, given_roles
from ._data.rows import Rows
from ._data.selection import Selection, key_list
from ._keywords import ClogitKeywords, FitKeywords, XvalClogitKeywords, with_keyword_help
from ._messages import counted, listing, warn
from ._options import core_options, is_listed, penalty_names
from ._progress import Progress
from ._results.building import first_path, make_fit, make_results, warn_of_few_folds
from ._results.fit import ConditionalFit
from ._results.mappings import CrossValidations, Paths
from ._results.model import Recipe
from ._results.path import Path
from ._results.validation import CrossValidation
from ._sources import is_chunked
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
    """The penalised path of the exact conditional logistic likelihood.

    Parameters
    ----------
    X
        An array, a sparse matrix, a dict of columns, or a pandas, Polars or Arrow frame.
    y
        1 for a case and 0 for a control, or a column name.
    strata
        Each row's set, in any order; a column name; or several that together make the key.
        Sets without a case or without a control are dropped.
    n_cases
        The number of cases that every set must have, or "any" to say that several are meant.
    {path}
    {data}

    Returns
    -------
    Path, or for a list of penalties Paths.
    """
    options = core_options("clogit_path", keywords, ClogitKeywords)
    return _fit_paths(X, y, strata, penalty, keywords, options, validate=False)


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
    X, y, strata, n_cases
        As for `clogit_path`.
    {folds}
    {path}
    {data}

    Returns
    -------
    CrossValidation, or for a list of penalties CrossValidations.
    """
    options = core_options("xval_clogit", keywords, XvalClogitKeywords)
    return _fit_paths(X, y, strata, penalty, keywords, options, validate=True)


@with_keyword_help
def clogit_fit(X: Any, y: Any, strata: Any, **keywords: Unpack[FitKeywords]) -> ConditionalFit:
    """The unpenalised exact fit, with standard errors from the exact Hessian.

    Parameters
    ----------
    X, y, strata, n_cases
        As for `clogit_path`.
    cluster
        A label per row, or a column name, for the sandwich covariance (no small-sample factor).
    {data}
    """
    options = core_options("clogit_fit", keywords, FitKeywords)
    rows, recipe = _read(X, y, strata, keywords)
    return _fit_unpenalised(rows, recipe, options, after_selection=False)


def refit(recipe: Recipe, x: Any, selected: list[Key], given: Mapping[str, Any]) -> ConditionalFit:
    if recipe.family != "conditional":
        raise ValueError(
            "refit is for conditional models; for least squares or logistic use lambdas=[0]"
        )
    if not selected:
        raise ValueError("no column is selected at this lambda, so there is nothing to refit")
    roles = {role: given.get(role) for role in ("y", "strata", "weights", "offset")}
    extra = {k: v for k, v in given.items() if k not in ("y", "strata")}
    if unknown := extra.keys() - {
        "weights",
        "offset",
        "cluster",
        "threads",
        "progress",
        "feature_names",
    }:
        raise TypeError(
            f"refit has no argument {listing(sorted(unknown))}; it takes the path's own"
        )
    options = core_options("refit", extra | {"n_cases": recipe.n_cases}, FitKeywords)
    for role in roles.keys() & recipe.roles.keys():
        roles[role] = recipe.named(role) if roles[role] is None else roles[role]
        if roles[role] is None:
            raise ValueError(f"the path was given {role} as values, so pass {role}= to refit again")
    if is_chunked(x):
        raise TypeError("a conditional fit needs X in memory; read the chunks into one frame first")
    names = key_list(given.get("feature_names"), "feature_names")
    reader = Reader(Selection(drop_missing=recipe.drop_missing, feature_names=names), recipe.coding)
    table = reader.table_of(Chunk(x, {}))
    # A gap in the folds or clusters dropped rows from the path, so it does here too.
    grouping = recipe.roles.get("folds") or recipe.roles.get("cluster") or []
    if recipe.drop_missing and grouping and all(key in table for key in grouping):
        roles["folds"] = Names(grouping)
    roles["cluster"] = given.get("cluster")
    rows, survey = reader.read_whole(table, roles)
    survey.report()
    narrowed = replace(recipe, coding=recipe.coding.restricted(selected), roles=survey.roles)
    return _fit_unpenalised(rows, narrowed, options, after_selection=True)


def _read(x: Any, y: Any, strata: Any, keywords: Mapping[str, Any]) -> tuple[Rows, Recipe]:
    if is_chunked(x):
        raise TypeError("a conditional fit needs X in memory; read the chunks into one frame first")
    if y is None or strata is None:
        raise TypeError(f"{'y' if y is None else 'strata'} is needed: values, or a column name")
    reader = Reader(Selection.from_keywords(keywords))
    rows, survey = reader.read_whole(x, given_roles({"y": y, "strata": strata}, keywords))
    coding = final_coding(rows.coding, survey.tally)
    survey.report()
    n_cases = keywords.get("n_cases")
    n_cases = n_cases if n_cases is None or isinstance(n_cases, str) else int(n_cases)
    return rows, Recipe("conditional", coding, survey.roles, rows.selection.drop_missing, n_cases)


def _fit_paths(
    x: Any,
    y: Any,
    strata: Any,
    penalty: Any,
    keywords: Mapping[str, Any],
    options: dict[str, Any],
    validate: bool,
) -> Any:
    penalties = penalty_names(penalty)
    rows, recipe = _read(x, y, strata, keywords)
    options |= column_options(keywords, penalties, recipe.coding) | rows.per_row_options()
    with Progress(options.get("progress")) as options["report"], rows.tally.explaining_errors():
        raws = _core.clogit(
            rows.features(recipe.coding),
            rows.response(),
            rows.identifiers("strata"),
            options,
            validate,
        )
    recipe = replace(recipe, options=remembered_options(keywords))
    _warn_of_strata(first_path(raws), rows, recipe, "0")
    warn_of_few_folds(raws, keywords, "stratum")
    return make_results(raws, recipe, rows.tally, is_listed(penalty), rows.kept)


def _fit_unpenalised(
    rows: Rows, recipe: Recipe, options: dict[str, Any], after_selection: bool
) -> ConditionalFit:
    options |= rows.per_row_options()
    with rows.tally.explaining_errors():
        raw = _core.clogit_fit(
            rows.features(recipe.coding), rows.response(), rows.identifiers("strata"), options
        )
    _warn_of_strata(raw, rows, recipe, "NaN")
    return make_fit(raw, recipe, rows.tally, after_selection)


def _warn_of_strata(
    raw: Mapping[str, Any], rows: Rows, recipe: Recipe, constant_value: str
) -> None:
    causes = [rows.tally.describe()] if rows.tally.n_missing else []
    if raw["n_dropped_strata"]:
        causes.append(
            f"dropped {counted(raw['n_dropped_strata'], 'stratum')} "
            f"({counted(raw['n_dropped'], 'row')}) without a case or without a control"
        )
    if rows.tally.n_missing:
        role = rows.roles["strata"]
        before, after = (
            len(np.unique(role.identifiers(at))) for at in (role.complete_rows(), rows.kept)
        )
        lost = counted(before - after + raw["n_dropped_strata"], "stratum")
        causes.append(
            f"in all, {counted(rows.tally.n_missing + raw['n_dropped'], 'row')} and {lost} are lost"
        )
    if causes:
        warn("; ".join(causes))
    if raw["constant_columns"]:
        names = [recipe.coding.feature_names[j] for j in raw["constant_columns"]]
        warn(
            f"{listing(names)}: constant within every stratum, like a matching variable, so its "
            f"effect cannot be estimated and the coefficient is {constant_value}"
        )
    if recipe.n_cases is None and (sign := _sign_of_merged_sets(raw, rows)):
        warn(
            f"{sign}; if set ids restart for each site, they have merged, so pass "
            'strata=["site", "set"]; if this is meant, pass n_cases="any"'
        )


def _sign_of_merged_sets(raw: Mapping[str, Any], rows: Rows) -> str | None:
    cases = [cases for _, cases, _ in raw["stratum_shapes"]]
    if max(cases) == 1 or raw["n_strata"] == 1:
        return None
    if min(cases) > 1:
        return f"all {raw['n_strata']:,} strata have several cases"
    strata = rows.identifiers("strata")
    assert strata is not None
    starts = np.flatnonzero(np.diff(strata, prepend=strata[0] - 1))
    one_case = np.add.reduceat(rows.response(), starts) == 1
    if (one_case & (np.diff(starts, append=len(strata)) > 1)).all():
        return "set ids come back later in the data, each time with one case and its controls"
    return None
