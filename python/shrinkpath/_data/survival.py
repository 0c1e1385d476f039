"""The forms in which a caller gives times to an event."""

from collections.abc import Sequence
from typing import Any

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
