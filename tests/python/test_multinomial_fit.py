"""The unpenalised fit of several classes, against nnet, logistic fits and sums made here."""

import glmnet_in_r as in_r
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
import shrinkpath as sp
import statsmodels.api as sm
from matplotlib.figure import Figure
from oracle import assert_same
from shrinkpath.sklearn import PathClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.utils.class_weight import compute_sample_weight

CLASSES = {"family": "multinomial"}


def choices(n=300, n_classes=3):
    rng = np.random.default_rng(1)
    x = rng.normal([0, 5, 0], size=(n, 3))
    eta = (x - [0, 5, 0]) @ rng.normal(size=(3, n_classes)) * 0.7 + np.linspace(0, 1, n_classes)
    return x, (eta + rng.gumbel(size=eta.shape)).argmax(axis=1)


def trips():
    x, y = choices()
    frame = pd.DataFrame(x, columns=["age", "cost", "time"])
    return frame.assign(mode=np.array(["air", "bus", "car"])[y], town=np.arange(300) % 20)


def by_class(fit, slopes="coef", intercepts="intercept"):
    """As R has them: a row for each class but the first, with the intercept first."""
    own = getattr(fit, intercepts)
    return np.c_[own, getattr(fit, slopes).reshape(len(own), -1)]


def test_satisfaction_with_housing_is_multinoms():
    homes, expected = in_r.homes(), in_r.recorded()["classes"]
    fit = sp.glm_fit(homes, in_r.CLASSES, weights="Freq", weight_type="frequency", **CLASSES)
    assert isinstance(fit, sp.MultinomialFit) and fit.classes == ["High", "Low", "Medium"]
    assert_same(by_class(fit), expected["coef"])
    assert_same(by_class(fit, "se", "intercept_se"), expected["se"])
    assert [fit.deviance, fit.aic] == pytest.approx(expected["deviance"] + expected["aic"])
    assert_same(fit.predict(homes[:6]), expected["fitted"])
    assert "Multinomial fit against High" in fit.summary() and "Cont[Low] (Medium)" in fit.summary()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"robust": True},
        {"cluster": np.arange(300) % 7},
        {"weights": 0.5 + np.arange(300) % 4},
        {"intervals": "profile"},
        {"intercept": False},
    ],
)
def test_two_classes_are_logistic_regression(options):
    x, y = choices(n_classes=2)
    fit, logistic = (sp.glm_fit(x, y, family=f, **options) for f in ("multinomial", "binomial"))
    assert_same(fit.conf_int(), logistic.conf_int(), 1e-5)
    np.testing.assert_allclose(fit.p_value, logistic.p_value, 1e-3)
    assert_same(fit.predict(x)[:, 1], logistic.predict(x))
    assert [fit.aic, fit.null_deviance] == pytest.approx([logistic.aic, logistic.null_deviance])


@pytest.mark.parametrize("n_units", [12, 300])
@pytest.mark.parametrize("small_sample", [True, False])
def test_the_sandwich_is_its_definition(n_units, small_sample):
    (x, y), unit = choices(n_classes=4), np.arange(300) % n_units
    options = {"cluster": unit} if n_units < 300 else {"robust": True}
    fit = sp.glm_fit(x, y, small_sample=small_sample, **options, **CLASSES)
    rows, chances = np.c_[np.ones(300), x], fit.predict(x)[:, 1:]
    scores = np.array(list(map(np.kron, np.eye(4)[y, 1:] - chances, rows)))
    weights = [np.diag(p) - np.outer(p, p) for p in chances]
    hessians = np.array(list(map(np.kron, weights, rows[:, :, None] * rows[:, None])))
    changes = [
        np.linalg.solve(hessians.sum(0) - small_sample * hessians[own].sum(0), scores[own].sum(0))
        for own in (unit == g for g in range(n_units))
    ]
    expected = np.linalg.norm(changes, axis=0).reshape(3, 4)
    np.testing.assert_allclose(by_class(fit, "se", "intercept_se"), expected, 1e-4)


def test_tests_and_contrasts_cover_every_class():
    frame = trips()
    fit = sp.glm_fit(frame, "mode ~ age + cost + time", **CLASSES)
    full, smaller = (
        sm.MNLogit(frame["mode"], sm.add_constant(frame[names])).fit(disp=0, tol=1e-12)
        for names in (["age", "cost", "time"], ["age", "time"])
    )
    cov, coef = full.cov_params().to_numpy(), full.params.to_numpy().T.ravel()
    assert [fit.lr_statistic, fit.lr_df, fit.bic] == pytest.approx([full.llr, 6, full.bic])
    test = fit.anova(frame)["cost"]
    assert [test.statistic, test.df] == pytest.approx([2 * (full.llf - smaller.llf), 2])
    wald = coef[[2, 6]] @ np.linalg.solve(cov[np.ix_([2, 6], [2, 6])], coef[[2, 6]])
    assert fit.wald_test("cost").p_value == pytest.approx(scipy.stats.chi2.sf(wald, 2), rel=1e-5)
    assert fit.wald_test("cost (car)").p_value == pytest.approx(fit["cost (car)"].p_value[0])
    weights = np.kron(np.eye(2), [0, 2, 0, -1])
    for found in (
        fit.contrast({"age": 2, "time": -1}),
        fit.compare({"age": 2, "time": 0}, {"age": 0, "time": 1}),
    ):
        assert_same(found.coef, weights @ coef)
        assert_same(found.se, np.sqrt(np.diag(weights @ cov @ weights.T)))
    assert fit.ratio("age (bus)", "time (car)").coef[0] == pytest.approx(coef[1] / coef[7])


def test_another_reference_changes_no_prediction():
    frame = trips()
    fit, other = (
        sp.glm_fit(frame, "mode ~ age + cost", categorical=named, **CLASSES)
        for named in (None, {"mode": "car"})
    )
    assert other.classes == ["car", "air", "bus"]
    assert_same(other.coef[:2], -fit.coef[2:])
    assert_same(other.predict(frame), fit.predict(frame)[:, [2, 0, 1]])
    assert (other.predict(frame, kind="class") == fit.predict(frame, kind="class")).all()
    assert other.lr_test(frame, "age").p_value == pytest.approx(fit.lr_test(frame, "age").p_value)


def test_chunks_and_sparse_rows_give_the_same_fit(tmp_path):
    frame, columns = trips(), ["age", "cost", "time"]
    frame.sort_values("mode").to_parquet(tmp_path / "trips.parquet", row_group_size=110)
    fit = sp.glm_fit(frame, "mode", cluster="town", **CLASSES)
    for other in (
        sp.glm_fit(tmp_path / "trips.parquet", "mode", cluster="town", memory=0, **CLASSES),
        sp.glm_fit(
            scipy.sparse.csr_array(frame[columns]), frame["mode"], cluster=frame.town, **CLASSES
        ),
    ):
        assert_same(other.conf_int(), fit.conf_int())


def test_aliased_and_separating_columns_leave_the_others_their_estimates():
    frame = trips()
    fit = sp.glm_fit(frame, "mode ~ age + cost", **CLASSES)
    with pytest.warns(sp.DataWarning, match="aliased"):
        aliased = sp.glm_fit(frame, "mode ~ age + cost + I(age - cost)", **CLASSES)
    assert_same(aliased.se[[0, 1, 3, 4]], fit.se)
    assert_same(aliased.predict(frame), fit.predict(frame))
    frame["fleet"] = 1.0 * (frame["mode"] == "car") * (frame.town < 5)
    with pytest.warns(sp.ConvergenceWarning, match=r"fleet \(car\).*separates"):
        limit = sp.glm_fit(frame, "mode ~ age + cost + fleet", **CLASSES)
    rest = sp.glm_fit(frame[frame.fleet == 0], "mode ~ age + cost", **CLASSES)
    assert limit.coef[5] == np.inf
    assert_same([limit.coef[[0, 1, 3, 4]], limit.se[[0, 1, 3, 4]]], [rest.coef, rest.se], 1e-5)
    expected = np.where(frame[["fleet"]], [0, 0, 1], rest.predict(frame))
    assert_same(limit.predict(frame), expected, 1e-5)


def test_a_refit_is_the_fit_of_the_selected_terms():
    frame = trips().assign(noise=np.sin(np.arange(300)))
    path = sp.oem_path(frame, "mode ~ age + cost + time + noise", lambdas=[0.04], **CLASSES)
    assert "noise" not in path.selected(0.04)
    refit = path.refit(frame, 0.04)
    assert_same(refit.coef, sp.glm_fit(frame, "mode", columns=path.selected(0.04), **CLASSES).coef)
    assert np.isnan(refit.se).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"firth": True}, "firth is for binomial and Poisson"),
        ({"dispersion": "pearson"}, "has no dispersion"),
        ({"offset": "time"}, "offset"),
        ({"categorical": {"mode": "Car"}}, "reference 'Car'"),
        ({"absorb": "town"}, "absorb"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        sp.glm_fit(trips(), "mode ~ age", **options, **CLASSES)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("class_weight", ["balanced", {0: 4.0}])
def test_class_weights_are_scikit_learns(n_classes, class_weight):
    (x, y), weights = choices(n_classes=n_classes), 1.0 + np.arange(300) % 3
    model = PathClassifier(lam=0, class_weight=class_weight).fit(x, y, weights)
    expected = LogisticRegression(C=np.inf, class_weight=class_weight, tol=1e-12, max_iter=999)
    assert_same(model.predict_proba(x), expected.fit(x, y, weights).predict_proba(x), 1e-5)
    chosen = PathClassifier(class_weight=class_weight, n_lambdas=5, cv=3).fit(x, y)
    by_hand = PathClassifier(n_lambdas=5, cv=3).fit(x, y, compute_sample_weight(class_weight, y))
    assert_same(chosen.cv_mean_, by_hand.cv_mean_)


@pytest.mark.parametrize(
    ("class_weight", "message"),
    [({"Car": 2}, "no class of y"), ({"car": -1}, "not negative"), ("equal", "balanced")],
)
def test_bad_class_weights(class_weight, message):
    with pytest.raises((ValueError, TypeError), match=message):
        PathClassifier(class_weight=class_weight).fit(trips()[["age"]], trips()["mode"])


@pytest.mark.parametrize("formula", [None, "age + cost"])
def test_balanced_classes_are_balanced_in_the_rows_that_are_left(formula):
    data = trips()
    data.loc[(data["mode"] == "car") & (data.index % 3 > 0), "age"] = np.nan
    x = data[["age", "cost"]]
    model = PathClassifier(lam=100, class_weight="balanced", missing="drop", formula=formula)
    with pytest.warns(sp.DataWarning, match="dropped"):
        model.fit(x, data["mode"])
    assert_same(model.predict_proba(x.dropna()[:1]), np.full((1, 3), 1 / 3))


@pytest.mark.parametrize("in_chunks", [False, True])
def test_classes_are_in_the_order_that_y_declares(in_chunks):
    order, plain = ["car", "bus", "air"], trips().sort_values("mode")
    data = plain.assign(mode=pd.Categorical(plain["mode"], ["ship", *order]))
    source = (lambda: [data[:40], data[40:]]) if in_chunks else data
    fit = sp.glm_fit(source, "mode ~ age + cost", memory=0, **CLASSES)
    y = data["mode"].cat.codes - 1
    expected = sm.MNLogit(y, sm.add_constant(data[["age", "cost"]])).fit(disp=0)
    assert fit.classes == order
    assert_same(fit.coef, expected.params.to_numpy()[1:].T.ravel())
    by_codes = sp.glm_fit(plain.assign(mode=y), "factor(mode) ~ age + cost", **CLASSES)
    assert_same(
        fit.lr_test(source, "age (air)", memory=0).statistic,
        by_codes.lr_test(plain.assign(mode=y), "age (2)").statistic,
    )
    path = sp.oem_path(source, "mode ~ age + cost", lambdas=[0.001], memory=0, **CLASSES)
    assert path.classes == sorted(order)
    assert_same(path.refit(source, 0.001, memory=0).coef, fit.coef)


def test_a_refit_has_the_reference_class_of_its_call(tmp_path):
    data, options = trips(), CLASSES | {"categorical": {"mode": "bus"}}
    cv = sp.xval_oem(data, "mode ~ age + cost", lambdas=[0.002, 0.001], n_folds=3, **options)
    cv.save(tmp_path / "cv")
    refit = sp.load(tmp_path / "cv").refit(data)
    assert refit.classes == ["bus", "air", "car"]
    assert_same(refit.coef, sp.glm_fit(data, "mode ~ age + cost", **options).coef)
    assert np.isfinite(cv.validate(data, n_folds=3).coef).all()


def test_a_contrast_of_two_classes_is_the_fit_against_one_of_them():
    fit, other = (
        sp.glm_fit(trips(), "mode ~ age + cost", categorical={"mode": first}, **CLASSES)
        for first in ("air", "bus")
    )
    found, expected = fit.contrast({"age (car)": 1, "age (bus)": -1}), other["age (car)"]
    assert_same([found.coef, found.se], [expected.coef, expected.se])
    with pytest.raises(ValueError, match="'cost' is not one feature"):
        fit.contrast({"age (car)": 1, "cost": -1})


def test_a_forest_plot_names_the_class_of_a_reference_level():
    data = trips().assign(size=np.where(np.arange(300) % 2, "big", "small"))
    axes = sp.glm_fit(data, "mode ~ size", **CLASSES).plot(ax=Figure().subplots())
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        f"size[{level}] ({mode})" for mode in ("bus", "car") for level in ("big", "small")
    ]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ("factor(town) ~ age", {}, "y is a factor"),
        ("relevel(mode, ref='bus') ~ age", CLASSES, "categorical="),
        ("mode ~ age", {}, 'family="multinomial"'),
        ("cbind(town, time) ~ age", CLASSES, "one column of labels"),
        ("mode ~ age", {"family": "multinom"}, "did you mean 'multinomial'"),
    ],
)
def test_habits_from_r_get_their_cure(y, options, message):
    with pytest.raises(ValueError, match=message):
        sp.glm_fit(trips(), y, **options)
