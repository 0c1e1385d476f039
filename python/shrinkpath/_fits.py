"""The steps of every unpenalised fit, of a refit, and of the tests that fit again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from . import _core
from ._building.results import Builder
from ._data.coding import Coding
from ._data.reader import Reader
from ._data.selection import Selection
from ._data.tally import Tally
from ._families import Family, family_of_call, with_weights_of
from ._fitting.data import Data, Purpose, Summarised, execution_for, has_intercept, read_data
from ._fitting.inputs import Inputs, read_inputs
from ._fitting.options import check_arguments, check_names, read_keywords, refuse_filling
from ._fitting.recipe import MODEL_ROLES, Recipe
from ._keywords import CoxFitKeywords, FitKeywords, GlmKeywords, RefitKeywords
from ._progress import Progress
from ._results.fit import Fit
from ._results.moments import as_data, is_moments
from ._results.own_rows import OwnRows, inputs_again
from ._types import Key


def _purpose(
    family: Family, options: _core.FitOptions, inputs: Inputs, part: Coding | None
) -> Purpose:
    if options.robust or options.weight_type == "sampling":
        return Purpose(family, part=part, needs_passes="a sandwich covariance")
    if options.weight_type == "auto" and "weights" in inputs.roles:
        inferred = "unless weight_type says otherwise, a fit with weights that are not whole"
        return Purpose(family, part=part, may_need_passes=inferred)
    is_tested = options.robust is None and options.dispersion == "auto"
    return Purpose(family, part=part, likes_passes=is_tested and options.intervals != "profile")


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
        options.terms, options.factors = data.coding.owners, data.coding.factor_terms()
        if isinstance(data, Summarised) and not data.is_repeatable:
            options.robust = bool(options.robust)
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
    given, family = dict(given), with_weights_of(recipe.traits, given)
    if not isinstance(new_rows := given.pop("new_rows", False), bool):
        raise TypeError(f"new_rows must be True or False, not {new_rows!r}")
    after_selection = not new_rows and set(selected) != set(recipe.coding.keys)
    check_arguments("refit", given, RefitKeywords.__annotations__)
    if not (after_selection and "cluster" in recipe.unnamed_groupings()):
        given["cluster"] = recipe.cluster_again("refit", given.get("cluster"))
    inputs = inputs_again(recipe, "refit", x, given)
    keywords = _keywords_again(recipe, ("power", "intercept"), given)
    if after_selection:  # nothing is asked that matters only to the errors
        keywords = {"weight_type": "frequency", "intervals": "wald", "robust": False} | {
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


def _ready_again(
    fit: Fit, own: OwnRows, **changes: Any
) -> AbstractContextManager[tuple[Data, _core.FitOptions]]:
    recipe = fit._recipe
    running = {name: getattr(own.reading, name) for name in ("memory", "threads", "progress")}
    keywords = _keywords_again(recipe, ("power", "intercept", "firth", "dispersion"), running)
    keywords |= {"weight_type": fit.weight_type, "robust": False}
    if not fit._estimates_dispersion:
        keywords["dispersion"] = None
    return _ready_to_fit(own.method, own.inputs, recipe.traits, keywords | changes, recipe.coding)


def lr_tests(fit: Fit, own: OwnRows, groups: list[list[int]]) -> list[_core.Test]:
    """The core's test of each group of features."""
    with _ready_again(fit, own) as (data, options):
        own.check_size(data)
        return _core.lr_tests(data.for_core(), options, groups, fit.deviance, fit.null_deviance)


def least_deviance(fit: Fit, own: OwnRows) -> float:
    """That of the same model on these rows, with the weights as they are."""
    weight_type = "precision" if fit.weight_type == "sampling" else fit.weight_type
    with _ready_again(fit, own, weight_type=weight_type, intervals="wald") as (data, options):
        return _core.fit_unpenalised(data.for_core(), options, False).deviance
