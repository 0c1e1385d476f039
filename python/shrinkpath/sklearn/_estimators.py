"""The estimators. scikit-learn wants each parameter spelt out in a constructor."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from .._clogit import clogit_path, xval_clogit
from .._data.alignment import compare_indexes
from .._data.roles import read_roles
from .._data.suspects import check_identifiers
from .._data.tables import as_table
from .._families import FAMILIES, family_for
from .._messages import warn
from .._oem import oem_path, xval_oem
from .._types import Array, Floats, Ints, Key
from ._base import PathEstimator


def _target(estimator: PathEstimator, x: Any, y: Any, dtype: Any) -> Array:
    if y is None:
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None"
        )
    compare_indexes([(name, v.index) for name, v in (("X", x), ("y", y)) if hasattr(v, "iloc")])
    values: Array = check_array(
        column_or_1d(y, warn=True), ensure_2d=False, dtype=dtype, input_name="y", copy=True
    )
    if len(values) == 1:
        raise ValueError("X has 1 sample, and a fit needs more")
    return values


def _class_codes(estimator: PathEstimator, x: Any, y: Any) -> Floats:
    """Sets `classes_`, and returns y as places among them."""
    labels = _target(estimator, x, y, None)
    check_classification_targets(labels)
    estimator.classes_, codes = np.unique(labels, return_inverse=True)
    if len(estimator.classes_) < 2:
        raise ValueError("y has 1 class, and a fit needs more")
    return codes.astype(np.float64)


def _two_classes(estimator: PathEstimator, x: Any, y: Any) -> Floats:
    """The second is the case."""
    codes = _class_codes(estimator, x, y)
    if (count := len(estimator.classes_)) > 2:
        raise ValueError(f"Only binary classification is supported. y has {count} classes.")
    return codes


def _score_known(metric: Any, y: Any, predicted: Array, known: Array, weights: Any) -> float:
    if not known.all():
        y, predicted = np.asarray(y)[known], predicted[known]
        weights = None if weights is None else np.asarray(weights)[known]
    return float(metric(y, predicted, sample_weight=weights))


def _require_whole_sets(sets: Ints, cases: Floats) -> None:
    codes = np.unique(sets, return_inverse=True)[1]
    sizes, totals = np.bincount(codes), np.bincount(codes, cases)
    n_cut = np.count_nonzero((totals == 0) | (totals == sizes))
    if 2 * n_cut > len(sizes):
        raise ValueError(
            f"{n_cut:,} of these {len(sizes):,} sets lack a case or a control, as when a search "
            "has cut them; give it cv=GroupKFold() and the sets as groups, or pass "
            'n_cases="any"'
        )


class _BinaryMixin(ClassifierMixin):  # type: ignore[misc]
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class _OemEstimator(PathEstimator):
    def _model_options(self) -> dict[str, Any]:
        raise NotImplementedError

    def __init__(
        self,
        penalty: str | None = None,
        *,
        lam: float | str = "min",
        l1_ratio: float | None = None,
        gamma: float | None = None,
        tau: float | None = None,
        feature_groups: Any = None,
        group_weights: Any = None,
        penalty_factor: Any = None,
        sign: Any = None,
        categorical: Any = None,
        columns: Any = None,
        formula: str | None = None,
        weights: Key | None = None,
        offset: Key | None = None,
        missing: str = "raise",
        unknown: str = "raise",
        fit_intercept: bool = True,
        standardize: bool | str = True,
        n_lambdas: int = 100,
        lambda_min_ratio: float | None = None,
        max_nonzero: int | None = None,
        patience: int | None = None,
        cv: Any = 10,
        measure: str | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        tol: float = 1e-9,
        max_iter: int = 100_000,
    ) -> None:
        self._store(locals())

    def _fit_path(self, x: Any, y: Any, **keywords: Any) -> Any:
        return oem_path(x, y, intercept=self.fit_intercept, **self._model_options(), **keywords)

    def _cross_validate(self, x: Any, y: Any, **keywords: Any) -> Any:
        return xval_oem(x, y, intercept=self.fit_intercept, **self._model_options(), **keywords)


class PathRegressor(RegressorMixin, _OemEstimator):  # type: ignore[misc]
    """Penalised linear, Poisson, gamma or Tweedie regression.

    Parameters
    ----------
    family : "gaussian", "poisson", "gamma" or "tweedie"
    power : number
        Of the Tweedie family.
    lam : number, "min" or "1se"
        A number is fitted exactly; the others are chosen by cross-validation.
    cv : number, splitter or list of splits
    formula
        The right side of a formula, such as ``"dose*sex + ns(age, 3)"``, in place of `columns`.
    weights, offset
        Columns of X, for a `fit` that is given no `sample_weight` or `offset`.
    missing : "raise", "drop" or "fill"
        With "drop", a row with a missing value is left out of the fit, and is predicted as NaN.
    unknown : "raise", "reference" or "nan"
        What a level that the fit did not see does in a prediction.
    n_jobs
        The number of threads, as joblib counts them; by default OpenMP's limit.
    feature_groups, fit_intercept, random_state
        The `groups`, `intercept` and `seed` of `shrinkpath.xval_oem`, whose names the other
        parameters keep.

    Attributes
    ----------
    coef_, intercept_, lambda_, path_, cv_mean_, cv_se_, n_iter_
    feature_importances_
        For each column of X, the Euclidean norm of its coefficients.
    """

    def __init__(
        self,
        penalty: str | None = None,
        *,
        family: str = "gaussian",
        power: float | None = None,
        lam: float | str = "min",
        l1_ratio: float | None = None,
        gamma: float | None = None,
        tau: float | None = None,
        feature_groups: Any = None,
        group_weights: Any = None,
        penalty_factor: Any = None,
        sign: Any = None,
        categorical: Any = None,
        columns: Any = None,
        formula: str | None = None,
        weights: Key | None = None,
        offset: Key | None = None,
        missing: str = "raise",
        unknown: str = "raise",
        fit_intercept: bool = True,
        standardize: bool | str = True,
        n_lambdas: int = 100,
        lambda_min_ratio: float | None = None,
        max_nonzero: int | None = None,
        patience: int | None = None,
        cv: Any = 10,
        measure: str | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        tol: float = 1e-9,
        max_iter: int = 100_000,
    ) -> None:
        self._store(locals())

    def _model_options(self) -> dict[str, Any]:
        if family_for(self.family, has_strata=False).has_classes:
            raise ValueError(f"for family={self.family!r} use PathClassifier")
        return {"family": self.family, "power": self.power}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        known = FAMILIES.get(self.family) if isinstance(self.family, str) else None
        tags.target_tags.positive_only = known is not None and not known.is_quadratic
        return tags

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """`groups` are clusters of rows that `cv` keeps whole. `offset` is values or a column."""
        response = _target(self, X, y, np.float64)
        return self._fit_model(
            self._checked(X, fitting=True), response, sample_weight, groups, offset=offset
        )

    def predict(self, X: Any, offset: Any = None) -> Any:
        return self._predict(X, offset=offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The coefficient of determination, over the rows that have a prediction."""
        predicted = self.predict(X, offset)
        return _score_known(r2_score, y, predicted, ~np.isnan(predicted), sample_weight)


class PathClassifier(ClassifierMixin, _OemEstimator):  # type: ignore[misc]
    """Penalised logistic regression for any labels, with `PathRegressor`'s parameters. With more
    than two it is multinomial."""

    def _model_options(self) -> dict[str, Any]:
        return {"family": "binomial" if len(self.classes_) == 2 else "multinomial"}

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """`groups` are clusters of rows that `cv` keeps whole. `offset` is values or a column."""
        response = _class_codes(self, X, y)
        return self._fit_model(
            self._checked(X, fitting=True), response, sample_weight, groups, offset=offset
        )

    def decision_function(self, X: Any, offset: Any = None) -> Any:
        return self._predict(X, kind="link", offset=offset)

    def predict_proba(self, X: Any, offset: Any = None) -> Any:
        chance = self._predict(X, offset=offset)
        return chance if chance.ndim == 2 else np.column_stack([1 - chance, chance])

    def _codes(self, x: Any, offset: Any) -> Any:
        """Each row's place in `classes_`, or NaN."""
        link = self.decision_function(x, offset)
        link = link if link.ndim == 2 else np.column_stack([0 * link, link])
        return np.where(np.isnan(link[:, 0]), np.nan, link.argmax(axis=1))

    def predict(self, X: Any, offset: Any = None) -> Any:
        return self._labels_of(self._codes(X, offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The accuracy, over the rows that have a prediction."""
        codes = self._codes(X, offset)
        labels = self._labels_of(np.nan_to_num(codes))
        return _score_known(accuracy_score, y, labels, ~np.isnan(codes), sample_weight)


class ConditionalLogit(_BinaryMixin, PathEstimator):
    """Penalised conditional logistic regression. The second of the two labels is the case.

    Parameters
    ----------
    strata : name, index, or list of them
        The column of X that holds the sets, which is then no feature. This reaches every scorer.
        Otherwise pass `strata` to each method, directly or by metadata routing.
    n_cases : number or "any"
        As in `shrinkpath.clogit_path`. Predictions assume this many cases in a set, or else one.
    cv : number, splitter or list of splits
        It must keep strata whole. A splitter gets them as `groups`.

    The other parameters, and the attributes, are those of `PathRegressor`.
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"strata": True}
    __metadata_request__predict: ClassVar[dict[str, bool]] = {"strata": True}
    __metadata_request__predict_proba: ClassVar[dict[str, bool]] = {"strata": True}
    __metadata_request__score: ClassVar[dict[str, bool]] = {"strata": True}

    def __init__(
        self,
        penalty: str | None = None,
        *,
        strata: Key | list[Key] | None = None,
        n_cases: int | str | None = None,
        lam: float | str = "min",
        l1_ratio: float | None = None,
        gamma: float | None = None,
        tau: float | None = None,
        feature_groups: Any = None,
        group_weights: Any = None,
        penalty_factor: Any = None,
        sign: Any = None,
        categorical: Any = None,
        columns: Any = None,
        formula: str | None = None,
        weights: Key | None = None,
        offset: Key | None = None,
        missing: str = "raise",
        unknown: str = "raise",
        standardize: bool | str = True,
        n_lambdas: int = 100,
        lambda_min_ratio: float | None = None,
        max_nonzero: int | None = None,
        patience: int | None = None,
        cv: Any = 10,
        measure: str | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        tol: float = 1e-9,
        max_iter: int = 100_000,
    ) -> None:
        self._store(locals())

    def _fit_path(self, x: Any, y: Any, **keywords: Any) -> Any:
        return clogit_path(x, y, n_cases=self.n_cases, exclude=self._strata_keys(), **keywords)

    def _cross_validate(self, x: Any, y: Any, **keywords: Any) -> Any:
        return xval_clogit(x, y, n_cases=self.n_cases, exclude=self._strata_keys(), **keywords)

    def _strata_keys(self) -> list[Key]:
        if self.strata is None:
            return []
        return self.strata if isinstance(self.strata, list) else [self.strata]

    def _strata_of(self, x: Any, given: Any) -> Ints:
        table = as_table(x)
        if given is None and self.strata is None:
            raise ValueError(
                "ConditionalLogit needs strata: name their column of X, as in "
                'ConditionalLogit(strata="set"), or pass strata= to this method'
            )
        for key in self._strata_keys() if given is None else []:
            table.require(key, "strata")
        if given is None:
            given = [table.native(key) for key in self._strata_keys()]
        role = read_roles(table, {"strata": given})["strata"]
        if len(role.complete_rows()) < table.n_rows:
            raise ValueError(
                f"strata is missing in {table.n_rows - len(role.complete_rows())} row(s)"
            )
        for title, column in zip(role.titles, role.columns, strict=True):
            for doubt in check_identifiers(column, None, title):
                warn(doubt)
        return role.identifiers(None).copy()  # or a column of X would be taken for their source

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        strata: Any = None,
        groups: Any = None,
        offset: Any = None,
    ) -> Self:
        """`groups` are clusters of strata that `cv` keeps whole."""
        response = _two_classes(self, X, y)
        x = self._checked(X, fitting=True)
        sets = self._strata_of(x, strata)
        return self._fit_model(
            x,
            response,
            sample_weight,
            sets if groups is None else groups,
            strata=sets,
            offset=offset,
        )

    def _predict_in_sets(self, X: Any, strata: Any, n_cases: Any, **options: Any) -> Any:
        if n_cases is None and not isinstance(self.n_cases, str):
            n_cases = self.n_cases
        sets = self._strata_of(self._checked(X, fitting=False), strata)
        return self._predict(X, strata=sets, n_cases=n_cases, **options)

    def decision_function(self, X: Any, offset: Any = None) -> Any:
        """The linear predictor, which is comparable only within a set."""
        return self._predict(X, kind="link", offset=offset)

    def predict_proba(
        self, X: Any, strata: Any = None, n_cases: Any = None, offset: Any = None
    ) -> Any:
        chance = self._predict_in_sets(X, strata, n_cases, offset=offset)
        return np.column_stack([1 - chance, chance])

    def predict(self, X: Any, strata: Any = None, n_cases: Any = None, offset: Any = None) -> Any:
        """The case's label for each set's highest rows."""
        return self._labels_of(
            self._predict_in_sets(X, strata, n_cases, kind="class", offset=offset)
        )

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None, offset: Any = None
    ) -> float:
        """The mean conditional log-likelihood of a stratum."""
        x, labels = self._checked(X, fitting=False), _target(self, X, y, None)
        if not np.isin(labels, self.classes_).all():
            raise ValueError(f"y has a label other than {self.classes_.tolist()}")
        cases = (labels == self.classes_[1]).astype(np.float64)
        sets = self._strata_of(x, strata)
        if self.n_cases != "any":
            _require_whole_sets(sets, cases)
        roles = {"weights": sample_weight, "strata": sets, "offset": offset}
        return -self._score_path(x, cases, roles) / 2
