"""The estimator for times to an event."""

from typing import Any, Self

import numpy as np

from .._cox import cox_path, xval_cox
from .._data.survival import survival_roles
from .._data.tables import Table, as_table
from .._types import Floats, Key
from ._base import PathEstimator


def _as_columns(y: Any) -> Floats:
    """(time, event) or (start, stop, event), side by side."""
    roles = survival_roles(y)
    return np.column_stack(
        [np.asarray(roles[k], float) for k in ("start", "stop", "y") if k in roles]
    )


class PathSurvival(PathEstimator):
    """Penalised Cox regression. y is scikit-survival's structured array, or has the columns
    (time, event) or (start, stop, event).

    Parameters
    ----------
    strata : name, index, or list of them
        The column of X that holds the strata, which is then no feature.
    ties : "efron" or "breslow"

    The other parameters, and the attributes, are those of `PathRegressor`.
    """

    def __init__(
        self,
        penalty: str | None = None,
        *,
        strata: Key | list[Key] | None = None,
        ties: str = "efron",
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _fit_path(self, x: Any, y: Any, **keywords: Any) -> Any:
        return cox_path(x, y, self.strata, ties=self.ties, **keywords)

    def _cross_validate(self, x: Any, y: Any, **keywords: Any) -> Any:
        return xval_cox(x, y, self.strata, ties=self.ties, **keywords)

    def _with_formula(self, x: Any, y: Floats) -> tuple[Table, str]:
        table, names = as_table(x), []
        for column in y.T:
            table, name = self._with_column(table, column)
            names.append(name)
        return table, f"Surv({', '.join(names)}) ~ {self.formula}"

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """`groups` are clusters of rows that `cv` keeps whole. `offset` is values or a column."""
        x = self._checked(X, fitting=True)
        return self._fit_model(x, _as_columns(y), sample_weight, groups, offset=offset)

    def predict(self, X: Any, offset: Any = None) -> Any:
        """The linear predictor: the higher, the earlier the event."""
        return self._predict(X, kind="link", offset=offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """Harrell's concordance, within strata."""
        roles = {"weights": sample_weight, "strata": self.strata, "offset": offset}
        roles |= survival_roles(_as_columns(y))
        return self._score_path(self._checked(X, fitting=False), roles["y"], roles, "concordance")
