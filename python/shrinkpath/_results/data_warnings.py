"""Warnings of what a fit left out of its data."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._coding.coding import Coding
from .._families import Family
from .._messages import ConvergenceWarning, counted, listing, warn
from .._rows.tally import Tally
from .._types import Fields


def warn_of_data(
    counts: Fields, tally: Tally, family: Family, constant: list[str], constant_value: str
) -> None:
    """`constant_value` is the coefficient of the features that are `constant` within strata."""
    n_strata, n_rows = counts["n_dropped_strata"], counts["n_dropped"]
    causes = [tally.describe()] if tally.n_missing else []
    if n_strata:
        causes.append(
            f"dropped {counted(n_strata, 'stratum')} "
            f"({counted(n_rows, 'row')}) without {family.informative_stratum}"
        )
    if n_alone := counts["n_singletons"]:
        causes.append(f"dropped {counted(n_alone, 'singleton')}, each alone in an absorbed level")
    if family.absorbs and (n_zeros := n_rows - n_alone):
        causes.append(f"dropped {counted(n_zeros, 'row')} that the absorbed factors predict as 0")
    if tally.n_missing and family.has_strata:
        strata = counted(tally.n_emptied_strata + n_strata, "stratum")
        causes.append(f"in all, {counted(tally.n_missing + n_rows, 'row')} and {strata} are lost")
    if causes:
        warn("; ".join(causes))
    if constant:
        why = (
            "wholly explained by the absorbed factors"
            if family.absorbs
            else "constant within every stratum, like a matching variable"
        )
        warn(
            f"{listing(constant)}: {why}, so its "
            f"effect cannot be estimated and the coefficient is {constant_value}"
        )


def warn_of_no_censoring(endings: frozenset[str]) -> None:
    """Follow-up is seldom complete, and many data sets code censoring as 1 or 2."""
    if endings == {"competing"}:
        warn(
            "no status is 0, so nobody is censored, and every code but the cause competes; if one "
            "of them means censored or still alive, recode it as 0"
        )


def warn_of_few_folds(n_folds: int, keywords: Mapping[str, Any], family: Family) -> None:
    wanted = keywords.get("n_folds") or 10
    is_dealt = keywords.get("folds") is None and keywords.get("holdout") is None
    if not is_dealt or n_folds >= wanted:
        return
    if family.absorbs:
        warn(f"n_folds is {wanted} but the absorbed levels or the clusters allow only {n_folds}")
    else:
        unit = family.unit if keywords.get("cluster") is None else "cluster"
        warn(f"n_folds is {wanted} but there are only {counted(n_folds, unit)}, so each is a fold")


def warn_of_left_out(
    left_out: Sequence[Fields], coding: Coding, family: Family, unit: str, outcome: str
) -> None:
    """One warning for all the folds or halves whose training rows have no finite fit."""
    if not left_out:
        return
    columns = dict.fromkeys(j for fold in left_out for j in fold["separating_columns"])
    places = [fold["fold"] for fold in left_out]
    warn(
        f"the unpenalised column(s) {listing([coding.feature_names[j] for j in columns])} separate "
        f"{family.separated_groups} in the training rows of {unit} {listing(places)}, which "
        f"{'is' if len(places) == 1 else 'are'} left out; {outcome}",
        ConvergenceWarning,
    )
