"""The difference between two sets of rows, as weights of a fit's coefficients."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _core
from ..._coding.coding import Coding
from ..._formulas.coding import FormulaCoding
from ..._frames.columns import Column
from ..._frames.labels import plain_label
from ..._frames.libraries import read_column
from ..._frames.tables import as_key, as_table
from ..._messages import listing, suggestion
from ..._rows.selection import Selection
from ..._sources.reader import Reader
from ..._types import Floats, Key, Label, Mask

#: With fewer values, a line between them would suggest more than was asked for.
_LEAST_POINTS_OF_A_CURVE = 3


@dataclass(frozen=True)
class Comparison:
    #: Rows by coefficients.
    weights: Floats
    #: The rows whose difference involves a term that the strata absorb.
    is_absorbed: Mask
    names: list[str]
    reference: str
    axis: tuple[str, Floats] | None


def _labels(column: Column) -> list[Any]:
    if column.kind == "date":
        return list(column.as_dates("a date"))
    if column.labels is None:
        return [plain_label(value) for value in column.values]
    return [column.labels[code] for code in column.values]


def _read(given: Any, what: str, coding: Coding) -> dict[Key, list[Label]]:
    """The values of the model's columns. A frame or one of its rows may have others too."""
    known = {coding.display(key): key for key in coding.columns} | {k: k for k in coding.columns}
    if isinstance(given, Mapping):
        natives = {as_key(name): values for name, values in given.items()}
        spellings = [str(name).lower() for name in known]
        for name in natives.keys() - known.keys():
            if natives.keys().isdisjoint(known) or difflib.get_close_matches(
                str(name).lower(), spellings
            ):
                hint = suggestion(name, coding.columns)
                raise ValueError(f"{what} has {name!r}, which the model does not use; {hint}")
    else:
        table = as_table(given)
        natives = {key: table.native(key) for key in table.keys if key in known}
        if not natives:
            raise ValueError(f"{what} has none of the model's columns ({listing(coding.columns)})")
    found = {}
    for name in (name for name in natives if name in known):
        values = natives[name]
        is_single = isinstance(values, str | bytes) or np.ndim(values) == 0
        column = read_column([values] if is_single else values, f"{name!r} in {what}")
        if column.missing() is not None or len(column) == 0:
            raise ValueError(f"{name!r} in {what} has a missing value, or none at all")
        found[known[name]] = _labels(column)
    return found


def _features(coding: Coding, values: Mapping[Key, list[Label]]) -> _core.Features:
    # A level that only dropped strata have predicts as the reference, but was not compared with it.
    levels = {k: replace(seen, uninformative=frozenset()) for k, seen in coding.levels.items()}
    reader = Reader(Selection(), replace(coding, named=True, levels=levels, array_names=None))
    return reader.read_whole({key: values[key] for key in coding.columns}, {})[0].features()


def _describe(coding: Coding, values: Mapping[Key, list[Label]], keys: list[Key], row: int) -> str:
    shown = {key: values[key][row] for key in keys}
    return ", ".join(
        f"{coding.display(key)}={value:{'g' if isinstance(value, float) else ''}}"
        for key, value in shown.items()
    )


def _axis(
    coding: Coding, new: Mapping[Key, list[Label]], keys: list[Key]
) -> tuple[str, Floats] | None:
    if len(keys) != 1 or len(set(new[keys[0]])) < _LEAST_POINTS_OF_A_CURVE:
        return None
    key = keys[0]
    if key in coding.factor_columns() or any(
        isinstance(value, str | np.datetime64) for value in new[key]
    ):
        return None
    return coding.display(key), np.array(new[key], dtype=np.float64)


def compare_rows(fitted: Coding, given_new: Any, given_reference: Any) -> Comparison:
    coding = fitted.with_absorbed() if isinstance(fitted, FormulaCoding) else fitted
    new, reference = _read(given_new, "new", coding), _read(given_reference, "ref", coding)
    lengths = {len(values) for side in (new, reference) for values in side.values()} - {1}
    if len(lengths) > 1:
        raise ValueError(f"the columns of new and ref differ in length: {listing(sorted(lengths))}")
    n_rows = min(lengths, default=1)
    new, reference = (
        {key: values * (n_rows // len(values)) for key, values in side.items()}
        for side in (new | {k: v for k, v in reference.items() if k not in new}, new | reference)
    )
    changed = [key for key in new if new[key] != reference[key]]
    part = coding.restricted(
        [k for k in coding.keys if set(coding.columns_of(k)).intersection(changed)]
    )
    if absent := [key for key in part.columns if key not in new]:
        raise ValueError(f"the difference depends on {listing(absent)}, so give its value in new")
    weights = np.zeros((n_rows, len(coding.owners)))
    if len(part.owners):
        difference = _core.difference_of_rows(_features(part, new), _features(part, reference))
        weights[:, coding.features_of(part)] = difference
    varying = [key for key in new if len(set(new[key])) > 1]
    named = [key for key in new if key in changed or key in varying] or list(new)
    fixed = [key for key in changed if len(set(reference[key])) == 1]
    return Comparison(
        weights[:, : len(fitted.owners)],
        np.asarray(weights[:, len(fitted.owners) :].any(axis=1)),
        [_describe(coding, new, named, row) for row in range(n_rows)],
        _describe(coding, reference, changed, 0) if fixed == changed else "the reference rows",
        _axis(coding, new, varying),
    )
