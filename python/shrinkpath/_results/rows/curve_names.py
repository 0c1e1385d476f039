"""Names for the curves of some rows, from the values in which they differ."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from ..._display.text import format_number
from ..._fitting.recipe import Recipe
from ..._frames.tables import Table
from .baseline_building import Stratum

#: Rows that differ in more columns are numbered.
_MOST_COLUMNS = 3


def _written(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def name_of_stratum(recipe: Recipe, stratum: Stratum) -> str:
    keys = recipe.named("strata") or ()
    names = map(recipe.coding.display, keys) if len(keys) == len(stratum) else None
    pairs = zip(names or ["stratum"] * len(stratum), stratum, strict=True)
    return format_number(", ".join(f"{name}={_written(label)}" for name, label in pairs))


def _differing(recipe: Recipe, table: Table) -> Iterator[list[str]]:
    strata = recipe.named("strata") or ()
    for key in dict.fromkeys([*recipe.coding.columns, *(recipe.named("offset") or ())]):
        if key not in table or key in strata:
            continue
        column = table.column(key).coded()
        labels, gaps = column.labels or [], column.missing()
        values = [
            "missing" if gaps is not None and gaps[i] else _written(labels[code])
            for i, code in enumerate(column.values)
        ]
        if len(set(values)) > 1:
            yield [f"{recipe.coding.display(key)}={value}" for value in values]


def names_of_curves(recipe: Recipe, table: Table, strata: Sequence[str]) -> list[str] | None:
    """`strata` names that of each row. None if the rows differ in nothing, or in too much."""
    parts = [*islice(_differing(recipe, table), _MOST_COLUMNS + 1)]
    parts += [list(strata)] * (len(set(strata)) > 1)
    if not 0 < len(parts) <= _MOST_COLUMNS:
        return None
    return [", ".join(own) for own in zip(*parts, strict=True)]
