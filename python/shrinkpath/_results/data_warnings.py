"""Warnings of what a fit left out of its data, and of sets that seem to have merged."""

from collections.abc import Mapping
from typing import Any

from .._data.coding import Coding
from .._families import Family
from .._fitting.data import Data
from .._fitting.recipe import Recipe
from .._messages import ConvergenceWarning, counted, listing, warn
from . import text


def warn_of_data(raw: Mapping[str, Any], data: Data, recipe: Recipe, constant_value: str) -> None:
    """`constant_value` is the coefficient of a column that is constant within strata."""
    tally, family = data.survey.tally, recipe.traits
    causes = [tally.describe()] if tally.n_missing else []
    if raw["n_dropped_strata"]:
        causes.append(
            f"dropped {counted(raw['n_dropped_strata'], 'stratum')} "
            f"({counted(raw['n_dropped'], 'row')}) without {family.informative_stratum}"
        )
    if tally.n_missing and family.is_stratified:
        strata = counted(tally.n_emptied_strata + raw["n_dropped_strata"], "stratum")
        causes.append(
            f"in all, {counted(tally.n_missing + raw['n_dropped'], 'row')} and {strata} are lost"
        )
    if causes:
        warn("; ".join(causes))
    if family.is_stratified and raw["constant_columns"]:
        names = [recipe.coding.feature_names[j] for j in raw["constant_columns"]]
        warn(
            f"{listing(names)}: constant within every stratum, like a matching variable, so its "
            f"effect cannot be estimated and the coefficient is {constant_value}"
        )
    cases = [cases for _, cases, _ in raw["stratum_shapes"]]
    if family.has_thresholds and recipe.n_cases is None and raw["n_strata"] > 1 and min(cases) > 1:
        # In data that is sorted by id, nothing else shows that sets have merged.
        warn(
            f"all {raw['n_strata']:,} strata have several cases; if set ids restart for each site, "
            'they have merged, so pass strata=["site", "set"]; if this is meant, pass n_cases="any"'
        )


def warn_of_few_folds(raw: Mapping[str, Any], keywords: Mapping[str, Any], unit: str) -> None:
    wanted = keywords.get("n_folds") or 10
    is_dealt = keywords.get("folds") is None and keywords.get("holdout") is None
    if is_dealt and raw["n_folds"] < wanted:
        unit = unit if keywords.get("cluster") is None else "cluster"
        warn(
            f"n_folds is {wanted} but there are only {counted(raw['n_folds'], unit)}, "
            "so each is a fold"
        )


def warn_of_left_out(
    raw: Mapping[str, Any], coding: Coding, family: Family, unit: str, outcome: str
) -> None:
    """One warning for all the folds or halves whose training rows have no finite fit."""
    if not raw["left_out"]:
        return
    columns = dict.fromkeys(j for _, separating in raw["left_out"] for j in separating)
    places = [place for place, _ in raw["left_out"]]
    warn(
        f"the unpenalised column(s) {listing([coding.feature_names[j] for j in columns])} separate "
        f"{text.separated(family)} in the training rows of {unit} {listing(places)}, which "
        f"{'is' if len(places) == 1 else 'are'} left out; {outcome}",
        ConvergenceWarning,
    )
