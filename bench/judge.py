"""Any tool's objective values and optimality violations, computed in NumPy alone."""

from typing import Any

import numpy as np
import scipy.sparse
from designs import Floats
from jobs import Job
from scipy.special import expit, xlogy


def _equal_strata(scores: Floats, m: int) -> tuple[float, Floats]:
    """The summed log constants and the case probabilities, for a row of scores per stratum.

    They come from symmetric polynomials, in logarithms.
    """
    n = scores.shape[1]

    def table(values: Floats) -> Floats:
        sums = np.full((n + 1, len(values), m + 1), -np.inf)
        sums[:, :, 0] = 0
        for i in range(n):
            sums[i + 1, :, 1:] = np.logaddexp(sums[i, :, 1:], sums[i, :, :-1] + values[:, [i]])
        return sums

    before, after = table(scores), table(scores[:, ::-1])[::-1]
    others = np.logaddexp.reduce(before[:-1, :, :m] + after[1:, :, m - 1 :: -1], axis=2).T
    return before[n, :, m].sum(), np.exp(scores + others - before[n, :, [m]].T)


def _conditional(eta: Floats, y: Floats, strata: Any) -> tuple[float, Floats]:
    """`strata` are sorted."""
    shapes = np.c_[np.bincount(strata), np.bincount(strata, y).astype(int)]
    loss, probabilities = -y @ eta, np.empty(len(y))
    for n, m in np.unique(shapes, axis=0):
        rows = np.flatnonzero((shapes == (n, m)).all(axis=1)[strata]).reshape(-1, n)
        constant, probabilities[rows] = _equal_strata(eta[rows], m)
        loss += constant
    return loss, probabilities - y


def _loss_and_residual(family: str, eta: Floats, y: Floats, strata: Any) -> tuple[float, Floats]:
    if family == "conditional":
        return _conditional(eta, y, strata)
    if family == "binomial":
        return (np.logaddexp(0, eta) - y * eta).sum(), expit(eta) - y
    if family == "poisson":
        return (np.exp(eta) - y * eta + xlogy(y, y) - y).sum(), np.exp(eta) - y
    return ((eta - y) ** 2).sum() / 2, eta - y


def _spreads(x: Any, strata: Any) -> Floats:
    """The standard deviations of a sparse X's columns, within the strata if there are any."""
    n = x.shape[0]
    strata = np.zeros(n, int) if strata is None else strata
    totals = scipy.sparse.csr_matrix((np.bincount(strata)[strata] ** -0.5, (strata, range(n)))) @ x
    squares = np.ravel(x.power(2).sum(axis=0) - totals.power(2).sum(axis=0))
    return np.sqrt(np.where(squares > 0, squares / n, 1))


def judge(job: Job, data: tuple[Any, ...], lambdas: Floats, coef: Floats) -> tuple[Floats, float]:
    """The objective at every third point, and the worst violation there over the null gradient.

    Each row of `coef` is an intercept and the coefficients, under the job's first penalty.
    """
    x, y, strata = (*data, None)[:3]
    penalty = job.penalties[0] if job.penalties else "lasso"
    size = job.group_size if penalty == "group_lasso" else 1
    null = y.mean() - y if strata is None else _conditional(0 * y, y, strata)[1]
    lambdas, coef = lambdas[: len(coef)][::3], coef[: len(lambdas)][::3]
    etas = coef[:, 1:] @ x.T + coef[:, :1]
    if job.standardize:
        spreads = _spreads(x, strata)
        x, coef = x @ scipy.sparse.diags(1 / spreads), coef * np.r_[1, spreads]
    losses, residuals = zip(
        *(_loss_and_residual(job.family, eta, y, strata) for eta in etas), strict=True
    )
    centred = np.array(residuals) - np.mean(residuals, axis=1, keepdims=True) * job.standardize
    gradient = (centred @ x).reshape(len(coef), -1, size) / len(y)
    b, level = coef[:, 1:].reshape(gradient.shape), lambdas[:, None, None] * size**0.5
    radius, pull = (np.linalg.norm(v, axis=2, keepdims=True) for v in (b, gradient))
    value, slope = level * radius, level
    if penalty == "mcp":
        capped = np.minimum(radius, 3 * level)
        value, slope = level * capped - capped**2 / 6, level - capped / 3
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = np.where(
            radius > 0, gradient + slope * b / radius, gradient * np.fmax(1 - level / pull, 0)
        )
    worst = np.abs(gaps).max() / np.abs(null @ x / len(y)).max()
    return np.array(losses) / len(y) + value.sum(axis=(1, 2)), float(worst)
