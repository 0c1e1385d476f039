"""The jobs on which shrinkpath and its peers are compared: the designs of both papers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import designs
import numpy as np

WIDTHS = (100, 200, 500, 1000, 2000)


@dataclass(frozen=True)
class Job:
    suite: str
    name: str
    family: str
    #: Makes X, y and, for matched sets, the strata.
    data: Callable[[], tuple[Any, ...]]
    peers: tuple[str, ...]
    #: None of them stands for the unpenalised fit.
    penalties: tuple[str, ...] = ("lasso",)
    validate: bool = False
    linear_steps: int = 0
    threads: int = 2
    group_size: int = 5
    #: How many times as fast as a peer, or as the "fastest", shrinkpath must be.
    targets: dict[str, float] = field(default_factory=dict)


def standardised(n: int, p: int, **options: Any) -> tuple[Any, Any]:
    """So that tools which insist on standardising minimise the same objective."""
    x, y = designs.tall(n, p, **options)
    x -= x.mean(axis=0)
    x /= np.sqrt(np.einsum("ij,ij->j", x, x) / n)
    return x, y


def _cell(
    suite: str, k: int, n: int, m: int, p: int, linear_steps: int = 90, **options: Any
) -> Job:
    name = f"K={k} n={n} m={m} p={p}" + ("" if linear_steps == 90 else f", {linear_steps} linear")
    options = {"peers": ("clogitL1",), "linear_steps": linear_steps, **options}
    return Job(suite, name, "conditional", partial(designs.matched, k, n, m, p), **options)


def conditional_jobs(quick: bool) -> Iterator[Job]:
    widths = (200,) if quick else WIDTHS
    for steps in (0, 100, 80, 90):
        yield from (_cell("table1", 10, 10, 5, p, steps) for p in widths)
    for n, m in [(10, 1), (20, 1), (40, 1), (10, 5), (20, 5), (40, 5), (20, 10), (40, 20)]:
        for p in widths:
            target = {"clogitL1": 300 if (m, p) == (20, 2000) else 10} if p >= 1000 else {}
            yield _cell("table2", 10, n, m, p, targets=target)
    for k, n in [
        (50, 2),
        (20, 5),
        (10, 10),
        (5, 20),
        (2, 50),
        (100, 2),
        (50, 4),
        (20, 10),
        (10, 20),
        (5, 40),
    ]:
        yield from (_cell("table3", k, n, (n + 1) // 2, p) for p in widths)
    for n in (10, 20, 30, 40):
        yield from (_cell("table4", 10, n, 1, p, peers=("clogitL1", "adelie")) for p in widths)
    k = 200 if quick else 2000
    sets = partial(designs.matched, k, 5, 1, 100, size=0.5)
    yield Job(
        "sets",
        f"{k:,} sets of 1:4, p=100",
        "conditional",
        sets,
        ("adelie",),
        targets={} if quick else {"adelie": 2},
    )
    yield Job(
        "sets", f"{k:,} sets of 1:4, p=100, unpenalised", "conditional", sets, ("survival",), ()
    )


def oem_jobs(quick: bool) -> Iterator[Job]:
    shrink = 20 if quick else 1

    def job(
        suite: str, name: str, family: str, data: Any, peers: Any, *more: Any, **options: Any
    ) -> Job:
        return Job(
            suite, name, family, data, peers, *more, **options | ({"targets": {}} if quick else {})
        )

    three = ("lasso", "mcp", "group_lasso")
    for n, p in [(10**6 // shrink, 100), (10**5 // shrink, 500)]:
        data, size = partial(standardised, n, p, rho=0.5), f"{n:,} × {p}"
        yield job(
            "validation",
            f"ten-fold lasso, {size}",
            "gaussian",
            data,
            ("oem", "glmnet", "sklearn"),
            validate=True,
        )
        name = f"ten-fold lasso, MCP and group lasso, {size}"
        yield job(
            "validation",
            name,
            "gaussian",
            data,
            ("oem",),
            three,
            validate=True,
            targets={"oem": 15},
        )
    n = 10**5 // shrink
    data = partial(standardised, n, 100, rho=0.5)
    for threads in (1, 2):
        name = f"ten-fold lasso, {n:,} × 100, {threads} thread(s)"
        yield job("threads", name, "gaussian", data, ("oem",), validate=True, threads=threads)
    linear = {
        "lasso": ("oem", "glmnet", "ncvreg", "sklearn", "adelie"),
        "mcp": ("oem", "ncvreg"),
        "group_lasso": ("oem", "adelie"),
    }
    for penalty, peers in linear.items():
        yield job(
            "objective", f"linear {penalty}, {n:,} × 100", "gaussian", data, peers, (penalty,)
        )
    data = partial(standardised, n, 100, rho=0.5, binary=True)
    logistic = {
        "lasso": ("oem", "glmnet", "adelie", "skglm"),
        "mcp": ("oem", "ncvreg", "skglm"),
        "group_lasso": ("oem", "adelie", "skglm"),
    }
    for penalty, peers in logistic.items():
        yield job(
            "logistic",
            f"logistic {penalty}, {n:,} × 100",
            "binomial",
            data,
            peers,
            (penalty,),
            targets={"fastest": 2},
        )
    n, p = 10**6 // shrink, 20_000 // shrink
    peers = ("oem", "glmnet", "sklearn", "skglm", "adelie")
    data = partial(designs.sparse, n, 1000, 0.01)
    yield job(
        "sparse",
        f"sparse lasso, {n:,} × 1,000 at 1%",
        "gaussian",
        data,
        peers,
        targets={"fastest": 5},
    )
    data = partial(standardised, 200, p)
    yield job(
        "wide",
        f"wide lasso, 200 × {p:,}",
        "gaussian",
        data,
        ("ncvreg", *peers[1:]),
        targets={"fastest": 1},
    )


def all_jobs(quick: bool) -> list[Job]:
    return [*conditional_jobs(quick), *oem_jobs(quick)]
