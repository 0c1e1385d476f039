"""`max_nonzero` and `patience` cut a path short, and change none of its points."""

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from oracle import FAMILIES, assert_same, simulate

EXACT = {"tol": 1e-10, "n_lambdas": 40, "lambda_min_ratio": 0.01}


def noisy(family, n=400):
    """Few columns matter, so the score soon worsens."""
    data = simulate(family, n=n, p=4)
    data.x = np.c_[data.x, np.random.default_rng(1).normal(size=(n, 40))]
    return data


def length_with_patience(errors, patience):
    best, worse = np.inf, 0
    for place, error in enumerate(errors):
        best, worse = min(best, error), (worse + 1) * (error > best)
        if worse == patience:
            return place + 1
    return len(errors)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("family", [*FAMILIES, "poisson"])
def test_a_path_ends_before_its_first_point_with_too_many(family, given):
    data = noisy(family)
    full = data.xval(n_folds=3, **EXACT)
    grid = {"lambdas": full.lambdas, "tol": 1e-10} if given else EXACT
    for most in (0, 12):
        cv = data.xval(n_folds=3, max_nonzero=most, **grid)
        length = np.argmax(full.path.n_nonzero > most)
        assert (len(cv.lambdas), cv.path.stop_reason) == (length, "max_nonzero")
        np.testing.assert_allclose(cv.path.coef, full.path.coef[:length], atol=1e-8)
        assert_same(cv.cv_mean, full.cv_mean[:length], 1e-8)
    assert "max_nonzero" in cv.path.summary()
    assert data.path(max_nonzero=44, **grid).stop_reason == "end_of_grid"


@pytest.mark.parametrize("lambdas_per_pass", [0, 2])
@pytest.mark.parametrize("patience", [1, 4, 39])
@pytest.mark.parametrize(
    ("family", "measure"),
    [
        ("gaussian", "mse"),
        ("gaussian", "mae"),
        ("binomial", "auc"),
        ("binomial", "class"),
        ("conditional", None),
    ],
)
def test_each_penalty_ends_when_its_patience_does(
    family, measure, patience, lambdas_per_pass, route
):
    data = noisy(family)
    options = {"penalty": ["lasso", "elastic_net"], "n_folds": 3, "measure": measure} | EXACT
    window = lambdas_per_pass * (family != "gaussian")
    probe = route(lambdas_per_pass=window, paths_per_pass=8 if window else 1)
    fulls, shorts = data.xval(**options), data.xval(patience=patience, **options)
    assert (probe.seen.get("paths in a pass", 1) > 1) == (
        lambdas_per_pass > 0 and family != "gaussian"
    )
    for full, short in zip(fulls.values(), shorts.values(), strict=True):
        errors = np.round(-full.cv_mean if measure == "auc" else full.cv_mean, 12)
        length = length_with_patience(errors, patience)
        assert len(short.lambdas) == length and (length < 40) == (patience < 39)
        assert short.path.stop_reason == ("patience" if length < 40 else "end_of_grid")
        np.testing.assert_allclose(short.path.coef, full.path.coef[:length], atol=1e-8)
        assert_same(
            [short.cv_mean, short.cv_se], [full.cv_mean[:length], full.cv_se[:length]], 1e-8
        )


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_both_work_in_chunks_and_survive_saving(family, tmp_path):
    data = noisy(family)
    frame = pd.DataFrame(data.x).add_prefix("x").assign(y=data.y, fold=np.arange(400) % 3)
    frame.to_parquet(tmp_path / "rows.parquet", row_group_size=150)
    for stop in ({"patience": 3}, {"max_nonzero": 9}, {"max_nonzero": 3, "patience": 3}):
        cv, expected = (
            sp.xval_oem(x, "y", family=family, folds="fold", **stop, **EXACT)
            for x in (tmp_path / "rows.parquet", frame)
        )
        cv.save(tmp_path / "cv.npz")
        assert sp.load(tmp_path / "cv.npz").path.stop_reason == next(iter(stop))
        assert_same(cv.cv_mean, expected.cv_mean, 1e-8)
        assert cv.to_sklearn().predict(frame[:3]).shape == (3,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"patience": 0}, "patience must be at least 1"),
        ({"max_nonzero": -1}, "max_nonzero must be at least 0"),
        ({"max_nonzero": 2, "penalty": "ridge"}, "first point.* already has 8"),
        ({"max_nonzero": 1, "penalty_factor": [0, 0] + [1] * 6}, "unpenalised columns count"),
    ],
)
def test_limits_that_leave_no_path_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        simulate("gaussian").xval(**options)
