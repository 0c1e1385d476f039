"""The fields of a `Baseline`, from the model's own rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._fields import Record, Shape
from ..._fitting.recipe import Recipe
from ..._frames.survival import kind_of_times
from ..._rows.rows import Rows
from ..._sources import MemorySource
from ..._types import Fields, Floats, Ints, Label
from ..model import Model
from .own_rows import OwnRows

Stratum = tuple[Label, ...]
#: Why a baseline has no intervals, if so.
Obstacle: TypeAlias = Literal[
    "", "penalty", "selection", "two ways", "cluster", "chunks", "size", "old file"
]
WHY_NO_INTERVALS = {
    "penalty": "a penalty biases the curves, so only those of cox_fit have intervals",
    "selection": "these rows chose the terms of the refit, so its curves have no valid intervals",
    "two ways": "the fit has two-way clusters, and intervals of curves allow for one way; fit with "
    "one cluster(...)",
    "cluster": "intervals need the fit's own clusters, so pass cluster= to baseline again",
    "chunks": "with a sandwich, intervals need a baseline from rows in memory, and its X was "
    "Dask's or did not fit in memory=; raise that, or pass a frame",
    "size": "intervals need tables of events by features, which would not fit in memory; fit "
    "fewer features",
    "old file": "this baseline was saved before curves had intervals; make it again from the fit",
}
_ByCoefficients: TypeAlias = Annotated[Floats, Shape("coef, coef | 0, 0")]


class HazardErrors(Record):
    """The core's, which explains each field."""

    variance: Annotated[Floats, Shape("time")]
    means: Annotated[Floats, Shape("time, coef")]
    covariance: Annotated[Floats, Shape("time, coef | time, 0")]
    df: Annotated[Floats, Shape("stratum")]
    cov: Annotated[Floats, Shape("coef, coef")]
    undetermined: Annotated[Floats, Shape("coef, direction")]
    most_df: float
    least_df: float
    inverse_information: _ByCoefficients
    squared_shares: _ByCoefficients
    level: float


class CoxSolution(NamedTuple):
    """An unpenalised fit, in the order in which the core takes it."""

    family: str
    coefficients: Fields
    weight_type: str
    has_sandwich: bool


@dataclass(frozen=True)
class Uncertainty:
    """What a model offers for the intervals of its curves."""

    obstacle: Obstacle
    fit: CoxSolution | None = None
    n_clusters: int = 0


def link_and_levels(
    recipe: Recipe, coef: Floats, rows: Rows, offset: Floats | None, execution: _core.Execution
) -> Floats:
    """`coef` has the finite coefficients, and then any rays along which the fit diverges."""
    own = coef[:, recipe.coding.features_of(rows.coding)]
    return _core.link_and_levels(
        rows.features(), own, np.empty(0) if offset is None else offset, execution
    )


def strata_of(rows: Rows) -> tuple[Ints | None, list[Stratum]]:
    return rows.roles["strata"].labelled(rows.kept) if "strata" in rows.roles else (None, [])


def count_clusters(rows: Rows) -> int:
    cluster = rows.identifiers("cluster")
    return 0 if cluster is None else len(np.unique(cluster))


def _find_part(
    recipe: Recipe,
    coef: Floats,
    uncertainty: Uncertainty,
    rows: Rows,
    start: int,
    execution: _core.Execution,
) -> list[Fields]:
    """The core's baseline of a chunk's strata."""
    (codes, labels), weights, fit = strata_of(rows), rows.floats("weights"), uncertainty.fit
    link = link_and_levels(recipe, coef, rows, rows.floats("offset"), execution)
    weights, weight_type = np.empty(0) if weights is None else weights, fit and fit.weight_type
    part = _core.baseline(link, rows.survival(codes), weights, recipe.family, weight_type or "auto")
    part |= {"strata": labels, "kind": kind_of_times(rows.roles["stop"].columns[0])}
    is_clustered_again = uncertainty.obstacle or count_clusters(rows) == uncertainty.n_clusters
    part["obstacle"] = uncertainty.obstacle if is_clustered_again else "cluster"
    if fit and not part["obstacle"]:
        given = rows.for_core(rows.features(), cluster=rows.identifiers("cluster"))
        part["detail_errors"] = _core.hazard_errors(given, *fit, link, execution)
    return [part]


def _joined(parts: list[Fields], name: str) -> Any:
    return parts[0][name] if len(parts) == 1 else np.concatenate([part[name] for part in parts])


def _joined_starts(parts: list[Fields], name: str) -> Ints:
    return np.cumsum(np.concatenate([[0], *(np.diff(part[name]) for part in parts)]))


def baseline_fields(
    model: Model, x: Any, coef: Floats, given: Mapping[str, Any], uncertainty: Uncertainty
) -> Fields:
    recipe = model._recipe
    if not recipe.traits.is_partial:
        raise ValueError("only a Cox model has a baseline hazard")
    own = OwnRows.of(model, "baseline", x, given)
    source, fit = own.open(), uncertainty.fit
    if fit and fit.has_sandwich and not isinstance(source, MemorySource):
        uncertainty = Uncertainty(uncertainty.obstacle or "chunks", fit)
    parts = own.run(partial(_find_part, recipe, coef, uncertainty), source)
    errors = None
    if not parts[0]["obstacle"]:
        each = [part["detail_errors"] for part in parts]
        joined = {name: _joined(each, name) for name in ("variance", "means", "covariance", "df")}
        errors = HazardErrors._of(each[0] | joined)
    arrays = "log_hazard", "last_time", "levels", "count_times", "counts"
    return {f"_{name}": _joined(parts, name) for name in arrays} | {
        "_recipe": recipe,
        "_coef": coef[0],
        "_rays": coef[1:],
        "_time_kind": parts[0]["kind"],
        "_strata": [stratum for part in parts for stratum in part["strata"]],
        "_start": _joined_starts(parts, "start"),
        "_event_times": _joined(parts, "times"),
        "_count_start": _joined_starts(parts, "count_start"),
        "_errors": errors,
        "_obstacle": parts[0]["obstacle"],
    }
