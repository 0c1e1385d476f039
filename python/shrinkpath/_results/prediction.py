"""Prediction from any source of rows. The numbers come from the core."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._data.coding import Coding
from .._data.rows import Rows
from .._data.selection import Selection
from .._data.tables import Table, as_table
from .._messages import check_choice, listing
from .._progress import Progress
from .._sources import Chunk, Execution, open_source
from .._types import Array, Floats
from .model import Recipe


def table_for(coding: Coding, x: Any) -> Table:
    """X with the model's keys: by name if both have names, and otherwise by position."""
    table = as_table(x)
    if table.named and coding.named:
        return table
    keys = coding.keys if coding.named else range(coding.width)
    if len(table.keys) != len(keys):
        names = f" ({listing(keys)})" if coding.named else ""
        raise ValueError(f"X has {len(table.keys)} columns but the model has {len(keys)}{names}")
    return replace(table, keys=keys, named=coding.named)


@dataclass(frozen=True)
class _Predictor:
    recipe: Recipe
    coef: Floats
    intercept: Floats
    thresholds: Floats
    options: dict[str, Any]
    nan_for_missing: bool
    #: The offset or number of cases, where one number holds for every row.
    constants: dict[str, float]

    def read(self, chunk: Chunk) -> Rows:
        selection = Selection(drop_missing=self.nan_for_missing)
        if chunk.where and as_table(chunk.x).n_rows == 0:
            return Rows.empty()
        table = table_for(self.recipe.coding, chunk.x)
        try:
            return Rows(table, chunk.roles, selection, self.recipe.coding, chunk.is_borrowed)
        except ValueError as error:
            raise ValueError(_for_prediction(error)) from None

    def __call__(self, rows: Rows, start: int, execution: Execution) -> list[Floats]:
        options = {**self.options, "strata": rows.identifiers("strata"), **execution}
        for role in ("offset", "n_cases"):
            constant = self.constants.get(role)
            options[role] = (
                rows.floats(role) if constant is None else np.full(rows.n_rows, constant)
            )
        broken = self._rows_of_broken_sets(rows)
        if options["n_cases"] is not None:
            counts = np.where(broken, 0, options["n_cases"])
            if not (np.abs(counts) < 2**53).all() or (counts != np.round(counts)).any():
                raise ValueError("n_cases must be whole numbers")
            options["n_cases"] = counts.astype(np.int64)
        try:
            values = _core.predict(
                rows.features(), self.coef, self.intercept, self.thresholds, options
            )
        except ValueError as error:
            raise ValueError(_for_prediction(error)) from None
        if rows.kept is None:
            return [values]
        values[broken] = np.nan
        full = np.full((rows.losses.n_read, values.shape[1]), np.nan)
        full[rows.kept] = values
        return [full]

    @staticmethod
    def _rows_of_broken_sets(rows: Rows) -> Array:
        """A row's chance depends on all of its set, so one gap leaves the whole set unknown."""
        if rows.kept is None or not rows.has("strata"):
            return np.zeros(rows.n_rows, dtype=bool)
        labelled = rows.role("strata").complete_rows()
        sets, kept = rows.role("strata").identifiers(labelled), np.isin(labelled, rows.kept)
        return np.isin(sets[kept], sets[~kept])


def _for_prediction(error: ValueError) -> str:
    return str(error).partition("or drop those rows")[0] + (
        'or predict NaN for those rows with missing="nan"'
        if "drop those rows" in str(error)
        else ""
    )


def _needed_roles(
    recipe: Recipe, kind: str, rule: str | None, given: dict[str, Any]
) -> dict[str, Any]:
    roles = {"offset": recipe.named("offset") if given["offset"] is None else given["offset"]}
    if roles["offset"] is None and "offset" in recipe.roles:
        raise ValueError(
            "the model was fitted with an offset, so pass offset, or offset=0 to leave it out"
        )
    if recipe.family != "conditional":
        if given["strata"] is not None or given["n_cases"] is not None:
            raise ValueError("strata and n_cases apply only to a conditional model")
    elif kind != "link" and rule is None:
        roles["strata"] = recipe.named("strata") if given["strata"] is None else given["strata"]
        roles["n_cases"] = 1 if given["n_cases"] is None else given["n_cases"]
        if roles["strata"] is None:
            raise ValueError(
                f'kind="{kind}" compares the rows of a set, so pass strata, or use kind="link"'
            )
    return roles


def predict(
    recipe: Recipe,
    x: Any,
    points: tuple[Floats, Floats, Floats],
    kind: str,
    rule: str | None,
    missing: str,
    **given: Any,
) -> Array:
    """Rows by points, for `points` of coefficients, intercepts and the rule's thresholds."""
    check_choice("kind", kind, ["response", "link", "class"])
    check_choice("missing", missing, ["raise", "nan"])
    roles = _needed_roles(recipe, kind, rule, given)
    constants = {k: float(v) for k, v in roles.items() if isinstance(v, numbers.Real)}
    roles = {k: v for k, v in roles.items() if k not in constants}
    options = {"family": recipe.family, "kind": kind, "rule": rule}
    predictor = _Predictor(recipe, *points, options, missing == "nan", constants)
    source = open_source(x, roles, recipe.coding.keys if recipe.coding.named else None)
    if source is None:
        parts = predictor(predictor.read(Chunk(x, roles)), 0, {})
    elif "strata" in roles:
        raise TypeError(
            'a set can span chunks, so this prediction needs X in memory, or kind="link"'
        )
    else:
        with Progress(None) as progress:
            parts = source.run(predictor.read, predictor, progress, every_chunk=True).value or []
    empty = np.empty((0, len(points[1])))
    values = parts[0] if len(parts) == 1 else np.concatenate([empty, *parts])
    return values.astype(np.int64) if kind == "class" and missing == "raise" else values
