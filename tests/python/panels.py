"""Panels with crossed factors, and the dummies that absorbing them must equal."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg


@dataclass(frozen=True)
class Panel:
    family: str
    x: np.ndarray
    y: np.ndarray
    factors: np.ndarray
    weights: np.ndarray | None = None
    offset: np.ndarray | None = None

    @property
    def roles(self):
        return {"weights": self.weights, "offset": self.offset}

    @property
    def absorbing(self):
        return {"family": self.family, "absorb": self.factors} | self.roles

    @property
    def w(self):
        return np.ones(len(self.y)) if self.weights is None else self.weights

    def take(self, rows):
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def dummies(self):
        """A basis of them."""
        every = np.hstack([f[:, None] == np.unique(f) for f in self.factors.T]) * 1.0
        r, order = scipy.linalg.qr(every, mode="r", pivoting=True)
        return every[:, np.sort(order[: np.sum(np.abs(np.diag(r)) > 1e-9)])]

    def without_perfect_rows(self):
        """Singletons and levels of zeros go, a round at a time."""
        for f in self.factors.T:
            codes = np.unique(f, return_inverse=True)[1]
            is_perfect = np.bincount(codes) == 1
            if self.family == "poisson":
                is_perfect |= np.bincount(codes, self.y) == 0
            if is_perfect.any():
                return self.take(~is_perfect[codes]).without_perfect_rows()
        return self

    def absorbed(self, columns, d=None):
        root, dummies = np.sqrt(self.w if d is None else d)[:, None], self.dummies()
        return columns - dummies @ np.linalg.lstsq(root * dummies, root * columns)[0]

    def means(self, coef):
        """With the best intercepts at these coefficients."""
        eta = self.x @ coef + (0 if self.offset is None else self.offset)
        if self.family == "gaussian":
            return self.y - self.absorbed((self.y - eta)[:, None])[:, 0]
        dummies, mean = self.dummies(), self.y + self.y.mean()
        for _ in range(60):
            root, last = np.sqrt(self.w * mean), mean
            working = np.log(mean) - eta + self.y / mean - 1
            mean = np.exp(
                eta + dummies @ np.linalg.lstsq(root[:, None] * dummies, root * working)[0]
            )
            if np.abs(mean - last).max() < 1e-11 * mean.max():
                break
        return mean


def crossed(rng, n, sizes=(30, 7)):
    return np.column_stack([rng.integers(0, size, n) for size in sizes])


def nested(rng, n):
    person, year = crossed(rng, n).T
    return np.c_[person // 5, year, person]


def disconnected(rng, n):
    person, firm = crossed(rng, n, (30, 3)).T
    return np.c_[person, 3 * (person % 3) + firm]


def chain(rng, n, rows_per_link=3):
    """Each person is in two firms, and is all that connects them."""
    person = np.arange(n) // (2 * rows_per_link)
    return np.c_[person, person + np.arange(n) % 2][rng.permutation(n)]


LAYOUTS = {
    "one": lambda rng, n: crossed(rng, n, (30,)),
    "two": crossed,
    "three": lambda rng, n: crossed(rng, n, (6, 25, 9)),
    "nested": nested,
    "disconnected": disconnected,
    "chain": chain,
}


def make_panel(family, layout="two", n=300, p=4, seed=0, has_roles=False, level=1.5):
    rng = np.random.default_rng(seed)
    factors = LAYOUTS[layout](rng, n)
    effects = sum(rng.normal(size=(f.max() + 1, p + 1))[f] for f in factors.T)
    x = rng.normal(size=(n, p)) + effects[:, :p]
    offset = rng.normal(size=n) / 3 if has_roles else None
    eta = x[:, :2] @ [0.3, -0.2] + effects[:, p] / 3 + (offset if has_roles else 0)
    y = eta + rng.normal(size=n) if family == "gaussian" else rng.poisson(np.exp(eta + level)) * 1.0
    return Panel(family, x, y, factors, rng.uniform(0.5, 3, n) if has_roles else None, offset)


def frame_of(panel):
    names = ["person", "year", "site"]
    columns = {f"x{j}": x for j, x in enumerate(panel.x.T)} | {"y": panel.y}
    return columns | dict(zip(names, panel.factors.T, strict=False))
