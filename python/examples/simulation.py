"""The simulated matched sets of Reid and Tibshirani (2014), for the examples that repeat it."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def draw_coefficients(rng: np.random.Generator, p: int, share: float) -> Floats:
    """A `share` of them are 2 or -2."""
    beta, count = np.zeros(p), int(share * p)
    beta[rng.choice(p, count, replace=False)] = rng.choice([-2, 2], count)
    return beta


def draw_sets(
    rng: np.random.Generator, beta: Floats, k: int, n: int, intercept_variance: float = 0
) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """k sets of n rows. Half are drawn as cases, in proportion to their logistic probabilities."""
    x = rng.standard_normal((k * n, len(beta)))
    eta = (x @ beta).reshape(k, n) + rng.normal(0, intercept_variance**0.5, (k, 1))
    # The largest keys are a weighted draw without replacement.
    keys = -np.logaddexp(0, -eta) + rng.gumbel(size=(k, n))
    cases = keys.argsort(axis=1).argsort(axis=1) >= n - n // 2
    return x, cases.ravel().astype(float), np.repeat(np.arange(k), n)
