"""What the estimators share: their parameters, their input, and the choice of lambda."""

import numbers
from dataclasses import replace
from typing import Any, ClassVar, Self

import joblib
import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._fitting.folding import call_splitter
from .._fitting.options import is_concave, lists_shares
from .._formulas.parsing import parse_formula
from .._frames.columns import Column
from .._frames.tables import Table, as_table
from .._messages import check_choice
from .._results.paths.outcomes import Outcomes
from .._results.paths.path import Path
from .._results.rows.scoring import score
from .._types import Floats

_SAME_NAMES = (
    *("penalty", "l1_ratio", "gamma", "tau", "group_weights", "penalty_factor", "categorical"),
    *("standardize", "n_lambdas", "lambda_min_ratio", "tol", "max_iter", "columns", "missing"),
    *("bounds", "sign", "relax", "max_nonzero"),
)


def _threads(n_jobs: int | None) -> int | None:
    """As joblib counts them. Unless it is told a number either, OpenMP's limit stays."""
    if n_jobs is None and joblib.parallel.get_active_backend()[1] is None:
        return None
    if n_jobs is None or n_jobs == 0:
        return int(joblib.effective_n_jobs(n_jobs))
    return n_jobs if n_jobs > 0 else max(1, int(joblib.cpu_count()) + 1 + n_jobs)


def read_weights(given: Any, n_rows: int) -> Floats:
    if isinstance(given, numbers.Real):
        return np.full(n_rows, float(given))
    weights: Floats = check_array(
        given, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has the shape {weights.shape}, but X has {n_rows} rows")
    return weights


class PathEstimator(BaseEstimator):  # type: ignore[misc]
    """A subclass gives `_fit_path` and `_cross_validate`, and has the parameters in use here."""

    # Otherwise the groups that are meant for a search's splitter would have to be declined by hand.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    def get_metadata_routing(self) -> Any:
        """A splitter such as GroupKFold asks for the groups by itself."""
        if not hasattr(self.cv, "get_metadata_routing"):
            return super().get_metadata_routing()
        calls = MethodMapping().add(caller="fit", callee="split")
        return (
            MetadataRouter(self).add_self_request(self).add(splitter=self.cv, method_mapping=calls)
        )

    def _fit_path(self, x: Any, y: Any, **keywords: Any) -> Any:
        raise NotImplementedError

    def _cross_validate(self, x: Any, y: Any, **keywords: Any) -> Any:
        raise NotImplementedError

    def _store(self, arguments: dict[str, Any]) -> None:
        for name in arguments.keys() - {"self"}:
            setattr(self, name, arguments[name])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing in ("drop", "fill")
        return tags

    def _checked(self, x: Any, *, fitting: bool) -> Any:
        """A frame goes through as it is, so that its categorical columns keep their meaning."""
        if not fitting:
            check_is_fitted(self)
        is_frame = hasattr(x, "columns")
        is_records = isinstance(x, list) and len(x) > 0 and isinstance(x[0], dict)
        if (
            isinstance(x, dict)
            or is_records
            or (is_frame and not fitting and self._matches_by_name)
        ):
            return x
        return validate_data(
            self,
            x,
            reset=fitting,
            skip_check_array=is_frame,
            accept_sparse=["csr", "csc"],
            dtype="numeric",
            ensure_all_finite="allow-nan" if self.missing in ("drop", "fill") else True,
        )

    def _keywords(self) -> dict[str, Any]:
        if not isinstance(self.penalty, str | None):
            raise TypeError("penalty must be one name; compare several with GridSearchCV")
        if np.ndim(self.l1_ratio) > 0:
            raise TypeError("l1_ratio must be one number; compare several with GridSearchCV")
        if lists_shares(self.relax) and not isinstance(self.lam, str):
            raise ValueError('relax must be one number, unless lam is "min" or "1se"')
        check_choice("unknown", self.unknown, ["raise", "reference", "nan"])
        threads = _threads(self.n_jobs)
        keywords = {name: getattr(self, name) for name in _SAME_NAMES}
        return keywords | {"groups": self.feature_groups, "threads": threads, "progress": False}

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _fit_model(self, x: Any, y: Any, sample_weight: Any, groups: Any, **extra: Any) -> Self:
        keywords, given = self._keywords() | extra, as_table(x)
        keywords["weights"] = (
            self.weights if sample_weight is None else read_weights(sample_weight, given.n_rows)
        )
        if keywords["offset"] is None:
            keywords["offset"] = self.offset
        self.cv_mean_ = self.cv_se_ = None
        self._input_keys = given.keys
        if not isinstance(self.lam, str):
            return self._adopt(self._fit_at(x, y, keywords), self.lam)
        check_choice("lam", self.lam, ["min", "1se"])
        folding: dict[str, Any]
        if self.cv is None or isinstance(self.cv, numbers.Integral):
            cluster = None if "strata" in extra and groups is extra["strata"] else groups
            folding = {"n_folds": self.cv, "seed": self._seed(), "cluster": cluster}
        else:
            folding = {"folds": self._splits(x, y, groups)}
        table, response = self._as_arguments(x, y)
        cv = self._cross_validate(
            table,
            response,
            **keywords,
            **folding,
            measure=self.measure,
            patience=self.patience,
            search=self.search,
        )
        cv = cv.best if lists_shares(self.relax) else cv
        lam = cv.lambda_min if self.lam == "min" else cv.lambda_1se
        if isinstance(cv, Outcomes):
            self.cv_mean_ = [own.cv_mean for own in cv.values()]
            self.cv_se_ = [own.cv_se for own in cv.values()]
            return self._adopt(cv._paths(), lam)
        self.cv_mean_, self.cv_se_ = cv.cv_mean, cv.cv_se
        return self._adopt(cv.path, lam)

    def _as_arguments(self, x: Any, y: Any) -> tuple[Any, Any]:
        return (x, y) if self.formula is None else self._with_formula(x, y)

    @staticmethod
    def _with_column(table: Table, name: str, column: Column) -> tuple[Table, str]:
        """Also returns the new column's name, which is none of X's."""
        if not table.named:
            raise ValueError("formula needs an X whose columns have names")
        while name in table:
            name += "_"
        return table.with_columns({name: column}), name

    def _with_formula(self, x: Any, y: Any) -> tuple[Table, str]:
        """X with y as a column, and the whole formula."""
        table, names = as_table(x), []
        for k, column in enumerate(y.T if y.ndim > 1 else [y]):
            table, name = self._with_column(table, f"y{k}" if y.ndim > 1 else "y", Column(column))
            names.append(name)
        name = f"cbind({', '.join(names)})" if y.ndim > 1 else name
        if "absorb" in parse_formula(text := f"{name} ~ {self.formula}", None).roles:
            raise ValueError(
                "an estimator cannot absorb the factors after |, since it must predict new rows; "
                "use xval_oem, and then its absorbed"
            )
        return table, text

    def _fit_at(self, x: Any, y: Any, keywords: dict[str, Any]) -> Any:
        if not isinstance(self.lam, numbers.Real):
            raise TypeError(f'lam must be a number, "min" or "1se", not {self.lam!r}')
        lambdas, given = [self.lam], self._as_arguments(x, y)
        if is_concave(self.penalty):
            # These are defined by the warm starts that lead to them, and each outcome has its own.
            if isinstance(whole := self._fit_path(*given, **keywords), Outcomes):
                paths = {name: self._fit_at(x, y[:, k], keywords) for k, name in enumerate(whole)}
                return Outcomes(paths, whole._batches)
            lambdas += [lam for lam in whole.lambdas if lam > self.lam]
        return self._fit_path(*given, **keywords, lambdas=lambdas)

    def _splits(self, x: Any, y: Any, groups: Any) -> list[Any]:
        splitter = check_cv(self.cv, y, classifier=is_classifier(self))
        return call_splitter(splitter, x, y, groups)

    def _score_path(
        self, x: Any, y: Any, roles: dict[str, Any], measure: str | None = None
    ) -> float:
        """By default in the model's usual measure."""
        path = self.path_
        coef, intercept = path.coef_at(self.lambda_), path.intercept_at(self.lambda_)
        if roles["offset"] is None and "offset" in path._recipe.roles:
            roles = roles | {"offset": path._recipe.named("offset")}
            if roles["offset"] is None:
                raise ValueError("the model was fitted with an offset, so pass offset")
        recipe = replace(path._recipe, drop_missing=self.missing != "raise")
        keywords = {"unknown": self.unknown, "progress": False, "measure": measure}
        found = score(
            recipe, x, roles | {"y": y}, *path._by_predictor(coef, intercept), keywords, False
        )
        return float(found[0])

    def _missing_in_prediction(self) -> Any:
        return "nan" if self.missing == "drop" else self.missing

    @property
    def feature_importances_(self) -> Floats:
        """For each column of X, the Euclidean norm of its coefficients."""
        check_is_fitted(self)
        paths: Any = self.path_
        each = paths.values() if isinstance(paths, Outcomes) else [paths]
        by_column = dict.fromkeys(self._input_keys, 0.0)
        for path, lam in zip(each, np.atleast_1d(self.lambda_), strict=True):
            coding, coef = path._recipe.coding, np.atleast_2d(path.coef_at(lam))
            squares = np.bincount(coding.owners, (coef**2).sum(axis=0), len(coding.keys))
            for key, square in zip(coding.keys, squares, strict=True):
                for column in coding.columns_of(key):
                    by_column[column] += square
        return np.sqrt(list(by_column.values()), dtype=np.float64)

    def _adopt(self, path: Any, lam: Any, matches_by_name: bool = False) -> Self:
        """`path` may be the `Outcomes` of several."""
        is_several = isinstance(path, Outcomes)
        self.path_: Path = path
        self.lambda_: Any = np.full(len(path), lam, np.float64) if is_several else float(lam)
        coef, intercept = path.coef_at(lam), path.intercept_at(lam)
        self.coef_ = np.atleast_2d(coef) if is_classifier(self) else coef
        self.intercept_ = np.atleast_1d(intercept) if is_classifier(self) else intercept
        each = path.values() if is_several else [path]
        self.n_iter_ = max(1, *(int(own.n_iter.sum()) for own in each))
        self._matches_by_name = matches_by_name
        return self

    def _predict(self, x: Any, **options: Any) -> Any:
        x = self._checked(x, fitting=False)
        missing = self._missing_in_prediction()
        return self.path_.predict(x, self.lambda_, missing=missing, unknown=self.unknown, **options)

    def _labels_of(self, codes: Any) -> Any:
        if np.isnan(codes).any():
            raise ValueError(
                f"row {np.isnan(codes).argmax()} has a missing value or an unseen level, and a "
                "label cannot be NaN; use predict_proba, or leave such rows out"
            )
        return self.classes_[codes.astype(np.intp)]
