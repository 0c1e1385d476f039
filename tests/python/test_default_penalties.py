"""A default fit depends on neither the units, nor the spelling of levels, nor the grid's end."""

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from oracle import PENALTIES, assert_same, simulate
from shrinkpath.sklearn import PathRegressor

SCALABLE = ["gaussian", "poisson", "gamma", "tweedie", "conditional_poisson"]
GRID = {"n_lambdas": 12, "tol": 1e-10}


def frame_of(family):
    data, rng = simulate(family, n=300, p=4), np.random.default_rng(0)
    frame = pd.DataFrame(data.x, columns=[*"uvwx"]).assign(y=data.y)
    band = np.digitize(data.x[:, 0] + rng.normal(size=300), [-1, 0, 1])
    frame = frame.assign(g=np.array([*"abcd"])[band], two=rng.choice([*"ab"], 300))
    return frame if data.strata is None else frame.assign(set=data.strata)


def path_of(family, frame, text="y ~ u + v + w + x + g", **options):
    if "set" not in frame:
        return sp.oem_path(frame, text, family=family, **GRID | options)
    asked = {"family": "poisson"} if "poisson" in family else {"n_cases": "any"}
    return sp.clogit_path(frame, f"{text} + strata(set)", **asked, **GRID | options)


def with_ridge(penalty):
    return [{}] if penalty in ("lasso", "ridge") else [{}, {"l1_ratio": 0.6}]


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", [*SCALABLE, "binomial", "conditional"])
def test_units_change_no_prediction(family, penalty):
    frame, unit = frame_of(family), 1024.0 if family in SCALABLE else 1
    other = frame.assign(y=frame.y * unit, v=frame.v / 1000)
    for options in with_ridge(penalty):
        first, second = (path_of(family, f, penalty=penalty, **options) for f in (frame, other))
        factor = 1 if "set" in frame else unit
        assert_same(second.predict(other, "all") / factor, first.predict(frame, "all"), 1e-6)


@pytest.mark.parametrize("standardize", [True, "numeric", "auto"])
@pytest.mark.parametrize("penalty", [p for p in PENALTIES if not p.endswith(("mcp", "scad"))])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "conditional"])
def test_renaming_levels_changes_no_prediction(family, penalty, standardize):
    frame, options = frame_of(family), {"penalty": penalty, "standardize": standardize}
    other = frame.replace({"g": {"a": "z"}, "two": {"a": "z"}})
    first, second = (path_of(family, f, "y ~ g + two*v + g:two", **options) for f in (frame, other))
    assert_same(second.predict(other, "all"), first.predict(frame, "all"), 1e-5)


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ({}, "abcd"),
        ({"categorical": {"g": "b"}}, "acd"),
        ({"sign": {"g": 1}}, "bcd"),
        ({"penalty_factor": {"g": 0}}, "bcd"),
    ],
)
@pytest.mark.parametrize("y", ["y", "y ~ ."])
def test_which_factors_keep_a_reference(y, options, levels, tmp_path):
    frame = frame_of("gaussian")[["g", "two", "v", "y"]]
    sp.oem_path(frame, y, **options, **GRID).save(tmp_path / "path")
    path = sp.load(tmp_path / "path")
    assert path.feature_names == [*(f"g[{level}]" for level in levels), "two[b]", "v"]
    assert ("g = " in path.summary()) == (len(levels) == 3)
    lam, new = path.lambdas[-1], {"g": "new", "two": "a", "v": 0.0}
    assert path.predict(new, lam, unknown="reference") == pytest.approx(path.intercept_at(lam))
    assert len(path.refit(frame, lam).coef) == 5
    if not options:
        assert_same(sp.oem_path(sp.Moments.from_data(frame, y), **GRID).coef, path.coef, 1e-6)


def test_interactions_have_both_levels_but_a_flag_keeps_its_base():
    frame = frame_of("gaussian").assign(flag=lambda rows: rows.u > 0)
    names = sp.oem_path(frame, "y ~ (two + flag)*v", **GRID).feature_names
    assert names == ["two[b]", "flag", "v", "two[a]:v", "two[b]:v", "flag:v"]


def test_a_refit_keeps_every_slope_if_the_main_effect_was_not_chosen():
    frame = frame_of("gaussian")
    path = sp.oem_path(frame, "y ~ g*v", penalty_factor={"v": np.inf}, **GRID)
    assert_same(
        path.refit(frame, path.lambdas[-1]).predict(frame),
        sp.glm_fit(frame, "y ~ g*v").predict(frame),
        1e-9,
    )


def test_effect_takes_every_level_but_the_exposures():
    frame = frame_of("gaussian").assign(h=[*"pqr"] * 100)
    other = frame.replace({"h": {"p": "z"}})
    first, second = (sp.effect(f, "y", "g", penalty_factor={"u": 0}) for f in (frame, other))
    assert first.names == ["g[b]", "g[c]", "g[d]"]
    assert_same(first.conf_int(), second.conf_int(), 1e-5)


def test_numeric_standardising_leaves_dummies_as_they_are():
    frame = frame_of("gaussian")[["v", "g", "y"]]
    by_hand = np.c_[frame.v / frame.v.std(ddof=0), pd.get_dummies(frame.g)].astype(float)
    expected = sp.oem_path(by_hand, frame.y, standardize=False, **GRID)
    path = sp.oem_path(frame, "y", standardize="numeric", **GRID)
    assert_same(path.predict(frame, "all"), expected.predict(by_hand, "all"), 1e-7)


@pytest.mark.parametrize("source", ["frame", "chunks", "moments", "estimator"])
def test_by_default_only_the_dummies_of_larger_factors_are_left_as_they_are(source):
    frame = frame_of("gaussian").assign(flag=lambda rows: rows.w > 1)
    text, lam = "v + two + flag + g + g:x + g:two", 0.01
    cells = pd.get_dummies(frame.g).to_numpy(float)
    scaled = np.c_[frame.v, frame.two == "b", frame.flag, cells * frame[["x"]].to_numpy()]
    pairs = pd.get_dummies(frame.g + frame.two).to_numpy(float)
    by_hand = np.c_[scaled / scaled.std(axis=0), cells, pairs]
    expected = sp.oem_path(by_hand, frame.y, standardize=False, lambdas=[lam], tol=1e-11)
    if source == "estimator":
        found = PathRegressor(lam=lam, formula=text).fit(frame.drop(columns="y"), frame.y).path_
    elif source == "moments":
        found = sp.oem_path(sp.Moments.from_data(frame, f"y ~ {text}"), lambdas=[lam], tol=1e-11)
    else:
        ordered = frame.sort_values("g")  # no chunk has more than two levels
        x = frame if source == "frame" else lambda: (rows for _, rows in ordered.groupby("g"))
        found = sp.oem_path(x, f"y ~ {text}", lambdas=[lam], tol=1e-11, memory=0)
    assert_same(found.predict(frame, lam), expected.predict(by_hand, lam), 1e-6)


def test_the_calls_that_select_do_not_miss_a_strong_factor():
    rng, n = np.random.default_rng(0), 200
    frame, code = pd.DataFrame(rng.normal(size=(n, 250))).add_prefix("x"), rng.integers(8, size=n)
    shift = np.linspace(-1.5, 1.5, 8)[code]
    frame["g"] = np.array([*"abcdefgh"])[code]
    frame["y"] = shift + 0.5 * (frame.x0 + frame.x1) + rng.normal(size=n)
    assert "g" in sp.stability(frame, "y", penalty="group_lasso", n_pairs=10).selected
    frame["d"] = shift + rng.normal(size=n)  # no effect of its own
    usual = sp.effect(frame, "y", "d")
    assert "g" in usual.adjusted_for and usual.p_value[0] > 0.05
    assert "g" not in sp.effect(frame, "y", "d", standardize="numeric").adjusted_for


def test_one_claim_does_not_price_a_rare_level():
    rng = np.random.default_rng(1)
    area = np.r_[rng.integers(10, size=20_000), 10]
    years = np.r_[np.ones(20_000), 0.2]
    claims = np.r_[rng.poisson(0.1 * np.exp(np.linspace(-0.3, 0.3, 10))[area[:-1]]), 1]
    policies = {"area": area, "years": years, "claims": claims}
    usual, scaled = (
        sp.oem_path(
            policies,
            "claims ~ C(area) + offset(log(years))",
            family="poisson",
            lambdas=[5e-4],
            **how,
        ).coef[0]
        for how in ({}, {"standardize": True})
    )
    assert usual[-1] == 0 and usual[9] > 0.15 and scaled[-1] > 3


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_default_mcp_is_that_of_a_gamma_over_the_null_curvature(family):
    data = simulate(family)
    curvature = data.y.mean() * (1 - data.y.mean() if family == "binomial" else 1)
    data.y, curvature = (data.y, curvature) if curvature < 1 else (data.y / 2 / curvature, 0.5)
    given = data.path(penalty="mcp", gamma=3 / curvature, **GRID)
    assert_same(data.path(penalty="mcp", l1_ratio=1, **GRID).coef, given.coef, 1e-7)


@pytest.mark.parametrize("penalty", ["mcp", "scad", "group_mcp", "group_scad"])
@pytest.mark.parametrize("family", [*SCALABLE, "binomial", "conditional"])
def test_a_bounded_penalty_has_a_ridge_part_where_the_family_can_separate(family, penalty):
    data, share = simulate(family), 1 if family in ("gaussian", "gamma") else 0.95
    usual = data.path(penalty=penalty, **GRID)
    assert list(usual.coef.flat) == list(
        data.path(penalty=penalty, l1_ratio=share, **GRID).coef.flat
    )
    # Only the part that is not ridge holds the coefficients at 0.
    convex = "group_lasso" if "group" in penalty else "lasso"
    both = data.path(penalty=[convex, penalty], n_lambdas=2)
    assert both[penalty].lambdas[0] == pytest.approx(both[convex].lambdas[0] / share)
    shaped = data.path(penalty=penalty, gamma=30, n_lambdas=2)
    assert shaped.lambdas[0] == pytest.approx(both[convex].lambdas[0])


def test_the_linear_elastic_net_is_glmnets():
    """From glmnet 5 with alpha = 0.5 and a threshold of 1e-20."""
    data = sp.datasets.travel_mode()
    path = sp.oem_path(data, "invc ~ ttme + invt + gc", l1_ratio=0.5, lambdas=[8, 2], tol=1e-11)
    assert_same(
        path.coef,
        [
            [0.33284688132, -0.029229814188, 0.33360978567],
            [0.16455744879, -0.084100657436, 0.6775885293],
        ],
        1e-7,
    )


def dominated(n=100, p=200):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, p))
    return x, 100 * x[:, 0] + x[:, 1:6].sum(axis=1) + rng.normal(size=n)


@pytest.mark.parametrize(
    "options", [{}, {"patience": 3}, {"n_folds": 25}, {"l1_ratio": 0.95}], ids=str
)
@pytest.mark.parametrize("in_chunks", [False, True])
def test_the_grid_goes_on_while_the_score_falls(options, in_chunks):
    x, y = dominated()
    folds = np.arange(100) % options.get("n_folds", 4)
    options = {k: v for k, v in options.items() if k != "n_folds"} | {"tol": 1e-9}
    frame = pd.DataFrame(x).add_prefix("x").assign(y=y, fold=folds)
    source = (lambda: (frame[:50], frame[50:])) if in_chunks else frame
    cv = sp.xval_oem(source, "y", folds="fold", n_lambdas=30, memory=0, **options)
    assert cv.lambda_min < 0.01 * cv.lambdas[0] and len(cv.lambdas) <= 60
    assert_same(np.diff(np.log(cv.lambdas)), np.full(len(cv.lambdas) - 1, np.log(0.01) / 29), 1e-9)
    given = sp.xval_oem(x, y, folds=folds, lambdas=cv.lambdas, **options)
    assert_same(cv.cv_mean / given.cv_mean, np.ones(len(cv.lambdas)), 1e-4)


@pytest.mark.parametrize("memory", [None, 0])
def test_the_grid_goes_on_in_a_poisson_fit(memory):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(400, 5))).add_prefix("x")
    frame = frame.assign(y=1e6 * np.exp(frame.x0 + 1e-5 * frame.x1), fold=np.arange(400) % 3)
    cv = sp.xval_oem(
        lambda: [frame], "y", family="poisson", folds="fold", n_lambdas=20, memory=memory
    )
    assert 20 < len(cv.lambdas) <= 40 and "x1" in cv.selected() and cv.path.converged.all()


def test_an_end_that_the_caller_gave_is_kept():
    x, y = dominated()
    assert sp.xval_oem(x, y, lambda_min_ratio=0.05, n_lambdas=20).lambdas.size == 20
    cv = sp.xval_oem(x, y, max_dev_ratio=0.99)
    assert cv.path.stop_reason == "max_dev_ratio" and cv.path.dev_ratio[-2] < 0.99
    assert len(sp.oem_path(x, y).lambdas) <= 100


def test_a_list_of_mixes(tmp_path):
    data = simulate("binomial")
    data.xval(l1_ratio=[0.5, 1], **GRID).save(tmp_path / "mixes")
    found = sp.load(tmp_path / "mixes")
    assert list(found) == ["elastic_net(l1_ratio=0.5)", "elastic_net(l1_ratio=1)"]
    for cv, ratio in zip(found.values(), (0.5, 1), strict=True):
        assert_same(cv.cv_mean, data.xval(l1_ratio=ratio, **GRID).cv_mean, 1e-8)
        assert cv.to_sklearn().l1_ratio == ratio
    assert found.best.cv_mean.min() == min(cv.cv_mean.min() for cv in found.values())
    both = data.path(penalty=["lasso", "mcp"], l1_ratio=[0.2, 0.9], **GRID)
    assert list(both) == ["lasso", "mcp(l1_ratio=0.2)", "mcp(l1_ratio=0.9)"]
    for wrong, message in [
        ([0.5, 0.5], "twice"),
        ([0.5, 2], "between 0 and 1"),
        ([], "at least one"),
    ]:
        with pytest.raises(ValueError, match=message):
            data.path(l1_ratio=wrong)
