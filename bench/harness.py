"""Timing and memory, and the table that every benchmark prints."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import psutil
import shrinkpath as sp
import threadpoolctl


def describe_machine() -> None:
    sp.show_config()
    for pool in threadpoolctl.threadpool_info():
        if pool["user_api"] == "blas":
            kernel = pool.get("architecture", "its own")
            print(f"BLAS: {pool['internal_api']}, {kernel} kernel, {pool['num_threads']} threads")
            break
    if "OPENBLAS_CORETYPE" in os.environ:
        print("OPENBLAS_CORETYPE is set, which may slow NumPy and so flatter the ratios")


def seconds(work: Callable[[], Any], repeats: int = 5, budget: float = 6.0) -> float:
    """The best of `repeats` runs, or of as many as fit the budget."""
    time.sleep(0.25)  # the previous library's threads spin for a while after their work
    times: list[float] = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def own_megabytes() -> float:
    """Resident memory less mapped files, which belong to the system's cache."""
    memory = psutil.Process().memory_info()
    return (memory.rss - getattr(memory, "shared", 0)) / 1e6


def extra_megabytes(work: Callable[[], Any]) -> float:
    """The peak of the process's own memory during `work`, above where it started."""
    before = peak = own_megabytes()
    finished = threading.Event()

    def watch() -> None:
        nonlocal peak
        while not finished.wait(0.001):
            peak = max(peak, own_megabytes())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        finished.set()
        watcher.join()
    return peak - before


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    #: The most that the value should be.
    target: float | None = None
    detail: str = ""

    def __str__(self) -> str:
        verdict = ""
        if self.target is not None:
            verdict = (
                f"{'met' if self.value <= self.target else 'MISSED'} (at most {self.target:g})"
            )
        return (
            f"{self.what:58} {self.value:7.3g} {self.unit:12} {verdict:22} {self.detail}".rstrip()
        )


def ratio(what: str, ours: float, peer: float, peer_name: str, target: float | None) -> Figure:
    return Figure(what, ours / peer, f"× {peer_name}", target, f"{ours:.3g} s against {peer:.3g} s")
