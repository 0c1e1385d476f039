"""The unpenalised fit of the terms that a path selected."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ... import _core
from ..._families import PARAMETERS, with_weights_of
from ..._fitting.inputs import Inputs
from ..._fitting.options import check_arguments, refuse_filling
from ..._fitting.recipe import Recipe
from ..._keywords import RefitKeywords
from ..._rows.tally import Tally
from ..._types import Key
from ..origin import Origin
from ..rows.own_rows import inputs_again
from .building import fit_of
from .fit import Fit
from .fitting import keywords_again, ready_to_fit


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
    # A path's classes are sorted, and those of a refit are in the order of any other fit.
    selection = replace(inputs.reader.selection, classes=None)
    inputs = replace(inputs, reader=replace(inputs.reader, selection=selection))
    keywords = keywords_again(recipe, (*PARAMETERS, "intercept", "categorical"), given)
    if after_selection:  # nothing is asked that matters only to the errors
        keywords = {"weight_type": "frequency", "intervals": "wald", "robust": False} | {
            k: v for k, v in keywords.items() if v is not None
        }
    part = recipe.coding.restricted(selected).unpenalised()
    with ready_to_fit("refit", inputs, family, keywords, part) as (data, options):
        found = _core.fit_unpenalised(data.for_core(), options, "cluster" in inputs.roles)
    complete_in = _columns_with_gaps(recipe, inputs, data.survey.tally)
    origin = Origin.of(found, data, family, keywords, "NaN")
    origin = replace(origin, recipe=replace(origin.recipe, complete_in=complete_in))
    return fit_of(found, origin, after_selection)
