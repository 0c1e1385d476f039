"""Every case of tests/data/expected.json: numbers from established R packages."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp

DATA = Path(__file__).parents[1] / "data"
EXPECTED = json.loads((DATA / "expected.json").read_text())


@pytest.mark.parametrize("solver", ["auto", "oem"])
@pytest.mark.parametrize(
    "case", [c for c in EXPECTED["paths"] if c["intercept"]], ids=lambda c: c["name"]
)
def test_linear_and_logistic_paths(case, solver):
    call = {k: v for k, v in case["call"].items() if k != "fit"}
    table, lambdas = pd.read_csv(DATA / case["data"]), np.array(case["lambdas"])
    mix = call.get("l1_ratio", 1)
    if (
        call.get("family", "gaussian") == "gaussian"
        and call.get("standardize", True)
        and 0 < mix < 1
    ):
        # The records are of the objective whose ridge part is not divided by the spread of y.
        total = mix + (1 - mix) * table[case["y"]].std(ddof=0)
        call["l1_ratio"], lambdas = mix / total, lambdas * total
    path = sp.oem_path(
        table,
        case["y"],
        columns=case["columns"],
        lambdas=lambdas,
        tol=1e-10,
        solver=solver,
        **call,
    )
    np.testing.assert_allclose(path.coef, case["coef"], rtol=0, atol=case["atol"])
    np.testing.assert_allclose(path.intercept, case["intercept"], rtol=0, atol=case["atol"])


@pytest.mark.parametrize(
    "case", [c for c in EXPECTED["paths"] if not c["intercept"]], ids=lambda c: c["name"]
)
def test_conditional_paths(case):
    call = {k: v for k, v in case["call"].items() if k != "fit"}
    data = pd.read_csv(DATA / case["data"])
    path = sp.clogit_path(
        data,
        case["y"],
        "stratum",
        columns=case["columns"],
        lambdas=case["lambdas"],
        tol=1e-10,
        n_cases="any",
        **call,
    )
    np.testing.assert_allclose(path.coef, case["coef"], rtol=0, atol=case["atol"])
    generated = sp.clogit_path(
        data, case["y"], "stratum", columns=case["columns"], n_cases="any", **call
    )
    assert generated.lambdas[0] == pytest.approx(case["lambdas"][0], rel=1e-9)


@pytest.mark.parametrize(
    "case", EXPECTED["refits"], ids=lambda c: f"{c['data']}, offset {c['offset']}"
)
def test_unpenalised_fits(case):
    data, offset = pd.read_csv(DATA / case["data"]), "offset" if case["offset"] else None
    fit = sp.clogit_fit(
        data, "case", "stratum", columns=case["columns"], offset=offset, n_cases="any"
    )
    assert fit.converged
    for name in ("coef", "se", "loglik"):
        np.testing.assert_allclose(getattr(fit, name), case[name], rtol=0, atol=1e-6)


def test_cross_validation():
    case = EXPECTED["xval"]
    cv = sp.xval_oem(
        pd.read_csv(DATA / case["data"]),
        case["y"],
        columns=case["columns"],
        folds=case["folds"],
        lambdas=case["lambdas"],
        tol=1e-10,
    )
    np.testing.assert_allclose(cv.cv_mean, case["cv_mean"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(cv.cv_se, case["cv_se"], rtol=0, atol=1e-6)
    assert (cv.lambda_min, cv.lambda_1se) == (case["lambda_min"], case["lambda_1se"])


@pytest.mark.parametrize("standardize", [True, False])
def test_oestrogen_enters_the_endometrial_path_first(standardize):
    data = sp.datasets.endometrial()
    data["age"] = (data["age"] - data["age"].mean()) / data["age"].std()
    path = sp.clogit_path(data, "case", "stratum", standardize=standardize)
    assert path.selected(path.lambdas[0]) == []
    assert path.selected(path.lambdas[1]) == ["est"]
