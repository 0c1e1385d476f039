"""The coverage study of `validate`. The truth is a model's measures on very many rows."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import shrinkpath as sp
from confounded_designs import Floats, draw
from numpy.random import Generator

COEF = np.array([0.6, -0.4, 0.3, 0, 0, 0, 0, 0])
#: A fifth and two fifths of the rows have had their event by then.
TIMES = [20, 50]
CLUSTER_SIZE = 40


def sample(family: str, n: int, rng: Generator, is_survey: bool = False) -> dict[str, Any]:
    """In a survey the rows have weights, and share a part of their columns and risk in clusters."""
    x, cluster, sets = rng.normal(size=(n, 8)), np.arange(n) // CLUSTER_SIZE, np.arange(n) // 4
    rows: dict[str, Any] = {"strata": sets} if family == "matched" else {}
    eta = np.full(n, -1.0 if family == "binomial" else 0.0)
    if is_survey:
        x += 0.5 * rng.normal(size=x.shape)[cluster]
        eta += 0.3 * rng.normal(size=n)[cluster]
        rows |= {"cluster": cluster, "weights": rng.lognormal(0, 0.5, n)[sets]}
    return rows | {"X": x, "y": draw(family, eta + x @ COEF, rng)}


def tuned(family: str, rows: dict[str, Any]) -> sp.CrossValidation:
    calls: dict[str, Any] = {"matched": sp.xval_clogit, "cox": sp.xval_cox}
    call = calls.get(family, partial(sp.xval_oem, family=family))
    return call(**rows, n_lambdas=20, lambda_min_ratio=0.01, threads=1)  # type: ignore[no-any-return]


def judge_of(cv: sp.CrossValidation, own: dict[str, Any]) -> Any:
    """What validates on new rows."""
    if cv.n_events is None:
        return partial(cv.validate, threads=1)
    return partial(cv.baseline(**own).validate, times=TIMES, threads=1)


@cache
def _model_and_truth(family: str, is_survey: bool) -> tuple[Any, Floats]:
    rng = np.random.default_rng(10**6)
    own = sample(family, 600, rng)
    judge = judge_of(tuned(family, own), own)
    return judge, judge(**sample(family, 800_000, rng, is_survey)).coef


def _covered(found: sp.Performance, truth: Floats) -> Floats:
    lower, upper = found.conf_int().T
    return np.where(np.isnan(upper - lower), np.nan, (lower <= truth) & (truth <= upper))


def on_new_rows(n: int, is_survey: bool, family: str, rng: Generator) -> Floats:
    judge, truth = _model_and_truth(family, is_survey)
    return _covered(judge(**sample(family, n, rng, is_survey)), truth)


def on_own_rows(family: str, rng: Generator) -> Floats:
    own = sample(family, 300, rng)
    cv = tuned(family, own)
    found = cv.validate(**own, times=TIMES if family == "cox" else None, threads=1)
    truth = judge_of(cv, own)(**sample(family, 10_000, rng))
    return _covered(found, truth[found.names].coef)


#: Each returns, for every measure, whether the truth was covered.
DESIGNS: dict[str, Callable[[str, Generator], Floats]] = {
    "200 new rows": partial(on_new_rows, 200, False),
    "1,200 new rows": partial(on_new_rows, 1200, False),
    "new rows with weights, in 30 clusters": partial(on_new_rows, 1200, True),
    "a tuned model's own 300 rows": on_own_rows,
}
