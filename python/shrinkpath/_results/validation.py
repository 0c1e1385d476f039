"""The result of a cross-validation."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from .._messages import check_choice
from .._types import Array, Floats, Ints, Key, Label
from . import plots, seam, text
from .model import WithRatio
from .path import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .fit import Fit

Choice: TypeAlias = float | Literal["min", "1se"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CrossValidation(WithRatio):
    """A path on all the data, with each lambda's held-out score.

    Its methods are the path's, with `lam` as "min" (the default), "1se" or a number.

    Attributes
    ----------
    path : Path
    lambdas, cv_mean, cv_se : (L,)
    lambda_min, lambda_1se
        The best lambda, and the largest one within a standard error of it.
    coef, intercept
        At `lambda_min`.
    folds
        Each row's fold, from 0 (given folds: in sorted label order), or -1 for a row that is not
        used. None for chunked data, for given splits, and once saved or pickled.
    measure, n_folds
    """

    path: Path
    cv_mean: Floats
    cv_se: Floats
    lambda_min: float
    lambda_1se: float
    measure: str
    n_folds: int
    folds: Ints | None = None

    @property
    def lambdas(self) -> Floats:
        return self.path.lambdas

    @property
    def coef(self) -> Floats:
        return self.coef_at()

    @property
    def intercept(self) -> float:
        return self.intercept_at()

    @property
    def penalty(self) -> str:
        return self.path.penalty

    @property
    def feature_names(self) -> list[str]:
        return self.path.feature_names

    @property
    def levels(self) -> dict[Key, list[Label]]:
        return self.path.levels

    def _ratio_name(self) -> str:
        return self.path._ratio_name()

    def _resolve(self, lam: Any) -> Any:
        if not isinstance(lam, str):
            return lam
        return (
            self.lambda_min
            if check_choice("lam", lam, ["min", "1se"]) == "min"
            else self.lambda_1se
        )

    def _place(self, lam: Choice) -> int:
        return int(np.argmax(self.lambdas <= self._resolve(lam)))

    def coef_at(self, lam: Choice = "min") -> Floats:
        """The coefficients at `lam`."""
        return self.path.coef_at(self._resolve(lam))

    def intercept_at(self, lam: Choice = "min") -> float:
        """The intercept at `lam`."""
        return self.path.intercept_at(self._resolve(lam))

    def selected(self, lam: Choice = "min") -> list[Key]:
        """The caller's columns with any non-zero coefficient at `lam`."""
        return self.path.selected(self._resolve(lam))

    def predict(self, X: Any, lam: Choice | Literal["all"] = "min", **options: Any) -> Array:
        """One value per row of X. The options are those of `Path.predict`."""
        every = isinstance(lam, str) and lam == "all"
        return self.path.predict(X, "all" if every else self._resolve(lam), **options)

    def refit(self, X: Any, lam: Choice = "min", **arrays: Any) -> "Fit":
        """`Path.refit` at `lam`. Its intervals and p-values ignore the selection."""
        return self.path.refit(X, self._resolve(lam), **arrays)

    def _score_table(self) -> dict[str, Any]:
        table = {"lambda": self.lambdas, "n_nonzero": self.path.n_nonzero}
        table |= {self.measure: self.cv_mean, "se": self.cv_se}
        if self.measure == "mse":
            table["sigma"] = np.sqrt(self.cv_mean)
        return table

    def summary(self, lam: Choice = "min") -> str:
        """The scores at both chosen lambdas, and the coefficients at `lam`."""
        title = (
            f"{text.model_title(self.path)} {self.penalty}, {self.n_folds}-fold cross-validation"
        )
        scores = text.take_rows(self._score_table(), [self._place("min"), self._place("1se")])
        return text.Summary.of(
            text.describe_data(self.path, title),
            {"": ["min", "1se"], **scores},
            *self.path._describe_features(self._resolve(lam)),
            self.path._describe_certificate(),
        )

    def to_frame(self, lam: Choice | None = "min", backend: str = "pandas") -> Any:
        """A row per feature at `lam`; with ``lam=None``, a row per lambda with its score."""
        if lam is not None:
            return self.path.to_frame(self._resolve(lam), backend)
        scores = {"lambda": self.lambdas, "cv_mean": self.cv_mean, "cv_se": self.cv_se}
        return text.to_frame(scores | self.path._point_table(), backend)

    def plot(self, x: str = "lambda", ax: "Axes | None" = None) -> "Axes":
        """The score and its standard error against "lambda", "norm" or "dev_ratio"."""
        return plots.plot_validation(self, x, ax)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the result, for `shrinkpath.load`, under exactly this name."""
        seam.call("save", self, file)

    def to_sklearn(self, lam: Choice = "min") -> Any:
        """A fitted scikit-learn estimator that predicts as this model does at `lam`."""
        return self.path.to_sklearn(self._resolve(lam))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "folds": None}

    def __repr__(self) -> str:
        best = self._place("min")
        return (
            f"<CrossValidation: {self.path.family} {self.penalty}, "
            f"lambda_min={self.lambda_min:.4g}, "
            f"{self.path.n_nonzero[best]} non-zero, {self.measure}={self.cv_mean[best]:.4g}>"
        )
