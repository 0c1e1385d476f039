"""Labels that would quietly make a different model from the one that was meant."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from .._coding.coding import Coding
from .._coding.levels import Levels
from .._frames.columns import Column
from .._frames.labels import MISSING_MARKS, twins
from .._messages import listing
from .._types import Ints, Label

#: The most levels of text that is not declared categorical, and of any column.
MOST_GUESSED_LEVELS = 1_000
MOST_LEVELS = 20_000
#: Text with a label for this share of the rows, and more than a few labels, is taken for an id.
_ID_SHARE, _FEW_LEVELS = 0.6, 10

_NUMBER = re.compile(r"\s*[-+−(<>]?\s*[$€£]?\s*[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?\s*[%$€£)]?\s*")
_DATE = re.compile(r"\s*\d{1,4}([-/.])(\d{1,2}|[A-Za-z]{3})\1\d{1,4}([T ].*)?\s*")


def _matching(pattern: re.Pattern[str], labels: Sequence[Label]) -> list[Label]:
    return [label for label in labels if pattern.fullmatch(str(label))]


def check_twins(labels: Sequence[Label], what: str) -> None:
    for first, second in twins(labels):
        raise ValueError(
            f"{what} has both {first!a} and {second!a}, which differ only in spaces, type or "
            "Unicode form; clean the labels, and read every part of a file with the same types"
        )


def _case_twins(labels: Sequence[Label], what: str) -> str | None:
    seen: dict[str, Label] = {}
    for label in labels:
        if (twin := seen.setdefault(str(label).casefold(), label)) is not label:
            return f"{what} has both {twin!r} and {label!r}, which differ only in letter case"
    return None


def _check_near_twins(labels: Sequence[Label], what: str) -> None:
    seen: dict[str, Label] = {}
    for label in (label for label in labels if isinstance(label, str)):
        visible = unicodedata.normalize("NFKC", label)
        if not visible.isprintable():
            visible = "".join(filter(str.isprintable, visible))
        if (twin := seen.setdefault(visible.rstrip("."), label)) is not label:
            raise ValueError(
                f"{what} has both {twin!r} and {label!r}, which differ only in a full stop, or in "
                "wide or invisible characters; clean the labels, or list the column in categorical "
                "to keep both"
            )


def check_unlisted_labels(labels: Sequence[Label], what: str) -> None:
    """For a column that the caller has not listed in `categorical`."""
    check_twins(labels, what)
    if marks := sorted(MISSING_MARKS.intersection(labels)):
        if len(labels) > len(marks):
            _check_text(what, labels)  # among numbers, that is the plainer cause
        raise ValueError(
            f"{what} has the label {listing(marks)}; if it marks a missing value, read it as one, "
            "and otherwise list the column in categorical"
        )
    _check_near_twins(labels, what)


def check_identifiers(
    column: Column, rows: Ints | None, what: str, is_listed: bool = False
) -> Iterator[str]:
    """Refuses bad labels of strata, folds or clusters, and yields warnings of doubtful ones."""
    ids = column.take(rows)
    if (infinite := ids.infinite()) is not None:
        row = infinite.argmax() if rows is None else rows[infinite.argmax()]
        raise ValueError(f"{what} is infinite in row {row}; replace or remove it")
    if ids.values.dtype.kind == "f":
        exact = 2.0 ** (np.finfo(ids.values.dtype).nmant + 1)
        if (np.abs(ids.values) >= exact).any():
            raise ValueError(
                f"{what} is {ids.values.dtype.name} and reaches {exact:,.0f}, past which floats "
                "skip integers, so different ids may have merged; read it as integers or text"
            )
    labels = [] if ids.labels is None else ids.labels_in(None)
    check_twins(labels, what)
    if not is_listed:
        _check_near_twins(labels, what)
    # Only a warning, since generated ids do differ in case alone.
    if column.kind == "text" and (found := _case_twins(labels, what)):
        yield f"{found}; they are kept apart, so clean the labels if they are one"


def check_level_count(levels: Levels, what: str) -> None:
    most = MOST_GUESSED_LEVELS if levels.guessed else MOST_LEVELS
    if len(levels.used) <= most:
        return
    if levels.guessed:
        _check_text(what, levels.used)
    cure = "or list it in categorical" if levels.guessed else "or pass a sparse X"
    raise ValueError(
        f"{what} has {len(levels.used):,} levels, above the limit of {most:,}; "
        f"if it is an id, exclude it; otherwise merge levels, {cure}"
    )


def _check_text(what: str, labels: Sequence[Label]) -> None:
    cure = "or list it in categorical if these really are categories"
    if 2 * len(_matching(_DATE, labels)) >= len(labels) > 0:
        raise ValueError(
            f"{what} holds dates as text ({listing(labels, 3)}); convert them to a number "
            f"of days, exclude the column, {cure}"
        )
    numeric = _matching(_NUMBER, labels)
    # Bounds such as "<5" stand for numbers beside numbers; by themselves they are bands.
    if 2 * len(numeric) >= len(labels) and any(str(x).strip()[0] not in "<>" for x in numeric):
        odd = [label for label in labels if not re.fullmatch(r"-?\d*\.?\d+", str(label))]
        raise ValueError(
            f"{what} holds numbers as text ({listing(odd or labels, 4)}); convert it, "
            f"minding decimal commas and marks for missing values, {cure}"
        )


def check_factor(levels: Levels, what: str, n_rows: int) -> None:
    """The checks that need all the data."""
    check_level_count(levels, what)
    labels = levels.used
    check_twins(labels, what)
    if not levels.guessed:
        return
    _check_text(what, labels)
    _check_near_twins(labels, what)
    if found := _case_twins(labels, what):
        raise ValueError(
            f"{found}; clean the labels, or list the column in categorical to keep both"
        )
    if len(labels) > max(_FEW_LEVELS, _ID_SHARE * n_rows):
        raise ValueError(
            f"{what} has {len(labels):,} levels in {n_rows:,} rows, like an id; "
            f"exclude it, or list it in categorical"
        )


def check_levels(coding: Coding, n_rows: int) -> None:
    for key, levels in coding.levels.items():
        check_factor(levels, f"column {key!r}", n_rows)


def check_cluster_key(n_columns: int, n_clusters: int, n_rows: int) -> None:
    if n_columns > 1 and n_clusters == n_rows > 1:
        raise ValueError(
            f"the {n_columns} columns of cluster make one key, under which each of the {n_rows:,} "
            "rows is a cluster of its own; for two-way clustering write cluster(a) + cluster(b) in "
            "a formula or, if the rows are independent, pass one column of row numbers"
        )


def doubts_about_levels(coding: Coding) -> Iterator[str]:
    for key, levels in coding.levels.items():
        if levels.reference in levels.uninformative:
            yield (
                f"the reference level {levels.reference!r} of column {key!r} lies only in strata "
                "that are dropped, so nothing is compared with it; choose another"
            )
