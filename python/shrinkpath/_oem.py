"""Linear and logistic regression, from rows in memory, moments or chunks."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack, overload

from . import _core
from ._column_options import column_options, remembered_options
from ._data.coding import Coding
from ._data.reader import Reader, final_coding
from ._data.roles import given_roles
from ._data.selection import Selection
from ._data.tally import Tally
from ._keywords import OemKeywords, XvalOemKeywords, with_keyword_help
from ._messages import warn
from ._moments import Moments, shared_roles
from ._options import core_options, is_listed, penalty_names
from ._passes import Passes
from ._progress import Progress
from ._results.building import make_results, warn_of_few_folds
from ._results.mappings import CrossValidations, Paths
from ._results.model import Recipe
from ._results.path import Path
from ._results.validation import CrossValidation
from ._sources import is_chunked
from ._sums import FoldSums, fold_order
from ._types import Ints, PenaltyList


@overload
def oem_path(
    X: Any, y: Any = None, *, penalty: str | None = None, **keywords: Unpack[OemKeywords]
) -> Path: ...
@overload
def oem_path(
    X: Any, y: Any = None, *, penalty: PenaltyList, **keywords: Unpack[OemKeywords]
) -> Paths: ...
@with_keyword_help
def oem_path(X: Any, y: Any = None, *, penalty: Any = None, **keywords: Unpack[OemKeywords]) -> Any:
    """The penalised path of a linear or logistic regression.

    Parameters
    ----------
    X
        An array or memory map, a sparse matrix, a dict of columns, a pandas, Polars or Arrow
        frame, or `Moments`. These are read in chunks: the path of Parquet or CSV files, a pyarrow
        Dataset or stream, a Polars LazyFrame, a DuckDB relation, a Dask array or data frame, and
        a function without arguments that yields frames or (X, y) pairs.
    y
        A value per row or a column name; for "binomial", 0 or 1, or a proportion with `weights`.
    family : "gaussian" or "binomial"
    intercept : bool
    solver : "auto" or "oem"
        "oem" is the plain orthogonalising EM iteration, which is slow on correlated columns.
    hessian : "auto", "full" or "upper_bound"
        When a binomial fit computes its curvature: when that pays, at every step, or once.
    {path}
    {data}

    Returns
    -------
    Path, or for a list of penalties Paths.
    """
    options = core_options("oem_path", keywords, OemKeywords)
    return _Call(penalty, keywords, options, validate=False).fit(X, y)


@overload
def xval_oem(
    X: Any, y: Any = None, *, penalty: str | None = None, **keywords: Unpack[XvalOemKeywords]
) -> CrossValidation: ...
@overload
def xval_oem(
    X: Any, y: Any = None, *, penalty: PenaltyList, **keywords: Unpack[XvalOemKeywords]
) -> CrossValidations: ...
@with_keyword_help
def xval_oem(
    X: Any, y: Any = None, *, penalty: Any = None, **keywords: Unpack[XvalOemKeywords]
) -> Any:
    """`oem_path`, cross-validated. A gaussian fit reads X once, for all folds and penalties.

    Parameters
    ----------
    X, y, family, intercept, solver, hessian
        As for `oem_path`. X may also be a list of `Moments`, one per fold.
    measure
        "mse" (the default) or "mae"; for "binomial", "deviance" (the default), "class" or "auc".
    {folds}
    {path}
    {data}

    Returns
    -------
    CrossValidation, or for a list of penalties CrossValidations.
    """
    options = core_options("xval_oem", keywords, XvalOemKeywords)
    return _Call(penalty, keywords, options, validate=True).fit(X, y)


class _Call:
    """One call's checked options, and a way to fit each kind of X."""

    def __init__(
        self, penalty: Any, keywords: Mapping[str, Any], options: dict[str, Any], validate: bool
    ) -> None:
        self._penalties, self._listed = penalty_names(penalty), is_listed(penalty)
        self._keywords, self._options, self._validate = keywords, options, validate
        self._family = options.get("family", "gaussian")

    def fit(self, x: Any, y: Any) -> Any:
        with Progress(self._options.get("progress")) as progress:
            self._options["report"] = progress
            if isinstance(x, Moments) or (
                isinstance(x, list | tuple) and x and isinstance(x[0], Moments)
            ):
                return self._fit_moments(x, y)
            return self._fit_chunks(x, y, progress) if is_chunked(x) else self._fit_rows(x, y)

    def _use(self, coding: Coding) -> None:
        self._options |= column_options(self._keywords, self._penalties, coding)
        self._options["names"] = coding.names_for_errors()

    def _results(
        self, raws: Any, coding: Coding, roles: Any, tally: Tally, kept: Ints | None = None
    ) -> Any:
        drop_missing, options = self._keywords.get("missing") == "drop", self._keywords
        recipe = Recipe(
            self._family, coding, roles, drop_missing, None, remembered_options(options)
        )
        return make_results(raws, recipe, tally, self._listed, kept)

    def _fit_rows(self, x: Any, y: Any) -> Any:
        if y is None:
            raise TypeError("y is needed: values, or a column name")
        reader = Reader(Selection.from_keywords(self._keywords))
        rows, survey = reader.read_whole(x, given_roles({"y": y}, self._keywords))
        coding = final_coding(rows.coding, survey.tally)
        survey.report()
        self._use(coding)
        options = self._options | rows.per_row_options()
        with survey.tally.explaining_errors():
            raws = _core.oem(rows.features(coding), rows.response(), options, self._validate)
        if survey.tally.n_missing:
            warn(survey.tally.describe())
        warn_of_few_folds(raws, self._keywords, "row")
        return self._results(raws, coding, survey.roles, survey.tally, rows.kept)

    def _fit_moments(self, x: Moments | Sequence[Moments], y: Any) -> Any:
        parts = [x] if isinstance(x, Moments) else list(x)
        if not all(isinstance(part, Moments) for part in parts):
            raise TypeError("X mixes Moments with something else")
        if self._validate and len(parts) < 2:
            raise ValueError("xval_oem needs a list of at least 2 Moments, one per fold")
        if not self._validate and not isinstance(x, Moments):
            raise TypeError("oem_path takes one Moments; add them up with sum(...)")
        self._refuse_row_options(y, len(parts))
        folds = [part._require_sums() for part in parts]
        tally = sum((part._tally for part in parts), Tally())
        coding = final_coding(
            functools.reduce(Coding.merged, (fold.coding for fold in folds)), tally
        )
        self._use(coding)
        fitted = _core.fit_sums([fold.under(coding)[()] for fold in folds], self._options)
        raws = fitted.validations(self._options) if self._validate else fitted.paths()
        return self._results(raws, coding, shared_roles(parts), tally)

    def _refuse_row_options(self, y: Any, n_folds: int) -> None:
        given = {"y": y, **self._keywords}
        for name in (
            "y",
            "weights",
            "offset",
            "folds",
            "cluster",
            "columns",
            "exclude",
            "categorical",
            "feature_names",
        ):
            if given.get(name) is not None:
                raise ValueError(
                    f"{name} needs the rows, and X is Moments; apply it in Moments.from_data"
                )
        usual = {"family": "gaussian", "measure": "mse", "missing": "raise", "n_folds": n_folds}
        for name, value in usual.items():
            if given.get(name) not in (None, value):
                raise ValueError(f"{name}={given[name]!r} needs the rows, and X is Moments")

    def _plan_passes(self, x: Any, y: Any, progress: Progress) -> Passes:
        roles, options = given_roles({"y": y}, self._keywords), self._options
        # Whatever can be refused is, before a long first pass.
        sized = {"groups": [0]} if self._keywords.get("groups") is not None else {}
        _core.check_oem_options(options | sized | {"penalties": self._penalties}, 1)
        if "folds" in roles and "cluster" in roles:
            raise ValueError("pass folds or cluster, not both: given folds are used as they are")
        passes = Passes(x, roles, Selection.from_keywords(self._keywords), options, progress)
        if self._family == "binomial" or options.get("measure") == "mae":
            passes.expect_several(
                "a binomial fit" if self._family == "binomial" else 'measure="mae"'
            )
        if self._validate and "folds" not in roles:
            passes.deal(options.get("n_folds", 10), options.get("seed", 0))
        return passes

    def _fit_chunks(self, x: Any, y: Any, progress: Progress) -> Any:
        passes = self._plan_passes(x, y, progress)
        found = passes.sums()
        tally = passes.survey.tally
        tally.require_rows()
        assert found is not None
        coding = final_coding(found.coding, tally)
        with tally.explaining_errors():
            raws = self._fit_by_passes(passes, found, coding)
        if tally.n_missing:
            warn(tally.describe())
        warn_of_few_folds(raws, self._keywords, "row")
        return self._results(raws, coding, passes.survey.roles, tally)

    def _fit_by_passes(self, passes: Passes, found: FoldSums, coding: Coding) -> Any:
        options = self._options
        self._use(coding)
        by_fold = found.under(coding)
        folds = sorted(by_fold, key=fold_order)
        if self._validate and len(folds) < 2:
            raise ValueError("cross-validation needs at least 2 folds, but there is only one")
        passes.fix(coding, folds)
        sums = [by_fold[fold] for fold in folds]
        if self._family == "gaussian":
            fitted = _core.fit_sums(sums, options)
        else:
            state = _core.Passes(sums, options | {"report": None})
            plan = state.advance(None)
            while plan is not None:
                plan = state.advance(passes.evaluate(plan))
            fitted = state.finish()
        if self._validate and (self._family == "binomial" or options.get("measure") == "mae"):
            fitted.set_scores(passes.score(fitted.scoring_plan()))
        return fitted.validations(options) if self._validate else fitted.paths()
