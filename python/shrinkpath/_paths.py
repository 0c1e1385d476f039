"""The steps of every call that fits paths, whatever its source, family and folds."""

from collections.abc import Mapping
from typing import Any

from . import _core
from ._families import family_for
from ._fitting.column_options import column_options
from ._fitting.data import intercept_option, read_data, require_terms
from ._fitting.inputs import read_inputs
from ._fitting.options import core_options, is_listed, penalty_names
from ._fitting.recipe import Recipe
from ._progress import Progress
from ._results.absorbed import leave_out_absorbed
from ._results.building import make_results, name_features
from ._results.data_warnings import warn_of_data, warn_of_few_folds, warn_of_left_out
from ._results.held_out import HeldOut
from ._results.moments import as_data, is_moments


def fit_paths(
    function: str,
    allowed: type,
    x: Any,
    roles: Mapping[str, Any],
    penalty: Any,
    keywords: Mapping[str, Any],
) -> Any:
    """`roles` are y and, for a conditional model, the strata. `allowed` lists the keywords."""
    options = core_options(function, keywords, allowed)
    validate = "n_folds" in allowed.__annotations__
    family = family_for(keywords.get("family"), "strata" in roles)
    options |= {"family": family.name, "penalties": penalty_names(penalty)}
    # Whatever can be refused is, before a long first pass.
    _core.check_options(options | {"groups": None if keywords.get("groups") is None else [0]})
    with Progress(options.get("progress")) as progress:
        options["report"] = progress
        if is_moments(x):
            data = as_data(x, {**roles, **keywords}, family, validate)
        else:
            inputs = read_inputs(x, roles, keywords, allowed, family)
            data = read_data(inputs, options, progress, validate)
        require_terms(data.coding)
        options |= intercept_option(data.coding, family, options)
        options |= column_options(keywords, options["penalties"], data.coding)
        with data.survey.tally.explaining_errors():
            raws = data.fit_paths(options, validate)
    for raw in raws:
        name_features(raw, data.coding, options)
        if validate:
            raw["held_out"] = (
                None
                if is_moments(x)
                else HeldOut.of(raw["held_out"], inputs, data, options.get("memory"))
            )
    recipe = Recipe.of(family, leave_out_absorbed(raws, data.coding, family), data.survey, keywords)
    if not is_moments(x):
        warn_of_data(raws[0].get("path", raws[0]), data, recipe, "0")
    if validate and not is_moments(x):
        warn_of_few_folds(raws[0], keywords, "stratum" if family.is_stratified else "row")
        warn_of_left_out(raws[0], data.coding, family, "fold", "the scores are of the others")
    kept = None if data.rows is None else data.rows.kept
    return make_results(raws, recipe, data.survey.tally, is_listed(penalty), kept)
