"""How much noise `stability` selects.

python bench/stability_study.py [design ...] [--repeats 300]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import shrinkpath as sp
from confounded_designs import Floats
from scipy.special import expit

#: The family, and the correlation of each true column with four others.
SIGNALS = {
    "gaussian": ("gaussian", 0.0),
    "binomial": ("binomial", 0.0),
    "matched": ("matched", 0.0),
    "correlated_0.5": ("gaussian", 0.5),
    "correlated_0.9": ("gaussian", 0.9),
}
N_TRUE = 8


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*")
    parser.add_argument("--repeats", type=int, default=300)
    arguments = parser.parse_args()
    print("design | bound | noise | correlates | power %")
    with ProcessPoolExecutor() as pool:
        for design in arguments.designs or SIGNALS:
            repeats = pool.map(partial(selections, design), range(arguments.repeats))
            print(report_stability(design, np.array(list(repeats))), flush=True)
