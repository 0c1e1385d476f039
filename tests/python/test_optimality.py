"""Every penalty on every model, against optimality conditions that the test computes."""

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import (
    CONVEX,
    FAMILIES,
    PENALTIES,
    Data,
    Problem,
    assert_certified,
    assert_same,
    assert_same_path,
    may_end_early,
    null_path,
    simulate,
)
from sklearn import linear_model

GROUPS = np.array(["b", "a", "b", "c", "a", "c", "d", "c"])


def every_option(data, penalty):
    pure_group = penalty.startswith("group")
    options = {
        "weights": data.draw_weights(least=0),
        "offset": np.random.default_rng(5).normal(0, 0.3, len(data.y)),
        "penalty_factor": [1, 0, 1, 1, np.inf, 1, 1, 1]
        if pure_group
        else [2, 0, 1, 0.5, np.inf, 1, 3, 1],
    }
    if "group" in penalty:
        options |= {"groups": GROUPS, "group_weights": [1, 2, 0.7, 1.5]}
        options["penalty_factor"][7] = np.inf
        options["penalty_factor"][4] = 1
    if penalty not in ("lasso", "ridge"):
        options["l1_ratio"] = 0.8
    if penalty == "sparse_group_lasso":
        options["tau"] = 0.3
    if penalty not in CONVEX:
        options["gamma"] = 6
    return options


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", FAMILIES)
def test_defaults(family, penalty):
    data, options = simulate(family), {"groups": GROUPS} if "group" in penalty else {}
    path = data.path(penalty=penalty, n_lambdas=25, **options)
    assert_certified(data, path, null_path(data), penalty=penalty, **options)
    assert path.n_nonzero[-1] == 8


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize(
    ("family", "intercept"),
    [(f, i) for f in FAMILIES for i in ([True] if f == "conditional" else [True, False])],
)
def test_every_option_at_once(family, intercept, penalty, standardize):
    data = simulate(family, seed=1)
    options = (
        every_option(data, penalty)
        | {"standardize": standardize}
        | ({} if intercept else {"intercept": False})
    )
    path = data.path(penalty=penalty, n_lambdas=15, **options)
    assert_certified(data, path, null_path(data, **options), penalty=penalty, **options)
    assert intercept or not path.intercept.any()


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", FAMILIES)
@may_end_early
def test_wide_data(family, penalty, sparse):
    data = simulate(family, n=60, p=300, seed=2, signal=1.5)
    if sparse:
        data.x[np.random.default_rng(0).random(data.x.shape) < 0.7] = 0
    options = {"groups": np.arange(300) // 3} if "group" in penalty else {}
    given = data.with_x(scipy.sparse.csr_array(data.x)) if sparse else data
    path = given.path(penalty=penalty, n_lambdas=30, **options)
    assert_certified(data, path, null_path(data), penalty=penalty, **options)
    assert len(path.lambdas) > 1


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_plain_oem(family, penalty):
    data = simulate(family, seed=3)
    options = every_option(data, penalty) | {"standardize": False}
    path = data.path(penalty=penalty, solver="oem", n_lambdas=15, **options)
    assert_certified(data, path, null_path(data, **options), penalty=penalty, **options)
    assert path.n_iter.sum() > 2 * data.path(penalty=penalty, n_lambdas=15, **options).n_iter.sum()


@pytest.mark.parametrize("hessian", ["full", "upper_bound"])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("shape", [(240, 8), (40, 90)])
@may_end_early
def test_each_hessian(shape, penalty, hessian):
    data = simulate("binomial", *shape, seed=4)
    options = {"penalty": penalty} | (
        {"groups": np.arange(shape[1]) // 2} if "group" in penalty else {}
    )
    options |= {"gamma": 3.7} if "scad" in penalty and hessian == "upper_bound" else {}
    path = data.path(hessian=hessian, n_lambdas=20, **options)
    assert_certified(data, path, null_path(data), **options)
    np.testing.assert_allclose(
        path.lambdas[:2], data.path(n_lambdas=20, **options).lambdas[:2], rtol=1e-9
    )


def ill_conditioned(kind, family):
    data, rng = (
        simulate(family, n=900, p=30, seed=6, rho=0.9999 if kind == "correlated" else 0.2),
        np.random.default_rng(7),
    )
    if kind == "polynomial":
        t = (data.x[:, :3] - data.x[:, :3].min(axis=0)) / np.ptp(data.x[:, :3], axis=0) + 0.5
        return data.with_x(np.column_stack([t**power for power in range(1, 11)]))
    if kind == "one-hot":
        coarse = np.digitize(data.x[:, 0], np.quantile(data.x[:, 0], [0.2, 0.4, 0.6, 0.8]))
        nested = 3 * coarse + rng.integers(0, 3, 900)
        return data.with_x(
            np.column_stack(
                [np.eye(5)[coarse], np.eye(15)[nested], np.eye(10)[rng.integers(0, 10, 900)]]
            )
        )
    if kind == "duplicated":
        return data.with_x(np.column_stack([data.x[:, :10], -data.x[:, :10], data.x[:, :10]]))
    return data


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["correlated", "polynomial", "one-hot", "duplicated"])
def test_ill_conditioned_data_takes_few_iterations(kind, family, penalty):
    data = ill_conditioned(kind, family)
    options = {"penalty": penalty} | ({"groups": np.arange(30) // 5} if "group" in penalty else {})
    path = data.path(**options)
    assert path.converged.all()
    assert np.median(path.n_iter) < 40
    problem = Problem(data, **options)
    null = null_path(data)
    size = problem.null_gradient(null.coef[0], null.intercept[0])
    for at in range(0, len(path.lambdas), 11):
        assert (
            problem.violation(path.coef[at], path.intercept[at], path.lambdas[at]) <= 1.01e-7 * size
        )


@pytest.mark.parametrize("seed", [275, 276, 277])
def test_sparse_groups_that_come_and_go_on_collinear_skewed_columns(seed):
    data = simulate("gaussian", 600, 60, seed, rho=0.9999, signal=0)
    data = data.with_x(np.exp(1.5 * data.x.clip(-6, 6)))
    options = {"penalty": "sparse_group_lasso", "groups": np.arange(60) // 20, "intercept": False}
    assert_certified(data, data.path(**options), **options)


def test_steps_that_overshoot_on_outlying_rows_still_get_there():
    data = simulate("conditional", 150, 30, 3653, rho=0.9999, signal=5)
    data = data.with_x(np.exp(1.5 * data.x.clip(-6, 6)))
    options = {"penalty": "ridge", "standardize": False}
    path = data.path(n_lambdas=5, **options)
    assert_certified(data, path, null_path(data), **options)
    assert path.n_iter.max() < 200


@pytest.mark.parametrize("penalty", ["mcp", "scad", "group_mcp", "group_scad"])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_non_convex_fit_never_raises_its_objective(family, penalty):
    data = simulate(family, rho=0.8, seed=8)
    options = {"penalty": penalty} | ({"groups": GROUPS} if "group" in penalty else {})
    problem, path = Problem(data, **options), data.path(n_lambdas=12, **options)
    for at in range(1, 12):
        start, end = (
            problem.objective(path.coef[k], path.intercept[k], path.lambdas[at])
            for k in (at - 1, at)
        )
        assert end <= start + 1e-13
    # Stopping after 1, 2, ... iterations shows the way to one point.
    lam = path.lambdas[3]
    with pytest.warns(sp.ConvergenceWarning):
        stops = [data.path(lambdas=[lam], max_iter=k, **options) for k in range(1, 12)]
    values = [problem.objective(stop.coef[0], stop.intercept[0], lam) for stop in stops]
    assert max(values) < problem.objective(path.coef[0], path.intercept[0], lam)
    assert family != "gaussian" or (np.diff(values) <= 1e-13).all()


@pytest.mark.parametrize("penalty", ["lasso", "elastic_net", "group_lasso"])
def test_tall_logistic_paths_that_share_passes(penalty):
    data = simulate("binomial", n=40_000, p=30, seed=9)
    options = {"penalty": penalty} | ({"groups": np.arange(30) // 3} if "group" in penalty else {})
    assert_certified(data, data.path(**options), **options)


def test_proportions_equal_the_rows_that_they_stand_for():
    data, rng = simulate("binomial", n=80), np.random.default_rng(0)
    trials = rng.integers(1, 6, 80)
    events = rng.binomial(trials, 0.2 + 0.5 * data.y)
    grouped = sp.oem_path(data.x, events / trials, weights=trials, family="binomial", tol=1e-10)
    outcomes = np.concatenate([np.arange(n) < k for n, k in zip(trials, events, strict=True)])
    single = sp.oem_path(np.repeat(data.x, trials, axis=0), outcomes, family="binomial", tol=1e-10)
    assert_same_path(grouped, single)
    np.testing.assert_allclose(
        [grouped.loglik, grouped.bic], [single.loglik, single.bic], rtol=1e-9
    )
    share = (events / trials)[(events > 0) & (events < trials)]
    saturated = trials[(events > 0) & (events < trials)] @ (
        share * np.log(share) + (1 - share) * np.log(1 - share)
    )
    np.testing.assert_allclose(grouped.deviance, 2 * (saturated - grouped.loglik), rtol=1e-10)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("l1_ratio", [1, 0.4])
def test_scikit_learns_elastic_net(l1_ratio, intercept):
    data = simulate("gaussian")
    weights = data.draw_weights()
    path = data.path(
        l1_ratio=l1_ratio,
        lambdas=[0.3, 0.01],
        standardize=False,
        weights=weights,
        intercept=intercept,
        tol=1e-11,
    )
    for at, lam in enumerate(path.lambdas):
        peer = linear_model.ElasticNet(
            lam, l1_ratio=l1_ratio, fit_intercept=intercept, tol=1e-14, max_iter=10**5
        )
        peer.fit(data.x, data.y, weights)
        assert_same([*path.coef[at], path.intercept[at]], [*peer.coef_, peer.intercept_], 1e-7)


def test_scikit_learns_ridge_and_logistic_regression():
    data = simulate("gaussian")
    path = data.path(penalty="ridge", lambdas=[0.5, 0], standardize=False, tol=1e-11)
    assert_same(path.coef[0], linear_model.Ridge(0.5 * 240).fit(data.x, data.y).coef_, 1e-9)
    assert_same(path.coef[1], linear_model.LinearRegression().fit(data.x, data.y).coef_, 1e-9)
    data = simulate("binomial")
    path = data.path(penalty="ridge", lambdas=[0.02], standardize=False, tol=1e-11)
    peer = linear_model.LogisticRegression(
        C=1 / (0.02 * 240), solver="newton-cholesky", tol=1e-12
    ).fit(data.x, data.y)
    assert_same([*path.coef[0], path.intercept[0]], [*peer.coef_[0], *peer.intercept_], 1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_likelihoods_and_criteria(family):
    data = simulate(family)
    weights = data.draw_weights()
    path = data.path(weights=weights, n_lambdas=6)
    losses = np.array(
        [
            data.evaluate(data.x @ b + a, weights)[0]
            for b, a in zip(path.coef, path.intercept, strict=True)
        ]
    )
    n = weights @ data.y if family == "conditional" else weights.sum()
    loglik = -n / 2 * (np.log(2 * np.pi * 2 * losses / n) + 1) if family == "gaussian" else -losses
    parameters = (path.coef != 0).sum(axis=1) + {"gaussian": 2, "binomial": 1, "conditional": 0}[
        family
    ]
    np.testing.assert_allclose(path.deviance, 2 * losses, rtol=1e-10)
    np.testing.assert_allclose(path.dev_ratio, 1 - losses / losses[0], atol=1e-10)
    np.testing.assert_allclose(path.loglik, loglik, rtol=1e-10)
    np.testing.assert_allclose(path.aic, 2 * parameters - 2 * loglik, rtol=1e-10)
    np.testing.assert_allclose(path.bic, np.log(n) * parameters - 2 * loglik, rtol=1e-10)
    np.testing.assert_array_equal(path.n_nonzero, (path.coef != 0).sum(axis=1))


def test_pairs_are_logistic_regression_on_differences():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200_000, 2, 3))
    first = rng.random(200_000) < 1 / (1 + np.exp(-(x[:, 0] - x[:, 1]) @ [0.5, -0.2, 0]))
    pairs = Data(
        "conditional",
        x.reshape(-1, 3),
        np.column_stack([first, ~first]).ravel(),
        np.arange(400_000) // 2,
    )
    path = pairs.path(standardize=False, n_lambdas=8, tol=1e-10)
    # A pair is two rows of the conditional loss, and one of the logistic.
    peer = sp.oem_path(
        x[:, 0] - x[:, 1],
        first,
        family="binomial",
        intercept=False,
        standardize=False,
        lambdas=2 * path.lambdas,
        tol=1e-10,
    )
    assert_same(path.coef, peer.coef)
