"""The objective and its optimality conditions in plain NumPy, sharing nothing with the package."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
import shrinkpath as sp
from scipy.special import expit, logsumexp, rel_entr, softmax

PENALTIES = [
    *("lasso", "elastic_net", "ridge", "mcp", "scad"),
    *("group_lasso", "group_mcp", "group_scad", "sparse_group_lasso"),
]
CONVEX = [name for name in PENALTIES if "mcp" not in name and "scad" not in name]
FAMILIES = ["gaussian", "binomial", "conditional"]
#: The variance of each is this power of the mean.
POWERS = {"poisson": 1, "gamma": 2, "tweedie": 1.5}
LOG_LINK = [*POWERS, "conditional_poisson"]


def enumerate_stratum(eta, m):
    """The log normalising constant and the inclusion probabilities, from every subset."""
    subsets = np.array(
        [np.isin(range(len(eta)), s) for s in itertools.combinations(range(len(eta)), m)]
    )
    scores = subsets @ eta
    return logsumexp(scores), np.exp(scores - logsumexp(scores)) @ subsets


def log_space_stratum(eta, m):
    """The same for any size, by elementary symmetric polynomials in logarithms."""

    def table(values):
        rows = np.full((len(values) + 1, m + 1), -np.inf)
        rows[:, 0] = 0
        for i, value in enumerate(values):
            rows[i + 1, 1:] = np.logaddexp(rows[i, 1:], rows[i, :-1] + value)
        return rows

    before, after = table(eta), table(eta[::-1])[::-1]
    others = np.logaddexp.reduce(before[:-1, :m] + after[1:, :m][:, ::-1], axis=1)
    return before[-1, m], np.exp(eta + others - before[-1, m])


@dataclass
class Data:
    family: str
    x: np.ndarray
    y: np.ndarray
    strata: np.ndarray | None = None

    def _matched(self):
        return {"n_cases": "any"} if self.family == "conditional" else {"family": "poisson"}

    def path(self, **options):
        if self.strata is not None:
            return sp.clogit_path(self.x, self.y, self.strata, **self._matched() | options)
        return sp.oem_path(self.x, self.y, family=self.family, **options)

    def xval(self, **options):
        if self.strata is not None:
            return sp.xval_clogit(self.x, self.y, self.strata, **self._matched() | options)
        return sp.xval_oem(self.x, self.y, family=self.family, **options)

    def take(self, rows):
        return Data(
            self.family,
            self.x[rows],
            self.y[rows],
            None if self.strata is None else self.strata[rows],
        )

    def with_x(self, x):
        return Data(self.family, x, self.y, self.strata)

    def sets(self):
        return [np.flatnonzero(self.strata == k) for k in np.unique(self.strata)]

    def draw_weights(self, seed=0, least=1):
        """Whole numbers, constant within strata."""
        weights = np.random.default_rng(seed).integers(least, 4, len(self.y)).astype(float)
        return weights if self.strata is None else weights[self.strata]

    def evaluate(self, eta, weights):
        """The weighted sum of losses (for gaussian, half the squares), and fitted minus y."""
        if self.family == "gaussian":
            return weights @ (eta - self.y) ** 2 / 2, eta - self.y
        if self.family == "binomial":
            return weights @ (np.logaddexp(0, eta) - self.y * eta), expit(eta) - self.y
        if self.family in POWERS:
            from sklearn.metrics import mean_tweedie_deviance

            mean, power = np.exp(eta), POWERS[self.family]
            loss = mean_tweedie_deviance(self.y, mean, sample_weight=weights, power=power) / 2
            return loss * weights.sum(), (mean - self.y) * mean ** (1 - power)
        loss, fitted = 0.0, np.zeros(len(eta))
        if self.family == "conditional_poisson":
            for rows in self.sets():
                fitted[rows] = self.y[rows].sum() * softmax(eta[rows])
            return weights @ rel_entr(self.y, fitted), fitted - self.y
        for rows in self.sets():
            constant, fitted[rows] = log_space_stratum(eta[rows], int(self.y[rows].sum()))
            loss += weights[rows[0]] * (constant - self.y[rows] @ eta[rows])
        return loss, fitted - self.y

    def centred(self, weights, intercept=True):
        if self.strata is None:
            return self.x - (np.average(self.x, axis=0, weights=weights) if intercept else 0)
        centred = self.x.astype(float)
        for rows in self.sets():
            centred[rows] -= centred[rows].mean(axis=0)
        return centred


def simulate(family, n=240, p=8, seed=0, rho=0.3, signal=0.6):
    """Correlated columns of unlike means and scales; strata of unequal size and cases."""
    rng = np.random.default_rng(seed)
    z = np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))
    eta = z[:, :4] @ (signal * np.array([1, -1, 0.7, -0.4])[:p])
    x = z * rng.uniform(0.5, 2, p) + rng.uniform(-2, 2, p)
    if family == "gaussian":
        return Data(family, x, 1 + eta + rng.normal(size=n))
    if family == "binomial":
        return Data(family, x, (rng.random(n) < expit(eta - 0.3)).astype(float))
    if family in POWERS:
        counts = rng.poisson(np.exp(0.3 + eta / 2))
        amounts = {"poisson": counts, "tweedie": rng.gamma(2 * counts, 0.5)}
        return Data(family, x, 1.0 * amounts.get(family, rng.gamma(2, np.exp(eta / 2))))
    edges = np.cumsum(rng.integers(2, 10, n))
    data = Data(
        family, x, np.zeros(n), np.searchsorted(edges[edges < n - 1], np.arange(n), "right")
    )
    for rows in data.sets():
        if family == "conditional_poisson":
            data.y[rows] = rng.multinomial(rng.integers(1, 20), softmax(eta[rows] / 2))
            continue
        m = rng.integers(1, 1 + min(3, len(rows) - 1))
        data.y[rows[np.argsort(eta[rows] + rng.gumbel(size=len(rows)))[-m:]]] = 1
    return data


class Problem:
    """The objective that the options of a call describe."""

    def __init__(self, data, penalty="lasso", **options):
        n, p = data.x.shape
        self.data, self.penalty = data, penalty
        self.weights = options.get("weights", np.ones(n))
        self.offset = options.get("offset", np.zeros(n))
        self.intercept = options.get("intercept", True) and data.strata is None
        self.centred = data.centred(self.weights, options.get("intercept", True))
        self.spread = np.sqrt(np.average(self.centred**2, axis=0, weights=self.weights))
        self.scale = self.spread if options.get("standardize", True) else np.ones(p)
        self.factor = np.asarray(options.get("penalty_factor", np.ones(p)), dtype=float)
        sign = np.broadcast_to(options.get("sign", 0), p)
        lower, upper = np.broadcast_to(options.get("bounds", (-np.inf, np.inf)), (p, 2)).T
        self.lower, self.upper = np.where(sign > 0, 0, lower), np.where(sign < 0, 0, upper)
        can_separate = data.family not in ("gaussian", "gamma")
        has_ridge = penalty not in CONVEX and can_separate and "gamma" not in options
        usual = 0.5 if penalty == "elastic_net" else 0.95 if has_ridge else 1
        self.mix = {"lasso": 1, "ridge": 0}.get(penalty, options.get("l1_ratio", usual))
        self.gamma = options.get("gamma", 3 if "mcp" in penalty else 3.7)
        self.curvature, self.ridge = 1, 1 - self.mix
        if data.family == "gaussian" and options.get("standardize", True) and 0 < self.mix < 1:
            y = data.y - self.offset
            y = y - self.intercept * np.average(y, weights=self.weights)
            self.ridge /= np.sqrt(np.average(y**2, weights=self.weights)) or 1
        if (
            data.family != "gaussian"
            and "gamma" not in options
            and penalty.endswith(("mcp", "scad"))
        ):
            self.curvature = self.null_curvature(null_path(data, **options))
        self.tau = options.get("tau", 0.5) if penalty == "sparse_group_lasso" else 0
        penalised = (self.factor > 0) & np.isfinite(self.factor)
        self.blocks = [([j], self.factor[j]) for j in np.flatnonzero(penalised)]
        if "group" in penalty:
            labels = np.asarray(options.get("groups", range(p)))
            members = [np.flatnonzero((labels == g) & penalised) for g in np.unique(labels)]
            levels = options.get("group_weights", [np.sqrt(len(m)) for m in members])
            self.blocks = [(m, c) for m, c in zip(members, levels, strict=True) if len(m)]

    def null_curvature(self, null):
        """The mean of each row's second derivative; for conditional counts, of its mean."""
        data, eta = self.data, self.data.x @ null.coef[0] + null.intercept[0] + self.offset
        if data.family in ("gamma", "tweedie"):
            power = POWERS.get(data.family, 2)
            terms = (2 - power) * np.exp(eta) + (power - 1) * data.y
            return np.average(terms * np.exp((1 - power) * eta), weights=self.weights)
        mean = data.y + data.evaluate(eta, self.weights)[1]
        return np.average(
            mean * (1 if "poisson" in data.family else 1 - mean), weights=self.weights
        )

    def slope(self, r, t):
        r *= self.curvature
        if "mcp" in self.penalty:
            return max(t - r / self.gamma, 0)
        if "scad" in self.penalty:
            return min(t, max(self.gamma * t - r, 0) / (self.gamma - 1))
        return t

    def profile(self, r, t):
        if "mcp" in self.penalty:
            return t * r - r**2 / (2 * self.gamma) if r <= self.gamma * t else self.gamma * t**2 / 2
        if "scad" in self.penalty and r > t:
            r = min(r, self.gamma * t)
            return (2 * self.gamma * t * r - r**2 - t**2) / (2 * (self.gamma - 1))
        return t * r

    def loss_and_gradient(self, coef, intercept):
        """The gradient is in the centred, scaled coefficients, then in the intercept."""
        loss, residual = self.data.evaluate(
            self.data.x @ coef + intercept + self.offset, self.weights
        )
        residual = residual * self.weights / self.weights.sum()
        return loss / self.weights.sum(), self.centred.T @ residual / self.scale, residual.sum()

    def objective(self, coef, intercept, lam):
        b, t = coef * self.scale, self.mix * lam
        value = self.loss_and_gradient(coef, intercept)[0]
        for members, level in self.blocks:
            w, part = self.factor[members], b[members]
            value += (
                self.profile(self.curvature * np.linalg.norm(part), t * level * (1 - self.tau))
                / self.curvature
            )
            value += self.tau * t * w @ np.abs(part) + self.ridge * lam * w @ part**2 / 2
        return value

    def violation(self, coef, intercept, lam):
        """The largest gap in the optimality conditions, per standard deviation of a column."""
        b, t = coef * self.scale, self.mix * lam
        _, gradient, level_gradient = self.loss_and_gradient(coef, intercept)
        assert not coef[np.isinf(self.factor)].any()
        assert ((self.lower <= coef) & (coef <= self.upper)).all()
        # A bound holds a coefficient against any pull to the forbidden side.
        is_held = coef == np.where(gradient > 0, self.lower, self.upper)
        gradient = np.where(is_held & ((coef == 0) | (self.factor == 0)), 0, gradient)
        gaps = np.where(self.factor == 0, np.abs(gradient), 0)
        for members, level in self.blocks:
            part, kink = b[members], self.tau * t * self.factor[members]
            g = gradient[members] + self.ridge * lam * self.factor[members] * part
            shrunk, radius = np.maximum(np.abs(g) - kink, 0), np.linalg.norm(part)
            pull = self.slope(radius, t * level * (1 - self.tau))
            if radius > 0:
                slope = g + kink * np.sign(part) + pull * part / radius
                bound = np.where(slope > 0, self.lower[members], self.upper[members])
                gaps[members] = np.where(
                    part != 0, np.abs(slope) * (coef[members] != bound), shrunk
                )
            elif np.linalg.norm(shrunk) > pull:
                gaps[members] = shrunk * (1 - pull / np.linalg.norm(shrunk))
        return max((gaps * self.scale / self.spread).max(), abs(level_gradient) * self.intercept)

    def null_gradient(self, coef, intercept):
        gradient = self.loss_and_gradient(coef, intercept)[1] * self.scale / self.spread
        may_move = np.where(gradient > 0, self.lower, self.upper) != coef
        return np.abs(gradient[np.isfinite(self.factor) & may_move]).max()

    def kkt(self, path, null=None):
        """Each point's certificate. `null` is a path that starts at the null model."""
        null = null or path
        size = self.null_gradient(null.coef[0], null.intercept[0])
        points = zip(path.coef, path.intercept, path.lambdas, strict=True)
        return np.array([self.violation(*point) / size for point in points])


def assert_same(actual, expected, tolerance=1e-6):
    """Equal within `tolerance` of the largest expected value, which must not be 0."""
    size = np.abs(expected).max()
    assert size > 0
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * size)


def assert_same_path(actual, expected, tolerance=1e-6):
    np.testing.assert_allclose(actual.lambdas, expected.lambdas, rtol=max(tolerance, 1e-9))
    assert_same(actual.coef, expected.coef, tolerance)


def assert_certified(data, path, null=None, **options):
    kkt = Problem(data, **options).kkt(path, null)
    assert path.converged.all()
    assert kkt.max() <= 1e-7
    np.testing.assert_allclose(path.kkt, kkt, rtol=0.01, atol=1e-10)


def null_path(data, **options):
    shared = ("weights", "offset", "intercept", "penalty_factor", "sign", "bounds")
    return data.path(lambdas=[1e9], **{k: v for k, v in options.items() if k in shared})


#: For tests whose short grids or wide data let separation end a path within ten points.
may_end_early = pytest.mark.filterwarnings("ignore:the \\w+ path ends after")
