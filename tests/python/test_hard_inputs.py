"""Numbers that have broken other tools, each with its right result."""

import itertools

import numpy as np
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import FAMILIES, Data, Problem, assert_same, assert_same_path, simulate

EXACT = {"tol": 1e-10, "n_lambdas": 10}


def in_chunks(data, x):
    return lambda: ((x[a:b], data.y[a:b]) for a, b in itertools.pairwise([0, 1, 70, 71, len(x)]))


#: Every way that rows can reach a fit.
ROUTES = {
    "rows": lambda data, x, **k: data.with_x(x).path(**k),
    "columns": lambda data, x, **k: data.with_x(np.asfortranarray(x)).path(**k),
    "sparse": lambda data, x, **k: data.with_x(scipy.sparse.csr_array(x)).path(**k),
    "chunks": lambda data, x, **k: sp.oem_path(
        in_chunks(data, x), family=data.family, memory=0, **k
    ),
}
each_route = pytest.mark.parametrize(
    ("family", "route"),
    [(f, r) for f in FAMILIES for r in ROUTES if (f, r) != ("conditional", "chunks")],
)


@each_route
@pytest.mark.parametrize("shape", [(240, 8), (80, 100)], ids=["tall", "wide"])
def test_huge_means_tiny_scales_and_drift(family, route, shape):
    data = simulate(family, *shape)
    data.x[:, 2] += np.linspace(0, 30, shape[0])
    data.x[:, :3] = (data.x[:, :3] + 1e9) - 1e9  # what survives the shift
    shift, scale = np.zeros(shape[1]), np.ones(shape[1])
    shift[:3], scale[3:5] = 1e9, [1e-9, 1e9]
    path, expected = ROUTES[route](data, data.x * scale + shift, **EXACT), data.path(**EXACT)
    assert_same(path.coef * scale, expected.coef)
    np.testing.assert_allclose(
        path.intercept + path.coef @ shift * (family != "conditional"),
        expected.intercept,
        atol=1e-5,
    )


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [1, 1e-20])
def test_wild_first_rows(route, weight):
    data = simulate("gaussian", n=20_000)
    data.x[:3, 1] = 1e9
    weights = np.where(np.arange(20_000) < 3, weight, 1)
    path = ROUTES[route](data, data.x, weights=weights, **EXACT)
    assert Problem(data, weights=weights).kkt(path).max() < 1e-9


def test_a_wild_value_in_the_held_out_fold_does_not_touch_its_fit():
    for family, p in [("gaussian", 8), ("gaussian", 300), ("binomial", 8)]:
        data, folds = simulate(family, p=p), np.arange(240) % 3
        data.x[0, 5] = 1e9
        cv = data.xval(folds=folds, weights=np.arange(240) > 0, **EXACT)
        assert_same(cv.cv_mean, data.take(slice(1, None)).xval(folds=folds[1:], **EXACT).cv_mean)


def test_float32_with_rare_dummies_is_summed_in_float64():
    rng = np.random.default_rng(0)
    x = np.c_[
        rng.random((10**7, 2), dtype=np.float32) < 2e-6, 0.1 + rng.random(10**7, dtype=np.float32)
    ]
    y = x @ [1.0, -2, 0.5] + rng.standard_normal(10**7)
    assert x.dtype == np.float32
    centred = x.astype(float) - x.mean(axis=0, dtype=float)
    exact = np.linalg.solve(centred.T @ centred, centred.T @ y)
    assert_same(sp.oem_path(x, y, lambdas=[0], tol=1e-10).coef[0], exact, 1e-9)


def unaligned(x):
    shifted = np.zeros(x.nbytes + 1, dtype=np.uint8)[1:].view(np.float64).reshape(x.shape)
    shifted[:] = x
    return shifted


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "form",
    [
        *(
            lambda x, t=t: x.astype(t)
            for t in [
                "i1",
                "u1",
                "i2",
                "u4",
                "i8",
                "u8",
                "f2",
                "f4",
                ">f8",
                ">f4",
                ">i4",
                "g",
                "?",
                "O",
            ]
        ),
        lambda x: np.asfortranarray(x, "f4"),
        lambda x: np.repeat(np.repeat(x, 2, axis=0), 3, axis=1)[::2, ::3],
        lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
        lambda x: np.frombuffer(x.tobytes()).reshape(x.shape),
        unaligned,
    ],
)
def test_any_element_type_and_layout(family, form):
    data = simulate(family, p=30)
    x = form(np.round(np.abs(data.x)))
    before = np.array(x, dtype=float)
    cv, expected = data.with_x(x).xval(**EXACT), data.with_x(before.copy()).xval(**EXACT)
    assert_same_path(cv.path, expected.path)
    assert_same(cv.cv_mean, expected.cv_mean)
    assert_same(
        cv.predict(x, "all", kind="link"), before @ cv.path.coef.T + cv.path.intercept, 1e-12
    )
    np.testing.assert_array_equal(np.array(x, dtype=float), before)


@pytest.mark.filterwarnings("ignore:.*constant within every stratum")
@each_route
@pytest.mark.parametrize(
    "options",
    [{}, {"penalty_factor": {8: 0}, "l1_ratio": 0.5}, {"penalty": "group_mcp", "gamma": 30}],
)
def test_constant_columns_get_zero(family, route, options):
    data = simulate(family)
    weights = data.draw_weights(least=0)
    x = np.c_[
        data.x, np.full(240, 0.1), np.zeros(240), np.where(weights > 0, 1 / 3, np.arange(240))
    ]
    grouped = "group" in options.get("penalty", "")
    groups = {"groups": [*range(8), 0, 1, 8], "group_weights": [1] * 9} if grouped else {}
    path = ROUTES[route](data, x, weights=weights, **options, **groups, **EXACT)
    assert not path.coef[:, 8:].any()
    options = {k: v for k, v in options.items() if k != "penalty_factor"}
    assert_same(path.coef[:, :8], data.path(weights=weights, **options, **EXACT).coef)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_column_that_is_constant_without_one_fold(family, sparse):
    data = simulate(family)
    folds = (np.arange(240) if data.strata is None else data.strata) % 2
    data.x[:, 6] = np.where(folds == 0, data.x[:, 6], 0.1)
    data.x[:, 7] = np.where(folds == 1, data.x[:, 7], 0)
    cv = data.with_x(scipy.sparse.csc_array(data.x) if sparse else data.x).xval(
        folds=folds, lambdas=[0.001], tol=1e-10
    )
    total = 0
    for fold, constant in enumerate([6, 7]):
        train, test = (
            part.with_x(np.delete(part.x, constant, axis=1))
            for part in (data.take(folds != fold), data.take(folds == fold))
        )
        path = train.path(lambdas=[0.001], tol=1e-10)
        total += (
            2 * test.evaluate(test.x @ path.coef[0] + path.intercept[0], np.ones(len(test.y)))[0]
        )
    assert cv.cv_mean[0] == pytest.approx(
        total / (240 if data.strata is None else len(data.sets())), rel=1e-8
    )


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("penalty", ["lasso", "ridge", "mcp"])
@pytest.mark.parametrize("shape", [(240, 8), (80, 100)], ids=["tall", "wide"])
def test_nothing_to_fit(route, penalty, shape):
    data = simulate("gaussian", *shape)
    constant = Data("gaussian", data.x, np.full(shape[0], 0.1))
    unrelated = Data(
        "gaussian", np.repeat(data.x[::2], 2, axis=0), np.tile([3.0, 5.0], shape[0] // 2)
    )
    balanced = Data("binomial", unrelated.x, unrelated.y > 4)
    for case, intercept in [(constant, 0.1), (unrelated, 4), (balanced, 0)]:
        with pytest.warns(sp.DataWarning, match="nothing to fit"):
            path = ROUTES[route](case, case.x, penalty=penalty)
        assert path.lambdas[0] == 1 and not path.coef.any() and not path.dev_ratio.any()
        np.testing.assert_allclose(path.intercept, intercept, atol=1e-14)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("shape", [(240, 8), (80, 100)], ids=["tall", "wide"])
def test_an_unpenalised_column_that_explains_nearly_all(route, shape):
    data, options = simulate("gaussian", *shape), {"penalty_factor": {7: 0}, **EXACT}
    loud = Data("gaussian", data.x, data.y + 1e4 * data.x[:, 7])
    path, expected = ROUTES[route](loud, data.x, **options), data.path(**options)
    assert_same(np.delete(path.coef, 7, axis=1), np.delete(expected.coef, 7, axis=1))
    np.testing.assert_allclose(path.dev_ratio, expected.dev_ratio, atol=1e-6)


@each_route
def test_scaling_all_weights_changes_nothing(family, route):
    data = simulate(family)
    weights = data.draw_weights(least=0)
    for factor in (1e6, 1e-9):
        assert_same_path(
            ROUTES[route](data, data.x, weights=factor * weights, **EXACT),
            data.take(weights > 0).path(weights=weights[weights > 0], **EXACT),
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_untidy_sparse_matrices(family):
    data = simulate(family)
    data.x[np.random.default_rng(0).random(data.x.shape) < 0.6] = 0
    tidy, expected = scipy.sparse.csr_array(data.x), data.path(**EXACT)
    # Each row backwards, its entries halved and stored twice, and a stored zero.
    rows = [slice(a, b) for a, b in itertools.pairwise(tidy.indptr)]
    indices = np.concatenate([[*tidy.indices[r][::-1], *tidy.indices[r], 0] for r in rows])
    values = np.concatenate([[*tidy.data[r][::-1] / 2, *tidy.data[r] / 2, 0] for r in rows])
    untidy = scipy.sparse.csr_array(
        (values, indices, 2 * tidy.indptr + np.arange(241)), shape=(240, 8)
    )
    wide_indices = tidy.tocsc()
    wide_indices.indices, wide_indices.indptr = (
        wide_indices.indices.astype(np.int64),
        wide_indices.indptr.astype(np.int64),
    )
    for x in (untidy, wide_indices, scipy.sparse.coo_matrix(untidy), tidy.tolil()):
        assert_same_path(data.with_x(x).path(**EXACT), expected)
    np.testing.assert_array_equal(untidy.indices, indices)
    tidy.indices[5] = 8
    with pytest.raises(ValueError, match="damaged"):
        data.with_x(tidy).path()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sparse_matrix_of_more_than_two_billion_cells(family):
    n, p, data = 60_000, 40_000, simulate(family, n=60_000, p=3)
    data.x[:, 2] *= np.arange(n) % 5 == 0
    rows, columns = data.x.nonzero()
    x = scipy.sparse.coo_array(
        (data.x[rows, columns], (rows, np.array([0, 20_000, p - 1])[columns])), shape=(n, p)
    )
    with pytest.warns(sp.DataWarning) if family == "conditional" else np.errstate():
        path = data.with_x(x).path(**EXACT)
    assert_same(path.coef[:, [0, 20_000, p - 1]], data.path(**EXACT).coef)


@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
def test_a_hundred_thousand_columns(penalty):
    data = simulate("gaussian", n=100, p=100_000, signal=2)
    path, problem = data.path(penalty=penalty, n_lambdas=20), Problem(data, penalty=penalty)
    assert path.converged.all() and path.n_nonzero[-1] > 10
    size = problem.null_gradient(path.coef[0], path.intercept[0])
    assert problem.violation(path.coef[-1], path.intercept[-1], path.lambdas[-1]) <= 1e-7 * size


@pytest.mark.parametrize(("n", "m"), [(5000, 2500), (10**6, 10), (3000, 2999)])
def test_one_huge_stratum(n, m):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, 3))
    y = (x @ [0.5, -0.5, 0] + rng.gumbel(size=n)).argsort().argsort() >= n - m
    path = sp.clogit_path(x, y, np.zeros(n), n_lambdas=4, lambda_min_ratio=0.05)
    assert path.converged.all()
    data = Data("conditional", x, y * 1.0, np.zeros(n, dtype=int))
    problem = Problem(data)
    assert problem.violation(path.coef[-1], 0, path.lambdas[-1]) <= 1.01e-7 * path.lambdas[0]


def test_strata_without_information_are_dropped_and_counted():
    data = simulate("conditional")
    x = np.r_[data.x, data.x[:6]]
    y, strata = np.r_[data.y, 0, 0, 0, 1, 1, 1], np.r_[data.strata, -1, -1, -1, -2, -2, -3]
    with pytest.warns(sp.DataWarning, match=r"dropped 3 strata \(6 rows\)") as caught:
        cv = sp.xval_clogit(x, y, strata, **EXACT)
    assert len(caught) == 1 and (cv.path.n_obs, cv.path.n_dropped) == (240, 6)
    assert_same(cv.cv_mean, data.xval(**EXACT).cv_mean)
    assert (cv.folds[240:] == -1).all()
    with pytest.raises(ValueError, match="none of the 3 strata"):
        sp.clogit_path(x[240:], y[240:], strata[240:])


@pytest.mark.parametrize("family", ["binomial", "conditional"])
def test_linear_predictors_of_seven_hundred(family):
    data, rng = simulate(family), np.random.default_rng(0)
    options = {"lambdas": [10, 0.02, 0.001], "tol": 1e-10}
    level = 700 * (np.ones(240) if data.strata is None else rng.choice([-1, 1], 240)[data.strata])
    assert_same(data.path(offset=level, **options).coef, data.path(**options).coef)
    offset = np.where(np.arange(240) % 4 == 0, rng.choice([-700.0, 700.0], 240), 0)
    path = data.path(offset=offset, **options)
    assert np.isfinite(path.deviance).all()
    assert Problem(data, offset=offset).kkt(path).max() < 1e-9


def test_one_column_and_fewer_strata_than_folds():
    data = simulate("conditional", n=30, p=1)
    with pytest.warns(sp.DataWarning, match=f"only {len(data.sets())} strata, so each is a fold"):
        cv = data.xval(**EXACT)
    assert_same(cv.cv_mean, data.xval(folds=data.strata, **EXACT).cv_mean)


@pytest.mark.parametrize("family", ["binomial", "conditional"])
def test_the_forms_and_codings_of_y(family):
    data = simulate(family)
    for y in (data.y == 1, data.y[:, None], data.y.tolist(), data.y.astype(np.int8)):
        assert_same_path(
            Data(family, data.x, y, data.strata).path(**EXACT), data.path(**EXACT), 1e-14
        )
    for y, message in [
        (data.y + 1, "1, 2.*y == 1 or as y == 2"),
        (2 * data.y - 1, "-1, 1.*y == 1"),
        (np.where(data.y, "yes", "no"), "'no', 'yes'.*case is 'no' or 'yes'"),
    ]:
        with pytest.raises(ValueError, match=message):
            Data(family, data.x, y, data.strata).path()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": np.ones(239)}, "weights has 239 values but X has 240"),
        ({"weights": -np.ones(240)}, "weights must not be negative"),
        ({"weights": np.zeros(240)}, "weight"),
        ({"offset": np.full(240, np.inf)}, "offset has 240 infinite"),
        ({"penalty": "mcp", "gamma": 1}, "gamma must be finite and above 1"),
        ({"penalty": "scad", "gamma": 2}, "gamma must be finite and above 2"),
        ({"l1_ratio": 1.5}, "l1_ratio must be between"),
        ({"l1_ratio": np.nan}, "l1_ratio must be between"),
        ({"penalty": "sparse_group_lasso", "tau": -1}, "tau must be between"),
        ({"penalty": "lasso", "l1_ratio": 0.5}, "l1_ratio has no effect"),
        ({"gamma": 3}, "gamma has no effect"),
        ({"groups": range(8)}, "groups has no effect"),
        ({"penalty": "laso"}, "did you mean 'lasso'"),
        ({"penalty": ["mcp", "mcp"]}, "mcp twice"),
        ({"penalty": []}, "penalty must name"),
        ({"lambdas": [1, -1]}, "lambdas must be finite and not negative"),
        ({"lambdas": []}, "lambdas must be a list"),
        ({"penalty_factor": [0] * 8}, "penalty_factor is 0 or inf"),
        ({"penalty_factor": [np.inf] * 8}, "penalty_factor is 0 or inf"),
        ({"penalty_factor": [-1] * 8}, "penalty_factor must not be negative"),
        ({"penalty_factor": [1] * 7}, "penalty_factor has 7 values"),
        ({"penalty": "group_lasso", "penalty_factor": [2] * 8}, "group_weights"),
        ({"penalty": "group_lasso", "group_weights": [0] * 8}, "group_weights must be positive"),
        ({"n_lambdas": 0}, "n_lambdas"),
        ({"linear_steps": 100}, "linear_steps"),
        ({"lambda_min_ratio": 1}, "lambda_min_ratio"),
        ({"max_dev_ratio": 0}, "max_dev_ratio"),
        ({"tol": 0}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"threads": 0}, "threads"),
        ({"n_folds": 1}, "n_folds"),
        ({"folds": np.zeros(240)}, "at least 2 folds"),
        ({"missing": "omit"}, "missing"),
        ({"n_lambdas": 10**9}, r"\d GB of memory.*lower n_lambdas"),
        ({"n_lambdas": 10**30}, "n_lambdas"),
    ],
)
def test_a_bad_argument_is_named(family, options, message):
    with pytest.raises(ValueError, match=message):
        simulate(family).xval(**options)


def test_bad_types_and_shapes():
    data = simulate("gaussian")
    for options, message in [
        ({"alpha": 1}, "l1_ratio.*lambdas"),
        ({"n_lambda": 5}, "did you mean 'n_lambdas'"),
        ({"tol": "low"}, "tol"),
        ({"n_lambdas": 2.5}, "n_lambdas"),
        ({"standardize": "no"}, "standardize"),
    ]:
        with pytest.raises(TypeError, match=message):
            data.path(**options)
    for x, y, message in [
        (data.x[:0], data.y[:0], "no rows"),
        (data.x[:, :0], data.y, "no columns"),
        (data.x[:, 0], data.y, "two dimensions"),
        (data.x, data.y[1:], "y has 239"),
        (data.x, data.x[:, :, None], "one value per row"),
        (data.x, data.x[:, :2], "this column is y"),
        (data.x * 1j, data.y, "real numbers"),
        (data.x * 1e200, data.y, "column 0 of X is too large"),
        (data.x * 1e-200, data.y, "column 0 of X is too small"),
        (data.x, data.y * 1e200, "y is too large"),
        (data.x, None, "y is needed"),
        (None, data.y, "X must be"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            sp.oem_path(x, y)


def test_work_that_cannot_fit_in_memory_is_refused():
    x = scipy.sparse.eye_array(10, 2_000_000, format="csr")
    with pytest.raises(ValueError, match=r"2000000 columns.* GB of memory.*pass the rows"):
        sp.Moments.from_data(x, np.arange(10))
    with pytest.raises(ValueError, match="GB of memory.*clogit_path"):
        sp.clogit_fit(x, np.arange(10) % 2, np.arange(10) // 2)
    with pytest.raises(ValueError, match="30,000 levels, above the limit"):
        sp.oem_path({"id": np.arange(30_000)}, np.arange(30_000), categorical=["id"])
