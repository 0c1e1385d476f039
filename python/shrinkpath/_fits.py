"""The steps of every unpenalised fit, of a refit, and of the tests that fit again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from . import _core
from ._building.results import Builder
from ._data.coding import Coding
from ._data.reader import Reader
from ._data.roles import Names, NamesIfPresent
from ._data.selection import Selection, key_list
from ._data.tally import Tally
from ._families import Family, family_of_call
from ._fitting.data import Data, InMemory, Purpose, execution_for, has_intercept, read_data
from ._fitting.inputs import Inputs, read_inputs
from ._fitting.options import check_arguments, check_names, read_keywords, refuse_filling
from ._fitting.recipe import MODEL_ROLES, Recipe
from ._keywords import CoxFitKeywords, FitKeywords, GlmKeywords, InferenceKeywords, RunKeywords
from ._progress import Progress
from ._results.fit import Fit
from ._results.moments import as_data, is_moments
from ._types import Key


def _purpose(
    family: Family, options: _core.FitOptions, inputs: Inputs, part: Coding | None
) -> Purpose:
    if options.robust or options.weight_type == "sampling":
        return Purpose(family, part=part, needs_passes="a sandwich covariance")
    if options.weight_type == "auto" and "weights" in inputs.roles:
        inferred = "unless weight_type says otherwise, a fit with weights that are not whole"
        return Purpose(family, part=part, may_need_passes=inferred)
    return Purpose(family, part=part)


@contextmanager
def _ready_to_fit(
    function: str,
    inputs: Inputs,
    family: Family,
    keywords: Mapping[str, Any],
    part: Coding | None = None,
) -> Iterator[tuple[Data, _core.FitOptions]]:
    options = _core.FitOptions()
    allowed = (
        CoxFitKeywords
        if family.has_risk_sets
        else FitKeywords
        if family.has_strata
        else GlmKeywords
    )
    reading = read_keywords(function, keywords, allowed, options)
    options.family = family.name
    _core.check_fit_options(options, "cluster" in inputs.roles)  # before a long first pass
    with Progress(reading.progress) as progress:
        if is_moments(inputs.x):
            data = as_data(inputs.x, inputs.roles, family, part=part)
        else:
            data = read_data(inputs, _purpose(family, options, inputs, part), reading, progress)
        options.intercept = has_intercept(data.coding, family, keywords.get("intercept"))
        options.run_as(execution_for(data, reading, progress))
        with data.survey.tally.explaining_errors():
            _core.require_room_for_fit(len(data.coding.owners), family.name)
            yield data, options


def fit_unpenalised(
    function: str, allowed: type, x: Any, roles: Mapping[str, Any], keywords: Mapping[str, Any]
) -> Any:
    """`roles` are y and, for a conditional model, the strata. `allowed` lists the keywords."""
    check_names(function, keywords, allowed)
    refuse_filling(keywords.get("missing") == "fill", function)
    family = family_of_call(allowed, roles, keywords)
    if is_moments(x):
        inputs = Inputs(
            x,
            {k: v for k, v in {**roles, **keywords}.items() if v is not None},
            Reader(Selection()),
        )
    else:
        inputs = read_inputs(x, roles, keywords, allowed, family)
    with _ready_to_fit(function, inputs, family, keywords) as (data, options):
        found = _core.fit_unpenalised(data.for_core(), options, "cluster" in inputs.roles)
    return Builder.of(found, data, family, keywords, "NaN").fit(found, after_selection=False)


def _same_rows(
    function: str, recipe: Recipe, x: Any, given: Mapping[str, Any], also: Sequence[str]
) -> Inputs:
    """The inputs that give the rows of a result again. It takes the arguments `also`."""
    check_arguments(function, given, [*MODEL_ROLES, *RunKeywords.__annotations__, *also])
    roles = (
        recipe.roles_again(function, x, given)
        if not is_moments(x)
        else {role: given.get(role) for role in MODEL_ROLES}
    )
    # A gap in the folds or clusters dropped rows then, so it does now.
    grouping = recipe.named("folds") or recipe.named("cluster") or recipe.named("holdout")
    if recipe.drop_missing and grouping:
        roles["grouping"] = NamesIfPresent(grouping)
    roles["complete"] = Names(recipe.complete_in) or None
    roles["cluster"] = given.get("cluster")
    names = key_list(given.get("feature_names"), "feature_names")
    selection = Selection(
        drop_missing=recipe.drop_missing, feature_names=names, family=recipe.traits
    )
    return Inputs(
        x, {k: v for k, v in roles.items() if v is not None}, Reader(selection, recipe.coding)
    )


def _keywords_again(
    recipe: Recipe, names: Sequence[str], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of `names` that the result remembers, and those that are given now."""
    keywords = {name: recipe.options[name] for name in names if name in recipe.options}
    keywords["missing"] = "drop" if recipe.drop_missing else "raise"
    keywords |= {"ties": recipe.options["ties"]} if "ties" in recipe.options else {}
    if recipe.traits.has_strata:
        keywords["n_cases"] = recipe.n_cases
    return keywords | {k: v for k, v in given.items() if k not in MODEL_ROLES}


def _columns_with_gaps(recipe: Recipe, inputs: Inputs, tally: Tally) -> list[Key]:
    columns = [*recipe.coding.columns, *inputs.roles.get("grouping", ())]
    gaps = tally.missing_by_column
    return [key for key in columns if repr(key) in gaps] if gaps else []


def refit(recipe: Recipe, x: Any, selected: list[Key], given: Mapping[str, Any]) -> Fit:
    if not selected:
        raise ValueError("no column is selected at this lambda, so there is nothing to refit")
    refuse_filling(recipe.coding.filling is not None, "the path of a refit")
    given, family = dict(given), recipe.traits
    if not isinstance(new_rows := given.pop("new_rows", False), bool):
        raise TypeError(f"new_rows must be True or False, not {new_rows!r}")
    after_selection = not new_rows and set(selected) != set(recipe.coding.keys)
    if given.get("cluster") is None and "cluster" in recipe.roles:
        given["cluster"] = recipe.named("cluster")
        if given["cluster"] is None and not after_selection:
            raise ValueError(
                "the model was given cluster as values, so pass cluster= to refit again"
            )
    inputs = _same_rows("refit", recipe, x, given, list(InferenceKeywords.__annotations__))
    keywords = _keywords_again(recipe, ("power", "intercept"), given)
    if after_selection:  # nothing is asked that matters only to the errors
        keywords = {"weight_type": "frequency", "intervals": "wald"} | {
            k: v for k, v in keywords.items() if v is not None
        }
    part = recipe.coding.restricted(selected).unpenalised()
    with _ready_to_fit("refit", inputs, family, keywords, part) as (data, options):
        found = _core.fit_unpenalised(data.for_core(), options, "cluster" in inputs.roles)
    complete_in = _columns_with_gaps(recipe, inputs, data.survey.tally)
    builder = Builder.of(found, data, family, keywords, "NaN")
    return replace(builder, recipe=replace(builder.recipe, complete_in=complete_in)).fit(
        found, after_selection
    )


def lr_tests(
    fit: Fit, x: Any, groups: list[list[int]], given: Mapping[str, Any]
) -> list[_core.Test]:
    """The core's test of each group of features."""
    recipe = fit._recipe
    inputs = _same_rows("the test", recipe, x, given, ())
    keywords = _keywords_again(recipe, ("power", "intercept", "firth", "dispersion"), given)
    keywords["weight_type"] = fit.weight_type
    if not fit._estimates_dispersion:
        keywords["dispersion"] = None
    with _ready_to_fit("the test", inputs, recipe.traits, keywords, recipe.coding) as (
        data,
        options,
    ):
        return _core.lr_tests(data.for_core(), options, groups, fit.deviance, fit.null_deviance)


def ph_tests(
    fit: Fit, x: Any, groups: list[list[int]], given: Mapping[str, Any]
) -> list[_core.Test]:
    """The core's test of proportional hazards for each group of features, and then for all."""
    recipe, given = fit._recipe, dict(given)
    if fit.weight_type == "sampling" and "cluster" in recipe.roles and given.get("cluster") is None:
        given["cluster"] = recipe.named("cluster")
        if given["cluster"] is None:
            raise ValueError(
                "the model was given cluster as values, so pass cluster= to ph_test again"
            )
    inputs = _same_rows("ph_test", recipe, x, given, ["cluster"])
    running = {name: given.get(name) for name in RunKeywords.__annotations__}
    reading = read_keywords("ph_test", running, RunKeywords)
    with Progress(reading.progress) as progress:
        purpose = Purpose(recipe.traits, part=recipe.coding, needs_rows="ph_test")
        data = read_data(inputs, purpose, reading, progress)
        assert isinstance(data, InMemory)
        counts = data.rows.n_rows, int(np.count_nonzero(data.rows.response()))
        if counts != (fit.n_obs, fit.n_events):
            raise ValueError(
                f"this is not the data of the fit: it has {counts[0]:,} rows and {counts[1]:,} "
                f"events, and the fit has {fit.n_obs:,} and {fit.n_events:,}"
            )
        return _core.ph_test(
            data.for_core(),
            recipe.family,
            fit.coef,
            fit.weight_type,
            groups,
            reading.execution(progress),
        )
