"""The estimator for matched sets."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import ClassifierMixin

from .._checks.suspects import check_identifiers
from .._clogit import clogit_path, xval_clogit
from .._frames.tables import as_table
from .._messages import warn
from .._rows.roles import read_roles
from .._types import Floats, Ints, Key
from ._base import PathEstimator
from ._targets import read_target, two_classes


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


class ConditionalLogit(_BinaryMixin, PathEstimator):
    """Penalised conditional logistic regression. The second of the two labels is the case.

    Its other parameters, and its attributes, are those of `PathRegressor`. It passes scikit-learn's
    estimator checks, except those which assume that each row has a weight of its own, or that a
    prediction depends on one row alone.

    Parameters
    ----------
    strata : name, index, or list of them
        The column of X that holds the sets, which is then no feature. This reaches every scorer.
        Otherwise pass `strata` to each method, directly or by metadata routing.
    n_cases : number or "any"
        As in `shrinkpath.clogit_path`. Predictions assume this many cases in a set, or else one.
    cv : number, splitter or list of splits
        It must keep strata whole. A splitter gets them as `groups`.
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
        response = two_classes(self, X, y)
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
        """Rows by 2: the probabilities that a row is a control and a case, given its set."""
        probability = self._predict_in_sets(X, strata, n_cases, offset=offset)
        return np.column_stack([1 - probability, probability])

    def predict(self, X: Any, strata: Any = None, n_cases: Any = None, offset: Any = None) -> Any:
        """The case's label for each set's highest rows."""
        return self._labels_of(
            self._predict_in_sets(X, strata, n_cases, kind="class", offset=offset)
        )

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None, offset: Any = None
    ) -> float:
        """The mean conditional log-likelihood of a stratum.

        It refuses sets of which most lack a case or a control, as those of a search that cuts them
        do.
        """
        x, labels = self._checked(X, fitting=False), read_target(self, X, y, are_numbers=False)
        if not np.isin(labels, self.classes_).all():
            raise ValueError(f"y has a label other than {self.classes_.tolist()}")
        cases = (labels == self.classes_[1]).astype(np.float64)
        sets = self._strata_of(x, strata)
        if self.n_cases != "any":
            _require_whole_sets(sets, cases)
        roles = {"weights": sample_weight, "strata": sets, "offset": offset}
        return -self._score_path(x, cases, roles) / 2
