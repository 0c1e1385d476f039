"""The terms that are curves. The coefficients of their bases mean nothing one by one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ... import _core
from ..._coding.coding import Coding
from ..._coding.feature_labels import FeatureLabels
from ..._formulas.coding import FormulaCoding
from ..._formulas.transforms import SPLINES
from ..._types import Floats, Key
from .effect import Effect


def _is_curve(coding: FormulaCoding, name: Key) -> bool:
    """Steps and raw powers are left out, since each of those can be read by itself."""
    if (basis := getattr(coding.design.variables[name], "basis", None)) is None:
        return False
    return basis.function in SPLINES or (basis.function == "poly" and not basis.is_fixed)


def with_joint_tests(
    labels: FeatureLabels, coding: Coding, p_value_of: Callable[[list[int]], float]
) -> FeatureLabels:
    """`labels` are those of some terms of `coding`, and `p_value_of` tests some of their rows."""
    if not isinstance(coding, FormulaCoding):
        return labels
    curves = {
        coding.display(term)
        for term in coding.keys
        if any(_is_curve(coding, name) for name in coding.design.terms[term])
    }
    rows = labels.rows_by_term()
    return replace(labels, curves={term: p_value_of(rows[term]) for term in rows if term in curves})


def with_tested_curves(
    effect: Effect, mixed_model_cov: Floats, coding: Coding, is_jackknife: bool
) -> Effect:
    """The tests are Wald's. Where the intervals are hulls, the larger p-value of the two holds."""
    estimates = [(effect.coef, effect.cov, effect._df)]
    if mixed_model_cov.size:
        second_coef, _, second_df = effect._interval_parts.T
        estimates.append((second_coef, mixed_model_cov, second_df))

    def wald_p_value(rows: list[int], coef: Floats, cov: Floats, df: Floats) -> float:
        joint = {
            "finite": np.append(coef, 0),
            "cov": np.pad(cov, (0, 1)),
            "own": effect._for_core(),
        }
        joint |= dict.fromkeys(("aliased", "unbounded", "fragile"), np.empty((len(coef) + 1, 0)))
        joint["df"] = {"most": df[rows].min(), "is_jackknife": is_jackknife}
        return float(_core.wald_test(joint, rows)["p_value"])

    def p_value_of(rows: list[int]) -> float:
        return float(np.max([wald_p_value(rows, *own) for own in estimates]))

    return replace(effect, _labels=with_joint_tests(effect._labels, coding, p_value_of))
