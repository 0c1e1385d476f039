"""The keywords that the fitting functions share: their types, their defaults and their help.

A keyword's default is None, unless it is `Annotated` with another.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

from ._types import Key


class RunKeywords(TypedDict, total=False):
    feature_names: Sequence[Key] | None
    memory: float | None
    threads: int | None
    progress: bool | None


class _ColumnKeywords(TypedDict, total=False):
    columns: Sequence[Key] | None
    exclude: Sequence[Key] | Key | None
    categorical: Sequence[Key] | Mapping[Any, Any] | None
    weights: Any
    offset: Any
    missing: Annotated[Literal["raise", "drop", "fill"], "raise"]


class DataKeywords(_ColumnKeywords, RunKeywords):
    pass


class _PenaltyKeywords(TypedDict, total=False):
    gamma: float | None
    tau: float | None
    groups: Any
    group_weights: Any
    penalty_factor: Any
    bounds: Any
    sign: Any
    standardize: Annotated[bool | Literal["auto", "numeric"], "auto"]


class _PathKeywords(_PenaltyKeywords, total=False):
    l1_ratio: float | Sequence[float] | None
    relax: Any
    lambdas: Any
    n_lambdas: Annotated[int, 100]
    lambda_min_ratio: float | None
    linear_steps: Annotated[int, 0]
    max_dev_ratio: float | None
    max_nonzero: int | None
    tol: Annotated[float, 1e-7]
    max_iter: Annotated[int, 100_000]


class _FoldKeywords(TypedDict, total=False):
    n_folds: Annotated[int, 10]
    seed: Annotated[int, 0]
    cluster: Any
    folds: Any
    holdout: Any
    measure: str | None
    patience: int | None
    search: Annotated[Literal["auto", "full"], "auto"]


#: The families whose y is a number for each row.
NumberFamily: TypeAlias = Literal[
    "gaussian", "binomial", "poisson", "negative_binomial", "gamma", "tweedie"
]


class _PathFamilyKeyword(TypedDict, total=False):
    family: Annotated[Literal[NumberFamily, "multinomial", "multigaussian"], "gaussian"]


class _FitFamilyKeyword(TypedDict, total=False):
    family: Annotated[Literal[NumberFamily, "multinomial"], "gaussian"]


class _ModelKeywords(TypedDict, total=False):
    power: float | None
    theta: float | None
    intercept: Annotated[bool, True]
    absorb: Any


class _ConditionalKeywords(TypedDict, total=False):
    family: Annotated[Literal["binomial", "poisson"], "binomial"]
    n_cases: int | Literal["any"] | None


class _SurvivalKeywords(TypedDict, total=False):
    ties: Annotated[Literal["efron", "breslow"], "efron"]
    cause: int | None


class _SolverKeywords(TypedDict, total=False):
    solver: Annotated[Literal["auto", "oem"], "auto"]
    hessian: Annotated[Literal["auto", "full", "upper_bound"], "auto"]


class _ErrorKeywords(TypedDict, total=False):
    weight_type: Literal["frequency", "precision", "sampling"] | None
    dispersion: Annotated[Literal["auto", "pearson"] | None, "auto"]
    small_sample: Annotated[bool, True]


class InferenceKeywords(_ErrorKeywords, total=False):
    cluster: Any
    robust: Annotated[bool | Literal["auto"], "auto"]
    firth: Annotated[bool, False]
    intervals: Literal["wald", "profile"] | None
    level: Annotated[float, 0.95]


class OemKeywords(_PathFamilyKeyword, _ModelKeywords, _PathKeywords, _SolverKeywords, DataKeywords):
    pass


class XvalOemKeywords(
    _PathFamilyKeyword, _ModelKeywords, _FoldKeywords, _PathKeywords, _SolverKeywords, DataKeywords
):
    pass


class GlmKeywords(_FitFamilyKeyword, _ModelKeywords, InferenceKeywords, DataKeywords):
    pass


class ClogitKeywords(_ConditionalKeywords, _PathKeywords, DataKeywords):
    pass


class XvalClogitKeywords(_ConditionalKeywords, _FoldKeywords, _PathKeywords, DataKeywords):
    pass


class FitKeywords(_ConditionalKeywords, InferenceKeywords, DataKeywords):
    pass


class CoxKeywords(_SurvivalKeywords, _PathKeywords, DataKeywords):
    pass


class XvalCoxKeywords(_SurvivalKeywords, _FoldKeywords, _PathKeywords, DataKeywords):
    pass


class CoxFitKeywords(_SurvivalKeywords, InferenceKeywords, DataKeywords):
    pass


class _SelectionKeywords(TypedDict, total=False):
    family: Literal[NumberFamily, "cox"] | None
    ties: Literal["efron", "breslow"] | None
    cause: int | None
    power: float | None
    theta: float | None
    intercept: Annotated[bool, True]
    n_cases: int | Literal["any"] | None
    cluster: Any
    seed: Annotated[int, 0]


class _EffectKeywords(_ErrorKeywords, total=False):
    absorb: Any
    penalty_factor: Any
    standardize: Annotated[bool | Literal["auto", "numeric"], "auto"]
    n_folds: Annotated[int, 10]
    patience: Annotated[int, 10]
    level: Annotated[float, 0.95]


class EffectKeywords(_SelectionKeywords, _EffectKeywords, DataKeywords):
    pass


class _BoundKeywords(TypedDict, total=False):
    l1_ratio: float | None
    false_selections: Annotated[float, 1.0]
    threshold: Annotated[float, 0.75]
    n_pairs: Annotated[int, 50]


class StabilityKeywords(_BoundKeywords, _SelectionKeywords, _PenaltyKeywords, DataKeywords):
    pass


class RoleKeywords(TypedDict, total=False):
    """What a result must be given again if it was values, and not a column's name."""

    strata: Any
    absorb: Any
    weights: Any
    offset: Any


class _ResponseKeyword(TypedDict, total=False):
    y: Any


class SameRowsKeywords(_ResponseKeyword, RoleKeywords, RunKeywords, total=False):
    cluster: Any


class RefitKeywords(SameRowsKeywords, InferenceKeywords, total=False):
    new_rows: Annotated[bool, False]


class ScoreKeywords(RoleKeywords, RunKeywords, total=False):
    missing: Literal["raise", "drop", "fill"] | None
    unknown: Annotated[Literal["raise", "reference", "nan"], "raise"]


class NewRowsKeywords(_ResponseKeyword, ScoreKeywords, total=False):
    cluster: Any
    weight_type: Literal["frequency", "precision", "sampling"] | None


class ValidateKeywords(NewRowsKeywords, total=False):
    folds: Any
    n_folds: Annotated[int, 10]
    seed: Annotated[int, 0]


class PredictKeywords(TypedDict, total=False):
    kind: Annotated[Literal["response", "link", "class"], "response"]
    offset: Any
    missing: Literal["raise", "nan", "fill"] | None
    unknown: Annotated[Literal["raise", "reference", "nan"], "raise"]
    feature_names: Any
    memory: float | None
    strata: Any
    n_cases: Any
    rule: Literal["mean", "committee"] | None


def defaults_of(keywords: type) -> dict[str, Any]:
    kinds = keywords.__annotations__.items()
    return {name: getattr(kind, "__metadata__", [None])[0] for name, kind in kinds}


_KEYWORD_HELP = {
    "data": """columns, exclude
        The columns to use as features, and those to leave out. By default every column is a
        feature unless it is y, the strata, the weights or the like.
    categorical
        Columns to code as dummies, besides text and categorical ones; or a mapping from column
        to reference level.
    feature_names
        Names for the columns of an array or sparse matrix, to use wherever names can be.
    weights, offset
        A value per row, or a column name. In matched sets the weights must be constant within each
        set. The offset is added to each row's linear predictor.
    missing : "raise", "drop" or "fill"
        What to do with rows that lack a value in a column that is used. "fill" gives a factor the
        level [missing], and a number its mean and a feature that marks the gaps. Calls that give
        intervals refuse it.
    memory
        A file, query or function is read into memory if the columns in use take at most this many
        bytes, unless one pass is enough. By default a quarter of the memory; 0 always streams.
    threads
        By default the cores that the process may use, but no more than its CPU quota.
        `OMP_NUM_THREADS` applies, and so does threadpoolctl where `show_config` says OpenMP.
    progress
        By default a bar appears after a second, on a terminal or in a notebook.""",
    "penalty": """penalty
        "lasso" (the default), "elastic_net" (the default if `l1_ratio` is given), "ridge", "mcp",
        "scad", "group_lasso", "group_mcp", "group_scad" or "sparse_group_lasso". A path also takes
        a list. An option that none of the penalties reads is an error.
    l1_ratio
        The share of the penalty that is not ridge: by default 0.5 for the elastic net, and 1 for
        the others. Without it or `gamma`, MCP and SCAD have 0.95 in a family that can separate.
        "lasso" and "ridge" do not read it. A path also takes a list. There is no `alpha`, since
        that means this share in R and lambda in scikit-learn.
    gamma, tau
        The concavity of MCP (3) and SCAD (3.7), whose defaults are relative to the curvature of the
        loss; and the lasso's share of the sparse group lasso (0.5).
    penalty_factor, groups
        An entry per column, or a mapping by name. A factor is used as given: 0 leaves a column
        unpenalised, and inf excludes it. A column without a label is a group of its own.
    group_weights
        By label, or in sorted label order. By default the root of a group's size.
    bounds, sign
        (lower, upper) around 0 for a coefficient, with None for an open end. A sign of 1 means
        (0, None), and -1 means (None, 0). Give one for all, one per column, or a mapping by name.
        `lower` and `upper` may also be lists, with an end for each column. They are on the caller's
        scale, and bind unpenalised columns too, but not the `refit` method. They bind each
        coefficient of a term, so a sign makes `steps` monotone, but not a spline.
    standardize : "auto", "numeric", True or False
        Which features the penalty sees with unit variance: all but the dummies of factors with
        over two levels; all but dummies; all; or none. Results are on the caller's scale.
        An unscaled factor enters the path later than a number that explains as much. So in
        `effect`, `scan` and `stability`, which must not miss one, "auto" scales all.""",
    "grid": """relax
        The share, from 0 to 1, of the unpenalised refit of the selected columns in each point.
        A list gives a result for each share, and True means 0, 0.25, 0.5, 0.75 and 1. A relaxed
        path ends where a refit would separate the data or have a column for every row, in all the
        data or in any fold. It always has the null model, and the share 0 keeps the whole path.
        These refits obey the bounds. If one is not unique, as with all the dummies of a factor, it
        is the one nearest to the penalised point. But with bounds, or with over 1,000 sparse
        columns under a penalty without groups or a ridge part, it may be any of them.
    lambdas
        The values to fit. By default the call makes a grid from the next four keywords, which
        otherwise have no effect.
    n_lambdas, lambda_min_ratio, linear_steps
        The grid's length; its last value over its first (1e-4, or 1e-2 with more columns than
        rows); and how many of its first steps are equal, and not geometric.
    max_dev_ratio
        A generated grid ends once this share of the deviance is explained. That is 0.99 for
        binomial models, and 0.999 for others with more columns than rows. The rest have no such
        end by default.
    max_nonzero
        The path ends before its first point with more non-zero coefficients than this, counting the
        unpenalised ones, and those of every class or outcome of a joint model.
    tol, max_iter
        The largest `kkt` of a converged point (1e-7), and the most iterations at one (100,000).""",
    "inference": """cluster, robust
        The sandwich covariance, as the jackknife. `cluster` is a label per row or a column name;
        with ``robust=True`` each row or stratum is independent. By default that is used if the
        data contradict the model's variance, and ``robust=False`` keeps the model's errors.
        ``cluster(a) + cluster(b)`` in a formula is two-way clustering.
    small_sample
        False gives the plain sandwich in place of the jackknife, as R's HC0.
    weight_type : "frequency", "precision" or "sampling"
        Whether a weight counts identical rows, or the trials or time behind a row's mean, or is a
        survey or inverse-probability weight. By default it is inferred where that is safe.
    dispersion : "auto", "pearson" or None
        For the model's errors of counts or proportions: estimated where y clearly varies more than
        the model says, always, or never.
        Linear, gamma and Tweedie models always estimate it, and negative binomial ones only with
        "pearson".
    firth : bool
        Firth's correction, for binomial and Poisson models. It lowers the bias in small samples,
        and gives finite estimates under separation.
    intervals : "wald" or "profile"
        "profile" takes intervals and p-values from the profile likelihood. It is the default with
        `firth`, unless the covariance is a sandwich.
    level
        Of the intervals (0.95).""",
    "validate": """y, strata, absorb, weights, offset, missing, unknown
        As for `score`: by default the columns that the model named.
    cluster
        The units of the intervals, which outer folds keep whole. By default it is the model's,
        where X has that column.
    weight_type
        With "frequency", a row counts as so many in the intervals. By default it is the fit's.
    folds, n_folds, seed
        On the model's own rows: a label per row for the outer folds, such as the centre, or else
        how they are dealt. Folds that a cross-validation was given are the outer folds too.""",
    "folds": """n_folds, seed
        The number of folds, and the seed with which they are dealt. Strata stay whole, and classes
        or events are spread evenly. With fewer rows, strata or clusters than this, each is a fold.
        With absorbed factors, a fold of one firm has no score if each of its years has one row, so
        the folds are then fewer and each holds at least two.
    cluster, folds
        A label per row, or a column name: clusters to deal whole, or the folds themselves.
        For X in memory, `folds` may also be a scikit-learn splitter or (train, test) pairs, whose
        test sets may overlap or leave rows out, but may not cut a stratum. The label -1 is an
        error, since scikit-learn takes it for rows that are never scored.
    holdout
        True or false for each row, or a column name. The model is trained on the false rows and
        scored on the true ones, in place of folds.
    patience
        A path ends after so many points in a row that score worse than its best. That saves the
        slowest points, and may miss a later minimum.
    search : "auto" or "full"
        "full" fits every fold at every lambda. By default folds are fitted only where the choice
        of lambda needs them, and `scored` marks the scores that are not estimates. Where scores
        differ by a small part of their standard error, the two may choose different lambdas, or end
        the grid in different places. Their scores also differ a little if two columns are equal in
        a training set, since the lasso then has many solutions. The search is always full with
        `lambdas` or `patience`, with MCP or SCAD, with under 5 or over 20 folds, with a measure
        other than the deviance, the squared error and the Brier score, for small problems, and for
        data in chunks.""",
}

_Function = TypeVar("_Function", bound=Callable[..., Any])


def with_keywords(function: _Function) -> _Function:
    """Spells out a function's ``**keywords`` in its signature, and fills {data}, {grid} and the
    like in its docstring with the text that the functions share."""
    shared = {name: inspect.cleandoc("\n    " + text) for name, text in _KEYWORD_HELP.items()}
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").format(**shared)
    *named, rest = inspect.signature(function).parameters.values()
    spelt_out = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in defaults_of(get_args(rest.annotation)[0]).items()
    ]
    plain = [parameter.replace(annotation=parameter.empty) for parameter in named]
    function.__signature__ = inspect.Signature([*plain, *spelt_out])  # type: ignore[attr-defined]
    return function
