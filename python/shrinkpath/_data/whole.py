"""Reading a table that is all of a fit's data."""

from collections.abc import Mapping
from typing import Any

from . import suspects
from .coding import Coding
from .losses import Losses
from .rows import Rows
from .selection import Selection

OPTIONAL_ROLES = ("weights", "offset", "folds", "cluster")


def all_roles(required: Mapping[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    roles = {**required, **{role: keywords.get(role) for role in OPTIONAL_ROLES}}
    return {role: value for role, value in roles.items() if value is not None}


def require_rows(losses: Losses) -> None:
    if losses.n_read == losses.n_missing:
        raise ValueError(
            f"no rows are left: {losses.describe()}" if losses.n_read else "X has no rows"
        )


def final_coding(coding: Coding, n_rows: int) -> Coding:
    """The model's coding, once every row has been seen."""
    suspects.check_levels(coding, n_rows)
    return coding.closed()


def read_whole(
    x: Any, required: Mapping[str, Any], keywords: Mapping[str, Any]
) -> tuple[Rows, Coding]:
    rows = Rows(x, all_roles(required, keywords), Selection.from_keywords(keywords))
    require_rows(rows.losses)
    coding = final_coding(rows.coding, rows.n_rows)
    suspects.warn_of_ids(rows.id_columns())
    return rows, coding
