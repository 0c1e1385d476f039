"""Warnings, and the wording that errors share."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any


class ConvergenceWarning(UserWarning):
    """A point of a path, or a fit, is not certified."""

    __module__ = "shrinkpath"


class DataWarning(UserWarning):
    """Something in the data changes the model, or is probably a mistake."""

    __module__ = "shrinkpath"


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the caller's line, however deep in the package this is."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "shrinkpath":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def listing(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(map(repr, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def counted(count: int, noun: str) -> str:
    plural = "strata" if noun == "stratum" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def suggestion(word: object, choices: Iterable[object]) -> str:
    """The end of an error about a misspelling: the nearest match, or else the choices."""
    known = {str(choice).casefold().strip(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).casefold(), known, n=1)
    if near:
        return f"did you mean {known[near[0]]!r}?"
    return f"the choices are {listing(list(known.values()), 10)}"


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} cannot be {value!r}; {suggestion(value, choices)}")
    return value


def optional_import(module: str, purpose: str, package: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(f"{purpose} needs {package}: pip install {package}") from error
