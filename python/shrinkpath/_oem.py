"""Regression without strata, from rows in memory, moments or chunks."""

from typing import Any, Literal, Unpack, overload

from ._fits import fit_unpenalised
from ._keywords import GlmKeywords, NumberFamily, OemKeywords, XvalOemKeywords, with_keywords
from ._paths import fit_paths
from ._results.fits.fit import Fit
from ._results.fits.multinomial_fit import MultinomialFit
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.outcomes import Outcomes
from ._results.paths.path import Path
from ._results.paths.validation import CrossValidation
from ._types import OutcomeNames, PenaltyList, Shares


# An overload that names a keyword cannot unpack the others, so it takes any.
@overload
def oem_path(
    X: Any, y: OutcomeNames, *, family: NumberFamily = ..., **keywords: Any
) -> Outcomes: ...
@overload
def oem_path(X: Any, y: Any = None, *, relax: Shares, **keywords: Any) -> Paths: ...
@overload
def oem_path(
    X: Any, y: Any = None, *, penalty: str | None = None, **keywords: Unpack[OemKeywords]
) -> Path: ...
@overload
def oem_path(
    X: Any, y: Any = None, *, penalty: PenaltyList, **keywords: Unpack[OemKeywords]
) -> Paths: ...
@with_keywords  # type: ignore[misc]
def oem_path(X: Any, y: Any = None, *, penalty: Any = None, **keywords: Unpack[OemKeywords]) -> Any:
    """The penalised path of a linear or generalised linear regression.

    Parameters
    ----------
    X
        An array or memory map, a sparse matrix, a dict of columns, a pandas, Polars or Arrow
        frame, or `Moments`. These are read in chunks: the path of Parquet or CSV files, a pyarrow
        Dataset or stream, a Polars LazyFrame, a DuckDB relation, a Dask array or data frame, and
        a function without arguments that yields frames or (X, y) pairs.
    y
        A value per row, a column name, or a formula such as ``"y ~ . + a:b"``. For "binomial" y is
        0 or 1, or a proportion with `weights`. For "gamma" it is above 0, and for the other
        families with the log link 0 or more. Several outcomes are a list of names, a matrix or
        frame, or ``cbind(a, b)`` in a formula; `Outcomes` has their rules.
    family
        "gaussian", "binomial" or "multinomial", whose y holds any labels; or, with the log link,
        "poisson", "negative_binomial", "gamma" or "tweedie". "multigaussian" is one linear model
        of 2 to 1,000 outcomes. Its loss is the sum of theirs, and every penalty acts on the norm of
        a feature's coefficients in all of them. The outcomes are not scaled, they share the offset,
        and a row with a gap in one is dropped for all.
    power
        Of the Tweedie family, whose variance grows as the mean to this power. It is above 1 and
        below 2, and by default 1.5.
    theta
        Of the negative binomial family, whose variance is mean + mean^2 / theta; inf is Poisson's.
        By default it is the most likely value, given the held-out predictions of a cross-validated
        Poisson lasso, and is the same for every lambda and fold. Estimating it takes that lasso's
        time, and its passes over a file.
    intercept : bool
        Whether the model has one. It is never penalised.
    absorb
        Factors whose levels each get an unpenalised intercept (fixed effects), in a "gaussian" or
        "poisson" model: a column name, a list of them, or a column of labels for each. A tuple of
        names in the list stands for their combinations. In a formula the factors follow ``|``, as
        in ``"y ~ x | person + state:year"``.
    solver : "auto" or "oem"
        "auto" is coordinate descent, with Newton steps where columns are correlated. "oem" is the
        plain orthogonalising EM iteration of Huling and Qian, which is slow on correlated columns.
    hessian : "auto", "full" or "upper_bound"
        When a fit computes its curvature: when that pays, at every step, or ("binomial") once,
        as X'X / 4. Neither this nor `solver` changes the solution, unless the penalty is MCP or
        SCAD, which can have several.
    {penalty}
    {grid}
    {data}

    Returns
    -------
    Path, or for a list of penalties Paths. For several outcomes, Outcomes of those.
    """
    return fit_paths("oem_path", OemKeywords, X, {"y": y}, penalty, keywords)


@overload
def xval_oem(
    X: Any, y: OutcomeNames, *, family: NumberFamily = ..., **keywords: Any
) -> Outcomes: ...
@overload
def xval_oem(X: Any, y: Any = None, *, relax: Shares, **keywords: Any) -> CrossValidations: ...
@overload
def xval_oem(
    X: Any, y: Any = None, *, penalty: str | None = None, **keywords: Unpack[XvalOemKeywords]
) -> CrossValidation: ...
@overload
def xval_oem(
    X: Any, y: Any = None, *, penalty: PenaltyList, **keywords: Unpack[XvalOemKeywords]
) -> CrossValidations: ...
@with_keywords  # type: ignore[misc]
def xval_oem(
    X: Any, y: Any = None, *, penalty: Any = None, **keywords: Unpack[XvalOemKeywords]
) -> Any:
    """The lasso or another penalised regression, with lambda chosen by cross-validation.

    It fits `oem_path` on all the rows and on each training set. A gaussian fit reads X once, for
    all folds and penalties.

    A default grid goes on at its ratio, ten points at a time, while the best lambda is the last and
    the last ten points have gained over 0.1%. It passes the default `max_dev_ratio` too, and ends
    at twice `n_lambdas`. With more than 20 folds it goes the whole way at once. A given `lambdas`,
    `lambda_min_ratio` or `max_dev_ratio` is kept.

    A level that a training set lacks has a coefficient of 0 there. A fold whose training rows are
    separated by an unpenalised column is left out of the scores, with one warning. It is an error
    only if no fold is left.

    Parameters
    ----------
    X, y, family, power, theta, intercept, absorb, solver, hessian
        As for `oem_path`. X may also be a list of `Moments`, one per fold.
    measure
        For "gaussian", "mse" (the default) or "mae". For the others the default is "deviance".
        "binomial" also has "class", "auc" and "brier", "multinomial" has "class", and the families
        with the log link have "mse" and "mae". Each is a weighted mean over the rows.
    {folds}
    {penalty}
    {grid}
    {data}

    Returns
    -------
    CrossValidation, or for a list of penalties CrossValidations. For several outcomes, Outcomes of
    those.
    """
    return fit_paths("xval_oem", XvalOemKeywords, X, {"y": y}, penalty, keywords)


@overload
def glm_fit(
    X: Any, y: Any = None, *, family: Literal["multinomial"], **keywords: Any
) -> MultinomialFit: ...
@overload
def glm_fit(X: Any, y: Any = None, **keywords: Unpack[GlmKeywords]) -> Fit: ...
@with_keywords  # type: ignore[misc]
def glm_fit(X: Any, y: Any = None, **keywords: Unpack[GlmKeywords]) -> Any:
    """The unpenalised fit of a linear or generalised linear model, with standard errors.

    Parameters
    ----------
    X, y, family, power, intercept, absorb
        As for `oem_path`, with one outcome. A multinomial model gives a `MultinomialFit`, which
        compares each class with the first, or with the one that `categorical` names for y's column.
        The classes are in the order that a categorical y declares, and otherwise sorted.
    theta
        Of the negative binomial family. By default it is estimated with the coefficients, by
        maximum likelihood, and is inf if y varies no more than Poisson counts do. As in R's glm.nb,
        errors, tests and profiles then hold it fixed, and `aic` and `bic` count it.
    {inference}
    {data}
    """
    return fit_unpenalised("glm_fit", GlmKeywords, X, {"y": y}, keywords)
