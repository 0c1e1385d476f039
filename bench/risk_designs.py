"""Cohorts whose absolute risks are known, for the coverage study."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
from confounded_designs import Floats
from numpy.random import Generator
from scipy.special import expit, ndtr

N, TIME, EFFECT, SLOPE = 600, 1.0, -0.4, 0.5
#: With competing events: the share of the rows at x = 0 that ever have the event.
SHARE = 0.4
PATIENT, ARMS = {"x": 1.0, "arm": 1}, ({"arm": 1}, {"arm": 0})
#: The rows, and the keywords of their fit.
Study = tuple[dict[str, Any], dict[str, Any]]


def true_risk(x: Any, arm: Any, competes: bool) -> Any:
    baseline = 1 - SHARE * (1 - np.exp(-TIME)) if competes else np.exp(-0.5 * TIME)
    return 1 - baseline ** np.exp(SLOPE * x + EFFECT * arm)


def study(kind: str, competes: bool, rng: Generator, n: int = N) -> Study:
    """Competing events follow Fine and Gray's (1999) own simulation."""
    count = int(kind.split()[0]) if "clusters" in kind else n
    cluster = np.arange(n) * count // n
    x, luck = (
        np.sqrt(0.2) * rng.normal(size=count)[cluster] + np.sqrt(0.8) * rng.normal(size=n)
        for _ in range(2)
    )
    propensity = expit(0.8 * x)
    arm = (rng.random(n) < propensity) * 1
    # The baseline survival at a row's event.
    left = ndtr(luck) ** np.exp(-SLOPE * x - EFFECT * arm)
    wait, status = -2 * np.log(left), np.ones(n)
    if competes:
        status[left <= 1 - SHARE] = 2
        wait = -np.log(np.where(status == 1, 1 - (1 - left) / SHARE, rng.random(n)))
    end = rng.uniform(0, 3, n)
    data = {"x": x, "arm": arm, "time": np.minimum(wait, end), "status": status * (wait < end)}
    data |= {"site": np.arange(n) % 3}
    keywords: dict[str, Any] = {"cause": 1 if competes else None}
    if "clusters" in kind:
        data["cluster"], keywords["cluster"] = cluster, "cluster"
    if kind == "inverse-probability weights":
        data["w"], keywords["weights"] = 1 / np.where(arm, propensity, 1 - propensity), "w"
    if kind == "survey weights":
        # Rows without the event are sampled less often, as in a case-cohort study.
        sampled = np.where(data["status"] == 1, 1, rng.uniform(0.15, 0.6, n))
        data["w"], keywords["weights"] = 300 * (rng.random(n) < sampled) / sampled, "w"
    return data, keywords


def fitted(kind: str, competes: bool, rng: Generator) -> tuple[sp.CoxFit, dict[str, Any]]:
    data, keywords = study(kind, competes, rng)
    strata = " + strata(site)" * ("strata" in kind)
    return sp.cox_fit(data, "Surv(time, status) ~ arm + x" + strata, **keywords), data


def covered(ends: Floats, truth: float) -> float:
    return float(ends[0] <= truth <= ends[1])


def coefficient(kind: str, competes: bool, family: str, rng: Generator) -> float:
    return covered(fitted(kind, competes, rng)[0].conf_int()[0], EFFECT)


def curve(kind: str, competes: bool, family: str, rng: Generator) -> float:
    fit, data = fitted(kind, competes, rng)
    ends = fit.baseline(data).interval(PATIENT | {"site": 0}, TIME, kind="risk")
    return covered(ends[0, 0], true_risk(*PATIENT.values(), competes))


def standardised(row: int, kind: str, competes: bool, family: str, rng: Generator) -> float:
    fit, data = fitted(kind, competes, rng)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    a, b = (np.average(true_risk(nodes, arm, competes), weights=weights) for arm in (1, 0))
    ends = fit.marginal(data, *ARMS, times=TIME).conf_int()[row]
    return covered(ends, (a, b, a - b, a / b)[row])


KINDS = ("plain", "inverse-probability weights", "survey weights", "10 clusters across strata")
TARGETS: dict[str, Callable[..., float]] = {
    "a curve": curve,
    "a standardised risk": partial(standardised, 0),
    "a risk difference": partial(standardised, 2),
    "a risk ratio": partial(standardised, 3),
}
DESIGNS: dict[str, Callable[[str, Generator], float]] = {
    f"{target}{' with competing events' * competes}, {kind}": partial(design, kind, competes)
    for competes in (False, True)
    for target, design in (TARGETS | ({"a coefficient": coefficient} if competes else {})).items()
    for kind in KINDS
}
