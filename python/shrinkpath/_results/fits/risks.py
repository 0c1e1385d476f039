"""The standardised risks of a Cox fit."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._frames.survival import kind_of_times, read_times
from ..._messages import counted, listing
from ..._progress import Progress
from ..._types import Fields, Floats
from ..rows.baseline_building import CoxSolution, count_clusters
from ..rows.own_rows import OwnRows
from . import means
from .record import FitRecord


def solution_of(fit: FitRecord) -> CoxSolution:
    return CoxSolution(fit._recipe.family, fit._coefficients(), fit.weight_type, fit._has_sandwich)


def _names_of_times(times: Floats, kind: str) -> list[str]:
    """An estimate is found by its name, so no two may be the same."""
    if kind == "dates":
        moments = np.round(times * 86_400).astype("datetime64[s]")
        names = list(map(str, np.datetime_as_string(moments, unit="auto")))
    else:
        names = [f"{time:.10g}" + " days" * (kind == "durations") for time in times]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"times has {repeated[0]} more than once; give each time once")
    return names


def _own_rows(fit: FitRecord, x: Any, given: Mapping[str, Any]) -> OwnRows:
    if fit._n_second_clusters:
        raise ValueError(
            "the fit has two-way clusters, and the errors of its risks allow for one way; "
            "fit with one cluster(...)"
        )
    cluster = fit._recipe.cluster_again("marginal", given.get("cluster"))
    return OwnRows.of(fit, "marginal", x, {**given, "cluster": cluster})


def marginal(
    fit: FitRecord, x: Any, new: Any, ref: Any, times: Any, given: Mapping[str, Any]
) -> tuple[Fields, list[str], str]:
    """Four estimates for each time, their names, and their title."""
    if times is None:
        raise ValueError(
            "a Cox model has a risk only by some time, so pass times; "
            "for a hazard ratio, use compare"
        )
    recipe = fit._recipe
    strata = recipe.named("strata") or ()
    if named := [k for s in (new, ref) if isinstance(s, Mapping) for k in s if k in strata]:
        raise ValueError(
            f"{listing(named[:1])} makes the strata, and a row keeps its own; make it a term, or "
            "compare the curves of the baseline"
        )
    settings, own = means.read_settings(recipe, x, new, ref), _own_rows(fit, x, given)
    rows = own.in_memory()
    if (n_clusters := count_clusters(rows)) != fit.n_clusters:
        raise ValueError(f"cluster has {n_clusters:,} values, and the fit's had {fit.n_clusters:,}")
    kind = kind_of_times(rows.roles["stop"].columns[0])
    at = read_times(times, kind)
    moments = _names_of_times(at, kind)
    offset = means.columns_of_offset(own.inputs.roles.get("offset"))
    changed = [means.with_setting(rows, setting, offset) for setting in settings]
    sides: list[tuple[_core.Features, Floats]] = [
        (side.features(), means.or_empty(side.floats("offset"))) for side in changed
    ]
    observed = rows.for_core(rows.features(), cluster=rows.identifiers("cluster"))
    with Progress(own.reading.progress) as progress:
        execution = own.reading.execution(progress)
        found = _core.standardised_risks(
            observed, *solution_of(fit), sides[0], sides[1], at, execution
        )
    names = [name + f" by {moment}" * (len(at) > 1) for moment in moments for name in means.NAMES]
    cause = recipe.traits.cause
    title = f"The {'weighted ' * ('weights' in rows.roles)}mean risk"
    title += f" of status {cause}" * (cause is not None) + f" by {moments[0]}" * (len(at) == 1)
    title += f" over {counted(rows.n_rows, 'row')}"
    title += f" in {counted(n_clusters, 'cluster')}" * bool(n_clusters)
    return found, names, title + means.describe_settings(recipe, settings)
