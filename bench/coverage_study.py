"""How often the default 95% intervals cover the truth.

python bench/coverage_study.py fits|effect|scan [pattern] [--repeats 400]
"""

import argparse
import re
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import shrinkpath as sp
from confounded_designs import DESIGNS, Floats, draw
from numpy.random import Generator
from scipy.special import expit

FAMILIES = ("gaussian", "binomial", "poisson", "matched", "cox")
N = 1200
SETS = np.arange(N) // 4
#: A design returns whether the truth was covered, or NaN if there was no interval.
Design = Callable[[str, Generator], float]


def fit(family: str, x: Floats, y: Floats, **keywords: Any) -> sp.Fit:
    if family == "matched":
        return sp.clogit_fit(x, y, SETS, **keywords)
    if family == "cox":
        return sp.cox_fit(x, y, **keywords)
    return sp.glm_fit(x, y, family=family, **keywords)


def covers(result: sp.Fit, truth: float) -> float:
    lower, upper = result.conf_int()[0]
    return np.nan if np.isnan(upper - lower) else float(lower <= truth <= upper)


def inverse_probability(family: str, rng: Generator) -> float:
    """A treatment without an effect, which a confounder makes likely."""
    confounder = rng.normal(size=N)
    chance = expit(0.8 * confounder)
    treated = rng.random(N) < chance
    y, weights = draw(family, 0.5 * confounder, rng), 1 / np.where(treated, chance, 1 - chance)
    return covers(fit(family, treated[:, None] * 1.0, y, weights=weights), 0)


def survey(family: str, rng: Generator) -> float:
    x, weights = rng.normal(size=(N, 3)), 300 * rng.lognormal(0, 0.7, N // 4)[SETS]
    return covers(fit(family, x, draw(family, 0.3 * x[:, 0], rng), weights=weights), 0.3)


def in_clusters(count: int, is_equal: bool, family: str, rng: Generator) -> tuple[Floats, Any]:
    """Outcomes whose slope on each of ten columns varies about 0 from cluster to cluster."""
    sizes = np.ones(count) if is_equal else np.geomspace(1, 10, count)
    cluster = np.searchsorted(np.cumsum(sizes) / sizes.sum(), (SETS + 0.5) / (N // 4))
    x = rng.normal(size=(N, 10)) + 0.5 * rng.normal(size=(count, 10))[cluster]
    eta = 0.1 * (x * rng.normal(size=(count, 10))[cluster]).sum(axis=1)
    return x, {
        "y": draw(family, eta + 0.3 * rng.normal(size=count)[cluster], rng),
        "cluster": cluster,
    }


def clusters(count: int, is_equal: bool, family: str, rng: Generator) -> float:
    x, roles = in_clusters(count, is_equal, family, rng)
    return covers(fit(family, x[:, :2], **roles), 0)


def joint_test(is_equal: bool, family: str, rng: Generator) -> float:
    x, roles = in_clusters(20, is_equal, family, rng)
    return float(fit(family, x, **roles).wald_test(*range(10)).p_value >= 0.05)


def one_treated(family: str, rng: Generator) -> float:
    x, roles = in_clusters(20, True, family, rng)
    x[:, 0] = (roles["cluster"] == 0) * (rng.random(N) < 0.5 if family == "matched" else 1)
    return covers(fit(family, x[:, :2], **roles), 0)


def overdispersed(shape: float, family: str, rng: Generator) -> float:
    """Negative binomial counts, by themselves or in strata, or beta-binomial proportions."""
    x = rng.normal(size=(N, 3))
    if family == "binomial":
        mean = expit(0.3 * x[:, 0])
        y = rng.binomial(20, rng.beta(8 * shape * mean, 8 * shape * (1 - mean))) / 20
        return covers(fit(family, x, y, weights=np.full(N, 20)), 0.3)
    y = rng.poisson(np.exp(1 + 0.3 * x[:, 0]) * rng.gamma(shape, 1 / shape, N))
    if family == "matched":
        return covers(sp.clogit_fit(x, y, SETS, family="poisson"), 0.3)
    return covers(fit(family, x, y * 1.0), 0.3)


def person_time(family: str, rng: Generator) -> float:
    """A sound table whose cells have from a day to years. It gives whether it is left unscaled."""
    x, log_time = rng.normal(size=(N, 3)), rng.normal(-2, 2.5, N)
    y = draw("poisson", 0.3 * x[:, 0] + log_time, rng)
    strata = [np.arange(N) // 40] if family == "matched" else []
    call: Any = sp.clogit_fit if strata else sp.glm_fit
    return float(call(x, y, *strata, family="poisson", offset=log_time).dispersion == 1)


def refit(family: str, rng: Generator) -> float:
    x = rng.normal(size=(N, 20))
    y = draw(family, 0.5 * x[:, 0], rng)
    roles = {"y": y} | ({"strata": SETS} if family == "matched" else {})
    validate: Any = sp.xval_clogit if family == "matched" else partial(sp.xval_oem, family=family)
    return covers(validate(x, **roles, patience=10).refit(x, "1se", **roles), 0.5)


FITS: dict[str, tuple[Design, tuple[str, ...]]] = {
    "inverse-probability weights": (inverse_probability, (*FAMILIES[:3], "cox")),
    "survey weights in the hundreds": (survey, FAMILIES),
    **{
        f"{count} {'equal' if equal else 'unequal'} clusters": (
            partial(clusters, count, equal),
            FAMILIES,
        )
        for count in (5, 10)
        for equal in (True, False)
    },
    "one treated cluster of 20": (one_treated, FAMILIES),
    "mildly overdispersed counts": (partial(overdispersed, 5), FAMILIES[1:4]),
    "strongly overdispersed counts": (partial(overdispersed, 1), FAMILIES[1:4]),
    "`refit` after selection": (refit, FAMILIES[:4]),
    "true nulls kept by a test of 10 terms, 20 equal clusters": (
        partial(joint_test, True),
        FAMILIES,
    ),
    "the same with unequal clusters": (partial(joint_test, False), FAMILIES),
    "sound person-time tables left unscaled": (person_time, FAMILIES[2:4]),
}


def one_fit(name: str, family: str, seed: int) -> float:
    warnings.simplefilter("ignore")
    return FITS[name][0](family, np.random.default_rng(seed))


def one_effect(name: str, seed: int) -> Floats:
    """For `effect` and the fit of the true columns: whether each interval covers, and its width."""
    warnings.simplefilter("ignore")
    study = DESIGNS[name](np.random.default_rng(seed))
    shared: dict[str, Any] = {"y": study.y, **study.keywords, "threads": 1}
    shared |= {} if study.strata is None else {"strata": study.strata}
    found = sp.effect(study.x, exposure=0, seed=seed, **shared)
    shared.pop("n_folds", None)
    oracle: Any = sp.glm_fit if study.strata is None else sp.clogit_fit
    if shared.get("family") == "cox":
        oracle, _ = sp.cox_fit, shared.pop("family")
    results = found, oracle(study.x, **shared, columns=range(study.n_true))
    lower, upper = np.array([result.conf_int()[: len(study.truth)] for result in results]).T
    truth = np.array(study.truth)[:, None]
    return np.array([(lower <= truth) & (truth <= upper), upper - lower])


def one_scan(family: str, seed: int) -> Floats:
    """200 drugs that frail people take more of. 20 have an effect, of which 6 are large. It gives
    the coverage of common, rare and large effects, the false discovery rate and the power."""
    warnings.simplefilter("ignore")
    rng, shares = np.random.default_rng(seed), np.geomspace(0.1, 0.002, 200)
    x = scipy.sparse.csc_array(rng.random((8000, 200)) < rng.gamma(3, 1 / 3, (8000, 1)) * shares)
    truth = np.zeros(200)
    truth[5::10] = np.resize([0.4, -0.4, 1.5], 20)
    roles = {"strata": np.arange(8000) // 4} if family == "matched" else {"family": family}
    y = draw(family, x @ truth - (family != "matched"), rng)
    found = sp.scan(x.astype(float), y, **roles, seed=seed, threads=1)
    lower, upper = found.conf_int().T
    covered, discovered = (lower <= truth) & (truth <= upper), found.q_value <= 0.05
    rates = [covered[kind].mean() for kind in (shares >= 0.01, shares < 0.01, truth > 1)]
    false_rate = discovered[truth == 0].sum() / max(discovered.sum(), 1)
    return np.array([*rates, false_rate, discovered[truth != 0].mean()])


def report_scan(pool: ProcessPoolExecutor, name: str, seeds: range) -> list[str]:
    return [
        f"{100 * rate:.1f}" for rate in np.mean(list(pool.map(partial(one_scan, name), seeds)), 0)
    ]


def report_fits(pool: ProcessPoolExecutor, name: str, seeds: range) -> list[str]:
    cells = dict.fromkeys(FAMILIES, "")
    for family in FITS[name][1]:
        found = np.array(list(pool.map(partial(one_fit, name, family), seeds, chunksize=20)))
        cells[family] = "none" if np.isnan(found).all() else f"{100 * np.nanmean(found):.1f}"
    return list(cells.values())


def report_effect(pool: ProcessPoolExecutor, name: str, seeds: range) -> list[str]:
    covered, widths = np.array(list(pool.map(partial(one_effect, name), seeds))).mean(axis=(0, 2))
    return [*(f"{100 * rate:.1f}" for rate in covered), f"{widths[0] / widths[1]:.2f}"]


STUDIES: dict[str, tuple[Any, Iterable[str], Iterable[str]]] = {
    "fits": (report_fits, FITS, FAMILIES),
    "effect": (report_effect, DESIGNS, ["effect %", "true columns %", "width"]),
    "scan": (
        report_scan,
        ["matched", "binomial", "cox"],
        ["common %", "rare %", "large %", "false discoveries %", "found %"],
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=list(STUDIES))
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--repeats", type=int, default=400)
    arguments = parser.parse_args()
    report, designs, head = STUDIES[arguments.study]
    print(" | ".join(["design", *head]))
    with ProcessPoolExecutor() as executor:
        for design in filter(re.compile(arguments.pattern).search, designs):
            row = report(executor, design, range(arguments.repeats))
            print(" | ".join([design, *row]), flush=True)
