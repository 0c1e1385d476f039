"""What the search for lambda loses against `search="full"`.

python bench/search_study.py [real | simulated] [pattern] [--repeats 300]
"""

import argparse
import re
import warnings
from typing import Any

import numpy as np
import shrinkpath as sp
from corpus import JOBS, MORE_JOBS, validator
from scipy.special import expit


def losses(validate: Any) -> list[float]:
    """The exact score at the chosen lambda less the best, in standard errors; the points between
    the two `lambda_1se`; the largest error of a scored point, in standard errors; and that of an
    estimate before the best lambda, in percent."""
    found, full = validate(), validate(search="full")
    length = min(len(found.lambdas), len(full.lambdas))
    best, errors = full.cv_mean.argmin(), np.abs(found.cv_mean[:length] - full.cv_mean[:length])
    chosen = min(found.cv_mean.argmin(), length - 1)
    return [
        (full.cv_mean[chosen] - full.cv_mean[best]) / full.cv_se[best],
        abs(np.sum(found.lambdas > found.lambda_1se) - np.sum(full.lambdas > full.lambda_1se)),
        (errors / full.cv_se[:length])[found.scored[:length]].max(),
        100 * (errors / full.cv_mean[:length])[: chosen + 1].max(),
    ]


def hidden_signal(seed: int) -> Any:
    """Part of the signal is the difference of two close columns, which enter late."""
    rng = np.random.default_rng(seed)
    n, p = rng.choice([200, 400, 1000]), rng.choice([100, 150])
    x, gap = rng.normal(size=(n, p)), np.exp(rng.uniform(np.log(0.02), np.log(0.5)))
    x[:, 1] = x[:, 0] + gap * rng.normal(size=n)
    eta = rng.uniform(0.2, 1.2) * (x[:, 1] - x[:, 0]) / gap + x[:, 2:5] @ rng.uniform(0, 0.6, 3)
    family, y = [
        ("gaussian", eta + rng.normal(size=n)),
        ("binomial", rng.random(n) < expit(1.5 * eta)),
        ("poisson", rng.poisson(np.exp(eta / 2))),
    ][seed % 3]
    return lambda **options: sp.xval_oem(x, y, family=family, **options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["real", "simulated"])
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--repeats", type=int, default=300)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| job | loss, SE | points off lambda_1se | scored, SE | estimates, % |")
    row = "| {} | {:.3f} | {:.0f} | {:.3f} | {:.1f} |"
    if arguments.kind == "real":
        jobs = JOBS | MORE_JOBS
        for name in filter(re.compile(arguments.pattern).search, jobs):
            print(row.format(name, *losses(validator(*jobs[name]()))), flush=True)
    else:
        all_losses = np.array([losses(hidden_signal(seed)) for seed in range(arguments.repeats)])
        print(row.format("the worst", *all_losses.max(axis=0)))
        print(f"over half a standard error: {np.sum(all_losses[:, 0] > 0.5)} of {len(all_losses)}")
