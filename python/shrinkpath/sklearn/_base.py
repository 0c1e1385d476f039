"""What the estimators share: their parameters, their input, and the choice of lambda."""

import numbers
import os
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, validate_data

from .. import _core
from .._data.rows import Rows
from .._data.selection import Selection
from .._messages import check_choice
from .._results.path import Path
from .._results.prediction import table_for
from .._types import Floats, Ints

Split = tuple[Ints, Ints]

_SAME_NAMES = (
    *("penalty", "l1_ratio", "gamma", "tau", "group_weights", "penalty_factor", "categorical"),
    *("standardize", "n_lambdas", "lambda_min_ratio", "tol", "max_iter"),
)


def _as_folds(splits: list[Split], n_rows: int) -> Ints | None:
    """A fold per row, if each row is held out once and is otherwise trained on."""
    folds = np.full(n_rows, -1, dtype=np.int64)
    for fold, (train, test) in enumerate(splits):
        complement = np.array_equal(np.sort(np.concatenate([train, test])), np.arange(n_rows))
        if not complement or (folds[test] >= 0).any():
            return None
        folds[test] = fold
    return folds if (folds >= 0).all() else None


class PathEstimator(BaseEstimator):  # type: ignore[misc]
    """A subclass gives `_fit_path` and `_cross_validate`, and has the parameters in use here."""

    # Otherwise the groups that are meant for a search's splitter would have to be declined by hand.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": False}

    def _fit_path(self, x: Any, y: Floats, **keywords: Any) -> Any:
        raise NotImplementedError

    def _cross_validate(self, x: Any, y: Floats, **keywords: Any) -> Any:
        raise NotImplementedError

    def _store(self, arguments: dict[str, Any]) -> None:
        for name in arguments.keys() - {"self"}:
            setattr(self, name, arguments[name])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, x: Any, *, fitting: bool) -> Any:
        """A frame goes through as it is, so that its categorical columns keep their meaning."""
        if not fitting:
            check_is_fitted(self)
        is_frame = hasattr(x, "columns") or isinstance(x, dict)
        if is_frame and (isinstance(x, dict) or (not fitting and self._matches_by_name)):
            return x
        return validate_data(
            self,
            x,
            reset=fitting,
            skip_check_array=is_frame,
            accept_sparse=["csr", "csc"],
            dtype="numeric",
        )

    def _keywords(self) -> dict[str, Any]:
        if not isinstance(self.penalty, str | None):
            raise TypeError("penalty must be one name; compare several with GridSearchCV")
        threads = self.n_jobs
        if isinstance(threads, numbers.Integral) and int(threads) < 0:
            threads = max(1, (os.cpu_count() or 1) + 1 + int(threads))
        keywords = {name: getattr(self, name) for name in _SAME_NAMES}
        return keywords | {"groups": self.feature_groups, "threads": threads, "progress": False}

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _fit_model(self, x: Any, y: Floats, sample_weight: Any, groups: Any, **extra: Any) -> Self:
        keywords = self._keywords() | extra
        if sample_weight is not None:
            keywords["weights"] = _check_sample_weight(
                sample_weight, np.empty((len(y), 0)), dtype=np.float64
            )
        self.cv_mean_ = self.cv_se_ = None
        if not isinstance(self.lam, str):
            return self._adopt(self._fit_at(x, y, keywords), self.lam)
        check_choice("lam", self.lam, ["min", "1se"])
        folding: dict[str, Any]
        if self.cv is None or isinstance(self.cv, numbers.Integral):
            cluster = None if "strata" in extra and groups is extra["strata"] else groups
            folding = {"n_folds": self.cv, "seed": self._seed(), "cluster": cluster}
        else:
            splits = self._splits(x, y, groups, extra.get("strata"))
            folding = {"folds": _as_folds(splits, len(y))}
            if folding["folds"] is None:
                return self._validate_by_splits(x, y, splits, keywords)
        cv = self._cross_validate(x, y, **keywords, **folding, measure=self.measure)
        self.cv_mean_, self.cv_se_ = cv.cv_mean, cv.cv_se
        return self._adopt(cv.path, cv.lambda_min if self.lam == "min" else cv.lambda_1se)

    def _fit_at(self, x: Any, y: Floats, keywords: dict[str, Any]) -> Path:
        if not isinstance(self.lam, numbers.Real):
            raise TypeError(f'lam must be a number, "min" or "1se", not {self.lam!r}')
        lambdas = [self.lam]
        if any(shape in (self.penalty or "") for shape in ("mcp", "scad")):
            # These are defined by the warm starts that lead to them.
            lambdas += [lam for lam in self._fit_path(x, y, **keywords).lambdas if lam > self.lam]
        path: Path = self._fit_path(x, y, **keywords, lambdas=lambdas)
        return path

    def _splits(self, x: Any, y: Floats, groups: Any, strata: Ints | None) -> list[Split]:
        splitter = check_cv(self.cv, y, classifier=is_classifier(self))
        wants_groups = "groups" in splitter.get_metadata_routing().consumes("split", ["groups"])
        rows = np.arange(len(y))
        splits = [
            (rows[a], rows[b]) for a, b in splitter.split(x, y, groups if wants_groups else None)
        ]
        for part in (part for split in splits for part in split if strata is not None):
            assert strata is not None
            if np.isin(strata, strata[part]).sum() > len(np.unique(part)):
                raise ValueError("cv cuts a stratum in two; pass a number of folds, or GroupKFold")
        return splits

    def _validate_by_splits(
        self, x: Any, y: Floats, splits: list[Split], keywords: dict[str, Any]
    ) -> Self:
        """For splits that are not folds: a path of its own for each."""
        path = self._fit_path(x, y, **keywords)
        weights = keywords.pop("weights", 1.0)
        scores = []
        for train, test in splits:
            counts = [weights * np.bincount(part, minlength=len(y)) for part in (train, test)]
            trained = self._fit_path(x, y, **keywords, weights=counts[0], lambdas=path.lambdas)
            scores.append(
                self._score_path(trained, x, y, counts[1], keywords.get("strata"), self.measure)
            )
        options = {"family": path.family, "measure": self.measure}
        totals, sizes = map(np.array, zip(*scores, strict=True))
        self.cv_mean_, self.cv_se_, best, simplest = _core.curve(totals, sizes, options)
        return self._adopt(path, path.lambdas[best if self.lam == "min" else simplest])

    @staticmethod
    def _score_path(
        path: Path,
        x: Any,
        y: Floats,
        weights: Any,
        strata: Any,
        measure: str | None,
        lam: float | None = None,
    ) -> tuple[Floats, float]:
        """Each point's score times the rows' weight, and that weight."""
        coding = path._recipe.coding
        roles = {
            "y": y,
            "weights": weights,
            "strata": strata,
            "offset": path._recipe.named("offset"),
        }
        rows = Rows(table_for(coding, x), roles, Selection(), coding)
        options = rows.per_row_options() | {"family": path.family, "measure": measure}
        options["strata"] = rows.identifiers("strata")
        if lam is None:
            return _core.score(rows.features(), rows.response(), path.coef, path.intercept, options)
        point = path.coef_at(lam)[None], np.array([path.intercept_at(lam)])
        return _core.score(rows.features(), rows.response(), *point, options)

    def _adopt(self, path: Path, lam: Any, matches_by_name: bool = False) -> Self:
        self.path_, self.lambda_ = path, float(lam)
        coef, intercept = path.coef_at(lam), path.intercept_at(lam)
        self.coef_ = coef[None] if is_classifier(self) else coef
        self.intercept_ = np.array([intercept]) if is_classifier(self) else intercept
        self.n_iter_ = max(1, int(path.n_iter.sum()))
        self._matches_by_name = matches_by_name
        return self

    def _predict(self, x: Any, **options: Any) -> Any:
        x = self._checked(x, fitting=False)
        return self.path_.predict(x, self.lambda_, **options)
