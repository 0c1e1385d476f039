"""Polynomials and splines of one column, as features by rows. Knots include both bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._messages import optional_import
from .._types import Floats


def _interpolate() -> Any:
    return optional_import("scipy.interpolate", "a spline", "formula")


def polynomial_constants(x: Floats, degree: int) -> list[float]:
    """The centres a(0..degree - 1) and squared norms s(0..degree) of Forsythe's recurrence,
    p(k + 1) = (x - a(k)) p(k) - s(k) / s(k - 1) p(k - 1), which makes the p orthogonal on x."""
    centres, norms = [], [float(len(x))]
    earlier, last = np.zeros(len(x)), np.ones(len(x))
    for k in range(degree):
        centres.append(float((x * last**2).sum()) / norms[k])
        earlier, last = last, (x - centres[k]) * last - norms[k] / norms[k - 1] * earlier
        norms.append(float((last**2).sum()))
    return centres + norms


def orthonormal_polynomials(x: Floats, constants: Sequence[float]) -> Floats:
    degree = len(constants) // 2
    centres, norms = constants[:degree], np.array(constants[degree:])
    values = [np.zeros(len(x)), np.ones(len(x))]
    for k in range(degree):
        values.append((x - centres[k]) * values[-1] - norms[k] / norms[k - 1] * values[-2])
    return np.asarray(np.array(values[2:]) / np.sqrt(norms[1:, None]))


def natural_splines(x: Floats, knots: Sequence[float]) -> Floats:
    """Each is 1 at its own knot and 0 at the others, and is linear beyond the bounds.
    Without that of the lower bound all are 0 there, as R's are."""
    splines = _interpolate().CubicSpline(knots, np.eye(len(knots))[1:], 1, "natural")
    within = x.clip(knots[0], knots[-1])
    values: Floats = np.ascontiguousarray(splines(within))
    beyond = np.flatnonzero(x != within)
    values[:, beyond] += splines(within[beyond], 1) * (x - within)[beyond]
    return values


def b_splines(x: Floats, knots: Sequence[float], degree: int) -> Floats:
    """Without the first, which the intercept stands for."""
    clamped = np.pad(knots, degree, "edge")
    values: Floats = _interpolate().BSpline.design_matrix(x, clamped, degree).toarray("F").T
    return values[1:]
