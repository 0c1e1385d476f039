"""The result of a cross-validation."""

from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from ..._display import text
from ..._keywords import (
    PredictKeywords,
    RefitKeywords,
    SameRowsKeywords,
    ScoreKeywords,
    ValidateKeywords,
    with_keywords,
)
from ..._measures import MEASURES
from ..._types import Array, Floats, Key, Label
from ..data_summary import describe_data
from ..estimates.performance import Performance
from ..fits.fit import Fit
from ..result import Result
from ..rows.absorbed import Absorbed
from ..rows.baseline import Baseline
from ..rows.scoring import score_as_asked
from . import outer_folds, path_summary, validation_plots
from .validation_record import Choice, ValidationRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEGLIGIBLE_SHARE_OF_ERROR = 0.1


def readable_scores(table: dict[str, Any], measure: str) -> dict[str, Any]:
    """Scores get the digits that their errors call for. A single split has no error to show."""
    shown = table | {measure: list(map(text.with_digits, table[measure], table["se"]))}
    return {k: v for k, v in shown.items() if k != "se" or not np.isnan(v).all()}


class CrossValidation(ValidationRecord, Result, text.ShownAsSummary):
    """A path on all the data, with each lambda's held-out score.

    Its methods are the path's, with `lam` as "min" (the default), "1se" or a number.

    Attributes
    ----------
    path : Path
        The whole grid on all the rows, with every point certified.
    lambdas, cv_mean, cv_se : (L,)
        The grid, the mean of the folds' scores weighted by their total weights, and the root of
        their weighted variance over `n_folds` - 1. Each fold is standardised on its own training
        rows, so it equals a separate call.
    scored : (L,)
        Whether every fold was fitted closely at that lambda. The other scores are estimates. None
        of those is better than the best, and past the best they are rough.
    lambda_min, lambda_1se
        The best lambda, and the largest one within a standard error of it. With a single split,
        `cv_se` is NaN and they are the same. Ties go to the larger lambda. At both, every fold is
        solved to `tol`.
    coef, intercept
        At `lambda_min`.
    folds
        Each row's fold, from 0 (given folds: in sorted label order), or -1 for a row that is not
        used. None for chunked data, given splits and a hold-out, and once saved or pickled.
    measure, n_folds
        The name of the score, and the number of folds or splits.
    penalty, family, theta, feature_names, levels, classes, n_events
        Those of the `path`.
    """

    @property
    def coef(self) -> Floats:
        return self.coef_at()

    @property
    def intercept(self) -> Any:
        return self.intercept_at()

    @property
    def feature_names(self) -> list[str]:
        return self.path.feature_names

    @property
    def levels(self) -> dict[Key, list[Label]]:
        return self.path.levels

    @property
    def family(self) -> str:
        return self.path.family

    @property
    def theta(self) -> float | None:
        return self.path.theta

    @property
    def classes(self) -> list[Label] | None:
        return self.path.classes

    @property
    def n_events(self) -> int | None:
        return self.path.n_events

    def _ratio_name(self) -> str:
        return self.path._ratio_name()

    def coef_at(self, lam: Choice = "min") -> Floats:
        """The coefficients at `lam`."""
        return self.path.coef_at(self._resolve(lam))

    def intercept_at(self, lam: Choice = "min") -> Any:
        """The intercept at `lam`."""
        return self.path.intercept_at(self._resolve(lam))

    def selected(self, lam: Choice = "min") -> list[Key]:
        """The caller's columns with any non-zero coefficient at `lam`."""
        return self.path.selected(self._resolve(lam))

    @with_keywords
    def predict(
        self, X: Any, lam: Choice | Literal["all"] = "min", **options: Unpack[PredictKeywords]
    ) -> Array:
        """One value per row of X. The options are those of `Path.predict`."""
        every = isinstance(lam, str) and lam == "all"
        return self.path.predict(X, "all" if every else self._resolve(lam), **options)

    def predict_held_out(
        self,
        X: Any,
        lam: Choice = "min",
        *,
        kind: Literal["response", "link", "class"] = "response",
        n_cases: Any = None,
    ) -> Floats:
        """Each row's prediction from the fold that left it out.

        X is the data of the cross-validation, in the same order. A row that several splits left
        out gets their mean, and one that none did gets NaN. `kind` and `n_cases` are as for
        `Path.predict`. A result that was saved or pickled no longer has its folds' fits. At a
        lambda that the search passed over, the folds are fitted now. In a Cox model, both kinds are
        relative to the mean training row of the fold.
        """
        if self._held_out is None:
            raise ValueError(
                "this result does not know the rows of its folds, since it was loaded, pickled or "
                "made from Moments; run the cross-validation on the rows again"
            )
        at = self._resolve(lam)
        self.path.intercept_at(at)  # it checks lam
        return self._held_out.predict(
            self.path, self.measure, self.lambda_min, X, float(at), kind, n_cases
        )

    @with_keywords
    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        lam: Choice = "min",
        measure: str | None = None,
        **keywords: Unpack[ScoreKeywords],
    ) -> float:
        """`Path.score` at `lam`, by default in the cross-validation's own measure."""
        model = self.path._by_predictor(self.coef_at(lam), self.intercept_at(lam))
        chosen = self.measure if measure is None else measure
        return float(score_as_asked(self.path._recipe, X, y, model, chosen, keywords)[0])

    @with_keywords
    def validate(
        self,
        X: Any,
        times: Any = None,
        *,
        lam: Choice = "min",
        **keywords: Unpack[ValidateKeywords],
    ) -> Performance:
        """How well the model at `lam` predicts, with intervals and a calibration curve.

        On new rows it judges the model as it is. On the model's own rows it repeats the whole
        cross-validation in outer folds, since the best of its own scores is too good.

        Parameters
        ----------
        times
            Of a Cox model on its own rows: when to judge its risks. New rows need
            `Baseline.validate` for that.
        {validate}
        """
        return outer_folds.validate(self, [self], X, times, lam, keywords)

    @with_keywords
    def refit(self, X: Any, lam: Choice = "min", **arrays: Unpack[RefitKeywords]) -> Fit:
        """`Path.refit` at `lam`. For intervals that allow for the selection, use `effect`."""
        return self.path.refit(X, self._resolve(lam), **arrays)

    @with_keywords
    def baseline(self, X: Any, lam: Choice = "min", **arrays: Unpack[SameRowsKeywords]) -> Baseline:
        """`Path.baseline` at `lam`."""
        return self.path.baseline(X, self._resolve(lam), **arrays)

    @with_keywords
    def absorbed(self, X: Any, lam: Choice = "min", **arrays: Unpack[SameRowsKeywords]) -> Absorbed:
        """`Path.absorbed` at `lam`."""
        return self.path.absorbed(X, self._resolve(lam), **arrays)

    def _describe_grid_end(self) -> str:
        """What to change if a smaller lambda might have scored better still."""
        path, options = self.path, self.path._recipe.options
        if (
            self._place("min") < len(self.lambdas) - 1
            or len(self.lambdas) < 2
            or not self.lambdas[-1]
        ):
            return ""
        # Where the last tenth of the grid gained next to nothing, so would a longer one.
        gain = np.ptp(self.cv_mean[-max(2, len(self.lambdas) // 10) :])
        if gain < _NEGLIGIBLE_SHARE_OF_ERROR * self.cv_se[-1]:
            cure = "The score has levelled off, so a lower lambda_min_ratio would gain little."
        elif path.stop_reason == "separation":
            cure = "Add a ridge part, as with l1_ratio=0.9, to go further."
        elif path.stop_reason in ("max_dev_ratio", "max_nonzero"):
            cure = f"Raise {path.stop_reason} to go further."
        else:
            ratio = options.get("lambda_min_ratio", self.lambdas[-1] / self.lambdas[0])
            cure = f"Try smaller lambdas, as with lambda_min_ratio={ratio / 100:.2g}."
        return f"The best lambda is the last of the grid, so a smaller one may be better.\n{cure}"

    def _score_table(self) -> dict[str, Any]:
        table = {"lambda": self.lambdas, "n_nonzero": self.path.n_nonzero}
        table |= {self.measure: self.cv_mean, "se": self.cv_se}
        # Only a mean square follows from moments, and a joint model's is a sum of several.
        if MEASURES[self.measure].follows_from_moments and not self.classes:
            table["sigma"] = np.sqrt(self.cv_mean)
        return table

    def summary(self, lam: Choice = "min") -> str:
        """The scores at both chosen lambdas, and the coefficients at `lam`."""
        scheme = text.describe_scheme(self.n_folds)
        choices: list[Choice] = ["min", "1se"] if self.n_folds > 1 else ["min"]
        scores = text.take_rows(self._score_table(), list(map(self._place, choices)))
        return text.Summary.of(
            describe_data(self.path, f"{self.path._recipe.traits.title} {self._label()}, {scheme}"),
            {"": choices, **readable_scores(scores, self.measure)},
            self._describe_grid_end(),
            *path_summary.describe_features(self.path, self._resolve(lam)),
            path_summary.describe_convergence(self.path),
        )

    def to_frame(self, lam: Choice | None = "min", backend: str = "pandas") -> Any:
        """A row per feature at `lam`; with ``lam=None``, a row per lambda with its score."""
        if lam is not None:
            return self.path.to_frame(self._resolve(lam), backend)
        scores: dict[str, Any] = {
            "lambda": self.lambdas,
            "cv_mean": self.cv_mean,
            "cv_se": self.cv_se,
        }
        scores["scored"] = self.scored
        return text.to_frame(scores | self.path._point_table(), backend)

    def plot(self, x: str = "lambda", ax: "Axes | None" = None, *, zoom: bool = True) -> "Axes":
        """The score and its standard error against "lambda", "norm" or "dev_ratio".

        With `zoom`, scores that are far worse than the best lie off the scale.
        """
        return validation_plots.plot_validation(self, x, ax, zoom)

    def to_sklearn(self, lam: Choice = "min") -> Any:
        """A fitted scikit-learn estimator that predicts as this model does at `lam`."""
        return self.path.to_sklearn(self._resolve(lam))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "folds": None, "_held_out": None}

    def __repr__(self) -> str:
        best = self._place("min")
        return (
            f"<CrossValidation: {self.path.family} {self._label()}, "
            f"lambda_min={self.lambda_min:.4g}, "
            f"{self.path.n_nonzero[best]} non-zero, {self.measure}={self.cv_mean[best]:.4g}>"
        )
