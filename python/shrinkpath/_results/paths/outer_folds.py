"""The `validate` of a cross-validation, or of the best of several."""

from collections.abc import Mapping, Sequence
from typing import Any

from ... import _core
from ..._coding.coding import Coding
from ..._fitting.column_options import set_column_options, unscaled_columns
from ..._fitting.data import has_intercept
from ..._fitting.options import PENALTIES, read_keywords
from ..._formulas.coding import FormulaCoding
from ..._keywords import XvalClogitKeywords, XvalCoxKeywords, XvalOemKeywords
from ..estimates.performance import Performance
from ..rows.own_rows import have_deviance_of
from ..rows.validating import Validation
from .validation_record import Choice, ValidationRecord


def _of_kept_terms(keywords: Mapping[str, Any], coding: Coding) -> dict[str, Any]:
    """The call had values for the terms that the strata absorb too, and the model lacks those."""
    kept = dict(keywords)
    if isinstance(coding, FormulaCoding) and coding.absorbed:
        for name in ("penalty_factor", "groups", "sign", "bounds"):
            values = kept.get(name)
            is_one_pair = name == "bounds" and not any(isinstance(x, list) for x in values or ())
            if isinstance(values, list) and not is_one_pair:
                values = dict(zip(coding.design.terms, values, strict=True))
            if isinstance(values, dict):
                kept[name] = {k: v for k, v in values.items() if k not in coding.absorbed}
    return kept


def _options_again(
    candidates: Sequence[ValidationRecord],
) -> tuple[_core.PathOptions, _core.FoldOptions]:
    """Those of their call, less what only its other penalties read."""
    paths = [cv.path for cv in candidates]
    recipe, penalties = paths[0]._recipe, list(dict.fromkeys(path.penalty for path in paths))
    family, coding = recipe.traits, recipe.coding
    ratios = [path._listed_l1_ratio for path in paths if path._listed_l1_ratio is not None]
    unread = {name for names in PENALTIES.values() for name in names}
    unread -= {name for penalty in penalties for name in PENALTIES[penalty]}
    keywords = _of_kept_terms({k: v for k, v in recipe.options.items() if k not in unread}, coding)
    allowed: type = XvalClogitKeywords if family.has_strata else XvalOemKeywords
    allowed = XvalCoxKeywords if family.reads_times else allowed
    options, folding = _core.PathOptions(), _core.FoldOptions()
    read_keywords("validate", keywords, allowed, options, folding)
    options.family, options.penalties = family.name, penalties
    options.l1_ratios = list(dict.fromkeys(ratios))
    options.relax = list(dict.fromkeys(path.relax for path in paths))
    options.intercept = has_intercept(coding, family, keywords.get("intercept"))
    set_column_options(options, keywords, penalties, coding)
    options.unscaled_columns = unscaled_columns(keywords, coding, is_for_prediction=True)
    options.class_names = list(map(repr, recipe.classes))
    folding.measure = candidates[0].measure
    return options, folding


def validate(
    best: ValidationRecord,
    candidates: Sequence[ValidationRecord],
    x: Any,
    times: Any,
    lam: Choice,
    keywords: Mapping[str, Any],
) -> Performance:
    path, recipe, at = best.path, best.path._recipe, best._resolve(lam)
    coef, intercept = path._by_predictor(path.coef_at(at), path.intercept_at(at))
    call = Validation.of(recipe, coef, x, times, keywords, path)
    name = f"{recipe.traits.title} {best._label()} at lambda = {at:.4g}"
    if not call.are_own:
        # Without columns, any rows with the same y would have the model's deviance.
        point, execution = path._solution(at), call.reading.execution(None)
        if point.coef.any() and have_deviance_of(point, path, call.rows, execution):
            raise ValueError(
                "these are the model's own rows, but columns that it did not select are absent or "
                "changed; pass them as they were, since outer folds must choose among all of them"
            )
        return call.result(call.on_new_rows(coef, intercept), name)
    if at not in (best.lambda_min, best.lambda_1se):
        raise ValueError(
            "on the model's own rows lambda is chosen again in each outer fold, so lam must be "
            '"min" or "1se"'
        )
    if lam == "1se" or at != best.lambda_min:
        call.options.use_lambda_1se()
    options, folding = _options_again(candidates)
    has_given_folds = bool(recipe.roles.keys() & {"folds", "holdout"})
    found = call.run(
        _core.validate_paths,
        recipe.traits.for_core(),
        options,
        folding,
        has_given_folds,
        "cluster" in recipe.roles,
    )
    chosen = "lambda" if len(candidates) == 1 else "the penalty and lambda"
    return call.result(found, name, f"The fit and the choice of {chosen} were")
