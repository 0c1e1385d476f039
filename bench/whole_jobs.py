"""The default cross-validation beside cv.glmnet, on the corpus and the same folds.

python bench/whole_jobs.py [pattern] [--rscript Rscript] [--limit 600]
"""

import argparse
import re
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
import shrinkpath as sp
from corpus import JOBS

PEER = Path(__file__).parent / "peers" / "cv_glmnet.R"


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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--rscript", default="Rscript")
    parser.add_argument("--limit", type=float, default=600)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("job | points | seconds | glmnet's seconds | best score over glmnet's")
    for name in filter(re.compile(arguments.pattern).search, JOBS):
        x, y, family = JOBS[name]()
        start = time.perf_counter()
        cv = sp.xval_oem(x, y, family=family)
        own = time.perf_counter() - start
        rows = pd.DataFrame({"y": y, "fold": cv.folds + 1})
        seconds, score = run_glmnet(x, rows, family, arguments.rscript, arguments.limit)
        figures = f"{own:.2f} | {seconds:.2f} | {cv.cv_mean.min() / score:.5f}"
        print(f"{name} | {len(cv.lambdas)} | {figures}", flush=True)
