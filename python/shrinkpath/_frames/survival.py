"""The forms in which a caller gives times to an event."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from .._types import Floats
from .columns import Column
from .libraries import read_column
from .tables import as_table

FORMS = (
    '("time", "event") or ("start", "stop", "event"), as names or arrays; a formula such as '
    '"Surv(time, event) ~ age"; or scikit-survival\'s structured array'
)


def roles_of_parts(parts: Sequence[Any]) -> dict[str, Any]:
    """In the order of R's Surv."""
    return dict(zip(("start", "stop", "y")[-len(parts) :], parts, strict=True))


def survival_roles(y: Any) -> dict[str, Any]:
    if names := getattr(getattr(y, "dtype", None), "names", None):
        events = [name for name in names if y.dtype[name].kind == "b"]
        if len(names) == 2 and len(events) == 1:
            return {"y" if name in events else "stop": y[name] for name in names}
        raise TypeError(
            "a structured y must have two fields: the event as true or false, and the time"
        )
    if len(getattr(y, "shape", ())) == 2:
        table = as_table(y)
        y = [table.native(key) for key in table.keys]
    if not isinstance(y, list | tuple) or len(y) not in (2, 3):
        raise TypeError(f"y of a Cox model must be {FORMS}")
    return roles_of_parts(y)


def refuse_status_without_codes() -> NoReturn:
    raise ValueError(
        "with cause, the status must be numbers: 0 for censored, and a code for each kind of "
        "event. Labels do not say which is censored, and true or false, as from status == 1, "
        "hides the competing events"
    )


def kind_of_times(column: Column) -> str:
    if column.kind != "date":
        return "numbers"
    return "durations" if column.values.dtype.kind == "m" else "dates"


def read_times(given: Any, of_fit: str) -> Floats:
    """The times of a curve, on the scale of a fit whose own were of this kind, if that is known."""
    column = read_column([given] if np.ndim(given) == 0 else given, "times")
    if len(column) == 0 or column.missing() is not None:
        raise ValueError("times must be a list of at least one time, with none missing")
    is_date_as_text = column.kind == "text" and of_fit == "dates"
    kind = "dates" if is_date_as_text else kind_of_times(column)
    if kind == "numbers":
        return column.as_floats("times")
    if of_fit not in (kind, ""):
        cure = "numbers in the same unit" if of_fit == "numbers" else of_fit
        raise TypeError(f"times are {kind}, but those of the fit were {of_fit}; pass {cure}")
    return column.as_days("times")
