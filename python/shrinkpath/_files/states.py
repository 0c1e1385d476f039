"""What a saved result holds. docs/api.md describes the format."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from .._data.feature_labels import FeatureLabels
from .._data.value_counts import ValueCounts
from .._display.fit_summary import CONTRADICTIONS
from .._families import FAMILIES
from .._fitting.options import PENALTIES
from .._fitting.recipe import Recipe
from .._records.coefficients import SparseCoefficients
from .._records.joint import Joint
from .._results.baseline import Baseline
from .._results.effect import Effect, Scan
from .._results.estimates import Estimates
from .._results.fit import ConditionalFit, CoxFit, Fit
from .._results.mappings import CrossValidations, Paths
from .._results.moments import Moments
from .._results.path import Path
from .._results.stability import Stability
from .._results.validation import CrossValidation
from .._types import Array, Key
from .archive import read_archive, write_archive
from .upgrade import upgrade

_RECORDS: dict[str, Any] = {
    "Path": Path,
    "CrossValidation": CrossValidation,
    "ConditionalFit": ConditionalFit,
    "Fit": Fit,
    "CoxFit": CoxFit,
    "Baseline": Baseline,
    "Estimates": Estimates,
    "Effect": Effect,
    "Scan": Scan,
    "Stability": Stability,
}
#: These have a value per row of the data.
_NOT_SAVED = ("folds", "_held_out")
_INTERVAL_KINDS = ("wald", "log", "logit", "fieller", "hull")
_MAPPINGS: dict[str, Any] = {
    "Paths": (Paths, Path),
    "CrossValidations": (CrossValidations, CrossValidation),
}


def _to_state(result: Any) -> dict[str, Any]:
    kind = next(c.__name__ for c in type(result).__mro__ if c.__module__.startswith("shrinkpath"))
    if kind in _MAPPINGS:
        return {"kind": kind, "results": [_to_state(item) for item in result.values()]}
    if isinstance(result, Moments):
        return {"kind": kind, **result.__getstate__(), "counts": None, "unsaved": None}
    state: dict[str, Any] = {"kind": kind}
    for field in fields(result):
        value = None if field.name in _NOT_SAVED else getattr(result, field.name)
        if isinstance(value, Path):
            value = _to_state(value)
        elif isinstance(value, Recipe | SparseCoefficients | Joint | FeatureLabels):
            value = value.to_state()
        state[field.name.lstrip("_")] = value
    return state


def _expected_shape(kind: str, name: str, state: Mapping[str, Any]) -> tuple[int, ...]:
    if kind == "CrossValidation":
        return (len(state["path"]["lambdas"]),)
    if kind == "Stability":
        return (len(state["terms"]),)
    classes = state["recipe"]["classes"] if kind == "Path" else []
    if name == "used_sd":
        return (len(np.unique(state["coef"].columns)),)
    if name == "intercept" and classes:
        return len(state["lambdas"]), len(classes)
    if kind == "Baseline" and name != "coef":
        n_strata = max(len(state["strata"]), 1)
        n_times, n_rays = len(state["event_times"]), len(state["rays"])
        return {
            "start": (n_strata + 1,),
            "last_time": (n_strata,),
            "rays": (n_rays, len(state["coef"])),
            "levels": (n_times, n_rays),
        }.get(name, (n_times,))
    if kind != "Path":
        p = len(state["coef"])
        return {"cov": (p, p), "profile_limits": (p, 2), "interval_parts": (p, 3)}.get(name, (p,))
    family = FAMILIES[state["recipe"]["family"]]
    if name.startswith("threshold") and not family.has_thresholds:
        return (0,)
    if name == "mean_link" and not family.has_risk_sets:
        return (0,)
    return (len(state["lambdas"]),)


def _read_field(kind: str, name: str, annotation: Any, state: Mapping[str, Any]) -> Any:
    value = state[name]
    if name == "axis":
        return value and (str(value[0]), np.asarray(value[1], float).reshape(len(state["coef"])))
    if name == "recipe":
        return Recipe.from_state(value, state["coef"].shape[-1])
    if name == "joint":
        return Joint.from_state(value, len(state["coef"]))
    if name == "labels":
        return FeatureLabels.from_state(value, len(state["coef"]))
    if name == "interval_kinds" and (
        len(value) != len(state["coef"]) or {*value} - {*_INTERVAL_KINDS}
    ):
        raise ValueError("the kinds of interval do not match the estimates")
    if name == "contradiction" and value not in CONTRADICTIONS:
        raise ValueError("the reason for the sandwich is unknown")
    if name == "weight_type" and value not in ("frequency", "precision", "sampling"):
        raise ValueError("the type of the weights is unknown")
    if name == "path":
        return _from_state(value, Path)
    if name == "strata":
        return [tuple(stratum) for stratum in value]
    if name == "shapes":
        return [[int(size), int(cases), int(count)] for size, cases, count in value]
    if name in ("folds", "held_out") or (
        name in ("n_strata", "n_events", "profile_limits", "used_sd", "listed_l1_ratio")
        and value is None
    ):
        return None
    if name in ("n_strata", "n_events", "listed_l1_ratio"):
        return float(value) if name == "listed_l1_ratio" else int(value)
    if name == "names" and len(value) != len(state["terms" if kind == "Stability" else "coef"]):
        raise ValueError(f"{name} has the wrong length")
    if name == "ratio" and value not in {family.ratio for family in FAMILIES.values()}:
        raise ValueError("the ratio is unknown")
    if annotation in (list[str], list[Key]):
        return [item if isinstance(item, int) else str(item) for item in value]
    if annotation in (int, float, bool, str):
        if not isinstance(value, annotation):
            raise ValueError(f"{name} has the wrong type")
        return value
    if annotation is SparseCoefficients:
        if value.shape[0] != len(state["lambdas"]):
            raise ValueError(f"{name} has the wrong shape")
        return value
    array: Array = value
    if not isinstance(array, np.ndarray) or array.shape != _expected_shape(kind, name, state):
        raise ValueError(f"{name} has the wrong shape")
    if (array.dtype.kind == "b") != (name == "converged"):
        raise ValueError(f"{name} has the wrong type")
    return array


def _from_state(state: Mapping[str, Any], expected: type = object) -> Any:
    kind = state["kind"]
    result: Any
    if kind in _MAPPINGS and expected is object:
        mapping, item = _MAPPINGS[kind]
        result = mapping([_from_state(part, item) for part in state["results"]])
    elif kind == "Moments":
        result = Moments.__new__(Moments)
        result.__setstate__({**state, "counts": ValueCounts(), "unsaved": None})
    else:
        if kind == "Path":
            state = {**state, "coef": SparseCoefficients.from_state(state["coef"])}
        names = {field.name: field.type for field in fields(_RECORDS[kind])}
        result = _RECORDS[kind](
            **{k: _read_field(kind, k.lstrip("_"), v, state) for k, v in names.items()}
        )
    if not isinstance(result, expected) or (isinstance(result, Mapping) and not result):
        raise ValueError(f"a {kind} is out of place")
    if isinstance(result, Path) and (result.penalty not in PENALTIES or len(result.lambdas) == 0):
        raise ValueError("a path has no known penalty, or no points")
    return result


def save(result: Any, file: str | os.PathLike[str]) -> None:
    write_archive(file, _to_state(result))


def load(file: str | os.PathLike[str]) -> Any:
    """Read the result or the moments that `save` wrote.

    The file holds only numbers and text, so loading it runs no code. One that is damaged, foreign
    or of a newer format raises ValueError.
    """
    return read_archive(file, lambda state, version: _from_state(upgrade(state, version)))
