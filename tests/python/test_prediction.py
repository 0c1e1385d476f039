import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import shrinkpath as sp
from oracle import assert_same, enumerate_stratum, log_space_stratum, simulate
from scipy.special import expit


@pytest.mark.parametrize(
    "form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array, pd.DataFrame, np.ndarray.tolist]
)
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_every_kind(family, form):
    data, new = simulate(family), simulate(family, n=33, seed=1).x
    offset = np.linspace(-1, 1, 33)
    path = data.path(n_lambdas=7, offset=np.linspace(-1, 1, 240))
    link = new @ path.coef.T + path.intercept + offset[:, None]
    assert_same(path.predict(form(new), "all", kind="link", offset=offset), link, 1e-13)
    response = link if family == "gaussian" else expit(link)
    assert_same(path.predict(form(new), path.lambdas[3], offset=offset), response[:, 3], 1e-13)
    assert_same(
        path.predict(form(new), "all", kind="link", offset=0), link - offset[:, None], 1e-13
    )
    if family == "binomial":
        np.testing.assert_array_equal(
            path.predict(form(new), "all", kind="class", offset=offset), link > 0
        )
    with pytest.raises(ValueError, match="fitted with an offset"):
        path.predict(form(new), 0.1)


def test_a_cross_validation_predicts_at_either_lambda():
    data = simulate("gaussian")
    cv = data.xval()
    assert cv.lambda_1se > cv.lambda_min
    assert_same(cv.predict(data.x), data.x @ cv.coef + cv.intercept, 1e-13)
    np.testing.assert_array_equal(cv.predict(data.x, "1se"), cv.path.predict(data.x, cv.lambda_1se))
    assert cv.predict(data.x, "all").shape == (240, 100)
    with pytest.raises(ValueError, match="no classes"):
        cv.predict(data.x, kind="class")


@pytest.fixture(scope="module")
def matched():
    data = simulate("conditional")
    return data, data.path()


def test_inclusion_probabilities_of_shuffled_sets_with_any_number_of_cases(matched):
    rng, path = np.random.default_rng(0), matched[1]
    strata = rng.permutation(np.repeat(np.arange(8), 7))
    x = rng.normal(size=(56, 8))
    eta = x @ path.coef_at(0.01)
    chances = path.predict(x, 0.01, strata=strata, n_cases=strata)
    chosen = path.predict(x, 0.01, kind="class", strata=strata, n_cases=strata)
    for m in range(8):
        rows = strata == m
        np.testing.assert_allclose(chances[rows], enumerate_stratum(eta[rows], m)[1], atol=1e-14)
        np.testing.assert_array_equal(chosen[rows], eta[rows].argsort().argsort() >= 7 - m)
    assert_same(path.predict(x, 0.01, kind="link"), eta, 1e-13)
    assert path.predict(x, 0.01, strata=strata).sum() == pytest.approx(8)
    with pytest.raises(ValueError, match="pass strata"):
        path.predict(x, 0.01)
    with pytest.raises(ValueError, match="n_cases is 8.*7 row"):
        path.predict(x, 0.01, strata=strata, n_cases=8)


@pytest.mark.parametrize("spread", [0, 1, 30, 700])
@pytest.mark.parametrize(
    ("n", "m"), [(40, 20), (90, 45), (700, 350), (9000, 3), (900, 899), (600, 1)]
)
def test_large_sets_and_extreme_predictors(matched, n, m, spread):
    eta = np.random.default_rng(n).uniform(-spread, spread, n)
    chances = matched[1].predict(
        np.zeros((n, 8)), 0.01, strata=np.zeros(n), n_cases=m, offset=eta + 500
    )
    np.testing.assert_allclose(chances, log_space_stratum(eta, m)[1], rtol=1e-8, atol=1e-290)
    assert chances.sum() == pytest.approx(m, rel=1e-12)


@pytest.mark.parametrize(("rule", "pool"), [("mean", np.mean), ("committee", np.median)])
def test_the_papers_threshold_rules(matched, rule, pool):
    data, path = matched
    new = np.random.default_rng(1).normal(size=(5000, 8)) + data.x.mean(axis=0)
    for at in (5, 40):
        eta, thresholds = data.x @ path.coef[at], []
        for rows in data.sets():
            errors = {
                t: ((eta[rows] > t) != data.y[rows]).sum() for t in sorted(eta[rows], reverse=True)
            }
            thresholds.append(min(errors, key=errors.get))
        labels = path.predict(new, path.lambdas[at], kind="class", rule=rule)
        np.testing.assert_array_equal(labels, new @ path.coef[at] > pool(thresholds))
        assert 0.1 < labels.mean() < 0.9


@pytest.fixture(scope="module")
def travel():
    frame = pd.DataFrame(sp.datasets.travel_mode())
    return frame, sp.clogit_path(frame, "choice", "individual", columns=["mode", "ttme", "gc"])


def test_columns_are_matched_by_name(travel):
    frame, path = travel
    expected = path.predict(frame, 0.01)
    shuffled = (
        frame.sample(frac=1, random_state=0)
        .iloc[:, ::-1]
        .drop(columns="choice")
        .assign(extra="text")
    )
    assert_same(path.predict(shuffled, 0.01), expected[shuffled.index], 1e-13)
    trains = frame[frame["mode"] == "train"]
    assert_same(
        path.predict(trains, 0.01, kind="link"),
        path.predict(frame, 0.01, kind="link")[trains.index],
        1e-13,
    )
    with pytest.raises(ValueError, match="no column 'gc'"):
        path.predict(frame.drop(columns="gc"), 0.01)
    with pytest.raises(ValueError, match="'mode' has the level 'boat'"):
        path.predict(frame.replace({"bus": "boat"}), 0.01)


def test_a_gap_gives_nan_for_its_row_or_its_whole_set(travel):
    frame, path = travel
    gappy = frame.assign(gc=frame.gc.mask(frame.index == 5))
    with pytest.raises(ValueError, match="'gc'.*row 5.*missing=\"nan\""):
        path.predict(gappy, 0.01)
    assert np.flatnonzero(
        np.isnan(path.predict(gappy, 0.01, kind="link", missing="nan"))
    ).tolist() == [5]
    expected = np.where(frame.individual == 2, np.nan, path.predict(frame, 0.01))
    np.testing.assert_allclose(path.predict(gappy, 0.01, missing="nan"), expected)
    assert path.predict(frame[:0], 0.01).shape == (0,)


def test_an_unseen_level_counts_as_the_reference_or_gives_nan(travel):
    frame, _ = travel
    path = sp.clogit_path(
        frame, "choice", "individual", columns=["mode", "ttme", "gc"], categorical={"mode": "air"}
    )
    new, known = frame.replace({"bus": "boat"})[:8], frame.replace({"bus": "air"})[:8]
    assert_same(path.predict(new, 0.01, unknown="reference"), path.predict(known, 0.01), 1e-14)
    link = path.predict(new, 0.01, kind="link", unknown="nan")
    np.testing.assert_array_equal(
        link, np.where(new["mode"] == "boat", np.nan, path.predict(known, 0.01, kind="link"))
    )
    mixed = pd.concat([new[:4], frame[4:8]])
    assert (
        np.isnan(path.predict(mixed, 0.01, kind="class", unknown="nan")).tolist()
        == [True] * 4 + [False] * 4
    )
    with pytest.raises(ValueError, match="level 'boat'.*unknown=\"reference\""):
        path.predict(new, 0.01)


def test_columns_whose_coefficients_are_zero_are_not_needed(travel, tmp_path):
    frame, path = travel
    lam = path.lambdas[1]
    assert path.selected(lam) == ["ttme"]
    expected = frame.ttme.to_numpy() * path.coef_at(lam)[path.feature_names.index("ttme")]
    frame[["ttme"]].to_parquet(tmp_path / "new.parquet")
    for new in (frame[["ttme"]], frame.assign(mode="boat", gc=np.nan), tmp_path / "new.parquet"):
        assert_same(path.predict(new, lam, kind="link"), expected, 1e-14)
    assert_same(
        path.predict(frame.assign(mode="boat"), lam, kind="link", unknown="nan", missing="nan"),
        expected,
        1e-14,
    )
    assert not path.predict({"other": [1, 2]}, path.lambdas[0], kind="link").any()
    with pytest.raises(ValueError, match="no column 'mode'"):
        path.predict(frame[["ttme"]], "all", kind="link")


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
def test_a_gap_in_an_unused_column_of_a_matrix_does_not_count(form):
    data = simulate("gaussian")
    path = data.path(penalty_factor={7: np.inf})
    gappy = np.where(np.arange(8) == 7, np.nan, data.x)
    assert_same(path.predict(form(gappy), "all"), path.predict(data.x, "all"), 1e-14)
    gappy[3, 2] = np.nan
    with pytest.raises(ValueError, match='column 2 .* row 3.*missing="nan".?$'):
        path.predict(form(gappy), "all")


def test_one_record_or_several(travel):
    frame, path = travel
    expected, records = path.predict(frame[:4], 0.01, kind="link"), frame[:4].to_dict("records")
    for k, one in enumerate([records[0], records[1], frame.iloc[2]]):
        np.testing.assert_allclose(path.predict(one, 0.01, kind="link"), [expected[k]])
    assert_same(path.predict(records, 0.01), path.predict(frame[:4], 0.01), 1e-14)
    del records[2]["gc"]
    with pytest.raises(ValueError, match="'gc' has 1 missing value, first in row 2"):
        path.predict(records, 0.01)
