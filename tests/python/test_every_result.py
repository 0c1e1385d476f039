"""Every family, measure and kind of result, with every method that it has.

The table has gaps, clusters and weights. The lists come from the core's tables and from the
classes themselves, so a new family, measure or method is tried as soon as it exists.
"""

import inspect
import itertools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from numpy.testing import assert_allclose, assert_array_equal
from shrinkpath._families import FAMILIES, cox_family
from shrinkpath._measures import MEASURES

pytestmark = pytest.mark.filterwarnings("ignore::shrinkpath.DataWarning")
TERMS = "dose + arm + site + noise"
N_SETS, SIZE = 90, 4


def make_study():
    """Weights and clinics are the same within a set. Every kind of column has gaps of its own."""
    rng, n = np.random.default_rng(3), N_SETS * SIZE
    sets = np.arange(n) // SIZE
    frame = pd.DataFrame({"set": sets, "dose": rng.normal(size=n), "noise": rng.normal(size=n)})
    frame = frame.assign(arm=rng.integers(0, 2, n), site=rng.choice(["=a", "b%", "<c>"], n))
    eta = (0.9 * frame.dose - 0.6 * frame.arm).to_numpy()
    utility = (eta + rng.gumbel(size=n)).reshape(-1, SIZE)
    frame = frame.assign(
        clinic=sets // 3.0,
        turn=np.arange(n) % SIZE,
        weight=1.0 + sets % 3,
        amount=1.0 + rng.poisson(np.exp(1 + eta / 2)),
        case=1.0 * (utility == utility.max(axis=1, keepdims=True)).ravel(),
        grade=np.array(["low", "mid", "top"])[np.digitize(eta + rng.normal(size=n), [-1, 0.5])],
        days=np.ceil(rng.exponential(40 * np.exp(-eta))),
        died=1.0 * (rng.random(n) < 0.75),
    )
    gaps = [["dose"], ["site"], ["weight"], ["clinic"], ["amount", "case", "grade", "days"]]
    for k, columns in enumerate(gaps):
        frame.loc[frame.set.isin([7 * k + 1, 7 * k + 50]), columns] = np.nan
    return frame


STUDY = make_study()
COMPLETE = STUDY.dropna()
IS_DROPPED = STUDY.isna().any(axis=1).to_numpy()
#: For a model without clusters: the same rows are dropped, for other gaps.
UNCLUSTERED = STUDY.assign(dose=STUDY.dose.where(STUDY.clinic.notna()))
NEW = COMPLETE[: 2 * SIZE]
SHARED = {"weights": "weight", "missing": "drop"}
GRID = {"n_lambdas": 6, "lambda_min_ratio": 0.01}


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


class Model:
    """The calls of a family, and the formula and keywords that ask for it."""

    def __init__(self, name):
        self.family = family = FAMILIES[name]
        self.keywords, self.inference = {"family": family.keyword}, {"weight_type": "sampling"}
        y = "grade" if family.reads_labels else "case" if family.has_trials else "amount"
        y = "cbind(amount, days)" if family.reads_outcomes else y
        self.formula, self.calls = f"{y} ~ {TERMS}", (sp.oem_path, sp.xval_oem, sp.glm_fit)
        if family.reads_times:
            self.formula = f"Surv(days, died) ~ {TERMS}"
            self.calls = sp.cox_path, sp.xval_cox, sp.cox_fit
            self.keywords, self.inference = next(
                ({"ties": ties}, {"weight_type": kind})
                for kind, ties in itertools.product(["sampling", "frequency"], ["efron", "breslow"])
                if cox_family({"ties": ties, "weight_type": kind}) == family
            )
        elif family.has_strata:
            self.formula += " + strata(set)"
            self.calls = sp.clogit_path, sp.xval_clogit, sp.clogit_fit
        elif family.absorbs:
            self.formula += " | set + turn"

    @property
    def has_paths(self):
        """Only an unpenalised fit is told what its weights mean."""
        return self.inference["weight_type"] == "sampling"

    def path(self, x, **more):
        return self.calls[0](x, self.formula, **self.keywords | SHARED | GRID | more)

    def xval(self, x, **more):
        folds = {"cluster": "clinic", "n_folds": 3}
        return self.calls[1](x, self.formula, **self.keywords | SHARED | GRID | folds | more)

    def fit(self, x, **more):
        return self.calls[2](x, self.formula, **self.keywords | SHARED | self.inference | more)


MODELS = {name: Model(name) for name in FAMILIES}
WITH_PATHS = [name for name, model in MODELS.items() if model.has_paths]
WITH_FITS = [name for name, family in FAMILIES.items() if not family.reads_outcomes]


def arguments_for(result, x):
    """For each method that needs some. `x` is the data of the result."""
    is_path, is_fit = isinstance(result, sp.Path), isinstance(result, sp.Fit)
    lam = [result.lambdas[-2]] if is_path else []
    by_lambda = dict.fromkeys(["coef_at", "intercept_at", "selected", "to_sklearn"], lam)
    setting = [{"arm": 1}, {"arm": 0}]
    of_class = " (top)" * isinstance(result, sp.MultinomialFit)
    return by_lambda | {
        "anova": [x],
        "ph_test": [x],
        "residuals": [x],
        "predict_held_out": [x],
        "score": [x[x.clinic.notna()]],  # new rows need no cluster
        "validate": [COMPLETE[::2], [10, 30]] if isinstance(result, sp.Baseline) else [x],
        "baseline": [x, *lam],
        "absorbed": [x, *lam],
        "refit": [x, *lam],
        "predict": [NEW, *lam],
        "predict_interval": [NEW],
        **dict.fromkeys(["survival", "risk", "interval"], (NEW, [10, 30])),
        "plot": [NEW] if isinstance(result, sp.Baseline) else [],
        "lr_test": [x, "site"],
        "wald_test": ["site"],
        "contrast": [{"dose": 1, "arm": -1}],
        "ratio": ["dose" + of_class, "arm" + of_class],
        "compare": setting,
        "marginal": [x, *setting] if is_fit else [],
    }


def refusal_of(method, result, family):
    """What the error says, where a method does not apply to this result."""
    if method.endswith("ratio_conf_int") and not result._ratio_name():
        return "not logarithms of ratios"
    if method == "baseline" and not family.reads_times:
        return "only a Cox model"
    if method == "absorbed" and not family.absorbs:
        return "no absorbed factors"
    if method == "to_sklearn" and family.absorbs:
        return "no estimator"
    if method == "marginal" and family.reads_times:
        return None
    if method in ("marginal", "predict_interval") and not family.has_intercept:
        return "compare"
    if method == "lr_test" and result.n_clusters:
        return "wald_test"
    if method in ("marginal", "predict_interval", "residuals") and family.reads_labels:
        return "a multinomial fit has no"
    if method == "refit" and family.reads_outcomes:
        return "only penalised paths"
    if method == "to_sklearn" and family.couples_rows and not family.has_trials:
        return "no estimator"
    return None


def plain(value):
    """What a method returned, as numbers and text that can be compared."""
    if isinstance(value, np.ndarray) and value.dtype == object and hasattr(value[0], "figure"):
        return [part for ax in value for part in plain(ax)]
    if hasattr(value, "figure"):
        lines = [np.ravel(line.get_xydata()) for line in value.lines]
        return [value.get_xlabel(), value.get_ylabel(), np.concatenate([[], *lines])]
    if isinstance(value, pd.DataFrame):
        return [value[name].to_numpy() for name in value]
    if isinstance(value, sp.Baseline):
        return [value.survival(NEW)]
    if hasattr(value, "get_params"):
        return [value.predict(NEW)]
    if isinstance(value, sp.Test):
        return [np.array([value.statistic, value.df, value.p_value])]
    return plain(value.to_frame()) if hasattr(value, "to_frame") else [np.asarray(value)]


def assert_same(found, expected, what):
    assert len(found) == len(expected), what
    for own, other in zip(map(np.asarray, found), map(np.asarray, expected), strict=True):
        if own.dtype.kind == "f":
            assert_allclose(own, other, 1e-6, 1e-9, err_msg=what)
        else:
            assert_array_equal(own, other, err_msg=what)


def methods_of(result):
    """Those that this package wrote, but for `save`."""
    members = inspect.getmembers(type(result), inspect.isfunction)
    own = [name for name, method in members if method.__module__.startswith("shrinkpath")]
    return [name for name in own if not name.startswith("_") and name != "save"]


def cross(result, twin, family, folder, data=STUDY):
    """Each method gives what it gives after saving and after pickling, and what it gives for the
    `twin`, which is the same model of only the complete rows."""
    others = data.assign(dose=data.dose + np.sin(data.index))
    result.save(folder / "result.npz")
    copies = sp.load(folder / "result.npz"), pickle.loads(pickle.dumps(result))
    assert {repr(copy) for copy in copies} == {repr(result)}

    def call(of, method, x):
        keywords = {"weight_type": "sampling"} if method == "refit" else {}
        if method == "marginal" and family.reads_times:
            keywords = {"times": [10, 30]}
        if method == "validate" and not isinstance(of, sp.Baseline):
            keywords = {"n_folds": 2}
        if method.startswith("predict") and family.absorbs and not isinstance(of, sp.Absorbed):
            keywords = {} if method == "predict_interval" else {"kind": "link"}
        return getattr(of, method)(*arguments_for(result, x).get(method, []), **keywords)

    for method in methods_of(result):
        what = f"{type(result).__name__}.{method}"
        if message := refusal_of(method, result, family):
            with pytest.raises(ValueError, match=message):
                call(result, method, data)
            continue
        found = plain(call(result, method, data))
        if method in ("absorbed", "baseline", "lr_test", "anova", "ph_test", "predict_held_out"):
            with pytest.raises(ValueError, match="not the data of the fit"):
                call(result, method, others)
        # Plots are slow, and only the result itself knows its folds.
        for copy in copies[: {"plot": 1, "predict_held_out": 0}.get(method, 2)]:
            assert_same(plain(call(copy, method, data)), found, what)
        if method in ("residuals", "predict_held_out"):
            is_unknown = np.isnan(found[0]).reshape(len(STUDY), -1).any(axis=1)
            assert_array_equal(is_unknown, IS_DROPPED, err_msg=what)
            found = [found[0][~IS_DROPPED]]
        if method not in ("summary", "plot"):  # a summary counts the dropped rows
            assert_same(plain(call(twin, method, COMPLETE)), found, what)
        plt.close("all")
    if hasattr(result, "conf_int"):
        x = [data] if isinstance(result, sp.Fit) else []
        tables = [sp.table(of, *x) for of in (result, twin, *copies)]
        assert all(table.equals(tables[0]) for table in tables)
    if isinstance(result, sp.Fit):
        with pytest.raises(ValueError, match="not the data of the fit"):
            sp.table(result, others)


@pytest.mark.parametrize("name", WITH_PATHS)
def test_paths(name, tmp_path):
    model = MODELS[name]
    result, twin = (model.path(x, penalty=["lasso", "mcp"]) for x in (UNCLUSTERED, COMPLETE))
    cross(result, twin, model.family, tmp_path)
    cross(result["mcp"], twin["mcp"], model.family, tmp_path, UNCLUSTERED)


@pytest.mark.parametrize("name", WITH_PATHS)
def test_cross_validations(name, tmp_path):
    model = MODELS[name]
    result, twin = model.xval(STUDY), model.xval(COMPLETE)
    assert result.path._recipe.family == name and result.path.n_obs == len(COMPLETE)
    cross(result, twin, model.family, tmp_path)


@pytest.mark.parametrize(
    ("name", "measure"),
    [(name, m) for m in MEASURES for name in WITH_PATHS if name in MEASURES[m].families],
)
def test_measures(name, measure, tmp_path):
    model, traits = MODELS[name], MEASURES[measure]
    options = {"measure": measure, "penalty": ["lasso", "ridge"]}
    result, twin = model.xval(STUDY, **options), model.xval(COMPLETE, **options)
    cross(result, twin, model.family, tmp_path)
    # The dose matters, so the model without it must score worse, whichever way that is.
    lasso, path = result["lasso"], result["lasso"].path
    scores = path.score(COMPLETE, measure=measure)
    assert (scores[-1] > scores[0]) == traits.is_higher_better and scores[-1] != scores[0]
    pick = np.max if traits.is_higher_better else np.min
    assert lasso.cv_mean[lasso.lambdas == lasso.lambda_min] == pick(lasso.cv_mean)
    assert pick(result.best.cv_mean) == pick([pick(cv.cv_mean) for cv in result.values()])
    assert_allclose(lasso.cv_mean, twin["lasso"].cv_mean)
    assert measure in lasso.summary() and f"Best penalty: {result.best.penalty}" in result.summary()
    ax = lasso.plot()
    assert traits.title in ax.get_ylabel()
    assert min(ax.get_ylim()) < pick(lasso.cv_mean) < max(ax.get_ylim())
    kind = {"kind": "link"} if model.family.absorbs else {}
    held_out = lasso.predict_held_out(STUDY, **kind)[~IS_DROPPED]
    assert_allclose(held_out, twin["lasso"].predict_held_out(COMPLETE, **kind))


@pytest.mark.parametrize("name", WITH_PATHS)
def test_an_error_lists_only_the_measures_that_the_call_takes(name):
    model, own = MODELS[name], {m for m in MEASURES if name in MEASURES[m].families}
    path = model.path(COMPLETE)
    for wrong in ["r2", *sorted(MEASURES.keys() - own)]:
        for call in (model.xval, path.score):
            with pytest.raises(ValueError, match="measure must be") as error:
                call(COMPLETE, measure=wrong)
            words = str(error.value).split(" for this")[0].replace(",", "").split()
            assert MEASURES.keys() & set(words) == own


def test_moments_offer_only_the_measures_that_they_give():
    folds = [sp.Moments.from_data(part, "amount ~ dose") for part in (COMPLETE[:99], COMPLETE[99:])]
    with pytest.raises(ValueError, match="must be mse for this model"):
        sp.xval_oem(folds, measure="r2")


@pytest.mark.parametrize("name", WITH_FITS)
def test_fits_and_what_they_give(name, tmp_path):
    model = MODELS[name]
    result, twin = (model.fit(x, cluster="clinic") for x in (STUDY, COMPLETE))
    assert result._recipe.family == name and result.n_obs == len(COMPLETE)
    cross(result, twin, model.family, tmp_path)
    cross(result["site"], twin["site"], model.family, tmp_path)
    if model.family.reads_times:
        cross(result.baseline(STUDY), twin.baseline(COMPLETE), model.family, tmp_path)
    if model.family.absorbs:
        cross(result.absorbed(STUDY), twin.absorbed(COMPLETE), model.family, tmp_path)
    site = "site (top)" if model.family.reads_labels else "site"
    counts = sp.table(result, STUDY).loc[site, "rows"].astype(int)
    people = COMPLETE.weight if result.weight_type == "frequency" else 1 + 0 * COMPLETE.weight
    assert dict(counts) == dict(people.groupby(COMPLETE.site).sum())


@pytest.mark.parametrize("name", WITH_FITS)
def test_fits_without_a_sandwich(name, tmp_path):
    model = MODELS[name]
    options = {"weight_type": "precision"} if model.has_paths else {}
    if model.family.estimates_parameter:
        options["weight_type"] = "frequency"
    result, twin = (model.fit(x, **options) for x in (UNCLUSTERED, COMPLETE))
    cross(result, twin, model.family, tmp_path, UNCLUSTERED)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        (name, call)
        for name, call in itertools.product(WITH_FITS, [sp.effect, sp.scan, sp.stability])
        if (call is not sp.stability or not FAMILIES[name].absorbs)
        and not FAMILIES[name].reads_labels
    ],
)
def test_selections(name, call, tmp_path):
    model = MODELS[name]
    options = model.keywords | SHARED | {"cluster": "clinic"}
    options |= {"n_pairs": 5} if call is sp.stability else model.inference | {"n_folds": 3}
    options |= {"theta": 4} if model.family.estimates_parameter else {}
    exposure = ["site"] if call is sp.effect else []
    result, twin = (call(x, model.formula, *exposure, **options) for x in (STUDY, COMPLETE))
    cross(result, twin, model.family, tmp_path)
