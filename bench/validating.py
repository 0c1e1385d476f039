"""`validate` on a model's own rows: its time against the cross-validation's, and its AUC on noise.

python bench/validating.py [time | noise] [--threads 1] [--repeats 400] [--processor-time]
"""

import argparse
import time
import timeit
import warnings
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
from confounded_designs import draw
from harness import ratio

JOBS = [
    ("gaussian", 100_000, 100),
    ("gaussian", 100_000, 10),
    ("gaussian", 20_000, 500),
    ("gaussian", 300, 5_000),
    ("binomial", 20_000, 50),
    ("binomial", 200, 2_000),
    ("poisson", 20_000, 50),
    ("matched", 10_000, 50),
    ("cox", 10_000, 50),
]


def cross_validation(family: str) -> Any:
    calls = {"matched": sp.xval_clogit, "cox": sp.xval_cox}
    return calls.get(family, partial(sp.xval_oem, family=family))


def against_cross_validation(family: str, n: int, p: int, threads: int | None, clock: Any) -> str:
    """In all, on three data sets, since on wide ones the time of a path varies threefold by luck.
    X lies by columns, as that of a frame does."""
    times = []
    for rng in map(np.random.default_rng, range(3)):
        x = rng.normal(size=(p, n)).T
        rows = {"y": draw(family, 0.4 * x[:, :10].sum(axis=1), rng), "threads": threads}
        rows |= {"strata": np.arange(n) // 4} if family == "matched" else {}
        tune = partial(cross_validation(family), x, **rows)
        validate = partial(tune().validate, x, [20, 50] if family == "cox" else None, **rows)
        times.append([timeit.timeit(work, timer=clock, number=1) for work in (validate, tune)])
    outer, inner = np.sum(times, axis=0)
    return str(ratio(f"validate, {family}, {n:,} × {p:,}", outer, inner, "xval", 12))


def on_noise(family: str, measure: str, repeats: int) -> str:
    """The model is tuned to the measure on 120 rows of 50 columns of noise."""
    found = []
    for rng in map(np.random.default_rng, range(repeats)):
        x, y = rng.normal(size=(120, 50)), draw(family, np.zeros(120), rng)
        grid = {"n_lambdas": 15, "lambda_min_ratio": 0.1}
        cv = cross_validation(family)(x, y, measure=measure, **grid, threads=1)
        found.append([cv.validate(x, y=y, threads=1)[measure].coef[0], cv.cv_mean.max()])
    (honest, best), error = np.mean(found, axis=0), np.std(found, axis=0)[0] / np.sqrt(repeats)
    return (
        f"mean {measure} on noise: {honest:.3f} ± {error:.3f} (target: within 0.02 of a half), "
        f"and {best:.3f} by the cross-validation's best score"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["time", "noise"])
    parser.add_argument("--threads", type=int)
    parser.add_argument("--repeats", type=int, default=400)
    parser.add_argument("--processor-time", action="store_true", help="for a busy machine")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    timer = time.process_time if arguments.processor_time else time.perf_counter
    for job in JOBS * (arguments.part != "noise"):
        print(against_cross_validation(*job, arguments.threads, timer), flush=True)
    for model in [("binomial", "auc"), ("cox", "concordance")] * (arguments.part != "time"):
        print(on_noise(*model, arguments.repeats), flush=True)
