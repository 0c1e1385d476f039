"""Competing events and the intervals of curves, against their targets.

python bench/risks.py [--rscript Rscript] [--threads 1]
"""

import argparse
import subprocess
import tempfile
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
from cohorts import PEERS, cohort
from harness import extra_megabytes, seconds


def competing(n: int, p: int) -> tuple[Any, Any, Any]:
    """Half of the censored rows of the Cox benchmark end in a competing event instead."""
    x, (days, event) = cohort(n, p)
    return x, days, np.where(event, 1, 2 * (np.random.default_rng(1).random(n) < 0.5))


def path_against_cox(n: int, p: int, threads: int | None) -> str:
    x, days, status = competing(n, p)
    own = seconds(partial(sp.cox_path, x, (days, status), cause=1, threads=threads))
    cox = seconds(partial(sp.cox_path, x, (days, status == 1), threads=threads))
    return f"path, {n:,} × {p:,} | {own:.3f} | {own / cox:.2f} times the Cox path | at most 1.5"


def fit_against_crr(rscript: str, threads: int | None) -> str:
    x, days, status = competing(10_000, 10)
    own = seconds(partial(sp.cox_fit, x, (days, status), cause=1, threads=threads))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/rows.csv", np.c_[days, status, x], delimiter=",")
        peer = float(subprocess.check_output([rscript, PEERS / "crr.R", f"{folder}/rows.csv"]))
    return f"`cox_fit`, 10,000 × 10 | {own:.3f} | {peer / own:,.0f} times as fast as crr | 50"


def intervals(robust: bool, threads: int | None) -> str:
    """With times that are not tied, so that each event has its own."""
    x, (days, event) = cohort(100_000, 20)
    y = days + np.random.default_rng(1).random(len(x)), event
    fit = sp.cox_fit(x, y, robust=robust)

    def work() -> None:
        fit.baseline(x, y=y, threads=threads).interval(x, np.linspace(300, 3000, 10))

    megabytes, matrix = extra_megabytes(work), 8e-6 * len(x) * event.sum()
    return (
        f"baseline and {'robust ' * robust}intervals at 10 times, 100,000 × 20 | "
        f"{seconds(work):.3f} | {megabytes:.0f} MB | far under the {matrix:,.0f} of rows by events"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", help="without it, R is not timed")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    jobs = [partial(intervals, robust) for robust in (False, True)]
    jobs += [partial(path_against_cox, *s) for s in ((100_000, 100), (100_000, 10), (300, 20_000))]
    jobs += [partial(fit_against_crr, arguments.rscript)] * bool(arguments.rscript)
    print("| job | seconds | result | target |")
    for job in jobs:
        print(f"| {job(arguments.threads)} |", flush=True)
