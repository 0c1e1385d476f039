"""Which columns of a table the features are read from: a model's, or those that a call chose."""

from collections.abc import Mapping

from .._coding.coding import Coding
from .._coding.features import FeatureColumns
from .._formulas.coding import FormulaCoding
from .._formulas.columns import FormulaColumns
from .._frames.tables import Table
from .roles import Role
from .selection import Selection


def read_features(
    table: Table,
    roles: Mapping[str, Role],
    selection: Selection,
    coding: Coding | None,
    private: bool,
) -> FeatureColumns:
    """With `private`, they share no writable memory with X."""
    categorical, fills = selection.categorical, selection.fills
    if isinstance(coding, FormulaCoding):
        return FormulaColumns(table, coding.design, coding.keys, coding.levels, True, private)
    if coding is not None:
        by_columns = fills or bool(coding.incomplete)
        return FeatureColumns(table, coding.keys, coding.levels, True, private, by_columns)
    taken = [key for role in roles.values() for key in role.taken]
    if selection.formula is not None:
        design = selection.design(table, taken)
        return FormulaColumns(table, design, list(design.terms), categorical, False, private, fills)
    keys = selection.feature_keys(table, taken)
    for role, what in (("y", "y"), ("stop", "the stop time")):
        named = (roles[role].keys if role in roles else None) or []
        for key in named if named and roles[role].outcomes else named[:1]:
            if key in (selection.columns or ()) and key in keys:
                raise ValueError(f"columns lists {key!r}, which is {what}")
    return FeatureColumns(table, keys, categorical, False, private, fills, fills)
