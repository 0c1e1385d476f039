"""The keywords that do not depend on the data, in their form for the core.

Ranges are checked by the core, so that C++ callers get the same errors.
"""

import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from .. import _core
from .._families import PARAMETERS
from .._messages import check_choice, listing, suggestion
from .._progress import Progress
from .._types import Floats

#: The options that each penalty reads.
PENALTIES = _core.penalty_table()

#: Tests put a `_core.Probe` here, to set and read the route of a call.
probe: _core.Probe | None = None

#: These are read with the data.
_OF_THE_DATA = ("family", "ties", "missing")
#: For other keywords it is the default.
_MEANING_OF_NONE = {"dispersion": "fixed"}


@dataclass
class Reading:
    """The keywords that the package itself acts on."""

    threads: int | None = None
    progress: bool | None = None
    memory: float | None = None
    n_cases: int | None = None
    cause: int | None = None
    family_parameters: dict[str, float] = field(default_factory=dict)

    def execution(self, report: Progress | None) -> _core.Execution:
        return _core.Execution(self.threads, report, probe)


def check_names(function: str, keywords: Mapping[str, Any], allowed: type) -> None:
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


@cache
def _kinds_of(allowed: type) -> dict[str, tuple[Any, ...]]:
    """For each keyword, the alternatives of its annotation."""
    hints = get_type_hints(allowed).items()
    return {k: get_args(v) if get_origin(v) in (Union, UnionType) else (v,) for k, v in hints}


def _converted(name: str, value: Any, kinds: tuple[Any, ...]) -> Any:
    """The value as its annotation has it. None if it is no setting, but data or a default."""
    choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    if int in kinds and str not in kinds:  # or it is a column's key
        return None if isinstance(value, str) and value in choices else _as_integer(name, value)
    if float in kinds:
        if Sequence[float] in kinds and is_listed(value) and np.ndim(value) > 0:
            return None
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise TypeError(f"{name} must be a number, not {value!r}")
        if name == "memory" and not float(value) >= 0:
            raise ValueError(f"memory must be a number of bytes, 0 or more, not {value!r}")
        return float(value)
    if bool in kinds:
        if not isinstance(value, bool | np.bool_) and not (
            isinstance(value, str) and value in choices
        ):
            others = "".join(f', or "{choice}"' for choice in choices)
            raise TypeError(f"{name} must be True or False{others}, not {value!r}")
        return None if name == "robust" and value == "auto" else bool(value)
    if choices and name not in _OF_THE_DATA:
        return check_choice(name, value, choices)
    return as_numbers(name, value) if name == "lambdas" else None


def read_keywords(
    function: str, keywords: Mapping[str, Any], allowed: type, *structs: object
) -> Reading:
    """Checks each setting against its annotation in `allowed`, and gives it to all that read it."""
    check_names(function, keywords, allowed)
    reading = Reading()
    for name, given in keywords.items():
        value = (
            _MEANING_OF_NONE.get(name)
            if given is None
            else _converted(name, given, _kinds_of(allowed)[name])
        )
        if value is None:
            continue
        if name in PARAMETERS:
            reading.family_parameters[name] = float(value)
            name, value = "family_parameters", reading.family_parameters
        if not (readers := [struct for struct in (reading, *structs) if hasattr(struct, name)]):
            raise RuntimeError(f"nothing reads {name} in {function}; please report this fault")
        for struct in readers:
            setattr(struct, name, value)
    return reading


def refuse_filling(fills: bool, what: str) -> None:
    if fills:
        raise ValueError(
            f'{what} cannot have missing="fill", since filled gaps bias estimates and intervals; '
            'use missing="drop", or impute several times and pool the fits'
        )


def is_concave(penalty: str | None) -> bool:
    """Like MCP and SCAD, whose `gamma` says how concave they are."""
    return "gamma" in PENALTIES.get(penalty or "", ())


def penalty_names(penalty: Any) -> list[str]:
    """An empty list stands for the default."""
    if penalty is None:
        return []
    names = list(penalty) if is_listed(penalty) and hasattr(penalty, "__iter__") else [penalty]
    if not names:
        raise ValueError("penalty must name at least one penalty")
    return [check_choice("penalty", name, list(PENALTIES)) for name in names]


def relax_shares(relax: Any) -> list[float]:
    if relax is None or isinstance(relax, bool | np.bool_):
        return [0, 0.25, 0.5, 0.75, 1] if relax else []
    if isinstance(relax, str):
        raise TypeError(f"relax must be True, a number from 0 to 1 or a list, not {relax!r}")
    shares: list[float] = as_numbers("relax", relax).tolist()
    return shares


def lists_shares(relax: Any) -> bool:
    """Whether it asks for a result for each of several shares."""
    return bool(relax) if isinstance(relax, bool | np.bool_) else np.ndim(relax) > 0


def is_listed(penalty: Any) -> bool:
    return penalty is not None and not isinstance(penalty, str)
