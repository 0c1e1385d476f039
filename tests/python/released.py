"""A broad set of public calls, whose results every later release must still give.

`released.py record COMMIT`, with that release installed, records it in tests/data/released. A
record is never rewritten. Where a result changes on purpose, its call here takes the changelog's
upgrade step. Where the old result was wrong, `released.py correct NAME GROUP...` writes what is now
different in those groups to corrected/NAME.json. Read that file before you commit it.
"""

import inspect
import json
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import scipy.sparse
import shrinkpath as sp
from oracle import PENALTIES
from shrinkpath.sklearn import ConditionalLogit, PathClassifier, PathRegressor, PathSurvival
from sklearn.model_selection import KFold, PredefinedSplit, ShuffleSplit

RECORDS = Path(__file__).parents[1] / "data" / "released"
RELEASE = "82e6a0c"
#: The release scaled every dummy.
SCALED = {"standardize": True}
GRID = {"n_lambdas": 5, "lambda_min_ratio": 0.01, "tol": 1e-11, **SCALED}
#: The errors that R gives.
CLASSICAL = {"weight_type": "frequency", "small_sample": False, "dispersion": None}
COUNTS = "family feature_names levels n_obs n_dropped n_missing n_strata"
#: Iteration counts and `kkt` depend on the route, which may improve.
FIELDS = {
    sp.Path: f"{COUNTS} penalty stop_reason null_deviance lambdas coef intercept n_nonzero "
    "deviance dev_ratio loglik aic bic converged",
    sp.CrossValidation: "path cv_mean cv_se lambda_min lambda_1se measure n_folds coef intercept",
    sp.Fit: f"{COUNTS} coef se cov p_value intercept intercept_se loglik null_loglik deviance "
    "null_deviance aic bic dispersion df_residual lr_statistic lr_df lr_p_value converged "
    "n_clusters constant aliased separating weight_type",
    sp.Scan: "names coef se p_value q_value level converged",
    sp.Effect: "names coef se cov p_value level adjusted_for converged",
    sp.Estimates: "names coef se p_value level",
    sp.Stability: "terms frequency selected q bound threshold converged",
    sp.Test: "statistic df p_value df_residual",
    sp.Moments: "n_obs n_missing weight feature_names levels mean cross_products",
}


def plain(value):
    """What a user can read from a result, as JSON holds it."""
    for kind, names in FIELDS.items():
        if isinstance(value, kind):
            return {name: plain(getattr(value, name)) for name in names.split()}
    if isinstance(value, pd.DataFrame):
        return plain(value.drop(columns=["kkt", "n_iter"], errors="ignore").to_dict("list"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def health():
    frame = pd.DataFrame(sp.datasets.rand_health())[::20].reset_index(drop=True)
    row = np.arange(len(frame))
    return frame.assign(
        visited=frame.mdvis > 0,
        plan=np.array(["free", "low", "high"])[np.digitize(frame.lncoins, [1, 4])],
        w=1 + row % 3,
        o=np.sin(row) / 5,
        site=row * 7 % 11,
    )


def travel():
    return pd.DataFrame(sp.datasets.travel_mode()).assign(
        w=lambda f: 1 + f.individual % 3, o=lambda f: np.sin(f.index) / 5
    )


HEALTH = {
    "columns": ["lpi", "plan", "fmde", "physlm", "disea", "idp"],
    "categorical": {"plan": "free"},
}
TRAVEL = {"columns": ["mode", "ttme", "gc", "invt"], "categorical": {"mode": "car"}}


def fit(family, validate=False, **options):
    if family == "conditional":
        call = sp.xval_clogit if validate else sp.clogit_path
        return call(travel(), "choice", "individual", **TRAVEL | GRID | options)
    y = "mdvis" if family == "gaussian" else "visited"
    call = sp.xval_oem if validate else sp.oem_path
    return call(health(), y, family=family, **HEALTH | GRID | options)


def penalties_and_options(family):
    free = {"gc" if family == "conditional" else "disea": 0}
    groups = {"ttme": "t", "invt": "t"} if family == "conditional" else {"lpi": 1, "fmde": 1}
    yield "penalties", fit(family, penalty=PENALTIES, gamma=30)
    yield "weights", fit(family, weights="w", offset="o", penalty_factor=free, l1_ratio=0.7)
    yield "groups", fit(family, penalty="sparse_group_lasso", groups=groups, tau=0.3)
    yield "lambdas", fit(family, lambdas=[0, 0.02, 1e3], standardize=False)
    yield "linear steps", fit(family, linear_steps=2, max_dev_ratio=0.03)
    yield "default grid", fit(family, n_lambdas=100, lambda_min_ratio=None).lambdas
    cv = fit(family, True, seed=3, n_folds=4, weights="w")
    yield "seeded folds", [cv, cv.folds[:50], cv.selected("1se"), cv.to_frame(), cv.to_frame(None)]
    label = "psize" if family == "conditional" else "site"
    yield "clusters", fit(family, True, cluster=label, n_folds=3)
    yield "given folds", fit(family, True, folds=label, penalty=["lasso", "ridge"]).best
    for measure in {"gaussian": ["mae"], "binomial": ["class", "auc"]}.get(family, []):
        yield measure, fit(family, True, measure=measure, offset="o", n_folds=3)
    if family != "conditional":
        yield "no intercept", fit(family, intercept=False, solver="oem", hessian="upper_bound")


def predictions(family):
    path = fit(family, offset="o")
    new = (travel() if family == "conditional" else health())[:12]
    lam = path.lambdas[2:4].mean()
    yield "between points", [path.coef_at(lam), path.intercept_at(lam), path.selected(lam)]
    yield "tables", [path.to_frame(), path.to_frame(lam)]
    for kind in ["response", "link"] + ["class"] * (family != "gaussian"):
        yield kind, [path.predict(new, "all", kind=kind), path.predict(new, lam, offset=0)]
    gappy = new.assign(**{name: new[name].mask(new.index == 5) for name in new.columns[3:5]})
    yield "gaps", path.predict(gappy, "all", missing="nan")
    yield "to_sklearn", path.to_sklearn(lam).predict(new)
    if family == "conditional":
        yield "two cases", path.predict(new, lam, n_cases=2)
        for rule in ("mean", "committee"):
            yield rule, path.predict(travel()[:60], lam, kind="class", rule=rule)
        yield "refit", path.refit(travel(), lam, cluster="psize", new_rows=True, **CLASSICAL)


def unpenalised():
    study = sp.datasets.endometrial()
    result = sp.clogit_fit(study, "case", "stratum", n_cases=1)
    yield "endometrial", [result, result.conf_int(0.9), result.to_frame()]
    yield "predictions", result.predict(study)[:10]
    yield (
        "weighted",
        sp.clogit_fit(travel(), "choice", "individual", weights="w", **TRAVEL, **CLASSICAL),
    )
    merged = study | {"stratum": study["stratum"] // 3}
    yield "several cases", sp.clogit_fit(merged, "case", "stratum", n_cases="any")
    odd = study | {"twin": study["est"], "matched": study["stratum"] % 4}
    yield "aliased", sp.clogit_fit(odd, "case", "stratum")


def other_families():
    frame = health().assign(cost=lambda f: f.mdvis + 0.5)
    for family, y in {"poisson": "mdvis", "gamma": "cost", "tweedie": "mdvis"}.items():
        options = {"family": family, "offset": "o", **HEALTH}
        yield f"{family} path", sp.xval_oem(frame, y, n_folds=3, **options, **GRID)
        yield f"{family} fit", sp.glm_fit(frame, y, **options, **CLASSICAL)
    options = {"family": "poisson", **HEALTH}
    yield "conditional path", sp.xval_clogit(frame, "mdvis", "site", n_folds=3, **options, **GRID)
    yield "conditional fit", sp.clogit_fit(frame, "mdvis", "site", dispersion="pearson", **options)


def formulas():
    frame = health()
    for text in [
        "mdvis ~ plan*disea + log(lpi + 1) + offset(o)",
        "mdvis ~ 0 + plan + plan:lpi + I(disea > 10)",
        "log1p(mdvis) ~ ns(disea, 3) + bs(lpi, 4) + poly(fmde, 2) + scale(lncoins):C(idp)",
        "mdvis ~ (plan + idp + physlm)^2 - physlm:idp + cluster(site)",
        "mdvis ~ . - visited - lncoins - w - site",
    ]:
        result = sp.glm_fit(frame, text, **CLASSICAL)
        yield text, [result, result.predict(frame[:5])]
    text = "choice ~ mode*hinc + log(gc) + ns(ttme, 2) + strata(individual)"
    yield (
        "absorbed",
        sp.clogit_path(travel(), text, penalty="group_lasso", categorical={"mode": "air"}, **GRID),
    )


def inference():
    frame, text = health(), "visited ~ plan + disea + physlm"
    for name, options in {
        "plain": {},
        "weights": {"weights": "w"},
        "robust": {"robust": True},
        "clusters": {"cluster": "site"},
        "firth": {"firth": True},
        "profile": {"intervals": "profile", "level": 0.9},
    }.items():
        result = sp.glm_fit(frame, text, family="binomial", **options, **CLASSICAL)
        tests = [result.wald_test("plan"), result.anova(frame)]
        yield name, [result, result.to_frame(), result.odds_ratio_conf_int(), *tests]
    result = sp.glm_fit(frame, "mdvis ~ plan*disea", robust=False)
    yield "lr_test", result.lr_test(frame, "plan:disea")
    yield "contrast", result.contrast({"disea": 1, "plan[low]:disea": 1}).to_frame()
    yield "compare", result.compare({"plan": "low", "disea": [5, 10]}, {"plan": "free"})
    yield "ratio", result.ratio("plan[high]", "disea")


def selection():
    frame = health()
    yield "effect", sp.effect(frame, "mdvis", "idp", **HEALTH)
    yield "matched effect", sp.effect(sp.datasets.endometrial(), "case", "est", "stratum")
    yield "stability", sp.stability(frame, "mdvis", n_pairs=5, **HEALTH)
    cv = fit("gaussian", True, holdout=frame.index >= 800, sign={"lpi": 1})
    yield "holdout", [cv, cv.predict_held_out(frame)[795:805], cv.path.score(frame, measure="mae")]
    yield "splitter", fit("binomial", True, folds=KFold(3), patience=2, max_nonzero=5)
    yield "refit", cv.refit(frame, new_rows=True)


def sources(family, folder):
    frame, y = health(), "mdvis" if family == "gaussian" else "visited"
    frame.loc[::97, "lpi"] = np.nan
    frame.to_parquet(folder / "health.parquet", row_group_size=300)
    frame.to_csv(folder / "health.csv", index=False)
    options = {"family": family, "missing": "drop", "weights": "w", **HEALTH, **GRID}
    options |= {"seed": 1} if family == "gaussian" else {"folds": "site"}
    for name, x in {
        "polars": pl.from_pandas(frame),
        "arrow": pa.table(frame),
        "dict": frame.to_dict("list"),
        "dataset": ds.dataset(folder / "health.parquet"),
        "parquet": folder / "health.parquet",
        "csv": folder / "health.csv",
        "lazy": pl.from_pandas(frame).lazy(),
        "duckdb": duckdb.from_df(frame),
        "function": lambda: (frame[:400], frame[400:]),
        "dask": dd.from_pandas(frame, npartitions=3),
    }.items():
        yield name, sp.xval_oem(x, y, **options)
    values = health()[["lpi", "fmde", "physlm", "disea", "idp"]].to_numpy()
    for name, x in {
        "float32": values.astype(np.float32),
        "sparse": scipy.sparse.csr_matrix(values),
        "dask array": da.from_array(values, chunks=(400, 5)),
        "indices": pd.DataFrame(values),
    }.items():
        path = sp.oem_path(x, frame[y].to_numpy(), family=family, exclude=[1], **GRID)
        yield name, [path, path.selected(path.lambdas[-1])]
    yield "wide", sp.oem_path(np.sin(np.outer(*[np.arange(1, 61)] * 2))[:30], frame[y][:30], **GRID)


def moments():
    frame = health()
    parts = [sp.Moments.from_data(frame[k::3], "mdvis", weights="w", **HEALTH) for k in range(3)]
    yield "sum", [sum(parts), sp.oem_path(sum(parts), **GRID), sp.xval_oem(parts, **GRID)]
    yield "update", parts[0].update(frame[1::3])
    x, y = frame[["lpi", "disea"]], frame.mdvis
    raw = sp.Moments.from_xtx(x.T @ x, x.T @ y, len(y), float(y @ y), x.sum(), float(y.sum()))
    yield "raw sums", [raw, sp.oem_path(raw, **GRID)]


def estimators():
    frame, trips = health(), travel()
    x, sets = frame[HEALTH["columns"]], trips[["individual", "mode", "ttme", "gc"]]
    own = {"categorical": HEALTH["categorical"], "lambda_min_ratio": 1e-4, **SCALED}
    shuffled = ShuffleSplit(3, test_size=200, random_state=0)
    for name, model, data, y in [
        ("regressor", PathRegressor(**own, n_lambdas=5, random_state=2), x, frame.mdvis),
        ("fixed", PathRegressor("mcp", **own, lam=0.1, fit_intercept=False), x, frame.mdvis),
        ("splits", PathRegressor(**own, n_lambdas=5, cv=shuffled), x, frame.mdvis),
        (
            "classifier",
            PathClassifier(**own, n_lambdas=5, cv=KFold(3), lam="1se"),
            x,
            frame.visited,
        ),
        (
            "conditional",
            ConditionalLogit(
                strata="individual",
                categorical={"mode": "air"},
                lambda_min_ratio=1e-4,
                n_lambdas=5,
                # GroupKFold's, whose order among sets of equal size differs between versions.
                cv=list(PredefinedSplit(np.arange(160)[::-1] // 4 % 3).split()),
                tol=1e-11,
                **SCALED,
            ),
            sets[:160],
            trips.choice[:160],
        ),
    ]:
        model.fit(data, y)
        fitted = [model.coef_, model.intercept_, model.lambda_, model.cv_mean_, model.cv_se_]
        yield name, [*fitted, model.predict(data)[:12], model.score(data, y)]


def cohort():
    frame = health()
    return frame.assign(
        start=frame.index % 4 / 2,
        time=2 + np.ceil(30 * np.abs(np.sin(frame.index + frame.lpi)) / (1 + frame.disea / 10)),
        event=frame.visited * 1,
        person=frame.index // 2,
    )


def survival():
    frame, text = cohort(), "Surv(time, event) ~ plan + disea + lpi"
    for name, formula, options in [
        ("plain", text, {}),
        ("breslow", f"{text} + strata(idp) + offset(o)", {"ties": "breslow"}),
        ("late entry", "Surv(start, time, event) ~ disea + physlm", {}),
        ("firth", text, {"firth": True}),
    ]:
        result = sp.cox_fit(frame, formula, **options)
        curves = result.baseline(frame).survival(frame[:3], [5, 15])
        checks = [result.ph_test(frame), result.residuals(frame, "martingale")[:5]]
        yield name, [result, result.concordance, result.predict(frame[:5]), curves, *checks]
    yield "clusters", sp.cox_fit(frame, text, cluster="site", small_sample=False)
    yield "paths", sp.cox_path(frame, text, penalty=["lasso", "group_lasso", "ridge"], **GRID)
    for measure in ("deviance", "concordance"):
        cv = sp.xval_cox(frame, text, n_folds=3, measure=measure, **GRID)
        yield measure, [cv, cv.baseline(frame).survival(frame[:3], [5, 15])]
    model = PathSurvival(lam=0.01, tol=1e-11).fit(frame[["disea", "lpi"]], frame[["time", "event"]])
    yield "estimator", [model.coef_, model.score(frame[["disea", "lpi"]], frame[["time", "event"]])]


def classes_and_gaps():
    frame = health()
    text = "plan ~ disea + lpi + physlm"
    for penalty in ("lasso", "group_lasso"):
        cv = sp.xval_oem(frame, text, family="multinomial", penalty=penalty, n_folds=3, **GRID)
        yield penalty, [cv, cv.predict(frame[:3]), cv.predict(frame[:9], kind="class")]
    gappy = frame.assign(lpi=frame.lpi.mask(frame.index % 9 == 0))
    text = "mdvis ~ plan + lpi + steps(disea, 3) + cut(fmde, [-1, 5, Inf])"
    path = sp.oem_path(gappy, text, missing="fill", **GRID)
    yield "filled", [path, path.predict(gappy[:10], path.lambdas[-1])]
    yield "numeric", sp.oem_path(frame, "mdvis ~ plan + lpi", **GRID | {"standardize": "numeric"})
    yield "ratios", sp.xval_oem(frame, "mdvis ~ plan + lpi", l1_ratio=[0.2, 1], **GRID).best


def after_the_fit():
    frame = health().assign(share=lambda f: f.w / 1.7)
    result = sp.glm_fit(frame, "visited ~ plan + disea + idp", family="binomial")
    yield "marginal", result.marginal(frame, {"idp": 1}, {"idp": 0})
    yield "intervals", result.predict_interval(frame[:4])
    yield "residuals", [result.residuals(frame, kind)[:4] for kind in ("deviance", "pearson")]
    yield "one term", result["plan"]
    yield "table", sp.table({"Adjusted": result}, frame)
    yield "counts", sp.glm_fit(frame, "mdvis ~ plan + disea", family="poisson", robust=False)
    yield "rows", sp.glm_fit(frame, "mdvis ~ plan + disea", robust=True)
    yield "clusters", sp.glm_fit(frame, "mdvis ~ plan + disea", cluster="site")
    yield "sampling", sp.glm_fit(frame, "visited ~ disea", family="binomial", weights="share")
    yield "scan", sp.scan(frame, "visited", family="binomial", **HEALTH)


def interface():
    """The public names, and the parameters of all that can be called."""
    owners = [sp, sp.datasets, sp.sklearn, PathRegressor, PathClassifier, ConditionalLogit]
    owners += [PathSurvival, sp.CoxFit, sp.Baseline, sp.Scan]
    owners += [sp.Path, sp.Paths, sp.CrossValidation, sp.CrossValidations, sp.ConditionalFit]
    found = {}
    owners += [sp.Moments, sp.Fit, sp.Estimates, sp.Effect, sp.Stability, sp.Anova]
    for owner in owners:
        for name in getattr(
            owner, "__all__", [*dir(owner), *getattr(owner, "__dataclass_fields__", ())]
        ):
            member = inspect.getattr_static(owner, name, None)
            member = getattr(member, "__func__", member)
            if name.startswith("_") or str(getattr(member, "__module__", "")).startswith("sklearn"):
                continue
            own = inspect.isfunction(member) or member in owners[3:7]
            found[f"{owner.__name__}.{name}"] = [
                [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
                for p in (inspect.signature(member).parameters.values() if own else [])
                if p.kind != p.VAR_KEYWORD
            ]
    return found


FAMILIES = ["gaussian", "binomial", "conditional"]
GROUPS = {
    **{f"{f} paths": lambda _, f=f: penalties_and_options(f) for f in FAMILIES},
    **{f"{f} predictions": lambda _, f=f: predictions(f) for f in FAMILIES},
    **{f"{f} sources": lambda folder, f=f: sources(f, folder) for f in FAMILIES[:2]},
    "unpenalised": lambda _: unpenalised(),
    "other families": lambda _: other_families(),
    "formulas": lambda _: formulas(),
    "inference": lambda _: inference(),
    "selection": lambda _: selection(),
    "moments": lambda _: moments(),
    "estimators": lambda _: estimators(),
    "survival": lambda _: survival(),
    "classes and gaps": lambda _: classes_and_gaps(),
    "after the fit": lambda _: after_the_fit(),
}


def observe(group, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.DataWarning)
        return {name: plain(result) for name, result in GROUPS[group](folder)}


def holds_floats(value):
    entries = np.array(value, dtype=object).ravel()
    return entries.size > 0 and all(isinstance(entry, float) for entry in entries)


def differences(actual, recorded, where, corrections):
    """Where the results differ, and what is there now. Fields and columns may be added."""
    recorded = corrections.get(where, recorded)
    if holds_floats(recorded):
        size = np.nan_to_num(np.abs(recorded), posinf=0).max()
        if np.shape(actual) != np.shape(recorded) or not np.allclose(
            np.array(actual, float), recorded, 1e-7, 1e-7 * size + 1e-12, equal_nan=True
        ):
            yield where, actual
    elif isinstance(recorded, dict):
        for key, value in recorded.items():
            yield from differences(actual[key], value, f"{where}/{key}", corrections)
    elif isinstance(recorded, list) and len(actual) == len(recorded):
        for k, value in enumerate(recorded):
            yield from differences(actual[k], value, f"{where}/{k}", corrections)
    elif actual != recorded or type(actual) is not type(recorded):
        yield where, actual


def read_record():
    return json.loads((RECORDS / f"{RELEASE}.json").read_text("utf-8"))


def changes(group, folder):
    """The results of a group that are neither the release's nor among its corrections."""
    corrections = {}
    for file in sorted(RECORDS.glob("corrected/*.json")):
        corrections |= json.loads(file.read_text("utf-8"))
    return dict(differences(observe(group, folder), read_record()[group], group, corrections))


if __name__ == "__main__":
    command, name, *groups = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        if command == "record":
            record = {group: observe(group, Path(scratch)) for group in GROUPS}
            with open(RECORDS / f"{name}.json", "x") as file:
                json.dump(record | {"interface": interface()}, file, separators=(",", ":"))
        else:
            file = RECORDS / "corrected" / f"{name}.json"
            file.unlink(missing_ok=True)
            found = [change for group in groups for change in changes(group, Path(scratch)).items()]
            lines = [f"{json.dumps(where)}: {json.dumps(value)}" for where, value in found]
            file.parent.mkdir(exist_ok=True)
            file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
