import joblib
import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
import sklearn
from oracle import assert_same, simulate
from shrinkpath.sklearn import ConditionalLogit, PathClassifier, PathRegressor
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    ShuffleSplit,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks


class OneSet(ConditionalLogit):
    """The checks know of no strata, so here all rows are one."""

    def _strata_of(self, x, given):
        return np.zeros(np.shape(x)[0], dtype=np.int64)


def by_nature(estimator):
    if not isinstance(estimator, OneSet):
        return {}
    in_sets = [
        "classifiers_train",
        "classifiers_classes",
        "methods_subset_invariance",
    ]
    weighted = [
        "sample_weight_equivalence_on_dense_data",
        "sample_weight_equivalence_on_sparse_data",
        "sample_weights_not_overwritten",
        "classifiers_one_label_sample_weights",
    ]
    return {f"check_{name}": "a row's prediction depends on its set" for name in in_sets} | {
        f"check_{name}": "weights must be constant within a set" for name in weighted
    }


@pytest.mark.filterwarnings("ignore::shrinkpath.DataWarning")
@parametrize_with_checks(
    [PathRegressor(), PathRegressor(family="poisson"), PathClassifier(), OneSet(lam=0.01)],
    expected_failed_checks=by_nature,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_a_number_is_fitted_exactly_and_a_name_is_cross_validated():
    data = simulate("gaussian")
    exact = PathRegressor(lam=0.0123, l1_ratio=0.6, fit_intercept=False).fit(data.x, data.y)
    assert_same(
        exact.coef_, data.path(lambdas=[0.0123], l1_ratio=0.6, intercept=False, tol=1e-10).coef[0]
    )
    chosen = PathRegressor(
        "group_mcp", lam="1se", feature_groups=np.arange(8) // 2, cv=4, random_state=5
    ).fit(data.x, data.y)
    cv = data.xval(penalty="group_mcp", groups=np.arange(8) // 2, n_folds=4, seed=5)
    assert_same(chosen.predict(data.x), cv.predict(data.x, "1se"))
    assert_same(cv.to_sklearn("1se").predict(data.x), cv.predict(data.x, "1se"), 1e-15)


@pytest.mark.parametrize("cv", [KFold(3), ShuffleSplit(3, test_size=40, random_state=0)])
def test_any_splitter_scores_as_scikit_learn_does(cv):
    data = simulate("binomial")
    labels = np.where(data.y, "sick", "healthy")
    model = PathClassifier(cv=cv, n_lambdas=6).fit(data.x, labels)
    at = PathClassifier(lam=model.path_.lambdas[2])
    assert model.cv_mean_[2] == pytest.approx(
        -2 * cross_val_score(at, data.x, labels, cv=cv, scoring="neg_log_loss").mean()
    )
    np.testing.assert_array_equal(
        model.predict(data.x) == "sick", model.predict_proba(data.x)[:, 1] > 0.5
    )


@pytest.fixture
def study():
    frame = pd.DataFrame(sp.datasets.endometrial())
    return frame.drop(columns="case"), frame.case


def held_out_loglik(x, y, lam):
    folds = np.empty(315)
    for fold, (_, test) in enumerate(GroupKFold(3).split(x, groups=x.stratum)):
        folds[test] = fold
    return -sp.xval_clogit(x, y, "stratum", folds=folds, lambdas=[lam], tol=1e-10).cv_mean[0] / 2


def test_strata_from_a_column_reach_a_pipeline_a_grid_search_and_every_scorer(study):
    x, y = study
    scaler = make_column_transformer(
        (StandardScaler(), ["age"]), remainder="passthrough", verbose_feature_names_out=False
    )
    pipeline = make_pipeline(
        scaler.set_output(transform="pandas"), ConditionalLogit(strata="stratum")
    )
    scoring = {
        "own": lambda model, x, y: model.score(x, y),
        "auc": "roc_auc",
        "log": "neg_log_loss",
    }
    search = GridSearchCV(
        pipeline,
        {"conditionallogit__lam": [0.1, 0.01]},
        cv=GroupKFold(3),
        scoring=scoring,
        refit="own",
        error_score="raise",
    )
    search.fit(x, y, groups=x.stratum)
    np.testing.assert_allclose(
        search.cv_results_["mean_test_own"], [held_out_loglik(x, y, lam) for lam in (0.1, 0.01)]
    )
    assert search.predict(x).sum() == 63


def test_strata_by_metadata_routing(study):
    x, y = study
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(
            make_pipeline(
                StandardScaler(),
                ConditionalLogit(),
            ),
            {"conditionallogit__lam": [0.01]},
            cv=GroupKFold(3),
            error_score="raise",
        )
        search.fit(x.drop(columns="stratum"), y, strata=x.stratum, groups=x.stratum)
    assert search.best_score_ == pytest.approx(held_out_loglik(x, y, 0.01))


def test_strata_are_required_and_kept_whole(study):
    x, y = study
    with pytest.raises(ValueError, match="needs strata"):
        ConditionalLogit().fit(x, y)
    with pytest.raises(ValueError, match="cuts a stratum"):
        ConditionalLogit(strata="stratum", cv=KFold(4)).fit(x, y)
    model = ConditionalLogit(strata=0, cv=GroupKFold(3), n_lambdas=4).fit(x.to_numpy(), y)
    assert model.cv_mean_[1] == pytest.approx(-2 * held_out_loglik(x, y, model.path_.lambdas[1]))


def test_to_sklearn_wraps_a_conditional_fit(study):
    x, y = study
    cv = sp.xval_clogit(x, y, "stratum")
    model = cv.to_sklearn()
    assert model.path_ is cv.path
    np.testing.assert_array_equal(model.predict_proba(x)[:, 1], cv.predict(x))
    assert model.score(x, y) == pytest.approx(cv.path.loglik[cv.lambdas == cv.lambda_min][0] / 63)


@pytest.fixture
def towns():
    data = simulate("binomial")
    frame = pd.DataFrame(data.x[:, :3], columns=list("abc")).assign(town=["p", "q", "r"] * 80)
    return frame, data.y


@pytest.mark.filterwarnings("ignore:dropped 1 of")
def test_missing_values_unseen_levels_and_an_offset(towns):
    (x, y), offset = towns, np.linspace(-1, 1, 240)
    gappy = x.assign(a=x.a.mask(x.index == 3))
    model = PathClassifier(lam=0.001, missing="drop", unknown="nan").fit(gappy, y, offset=offset)
    path = sp.oem_path(gappy, y, family="binomial", offset=offset, missing="drop", lambdas=[0.001])
    assert_same(model.coef_, path.coef, 1e-5)
    new = gappy.assign(town=x.town.mask(x.index == 5, "new"))
    chances = model.predict_proba(new, offset=offset)[:, 1]
    np.testing.assert_allclose(
        chances, path.predict(new, 0.001, offset=offset, missing="nan", unknown="nan"), atol=1e-5
    )
    known = ~np.isnan(chances)
    assert model.score(new, y, offset=offset) == np.mean((chances[known] > 0.5) == y[known])
    with pytest.raises(ValueError, match="row 3 .* a label cannot be NaN"):
        model.predict(new, offset=offset)
    with pytest.raises(ValueError, match="fitted with an offset"):
        model.predict(x)
    by_name = PathRegressor(lam=0.01).fit(x.assign(o=offset), y, offset="o")
    assert_same(by_name.coef_, PathRegressor(lam=0.01).fit(x, y - offset).coef_)


def test_importances_are_per_column_of_x(towns, study):
    model = PathRegressor(lam=1e-4).fit(*towns)
    assert_same(
        model.feature_importances_, [*np.abs(model.coef_[:3]), np.linalg.norm(model.coef_[3:])]
    )
    matched = ConditionalLogit(strata="stratum", lam=0.001).fit(*study)
    assert_same(matched.feature_importances_, [0, *np.abs(matched.coef_[0])])


def test_any_splitter_gets_the_groups(towns):
    x, y = towns

    class LastTown:
        def split(self, x, y, groups):
            yield np.flatnonzero(groups != "r"), np.flatnonzero(groups == "r")

        def get_n_splits(self, *_):
            return 1

    model = PathRegressor(
        cv=LastTown(), n_lambdas=5, lam="1se", categorical={"town": min(x.town)}, standardize=True
    ).fit(x, y, groups=x.town)
    train, test = x.town != "r", x.town == "r"
    alone = sp.oem_path(x[train], y[train], lambdas=model.path_.lambdas, tol=1e-10)
    errors = alone.predict(x[test], "all", unknown="reference") - y[test][:, None]
    assert_same(model.cv_mean_, (errors**2).mean(axis=0))
    assert np.isnan(model.cv_se_).all() and model.lambda_ == alone.lambdas[model.cv_mean_.argmin()]


def test_n_jobs_is_joblibs(towns, monkeypatch):
    asked = []
    fit_path = PathRegressor._fit_path
    monkeypatch.setattr(
        PathRegressor, "_fit_path", lambda *a, **k: asked.append(k["threads"]) or fit_path(*a, **k)
    )
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    for n_jobs in (None, 3, -1):
        PathRegressor(lam=0.1, n_jobs=n_jobs).fit(*towns)
    with joblib.parallel_config("threading", n_jobs=5):
        PathRegressor(lam=0.1).fit(*towns)
    assert asked == [None, 3, 1, 5]


@pytest.mark.parametrize("penalty", ["lasso", "sparse_group_lasso"])
def test_a_clone_of_a_wrapped_fit_fits_the_same_model(towns, penalty, tmp_path):
    x, y = towns
    options = {"l1_ratio": 0.7, "tau": 0.2, "groups": {"a": 1, "b": 1}, "penalty_factor": {"a": 3}}
    options |= {
        "exclude": "c",
        "categorical": {"town": "q"},
        "intercept": False,
        "standardize": False,
    }
    paths = sp.oem_path(x, y, penalty=["lasso", "sparse_group_lasso"], tol=1e-10, **options)
    paths.save(tmp_path / "paths")
    path = sp.load(tmp_path / "paths")[penalty]
    refitted = sklearn.clone(path.to_sklearn(path.lambdas[60])).fit(x, y)
    assert_same(refitted.coef_, path.coef[60])


@pytest.mark.parametrize(
    ("y", "roles"),
    [
        ("events", {"offset": "time", "weights": "w"}),
        ("events ~ 0 + g + C(w):x + ns(x, 2) + offset(time / 2)", {"categorical": {"w": 2}}),
    ],
)
def test_a_clone_of_to_sklearn_fits_the_same_model(y, roles):
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(300, 2)), columns=["x", "time"])
    x = x.assign(g=rng.choice(list("abc"), 300), w=rng.integers(1, 4, 300))
    events = rng.poisson(np.exp(x.x / 3 + x.time))
    path = sp.oem_path(
        x.assign(events=events), y, family="poisson", lambdas=[0.01], tol=1e-10, **roles
    )
    again = clone(path.to_sklearn(0.01)).fit(x, events)
    assert again.path_.feature_names == path.feature_names
    np.testing.assert_allclose(again.predict(x), path.predict(x, 0.01), 1e-6)


def test_groups_are_routed_to_an_inner_splitter():
    data, groups = simulate("gaussian"), np.arange(240) // 4
    model = PathRegressor(cv=GroupKFold(3), n_lambdas=9)
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(
            model,
            data.x,
            data.y,
            cv=GroupKFold(2),
            params={"groups": groups},
            return_estimator=True,
        )
    train, _ = next(GroupKFold(2).split(data.x, groups=groups))
    direct = model.fit(data.x[train], data.y[train], groups=groups[train])
    np.testing.assert_allclose(found["estimator"][0].cv_mean_, direct.cv_mean_)


def test_a_score_refuses_sets_that_a_search_has_cut():
    study = pd.DataFrame(sp.datasets.endometrial())
    x, y = study.drop(columns="case"), study["case"]
    model, cut = ConditionalLogit(strata="stratum", lam=0.01).fit(x, y), slice(None, None, 3)
    with pytest.raises(ValueError, match="GroupKFold"):
        model.score(x[::4], y[::4])
    assert model.set_params(n_cases="any").score(x[cut], y[cut]) < 0
