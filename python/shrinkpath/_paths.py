"""The steps of every call that fits paths, whatever its source, family and folds."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from . import _core
from ._families import family_of_call
from ._fitting.column_options import penalised_coding, set_column_options, unscaled_columns
from ._fitting.data import (
    InMemory,
    Purpose,
    Summarised,
    execution_for,
    has_intercept,
    read_data,
    require_terms,
)
from ._fitting.inputs import read_inputs
from ._fitting.options import (
    as_numbers,
    is_listed,
    lists_shares,
    penalty_names,
    read_keywords,
    relax_shares,
)
from ._measures import chosen_measure
from ._messages import warn
from ._progress import Progress
from ._results.data_warnings import warn_of_few_folds, warn_of_left_out
from ._results.moments.as_data import as_data, is_moments
from ._results.origin import Origin
from ._results.paths.building import path_of, validation_of
from ._results.paths.held_out import HeldOut
from ._results.paths.mappings import CrossValidations, Paths
from ._types import Fields


def _warn_of_nothing_to_fit(path: Fields, keywords: Mapping[str, Any]) -> None:
    if path["nothing_to_fit"]:
        given = [name for name in ("sign", "bounds") if keywords.get(name) is not None]
        against = f" in the direction that {given[0]} allows" if given else ""
        warn(
            "there is nothing to fit: y is constant, or unrelated to every penalised "
            f"column{against}, so every point is the null model"
        )


def fit_paths(
    function: str,
    allowed: type,
    x: Any,
    roles: Mapping[str, Any],
    penalty: Any,
    keywords: Mapping[str, Any],
) -> Any:
    """`roles` are y and, for a conditional model, the strata. `allowed` lists the keywords."""
    options, folding = _core.PathOptions(), _core.FoldOptions()
    reading = read_keywords(function, keywords, allowed, options, folding)
    validate = "n_folds" in allowed.__annotations__
    family = family_of_call(allowed, roles, keywords)
    options.family, options.penalties = family.name, penalty_names(penalty)
    folding.measure = chosen_measure(keywords.get("measure"), family, is_moments(x))
    if options.l1_ratio is None and keywords.get("l1_ratio") is not None:
        options.l1_ratios = as_numbers("l1_ratio", keywords["l1_ratio"]).tolist()
    options.relax = relax_shares(keywords.get("relax"))
    is_mapping, recode = (
        is_listed(penalty) or bool(options.l1_ratios) or lists_shares(keywords.get("relax")),
        partial(penalised_coding, keywords),
    )
    # Whatever can be refused is, before a long first pass.
    _core.check_path_options(options, folding, keywords.get("groups") is not None)
    inputs = None if is_moments(x) else read_inputs(x, roles, keywords, allowed, family)
    family = inputs.family if inputs else family
    options.family = family.name
    with Progress(reading.progress) as progress:
        if inputs is None:
            data = as_data(x, {**roles, **keywords}, family, validate, recode=recode)
        else:
            data = read_data(
                inputs,
                Purpose(family, folding if validate else None, recode=recode),
                reading,
                progress,
            )
        require_terms(data.coding)
        options.intercept = has_intercept(data.coding, family, keywords.get("intercept"))
        set_column_options(options, keywords, options.penalties, data.coding)
        options.unscaled_columns = unscaled_columns(keywords, data.coding, is_for_prediction=True)
        if validate and family.has_intercept:
            data.require_levels_in_training(options.penalty_factor)
        options.class_names = list(map(repr, data.classes))
        options.run_as(execution_for(data, reading, progress))
        lacks_parameter = family.estimates_parameter and not reading.family_parameters
        if lacks_parameter and inputs is not None and isinstance(data, Summarised):
            # Chunks are read with their family, and are in folds only if they were read for that.
            purpose = Purpose(family, folding, recode=recode)
            folds = data if validate else read_data(inputs, purpose, reading, progress)
            assert isinstance(folds, Summarised)
            with folds.survey.tally.explaining_errors():
                reading.family_parameters = folds.estimate_parameters(options)
            options.family_parameters = reading.family_parameters
            if validate:
                data = read_data(inputs, purpose, reading, progress)
        with data.survey.tally.explaining_errors():
            scored = data.validate(options, folding) if validate else []
            found = [cv["path"] for cv in scored] or _core.paths(data.for_core(), options)
    origin = Origin.of(found[0], data, family, keywords, "0")
    if validate and inputs is not None:
        warn_of_few_folds(scored[0]["n_folds"], keywords, family)
        warn_of_left_out(
            scored[0]["left_out"], data.coding, family, "fold", "the scores are of the others"
        )
    _warn_of_nothing_to_fit(found[0], keywords)
    if not validate:
        paths = [path_of(path, origin, options.penalty_factor) for path in found]
        return Paths(paths) if is_mapping else paths[0]
    rows = data.rows.kept if isinstance(data, InMemory) else None
    results = [
        validation_of(
            cv,
            origin,
            options.penalty_factor,
            rows,
            HeldOut.of(cv["detail_data"], inputs, data, reading.memory) if inputs else None,
        )
        for cv in scored
    ]
    return CrossValidations(results) if is_mapping else results[0]
