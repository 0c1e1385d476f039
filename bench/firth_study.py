"""Firth's fit on small, sparse studies, against an optimiser with many starts.

python bench/firth_study.py [--repeats 400]
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import shrinkpath as sp
from confounded_designs import Floats
from scipy import optimize, special

N_STARTS = 20


def objective(b: Floats, z: Floats, y: Floats) -> tuple[float, Floats]:
    """Minus the penalised log-likelihood, and its gradient."""
    eta = z @ b
    mean, variance = special.expit(eta), special.expit(eta) * special.expit(-eta)
    basis, triangle = np.linalg.qr(z * np.sqrt(variance + 1e-300)[:, None])
    penalty = np.log(np.abs(np.diag(triangle)) + 1e-300).sum()
    gradient = z.T @ (mean - y - (basis**2).sum(axis=1) * (0.5 - mean))
    return np.logaddexp(0, eta).sum() - y @ eta - penalty, gradient


def faults(seed: int) -> list[bool]:
    """Whether the fit did not converge, lacks an end of an interval, or is not the highest."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    x = np.c_[rng.normal(size=(30, 3)), rng.random((30, 5)) < 0.2]
    y = (rng.logistic(size=30) < 3 * x[:, 0] + 2 * x[:, 1] - 1) * 1.0
    fit = sp.glm_fit(x, y, family="binomial", firth=True, threads=1)
    used = np.isfinite(fit.coef)
    found, rows = np.r_[fit.coef[used], fit.intercept], (np.c_[x[:, used], np.ones(30)], y)
    starts = found * rng.uniform(0, 4, (N_STARTS, 1)) + rng.normal(0, 2, (N_STARTS, len(found)))
    least = min(optimize.minimize(objective, start, rows, jac=True).fun for start in starts)
    has_ends = np.isfinite(fit.conf_int()[used]).all()
    return [not fit.converged, not has_ends, objective(found, *rows)[0] > least + 1e-6]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=400)
    with ProcessPoolExecutor() as pool:
        table = np.array(list(pool.map(faults, range(parser.parse_args().repeats))))
    for name, column in zip(("not converged", "NaN ends", "lower maximum"), table.T, strict=True):
        print(f"{name}: {column.sum()} of {len(column)}", *np.flatnonzero(column))
