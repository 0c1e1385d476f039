"""The score of fitted models on new rows, from any source. The numbers come from the core."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .. import _core
from .._data.coding import Coding
from .._data.rows import Rows
from .._fitting.options import core_options
from .._fitting.recipe import Recipe
from .._keywords import XvalOemKeywords
from .._messages import warn
from .._progress import Progress
from .._sources import Execution, MemorySource, Pass
from .._types import Floats
from .prediction import open_new_rows, reader_for


@dataclass(frozen=True)
class _Scorer:
    coding: Coding
    coef: Floats
    intercept: Floats
    options: dict[str, Any]

    def __call__(self, rows: Rows, start: int, execution: Execution) -> _core.ChunkAnswer:
        options = {**self.options, **rows.per_row_options(), **execution}
        coef = self.coef[:, self.coding.features_of(rows.coding)]
        return _core.score_rows(rows.features(), rows.response(), coef, self.intercept, options)


def score(
    recipe: Recipe,
    x: Any,
    roles: Mapping[str, Any],
    coef: Floats,
    intercept: Floats,
    keywords: Mapping[str, Any],
    warns_of_gaps: bool = True,
) -> Floats:
    """The measure for each row of `coef`. Rows with gaps are dropped if the fit dropped its own."""
    given = {name: keywords.get(name) for name in ("measure", "threads", "progress")}
    checked = core_options("score", given, XvalOemKeywords)
    options = {"family": recipe.family, "power": recipe.options.get("power")}
    missing, unknown = "nan" if recipe.drop_missing else "raise", keywords.get("unknown", "raise")
    reader = reader_for(recipe.coding, coef, missing, unknown, keywords.get("feature_names"))
    selection = replace(
        reader.selection, family=recipe.traits, knows_cases=recipe.n_cases is not None
    )
    reader = replace(reader, selection=selection)
    source = open_new_rows(x, roles, reader, keywords.get("memory"))
    options |= {
        "measure": checked.get("measure"),
        "is_only_chunk": isinstance(source, MemorySource),
    }
    job = Pass(
        reader, _Scorer(recipe.coding, coef, intercept, options), threads=checked.get("threads")
    )
    with Progress(checked.get("progress")) as progress:
        total = source.run(job, progress)
    total.survey.report()
    total.survey.tally.require_rows()
    if warns_of_gaps and total.survey.tally.missing_by_column:
        warn(total.survey.tally.describe())
    return _core.finish_scores(total.value, options)
