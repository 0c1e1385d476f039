"""Labels: one plain form for every library's, and the ways in which one label can look like two."""

import decimal
import numbers
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._types import Label

#: What libraries and time units add to the end of the same moment's text.
_TRAILING_ZEROS = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ]00:00:00(?:\.0+)?|[T ]([\d:]{8})(?:\.0+)?)")
#: The level that `missing="fill"` gives to a factor's gaps, and the part that marks a number's.
MISSING_LEVEL = "[missing]"
#: What R, spreadsheets, databases, pandas and Stata write for a missing value.
MISSING_MARKS = frozenset(
    ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N", "NaN", "nan", "<NA>", "."]
)


def plain_label(value: Any) -> Label:
    """A label that compares and saves alike whichever library or chunk it came from."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | str):
        return value
    if isinstance(value, numbers.Real | decimal.Decimal):
        whole = abs(float(value)) < np.inf and value == int(value)  # type: ignore[arg-type]
        return int(value) if whole else float(value)  # type: ignore[arg-type]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def label_order(label: Label) -> tuple[bool, bool, Label]:
    """A sort key under which numbers come before text, and the level of gaps last."""
    return label == MISSING_LEVEL, isinstance(label, str), label


def spelling(label: Label) -> str:
    """The label less what no reader sees: outer spaces, Unicode form, a time's precision."""
    text = unicodedata.normalize("NFC", str(label)).strip()
    moment = _TRAILING_ZEROS.fullmatch(text)
    return " ".join(filter(None, moment.groups())) if moment else text


def as_parsed(label: Label) -> Label:
    """What a CSV reader makes of the label in a part of a file that has no other text."""
    if not isinstance(label, str):
        return label
    if label.strip().lower() in ("true", "false"):
        return label.strip().lower() == "true"
    try:
        return float(label)
    except ValueError:
        return label


def twins(labels: Sequence[Label]) -> Iterator[tuple[Label, Label]]:
    """Pairs of distinct labels that stand for one value, such as "a" and "a ", or 2 and "02"."""
    spelt: dict[str, Label] = {}
    values: dict[Label, Label] = {label: label for label in labels if not isinstance(label, str)}
    for label in labels:
        if (twin := spelt.setdefault(spelling(label), label)) is not label:
            yield twin, label
        elif values and isinstance(label, str) and as_parsed(label) in values:
            yield values[as_parsed(label)], label
