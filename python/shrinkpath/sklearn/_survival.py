"""The estimator for times to an event."""

from typing import Any, Self

import numpy as np

from .._checks.alignment import check_index_order, index_differences
from .._cox import cox_path, xval_cox
from .._frames.survival import survival_roles
from .._frames.tables import Table, as_table
from .._rows.roles import NamesIfPresent, read_roles
from .._types import Floats, Key
from ._base import PathEstimator, read_weights

#: In the order of R's Surv, with the names that their columns get in a formula.
_PARTS = {"start": "start", "stop": "time", "y": "event"}


class PathSurvival(PathEstimator):
    """Penalised Cox regression. y is scikit-survival's structured array, or has the columns
    (time, event) or (start, stop, event).

    Its other parameters and attributes are those of `PathRegressor`.

    Parameters
    ----------
    strata : name, index, or list of them
        The column of X that holds the strata, which is then no feature.
    ties : "efron" or "breslow"
    cause : int
        For competing events, as in `cox_path`. y then has the columns (time, status).

    Attributes
    ----------
    baseline_
        The `Baseline` at `lambda_`.
    """

    def __init__(
        self,
        penalty: str | None = None,
        *,
        strata: Key | list[Key] | None = None,
        ties: str = "efron",
        cause: int | None = None,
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _fit_path(self, x: Any, y: Any, **keywords: Any) -> Any:
        return cox_path(x, y, self.strata, ties=self.ties, cause=self.cause, **keywords)

    def _cross_validate(self, x: Any, y: Any, **keywords: Any) -> Any:
        return xval_cox(x, y, self.strata, ties=self.ties, cause=self.cause, **keywords)

    def _with_formula(self, x: Any, y: Any) -> tuple[Table, str]:
        table, given, names = as_table(x), survival_roles(y), []
        check_index_order(index_differences(table, given))
        roles = read_roles(table, given)
        for part in (part for part in _PARTS if part in roles):
            name = next(iter(roles[part].keys or ()), None)
            if not isinstance(name, str):
                table, name = self._with_column(table, _PARTS[part], roles[part].columns[0])
            names.append(f"`{name}`")
        return table, f"Surv({', '.join(names)}) ~ {self.formula}"

    def _splits(self, x: Any, y: Any, groups: Any) -> list[Any]:
        """A splitter sees the events as y."""
        events = read_roles(as_table(x), survival_roles(y))["y"].columns[0]
        return super()._splits(x, np.nan_to_num(events.as_floats("y")), groups)

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """`groups` are clusters of rows that `cv` keeps whole. `offset` is values or a column."""
        x = self._checked(X, fitting=True)
        self._fit_model(x, y, sample_weight, groups, offset=offset)
        if self.formula is not None:
            x, y = self._with_formula(x, y)[0], None
        self.baseline_ = self.path_.baseline(
            x,
            self.lambda_,
            y=y,
            weights=None
            if sample_weight is None
            else read_weights(sample_weight, as_table(x).n_rows),
            offset=offset,
            cluster=groups if "cluster" in self.path_._recipe.roles else None,
            threads=self._keywords()["threads"],
            progress=False,
        )
        return self

    def predict(self, X: Any, offset: Any = None) -> Any:
        """The linear predictor: the higher, the earlier the event."""
        return self._predict(X, kind="link", offset=offset)

    def predict_survival(self, X: Any, times: Any = None, offset: Any = None) -> Floats:
        """Rows by times: `Baseline.survival`. With a `cause`, 1 less that is its risk."""
        x = self._checked(X, fitting=False)
        if not hasattr(self, "baseline_"):
            raise ValueError(
                "this estimator was made from a path, which keeps no times of events; call fit, "
                "or set baseline_ to path.baseline(training_rows, lam)"
            )
        missing = self._missing_in_prediction()
        return self.baseline_.survival(
            x, times, offset=offset, missing=missing, unknown=self.unknown
        )

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """Harrell's concordance, within strata, with the model's `weights` if X has them."""
        x, recipe = self._checked(X, fitting=False), self.path_._recipe
        if sample_weight is None and (weights := recipe.named("weights")):
            sample_weight = NamesIfPresent(weights)
        roles = {"weights": sample_weight, "strata": recipe.named("strata"), "offset": offset}
        roles |= survival_roles(y)
        return self._score_path(x, roles["y"], roles, "concordance")
