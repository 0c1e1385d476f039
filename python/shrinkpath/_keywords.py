"""The keywords that the fitting functions share: their types and their help."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar

from ._types import Key


class DataKeywords(TypedDict, total=False):
    columns: Sequence[Key] | None
    exclude: Sequence[Key] | Key | None
    categorical: Sequence[Key] | Mapping[Any, Any] | None
    feature_names: Sequence[Key] | None
    weights: Any
    offset: Any
    missing: Literal["raise", "drop"]
    threads: int | None
    progress: bool | None


class PathKeywords(DataKeywords, total=False):
    l1_ratio: float | None
    gamma: float | None
    tau: float | None
    groups: Any
    group_weights: Any
    penalty_factor: Any
    lambdas: Any
    n_lambdas: int
    lambda_min_ratio: float | None
    linear_steps: int
    max_dev_ratio: float | None
    max_nonzero: int | None
    standardize: bool
    tol: float
    max_iter: int


class FoldKeywords(TypedDict, total=False):
    n_folds: int
    seed: int
    cluster: Any
    folds: Any
    measure: Literal["mse", "mae", "deviance", "class", "auc"] | None
    patience: int | None


class OemKeywords(PathKeywords, total=False):
    family: Literal["gaussian", "binomial", "poisson", "gamma", "tweedie"]
    power: float | None
    intercept: bool
    solver: Literal["auto", "oem"]
    hessian: Literal["auto", "full", "upper_bound"]


class ClogitKeywords(PathKeywords, total=False):
    family: Literal["binomial", "poisson"]
    n_cases: int | Literal["any"] | None


class InferenceKeywords(TypedDict, total=False):
    cluster: Any
    robust: bool
    dispersion: Literal["pearson"] | None
    firth: bool
    intervals: Literal["wald", "profile"] | None
    level: float


class FitKeywords(DataKeywords, InferenceKeywords, total=False):
    family: Literal["binomial", "poisson"]
    n_cases: int | Literal["any"] | None


class GlmKeywords(DataKeywords, InferenceKeywords, total=False):
    family: Literal["gaussian", "binomial", "poisson", "gamma", "tweedie"]
    power: float | None
    intercept: bool


class XvalOemKeywords(OemKeywords, FoldKeywords, total=False):
    pass


class XvalClogitKeywords(ClogitKeywords, FoldKeywords, total=False):
    pass


_KEYWORD_HELP = {
    "data": """columns, exclude
        The features are `columns`, or else all columns without another role, less `exclude`.
    categorical
        Columns to code as dummies, besides text and categorical ones; or a mapping from column
        to reference level.
    feature_names
        Names for the columns of an array or sparse matrix, to use wherever names can be.
    weights, offset
        A value per row, or a column name. Weights count as frequencies.
    missing : "raise" or "drop"
        What to do with rows that lack a value in a column that is used.
    threads, progress
        By default OpenMP's thread limit, and a bar on a terminal or in a notebook.""",
    "path": """penalty
        "lasso" (the default), "elastic_net", "ridge", "mcp", "scad", "group_lasso", "group_mcp",
        "group_scad" or "sparse_group_lasso". A list gives a mapping by name.
    l1_ratio, gamma, tau
        The share of the penalty that is not ridge; the concavity of MCP (3) and SCAD (3.7); the
        lasso's share of the sparse group lasso (0.5).
    penalty_factor, groups
        An entry per column, or a mapping by name. A factor of 0 leaves a column unpenalised, and
        inf excludes it.
    group_weights
        By label, or in sorted label order. By default the root of a group's size.
    lambdas
        The values to fit. Otherwise `n_lambdas` (100) fall from the null model's by
        `lambda_min_ratio` (1e-4; 1e-2 on wide data), geometrically but for the first
        `linear_steps`, until `max_dev_ratio` of the deviance is explained.
    max_nonzero
        The path ends before its first point with more non-zero coefficients than this.
    standardize
        Whether the penalty sees columns of unit variance (True). Results are on the caller's scale.
    tol, max_iter
        The largest `kkt` of a converged point (1e-7), and the most iterations at one (100,000).""",
    "inference": """cluster, robust
        The sandwich covariance, with no small-sample factor. `cluster` is a label per row or a
        column name; with ``robust=True`` each row or stratum is independent.
    dispersion : "pearson"
        Estimates the dispersion of counts or proportions, and uses t and F. Linear, gamma and
        Tweedie models always do.
    firth : bool
        Firth's correction, for binomial and Poisson models. It lowers the bias in small samples,
        and gives finite estimates under separation.
    intervals : "wald" or "profile"
        "profile" takes intervals and p-values from the profile likelihood. It is the default with
        `firth`, unless the covariance is a sandwich.
    level
        Of the intervals (0.95).""",
    "folds": """n_folds, seed
        The number of folds (10), and the seed with which they are dealt (0).
    cluster, folds
        A label per row, or a column name: clusters to deal whole, or the folds themselves.
        For X in memory, `folds` may also be a scikit-learn splitter or (train, test) pairs.
    patience
        A path ends after so many points in a row that score worse than its best. That saves the
        slowest points, and may miss a later minimum.""",
}

_Function = TypeVar("_Function", bound=Callable[..., Any])


def with_keyword_help(function: _Function) -> _Function:
    """Fills {data}, {path} and the like in a docstring with the text that the functions share."""
    shared = {name: inspect.cleandoc("\n    " + text) for name, text in _KEYWORD_HELP.items()}
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").format(**shared)
    return function
