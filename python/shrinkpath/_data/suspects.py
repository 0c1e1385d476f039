"""Columns that would quietly make a different model from the one that was meant."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from .._messages import listing, warn
from .._types import Key, Label
from .coding import Coding, Levels
from .columns import Column

#: The most levels of text that is not declared categorical, and of any column.
MOST_GUESSED_LEVELS = 1_000
MOST_LEVELS = 20_000

_NUMBER = re.compile(r"\s*[-+−(<>]?\s*[$€£]?\s*[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?\s*[%$€£)]?\s*")
_DATE = re.compile(r"\s*\d{1,4}([-/.])(\d{1,2}|[A-Za-z]{3})\1\d{1,4}([T ].*)?\s*")


def _matching(pattern: re.Pattern[str], labels: Sequence[Label]) -> list[Label]:
    return [label for label in labels if pattern.fullmatch(str(label))]


def _twins(labels: Sequence[Label], what: str, fold: Callable[[str], str]) -> str | None:
    """Words for two labels that differ only in what `fold` removes, if there are any."""
    seen: dict[str, Label] = {}
    for label in labels:
        twin = seen.setdefault(fold(str(label)), label)
        if twin is not label:
            return f"{what} has both {twin!r} and {label!r}, which differ only in"
    return None


def check_twins(labels: Sequence[Label], what: str, fold: Callable[[str], str], how: str) -> None:
    if twins := _twins(labels, what, fold):
        raise ValueError(f"{twins} {how}")


def warn_of_case_twins(labels: Sequence[Label], what: str) -> None:
    """Only a warning, since generated ids do differ in case alone."""
    if twins := _twins(labels, what, str.casefold):
        warn(f"{twins} letter case; they are kept apart, so clean the labels if they are one")


def check_level_count(key: Key, levels: Levels) -> None:
    most = MOST_GUESSED_LEVELS if levels.guessed else MOST_LEVELS
    if len(levels.used) <= most:
        return
    if levels.guessed:
        _check_text(key, levels.used)
    cure = "or list it in categorical" if levels.guessed else "or pass a sparse X"
    raise ValueError(
        f"column {key!r} has {len(levels.used):,} levels, above the limit of {most:,}; "
        f"if it is an id, exclude it; otherwise merge levels, {cure}"
    )


def _check_text(key: Key, labels: Sequence[Label]) -> None:
    cure = "or list it in categorical if these really are categories"
    if 2 * len(_matching(_DATE, labels)) >= len(labels) > 0:
        raise ValueError(
            f"column {key!r} holds dates as text ({listing(labels, 3)}); convert them to a number "
            f"of days, exclude the column, {cure}"
        )
    numeric = _matching(_NUMBER, labels)
    if 2 * len(numeric) >= len(labels) > 0:
        odd = [label for label in labels if not re.fullmatch(r"-?\d*\.?\d+", str(label))]
        raise ValueError(
            f"column {key!r} holds numbers as text ({listing(odd or labels, 4)}); convert it, "
            f"minding decimal commas and marks for missing values, {cure}"
        )


def check_levels(coding: Coding, n_rows: int) -> None:
    """The checks that need all the data."""
    for key, levels in coding.levels.items():
        check_level_count(key, levels)
        labels = levels.used
        check_twins(labels, f"column {key!r}", str.strip, "spaces or type; clean the labels")
        if not levels.guessed:
            continue
        _check_text(key, labels)
        how = "letter case; clean the labels, or list the column in categorical to keep both"
        check_twins(labels, f"column {key!r}", str.casefold, how)
        if len(labels) > max(10, 0.6 * n_rows):
            raise ValueError(
                f"column {key!r} has {len(labels):,} levels in {n_rows:,} rows, like an id; "
                f"exclude it, or list it in categorical"
            )


def looks_like_id(column: Column) -> bool:
    """Whether it is an integer that differs in every row, in more rows than chance explains."""
    values = column.values
    if column.labels is not None or values.dtype.kind not in "iu" or len(values) < 20:
        return False
    head = values[:200].tolist()  # settles most columns without a sort
    return len(set(head)) == len(head) and len(np.unique(values)) == len(values)


def warn_of_ids(keys: Sequence[Key]) -> None:
    if keys:
        warn(
            f"{listing(keys)}: an integer that differs in every row is used as a feature; "
            f"if it is an id, leave it out with exclude, and otherwise list it in columns"
        )
