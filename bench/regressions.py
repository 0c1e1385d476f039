"""This shrinkpath against another build, on the jobs of compare.py.

python bench/regressions.py FOLDER [pattern ...]

FOLDER holds the other build's package, as `pip install --target` leaves it. The two take turns, so
that both meet the same load on the machine. Patterns choose jobs by their suite and name.
"""

import argparse
import multiprocessing
import re
import sys
import time
import warnings
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from jobs import Job, all_jobs

#: Each build runs a job at least so often, and then until the seconds are used up.
LEAST_TURNS, SECONDS_PER_JOB = 3, 3.0


def fit(job: Job, data: tuple[Any, ...]) -> None:
    import shrinkpath as sp

    if not job.penalties:
        sp.clogit_fit(*data, n_cases="any")
        return
    options: dict[str, Any] = {"penalty": job.penalties, "threads": job.threads}
    if "mcp" in job.penalties:
        options["gamma"] = 3
    if "group_lasso" in job.penalties:
        options["groups"] = np.arange(data[0].shape[1]) // job.group_size
    if job.family == "conditional":
        sp.clogit_path(*data, n_cases="any", **options)
    else:
        (sp.xval_oem if job.validate else sp.oem_path)(*data, family=job.family, **options)


def serve(folder: str | None, jobs: list[int], connection: Connection) -> None:
    """Answers each True with the seconds of a fit, and goes to the next job at a False."""
    sys.path[:0] = [folder] if folder else []
    warnings.simplefilter("ignore")
    for place in jobs:
        job = all_jobs(False)[place]
        x, *rest = job.data()
        data = (np.asfortranarray(x) if isinstance(x, np.ndarray) else x, *rest)
        connection.send(None)
        while connection.recv():
            start = time.perf_counter()
            try:
                fit(job, data)
            except ValueError:  # an older build may lack the family
                start = np.nan
            connection.send(time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("patterns", nargs="*", default=[""])
    arguments = parser.parse_args()
    chosen = {
        place: job
        for place, job in enumerate(all_jobs(False))
        if any(re.search(pattern, f"{job.suite} {job.name}") for pattern in arguments.patterns)
    }
    context, ends = multiprocessing.get_context("spawn"), []
    for folder in (None, arguments.folder):
        ours, theirs = context.Pipe()
        context.Process(target=serve, args=(folder, list(chosen), theirs), daemon=True).start()
        ends.append(ours)
    for job in chosen.values():
        turns: list[list[float]] = []
        for end in ends:
            end.recv()
        while len(turns) < LEAST_TURNS or np.sum(turns) < SECONDS_PER_JOB:
            turns.append([end.send(True) or end.recv() for end in ends])
        for end in ends:
            end.send(False)
        best = np.min(turns, axis=0)
        ratio = np.median(np.divide(*np.transpose(turns)))
        print(
            f"{job.name:58} {best[0]:8.3g} s against {best[1]:8.3g} s, median ratio {ratio:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
