import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import assert_same, assert_same_path, simulate


def test_means_and_cross_products():
    data = simulate("gaussian", n=1000, p=31)
    weights, offset = data.draw_weights(least=0), np.linspace(0, 1, 1000)
    moments = sp.Moments.from_data(data.x, data.y, weights=weights, offset=offset)
    both = np.c_[data.x, data.y - offset]
    assert_same(moments.mean, np.average(both, axis=0, weights=weights), 1e-14)
    assert_same(
        moments.cross_products / moments.weight, np.cov(both.T, aweights=weights, ddof=0), 1e-14
    )
    assert (moments.n_obs, moments.weight) == ((weights > 0).sum(), weights.sum())


def test_merging_in_any_order_loses_no_digits():
    rng = np.random.default_rng(0)
    x, y = 1e12 + rng.normal(size=(400, 1)) + np.linspace(0, 3, 400)[:, None], rng.normal(size=400)
    exact = [Fraction(value) for value in x[:, 0]]
    mean = sum(exact) / 400
    parts = [
        sp.Moments.from_data(x[a:b], y[a:b]) for a, b in [(0, 1), (1, 150), (150, 153), (153, 400)]
    ]
    for order in itertools.permutations(parts):
        assert sum(order).cross_products[0, 0] == pytest.approx(
            float(sum((v - mean) ** 2 for v in exact)), rel=1e-14
        )


def test_sites_pool_and_cross_validate_without_sharing_rows():
    frame = pd.DataFrame(sp.datasets.rand_health())[:3000]
    frame["site"], frame["plan"] = (
        np.arange(3000) // 1000,
        np.array(list("cbbabc"))[np.arange(3000) // 500],
    )
    options = {"penalty": "group_lasso", "tol": 1e-11}
    sites = [
        sp.Moments.from_data(rows.iloc[:, :: (-1) ** k], "mdvis", exclude="site")
        for k, rows in frame.groupby("site")
    ]
    sites = pickle.loads(pickle.dumps(sites))
    expected = sp.xval_oem(frame, "mdvis", folds="site", **options)
    pooled, cv = sp.oem_path(sum(sites), **options), sp.xval_oem(sites, **options)
    assert pooled.feature_names == expected.feature_names
    assert_same_path(pooled, expected.path, 1e-8)
    assert_same([cv.cv_mean, cv.cv_se], [expected.cv_mean, expected.cv_se], 1e-9)
    assert_same(cv.predict(frame), expected.predict(frame), 1e-8)


def test_update_is_in_place_remembers_the_roles_and_is_all_or_nothing():
    frame = pd.DataFrame(simulate("gaussian").x, columns=list("abcdefgy")).assign(
        w=np.arange(240) % 3, id="x"
    )
    whole = sp.Moments.from_data(frame, "y", weights="w", exclude="id")
    moments = sp.Moments().update(frame[:100], "y", weights="w", exclude="id")
    before = moments + sp.Moments()
    with pytest.raises(ValueError, match="'a'"):
        moments.update(frame.assign(a=np.nan))
    assert moments.update(frame[100:]) is moments
    assert_same(moments.cross_products, whole.cross_products, 1e-14)
    assert before.n_obs == 66
    with pytest.raises(ValueError, match="differ in their columns: 'a'"):
        moments + sp.Moments.from_data(frame, "y", exclude=["a", "id", "w"])


@pytest.fixture
def raw():
    data = simulate("gaussian")
    x, y = data.x, data.y
    return data, {
        "xtx": x.T @ x,
        "xty": x.T @ y,
        "n": 240,
        "yty": y @ y,
        "x_sum": x.sum(axis=0),
        "y_sum": y.sum(),
    }


@pytest.mark.parametrize("absent", [(), ("yty",), ("x_sum", "y_sum"), ("yty", "x_sum", "y_sum")])
def test_what_each_missing_sum_rules_out(raw, absent):
    data, sums = raw
    moments = sp.Moments.from_xtx(**{k: v for k, v in sums.items() if k not in absent})
    for intercept in (False, True):
        if intercept and "x_sum" in absent:
            with pytest.raises(ValueError, match="intercept=False"):
                sp.oem_path(moments)
            continue
        path, expected = (
            sp.oem_path(moments, intercept=intercept, tol=1e-11),
            data.path(intercept=intercept, tol=1e-11),
        )
        assert_same_path(path, expected, 1e-9)
        np.testing.assert_allclose(path.intercept, expected.intercept, atol=1e-8)
        np.testing.assert_allclose(
            path.deviance, expected.deviance * (np.nan if "yty" in absent else 1), rtol=1e-10
        )
    doubled = sp.oem_path(
        moments + sp.Moments.from_data(data.x, data.y), intercept=False, tol=1e-11
    )
    assert_same_path(doubled, data.path(intercept=False, tol=1e-11), 1e-9)
    if "yty" in absent:
        with pytest.raises(ValueError, match="yty"):
            sp.xval_oem([moments, moments], intercept=False)


def test_sums_that_no_data_could_have_are_refused(raw):
    sums = raw[1]
    for change, message in [
        ({"xtx": np.triu(sums["xtx"])}, "not symmetric"),
        ({"xtx": sums["xtx"] - 300 * np.eye(8)}, "not positive semidefinite"),
        ({"n": 24}, "not the uncentred sums of the same rows"),
        ({"yty": 1.0}, "not the uncentred sums of the same rows"),
        ({"xty": sums["xty"][:7]}, "xty has 7"),
        ({"y_sum": None}, "both x_sum and y_sum"),
    ]:
        with pytest.raises(ValueError, match=message):
            sp.Moments.from_xtx(**sums | change)


def test_raw_sums_that_have_lost_a_columns_digits_warn(raw):
    x, y = raw[0].x + np.eye(8)[2] * 1e5, raw[0].y
    with pytest.warns(sp.DataWarning, match="'c'.*lost its digits"):
        sp.Moments.from_xtx(
            x.T @ x, x.T @ y, 240, y @ y, x.sum(axis=0), y.sum(), columns=list("abcdefgh")
        )


@pytest.mark.parametrize(
    "option",
    [
        {"weights": [1]},
        {"family": "binomial"},
        {"measure": "mae"},
        {"columns": [0]},
        {"n_folds": 5},
    ],
)
def test_an_option_that_needs_rows_is_refused(raw, option):
    moments = sp.Moments.from_xtx(**raw[1])
    with pytest.raises(ValueError, match=f"{next(iter(option))}.* needs the rows"):
        sp.xval_oem([moments, moments], **option)


def site(n=200):
    rng = np.random.default_rng(0)
    columns = {name: rng.normal(size=n) for name in "xzy"}
    return columns | {"g": rng.choice(["a", "b", "cc"], n), "flag": rng.random(n) < 0.5}


def test_shared_moments_hold_no_value_of_a_row(tmp_path):
    data = site()
    moments = sp.Moments.from_data(data, "y")
    moments.save(tmp_path / "site.npz")
    for stored in ((tmp_path / "site.npz").read_bytes(), pickle.dumps(moments)):
        assert not any(value.tobytes() in stored for name in "xzy" for value in data[name])
    np.testing.assert_array_equal(sp.load(tmp_path / "site.npz").mean, moments.mean)


TWO = np.arange(200) < 2
REVEALING = {
    "a level": ({"g": np.where(TWO, "r", "s")}, "y", "'g' is 'r' in only 2 rows"),
    "the reference": ({"g": np.where(TWO, "a", "s")}, "y", "'g' is 'a' in only 2 rows"),
    "a flag": ({"flag": ~TWO}, "y", "'flag' is 0.0 in only 2 rows"),
    "codes 1 and 2": ({"sex": TWO + 1}, "y", "'sex' is 2.0 in only 2 rows"),
    "the outcome": ({"y": TWO}, "y", "'y' is 1.0 in only 2 rows"),
    "a cell": ({"flag": TWO | (site()["g"] != site()["g"][0])}, "y ~ g*flag", "and column 'flag'"),
    "knots": ({}, "y ~ ns(x, 2)", "knots of ns"),
    "few rows": (
        {f"x{j}": np.cos(j * np.arange(200)) for j in range(1, 70)},
        "y",
        "200 rows for 74",
    ),
}


@pytest.mark.parametrize("weights", [None, 1 + np.arange(200) % 9])
@pytest.mark.parametrize("kind", REVEALING)
def test_moments_that_could_reveal_a_row_are_not_saved(kind, weights, tmp_path):
    change, y, message = REVEALING[kind]
    moments = pickle.loads(pickle.dumps(sp.Moments.from_data(site() | change, y, weights=weights)))
    with pytest.raises(ValueError, match=f"{message}.*min_rows"):
        moments.save(tmp_path / "site.npz")
    assert not list(tmp_path.iterdir())
    moments.save(tmp_path / "site.npz", min_rows=1)


def test_rare_values_are_counted_over_all_parts_and_in_any_matrix(tmp_path):
    x, y = np.c_[site()["x"], TWO], site()["y"]
    for moments in (
        sp.Moments.from_data(x, y),
        sp.Moments.from_data(scipy.sparse.csr_array(x), y),
        sp.Moments.from_xtx(x.T @ x, x.T @ y, 200, y @ y, x.sum(0), y.sum()),
    ):
        with pytest.raises(ValueError, match="column 1 is 1.0 in only 2 rows"):
            moments.save(tmp_path / "site.npz")
        (moments + moments).save(tmp_path / "site.npz")
    sp.Moments.from_data(lambda: [(x[2:], y[2:]), (x[:2] * 3, y[:2]), (x[:2], y[:2])]).save(
        tmp_path / "site.npz"
    )
