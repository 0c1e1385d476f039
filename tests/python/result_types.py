"""The type checker, and not pytest, reads this: each call's annotation must be what it returns."""

from typing import assert_type

import shrinkpath as sp


def calls(data: dict[str, list[float]], labels: list[str]) -> None:
    assert_type(sp.oem_path(data, "a"), sp.Path)
    assert_type(sp.oem_path(data, [0.5, 1.5], relax=0.5), sp.Path)
    assert_type(sp.oem_path(data, ["a", "b"]), sp.Outcomes)
    assert_type(sp.oem_path(data, ["a", "b"], family="multigaussian"), sp.Path)
    assert_type(sp.oem_path(data, "a", relax=[0, 0.5]), sp.Paths)
    assert_type(sp.xval_oem(data, ("a", "b"), family="poisson", relax=True), sp.Outcomes)
    assert_type(sp.xval_oem(data, ["a", "b"], penalty=["lasso", "mcp"]), sp.Outcomes)
    assert_type(sp.xval_oem(data, labels, family="multinomial"), sp.CrossValidation)
    assert_type(sp.xval_oem(data, "a", relax=True), sp.CrossValidations)
    assert_type(sp.xval_cox(data, ("time", "event")), sp.CrossValidation)
    assert_type(sp.xval_cox(data, ("time", "event"), relax=True), sp.CrossValidations)
    assert_type(sp.clogit_path(data, "case", "set", relax=True), sp.Paths)
    assert_type(sp.glm_fit(data, "a", family="poisson"), sp.Fit)
    assert_type(sp.glm_fit(data, labels, family="multinomial"), sp.MultinomialFit)
