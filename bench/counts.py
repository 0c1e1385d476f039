"""The negative binomial fit beside R's glm.nb, each of which estimates theta.

python bench/counts.py [--rows 1000000] [--columns 20] [--threads 1] [--rscript Rscript]
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import shrinkpath as sp

PEER = Path(__file__).parent / "peers" / "glm_nb.R"


def draw(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Correlated columns, and counts with a theta of 1.5."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    mean = np.exp(1 + x @ rng.normal(size=p) * 0.7 / np.sqrt(p))
    return x, rng.poisson(mean * rng.gamma(1.5, 1 / 1.5, n)).astype(float)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--rscript", default="Rscript")
    arguments = parser.parse_args()
    x, y = draw(arguments.rows, arguments.columns)
    runs = []
    for _ in range(5):
        start = time.perf_counter(), time.process_time()
        fit = sp.glm_fit(x, y, family="negative_binomial", threads=arguments.threads)
        runs.append([time.perf_counter() - start[0], time.process_time() - start[1]])
    with tempfile.TemporaryDirectory() as folder:
        np.c_[y, x].tofile(file := f"{folder}/rows")
        command = [arguments.rscript, PEER, file, *map(str, x.shape)]
        peer = np.array(subprocess.check_output(command).split(), dtype=float)
    for clock, own, other in zip(["wall", "processor"], np.median(runs, 0), peer, strict=False):
        print(f"{clock}: {own:.2f} s against {other:.1f} s, {other / own:.0f} times as fast")
    gap = np.abs([fit.theta, fit.intercept, *fit.coef] - peer[2:]).max()
    print(f"theta and the coefficients differ by at most {gap:.1e}")
