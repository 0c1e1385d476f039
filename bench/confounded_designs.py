"""Studies in which the confounders of column 0 are strong for it and weak for the outcome."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit, softmax

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Study:
    x: Any
    y: Floats
    #: The coefficients of the exposure's features.
    truth: list[float]
    #: The first so many columns are the ones that matter.
    n_true: int
    strata: Any = None
    keywords: dict[str, Any] = field(default_factory=dict)


def _matched(eta: Floats, size: int, rng: Generator) -> dict[str, Any]:
    utility = (eta + rng.gumbel(size=len(eta))).reshape(-1, size)
    y = (utility == utility.max(axis=1, keepdims=True)).ravel().astype(float)
    return {"y": y, "strata": np.arange(len(eta)) // size}


def draw(family: str, eta: Floats, rng: Generator) -> Floats:
    """For "matched", one case in each run of four rows; for "cox", tied times and events. For
    "multinomial", eta is the log odds of the second of three classes against the first."""
    if family == "matched":
        return np.asarray(_matched(eta, 4, rng)["y"])
    if family == "cox":
        wait, followed = rng.exponential(np.exp(-eta)), rng.uniform(0, 1.5, len(eta))
        return np.c_[np.ceil(100 * np.minimum(wait, followed)), wait < followed]
    if family == "gaussian":
        return eta + rng.normal(size=len(eta))
    if family == "binomial":
        return (rng.random(len(eta)) < expit(eta)) * 1.0
    if family == "multinomial":
        utility = np.outer(eta, [0, 1, -0.5]) + rng.gumbel(size=(len(eta), 3))
        return utility.argmax(axis=1) * 1.0
    if family == "negative_binomial":
        return rng.poisson(np.exp(eta) * rng.gamma(2, 0.5, len(eta))) * 1.0
    return rng.poisson(np.exp(eta)) * 1.0


def _normal_columns(n: int, p: int, rng: Generator) -> tuple[Floats, Floats]:
    """Eight confounders and three other causes. Also returns their part of the linear predictor."""
    x = rng.normal(size=(n, p))
    x[:, 0] = 0.5 * x[:, 1:9].sum(axis=1) + rng.normal(size=n)
    return x, 0.15 * x[:, 1:9].sum(axis=1) + 0.5 * x[:, 9:12].sum(axis=1)


def indicators(rng: Generator) -> Study:
    x = (rng.random((10_000, 100)) < 0.04).astype(float)
    x[:, 0] = rng.random(len(x)) < expit(2 * x[:, 1:21].sum(axis=1) - 3.5)
    eta = x[:, :31] @ np.repeat([np.log(1.5), 0.2, 0.5], [1, 20, 10])
    return Study(x, truth=[np.log(1.5)], n_true=31, **_matched(eta, 5, rng))


def normal_sets(n: int, p: int, size: int, truth: float, rng: Generator) -> Study:
    x, rest = _normal_columns(n, p, rng)
    return Study(x, truth=[truth], n_true=12, **_matched(truth * x[:, 0] + rest, size, rng))


def several_cases(rng: Generator) -> Study:
    """Three cases among eight: independent outcomes, drawn until there are exactly three."""
    x, rest = _normal_columns(1200, 400, rng)
    eta = (0.4 * x[:, 0] + rest).reshape(-1, 8)
    probabilities, y = expit(eta - eta.mean(axis=1, keepdims=True) - 0.5), np.zeros(eta.shape)
    while (again := y.sum(axis=1) != 3).any():
        y[again] = rng.random((again.sum(), 8)) < probabilities[again]
    return Study(x, y.ravel(), [0.4], 12, np.arange(1200) // 8, {"n_cases": 3})


def three_levels(rng: Generator) -> Study:
    x, rest = _normal_columns(2000, 300, rng)
    level = np.digitize(x[:, 0], [-0.75, 0.75])
    frame = pd.DataFrame(x)
    frame[0] = pd.Categorical(level)
    eta = np.array([0, 0.3, 0.6])[level] + rest
    return Study(frame, truth=[0.3, 0.6], n_true=12, **_matched(eta, 4, rng))


def clusters(rng: Generator) -> Study:
    """150 clusters of 8 rows, which share a part of the exposure and of the error."""
    x, rest = _normal_columns(1200, 300, rng)
    x[:, 0] += rng.normal(size=150).repeat(8)
    y = 0.4 * x[:, 0] + rest + 0.7 * rng.normal(size=150).repeat(8) + rng.normal(size=1200)
    labels = {"cluster": np.arange(1200) // 8}
    return Study(x, y, [0.4], 12, keywords=labels)


def without_strata(family: str, rng: Generator) -> Study:
    x, rest = _normal_columns(*((400, 600) if family == "gaussian" else (1000, 400)), rng)
    eta, n = 0.4 * x[:, 0] + rest, len(x)
    if family == "cox":
        return Study(x, draw(family, eta, rng), [0.4], 12, keywords={"family": family})
    if family in ("gaussian", "binomial"):
        y = eta + rng.normal(size=n) if family == "gaussian" else rng.random(n) < expit(eta)
        return Study(x, y * 1.0, [0.4], 12, keywords={"family": family})
    mean = np.exp(0.5 + eta / 2) * rng.gamma(2, 1 / 2, n)
    y = mean if family == "gamma" else rng.poisson(mean)
    return Study(x, y * 1.0, [0.2], 12, None, {"family": family})


def wide(family: str, n: int, p: int, rng: Generator) -> Study:
    x, rest = _normal_columns(n, p, rng)
    return Study(x, draw(family, 0.4 * x[:, 0] + rest, rng), [0.4], 12, keywords={"family": family})


def unconfounded(n: int, p: int, rng: Generator) -> Study:
    x = rng.normal(size=(n, p))
    return Study(x, draw("gaussian", 0.4 * x[:, 0], rng), [0.4], 1)


def counts_in_strata(rng: Generator) -> Study:
    x, rest = _normal_columns(1200, 300, rng)
    shares = softmax(((0.4 * x[:, 0] + rest) / 2).reshape(-1, 4), axis=1)
    y = rng.multinomial(rng.integers(1, 8, 300), shares).ravel() * 1.0
    return Study(x, y, [0.2], 12, np.arange(1200) // 4, {"family": "poisson"})


def many_small(family: str, n: int, p: int, rng: Generator) -> Study:
    """Each of 200 confounders is too weak to be found, for the exposure or for the outcome."""
    x = rng.normal(size=(n, p))
    shared = x[:, 1:201].sum(axis=1) / np.sqrt(200)
    x[:, 0] = 0.5 * shared + rng.normal(size=n)
    eta = 0.4 * x[:, 0] + 0.5 * shared
    if family == "matched":
        return Study(x, truth=[0.4], n_true=201, **_matched(eta, 4, rng))
    return Study(x, draw(family, eta, rng), [0.4], 201, keywords={"family": family})


def many_small_in_clusters(rng: Generator) -> Study:
    """75 clusters of 4 rows, which share a part of the exposure and of the error."""
    study = many_small("gaussian", 300, 400, rng)
    shift, error = 0.7 * rng.normal(size=(2, 75)).repeat(4, axis=1)
    study.x[:, 0] += shift
    return replace(
        study, y=study.y + 0.4 * shift + error, keywords={"cluster": np.arange(300) // 4}
    )


def many_small_weighted(rng: Generator) -> Study:
    study = many_small("gaussian", 300, 400, rng)
    return replace(study, keywords={"weights": rng.lognormal(0, 0.5, 300)})


def many_small_sparse(rng: Generator) -> Study:
    """Each of 200 indicators makes a treatment a little more likely."""
    x = (rng.random((400, 500)) < 0.04) * 1.0
    shared = (x[:, 1:201].sum(axis=1) - 8) / np.sqrt(8)
    x[:, 0] = rng.random(400) < expit(shared)
    y = draw("gaussian", 0.4 * x[:, 0] + 0.5 * shared, rng)
    return Study(scipy.sparse.csc_array(x), y, [0.4], 201)


def treated_clusters(count: int, rng: Generator) -> Study:
    """So many of 40 clusters are treated."""
    x, cluster = rng.normal(size=(600, 20)), np.arange(600) // 15
    x[:, 0] = cluster < count
    y = draw("gaussian", 0.4 * x[:, 0] + 0.3 * x[:, 1] + 0.5 * rng.normal(size=40)[cluster], rng)
    return Study(x, y, [0.4], 2, keywords={"cluster": cluster})


def five_noisy(is_weighted: bool, rng: Generator) -> Study:
    """The five exposed rows vary three times as much as the others."""
    x = rng.normal(size=(500, 20))
    x[:, 0] = np.arange(500) < 5
    y = 0.4 * x[:, 0] + 0.3 * x[:, 1] + (1 + 2 * x[:, 0]) * rng.normal(size=500)
    weights = {"weights": rng.lognormal(0, 0.5, 500)} if is_weighted else {}
    return Study(x, y, [0.4], 2, keywords=weights)


def five_exposed(rng: Generator) -> Study:
    x = rng.normal(size=(500, 20))
    x[:, 0] = np.arange(500) < 5
    y = draw("poisson", 1.5 + 0.4 * x[:, 0] + 0.3 * x[:, 1], rng)
    return Study(x, y, [0.4], 2, keywords={"family": "poisson"})


def four_strata(rng: Generator) -> Study:
    x, rest = _normal_columns(400, 20, rng)
    y = draw("poisson", (0.4 * x[:, 0] + rest) / 2 + np.arange(400) // 100 / 2, rng)
    return Study(x, y, [0.2], 12, np.arange(400) // 100, {"family": "poisson", "n_folds": 4})


DESIGNS: dict[str, Callable[[Generator], Study]] = {
    "indicators": indicators,
    "pairs": partial(normal_sets, 600, 600, 2, 0.4),
    "null": partial(normal_sets, 1000, 400, 4, 0.0),
    "several_cases": several_cases,
    "three_levels": three_levels,
    "counts_in_strata": counts_in_strata,
    "clusters": clusters,
    **{
        name: partial(without_strata, name)
        for name in ("gaussian", "binomial", "poisson", "gamma", "cox")
    },
    **{
        f"many_small_{name}": partial(many_small, name, n, 400)
        for name, n in {
            "gaussian": 1000,
            "binomial": 2000,
            "poisson": 1000,
            "matched": 2000,
            "cox": 2000,
        }.items()
    },
    **{
        f"many_small_wide_{name}": partial(many_small, name, n, 400)
        for name, n in {
            "gaussian": 300,
            "binomial": 400,
            "poisson": 300,
            "matched": 600,
            "cox": 400,
        }.items()
    },
    "many_small_wide_clusters": many_small_in_clusters,
    "many_small_wide_weighted": many_small_weighted,
    "many_small_wide_sparse": many_small_sparse,
    "many_small_very_wide": partial(many_small, "gaussian", 250, 2000),
    "very_wide": partial(wide, "gaussian", 250, 2000),
    "very_wide_unconfounded": partial(unconfounded, 250, 2000),
    "binomial_wide": partial(wide, "binomial", 400, 600),
    "cox_wide": partial(wide, "cox", 500, 600),
    "two_treated": partial(treated_clusters, 2),
    "five_treated": partial(treated_clusters, 5),
    "five_noisy": partial(five_noisy, False),
    "five_noisy_weighted": partial(five_noisy, True),
    "five_exposed": five_exposed,
    "four_strata": four_strata,
}
