"""The speed and memory targets, each a ratio within one run.

python bench/targets.py [case ...]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import corpus
import designs
import numpy as np
import pandas as pd
import shrinkpath as sp
import sparse_designs
from harness import Figure, describe_machine, extra_megabytes, ratio, seconds

PAPER_GRID = {"n_lambdas": 101, "linear_steps": 90, "lambda_min_ratio": 1e-5}
THREE = ["lasso", "mcp", "group_lasso"]


def tall() -> Iterator[Figure]:
    x, y = designs.tall(10**6, 100)
    for order in "CF":
        x = np.asarray(x, order=order)
        what = f"ten-fold lasso, 10^6 × 100, {order} order"
        yield Figure(what, extra_megabytes(lambda x=x: sp.xval_oem(x, y)), "MB extra", 50)
        yield ratio(
            what, seconds(lambda x=x: sp.xval_oem(x, y)), seconds(lambda x=x: x.T @ x), "X.T @ X", 1
        )


def validation() -> Iterator[Figure]:
    from sklearn.model_selection import TimeSeriesSplit

    x, y = designs.tall(10**6, 100)
    ten_fold = seconds(lambda: sp.xval_oem(x, y), 15)
    schemes = {
        "a random fifth held out": {"holdout": np.random.default_rng(0).random(len(y)) < 0.2},
        "the last fifth held out": {"holdout": np.arange(len(y)) >= 800_000},
        "five splits in time order": {"folds": TimeSeriesSplit(5)},
    }
    for what, scheme in schemes.items():
        ours = seconds(lambda scheme=scheme: sp.xval_oem(x, y, **scheme), 15)
        target = 1 if "holdout" in scheme else None
        yield ratio(f"10^6 × 100, {what}", ours, ten_fold, "ten-fold", target)


def selection() -> Iterator[Figure]:
    x, y, sets = sparse_designs.prescriptions()
    found = sp.effect(x, y, 0, sets)
    (lower, upper), estimate = found.odds_ratio_conf_int()[0], found.odds_ratio[0]
    detail = f"odds ratio {estimate:.3f} ({lower:.3f} to {upper:.3f}); the truth is 1.5"
    yield Figure(
        "effect, prescriptions", seconds(lambda: sp.effect(x, y, 0, sets), 2), "s", 20, detail
    )
    stable = sp.stability(x, y, sets).selected
    detail = f"{len(stable)} selected, {sum(term > 40 for term in stable)} of them noise"
    yield Figure(
        "stability, prescriptions", seconds(lambda: sp.stability(x, y, sets), 2), "s", 30, detail
    )


def threads() -> Iterator[Figure]:
    for power, p in [(5, 500), (6, 100)]:
        x, y = designs.tall(10**power, p)
        alone, both = (
            seconds(lambda x=x, y=y, t=t: sp.Moments.from_data(x, y, threads=t), 15) for t in (1, 2)
        )
        what = f"cross-products of 10^{power} × {p} on two threads"
        yield ratio(what, both, alone, "one thread", 0.59)


def conditional() -> Iterator[Figure]:
    big = designs.tall(10**6, 100)[0]
    data = designs.matched(10, 40, 20, 2000)
    ours = seconds(lambda: sp.clogit_path(*data, n_cases=20, **PAPER_GRID))
    yield ratio(
        "conditional, K=10, n=40, m=20, p=2000, 90-10 grid",
        ours,
        seconds(lambda: big.T @ big),
        "X.T @ X",
        1,
    )
    frame = sp.datasets.endometrial()
    yield Figure(
        "the endometrial path",
        1e3 * seconds(lambda: sp.clogit_path(frame, "case", "stratum"), 200),
        "ms",
    )


def inference() -> Iterator[Figure]:
    import statsmodels.api as sm

    data = designs.matched(2000, 5, 1, 20, size=0.5)
    what = "Firth with profile intervals, 2,000 sets of 1:4, p=20"
    yield Figure(what, seconds(lambda: sp.clogit_fit(*data, firth=True)), "s", 2)
    x, y = designs.tall(10**6, 50, 0.5, True)
    with_ones = sm.add_constant(x)
    ours = seconds(lambda: sp.glm_fit(x, y, family="binomial"))
    # Its Newton method for logistic models, which is faster than its GLM.
    theirs = seconds(lambda: sm.Logit(y, with_ones, check_rank=False).fit(disp=False).bse)
    yield ratio("logistic glm_fit, 10^6 × 50", ours, theirs, "statsmodels", 0.2)
    counts = np.random.default_rng(0).poisson(np.exp(0.3 * x[:, 0])) * 1.0
    for family, most in (("poisson", 1.5), ("gaussian", None)):
        fit = partial(sp.glm_fit, x, counts, family=family)
        tested, plain = seconds(fit), seconds(partial(fit, robust=False))
        yield Figure(f"{family} glm_fit, 10^6 × 50, over robust=False", tested / plain, "×", most)
    x, y = designs.tall(5000, 1000, 0.5, False)
    linear = partial(sp.glm_fit, x, y, robust=False)
    anova = seconds(partial(linear().anova, x, y=y))
    yield Figure("a linear anova of 1,000 terms, over its fit", anova / seconds(linear), "×", 3)


def strata() -> Iterator[Figure]:
    def timed(k: int, n: int, m: int, p: int) -> float:
        data = designs.matched(k, n, m, p, size=0.5)
        return seconds(lambda: sp.clogit_path(*data, n_cases=m), 3)

    yield ratio(
        "200,000 sets of 1:4, p=50",
        timed(200_000, 5, 1, 50),
        timed(20_000, 5, 1, 50),
        "20,000 sets",
        13,
    )
    yield Figure("one stratum of 2,500:2,500, p=20", timed(1, 5000, 2500, 20), "s", 10)
    yield Figure("one stratum of 10^6 rows with 10 cases, p=5", timed(1, 10**6, 10, 5), "s", 10)
    yield Figure("200,000 pairs, p=20", timed(200_000, 2, 1, 20), "s", 10)


def in_place() -> Iterator[Figure]:
    x, y, sets = designs.matched(200_000, 5, 1, 100, size=0.5)
    x = x.astype(np.float32)
    extra = extra_megabytes(lambda: sp.clogit_path(x, y, sets))
    yield Figure("200,000 sets of 1:4, p=100, float32", extra, "MB extra", 150)
    in_order = seconds(lambda: sp.clogit_path(x, y, sets), 1)
    rows = np.random.default_rng(0).permutation(len(y))
    for order in "CF":
        data = np.asarray(x[rows], order=order), y[rows], sets[rows]
        shuffled = seconds(lambda data=data: sp.clogit_path(*data), 1)
        yield ratio(f"  with shuffled rows, {order} order", shuffled, in_order, "sorted", None)


def penalties() -> Iterator[Figure]:
    x, y = designs.tall(10**5, 500, rho=0.5)
    peer, groups = seconds(lambda: x.T @ x), np.arange(500) // 5
    yield ratio(
        "ten-fold lasso, 10^5 × 500, AR(0.5)",
        seconds(lambda: sp.xval_oem(x, y)),
        peer,
        "X.T @ X",
        2,
    )
    ours = seconds(lambda: sp.xval_oem(x, y, penalty=THREE, groups=groups))
    yield ratio("  with MCP and group lasso too", ours, peer, "X.T @ X", 5)


def concave() -> Iterator[Figure]:
    x, y = designs.tall(2000, 2000)
    lasso = seconds(lambda: sp.oem_path(x, y), 3)
    for penalty in ("mcp", "scad"):
        ours = seconds(lambda penalty=penalty: sp.oem_path(x, y, penalty=penalty), 3)
        yield ratio(f"{penalty.upper()}, dense 2,000 × 2,000", ours, lasso, "the lasso", 4)
    for name, build in corpus.JOBS.items():
        validate = partial(corpus.validator(*build()), search="full")
        lasso = seconds(validate, 1)
        for penalty in ("mcp", "scad"):
            ours = seconds(partial(validate, penalty=penalty), 1)
            yield ratio(f"ten-fold {penalty.upper()}, {name}", ours, lasso, "the lasso", 5)


def classes() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    x = rng.normal(size=(5000, 10))
    for count in (30, 90, 100, 300):
        eta = x @ rng.normal(scale=0.5, size=(10, count))
        y = (eta + rng.gumbel(size=eta.shape)).argmax(axis=1)
        ours = seconds(partial(sp.oem_path, x, y, family="multinomial"), 1)
        yield Figure(f"multinomial lasso, 5,000 × 10, {count} classes", ours, "s", None)


def logistic() -> Iterator[Figure]:
    x, y = designs.tall(10**5, 100, rho=0.5, binary=True)
    ours = seconds(lambda: sp.oem_path(x, y, family="binomial"))
    yield ratio(
        "logistic lasso, 10^5 × 100, AR(0.5)", ours, seconds(lambda: x.T @ x, 20), "X.T @ X", 25
    )


def sparse() -> Iterator[Figure]:
    x, y = designs.sparse(10**6, 1000, 0.01)
    for matrix in (x, x.tocsc()):
        ours, peer = (
            seconds(lambda m=matrix: sp.oem_path(m, y)),
            seconds(lambda m=matrix: m.T @ m, 3),
        )
        yield ratio(
            f"sparse lasso, 10^6 × 1000 at 1%, {matrix.format.upper()}", ours, peer, "X.T @ X", 0.25
        )


def wide() -> Iterator[Figure]:
    x, y = designs.tall(100, 100_000)
    yield Figure(
        "wide lasso, 100 × 100,000",
        extra_megabytes(lambda: sp.oem_path(x, y)),
        "MB extra",
    )
    yield Figure("wide lasso, 100 × 100,000", seconds(lambda: sp.oem_path(x, y), 3), "s")


def frames() -> Iterator[Figure]:
    x, y = designs.sparse(25_000, 3000, 0.005)
    frame = pd.DataFrame.sparse.from_spmatrix(x).fillna(0)
    grid = {"n_lambdas": 10, "lambda_min_ratio": 0.5}
    for data, what in ((frame, "a sparse frame"), (x, "a SciPy matrix")):
        extra = extra_megabytes(lambda data=data: sp.oem_path(data, y, **grid))
        yield Figure(f"25,000 × 3,000 as {what}", extra, "MB extra", 150)
    for p in (10, 100):
        x, y = designs.tall(1000, p)
        table = pd.DataFrame(x).assign(group=["a", "b"] * 500)
        path, record = sp.oem_path(table, y, lambdas=[0]), table.iloc[0].to_dict()
        time = seconds(lambda path=path, record=record: path.predict(record, 0), 500)
        yield Figure(f"predicting one record of {p + 1} columns", 1e3 * time, "ms", 1)


CASES: dict[str, Callable[[], Iterator[Figure]]] = {
    case.__name__: case
    for case in (
        tall,
        validation,
        selection,
        threads,
        conditional,
        inference,
        strata,
        in_place,
        penalties,
        concave,
        classes,
        logistic,
        sparse,
        wide,
        frames,
    )
}


def run(cases: dict[str, Callable[[], Iterator[Figure]]], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(cases)}; by default all")
    chosen = parser.parse_args().cases or list(cases)
    if unknown := set(chosen) - set(cases):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    describe_machine()
    for name in chosen:
        for figure in cases[name]():
            print(figure, flush=True)


if __name__ == "__main__":
    run(CASES, __doc__)
