"""The data and options of an unpenalised fit, and the tests that fit a model again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from ... import _core
from ..._coding.coding import Coding
from ..._families import PARAMETERS, Family
from ..._fitting.data import Data, Purpose, Summarised, execution_for, has_intercept, read_data
from ..._fitting.inputs import Inputs
from ..._fitting.options import read_keywords
from ..._fitting.recipe import MODEL_ROLES, Recipe, reference_class
from ..._keywords import CoxFitKeywords, FitKeywords, GlmKeywords
from ..._progress import Progress
from ..._rows.roles import names_in
from ..._types import Fields, Label
from ..moments.as_data import as_data, is_moments
from ..rows.own_rows import OwnRows
from .record import FitRecord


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


def _leading_classes(inputs: Inputs, keywords: Mapping[str, Any]) -> Sequence[Label]:
    """All those of a fit that is made again, or else the reference, if the call names one."""
    if (known := inputs.reader.selection.classes) is not None:
        return known.used
    return list(reference_class(names_in(inputs.roles.get("y"), "y"), keywords).values())


@contextmanager
def ready_to_fit(
    function: str,
    inputs: Inputs,
    family: Family,
    keywords: Mapping[str, Any],
    part: Coding | None = None,
) -> Iterator[tuple[Data, _core.FitOptions]]:
    options = _core.FitOptions()
    allowed = (
        CoxFitKeywords if family.reads_times else FitKeywords if family.has_strata else GlmKeywords
    )
    reading = read_keywords(function, keywords, allowed, options)
    options.family = family.name
    if family.cause is not None:
        options.robust = True
    _core.check_fit_options(options, "cluster" in inputs.roles)  # before a long first pass
    with Progress(reading.progress) as progress:
        if is_moments(inputs.x):
            data = as_data(inputs.x, inputs.roles, family, part=part)
        else:
            purpose = _purpose(family, options, inputs, part)
            if family.reads_labels:
                purpose = replace(purpose, leading_classes=_leading_classes(inputs, keywords))
            data = read_data(inputs, purpose, reading, progress)
        options.intercept = has_intercept(data.coding, family, keywords.get("intercept"))
        options.terms, options.factors = data.coding.owners, data.coding.factor_terms()
        if isinstance(data, Summarised) and not data.is_repeatable:
            options.robust = bool(options.robust)
        options.run_as(execution_for(data, reading, progress))
        with data.survey.tally.explaining_errors():
            _core.require_room_for_fit(len(data.coding.owners), family.name)
            yield data, options


def keywords_again(
    recipe: Recipe, names: Sequence[str], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Those of `names` that the result remembers, and those that are given now."""
    keywords = {name: recipe.options[name] for name in names if name in recipe.options}
    keywords["missing"] = "drop" if recipe.drop_missing else "raise"
    keywords |= {name: recipe.options[name] for name in ("ties", "cause") if name in recipe.options}
    if recipe.traits.has_strata:
        keywords["n_cases"] = recipe.n_cases
    return keywords | {k: v for k, v in given.items() if k not in MODEL_ROLES}


def _ready_again(
    fit: FitRecord, own: OwnRows, **changes: Any
) -> AbstractContextManager[tuple[Data, _core.FitOptions]]:
    recipe = fit._recipe
    running = {name: getattr(own.reading, name) for name in ("memory", "threads", "progress")}
    keywords = keywords_again(recipe, (*PARAMETERS, "intercept", "firth", "dispersion"), running)
    keywords |= {**recipe.estimated, "weight_type": fit.weight_type, "robust": False}
    if not fit._estimates_dispersion:
        keywords["dispersion"] = None
    return ready_to_fit(own.method, own.inputs, recipe.traits, keywords | changes, recipe.coding)


def lr_tests(fit: FitRecord, own: OwnRows, groups: list[list[int]]) -> list[Fields]:
    """The core's test of each group of features."""
    with _ready_again(fit, own) as (data, options):
        own.check_size(data)
        return _core.lr_tests(data.for_core(), options, groups, fit.deviance, fit.null_deviance)


def least_deviance(fit: FitRecord, own: OwnRows) -> float:
    """That of the same model on these rows, with the weights as they are."""
    weight_type = "precision" if fit.weight_type == "sampling" else fit.weight_type
    with _ready_again(fit, own, weight_type=weight_type, intervals="wald") as (data, options):
        return float(_core.fit_unpenalised(data.for_core(), options, False)["deviance"])
