"""The default cross-validation beside cv.glmnet, on the corpus and the same folds.

python bench/whole_jobs.py [pattern] [--jobs corpus|more|others] [--relax] [--rscript Rscript]
"""

import argparse
import re
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from corpus import JOBS, MORE_JOBS, OTHER_JOBS, validator

PEER = Path(__file__).parent / "peers" / "cv_glmnet.R"
LONG_SECONDS = 3


def run_glmnet(
    x: Any, rows: pd.DataFrame, model: list[str], rscript: str, limit: float
) -> list[float]:
    """Its seconds and its best score, or NaN if it takes too long."""
    with tempfile.TemporaryDirectory() as folder:
        scipy.io.mmwrite(f"{folder}/x.mtx", scipy.sparse.coo_array(x), symmetry="general")
        rows.to_csv(f"{folder}/rows.csv", index=False)
        command = [rscript, PEER, folder, "sparse" if scipy.sparse.issparse(x) else "dense", *model]
        try:
            done = subprocess.run(command, capture_output=True, check=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return [np.nan, np.nan]
    return list(map(float, done.stdout.split()))


def timed(call: Callable[[], Any], runs: int = 3) -> tuple[float, Any]:
    """The median seconds of some runs, or of one that is long."""
    seconds: list[float] = []
    while len(seconds) < runs and sum(seconds) < LONG_SECONDS:
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def measure(job: tuple[Any, ...], relax: bool, rscript: str, limit: float) -> list[float]:
    x, y, family, l1_ratio = (*job, 1)[:4]
    validate = partial(validator(*job), relax=relax)
    own, cv = timed(validate)
    cv, full = (cv.best, own) if relax else (cv, timed(partial(validate, search="full"))[0])
    rows = pd.DataFrame(y).add_prefix("y").assign(fold=cv.folds + 1)
    peer, score = run_glmnet(x, rows, [family, str(l1_ratio), str(relax)], rscript, limit)
    # With tied times, glmnet measures a Cox model's deviance from another origin.
    return [
        own,
        peer,
        peer / own,
        peer / full,
        np.nan if family == "cox" else cv.cv_mean.min() / score,
    ]


if __name__ == "__main__":
    sets = {"corpus": JOBS, "more": MORE_JOBS, "others": OTHER_JOBS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--jobs", choices=sets, default="corpus")
    parser.add_argument("--relax", action="store_true")
    parser.add_argument("--rscript", default="Rscript")
    parser.add_argument("--limit", type=float, default=600)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    jobs, ratios = sets[arguments.jobs], []
    print(
        "| job | family | rows × columns | seconds | glmnet's | times as fast "
        '| with `search="full"` | best score over glmnet\'s |'
    )
    for name in filter(re.compile(arguments.pattern).search, jobs):
        job = jobs[name]()
        figures = measure(job, arguments.relax, arguments.rscript, arguments.limit)
        n, p = job[0].shape
        ratios.append(figures[2:4])
        cells = "{:.2f} | {:.1f} | {:.1f} | {:.1f} | {:.4f}".format(*figures)
        print(f"| {name} | {job[2]} | {n:,} × {p:,} | {cells} |", flush=True)
    print("geometric means: {:.1f} and {:.1f}".format(*np.exp(np.log(ratios).mean(axis=0))))
