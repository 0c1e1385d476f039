"""The designs of bench/coverage_study.py that have absorbed factors or two-way clusters.

Each gives the result of one study, whose first coefficient is truly `TRUTH`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
from confounded_designs import Floats, draw
from numpy.random import Generator

TRUTH = 0.3


def series(rng: Generator, shape: tuple[int, int], memory: float) -> Floats:
    """Autoregressive along each row, with a variance of 1."""
    values = rng.normal(size=shape)
    for t in range(1, shape[1]):
        values[:, t] = memory * values[:, t - 1] + np.sqrt(1 - memory**2) * values[:, t]
    return values.ravel()


def outcome(family: str, eta: Floats, noise: Floats, rng: Generator) -> Floats:
    return eta + noise if family == "gaussian" else rng.poisson(np.exp(1 + eta + noise / 2)) * 1.0


def panel(
    family: str, rng: Generator, shape: tuple[int, int], memory: float, by_state: float = 0
) -> dict[str, Any]:
    """A tenth of the rows are missing. Five people make a state, whose shocks they share."""
    person, year = np.indices(shape).reshape(2, -1)
    state = person // 5

    def varying() -> Floats:
        shared = series(rng, (state.max() + 1, shape[1]), memory)[state * shape[1] + year]
        return series(rng, shape, memory) + by_state * shared

    effects = (rng.normal(size=shape[0])[person] + rng.normal(size=shape[1])[year]) / 2
    x = varying() + effects
    y = outcome(family, TRUTH * x + effects, varying(), rng)
    columns = {"x": x, "z": varying(), "y": y, "person": person, "year": year, "state": state}
    kept = rng.random(len(x)) < 0.9
    return {name: values[kept] for name, values in columns.items()}


def by_default(shape: tuple[int, int], memory: float, family: str, rng: Generator) -> Any:
    return sp.glm_fit(panel(family, rng, shape, memory), "y ~ x + z | person + year", family=family)


def by_state(family: str, rng: Generator) -> Any:
    data = panel(family, rng, (100, 12), 0.7, by_state=1)
    return sp.glm_fit(data, "y ~ x + z + cluster(state) | person + year", family=family)


def small_firms(family: str, rng: Generator) -> Any:
    """A firm has four rows on average, so its intercept takes much of each residual."""
    worker, firm = np.arange(1200) // 4, rng.integers(0, 280, 1200)
    effects = (rng.normal(size=300)[worker] + rng.normal(size=280)[firm]) / 2
    x = rng.normal(size=1200) + effects
    y = outcome(family, TRUTH * x + effects, rng.normal(size=1200), rng)
    return sp.glm_fit(x[:, None], y, family=family, absorb=[worker, firm], cluster=worker)


def two_way(
    shape: tuple[int, int], spread: float, absorbs: bool, family: str, rng: Generator
) -> Any:
    """The slope varies about the truth from person to person, and from year to year."""
    person, year = np.indices(shape).reshape(2, -1)
    x = rng.normal(size=len(year))
    slope = spread * (rng.normal(size=shape[0])[person] + rng.normal(size=shape[1])[year])
    data = {"x": x, "y": draw(family, (TRUTH + slope) * x, rng), "person": person, "year": year}
    formula = "y ~ x + cluster(person) + cluster(year)" + " | person + year" * absorbs
    return sp.glm_fit(data, formula, family=family)


def trade(family: str, rng: Generator) -> Any:
    """Flows between 20 countries of very unequal sizes, whose pairs sign agreements over time."""
    a, b, year = np.indices((20, 20, 6)).reshape(3, -1)
    pair = 20 * a + b
    size = rng.normal(size=20)[:, None] + rng.normal(size=(2, 20, 6)) / 4
    closeness = rng.normal(size=400) / 2
    signed = year >= (rng.integers(1, 12, 400) - np.round(2 * closeness))[pair]
    eta = TRUTH * signed + size[0, a, year] + size[1, b, year] + closeness[pair]
    flow = np.exp(eta + series(rng, (400, 6), 0.5) / 2)
    data = {"flow": flow, "signed": signed * 1.0, "a": a, "b": b, "year": year}
    data = {name: values[a != b] for name, values in data.items()}
    return sp.glm_fit(data, "flow ~ signed | a:year + b:year + a:b", family=family)


def effect(shape: tuple[int, int], p: int, family: str, rng: Generator) -> Any:
    """Five of the p columns confound, and rows are correlated within people."""
    person, year = np.indices(shape).reshape(2, -1)
    effects = (rng.normal(size=shape[0])[person] + rng.normal(size=shape[1])[year]) / 2
    x = rng.normal(size=(len(year), p + 1)) + effects[:, None]
    confounding = x[:, 1:6] @ (0.4 / np.arange(1, 6))
    x[:, 0] = series(rng, shape, 0.7) + effects + confounding
    y = outcome(family, TRUTH * x[:, 0] + confounding / 2, series(rng, shape, 0.7), rng)
    return sp.effect(x, y, 0, family=family, absorb=[person, year], n_folds=5)


BOTH = ("gaussian", "poisson")
DESIGNS: dict[str, tuple[Callable[[str, Generator], Any], tuple[str, ...]]] = {
    "150 people in 8 years, independent rows": (partial(by_default, (150, 8), 0), BOTH),
    "the same, correlated at 0.4 from year to year": (partial(by_default, (150, 8), 0.4), BOTH),
    "the same, correlated at 0.8": (partial(by_default, (150, 8), 0.8), BOTH),
    "40 people in 30 years, correlated at 0.4": (partial(by_default, (40, 30), 0.4), BOTH),
    "12 people in 10 years, correlated at 0.8": (partial(by_default, (12, 10), 0.8), BOTH),
    "people within 20 clustered states": (by_state, BOTH),
    "clustered workers in small firms": (small_firms, BOTH),
    "two-way clusters of 60 and 20": (partial(two_way, (60, 20), 0.15, True), BOTH),
    "two-way clusters of 150 and 8": (partial(two_way, (150, 8), 0.15, True), BOTH),
    "two-way clusters of 60 and 20, with no dependence": (
        partial(two_way, (60, 20), 0, True),
        BOTH,
    ),
    "two-way clusters of 60 and 20, nothing absorbed": (
        partial(two_way, (60, 20), 0.15, False),
        (*BOTH, "binomial"),
    ),
    "continuous flows with three factors": (trade, BOTH[1:]),
    "`effect` among 30 columns": (partial(effect, (100, 6), 30), BOTH),
    "`effect` among 200 columns, on 300 rows": (partial(effect, (50, 6), 200), BOTH),
}
