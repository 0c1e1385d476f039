"""How often the default 95% intervals of fits cover the truth.

python bench/coverage_study.py [pattern] [--repeats 400] [--families gaussian cox]
"""

import argparse
import re
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import shrinkpath as sp
from confounded_designs import Floats, draw
from numpy.random import Generator
from panel_study import DESIGNS as PANELS
from panel_study import TRUTH
from performance_designs import DESIGNS as MEASURES
from risk_designs import DESIGNS as RISKS
from scipy.special import expit, ndtr

FAMILIES = ("gaussian", "binomial", "poisson", "matched", "cox")
COUNTS, CLASSES = ("negative_binomial",), ("multinomial",)
EVERY = FAMILIES + COUNTS + CLASSES
N = 1200
SETS = np.arange(N) // 4
#: A design returns whether the truth was covered, or NaN if there was no interval. If it does so
#: for several estimates, the worst of their coverages is shown.
Design = Callable[[str, Generator], float | Floats]


def fit(family: str, x: Floats, y: Floats, **keywords: Any) -> sp.Fit:
    if family == "matched":
        return sp.clogit_fit(x, y, SETS, **keywords)
    if family == "cox":
        return sp.cox_fit(x, y, **keywords)
    return sp.glm_fit(x, y, family=family, **keywords)


def covers(result: sp.Fit | sp.Estimates, truth: float, row: int = 0) -> float:
    lower, upper = result.conf_int()[row]
    return np.nan if np.isnan(upper - lower) else float(lower <= truth <= upper)


def right_model(n: int, family: str, rng: Generator) -> float:
    x = rng.normal(size=(n, 3))
    return covers(fit(family, x, draw(family, 0.3 * x[:, 0], rng)), 0.3)


def inverse_probability(family: str, rng: Generator) -> float:
    """A treatment without an effect, which a confounder makes likely."""
    confounder = rng.normal(size=N)
    propensity = expit(0.8 * confounder)
    treated = rng.random(N) < propensity
    y, weights = (
        draw(family, 0.5 * confounder, rng),
        1 / np.where(treated, propensity, 1 - propensity),
    )
    return covers(fit(family, treated[:, None] * 1.0, y, weights=weights), 0)


def survey(family: str, rng: Generator) -> float:
    x, weights = rng.normal(size=(N, 3)), 300 * rng.lognormal(0, 0.7, N // 4)[SETS]
    return covers(fit(family, x, draw(family, 0.3 * x[:, 0], rng), weights=weights), 0.3)


def in_clusters(count: int, is_equal: bool, family: str, rng: Generator) -> tuple[Floats, Any]:
    """Outcomes whose slope on each of ten columns varies about 0 from cluster to cluster."""
    sizes = np.ones(count) if is_equal else np.geomspace(1, 10, count)
    cluster = np.searchsorted(np.cumsum(sizes) / sizes.sum(), (SETS + 0.5) / (N // 4))
    x = rng.normal(size=(N, 10)) + 0.5 * rng.normal(size=(count, 10))[cluster]
    eta = 0.1 * (x * rng.normal(size=(count, 10))[cluster]).sum(axis=1)
    return x, {
        "y": draw(family, eta + 0.3 * rng.normal(size=count)[cluster], rng),
        "cluster": cluster,
    }


def clusters(count: int, is_equal: bool, family: str, rng: Generator) -> float:
    x, roles = in_clusters(count, is_equal, family, rng)
    return covers(fit(family, x[:, :2], **roles), 0)


def joint_test(count: int, is_equal: bool, family: str, rng: Generator) -> float:
    x, roles = in_clusters(count, is_equal, family, rng)
    p_value = fit(family, x, **roles).wald_test(*range(10)).p_value
    return np.nan if np.isnan(p_value) else float(p_value >= 0.05)


def few_treated(treated: int, count: int, family: str, rng: Generator) -> float:
    x, roles = in_clusters(count, True, family, rng)
    x[:, 0] = (roles["cluster"] < treated) * (rng.random(N) < 0.5 if family == "matched" else 1)
    return covers(fit(family, x[:, :2], **roles), 0)


def unequal_variances(ratio: float, family: str, rng: Generator) -> float:
    """The tenth of the rows that are treated vary more."""
    x = np.c_[np.arange(N) < N // 10, rng.normal(size=(N, 2))]
    return covers(fit(family, x, rng.normal(size=N) * np.where(x[:, 0], ratio, 1)), 0)


def unequal_exposure(family: str, rng: Generator) -> float:
    """Overdispersed rates or proportions, whose times at risk or trials differ widely."""
    x, size = (rng.random((N, 1)) < 0.5) * 1.0, rng.lognormal(1, 1.2, N)
    if family == "binomial":
        mean, trials = expit(0.3 * x[:, 0] - 1), np.ceil(7 * size)
        y = rng.binomial(trials.astype(int), rng.beta(10 * mean, 10 * (1 - mean))) / trials
        return covers(fit(family, x, y, weights=trials), 0.3)
    y = rng.poisson(size * np.exp(0.3 * x[:, 0]) * rng.gamma(2, 0.5, N))
    call: Any = partial(sp.clogit_fit, strata=SETS) if family == "matched" else sp.glm_fit
    counts = "poisson" if family == "matched" else family
    return covers(call(x, y, family=counts, offset=np.log(size)), 0.3)


def excess_zeros(family: str, rng: Generator) -> float:
    """Only the treated tenth has them, and its mean is as the model says."""
    x = np.c_[np.arange(N) < N // 10, rng.normal(size=N)]
    share = np.where(x[:, 0], 0.3, 1)
    y = rng.poisson(np.exp(1 + 0.3 * x[:, 0]) / share) * (rng.random(N) < share)
    return covers(fit(family, x, y * 1.0), 0.3)


def risk_ratio(family: str, rng: Generator) -> float:
    x = (rng.random((N, 1)) < 0.5) * 1.0
    return covers(fit(family, x, rng.random(N) < 0.5 * np.exp(0.3 * x[:, 0])), 0.3)


def ratio(family: str, rng: Generator) -> float:
    """The denominator is about two standard errors from 0."""
    x, coef = rng.normal(size=(N, 2)), np.array([0.5, 0.1])
    return covers(fit(family, x, draw(family, x @ coef, rng)).ratio(0, 1), 5)


def marginal(family: str, rng: Generator) -> float:
    """The effect varies with a column that the rows of a cluster share, and is 0 on average."""
    cluster = np.arange(N) // 40
    z, t = (rng.normal(size=30)[cluster] + rng.normal(size=N)) / 2, (rng.random(N) < 0.5) * 1.0
    data = {"t": t, "z": z, "g": cluster, "y": draw(family, (t - 0.5) * z, rng)}
    found = sp.glm_fit(data, "y ~ t*z", family=family, cluster="g")
    return covers(found.marginal(data, {"t": 1}, {"t": 0}), 0, 2)


def trend_test(family: str, rng: Generator) -> float:
    """Hazards are proportional, and the times within a cluster are dependent."""
    cluster = np.arange(N) // 24
    x, shared = rng.normal(size=50)[cluster], rng.normal(size=50)[cluster] + rng.normal(size=N)
    wait, end = -np.log(ndtr(shared / np.sqrt(2))) * np.exp(-0.3 * x), rng.uniform(0, 3, N)
    data = {"x": x, "t": np.minimum(wait, end), "e": wait < end, "g": cluster}
    found = sp.cox_fit(data, "Surv(t, e) ~ x", cluster="g")
    return float(found.ph_test(data)["GLOBAL"].p_value >= 0.05)


def keeps_model(found: Callable[..., sp.Fit]) -> float:
    return float(np.array_equal(found().se, found(robust=False, dispersion=None).se))


def sound(family: str, rng: Generator) -> float:
    """A right model with a skewed column and rare indicators."""
    x = np.c_[rng.normal(size=(N, 5)), rng.lognormal(size=N), rng.random((N, 4)) < 0.03]
    eta = 0.3 * x[:, 0]
    if family == "binomial":
        y, trials = rng.binomial(20, expit(eta)) / 20, np.full(N, 20)
        return keeps_model(partial(fit, family, x, y, weights=trials))
    if family == "matched":
        y = draw("poisson", eta, rng)
        return keeps_model(partial(sp.clogit_fit, x, y, SETS, family="poisson"))
    return keeps_model(partial(fit, family, x, draw(family, eta, rng)))


def overdispersed(shape: float, family: str, rng: Generator) -> float:
    """Negative binomial counts, by themselves or in strata, or beta-binomial proportions."""
    x = rng.normal(size=(N, 3))
    if family == "binomial":
        mean = expit(0.3 * x[:, 0])
        y = rng.binomial(20, rng.beta(8 * shape * mean, 8 * shape * (1 - mean))) / 20
        return covers(fit(family, x, y, weights=np.full(N, 20)), 0.3)
    y = rng.poisson(np.exp(1 + 0.3 * x[:, 0]) * rng.gamma(shape, 1 / shape, N))
    if family == "matched":
        return covers(sp.clogit_fit(x, y, SETS, family="poisson"), 0.3)
    return covers(fit(family, x, y * 1.0), 0.3)


def person_time(family: str, rng: Generator) -> float:
    """A sound table whose cells have from a day to years."""
    x, log_time = rng.normal(size=(N, 3)), rng.normal(-2, 2.5, N)
    y = draw("poisson", 0.3 * x[:, 0] + log_time, rng)
    strata = [np.arange(N) // 40] if family == "matched" else []
    call: Any = sp.clogit_fit if strata else sp.glm_fit
    return keeps_model(partial(call, x, y, *strata, family="poisson", offset=log_time))


def refit(family: str, rng: Generator) -> float:
    x = rng.normal(size=(N, 20))
    y = draw(family, 0.5 * x[:, 0], rng)
    roles = {"y": y} | ({"strata": SETS} if family == "matched" else {})
    validate: Any = sp.xval_clogit if family == "matched" else partial(sp.xval_oem, family=family)
    return covers(validate(x, **roles, patience=10).refit(x, "1se", **roles), 0.5)


def of_panel(design: Callable[[str, Generator], Any], family: str, rng: Generator) -> float:
    return covers(design(family, rng), TRUTH)


FITS: dict[str, tuple[Design, tuple[str, ...]]] = {
    "a right model": (partial(right_model, N), COUNTS + CLASSES),
    "the same with 60 rows": (partial(right_model, 60), COUNTS + CLASSES),
    "inverse-probability weights": (inverse_probability, (*FAMILIES[:3], *EVERY[4:])),
    "survey weights in the hundreds": (survey, EVERY),
    **{
        f"{count} {'equal' if equal else 'unequal'} clusters": (
            partial(clusters, count, equal),
            EVERY,
        )
        for count in (5, 10)
        for equal in (True, False)
    },
    "one treated cluster of 20": (partial(few_treated, 1, 20), EVERY),
    "two treated clusters of 40": (partial(few_treated, 2, 40), EVERY),
    "five treated clusters of 40": (partial(few_treated, 5, 40), EVERY),
    "slightly unequal variances": (partial(unequal_variances, 1.2), FAMILIES[:1]),
    "very unequal variances": (partial(unequal_variances, 3), FAMILIES[:1]),
    "mildly overdispersed counts": (partial(overdispersed, 5), FAMILIES[1:4] + COUNTS),
    "strongly overdispersed counts": (partial(overdispersed, 1), FAMILIES[1:4] + COUNTS),
    "the same with unequal times or trials": (unequal_exposure, FAMILIES[1:4] + COUNTS),
    "excess zeros in one group": (excess_zeros, COUNTS),
    "a risk ratio from outcomes of 0 and 1": (risk_ratio, FAMILIES[2:3]),
    "`ratio` with an uncertain denominator": (ratio, FAMILIES + COUNTS),
    "`marginal` in 30 clusters": (marginal, FAMILIES[:3] + COUNTS),
    "`refit` after selection": (refit, FAMILIES[:4]),
    "true nulls kept by a test of 10 terms, 20 equal clusters": (
        partial(joint_test, 20, True),
        FAMILIES,
    ),
    "the same with 20 unequal clusters": (partial(joint_test, 20, False), FAMILIES),
    "the same with 50 unequal clusters": (partial(joint_test, 50, False), EVERY),
    "true nulls kept by `ph_test`, 50 clusters": (trend_test, FAMILIES[4:]),
    "sound studies that keep the model's errors": (sound, FAMILIES[:4] + COUNTS),
    "the same for person-time tables": (person_time, FAMILIES[2:4]),
    **{f"panel: {name}": (partial(of_panel, f), own) for name, (f, own) in PANELS.items()},
    **{f"risks: {name}": (design, FAMILIES[4:]) for name, design in RISKS.items()},
    **{f"`validate`: {name}": (design, FAMILIES) for name, design in MEASURES.items()},
}


def one_fit(name: str, family: str, seed: int) -> float | Floats:
    warnings.simplefilter("ignore")
    return FITS[name][0](family, np.random.default_rng(seed))


def report_fits(
    pool: ProcessPoolExecutor, name: str, seeds: range, families: list[str]
) -> list[str]:
    cells = dict.fromkeys(families, "")
    for family in filter(cells.__contains__, FITS[name][1]):
        found = np.array(list(pool.map(partial(one_fit, name, family), seeds, chunksize=20)))
        is_unknown = np.isnan(found).all()
        cells[family] = "none" if is_unknown else f"{100 * np.nanmean(found, axis=0).min():.1f}"
    return list(cells.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--repeats", type=int, default=400)
    parser.add_argument("--families", nargs="+", choices=EVERY, default=EVERY)
    arguments = parser.parse_args()
    print(" | ".join(["design", *arguments.families]))
    with ProcessPoolExecutor() as executor:
        for design in filter(re.compile(arguments.pattern).search, FITS):
            row = report_fits(executor, design, range(arguments.repeats), arguments.families)
            if any(row):
                print(" | ".join([design, *row]), flush=True)
