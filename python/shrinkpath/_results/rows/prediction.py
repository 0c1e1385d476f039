"""Prediction from any source of rows. The numbers come from the core."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._coding.coding import Coding
from ..._core import Execution
from ..._families import FAMILIES
from ..._fitting.options import Reading, read_keywords
from ..._fitting.recipe import Recipe
from ..._keywords import RunKeywords
from ..._messages import check_choice
from ..._progress import Progress
from ..._rows.rows import Rows
from ..._rows.selection import Selection, key_list
from ..._sources import MemorySource, Pass, Source, memory_budget, open_source
from ..._sources.reader import Reader
from ..._types import Array, Floats, Ints


@dataclass(frozen=True)
class Points:
    """The models to predict with: a row of coefficients, an intercept and a threshold for each."""

    coef: Floats
    intercept: Floats
    thresholds: Floats
    #: Whether the rows are instead the `_limit_coefficients` of a single fit.
    are_limits: bool = False


def whole_cases(counts: Floats) -> Ints:
    if not (np.abs(counts) < 2**53).all() or (counts != np.round(counts)).any():
        raise ValueError("n_cases must be whole numbers")
    return counts.astype(np.int64)


def positions_of(rows: Rows) -> Array | None:
    """Where the rows were, if their source has shuffled them."""
    position = rows.roles.get("position")
    return position.columns[0].values if position else None


def in_row_order(chunks: Sequence[tuple[Floats, Array | None]], width: int) -> Floats:
    """Joins the chunks' values, each of which comes with its `positions_of`."""
    parts = [values for values, _ in chunks]
    positions = [position for _, position in chunks if position is not None]
    values = parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, width)), *parts])
    return values[np.concatenate(positions).argsort()] if positions else values


@dataclass(frozen=True)
class _ForEachRow:
    make: Callable[[Rows, Execution], Floats]

    def __call__(
        self, rows: Rows, start: int, execution: Execution
    ) -> list[tuple[Floats, Array | None]]:
        values = self.make(rows, execution)
        if rows.kept is not None:
            kept, values = values, np.full((rows.tally.n_read, values.shape[1]), np.nan)
            values[rows.kept] = kept
        return [(values, positions_of(rows))]


def for_each_row(
    source: Source,
    reader: Reader,
    make: Callable[[Rows, Execution], Floats],
    width: int,
    reading: Reading | None = None,
) -> Floats:
    """`make` gives `width` values for each row of a chunk that is left. The others get NaN."""
    reading = reading or Reading()
    job = Pass(reader, _ForEachRow(make), every_chunk=True, threads=reading.threads)
    with Progress(reading.progress) as progress:
        total = source.run(job, progress)
    total.survey.report()
    return in_row_order(total.value or [], width)


@dataclass(frozen=True)
class Constants:
    """The roles for which one number holds in every row."""

    values: Mapping[str, float]

    @staticmethod
    def split(roles: Mapping[str, Any]) -> tuple["Constants", dict[str, Any]]:
        """Also returns the other roles."""
        values = {
            k: float(v) for k, v in roles.items() if k != "strata" and isinstance(v, numbers.Real)
        }
        return Constants(values), {k: v for k, v in roles.items() if k not in values}

    def floats(self, rows: Rows, role: str) -> Floats | None:
        return np.full(rows.n_rows, self.values[role]) if role in self.values else rows.floats(role)


@dataclass(frozen=True)
class _Predictor:
    coding: Coding
    points: Points
    family: str
    kind: str
    rule: str | None
    constants: Constants
    #: Of a multinomial model, and otherwise 1.
    n_classes: int

    def __call__(self, rows: Rows, execution: Execution) -> Floats:
        offset, counts = (self.constants.floats(rows, role) for role in ("offset", "n_cases"))
        broken = self._rows_of_broken_sets(rows)
        options = _core.PredictOptions(
            execution,
            kind=self.kind if self.n_classes == 1 or self.points.are_limits else "link",
            rule=self.rule,
            offset=offset,
            strata=rows.identifiers("strata"),
            n_cases=None if counts is None else whole_cases(np.where(broken, 0, counts)),
        )
        points = self.points
        whole = len(rows.coding.keys) == len(self.coding.keys)
        coef = points.coef if whole else points.coef[:, self.coding.features_of(rows.coding)]
        if points.are_limits and self.n_classes > 1:
            return _core.predict_class_limits(
                rows.features(), self.family, coef, points.intercept, self.n_classes, options
            )
        run = _core.predict_limits if points.are_limits else _core.predict
        values = run(
            rows.features(), self.family, coef, points.intercept, points.thresholds, options
        )
        values = values[:, None] if points.are_limits else values
        if self.n_classes > 1:
            values = _core.classes_from_link(values, self.family, self.n_classes, self.kind)
        values[broken] = np.nan
        return values

    def _rows_of_broken_sets(self, rows: Rows) -> Array:
        """A row's probability depends on all of its set, so one gap leaves the set unknown."""
        if (
            rows.kept is None
            or "strata" not in rows.roles
            or not FAMILIES[self.family].couples_rows
        ):
            return np.zeros(rows.n_rows, dtype=bool)
        labelled = rows.roles["strata"].complete_rows()
        sets, kept = rows.roles["strata"].identifiers(labelled), np.isin(labelled, rows.kept)
        return np.isin(sets[kept], sets[~kept])


def class_labels(recipe: Recipe, codes: Floats) -> Array:
    """A row without a prediction gets None."""
    is_uniform = len(set(map(type, recipe.classes))) == 1 and not np.isnan(codes).any()
    labels = np.array(recipe.classes) if is_uniform else np.array([*recipe.classes, None], object)
    return labels[np.nan_to_num(codes, nan=-1).astype(np.int64)]


def offset_again(recipe: Recipe, given: Any) -> Any:
    offset = recipe.named("offset") if given is None else given
    if offset is None and "offset" in recipe.roles:
        raise ValueError(
            "the model was fitted with an offset, so pass offset, or offset=0 to leave it out"
        )
    return offset


def _needed_roles(
    recipe: Recipe, kind: str, rule: str | None, given: dict[str, Any]
) -> dict[str, Any]:
    roles = {"offset": offset_again(recipe, given["offset"])}
    if not recipe.traits.couples_rows:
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


def reader_for(
    coding: Coding, coef: Floats, missing: str | None, unknown: str, names: Any
) -> Reader:
    """Reads the columns on which some row of `coef` depends."""
    missing = ("fill" if coding.filling else "raise") if missing is None else missing
    check_choice("missing", missing, ["raise", "nan", "fill"])
    if missing == "fill" and coding.filling is None:
        raise ValueError(
            'missing="fill" needs a model that was fitted with it, and so knows the means'
        )
    check_choice("unknown", unknown, ["raise", "reference", "nan"])
    needed = {coding.keys[k] for k in set(coding.owners[coef.any(axis=0)].tolist())}
    names = key_list(names, "feature_names")
    selection = Selection(
        drop_missing=missing == "nan",
        feature_names=names,
        is_for_prediction=True,
        fills=missing == "fill",
    )
    return Reader(selection, coding, needed, unknown)


def open_new_rows(x: Any, roles: Mapping[str, Any], reader: Reader, memory: Any) -> Source:
    """Sets and risk sets are read into memory if they fit, so that their rows may lie anywhere."""
    budget = memory_budget(read_keywords("predict", {"memory": memory}, RunKeywords).memory)
    source = open_source(x, roles, reader)
    has_strata, has_times = (roles.get(role) is not None for role in ("strata", "stop"))
    if has_strata or has_times or roles.get("absorb") is not None:
        source = source.loaded(reader, budget)
    if has_times and not has_strata and not isinstance(source, MemorySource):
        raise TypeError(
            "a Cox model without strata needs the rows in memory, and X is Dask's or does not fit "
            "in memory=; raise that, or pass a frame"
        )
    return source


def predict(
    recipe: Recipe,
    x: Any,
    points: Points,
    *,
    kind: str,
    rule: str | None,
    missing: str | None,
    unknown: str,
    feature_names: Any,
    memory: float | None,
    **given: Any,
) -> Array:
    """Rows by points. `given` holds the offset, the strata and `n_cases`."""
    check_choice("kind", kind, ["response", "link", "class"])
    reader = reader_for(recipe.coding, points.coef, missing, unknown, feature_names)
    constants, roles = Constants.split(_needed_roles(recipe, kind, rule, given))
    n_predictors = recipe.n_predictors
    predictor = _Predictor(
        recipe.coding, points, recipe.family, kind, rule, constants, n_predictors
    )
    n_points = 1 if points.are_limits else len(points.intercept) // n_predictors
    width = n_points * (1 if kind == "class" else n_predictors)
    values = for_each_row(open_new_rows(x, roles, reader, memory), reader, predictor, width)
    if recipe.classes and kind == "class":
        return class_labels(recipe, values)
    may_have_gaps = "nan" in (missing, unknown) or kind != "class" or np.isnan(values).any()
    return values if may_have_gaps else values.astype(np.int64)
