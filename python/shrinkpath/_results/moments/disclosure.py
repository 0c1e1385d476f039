"""The ways in which moments, which are meant to be shared, could give back a row."""

import numpy as np

from ..._checks.value_counts import ValueCounts
from ..._coding.coding import Coding
from ..._fitting.sums import NO_FOLD, FoldSums
from ..._formulas.coding import FormulaCoding
from ..._formulas.expression import Expression
from ..._formulas.transforms import SPLINES
from ..._messages import counted
from ..._types import Key

#: The relative error that a sum of squares may have.
_ROUNDING = 1e-9


def describe_knots(coding: Coding) -> str | None:
    variables = coding.design.variables.values() if isinstance(coding, FormulaCoding) else ()
    for variable in (v for v in variables if isinstance(v, Expression)):
        for transform in variable.transforms:
            is_quantile = transform.function in SPLINES or "n" in transform.given
            if is_quantile and not transform.is_fixed:
                return f"the knots of {transform.text} are values of single rows"
    return None


def describe_nearest_pair(
    unweighted: FoldSums, counts: ValueCounts, y: Key, min_rows: int
) -> str | None:
    """Two indicators a and b that are equal, or opposite, in all but a few rows. The sums of a - b,
    or of a + b - 1, with every other column are those of these rows alone.

    Coded as 0 and 1, they differ in sum (a - b)^2 = C_aa + C_bb - 2 C_ab + n (m_a - m_b)^2 rows,
    where m are the means and C the cross-products about them.
    """
    coding, sums = unweighted.coding, unweighted.by_fold[NO_FOLD]
    parts = [[name for name, _ in own] for own in coding.parts_of_features()] + [[y]]
    low, high = np.transpose([(0, 1) if own[1:] else counts.two_values(own[0]) for own in parts])
    n, cross, gap = sums.rows, sums.cross_products(), high - low
    shares, squares = (sums.mean() - low) / gap, np.diag(cross) / gap**2
    has_two_values = np.isclose(squares, n * shares * (1 - shares), _ROUNDING, _ROUNDING * n)
    is_plain = [counts.varied.isdisjoint(own) for own in parts]
    found = np.flatnonzero(has_two_values & is_plain & (squares > 0.25))
    for k, a in enumerate(found):
        b = found[:k]
        products = cross[a, b] / (gap[a] * gap[b])
        n_unequal = np.rint(
            squares[a] + squares[b] - 2 * products + n * (shares[a] - shares[b]) ** 2
        )
        for how, n_odd in (("equal", n_unequal), ("opposite", n - n_unequal)):
            if len(near := np.flatnonzero((n_odd > 0) & (n_odd < min_rows))):
                names = [*coding.feature_names, y]
                return (
                    f"the indicators {names[b[near[0]]]!r} and {names[a]!r} are {how} in all but "
                    f"{counted(int(n_odd[near[0]]), 'row')}"
                )
    return None
