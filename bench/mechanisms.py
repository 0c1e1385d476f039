"""What each mechanism of the solver and the path is worth: the time without it over that with it.

python bench/mechanisms.py [pattern] [--all]

Each is timed on the real job that needs it most. `--all` tries it on the whole corpus too.
"""

import argparse
import re
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
import sparse_designs
from corpus import JOBS, job
from shrinkpath import _core
from shrinkpath._fitting import options

MORE_JOBS = {
    "tweets": lambda: (*sparse_designs.tweets(), "binomial"),
    "genes": job("ISLR/NCI60", "gaussian", "data.1", drop="labs"),
}
GROUPS = {"penalty": "group_lasso", "groups": np.arange(6829) // 5}


def streamed_path(x: Any, y: Any, family: str) -> Any:
    return sp.oem_path(lambda: [(x, y)], family=family, memory=0)


#: The plan without the mechanism, a job, and the call.
MECHANISMS: dict[str, tuple[dict[str, Any], str, Callable[..., Any]]] = {
    "search for lambda": ({"searches": False}, "grants", sp.xval_oem),
    "borrowed Hessians": ({"borrows_hessians": False}, "votes", sp.xval_oem),
    "batches": ({"paths_per_pass": 1}, "votes", sp.xval_oem),
    "sparse Gram matrix": ({"sparse_gram": False}, "wages by person", sp.oem_path),
    "sparse copy": ({"sparse_copy": False}, "doctor visits, with pairs", sp.xval_oem),
    "Schur complement": ({"schur_complement": False}, "wages by person", sp.oem_path),
    "Cholesky's factor": ({"cholesky": False}, "house prices", sp.oem_path),
    "row space": ({"row_space": False}, "genes", partial(sp.oem_path, **GROUPS)),
    "ridge in the row space": ({"row_space": False}, "genes", partial(sp.xval_oem, l1_ratio=0)),
    "extrapolation": ({"extrapolation": False}, "votes", sp.oem_path),
    "Anderson's acceleration": ({"anderson": False}, "loans", sp.oem_path),
    "windows of lambdas": ({"lambdas_per_pass": 1}, "votes", streamed_path),
    "bounds on the gradient": ({"bounds_gradient": False}, "genes", sp.oem_path),
    "waypoints": (
        {"waypoints": False},
        "speech",
        partial(sp.oem_path, n_lambdas=2, lambda_min_ratio=1e-3),
    ),
}
TURNS, SECONDS = 3, 2.0


def seconds_under(changes: dict[str, Any], call: Callable[[], Any]) -> float:
    def adjust(plan: _core.Plan) -> None:
        for name, value in changes.items():
            setattr(plan, name, value)

    options.probe = _core.Probe(adjust)
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--all", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for mechanism in filter(re.compile(arguments.pattern).search, MECHANISMS):
        changes, neediest, fit = MECHANISMS[mechanism]
        for name in JOBS if arguments.all and fit in (sp.oem_path, sp.xval_oem) else [neediest]:
            x, y, family = (JOBS | MORE_JOBS)[name]()
            call, turns = partial(fit, x, y, family=family), []
            while len(turns) < TURNS or np.sum(turns) < SECONDS:
                turns.append([seconds_under(changes, call), seconds_under({}, call)])
            ratio = np.median(np.divide(*np.transpose(turns)))
            print(f"| {mechanism} | {name} | {ratio:.2f} |", flush=True)
