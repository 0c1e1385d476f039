"""y as the estimators take it, and scores over the rows that have a prediction."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from .._checks.alignment import compare_indexes
from .._checks.classes import Classes
from .._families import family_for
from .._fitting.inputs import read_inputs
from .._keywords import XvalOemKeywords
from .._messages import suggestion
from .._rows.outcomes import has_several_columns
from .._types import Array, Floats
from ._base import PathEstimator, read_weights


def numbers_of(estimator: PathEstimator, y: Any) -> Floats:
    finite = True if estimator.missing == "raise" else "allow-nan"
    values: Floats = check_array(
        y, ensure_2d=False, dtype=np.float64, ensure_all_finite=finite, input_name="y", copy=True
    )
    return values


def read_target(estimator: PathEstimator, x: Any, y: Any, *, are_numbers: bool) -> Array:
    """Numbers may have several columns and gaps, and labels may not."""
    if y is None:
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None"
        )
    compare_indexes([(name, v.index) for name, v in (("X", x), ("y", y)) if hasattr(v, "iloc")])
    if not (are_numbers and has_several_columns(y)):
        y = column_or_1d(y, warn=True)
    values: Array = (
        numbers_of(estimator, y)
        if are_numbers
        else check_array(y, ensure_2d=False, dtype=None, input_name="y", copy=True)
    )
    if len(values) == 1:
        raise ValueError("X has 1 sample, and a fit needs more")
    return values


def class_codes(estimator: PathEstimator, x: Any, y: Any) -> Floats:
    """Sets `classes_`, and returns y as places among them."""
    labels = read_target(estimator, x, y, are_numbers=False)
    check_classification_targets(labels)
    estimator.classes_, codes = np.unique(labels, return_inverse=True)
    if all(isinstance(label, str) for label in estimator.classes_):
        is_text = not hasattr(getattr(y, "dtype", None), "categories")
        Classes.checked(list(map(str, estimator.classes_)), is_text).check(len(labels))
    if len(estimator.classes_) < 2:
        raise ValueError("y has 1 class, and a fit needs more")
    return codes.astype(np.float64)


def _complete_rows(estimator: PathEstimator, x: Any, codes: Floats, roles: dict[str, Any]) -> Any:
    """An index of the rows that no gap takes out of the fit."""
    if estimator.missing == "raise":
        return slice(None)
    table, y = estimator._as_arguments(x, codes)
    keywords = estimator._keywords() | roles
    inputs = read_inputs(table, {"y": y}, keywords, XvalOemKeywords, family_for(None, False))
    kept = inputs.reader.read_whole(inputs.x, inputs.roles)[0].kept
    return slice(None) if kept is None else kept


def weights_by_class(
    estimator: PathEstimator, x: Any, codes: Floats, sample_weight: Any, groups: Any, offset: Any
) -> Floats:
    """Each row's weight times its `class_weight`."""
    if sample_weight is None and estimator.weights is not None:
        raise ValueError("with class_weight, pass the rows' weights as sample_weight, not by name")
    given, labels, places = estimator.class_weight, estimator.classes_.tolist(), codes.astype(int)
    weights = read_weights(1 if sample_weight is None else sample_weight, len(codes))
    if isinstance(given, Mapping):
        # A fold of an outer search may lack a class, so only a mapping that misses one is wrong.
        if (unknown := [k for k in given if k not in labels]) and not given.keys() >= set(labels):
            hint = suggestion(unknown[0], labels)
            raise ValueError(f"class_weight names {unknown[0]!r}, which is no class of y; {hint}")
        factors = np.array([given.get(label, 1) for label in labels], dtype=np.float64)
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError(f"class_weight must be finite and not negative, not {given!r}")
    elif isinstance(given, str) and given == "balanced":
        roles = {"cluster": groups, "offset": estimator.offset if offset is None else offset}
        used = _complete_rows(estimator, x, codes, roles)
        totals = np.bincount(places[used], weights[used], len(labels))
        factors = totals.sum() / np.count_nonzero(totals) / np.where(totals > 0, totals, np.inf)
    else:
        raise TypeError(f'class_weight must be a mapping by label or "balanced", not {given!r}')
    return np.asarray(weights * factors[places])


def two_classes(estimator: PathEstimator, x: Any, y: Any) -> Floats:
    """The second is the case."""
    codes = class_codes(estimator, x, y)
    if (count := len(estimator.classes_)) > 2:
        raise ValueError(f"Only binary classification is supported. y has {count} classes.")
    return codes


def score_known(metric: Any, y: Any, predicted: Array, known: Array, weights: Any) -> float:
    if not known.all():
        y, predicted = np.asarray(y)[known], predicted[known]
        weights = None if weights is None else np.asarray(weights)[known]
    return float(metric(y, predicted, sample_weight=weights))
