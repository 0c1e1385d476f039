"""Conditional against unconditional lassos: section 5 of Reid and Tibshirani (2014).

python conditional_study.py [repeats]

Prints how well each fit selects and predicts, and writes conditional_study.png.
"""

import sys
from collections import defaultdict

import matplotlib.pyplot as plt
import numpy as np
import shrinkpath as sp
from simulation import Floats, draw_coefficients, draw_sets

#: Rows in a set, and columns.
DESIGNS = [(2, 80), (2, 100), (2, 200), (2, 300), (4, 100), (10, 100), (20, 100)]


def fit_all(x: Floats, y: Floats, strata: np.ndarray) -> dict[str, sp.Path]:
    dummies = np.eye(strata.max() + 1)[strata]
    factors = np.r_[np.ones(x.shape[1]), np.zeros(dummies.shape[1])]
    grid = {"lambda_min_ratio": 1e-3, "standardize": False}
    return {
        "conditional": sp.clogit_path(x, y, strata, n_cases="any", **grid),
        "no intercept": sp.oem_path(x, y, family="binomial", intercept=False, **grid),
        "one intercept": sp.oem_path(x, y, family="binomial", **grid),
        "an intercept per set": sp.oem_path(
            np.c_[x, dummies], y, family="binomial", intercept=False, penalty_factor=factors, **grid
        ),
    }


def specificities(path: sp.Path, beta: Floats) -> Floats:
    """The best specificity at which each number of true columns is found; 0 if it never is."""
    chosen = path.coef[:, : len(beta)] != 0
    found, spared = chosen[:, beta != 0].sum(axis=1), 1 - chosen[:, beta == 0].mean(axis=1)
    return np.array(
        [spared[found >= count].max(initial=0) for count in range(1, (beta != 0).sum() + 1)]
    )


def classify(paths: dict[str, sp.Path], x: Floats) -> dict[str, tuple[sp.Path, np.ndarray]]:
    """New rows come from new sets, so the sets' intercepts are averaged."""
    labels = {}
    for name, path in paths.items():
        if name == "conditional":
            for rule in ("mean", "committee"):
                labels[f"{name}, {rule}"] = path, path.predict(x, "all", kind="class", rule=rule)
        else:
            n_sets = path.coef.shape[1] - x.shape[1]
            padded = np.c_[x, np.full((len(x), n_sets), 1 / max(n_sets, 1))]
            labels[name] = path, path.predict(padded, "all", kind="class")
    return labels


def main(repeats: int) -> None:
    rng, errors = np.random.default_rng(0), defaultdict(list)
    _, panels = plt.subplots(2, 4, figsize=(12, 5.6), layout="constrained")
    print("Mean specificity over all sensitivities")
    for (n, p), ax in zip(DESIGNS, panels.flat, strict=False):
        curves = defaultdict(list)
        for _ in range(repeats):
            beta = draw_coefficients(rng, p, 0.1)
            paths = fit_all(*draw_sets(rng, beta, 150 // n, n, intercept_variance=2))
            for name, path in paths.items():
                curves[name].append(specificities(path, beta))
            if (n, p) == (2, 100):
                x, y, _ = draw_sets(rng, beta, 375, n, intercept_variance=2)
                for name, (path, labels) in classify(paths, x).items():
                    rates = (labels != y[:, None]).mean(axis=0)
                    errors[name].append(
                        [rates.min(), np.count_nonzero(path.coef[rates.argmin(), :p])]
                    )
        print(
            f"  n={n:2} p={p:3}:",
            ", ".join(f"{name} {np.mean(runs):.3f}" for name, runs in curves.items()),
        )
        for name, runs in curves.items():
            ax.plot(np.linspace(0, 1, len(runs[0]) + 1), [1, *np.mean(runs, axis=0)], label=name)
        ax.set(
            title=f"n = {n}, p = {p}", xlabel="sensitivity", ylabel="specificity", ylim=(0, 1.02)
        )
    panels[0, 0].legend(frameon=False)

    print("Least test error along the path, and columns there (n=2, p=100)")
    for name, runs in errors.items():
        error, size = np.mean(runs, axis=0)
        print(f"  {name:24} {error:.3f} (sd {np.std(runs, axis=0)[0]:.3f}) {size:5.1f}")
    panels[1, 3].boxplot([np.array(runs)[:, 0] for runs in errors.values()])
    short = ["mean", "committee", "none", "one", "per set"]
    panels[1, 3].set_xticks(range(1, 6), short, rotation=30)
    panels[1, 3].set(title="n = 2, p = 100", ylabel="least test error")
    plt.savefig("conditional_study.png", dpi=80)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
