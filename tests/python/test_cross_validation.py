"""A cross-validation is K separate fits, scored here by other means."""

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, PENALTIES, assert_same, simulate
from sklearn.metrics import roc_auc_score


def held_out_score(data, eta, weights, measure):
    if measure == "auc":
        return roc_auc_score(data.y, eta, sample_weight=weights)
    if measure in ("mae", "class"):
        return np.average(np.abs(data.y - (eta if measure == "mae" else eta > 0)), weights=weights)
    return 2 * data.evaluate(eta, weights)[0] / total_weight(data, weights)


def total_weight(data, weights):
    return weights.sum() if data.strata is None else sum(weights[rows[0]] for rows in data.sets())


def assert_equals_separate_fits(data, given=None, measure=None, **options):
    weights, offset = data.draw_weights(), np.random.default_rng(1).normal(0, 0.3, len(data.y))
    options |= {"tol": 1e-10}
    cv = (given or data).xval(
        n_folds=4,
        n_lambdas=8,
        lambda_min_ratio=0.1,
        weights=weights,
        offset=offset,
        measure=measure,
        **options,
    )
    scores, sizes = [], []
    for fold in range(4):
        train, test = cv.folds != fold, cv.folds == fold
        path = data.take(train).path(
            lambdas=cv.lambdas, weights=weights[train], offset=offset[train], **options
        )
        etas = path.coef @ data.x[test].T + path.intercept[:, None] + offset[test]
        scores.append(
            [held_out_score(data.take(test), eta, weights[test], cv.measure) for eta in etas]
        )
        sizes.append(total_weight(data.take(test), weights[test]))
    mean = np.average(scores, axis=0, weights=sizes)
    se = np.sqrt(np.average((scores - mean) ** 2, axis=0, weights=sizes) / 3)
    np.testing.assert_allclose([cv.cv_mean, cv.cv_se], [mean, se], rtol=0, atol=1e-7)
    error = -mean if measure == "auc" else mean
    best = np.flatnonzero(error <= error.min() + 1e-12)[0]
    assert cv.lambda_min == cv.lambdas[best]
    assert cv.lambda_1se == cv.lambdas[error <= error[best] + se[best]].max()
    assert_same(
        cv.path.coef, data.path(lambdas=cv.lambdas, weights=weights, offset=offset, **options).coef
    )
    np.testing.assert_array_equal(cv.coef, cv.path.coef[best])


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_penalty(family, penalty):
    options = {"groups": np.arange(8) // 2} if "group" in penalty else {}
    options |= {"gamma": 20} if "mcp" in penalty or "scad" in penalty else {}
    assert_equals_separate_fits(simulate(family), penalty=penalty, **options)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("shape", [(200, 6), (70, 90)])
@pytest.mark.parametrize(
    ("family", "measure"),
    [
        ("gaussian", "mse"),
        ("gaussian", "mae"),
        ("binomial", "deviance"),
        ("binomial", "class"),
        ("binomial", "auc"),
        ("conditional", None),
    ],
)
def test_every_measure(family, measure, shape, sparse):
    data = simulate(family, *shape, signal=1)
    data.x[np.random.default_rng(0).random(shape) < 0.5] = 0
    assert_equals_separate_fits(
        data, data.with_x(scipy.sparse.csc_array(data.x)) if sparse else None, measure
    )


def test_logistic_folds_that_share_passes():
    assert_equals_separate_fits(simulate("binomial", n=35_000, p=30))


def test_without_an_intercept():
    assert_equals_separate_fits(simulate("gaussian"), intercept=False, standardize=False)


def test_leaving_one_out_equals_the_closed_form_for_least_squares():
    data = simulate("gaussian", n=60)
    design = np.c_[data.x, np.ones(60)]
    hat = design @ np.linalg.pinv(design)
    expected = np.mean(((data.y - hat @ data.y) / (1 - np.diag(hat))) ** 2)
    assert data.xval(n_folds=60, lambdas=[0], tol=1e-12).cv_mean[0] == pytest.approx(
        expected, rel=1e-9
    )


def test_dealt_folds_are_even_seeded_and_the_same_in_every_release():
    data = simulate("gaussian", n=103)
    folds = data.xval(n_folds=5, seed=7).folds
    assert (np.sort(folds[:100].reshape(20, 5)) == np.arange(5)).all()
    assert len({tuple(run) for run in folds[:100].reshape(20, 5)}) > 10
    assert (folds != data.xval(n_folds=5, seed=8).folds).any()
    np.testing.assert_array_equal(folds[:50], data.take(slice(50)).xval(n_folds=5, seed=7).folds)

    def scramble(bits):
        bits = (bits + 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    deck, state = [], scramble(scramble(7) ^ 3)
    for k in range(5):
        other = (scramble(state + k) >> 32) * (k + 1) >> 32
        deck.append(k)
        deck[k], deck[other] = deck[other], k
    assert folds[15:20].tolist() == deck


def test_a_rare_class_is_spread_over_the_folds():
    data = simulate("binomial", n=300)
    data.y[:] = np.isin(np.arange(300), np.arange(10) * 7)
    cv = data.xval(measure="auc", n_lambdas=5, lambda_min_ratio=0.1)
    assert sorted(cv.folds[data.y == 1]) == list(range(10))
    assert set(np.bincount(cv.folds)) == {30}
    with pytest.raises(ValueError, match="only 10 event.*lower n_folds"):
        data.xval(measure="auc", n_folds=11)
    data.y[7:] = 0
    with pytest.raises(ValueError, match="only 1 event"):
        data.xval()


@pytest.mark.parametrize("family", FAMILIES)
def test_clusters_and_strata_stay_whole(family):
    data = simulate(family)
    cluster = np.array(
        [f"site {k}" for k in (np.arange(240) // 7 if data.strata is None else data.strata // 3)]
    )
    folds = data.xval(cluster=cluster, n_folds=4, n_lambdas=3, lambda_min_ratio=0.1).folds
    pairs = set(zip(cluster, folds, strict=True))
    assert len(pairs) == len(set(cluster))
    assert np.ptp(np.bincount([fold for _, fold in pairs])) <= 1


@pytest.mark.parametrize("name", ["folds", "cluster"])
def test_a_label_that_varies_inside_a_stratum_is_refused(name):
    with pytest.raises(ValueError, match=f"{name} must be constant within each stratum"):
        simulate("conditional").xval(**{name: np.arange(240) % 3})


def test_ties_go_to_the_larger_lambda():
    cv = simulate("gaussian").xval(lambdas=[50, 40, 30])
    assert cv.lambda_min == cv.lambda_1se == 50


def test_a_fold_that_does_not_converge_warns():
    with pytest.warns(sp.ConvergenceWarning) as caught:
        simulate("binomial", rho=0.95).xval(lambdas=[0.001], max_iter=1, n_folds=3)
    assert any("without fold 0, 1, 2" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("family", "measure", "choose"), [("gaussian", "mse", min), ("binomial", "auc", max)]
)
def test_the_best_of_several_penalties(family, measure, choose):
    data, names = simulate(family), ["ridge", "mcp", "lasso"]
    cvs = data.xval(penalty=names, measure=measure)
    alone = {name: data.xval(penalty=name, measure=measure) for name in names}
    for name in names:
        np.testing.assert_allclose(cvs[name].cv_mean, alone[name].cv_mean, rtol=1e-9)
    assert cvs.best is cvs[choose(names, key=lambda name: choose(alone[name].cv_mean))]
    assert f"Best penalty: {cvs.best.penalty}" in cvs.summary()
    assert ("sigma" in cvs.summary()) == (family == "gaussian")


@pytest.mark.parametrize("count", [2, 12], ids=["few cells", "many cells"])
@pytest.mark.parametrize("family", FAMILIES)
def test_splits_that_overlap_and_repeat_rows_equal_separate_fits(family, count, route):
    data, rng, probe = simulate(family), np.random.default_rng(0), route()
    units = np.arange(240) if data.strata is None else data.strata
    draws = rng.integers(0, 3, (count, units.max() + 1))[:, units]
    splits = [(np.repeat(np.arange(240), times), np.flatnonzero(times == 0)) for times in draws]
    cv = data.xval(folds=splits, n_lambdas=5, lambda_min_ratio=0.1, tol=1e-10)
    assert probe.plan.sums_by_cell == (count == 2 or data.strata is not None)
    total = size = 0
    for times in draws:
        path, test = (
            data.path(weights=times, lambdas=cv.lambdas[-1:], tol=1e-10),
            data.take(times == 0),
        )
        total += (
            2 * test.evaluate(test.x @ path.coef[0] + path.intercept[0], np.ones(len(test.y)))[0]
        )
        size += len(np.unique(units[times == 0]))
    assert cv.cv_mean[-1] == pytest.approx(total / size, rel=1e-7)
    assert cv.folds is None and cv.n_folds == count


def test_a_number_is_not_taken_for_a_column_of_folds():
    rng = np.random.default_rng(0)
    genotypes, y = rng.integers(0, 3, (60, 8)), rng.normal(size=60)
    for call in (
        lambda: sp.xval_oem(genotypes, y, folds=5),
        lambda: sp.xval_oem(lambda: [(genotypes, y)], folds=5),
        lambda: sp.glm_fit(genotypes, y).validate(genotypes, y=y, folds=5),
    ):
        with pytest.raises(TypeError, match="n_folds=5"):
            call()
