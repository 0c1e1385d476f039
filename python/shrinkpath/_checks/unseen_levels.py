"""Unpenalised factors of which a fold would be scored only on levels that it was not trained on.

Such rows are predicted as the reference level, so the choice of lambda would depend on which it is.
"""

from collections.abc import Iterator, Sequence
from typing import NoReturn

import numpy as np

from .._coding.coding import Coding
from .._rows.rows import Rows
from .._types import Floats, Ints, Key


def _unpenalised_factors(coding: Coding, penalty_factor: Floats) -> Iterator[int]:
    if len(penalty_factor):
        free = set(coding.owners[penalty_factor == 0].tolist())
        yield from (term for term in coding.factor_terms() if term in free)


def _refuse(factor: Key) -> NoReturn:
    raise ValueError(
        f"each level of the unpenalised factor {factor!r} lies in one fold, so held-out rows have "
        "no coefficient for theirs, and the choice of lambda would depend on the reference level; "
        "absorb the factor, by naming it after | in a formula or in absorb, or else penalise it"
    )


def check_rows(
    coding: Coding, penalty_factor: Floats, rows: Rows, splits: Sequence[tuple[Ints, Ints]]
) -> None:
    role = next((role for role in ("folds", "holdout", "cluster") if role in rows.roles), None)
    for term in _unpenalised_factors(coding, penalty_factor) if role or splits else ():
        levels = rows.columns.columns[coding.keys[term]].take(rows.kept).values
        if splits:
            is_unseen = not any(np.isin(levels[a], levels[b]).any() for a, b in splits)
        else:
            # Of two ways to cluster, the folds keep whole the one with more clusters.
            ways = (way.identifiers(rows.kept) for way in rows.roles[str(role)].ways())
            groups = max(ways, key=lambda own: len(np.unique(own)))
            group_of = np.zeros(levels.max() + 1, np.int64)
            group_of[levels] = groups
            is_unseen = bool((group_of[levels] == groups).all() and np.ptp(groups) > 0)
        if is_unseen:
            _refuse(coding.keys[term])


def check_means(coding: Coding, penalty_factor: Floats, means: Floats) -> None:
    """`means` has those of the features in each fold."""
    for term in _unpenalised_factors(coding, penalty_factor):
        shares = means[:, coding.owners == term]
        is_present = np.c_[shares, 1 - shares.sum(axis=1)] > 1e-12
        if len(means) > 1 and is_present.sum(axis=0).max() == 1:
            _refuse(coding.keys[term])
