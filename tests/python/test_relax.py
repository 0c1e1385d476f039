"""Relaxed paths, against glmnet, unpenalised fits and gradients computed here."""

import warnings

import glmnet_in_r as in_r
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, LOG_LINK, PENALTIES, Problem, assert_same, assert_same_path, simulate
from shrinkpath.sklearn import PathClassifier, PathRegressor
from sklearn.base import clone


def assert_relaxed(data, x=None, **options):
    """A refit has its point's support and no gradient there, and other shares lie in between."""
    plain, quarter, refit = (
        data.with_x(data.x if x is None else x).path(relax=[0, 0.25, 1], **options).values()
    )
    problem, length = Problem(data, **options), len(refit.lambdas)
    size = problem.null_gradient(plain.coef[0], plain.intercept[0])
    np.testing.assert_array_equal(refit.coef != 0, plain.coef[:length] != 0)
    for coef, intercept in zip(refit.coef, refit.intercept, strict=True):
        _, gradient, of_intercept = problem.loss_and_gradient(coef, intercept)
        assert np.abs(np.r_[gradient[coef != 0], of_intercept]).max() <= 1e-7 * size
    assert refit.converged.all() and refit.n_nonzero[-1] > 2
    assert_same(quarter.coef, 0.75 * plain.coef[:length] + 0.25 * refit.coef, 1e-12)
    for path in (quarter, refit):
        points = zip(path.coef, path.intercept, strict=True)
        losses = np.array([problem.loss_and_gradient(*point)[0] for point in points])
        assert_same(
            path.deviance - path.deviance[0], 2 * problem.weights.sum() * (losses - losses[0])
        )
    return refit


@pytest.mark.parametrize("family", FAMILIES + LOG_LINK)
def test_every_family(family):
    data = simulate(family)
    options = {"weights": data.draw_weights(), "offset": np.sin(np.arange(240)) / 3}
    assert_relaxed(data, n_lambdas=10, penalty_factor=[1] * 7 + [0], **options)


@pytest.mark.parametrize("penalty", [name for name in PENALTIES if name != "ridge"])
def test_every_penalty(penalty):
    groups = {"groups": np.arange(8) // 3} if "group" in penalty else {}
    assert_relaxed(simulate("binomial"), penalty=penalty, n_lambdas=10, **groups)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize(("n", "p"), [(100, 500), (4000, 20), (2500, 450)])
def test_wide_tall_and_sparse_data(n, p, family, form):
    data = simulate(family, n=n, p=p)
    data.x[np.random.default_rng(0).random(data.x.shape) < (0.99 if p == 450 else 0.5)] = 0
    assert_relaxed(data, form(data.x), n_lambdas=12, lambda_min_ratio=0.3 if p > 20 else 0.01)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_a_large_sparse_support_is_refitted_without_a_dense_factor(family, route):
    """With one factor, a refit gives each selected level its mean, and the others theirs."""
    rng, level = np.random.default_rng(0), np.arange(12_000) % 2400
    y = rng.gamma(5, np.exp(rng.normal(size=2400) / 2)[level])
    x, probe = scipy.sparse.csc_array((np.ones(len(y)), (np.arange(len(y)), level))), route()
    path = sp.oem_path(x, y, family=family, relax=1, n_lambdas=8, lambda_min_ratio=0.02, tol=1e-10)
    assert path.n_nonzero[1] < 1000 < probe.seen["refits without a basis"] and path.converged.all()
    for coef, lam in zip(path.coef, path.lambdas, strict=True):
        means = pd.Series(y).groupby(np.where(coef[level] != 0, level, -1)).transform("mean")
        assert_same(path.predict(x, lam), means)


@pytest.mark.parametrize("family", in_r.OUTCOMES)
def test_glmnets_fits_and_scores(family):
    expected, births = in_r.recorded()["paths"][family], in_r.births()
    options = {"columns": in_r.COLUMNS, "lambdas": expected["lambdas"], "folds": "fold"}
    cvs = sp.xval_oem(births, in_r.OUTCOMES[family], family=family, relax=[1, 0.25], **options)
    for cv, scores in zip(cvs.values(), expected["scores"].values(), strict=True):
        assert_same(cv.cv_mean, scores, 1e-5)
    means = cvs["lasso(relax=0.25)"].path.predict(births[:3], "all")
    assert_same(means.transpose(0, 2, 1) if means.ndim == 3 else means, expected["means"], 1e-5)


def test_cox_models_and_absorbed_factors_refit_as_their_fits_do():
    data = simulate("poisson")
    levels, times = np.arange(240)[:, None] % [7, 9], (data.y + data.x[:, 7] + 9, np.ones(240))
    for path_of, fit_of, y, roles in [
        (sp.cox_path, sp.cox_fit, times, {"strata": levels[:, 0]}),
        (sp.oem_path, sp.glm_fit, data.y, {"absorb": levels}),
        (sp.oem_path, sp.glm_fit, data.y, {"absorb": levels, "family": "poisson"}),
    ]:
        path = path_of(data.x, y, relax=1, n_lambdas=5, lambda_min_ratio=0.1, **roles)
        used = path.coef[-1] != 0
        fit = fit_of(data.x[:, used], y, **roles)
        assert 1 < used.sum() < 8
        assert_same(path.coef[-1, used], fit.coef, 1e-5)
        assert path.deviance[-1] == pytest.approx(fit.deviance)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_refit_that_is_not_unique_is_the_nearest(family):
    frame = pd.DataFrame(sp.datasets.travel_mode())
    formula, options = "choice ~ mode + ttme", {"penalty": "group_lasso", "lambdas": [0.005]}
    plain, refit = sp.oem_path(frame, formula, family=family, relax=[0, 1], **options).values()
    assert refit.n_nonzero == 5
    assert_same(
        refit.predict(frame, 0.005), sp.glm_fit(frame, formula, family=family).predict(frame)
    )
    assert abs((refit.coef - plain.coef)[0, :4].sum()) < 1e-10


def test_it_ends_where_a_refit_separates():
    data = simulate("binomial", signal=1)
    data.x[:, 7] = data.y * (np.arange(240) < 6)
    plain, refit = data.path(relax=[0, 1]).values()
    assert plain.stop_reason == "end_of_grid" and refit.stop_reason == "no_refit"
    assert len(refit.lambdas) == np.flatnonzero(plain.coef[:, 7])[0] and refit.converged.all()
    assert "no unpenalised fit" in refit.summary()
    with pytest.warns(sp.ConvergenceWarning, match="relaxed lasso path ends after 1 point.*x7"):
        data.path(relax=1, n_lambdas=3)
    with pytest.raises(ValueError, match="none at the first lambda.*7 separate"):
        data.path(relax=1, lambdas=[0.001])


@pytest.mark.parametrize("seed", range(3))
def test_on_wide_data_every_refit_exists_and_the_next_does_not(seed):
    data = simulate("binomial", n=60, p=200, seed=seed)
    with warnings.catch_warnings(action="ignore"):
        plain, refit = data.path(relax=[0, 1]).values()
        last, after = (
            sp.glm_fit(
                data.x[:, plain.coef[len(refit.lambdas) - k] != 0], data.y, family="binomial"
            )
            for k in (1, 0)
        )
    assert last.converged and after.separating
    assert last.deviance == pytest.approx(refit.deviance[-1])


def test_it_ends_before_it_has_a_column_for_every_row():
    data = simulate("gaussian", n=30, p=100)
    plain, refit = data.path(relax=[0, 1], l1_ratio=0.3).values()
    assert refit.stop_reason == "no_refit"
    assert len(refit.lambdas) == np.flatnonzero(plain.n_nonzero >= 29)[0]


@pytest.mark.filterwarnings("ignore:the relaxed")
def test_a_cross_validation_is_that_of_separate_calls_and_ends_with_its_first_fold():
    data, folds = simulate("binomial", n=80, p=40), np.arange(80) % 4
    cv = data.xval(relax=0.5, folds=folds, threads=2)
    grid = data.path().lambdas
    paths = [data.take(folds != k).path(relax=0.5, lambdas=grid) for k in range(4)]
    length = min(len(path.lambdas) for path in paths)
    assert len(cv.lambdas) == length < len(data.path(relax=0.5).lambdas) and cv.scored.all()
    scores = [paths[k].score(data.x[folds == k], data.y[folds == k])[:length] for k in range(4)]
    assert_same(cv.cv_mean, np.mean(scores, axis=0), 1e-4)


@pytest.mark.filterwarnings("ignore:dropped 17")
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_files_chunks_gaps_and_clusters(family, tmp_path):
    frame = pd.DataFrame(sp.datasets.travel_mode())
    frame.loc[::50, "invt"] = np.nan
    frame.to_parquet(tmp_path / "travel.parquet", row_group_size=300)
    options = {"family": family, "cluster": "individual", "missing": "drop", "n_folds": 3}
    options |= {"relax": 0.5, "penalty": "group_lasso", "n_lambdas": 5, "tol": 1e-10}
    formula = "invc ~ mode + invt + hinc"
    cv = sp.xval_oem(frame, formula, **options)
    in_chunks = sp.xval_oem(tmp_path / "travel.parquet", formula, memory=0, **options)
    assert_same_path(in_chunks.path, cv.path)
    assert_same(in_chunks.cv_mean, cv.cv_mean)
    errors = cv.predict_held_out(frame) - frame.invc
    assert family != "gaussian" or np.nanmean(errors**2) == pytest.approx(cv.cv_mean.min())


def test_shares_are_a_mapping_that_is_shown_and_saved(tmp_path):
    data = simulate("gaussian", p=60)
    cvs = data.xval(relax=True, l1_ratio=[1, 0.5], n_lambdas=30)
    assert len(cvs) == 10 and list(cvs)[6] == "elastic_net(l1_ratio=0.5, relax=0.25)"
    plain = data.xval(search="full", n_lambdas=30)
    assert_same(cvs["elastic_net(l1_ratio=1, relax=0)"].cv_mean, plain.cv_mean, 1e-12)
    assert cvs.best.path.relax > 0 and len(cvs.best.selected()) < len(plain.selected())
    cvs.save(tmp_path / "cvs.npz")
    loaded = sp.load(tmp_path / "cvs.npz")
    assert loaded.summary() == cvs.summary() and f"relax={cvs.best.path.relax:g}" in cvs.summary()
    assert len(loaded.plot().get_legend().get_texts()) == 10
    plt.close("all")
    estimator = loaded.best.path.to_sklearn(cvs.best.lambda_min)
    assert_same(estimator.fit(data.x, data.y).coef_, cvs.best.coef)
    assert isinstance(data.path(relax=False), sp.Path)
    assert list(data.path(relax=1, penalty=["lasso", "mcp"], n_lambdas=3)) == ["lasso", "mcp"]


def test_an_estimator_chooses_the_share():
    for kind, family in [(PathRegressor, "gaussian"), (PathClassifier, "binomial")]:
        data = simulate(family, p=20)
        model, best = kind(relax=True).fit(data.x, data.y), data.xval(relax=True).best
        assert model.path_.relax == best.path.relax > 0
        assert_same(np.ravel(model.coef_), best.coef, 1e-5)
    with pytest.raises(ValueError, match="relax must be one number"):
        kind(relax=True, lam=0.1).fit(data.x, data.y)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relax": 1.5}, "between 0 and 1, not 1.5"),
        ({"relax": np.nan}, "between 0 and 1, not nan"),
        ({"relax": [1, 1]}, "lists 1 twice"),
        ({"relax": []}, "at least one number"),
        ({"relax": "yes"}, "relax must be True"),
        ({"relax": True, "penalty": "ridge"}, "ridge selects them all"),
    ],
)
def test_bad_shares(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate("gaussian").path(**options)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_fold_that_separates_at_once_leaves_the_null_model_and_the_plain_path(n_classes):
    y, folds = np.arange(90) % n_classes, np.arange(90) % 5
    x = np.random.default_rng(0).uniform(size=(90, 3)) + np.outer(y == 0, [2, 0, 0])
    options = {"family": "binomial" if n_classes == 2 else "multinomial", "n_lambdas": 10}
    with warnings.catch_warnings(action="ignore"):
        plain = sp.xval_oem(x, y, folds=folds, **options)
        found = sp.xval_oem(x, y, folds=folds, relax=True, **options)
        first_of_fold = [sp.oem_path(x[folds != k], y[folds != k], **options) for k in range(5)]
    assert max(path.lambdas[0] for path in first_of_fold) > plain.lambdas[0]
    refit = found["lasso(relax=1)"]
    assert refit.path.stop_reason == "no_refit" and refit.path.n_nonzero.tolist() == [0]
    assert_same(refit.cv_mean, plain.cv_mean[:1])
    assert_same(found.best.coef, plain.coef)
    with pytest.raises(ValueError, match=r"the column\(s\) '?0'? separate"):
        sp.oem_path(x, y, relax=1, lambdas=[plain.lambdas[1]], family=options["family"])


def test_a_survival_estimator_keeps_relax_and_bounds():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(150, 4))
    y = np.column_stack([rng.exponential(np.exp(-x[:, 0] - x[:, 1])), np.arange(150) % 5 > 0])
    path = sp.cox_path(x, (y[:, 0], y[:, 1]), relax=1, bounds={0: (0, 0.3)}, lambdas=[0.15])
    model = clone(path.to_sklearn(0.15)).fit(x, y)
    free = sp.cox_fit(x[:, [1]], (y[:, 0], y[:, 1]), offset=0.3 * x[:, 0])
    assert_same(model.coef_, [0.3, free.coef[0], 0, 0])


def test_a_summary_between_two_refits_says_so():
    path = simulate("gaussian").path(relax=1, n_lambdas=5)
    assert "are the unpenalised estimates" in path.summary(path.lambdas[1])
    assert "between two unpenalised refits" in path.summary(path.lambdas[:2].mean())
