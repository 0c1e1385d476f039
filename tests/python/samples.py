"""One result of each kind that can be saved. tests/data/saved holds them in every format version.

Run this file to write the samples that the current version lacks. None is ever rewritten.
"""

import warnings
from pathlib import Path

import numpy as np
import shrinkpath as sp

SAVED = Path(__file__).parents[1] / "data" / "saved"
#: The first samples were made when every dummy was scaled.
SCALED = {"standardize": True}


def travel():
    return sp.datasets.travel_mode() | {"exposure": np.linspace(0, 0.5, 840)}


def make_samples():
    data, grid = travel(), {"n_lambdas": 5, "lambda_min_ratio": 1e-4, "tol": 1e-11, **SCALED}
    roles = {
        "columns": ["mode", "ttme", "gc"],
        "offset": "exposure",
        "categorical": {"mode": "car"},
    }
    return {
        "path": sp.oem_path(
            np.c_[data["ttme"], data["gc"]], data["choice"], family="binomial", **grid
        ),
        "validation": sp.xval_clogit(data, "choice", "individual", **roles, **grid),
        "paths": sp.clogit_path(
            data, "choice", "individual", penalty=["ridge", "lasso"], **roles, **grid
        ),
        "validations": sp.xval_oem(data, "invc", penalty=["lasso", "group_scad"], **roles, **grid),
        "fit": sp.clogit_fit(
            data, "choice", "individual", cluster="psize", small_sample=False, **roles
        ),
        "moments": sp.Moments.from_data(data, "invc", **roles),
    }


def make_samples_since_version_2():
    reference = {"categorical": {"mode": "air"}, **SCALED}
    data, formula = travel(), "choice ~ mode*hinc + ns(gc, 2) + ttme + invt + strata(individual)"
    fit = sp.glm_fit(
        data,
        "invc ~ mode + log(gc) + poly(ttme, 2)",
        family="gamma",
        robust=True,
        small_sample=False,
    )
    return {
        "glm": fit,
        "estimates": fit.compare({"gc": [50, 100, 150]}, {"gc": 100}),
        "firth": sp.clogit_fit(data, formula, firth=True),
        "formula_path": sp.clogit_path(
            data, formula, sign={"ttme": -1}, **reference, n_lambdas=5, tol=1e-11
        ),
        "effect": sp.effect(data, formula, "ttme", **reference),
        "stability": sp.stability(data, formula, n_pairs=5, **reference),
    }


def make_samples_since_version_3():
    data = travel()
    with warnings.catch_warnings(action="ignore"):
        limits = sp.glm_fit(
            data,
            "choice ~ gc + I(2 * gc) + I(ttme > 99 | gc > 240)",
            family="binomial",
            cluster="psize",
        )
    times = "Surv(invt, choice) ~ ttme + gc + strata(mode)"
    others = {
        "cox_fit": sp.cox_fit(data, times),
        "cox_path": sp.cox_path(data, times, n_lambdas=5, tol=1e-11),
    }
    others["baseline"] = others["cox_fit"].baseline(data)
    others["marginal"] = sp.glm_fit(data, "choice ~ mode + gc", family="binomial").marginal(
        data, {"mode": "air"}, {"mode": "car"}
    )
    others["scan"] = sp.scan(data, times)
    others["classes"] = sp.xval_oem(
        data,
        "mode ~ invc + invt",
        family="multinomial",
        penalty="group_lasso",
        lambdas=[0.1, 0.01],
        tol=1e-11,
    )
    data["gc"] = np.where(data["ttme"] == 35, np.nan, data["gc"])
    text, grid = (
        "invc ~ mode + steps(gc, 3) + cut(hinc, [0, 30, Inf])",
        {"n_lambdas": 5, "tol": 1e-11, **SCALED},
    )
    return others | {
        "limits": limits,
        "filled": sp.oem_path(data, text, missing="fill", l1_ratio=[0.5], **grid),
    }


def make_samples_since_version_4():
    data = travel()
    fit = sp.glm_fit(data, "invc ~ invt + cluster(individual) + cluster(hinc) | individual + mode")
    grid = {"n_lambdas": 4, "lambda_min_ratio": 0.01, "tol": 1e-11}
    counts = {"family": "negative_binomial", "columns": ["gc", "mode"]}
    return {
        "absorbing_fit": fit,
        "absorbed": fit.absorbed(data),
        "performance": sp.glm_fit(data, "choice ~ gc + ttme", family="binomial").validate(data),
        "counts_fit": sp.glm_fit(data, "invc", **counts),
        "relaxed_counts": sp.oem_path(
            data, "invc", relax=0.5, bounds={"gc": (0, 0.004)}, n_lambdas=4, tol=1e-11, **counts
        ),
        "outcomes": sp.xval_oem(data, "cbind(invc, log(gc)) ~ mode + ttme", **grid),
        "joint": sp.oem_path(data, "cbind(invc, gc) ~ mode + ttme", family="multigaussian", **grid),
        "classes_fit": sp.glm_fit(data, "mode ~ gc + choice", family="multinomial", cluster="hinc"),
    }


if __name__ == "__main__":
    from shrinkpath._files.archive import FORMAT_VERSION

    folder = SAVED / f"version_{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    samples = make_samples() | make_samples_since_version_2() | make_samples_since_version_3()
    for name, result in (samples | make_samples_since_version_4()).items():
        if not (folder / f"{name}.npz").exists():
            result.save(folder / f"{name}.npz")
