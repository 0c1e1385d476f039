"""The score of fitted models on new rows, from any source. The numbers come from the core."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ... import _core
from ..._coding.coding import Coding
from ..._core import Execution
from ..._families import Family
from ..._fitting.options import check_arguments, read_keywords
from ..._fitting.recipe import Recipe
from ..._keywords import RunKeywords, ScoreKeywords
from ..._measures import chosen_measure
from ..._messages import warn
from ..._progress import Progress
from ..._rows.rows import Rows
from ..._sources import MemorySource, Pass
from ..._sources.reader import Reader
from ..._types import Floats
from .prediction import open_new_rows, reader_for


@dataclass(frozen=True)
class _Scorer:
    coding: Coding
    coef: Floats
    intercept: Floats
    family: Family
    measure: str | None
    is_only_chunk: bool
    n_predictors: int

    def __call__(self, rows: Rows, start: int, execution: Execution) -> _core.ChunkAnswer:
        chunk = _core.Chunk(rows.for_core(rows.features()), self.family.for_core(), 1, execution)
        coef = self.coef[:, self.coding.features_of(rows.coding)]
        return chunk.score(
            coef, self.intercept, self.measure, self.is_only_chunk, self.n_predictors
        )


def reader_with_outcomes(recipe: Recipe, coef: Floats, keywords: Mapping[str, Any]) -> Reader:
    """It reads rows with their y, and drops those with gaps if the fit dropped its own."""
    missing, unknown = recipe.missing.replace("drop", "nan"), keywords.get("unknown", "raise")
    reader = reader_for(recipe.coding, coef, missing, unknown, keywords.get("feature_names"))
    selection = replace(
        reader.selection,
        family=recipe.traits,
        knows_cases=recipe.n_cases is not None,
        is_for_prediction=False,
        drop_missing=recipe.drop_missing,
    )
    return replace(reader, selection=selection).with_classes(recipe.classes)


def score(
    recipe: Recipe,
    x: Any,
    roles: Mapping[str, Any],
    coef: Floats,
    intercept: Floats,
    keywords: Mapping[str, Any],
    warns_of_gaps: bool = True,
) -> Floats:
    """The measure for each row of `coef`."""
    reading = read_keywords(
        "score", {k: keywords.get(k) for k in ("threads", "progress")}, RunKeywords
    )
    measure = chosen_measure(keywords.get("measure"), recipe.traits)
    reader = reader_with_outcomes(recipe, coef, keywords)
    source = open_new_rows(x, roles, reader, keywords.get("memory"))
    scorer = _Scorer(
        recipe.coding,
        coef,
        intercept,
        recipe.traits,
        measure,
        isinstance(source, MemorySource),
        recipe.n_predictors,
    )
    with Progress(reading.progress) as progress:
        total = source.run(Pass(reader, scorer, threads=reading.threads), progress)
    total.survey.report()
    total.survey.tally.require_rows()
    if warns_of_gaps and total.survey.tally.missing_by_column:
        warn(total.survey.tally.describe())
    return _core.finish_scores(
        total.value, recipe.traits.for_core(), measure, reading.execution(None)
    )


def score_as_asked(
    recipe: Recipe,
    x: Any,
    y: Any,
    models: tuple[Floats, Floats],
    measure: str | None,
    keywords: Mapping[str, Any],
) -> Floats:
    """For the `score` of a result. `models` are the coefficients and the intercepts."""
    check_arguments("score", keywords, ScoreKeywords.__annotations__)
    recipe = recipe.with_missing(keywords.get("missing"))
    roles = recipe.roles_again("score", x, {**keywords, "y": y})
    return score(recipe, x, roles, *models, {**keywords, "measure": measure})
