"""The keywords that do not depend on the data, in their form for the core.

Ranges are checked by the core, so that C++ callers get the same errors.
"""

import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .. import _core
from .._messages import check_choice, listing, suggestion
from .._types import Floats

#: The options that each penalty reads.
PENALTIES = _core.penalty_table()

#: Tests put a `_core.Probe` here, to set and read the route of a call.
probe: _core.Probe | None = None

_REALS = (
    *("power", "l1_ratio", "gamma", "tau", "lambda_min_ratio", "max_dev_ratio", "tol", "level"),
    *("false_selections", "threshold", "memory"),
)
_INTEGERS = (
    "n_lambdas",
    "linear_steps",
    "max_iter",
    "n_folds",
    "threads",
    "seed",
    "n_cases",
    "max_nonzero",
    "patience",
    "n_pairs",
)
_FLAGS = ("standardize", "intercept", "progress", "robust", "firth")
_CHOICES = {
    "solver": ["auto", "oem"],
    "hessian": ["auto", "full", "upper_bound"],
    "dispersion": ["pearson"],
    "intervals": ["wald", "profile"],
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
                *(["penalty"] if "l1_ratio" in allowed.__annotations__ else []),
            ]
            raise TypeError(f"{function} has no argument {name!r}; {suggestion(name, choices)}")


def check_arguments(method: str, given: Mapping[str, Any], allowed: Collection[str]) -> None:
    """For a method of a result that reads data again."""
    if unknown := given.keys() - set(allowed):
        raise TypeError(
            f"{method} has no argument {listing(sorted(unknown))}; it takes the model's own"
        )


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
    options: dict[str, Any] = {"probe": probe}
    for name, value in keywords.items():
        if value is None or (name == "n_cases" and isinstance(value, str) and value == "any"):
            continue
        if name in _REALS:
            if not isinstance(value, numbers.Real) or isinstance(value, bool):
                raise TypeError(f"{name} must be a number, not {value!r}")
            options[name] = float(value)
            if name == "memory" and not options[name] >= 0:
                raise ValueError(f"memory must be a number of bytes, 0 or more, not {value!r}")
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
