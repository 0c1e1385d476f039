"""The rows and events of each level, for a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ... import _core
from ..._fitting.recipe import Recipe
from ..._formulas.coding import FormulaCoding
from ..._rows.rows import Rows
from ..._types import Floats
from ..estimates.splines import with_joint_tests
from ..rows.own_rows import OwnRows
from .record import FitRecord


@dataclass(frozen=True)
class _Sums:
    #: Rows and events where each feature is 1, or NaN if it is no indicator; and then of all rows.
    values: Floats
    #: The terms that are true or false.
    flags: frozenset[str]

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(self.values + other.values, self.flags | other.flags)


def _sum_chunk(
    recipe: Recipe, weight_type: str, rows: Rows, start: int, execution: _core.Execution
) -> _Sums:
    ones, weights = np.ones(rows.n_rows), rows.floats("weights")
    # A sample's weights stand for people who were not seen.
    weights = ones if weights is None or weight_type == "sampling" else weights
    counts_people = weight_type == "frequency" or recipe.traits.has_trials
    y = rows.response()[:, None]
    events = y == np.arange(1, len(recipe.classes)) if recipe.classes else y
    values = np.column_stack([weights if counts_people else ones, weights[:, None] * events])
    if rows.informative is not None:
        values *= rows.informative[:, None]
    return _Sums(
        np.vstack([_core.sums_of_indicators(rows.features(), values), values.sum(axis=0)]),
        frozenset(map(recipe.coding.display, rows.columns.flags)),
    )


@dataclass(frozen=True)
class LevelCounts:
    #: Rows and events, by term and level. They are NaN for a level that multiplies a number.
    counts: Mapping[tuple[str, str], Floats]
    #: The names of 0 and 1 in each term that is one indicator, and has no levels in the fit.
    sides: Mapping[str, tuple[str, str]]


def count_levels(fit: FitRecord, x: Any, given: Mapping[str, Any]) -> LevelCounts:
    """Among the rows that the fit uses."""
    recipe, coding = fit._recipe, fit._recipe.coding
    total = OwnRows.of(fit, "table", x, given).run(partial(_sum_chunk, recipe, fit.weight_type))
    by_feature, whole = total.values[:-1], total.values[-1]
    labels = with_joint_tests(coding.labels, coding, lambda _: np.nan)

    counts: dict[tuple[str, str], Floats] = {}
    sides = {}
    for term, own in labels.rows_by_term().items():
        if term in labels.curves:
            counts[term, ""] = whole
            continue
        sums, levels = by_feature[own], [labels.levels[j] for j in own]
        reference, key = labels.references[own[0]], coding.keys[coding.owners[own[0]]]
        is_product = isinstance(coding, FormulaCoding) and len(coding.design.terms[key]) > 1
        if levels == [""] and not is_product and not np.isnan(sums).any():
            sides[term] = ("False", "True") if term in total.flags else ("0", "1")
            reference, levels = sides[term][0], [sides[term][1]]
        counts |= {
            (term, level): whole if np.isnan(row).any() and not (level and is_product) else row
            for level, row in zip(levels, sums, strict=True)
        }
        if reference:
            is_nested = (
                key in coding.levels
                and isinstance(coding, FormulaCoding)
                and coding.is_cumulative(key)
            )
            counts[term, reference] = whole - (sums[0] if is_nested else sums.sum(axis=0))
    if not recipe.classes:
        return LevelCounts(counts, sides)
    # The events beside a class's estimates are the rows of that class.
    classes = list(enumerate(recipe.classes))[1:]
    return LevelCounts(
        {(f"{t} ({c})", level): n[[0, k]] for k, c in classes for (t, level), n in counts.items()},
        {f"{term} ({c})": names for _, c in classes for term, names in sides.items()},
    )
