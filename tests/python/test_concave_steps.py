"""MCP and SCAD where the columns are so nearly dependent that Newton's system is indefinite."""

import numpy as np
import pytest
from oracle import assert_certified, simulate


@pytest.mark.parametrize("penalty", ["mcp", "scad"])
@pytest.mark.parametrize(
    "options", [{}, {"l1_ratio": 0.9}, {"sign": np.resize([1, 0, 0, 0, -1, 0, 0, 0], 120)}]
)
def test_every_point_is_a_local_minimum(penalty, options, route):
    data, probe = simulate("gaussian", n=130, p=120, rho=0.5), route()
    path = data.path(penalty=penalty, n_lambdas=40, lambda_min_ratio=1e-3, **options)
    assert probe.seen["concave coefficients in one step"] > 1
    assert_certified(data, path, penalty=penalty, **options)
    if options or penalty == "scad":
        return
    # On the support, the curvature of the loss outweighs the concavity of the penalty.
    sd = data.x.std(axis=0)
    correlation = np.corrcoef(data.x.T)
    for lam, size in zip(path.lambdas[1:], np.abs(path.coef[1:]) * sd, strict=True):
        system = correlation - np.diag(size < 3 * lam) / 3
        assert np.linalg.eigvalsh(system[np.ix_(size > 0, size > 0)])[0] > -1e-9
