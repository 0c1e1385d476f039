"""The default cross-validation beside cv.glmnet, on the corpus and the same folds.

python bench/whole_jobs.py [pattern] [--others] [--rscript Rscript] [--limit 600]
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
import shrinkpath as sp
from corpus import JOBS, OTHER_JOBS

PEER = Path(__file__).parent / "peers" / "cv_glmnet.R"
LONG_SECONDS = 3


def run_glmnet(x: Any, rows: pd.DataFrame, family: str, rscript: str, limit: float) -> list[float]:
    """Its seconds and its best score, or NaN if it takes too long."""
    with tempfile.TemporaryDirectory() as folder:
        scipy.io.mmwrite(f"{folder}/x.mtx", scipy.sparse.coo_array(x), symmetry="general")
        rows.to_csv(f"{folder}/rows.csv", index=False)
        command = [rscript, PEER, folder, family, "sparse" if scipy.sparse.issparse(x) else "dense"]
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


def measure(x: Any, y: Any, family: str, rscript: str, limit: float) -> list[float]:
    validate = partial(sp.xval_oem, x, y, family=family)
    own, cv = timed(validate)
    patient = timed(partial(validate, patience=10))[0]
    rows = pd.DataFrame({"y": y, "fold": cv.folds + 1})
    peer, score = run_glmnet(x, rows, family, rscript, limit)
    folds = timed(partial(validate, lambdas=cv.lambdas, threads=1), runs=1)[0]
    path = timed(partial(sp.oem_path, x, y, family=family, lambdas=cv.lambdas, threads=1))[0]
    return [own, peer, peer / own, peer / patient, folds / path, cv.cv_mean.min() / score]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--others", action="store_true", help="the jobs outside the corpus")
    parser.add_argument("--rscript", default="Rscript")
    parser.add_argument("--limit", type=float, default=600)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    jobs, ratios = OTHER_JOBS if arguments.others else JOBS, []
    print(
        "| job | family | rows × columns | seconds | glmnet's | times as fast | with patience "
        "| ten folds over one path | best score over glmnet's |"
    )
    for name in filter(re.compile(arguments.pattern).search, jobs):
        x, y, family = jobs[name]()
        figures = measure(x, y, family, arguments.rscript, arguments.limit)
        ratios.append(figures[2:4])
        cells = "{:.2f} | {:.1f} | {:.1f} | {:.1f} | {:.1f} | {:.4f}".format(*figures)
        print(f"| {name} | {family} | {x.shape[0]:,} × {x.shape[1]:,} | {cells} |", flush=True)
    print("geometric means: {:.1f} and {:.1f}".format(*np.exp(np.log(ratios).mean(axis=0))))
