"""`effect` and `scan` with absorbed factors."""

import numpy as np
import pytest
import shrinkpath as sp
from numpy.testing import assert_allclose
from panels import frame_of, make_panel

pytestmark = pytest.mark.filterwarnings("ignore:dropped:shrinkpath.DataWarning")
BOTH = pytest.mark.parametrize("family", ["gaussian", "poisson"])


@BOTH
@pytest.mark.parametrize("layout", ["one", "three"])
def test_with_few_columns_they_are_close_to_the_fit(family, layout):
    panel = make_panel(family, layout, n=900, p=8, has_roles=True)
    fit = sp.glm_fit(panel.x, panel.y, **panel.absorbing)
    effect = sp.effect(panel.x, panel.y, [0, 1], **panel.absorbing)
    scan = sp.scan(panel.x, panel.y, **panel.absorbing)
    for found in (effect, scan):
        k = len(found.coef)
        assert np.abs((found.coef - fit.coef[:k]) / fit.se[:k]).max() < (
            1e-7 if family == "gaussian" else 0.05
        )
        assert_allclose(found.se[:2], fit.se[:2], 0.25)
        assert f"jackknife by factor {int(layout == 'three')}" in found.summary()


def test_one_factor_in_a_poisson_model_is_the_conditional_model():
    panel = make_panel("poisson", "one", n=600, p=10, level=0)
    options = {"family": "poisson", "cluster": panel.factors[:, 0] // 2}
    found = sp.effect(panel.x, panel.y, 0, absorb=panel.factors, **options)
    twin = sp.effect(panel.x, panel.y, 0, strata=panel.factors, **options)
    assert_allclose(found.conf_int(), twin.conf_int(), 1e-6)


@BOTH
def test_on_wide_data_adding_the_factors_to_the_columns_changes_nothing(family):
    panel = make_panel(family, n=200, p=130, level=2)
    rng = np.random.default_rng(0)
    moved = panel.x + sum(5 * rng.normal(size=(30, 130))[f] for f in panel.factors.T)
    found, twin = (sp.effect(x, panel.y, 0, n_folds=4, **panel.absorbing) for x in (panel.x, moved))
    assert "many small confounders" in found.summary()
    assert_allclose(found.conf_int(), twin.conf_int(), 1e-4)
    lower, upper = found.conf_int()[0]
    assert lower < 0.3 < upper < lower + 0.8


def test_correlated_rows_of_a_level_widen_the_interval():
    rng = np.random.default_rng(1)
    x, y, z = rng.normal(size=(3, 100, 12)).cumsum(axis=2).reshape(3, -1)
    data = {"x": x, "y": y, "z": z, "person": np.arange(1200) // 12}
    found = sp.effect(data, "y ~ x + z | person", "x")
    assert found.se[0] == pytest.approx(
        sp.glm_fit(data, "y ~ x + z | person", robust=True).se[0], 0.02
    )
    assert "by row or by person" in found.summary()


@pytest.mark.parametrize("call", [sp.effect, sp.scan])
@pytest.mark.parametrize("clusters", ["cluster(person)", "cluster(year) + cluster(person)"])
def test_a_forced_factor_whose_levels_lie_in_one_fold_each_is_refused(call, clusters):
    data, forced = frame_of(make_panel("gaussian")), {"C(person)": 0}
    with pytest.raises(ValueError, match=r"'C\(person\)' lies in one fold.*after \|"):
        call(data, f"y ~ x0 + x1 + C(person) + {clusters}", "x0", penalty_factor=forced)


def test_such_a_factor_is_allowed_if_nothing_is_cross_validated():
    data, formula = frame_of(make_panel("gaussian")), "y ~ x0 + C(person) + cluster(person)"
    found = sp.effect(data, formula, "x0", penalty_factor={"C(person)": 0})
    assert found.coef[0] == pytest.approx(sp.glm_fit(data, "y ~ x0 | person").coef[0])


def test_refusals():
    data = frame_of(make_panel("poisson"))
    data["sex"] = data["person"] % 2
    with pytest.raises(ValueError, match="'sex' is constant once the factors are absorbed"):
        sp.effect(data, "y ~ sex + x0 | person + year", "sex")
    with pytest.raises(ValueError, match="separates zero counts.*strata in place of the absorbed"):
        sp.effect(data | {"z": 1 * (data["y"] == 0)}, "y ~ z + x0 | person", "z", family="poisson")
    with pytest.raises(ValueError, match="both strata and absorbed factors"):
        sp.effect(data, "y ~ x1 + x0 + strata(year) | person", "x0", family="poisson")
    with pytest.raises(ValueError, match="make them its strata"):
        sp.effect(data, "Surv(y) ~ x1 + x0 | person", "x0")
