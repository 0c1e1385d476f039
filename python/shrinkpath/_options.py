"""The keywords of the fitting functions: their types, and their form for the core.

Ranges are checked by the core, so that C++ callers get the same errors.
"""

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar

import numpy as np

from . import _core
from ._data.coding import Coding
from ._data.columns import is_instance, label_order, plain_label
from ._data.tables import as_key
from ._messages import check_choice, suggestion
from ._types import Floats, Key

#: Whether each penalty works on groups.
PENALTIES = _core.penalty_table()


class DataKeywords(TypedDict, total=False):
    columns: Sequence[Key] | None
    exclude: Sequence[Key] | Key | None
    categorical: Sequence[Key] | Mapping[Any, Any] | None
    weights: Any
    offset: Any
    missing: Literal["raise", "drop"]
    threads: int | None
    progress: bool | None


class PathKeywords(DataKeywords, total=False):
    l1_ratio: float | None
    gamma: float | None
    tau: float | None
    groups: Any
    group_weights: Any
    penalty_factor: Any
    lambdas: Any
    n_lambdas: int
    lambda_min_ratio: float | None
    linear_steps: int
    max_dev_ratio: float | None
    standardize: bool
    tol: float
    max_iter: int


class FoldKeywords(TypedDict, total=False):
    n_folds: int
    seed: int
    cluster: Any
    folds: Any
    measure: Literal["mse", "mae", "deviance", "class", "auc"] | None


class OemKeywords(PathKeywords, total=False):
    family: Literal["gaussian", "binomial"]
    intercept: bool
    solver: Literal["auto", "oem"]
    hessian: Literal["auto", "full", "upper_bound"]


class ClogitKeywords(PathKeywords, total=False):
    n_cases: int | Literal["any"] | None


class FitKeywords(DataKeywords, total=False):
    n_cases: int | Literal["any"] | None
    cluster: Any


class XvalOemKeywords(OemKeywords, FoldKeywords, total=False):
    pass


class XvalClogitKeywords(ClogitKeywords, FoldKeywords, total=False):
    pass


_REALS = ("l1_ratio", "gamma", "tau", "lambda_min_ratio", "max_dev_ratio", "tol")
_INTEGERS = ("n_lambdas", "linear_steps", "max_iter", "n_folds", "threads", "seed", "n_cases")
_FLAGS = ("standardize", "intercept", "progress")
_CHOICES = {
    "family": ["gaussian", "binomial"],
    "solver": ["auto", "oem"],
    "hessian": ["auto", "full", "upper_bound"],
    "measure": ["mse", "mae", "deviance", "class", "auc"],
}


def _check_names(function: str, keywords: Mapping[str, Any], allowed: type) -> None:
    for name in keywords:
        if name == "alpha":
            raise TypeError(
                f"{function} has no alpha, which means the mix in R and the strength in Python; "
                f"pass l1_ratio for the mix and lambdas for the strength"
            )
        if name not in allowed.__annotations__:
            choices = [
                *allowed.__annotations__,
                *(["penalty"] if "tol" in allowed.__annotations__ else []),
            ]
            raise TypeError(f"{function} has no argument {name!r}; {suggestion(name, choices)}")


def _as_integer(name: str, value: Any) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if name == "seed":
        return number % 2**64
    if name == "threads" and not 1 <= number <= 1024:
        raise ValueError(
            f"threads must be between 1 and 1024, or None for the default, not {number}"
        )
    return max(-(2**62), min(number, 2**62))


def as_numbers(name: str, values: Any) -> Floats:
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be numbers, not {values!r:.60}") from None
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be a list of at least one number")
    return array


def core_options(function: str, keywords: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """The keywords that do not depend on the data, checked and converted."""
    _check_names(function, keywords, allowed)
    options: dict[str, Any] = {}
    for name, value in keywords.items():
        if value is None or (name == "n_cases" and isinstance(value, str) and value == "any"):
            continue
        if name in _REALS:
            if not isinstance(value, numbers.Real) or isinstance(value, bool):
                raise TypeError(f"{name} must be a number, not {value!r}")
            options[name] = float(value)
        elif name in _INTEGERS:
            options[name] = _as_integer(name, value)
        elif name in _FLAGS:
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {value!r}")
            options[name] = bool(value)
        elif name in _CHOICES:
            options[name] = check_choice(name, value, _CHOICES[name])
        elif name == "lambdas":
            options[name] = as_numbers(name, value)
    return options


def penalty_names(penalty: Any) -> list[str]:
    """An empty list stands for the default."""
    if penalty is None:
        return []
    names = list(penalty) if is_listed(penalty) and hasattr(penalty, "__iter__") else [penalty]
    if not names:
        raise ValueError("penalty must name at least one penalty")
    return [check_choice("penalty", name, list(PENALTIES)) for name in names]


def is_listed(penalty: Any) -> bool:
    return penalty is not None and not isinstance(penalty, str)


def _by_name(values: Any) -> Any:
    """A pandas Series that is indexed by text is a mapping."""
    named = is_instance(values, "pandas", "Series") and any(
        isinstance(k, str) for k in values.index
    )
    return values.to_dict() if named else values


def _per_column(name: str, values: Any, coding: Coding, default: Callable[[Key], Any]) -> Any:
    values = _by_name(values)
    if isinstance(values, Mapping):
        given = {as_key(key): value for key, value in values.items()}
        for key in given.keys() - set(coding.keys):
            hint = suggestion(key, coding.keys)
            raise ValueError(f"{name} names {key!r}, which is not a feature column; {hint}")
        return [given[key] if key in given else default(key) for key in coding.keys]
    if not hasattr(values, "__len__") or isinstance(values, str):
        raise TypeError(f"{name} must have an entry per column, or be a mapping by name")
    if len(values) != len(coding.keys):
        raise ValueError(
            f"{name} has {len(values)} values but X has {len(coding.keys)} feature columns"
        )
    return values


class _OwnGroup:
    """The label of a column that is in no listed group."""

    def __init__(self, key: Key) -> None:
        self.key = key


def _group_options(keywords: Mapping[str, Any], coding: Coding) -> dict[str, Any]:
    given = keywords.get("groups")
    labels = list(_per_column("groups", {} if given is None else given, coding, _OwnGroup))
    if any(label is None or label != label for label in labels):
        raise ValueError("groups has a missing label; give every column one, or pass a mapping")
    labels = [x if isinstance(x, _OwnGroup) else plain_label(x) for x in labels]
    listed = sorted({x for x in labels if not isinstance(x, _OwnGroup)}, key=label_order)
    order = [*listed, *(x for x in labels if isinstance(x, _OwnGroup))]
    place = {label: k for k, label in enumerate(order)}
    codes = np.array([place[label] for label in labels], dtype=np.int64)[coding.owners]

    weights = _by_name(keywords.get("group_weights"))
    if weights is None:
        return {"groups": codes}
    full = np.full(len(order), np.nan)
    if isinstance(weights, Mapping):
        names = {x.key: k for x, k in place.items() if isinstance(x, _OwnGroup)} | place
        for label in weights:
            if plain_label(label) not in names:
                hint = suggestion(label, [x for x in names if not isinstance(x, _OwnGroup)])
                raise ValueError(f"group_weights names {label!r}, which is not a group; {hint}")
        places = [names[plain_label(label)] for label in weights]
        values = as_numbers("group_weights", list(weights.values())) if weights else full[:0]
    else:
        values = as_numbers("group_weights", weights)
        if len(values) not in (len(listed), len(order)):
            raise ValueError(
                f"group_weights has {len(values)} values but there are {len(order)} groups"
            )
        places = list(range(len(values)))
    if np.isnan(values).any():
        raise ValueError("group_weights must be positive and finite, not missing")
    full[places] = values
    # A categorical column with a single level has no features, and so no group.
    return {"groups": codes, "group_weights": full[np.unique(codes)]}


def column_options(
    keywords: Mapping[str, Any], penalties: Sequence[str], coding: Coding
) -> dict[str, Any]:
    """The options that have an entry per feature. Dummies inherit their column's."""
    options: dict[str, Any] = {"penalties": penalties}
    if keywords.get("penalty_factor") is not None:
        factors = _per_column("penalty_factor", keywords["penalty_factor"], coding, lambda _: 1.0)
        options["penalty_factor"] = as_numbers("penalty_factor", factors)[coding.owners]
    grouped = any(PENALTIES[name] for name in penalties)
    if not grouped and keywords.get("group_weights") is not None:
        raise ValueError("group_weights has no effect here; it is read by the group penalties")
    if grouped or keywords.get("groups") is not None:
        options |= _group_options(keywords, coding)
    return options


_KEYWORD_HELP = {
    "data": """columns, exclude
        The features are `columns`, or else all columns without another role, less `exclude`.
    categorical
        Columns to code as dummies, besides text and categorical ones; or a mapping from column
        to reference level.
    weights, offset
        A value per row, or a column name. Weights count as frequencies.
    missing : "raise" or "drop"
        What to do with rows that lack a value in a column that is used.
    threads, progress
        By default OpenMP's thread limit, and a bar on a terminal or in a notebook.""",
    "path": """penalty
        "lasso" (the default), "elastic_net", "ridge", "mcp", "scad", "group_lasso", "group_mcp",
        "group_scad" or "sparse_group_lasso". A list gives a mapping by name.
    l1_ratio, gamma, tau
        The share of the penalty that is not ridge; the concavity of MCP (3) and SCAD (3.7); the
        lasso's share of the sparse group lasso (0.5).
    penalty_factor, groups
        An entry per column, or a mapping by name. A factor of 0 leaves a column unpenalised, and
        inf excludes it.
    group_weights
        By label, or in sorted label order. By default the root of a group's size.
    lambdas
        The values to fit. Otherwise `n_lambdas` (100) fall from the null model's by
        `lambda_min_ratio` (1e-4; 1e-2 on wide data), geometrically but for the first
        `linear_steps`, until `max_dev_ratio` of the deviance is explained.
    standardize
        Whether the penalty sees columns of unit variance (True). Results are on the caller's scale.
    tol, max_iter
        The largest `kkt` of a converged point (1e-7), and the most iterations at one (100,000).""",
    "folds": """n_folds, seed
        The number of folds (10), and the seed with which they are dealt (0).
    cluster, folds
        A label per row, or a column name: clusters to deal whole, or the folds themselves.""",
}

_Function = TypeVar("_Function", bound=Callable[..., Any])


def with_keyword_help(function: _Function) -> _Function:
    """Fills {data}, {path} and {folds} in a docstring with the text that the functions share."""
    shared = {name: inspect.cleandoc("\n    " + text) for name, text in _KEYWORD_HELP.items()}
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").format(**shared)
    return function
