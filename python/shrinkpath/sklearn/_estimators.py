"""The estimators for rows without strata."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score

from .._families import FAMILIES, family_for
from .._oem import oem_path, xval_oem
from .._types import Key
from ._base import PathEstimator
from ._targets import class_codes, numbers_of, read_target, score_known, weights_by_class


class _OemEstimator(PathEstimator):
    def _model_options(self) -> dict[str, Any]:
        raise NotImplementedError

    def _fit_path(self, x: Any, y: Any, **keywords: Any) -> Any:
        return oem_path(x, y, intercept=self.fit_intercept, **self._model_options(), **keywords)

    def _cross_validate(self, x: Any, y: Any, **keywords: Any) -> Any:
        return xval_oem(x, y, intercept=self.fit_intercept, **self._model_options(), **keywords)


class PathRegressor(RegressorMixin, _OemEstimator):  # type: ignore[misc]
    """Penalised linear, Poisson, negative binomial, gamma or Tweedie regression.

    Parameters
    ----------
    family : "gaussian", "poisson", "negative_binomial", "gamma", "tweedie" or "multigaussian"
        The last is one model for the columns of y. In the others each column gets its own.
    power, theta : number
        Of the Tweedie and the negative binomial family. By default theta is estimated, and is then
        in ``path_.theta``, or for several outcomes in ``path_[k].theta``.
    lam : number, "min" or "1se"
        A number is fitted exactly; the others are chosen by cross-validation.
    cv : number, splitter or list of splits
        A splitter gets the `groups` of `fit`, also by metadata routing. With a single split,
        `cv_se_` is NaN.
    formula
        The right side of a formula, such as ``"dose*sex + ns(age, 3)"``, in place of `columns`.
    weights, offset
        Columns of X, for a `fit` that is given no `sample_weight` or `offset`. If the offset of
        `fit` was values, the other methods need it too.
    missing : "raise", "drop" or "fill"
        With "drop", a row with a missing value is left out of `fit` and `score`, and is predicted
        as NaN. A class label cannot be NaN, so a classifier's `predict` refuses such a row.
    unknown : "raise", "reference" or "nan"
        What a level that the fit did not see does in a prediction.
    n_jobs
        The number of threads, as joblib counts them; by default that of `joblib.parallel_config`,
        or else OpenMP's limit.
    feature_groups, fit_intercept, random_state
        The `groups`, `intercept` and `seed` of `shrinkpath.xval_oem`, whose names the other
        parameters keep.

    Attributes
    ----------
    coef_, intercept_, lambda_, path_, cv_mean_, cv_se_, n_iter_
        The model at the chosen lambda, its whole `Path`, the held-out scores and the iterations.
        If y has several columns, `coef_` has a row for each. With a model for each, `path_` is
        their `Outcomes`, and `lambda_`, `cv_mean_` and `cv_se_` have an entry for each.
    feature_importances_
        For each column of X, the Euclidean norm of its coefficients. If X has categorical columns,
        pass it to `SelectFromModel` as `importance_getter`. Give that a `threshold` such as 1e-12,
        or it keeps only the columns above the mean.
    """

    def __init__(
        self,
        penalty: str | None = None,
        *,
        family: str = "gaussian",
        power: float | None = None,
        theta: float | None = None,
        lam: float | str = "min",
        l1_ratio: float | None = None,
        gamma: float | None = None,
        tau: float | None = None,
        feature_groups: Any = None,
        group_weights: Any = None,
        penalty_factor: Any = None,
        bounds: Any = None,
        sign: Any = None,
        relax: Any = None,
        categorical: Any = None,
        columns: Any = None,
        formula: str | None = None,
        weights: Key | None = None,
        offset: Key | None = None,
        missing: str = "raise",
        unknown: str = "raise",
        fit_intercept: bool = True,
        standardize: bool | str = "auto",
        n_lambdas: int = 100,
        lambda_min_ratio: float | None = None,
        max_nonzero: int | None = None,
        patience: int | None = None,
        search: str = "auto",
        cv: Any = 10,
        measure: str | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        tol: float = 1e-9,
        max_iter: int = 100_000,
    ) -> None:
        self._store(locals())

    def _model_options(self) -> dict[str, Any]:
        if family_for(self.family, has_strata=False).predicts_labels:
            raise ValueError(f"for family={self.family!r} use PathClassifier")
        return {"family": self.family, "power": self.power, "theta": self.theta}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        known = FAMILIES.get(self.family) if isinstance(self.family, str) else None
        tags.target_tags.positive_only = known is not None and not known.is_quadratic
        # scikit-learn's check of this tag passes a negative y, whatever the last one says.
        tags.target_tags.multi_output = not tags.target_tags.positive_only
        tags.target_tags.single_output = known is None or not known.reads_outcomes
        return tags

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """`groups` are clusters of rows that `cv` keeps whole. `offset` is values or a column."""
        response = read_target(self, X, y, are_numbers=True)
        return self._fit_model(
            self._checked(X, fitting=True), response, sample_weight, groups, offset=offset
        )

    def predict(self, X: Any, offset: Any = None) -> Any:
        """The mean of each row."""
        return self._predict(X, offset=offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The coefficient of determination, over the rows that have a y and a prediction. Of
        several outcomes it is the mean."""
        predicted = self.predict(X, offset)
        predicted = predicted.reshape(len(predicted), -1)
        observed = numbers_of(self, y)
        observed = observed.reshape(len(observed), -1)
        if observed.shape != predicted.shape:
            raise ValueError(f"y has the shape {observed.shape}, but needs {predicted.shape}")
        pairs = zip(observed.T, predicted.T, strict=True)
        scores = [score_known(r2_score, a, b, ~np.isnan(a + b), sample_weight) for a, b in pairs]
        return float(np.mean(scores))


class PathClassifier(ClassifierMixin, _OemEstimator):  # type: ignore[misc]
    """Penalised logistic regression for any labels, with `PathRegressor`'s parameters. With more
    than two it is multinomial.

    Parameters
    ----------
    class_weight : mapping by label, or "balanced"
        It multiplies each row's weight, in the fit and in the scores that choose lambda. "balanced"
        gives every class the same total in the rows that are used. Probabilities are then those of
        the reweighted classes.

    Attributes
    ----------
    classes_
        The sorted labels, less any whose rows all have no weight or were dropped.
    """

    classes_: Any

    def __init__(
        self,
        penalty: str | None = None,
        *,
        class_weight: Any = None,
        lam: float | str = "min",
        l1_ratio: float | None = None,
        gamma: float | None = None,
        tau: float | None = None,
        feature_groups: Any = None,
        group_weights: Any = None,
        penalty_factor: Any = None,
        bounds: Any = None,
        sign: Any = None,
        relax: Any = None,
        categorical: Any = None,
        columns: Any = None,
        formula: str | None = None,
        weights: Key | None = None,
        offset: Key | None = None,
        missing: str = "raise",
        unknown: str = "raise",
        fit_intercept: bool = True,
        standardize: bool | str = "auto",
        n_lambdas: int = 100,
        lambda_min_ratio: float | None = None,
        max_nonzero: int | None = None,
        patience: int | None = None,
        search: str = "auto",
        cv: Any = 10,
        measure: str | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        tol: float = 1e-9,
        max_iter: int = 100_000,
    ) -> None:
        self._store(locals())

    def _model_options(self) -> dict[str, Any]:
        of_labels = (f for f in FAMILIES.values() if f.predicts_labels and not f.has_strata)
        has_many = len(self.classes_) != 2
        return {"family": next(f.keyword for f in of_labels if f.reads_labels == has_many)}

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """`groups` are clusters of rows that `cv` keeps whole. `offset` is values or a column."""
        codes, x = class_codes(self, X, y), self._checked(X, fitting=True)
        if self.class_weight is not None:
            sample_weight = weights_by_class(self, x, codes, sample_weight, groups, offset)
        self._fit_model(x, codes, sample_weight, groups, offset=offset)
        # A class whose rows have no weight, or were all dropped, is as if y did not have it.
        if kept := list(self.path_._recipe.classes):
            self.classes_ = self.classes_[kept]
        if len(kept) == 2:
            self._fit_model(x, 1.0 * (codes == kept[1]), sample_weight, groups, offset=offset)
        return self

    def decision_function(self, X: Any, offset: Any = None) -> Any:
        """The log odds of the second class or, with more than two, the linear predictor of each."""
        return self._predict(X, kind="link", offset=offset)

    def predict_proba(self, X: Any, offset: Any = None) -> Any:
        """Rows by `classes_`: the probability of each."""
        probability = self._predict(X, offset=offset)
        return (
            probability
            if probability.ndim == 2
            else np.column_stack([1 - probability, probability])
        )

    def _codes(self, x: Any, offset: Any) -> Any:
        """Each row's place in `classes_`, or NaN."""
        link = self.decision_function(x, offset)
        link = link if link.ndim == 2 else np.column_stack([0 * link, link])
        return np.where(np.isnan(link[:, 0]), np.nan, link.argmax(axis=1))

    def predict(self, X: Any, offset: Any = None) -> Any:
        """The likeliest class of each row."""
        return self._labels_of(self._codes(X, offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The accuracy, over the rows that have a prediction."""
        codes = self._codes(X, offset)
        labels = self._labels_of(np.nan_to_num(codes))
        return score_known(accuracy_score, y, labels, ~np.isnan(codes), sample_weight)
