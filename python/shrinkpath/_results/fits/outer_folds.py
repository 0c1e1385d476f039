"""The `validate` of an unpenalised fit."""

from collections.abc import Mapping
from typing import Any

from ... import _core
from ..._fitting.data import has_intercept
from ..estimates.performance import Performance
from ..rows.validating import Validation
from .record import FitRecord


def validate(
    fit: FitRecord, name: str, x: Any, times: Any, keywords: Mapping[str, Any]
) -> Performance:
    recipe = fit._recipe
    model = _core.model_of_fit(fit._limit_coefficients(), recipe.n_predictors)
    if keywords.get("weight_type") is None and fit._has_frequencies:
        keywords = {**keywords, "weight_type": "frequency"}
    call = Validation.of(recipe, model["coef"], x, times, keywords, fit)
    if not call.are_own:
        found = call.on_new_rows(model["coef"], model["intercept"])
    elif fit._after_selection:
        raise ValueError(
            "these rows chose the terms of this refit, so on them it would look better than it is; "
            "validate the cross-validation, which repeats the choice, or pass new rows"
        )
    else:
        family = recipe.traits
        intercept = has_intercept(recipe.coding, family, recipe.options.get("intercept"))
        again = family.for_core(), intercept, fit.firth, fit.weight_type
        found = call.run(_core.validate_fit, *again)
    return call.result(found, name, "The fit was", fit.level)
