"""The jobs on which shrinkpath and its peers are compared: the designs of both papers, and more."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import designs
import numpy as np
import sparse_designs

WIDTHS = (100, 200, 500, 1000, 2000)
THREE = ("lasso", "mcp", "group_lasso")
#: Every tool gets doubles in Fortran order. shrinkpath can be timed in these ways too.
VARIANTS = ("C order", "float32", "AVX2 alone")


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
    variants: tuple[str, ...] = ()
    #: Whether the tools standardise X and stop the path early, as they do by default.
    standardize: bool = False
    patience: int | None = None
    #: How many times as fast as a peer, or as the "fastest", shrinkpath must be.
    targets: dict[str, float] = field(default_factory=dict)


def standardised(n: int, p: int, **options: Any) -> tuple[Any, Any]:
    """So that tools which insist on standardising minimise the same objective.

    The values are rounded to float32, so that a fit to that type has the same solution.
    """
    x, y = designs.tall(n, p, **options)
    x -= x.mean(axis=0)
    x /= np.sqrt(np.einsum("ij,ij->j", x, x) / n)
    x[:] = x.astype(np.float32)
    return x, y


def _cell(suite: str, k: int, n: int, m: int, p: int, linear_steps: int = 90) -> Job:
    name = f"K={k} n={n} m={m} p={p}" + ("" if linear_steps == 90 else f", {linear_steps} linear")
    data = partial(designs.matched, k, n, m, p)
    return Job(suite, name, "conditional", data, ("clogitL1",), linear_steps=linear_steps)


def table_jobs(widths: tuple[int, ...]) -> Iterator[Job]:
    for steps in (0, 100, 80, 90):
        yield from (_cell("table1", 10, 10, 5, p, steps) for p in widths)
    for n, m in [(10, 1), (20, 1), (40, 1), (10, 5), (20, 5), (40, 5), (20, 10), (40, 20)]:
        for p in widths:
            job = _cell("table2", 10, n, m, p)
            if (m, p) == (20, 2000):
                yield replace(job, targets={"clogitL1": 300}, variants=("C order", "AVX2 alone"))
            else:
                yield replace(job, targets={"clogitL1": 10} if p >= 1000 else {})
    for rows, sizes in [(100, (2, 5, 10, 20, 50)), (200, (2, 4, 10, 20, 40))]:
        yield from (_cell("table3", rows // n, n, (n + 1) // 2, p) for n in sizes for p in widths)
    for n in (10, 20, 30, 40):
        for p in widths:
            yield replace(_cell("table4", 10, n, 1, p), peers=("clogitL1", "adelie"))


def set_jobs(k: int) -> Iterator[Job]:
    data = partial(designs.matched, k, 5, 1, 100, size=0.5)
    job = Job("sets", f"{k:,} sets of 1:4, p=100", "conditional", data, ("adelie",))
    yield replace(job, targets={"adelie": 2}, variants=("C order", "AVX2 alone"))
    yield replace(job, name=f"{job.name}, unpenalised", peers=("survival",), penalties=())
    data = partial(designs.unequal, k, 100, several=False)
    yield replace(job, suite="kinds", name=f"{k:,} unequal sets, one case, p=100", data=data)
    name, data = (
        f"{k // 10} unequal sets, several cases, p=100",
        partial(designs.unequal, k // 10, 100, several=True),
    )
    yield Job("kinds", name, "conditional", data, ("clogitL1",))


def linear_jobs(shrink: int) -> Iterator[Job]:
    for n, p in [(10**6 // shrink, 100), (10**5 // shrink, 500)]:
        data, size = partial(standardised, n, p, rho=0.5), f"{n:,} × {p}"
        peers = ("oem", "glmnet", "sklearn")
        job = Job("validation", f"ten-fold lasso, {size}", "gaussian", data, peers, validate=True)
        yield job
        name = f"ten-fold lasso, MCP and group lasso, {size}"
        job = replace(job, name=name, peers=("oem",), penalties=THREE)
        yield replace(job, targets={"oem": 15}, variants=VARIANTS)
    n = 10**5 // shrink
    data = partial(standardised, n, 100, rho=0.95)
    yield replace(job, suite="kinds", name=f"the three, ten-fold, AR(0.95), {n:,} × 100", data=data)
    data = partial(standardised, n, 100, rho=0.5)
    for threads in (1, 2):
        name = f"ten-fold lasso, {n:,} × 100, {threads} thread(s)"
        yield Job("threads", name, "gaussian", data, ("oem",), validate=True, threads=threads)
    for penalty, peers in {
        "lasso": ("oem", "glmnet", "ncvreg", "sklearn", "adelie"),
        "mcp": ("oem", "ncvreg"),
        "group_lasso": ("oem", "adelie"),
    }.items():
        yield Job(
            "objective", f"linear {penalty}, {n:,} × 100", "gaussian", data, peers, (penalty,)
        )


def logistic_jobs(n: int) -> Iterator[Job]:
    data = partial(standardised, n, 100, rho=0.5, binary=True)
    for penalty, peers in {
        "lasso": ("oem", "glmnet", "adelie", "skglm"),
        "mcp": ("oem", "ncvreg", "skglm"),
        "group_lasso": ("oem", "adelie", "skglm"),
    }.items():
        job = Job("logistic", f"logistic {penalty}, {n:,} × 100", "binomial", data, peers)
        yield replace(job, penalties=(penalty,), variants=VARIANTS, targets={"fastest": 2})
    data = partial(standardised, n, 100, rho=0.95, binary=True)
    name = f"logistic lasso, AR(0.95), {n:,} × 100"
    yield Job("kinds", name, "binomial", data, ("oem", "glmnet", "adelie"))


def count_jobs(n: int) -> Iterator[Job]:
    def data() -> tuple[Any, Any]:
        x = standardised(n, 100, rho=0.5)[0]
        return x, designs.counts(x)

    name, peers = f"Poisson lasso, {n:,} × 100", ("glmnet", "glum")
    yield Job("counts", name, "poisson", data, peers, targets={"fastest": 4})


def shape_jobs(n: int, p: int) -> Iterator[Job]:
    peers = ("glmnet", "sklearn", "skglm", "adelie")
    name, data = f"sparse lasso, {n:,} × 1,000 at 1%", partial(designs.sparse, n, 1000, 0.01)
    yield Job("sparse", name, "gaussian", data, ("oem", *peers), targets={"fastest": 5})
    name, data = f"wide lasso, 200 × {p:,}", partial(standardised, 200, p)
    job = Job("wide", name, "gaussian", data, ("ncvreg", *peers))
    yield replace(job, variants=VARIANTS, targets={"fastest": 1})
    name = f"wide group lasso, 200 × {p:,}"
    yield replace(job, name=name, peers=("adelie",), penalties=("group_lasso",))
    name, data = f"wide lasso, AR(0.95), 200 × {p:,}", partial(standardised, 200, p, rho=0.95)
    yield Job("kinds", name, "gaussian", data, ("glmnet", "adelie"))
    name = f"wide group lasso, AR(0.95), 200 × {p:,}"
    yield Job("kinds", name, "gaussian", data, ("adelie",), ("group_lasso",))


def flight_jobs() -> Iterator[Job]:
    peers = ("oem", "glmnet", "adelie")
    for family in ("gaussian", "binomial"):
        data = partial(designs.flights, binary=family == "binomial")
        yield Job("kinds", f"{family} lasso, flights as dense dummies", family, data, peers)


def support_jobs() -> Iterator[Job]:
    """Thousands of sparse columns become non-zero."""
    square = partial(sparse_designs.square, 10_000, "binomial")
    for name, family, data, target in [
        ("aircraft, linear", "gaussian", sparse_designs.aircraft, 3),
        ("tweets, logistic", "binomial", sparse_designs.tweets, 1),
        ("square, logistic", "binomial", square, 1 / 2),
        ("lectures, linear", "gaussian", sparse_designs.lectures, 1 / 3),
        ("lectures, logistic", "binomial", sparse_designs.good_lectures, 1 / 3),
    ]:
        job = Job("supports", name, family, data, ("glmnet", "glum"), standardize=True)
        yield replace(job, variants=("tol=1e-3",), targets={"glmnet": target})
    job = Job("drugs", "prescriptions", "conditional", sparse_designs.prescriptions, ("glmnet",))
    yield replace(job, standardize=True, targets={"glmnet": 2})
    name = "prescriptions, ten-fold with patience"
    yield replace(
        job, name=name, peers=("Cyclops",), validate=True, patience=10, targets={"Cyclops": 1}
    )


def all_jobs(quick: bool) -> list[Job]:
    shrink = 20 if quick else 1
    jobs = [
        *table_jobs((200,) if quick else WIDTHS),
        *set_jobs(200 if quick else 2000),
        *linear_jobs(shrink),
        *logistic_jobs(10**5 // shrink),
        *count_jobs(10**5 // shrink),
        *shape_jobs(10**6 // shrink, 20_000 // shrink),
    ]
    return (
        [replace(job, targets={}) for job in jobs]
        if quick
        else [*jobs, *flight_jobs(), *support_jobs()]
    )
