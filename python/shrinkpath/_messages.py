"""Warnings, and the wording that errors share."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any


class ConvergenceWarning(UserWarning):
    """A fit, or a point of a path, did not reach its optimum."""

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


def _is_slip_of(word: str, choice: str) -> bool:
    """A typing error changes about one character in eight."""
    blocks = difflib.SequenceMatcher(None, word, choice).get_matching_blocks()
    longer = max(len(word), len(choice))
    return longer - sum(block.size for block in blocks) <= 1 + longer // 8


#: Our keywords for those of glmnet that are spelt nothing like them.
_FOR_GLMNETS = {
    "lower_limits": "bounds",
    "upper_limits": "bounds",
    "dfmax": "max_nonzero",
    "foldid": "folds",
    "type_measure": "measure",
}


def suggestion(word: object, choices: Iterable[object]) -> str:
    """The end of an error about a misspelling: what was meant, or else the choices."""
    typed, known = str(word).casefold(), {str(x).casefold().strip(): x for x in choices}
    if (ours := _FOR_GLMNETS.get(typed)) in known:
        return f"did you mean {ours!r}?"
    for near in difflib.get_close_matches(typed, known):
        if _is_slip_of(typed, near):
            return f"did you mean {known[near]!r}?"
    return f"the choices are {listing(list(known.values()), 10)}"


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} cannot be {value!r}; {suggestion(value, choices)}")
    return value


def optional_import(module: str, purpose: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs {module.split(".")[0]}: pip install "shrinkpath[{extra}]"'
        ) from error
