"""How often the intervals of `effect` cover the truth, and how much noise `stability` selects.

python bench/selection_study.py effect|stability [design ...] [--repeats 300]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
from confounded_designs import DESIGNS, Floats
from scipy.special import expit

#: Of the stability study: the family, and the correlation of each true column with four others.
SIGNALS = {
    "gaussian": ("gaussian", 0.0),
    "binomial": ("binomial", 0.0),
    "matched": ("matched", 0.0),
    "correlated_0.5": ("gaussian", 0.5),
    "correlated_0.9": ("gaussian", 0.9),
}
N_TRUE = 8


def intervals(name: str, seed: int) -> Floats:
    """For effect, refit and the fit of the true columns: whether each interval covers, and its
    width."""
    warnings.simplefilter("ignore")
    study = DESIGNS[name](np.random.default_rng(seed))
    roles = {"y": study.y} | ({} if study.strata is None else {"strata": study.strata})
    validate, fit = (
        (sp.xval_oem, sp.glm_fit) if study.strata is None else (sp.xval_clogit, sp.clogit_fit)
    )
    shared: dict[str, Any] = {**roles, **study.keywords, "threads": 1}
    folds = {"cluster": study.inference.get("cluster"), "seed": seed}
    cv = validate(study.x, **shared, **folds, penalty_factor={0: 0}, patience=10)
    results = (
        sp.effect(study.x, exposure=0, **shared, **folds),
        cv.refit(study.x, "1se", **roles, **study.inference, threads=1),
        fit(study.x, **shared, **study.inference, columns=range(study.n_true)),
    )
    lower, upper = np.array([result.conf_int()[: len(study.truth)] for result in results]).T
    truth = np.array(study.truth)[:, None]
    return np.array([(lower <= truth) & (truth <= upper), upper - lower])


def report_effect(name: str, found: Floats) -> str:
    covered, widths = found[:, 0], found[:, 1]
    rates = covered.mean(axis=(0, 1))
    errors = covered.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(len(found))
    cells = [
        f"{100 * rate:.1f} ± {100 * error:.1f}" for rate, error in zip(rates, errors, strict=True)
    ]
    width = (widths[..., 0].mean(axis=0) / widths[..., 2].mean(axis=0)).max()
    return " | ".join([name, *cells, f"{width:.2f}"])


def selections(name: str, seed: int) -> Floats:
    """The bound, and how many true columns, correlates of them and other columns are selected."""
    (family, correlation), rng = SIGNALS[name], np.random.default_rng(seed)
    n, size = (300, 0.3) if family == "gaussian" else (1000, 0.4)
    x = rng.normal(size=(n, 500))
    near = slice(N_TRUE, 5 * N_TRUE if correlation else N_TRUE)
    if correlation:
        x[:, near] = (
            correlation * np.tile(x[:, :N_TRUE], 4) + np.sqrt(1 - correlation**2) * x[:, near]
        )
    eta, strata = size * x[:, :N_TRUE].sum(axis=1), None
    if family == "matched":
        utility, strata = (eta + rng.gumbel(size=n)).reshape(-1, 4), np.arange(n) // 4
        y, family = (utility == utility.max(axis=1, keepdims=True)).ravel(), "binomial"
    else:
        y = eta + rng.normal(size=n) if family == "gaussian" else rng.random(n) < expit(eta)
    found = sp.stability(x, y * 1.0, strata, family=family, seed=seed, threads=1)
    kinds = np.digitize(found.selected, [near.start, near.stop])
    return np.array([found.bound, *np.bincount(kinds, minlength=3)])


def report_stability(name: str, found: Floats) -> str:
    means, errors = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(len(found))
    power = f"{100 * means[1] / N_TRUE:.1f} ± {100 * errors[1] / N_TRUE:.1f}"
    counts = [f"{means[k]:.3f} ± {errors[k]:.3f}" for k in (3, 2)]
    return " | ".join([name, f"{means[0]:.2f}", *counts, power])


STUDIES = {
    "effect": (DESIGNS, intervals, report_effect, "effect % | refit % | true columns % | width"),
    "stability": (SIGNALS, selections, report_stability, "bound | noise | correlates | power %"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("designs", nargs="*")
    parser.add_argument("--repeats", type=int, default=300)
    arguments = parser.parse_args()
    designs, repeat, report, head = STUDIES[arguments.study]
    print(f"design | {head}")
    with ProcessPoolExecutor() as pool:
        for design in arguments.designs or designs:
            repeats = pool.map(partial(repeat, design), range(arguments.repeats))
            print(report(design, np.array(list(repeats))), flush=True)
