"""Times five fits in two builds, by turns, and fails if the second is slow or gives other numbers.

Each build is named by the shell command that starts its Python.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

ROUNDS, REPEATS = 5, 3
SHORT_SECONDS = 0.05
TOLERANCE = 1e-6


def fits(threads: int) -> dict[str, Callable[[], Any]]:
    import shrinkpath as sp

    rng = np.random.default_rng(0)
    tall, wide = rng.standard_normal((200_000, 100)), rng.standard_normal((500, 5000))
    y, y_wide = (x[:, :10].sum(axis=1) / 3 + rng.logistic(size=len(x)) for x in (tall, wide))
    x, part = tall[:20_000], y[:20_000]
    cases, strata = (
        (part.reshape(-1, 5).argmax(axis=1)[:, None] == range(5)),
        np.arange(20_000) // 5,
    )
    times = np.exp(-part), rng.random(20_000) < 0.7
    run = {"threads": threads}
    return {
        "linear, cross-validated": lambda: sp.xval_oem(tall, y, **run).cv_mean,
        "linear path, wide": lambda: sp.oem_path(wide, y_wide, **run).coef,
        "logistic path": lambda: sp.oem_path(x, part > 0, family="binomial", **run).coef,
        "matched sets, cross-validated": lambda: (
            sp.xval_clogit(x, cases.ravel(), strata, **run).cv_mean
        ),
        "Cox fit": lambda: sp.cox_fit(x[:, :30], times, **run).coef,
    }


def measure(threads: int) -> None:
    import shrinkpath as sp

    sp.show_config()
    found = {}
    for name, fit in fits(threads).items():
        seconds = []
        for _ in range(REPEATS):
            began = time.perf_counter()
            values = fit()
            seconds.append(time.perf_counter() - began)
        found[name] = min(seconds), np.linalg.norm(values)
    print(json.dumps(found))


def compare(pythons: list[str], threads: int, most: float, most_if_short: float) -> None:
    rounds: list[list[dict[str, list[float]]]] = [[], []]
    settings = ["", ""]
    for _ in range(ROUNDS):
        for side, python in enumerate(pythons):
            command = f"{python} {os.path.relpath(__file__)} --threads {threads}"
            printed = subprocess.check_output(command, shell=True, encoding="utf-8").splitlines()
            settings[side] = printed[1]
            rounds[side].append(json.loads(printed[-1]))
    print(f"{threads} thread(s); {settings[0]}, and {settings[1]}")
    faults = ["the instruction sets differ"] * (settings[0] != settings[1])
    for name in rounds[0][0]:
        (usual, expected), (other, size) = (min(one[name] for one in side) for side in rounds)
        print(f"{name:30} {1000 * usual:6.0f} ms {1000 * other:6.0f} ms {other / usual:6.2f} times")
        if other > usual * (most_if_short if usual < SHORT_SECONDS else most):
            faults.append(f"{name}: too slow")
        if not abs(size / expected - 1) < TOLERANCE:
            faults.append(f"{name}: other numbers")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", help="two commands; with none, it times this Python")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--most", type=float, default=1, help="the largest ratio of times")
    parser.add_argument("--most-if-short", type=float, default=1, help="the same under 50 ms")
    given = parser.parse_args()
    if given.pythons:
        compare(given.pythons, given.threads, given.most, given.most_if_short)
    else:
        measure(given.threads)
