"""cluster(a) + cluster(b), against one-way fits."""

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from numpy.testing import assert_allclose
from scipy import stats


def make_data(spread, seed=0):
    """A person's four rows in one year are a matched set. Slopes vary by person and by year."""
    rng = np.random.default_rng(seed)
    person, year, _ = np.indices((25, 14, 4)).reshape(3, -1)
    x = rng.normal(size=(len(year), 2))
    slopes = 0.3 + spread * (rng.normal(size=(25, 2))[person] + rng.normal(size=(14, 2))[year])
    eta = (x * slopes).sum(axis=1) + spread * (
        rng.normal(size=25)[person] + rng.normal(size=14)[year]
    )
    utility = (eta + rng.gumbel(size=len(eta))).reshape(-1, 4)
    data = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "person": person, "year": year})
    return data.assign(
        set=14 * person + year,
        y=eta + rng.normal(size=len(eta)),
        count=rng.poisson(np.exp(eta / 2 + 1)),
        case=(utility == utility.max(axis=1, keepdims=True)).ravel(),
        time=rng.exponential(np.exp(-eta)),
    )


MODELS = {
    "linear": lambda data, c, **k: sp.glm_fit(data, f"y ~ a + b + {c}", **k),
    "logistic": lambda data, c, **k: sp.glm_fit(
        data, f"case ~ a + b + {c}", family="binomial", **k
    ),
    "absorbed": lambda data, c, **k: sp.glm_fit(
        data, f"count ~ a + b + {c} | person + year", family="poisson", **k
    ),
    "matched": lambda data, c, **k: sp.clogit_fit(data, f"case ~ a + b + strata(set) + {c}", **k),
    "cox": lambda data, c, **k: sp.cox_fit(data, f"Surv(time) ~ a + b + {c}", **k),
}
BOTH_WAYS = "cluster(person) + cluster(year)"
ONE_WAY = ["cluster(person)", "cluster(year)", "cluster(person, year)"]


def df_of(fit):
    return fit._degrees_of_freedom()


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("small_sample", [True, False])
def test_it_is_the_sum_of_the_ways_less_their_intersection(name, small_sample):
    data = make_data(0.5)
    fit = MODELS[name](data, BOTH_WAYS, small_sample=small_sample)
    a, b, ab = (MODELS[name](data, c, small_sample=small_sample) for c in ONE_WAY)
    assert_allclose(fit.se**2, a.se**2 + b.se**2 - ab.se**2, 1e-9)
    assert "in two ways, over 25 and 14 clusters" in fit.summary()
    if name == "linear":
        assert_allclose(fit.cov, a.cov + b.cov - ab.cov, 1e-9)
    if small_sample:
        df = (a.se**2 + b.se**2) ** 2 / (a.se**4 / df_of(a) + b.se**4 / df_of(b))
        assert_allclose(fit.p_value, 2 * stats.t.sf(np.abs(fit.coef) / fit.se, df), 1e-7)
        assert_allclose(fit.contrast({"a": 1}).conf_int()[0], fit.conf_int()[0])


def test_no_variance_is_below_a_one_way_one_and_the_covariance_is_one():
    n_raised = 0
    for seed in range(8):
        data = make_data(0, seed).assign(a=lambda frame: frame.a + 2000)
        fit = MODELS["linear"](data, BOTH_WAYS)
        a, b, ab = (MODELS["linear"](data, c).se ** 2 for c in ONE_WAY)
        assert_allclose(fit.se**2, np.max([a + b - ab, a, b], axis=0), 1e-9)
        n_raised += (a + b - ab < np.maximum(a, b)).sum()
        assert np.linalg.eigvalsh(fit.cov).min() > 0 and fit.wald_test("a", "b").p_value < 1e-4
        # The mean at the centre is a precise contrast of two estimates that are all but opposite.
        width = np.ptp(fit.predict_interval({"a": [2000], "b": [0]}))
        assert 0.5 < width / (4 / np.sqrt(len(data))) < 2.5
    assert n_raised > 4


def test_what_rests_on_one_cluster_of_either_way_has_no_error():
    data = make_data(0.2).assign(b=lambda frame: frame.b * (frame.year == 3))
    fit = MODELS["linear"](data, BOTH_WAYS)
    assert np.isfinite(fit.se[0]) and np.isnan(fit.se[1])


@pytest.mark.parametrize("absorbed", ["", " | person + year"])
def test_effect_and_scan(absorbed):
    data, formula = make_data(0.5), f"y ~ a + b + {BOTH_WAYS}{absorbed}"
    fit = sp.glm_fit(data, formula)
    for found in (sp.effect(data, formula, "a"), sp.scan(data, formula)):
        assert_allclose(found.conf_int()[0], fit.conf_int()[0], atol=0.005)
        assert "in two ways, over 25 and 14" in found.summary()


def test_a_saved_fit_opens_its_rows_again(tmp_path):
    data = make_data(0.2)
    data.loc[5, "year"] = np.nan
    with pytest.warns(sp.DataWarning, match="dropped 1 of"):
        MODELS["linear"](data, BOTH_WAYS, missing="drop").save(tmp_path / "fit")
    fit = sp.load(tmp_path / "fit")
    assert "in two ways" in fit.summary() and fit.anova(data)["a"].p_value == pytest.approx(
        fit.p_value[0]
    )
    with pytest.raises(ValueError, match="pass as cluster"):
        fit.marginal(data, {"a": 1}, {"a": 0})
    found = fit.marginal(data.dropna(), {"a": 1}, {"a": 0}, cluster="person")
    assert found.se[2] == pytest.approx(fit.se[0])


def test_refusals():
    data, formula = make_data(0), f"y ~ a + b + {BOTH_WAYS}"
    for call in (sp.xval_oem, sp.stability):
        with pytest.raises(ValueError, match="cannot keep whole the clusters of two ways"):
            call(data, formula)
    with pytest.raises(TypeError, match="two-way clustering needs the rows in memory"):
        sp.glm_fit(lambda: [data], formula, memory=0)
    with pytest.raises(ValueError, match="allows for one way"):
        MODELS["cox"](data, BOTH_WAYS).ph_test(data)
