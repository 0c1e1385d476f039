"""Runs one Python tool on one job, in a process of its own: worker.py FOLDER TOOL.

It needs only NumPy, SciPy and the tool, so that it also runs in adelie's environment.
"""

import json
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

Job = dict[str, Any]


def load(folder: Path) -> Job:
    job: Job = json.loads((folder / "job.json").read_text())
    n, p = job["n"], job["p"]
    values = np.fromfile(folder / "x.bin")
    if job["sparse"]:
        rows, starts = (np.fromfile(folder / f"{k}.bin", np.int32) for k in ("rows", "starts"))
        job["x"] = scipy.sparse.csc_matrix((values, rows, starts), shape=(n, p))
    else:
        job["x"] = np.asarray(
            values.reshape((n, p), order="F"),
            np.float32 if job["variant"] == "float32" else float,
            order="C" if job["variant"] == "C order" else "F",
        )
    job["y"], job["lambdas"] = np.fromfile(folder / "y.bin"), np.array(job["lambdas"])
    job["labels"] = np.fromfile(folder / "labels.bin", np.int32)
    job["groups"] = np.arange(p) // job["group_size"]
    return job


def shrinkpath(job: Job) -> Any:
    import shrinkpath as sp

    x, y, penalties = job["x"], job["y"], job["penalties"]
    if not penalties:
        return np.r_[0, sp.clogit_fit(x, y, job["labels"], n_cases="any").coef][None]
    options = {"penalty": penalties, "lambdas": job["lambdas"], "standardize": job["standardize"]}
    options |= {"threads": job["threads"], "tol": 1e-3 if job["variant"] == "tol=1e-3" else 1e-7}
    options |= {"groups": job["groups"]} if "group_lasso" in penalties else {}
    options |= {"gamma": 3} if "mcp" in penalties else {}  # the peers' objective
    if job["family"] == "conditional" and job["validate"]:
        path = sp.xval_clogit(x, y, job["labels"], patience=job["patience"], **options)[
            penalties[0]
        ].path
    elif job["family"] == "conditional":
        path = sp.clogit_path(x, y, job["labels"], n_cases="any", **options)[penalties[0]]
    elif job["validate"]:
        path = sp.xval_oem(x, y, folds=job["labels"], **options)[penalties[0]].path
    else:
        path = sp.oem_path(x, y, family=job["family"], **options)[penalties[0]]
    return lambda: np.c_[path.intercept, path.coef]


def sklearn(job: Job) -> Any:
    from sklearn import linear_model
    from sklearn.model_selection import PredefinedSplit

    x, y, lambdas = job["x"], job["y"], job["lambdas"]
    if job["validate"]:
        folds = PredefinedSplit(job["labels"])
        linear_model.LassoCV(alphas=lambdas, cv=folds, n_jobs=job["threads"]).fit(x, y)
        return None  # it keeps no path on all the data
    if job["family"] == "binomial":
        model = linear_model.LogisticRegression(l1_ratio=1, solver="saga", warm_start=True)
        fits = (model.set_params(C=1 / (lam * len(y))).fit(x, y) for lam in lambdas)
        return np.array([np.r_[fit.intercept_, fit.coef_[0]] for fit in fits])
    if job["sparse"]:
        model = linear_model.Lasso(warm_start=True, copy_X=False)
        fits = (model.set_params(alpha=lam).fit(x, y) for lam in lambdas)
        return np.array([np.r_[fit.intercept_, fit.coef_] for fit in fits])
    # lasso_path fits no intercept, which these centred columns allow.
    coef = linear_model.lasso_path(x, y - y.mean(), alphas=lambdas)[1].T
    return np.c_[np.full(len(coef), y.mean()), coef]


def skglm(job: Job) -> Any:
    from skglm import Lasso, datafits, penalties, solvers

    x, y, lambdas, p = job["x"], job["y"], job["lambdas"], job["p"]
    if job["family"] == "gaussian":
        coef = Lasso().path(x, y, lambdas)[1].T
        return np.c_[coef[:, -1], coef[:, :-1]]
    name, size = job["penalties"][0], job["group_size"]
    groups = np.arange(0, p + 1, size, dtype=np.int32), np.arange(p, dtype=np.int32)
    path, start = [], np.zeros(p + 1)
    for lam in lambdas:
        datafit, solver = datafits.Logistic(), solvers.ProxNewton(fit_intercept=True)
        penalty = penalties.L1(lam) if name == "lasso" else penalties.MCPenalty(lam, 3.0)
        if name == "group_lasso":
            datafit, solver = (
                datafits.LogisticGroup(*groups),
                solvers.GroupProxNewton(fit_intercept=True),
            )
            penalty = penalties.WeightedGroupL2(lam, np.full(p // size, size**0.5), *groups)
        start = solver.solve(
            x, 2 * y - 1, datafit, penalty, start.copy(), x @ start[:-1] + start[-1]
        )[0]
        path.append(np.roll(start, 1))
    return np.array(path)


def glum(job: Job) -> Any:
    from glum import GeneralizedLinearRegressor

    family = {"gaussian": "normal"}.get(job["family"], job["family"])
    model = GeneralizedLinearRegressor(
        family=family,
        l1_ratio=1,
        alpha_search=True,
        alpha=job["lambdas"].tolist(),
        scale_predictors=job["standardize"],
    ).fit(job["x"], job["y"])
    return np.c_[model.intercept_path_, model.coef_path_]


def adelie(job: Job) -> Any:
    import adelie as ad

    x, y, threads = job["x"], job["y"], job["threads"]
    if job["family"] == "conditional":
        glm = ad.glm.cox(np.zeros(len(y)), 2 - y, y, strata=job["labels"].astype(int))
    else:
        glm = ad.glm.gaussian(y) if job["family"] == "gaussian" else ad.glm.binomial(y)
    matrix = (ad.matrix.sparse if job["sparse"] else ad.matrix.dense)(x, n_threads=threads)
    grouped = job["penalties"] == ["group_lasso"]
    state = ad.grpnet(
        matrix,
        glm,
        groups=np.arange(0, job["p"], job["group_size"] if grouped else 1),
        lmda_path=job["lambdas"],
        intercept=job["family"] != "conditional",
        early_exit=False,
        n_threads=threads,
        progress_bar=False,
    )
    return lambda: np.c_[state.intercepts, state.betas.toarray()]


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3


def main(folder: Path, tool: str) -> None:
    warnings.simplefilter("ignore")
    job, fit = load(folder), globals()[tool]
    # A small fit first, so that imports and compilation are not timed.
    step = 1 if job["family"] == "conditional" else max(1, job["n"] // 2000)
    small = {k: job[k][: 2000 * step : step] for k in ("x", "y")} | {"lambdas": job["lambdas"][:3]}
    small["labels"] = job["labels"][:2000]  # every step-th row could lie in one fold
    fit(job | small | ({} if job["sparse"] else {"x": np.asfortranarray(small["x"])}))
    Path("/proc/self/clear_refs").write_text("5")
    before, times, peaks = megabytes("VmRSS"), [], []
    while not times or (len(times) < 20 and sum(times) < job["budget"]):
        start = time.perf_counter()
        result = fit(job)
        times.append(time.perf_counter() - start)
        peaks.append(megabytes("VmHWM") - before)
    coef = result() if callable(result) else result
    np.ascontiguousarray([] if coef is None else coef, dtype=float).tofile(folder / "coef.bin")
    (folder / "result.json").write_text(json.dumps({"seconds": min(times), "megabytes": peaks[0]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
