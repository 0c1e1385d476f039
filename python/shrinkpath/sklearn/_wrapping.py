"""A finished fit as a scikit-learn estimator."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._fitting.options import PENALTIES
from .._formulas.coding import FormulaCoding
from .._formulas.expression import Expression
from .._formulas.variables import Variable, columns_of, is_strata
from .._results.paths.path import Path
from ._base import PathEstimator
from ._estimators import PathClassifier, PathRegressor
from ._matched import ConditionalLogit
from ._survival import PathSurvival

_RENAMED = {
    "groups": "feature_groups",
    "intercept": "fit_intercept",
    "n_folds": "cv",
    "seed": "random_state",
}


def _right_side(coding: FormulaCoding) -> str:
    """The terms, the offset and the intercept, without the roles that `fit` is given."""

    def written(variable: Variable) -> str:
        if is_strata(variable):
            return f"C(`{columns_of(variable)[0]}`)"
        return variable.text if isinstance(variable, Expression) else f"`{variable}`"

    design = coding.design
    terms = [":".join(written(design.variables[k]) for k in term) for term in design.terms.values()]
    offsets = [f"offset({written(variable)})" for variable in design.roles.get("offset", ())]
    return " + ".join(terms + offsets) + " - 1" * (not design.intercept)


def _parameters_of(path: Path) -> dict[str, Any]:
    """The fit's options, less those that only the other penalties of its call read."""
    recipe, coding = path._recipe, path._recipe.coding
    unread = {name for names in PENALTIES.values() for name in names} - {*PENALTIES[path.penalty]}
    parameters = {_RENAMED.get(k, k): v for k, v in recipe.options.items() if k not in unread}
    parameters |= {"missing": recipe.missing, "n_cases": recipe.n_cases}
    if path._listed_l1_ratio is not None:
        parameters["l1_ratio"] = path._listed_l1_ratio
    parameters["relax"] = path.relax or None
    listed = {key: levels.reference for key, levels in coding.levels.items() if not levels.guessed}
    strata = list(recipe.named("strata") or ())
    for role in ("weights", "offset"):
        parameters[role] = next(iter(recipe.named(role) or ()), None)
    columns = list(coding.keys) if coding.named or len(coding.keys) < coding.width else None
    if isinstance(coding, FormulaCoding):
        parameters |= {"formula": _right_side(coding), "fit_intercept": coding.design.intercept}
        parameters |= {"offset": None} if "offset" in coding.design.roles else {}
        variables, columns = coding.design.variables, None
        for name in [name for name in listed if isinstance(variables[name], Expression)]:
            level, factor = listed.pop(name), variables[name]
            if level is not None and isinstance(factor, Expression) and factor.reference is None:
                listed[factor.columns[0]] = level
    return parameters | {
        "family": recipe.family,
        "categorical": listed or None,
        "columns": columns,
        "strata": strata[0] if len(strata) == 1 else strata or None,
    }


def to_sklearn(path: Path, lam: float) -> PathEstimator:
    """A fitted estimator around `path`. Like the path, it matches a frame's columns by name."""
    family = path._recipe.traits
    if family.absorbs:
        raise ValueError("scikit-learn has no estimator for a model with absorbed factors")
    if family.has_strata and not family.predicts_labels:
        raise ValueError(f"scikit-learn has no estimator for a {family.title.lower()} model")
    kind = (
        PathSurvival
        if family.reads_times
        else ConditionalLogit
        if family.has_strata
        else PathClassifier
        if family.predicts_labels
        else PathRegressor
    )
    estimator: PathEstimator = kind(path.penalty, lam=lam)
    known = estimator.get_params()
    estimator.set_params(**{k: v for k, v in _parameters_of(path).items() if k in known})
    if is_classifier(estimator):
        estimator.classes_ = np.array(path.classes or [0, 1])
    coding = path._recipe.coding
    estimator._input_keys = coding.columns if coding.named else range(coding.width)
    estimator.n_features_in_ = len(estimator._input_keys)
    if coding.named:
        estimator.feature_names_in_ = np.array(list(map(str, coding.columns)), dtype=object)
    estimator.cv_mean_ = estimator.cv_se_ = None
    return estimator._adopt(path, lam, matches_by_name=True)
