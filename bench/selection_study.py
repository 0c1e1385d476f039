"""How often the 95% intervals of `effect` and `scan` cover the truth.

python bench/selection_study.py effect|scan|noise [pattern] [--repeats 400]
"""

import argparse
import re
import warnings
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
import shrinkpath as sp
from confounded_designs import DESIGNS, Floats, draw


def one_effect(name: str, seed: int) -> Floats:
    """For `effect`, the fit of the true columns, and the one step's estimate within 1.96 standard
    errors: whether each interval covers, and its width."""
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
    limits = [result.conf_int()[: len(study.truth)] for result in results]
    lower, upper = np.array([*limits, found.coef[:, None] + np.outer(found.se, [-1.96, 1.96])]).T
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


def one_noise(kind: str, seed: int) -> bool:
    """Whether there is a discovery among 30 exposures without an effect, of which the rarest has
    about five of the 1,500 rows."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    x, eta = (rng.random((1500, 30)) < np.geomspace(0.1, 0.003, 30)) * 1.0, np.zeros(1500)
    rare_event = {"y": draw("binomial", eta - 2, rng), "family": "binomial"}
    roles: dict[str, dict[str, Any]] = {
        "skewed": {"y": rng.lognormal(0, 1, 1500)},
        "overdispersed": {"y": rng.poisson(rng.exponential(2, 1500)), "family": "poisson"},
        "logistic": rare_event,
        "weighted": rare_event | {"weights": rng.lognormal(0, 0.5, 1500)},
        "clustered": rare_event | {"cluster": np.arange(1500) // 15},
        "matched": {"y": draw("matched", eta, rng), "strata": np.arange(1500) // 4},
        "cox": {"y": draw("cox", eta, rng), "family": "cox"},
    }
    return bool((sp.scan(x, **roles[kind], seed=seed, threads=1).q_value <= 0.05).any())


def report_noise(pool: ProcessPoolExecutor, name: str, seeds: range) -> list[str]:
    return [f"{100 * np.mean(list(pool.map(partial(one_noise, name), seeds))):.1f}"]


def report_scan(pool: ProcessPoolExecutor, name: str, seeds: range) -> list[str]:
    return [
        f"{100 * rate:.1f}" for rate in np.mean(list(pool.map(partial(one_scan, name), seeds)), 0)
    ]


def report_effect(pool: ProcessPoolExecutor, name: str, seeds: range) -> list[str]:
    covered, widths = np.array(list(pool.map(partial(one_effect, name), seeds))).mean(axis=(0, 2))
    ratios = widths[0] / widths[1:]
    return [*(f"{100 * rate:.1f}" for rate in covered), *(f"{ratio:.2f}" for ratio in ratios)]


STUDIES: dict[str, tuple[Any, Iterable[str], Iterable[str]]] = {
    "effect": (
        report_effect,
        DESIGNS,
        ["effect %", "oracle %", "one step %", "width / oracle", "width / one step"],
    ),
    "scan": (
        report_scan,
        ["matched", "binomial", "cox"],
        ["common %", "rare %", "large %", "false discoveries %", "found %"],
    ),
    "noise": (
        report_noise,
        ["skewed", "overdispersed", "logistic", "weighted", "clustered", "matched", "cox"],
        ["studies with a discovery %"],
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
