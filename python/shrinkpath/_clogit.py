"""Conditional logistic and Poisson regression for matched sets."""

from typing import Any, Unpack, overload

from ._fits import fit_unpenalised
from ._keywords import ClogitKeywords, FitKeywords, XvalClogitKeywords, with_keywords
from ._paths import fit_paths
from ._results.fits.fit import ConditionalFit
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.path import Path
from ._results.paths.validation import CrossValidation
from ._types import PenaltyList, Shares


# An overload that names a keyword cannot unpack the others, so it takes any.
@overload
def clogit_path(X: Any, y: Any, strata: Any = None, *, relax: Shares, **keywords: Any) -> Paths: ...
@overload
def clogit_path(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: str | None = None,
    **keywords: Unpack[ClogitKeywords],
) -> Path: ...
@overload
def clogit_path(
    X: Any, y: Any, strata: Any = None, *, penalty: PenaltyList, **keywords: Unpack[ClogitKeywords]
) -> Paths: ...
@with_keywords  # type: ignore[misc]
def clogit_path(
    X: Any, y: Any, strata: Any = None, *, penalty: Any = None, **keywords: Unpack[ClogitKeywords]
) -> Any:
    """The penalised path of the exact conditional logistic or Poisson likelihood.

    Parameters
    ----------
    X
        Anything that `oem_path` takes, but `Moments`. In a source that is read in chunks, a
        stratum's rows must be adjacent, unless the source is Dask's.
    y
        1 for a case and 0 for a control, or a count; a column name; or a formula, such as
        ``"case ~ dose*sex + ns(age, 3) + strata(set)"``.
    strata
        Each row's set; a column name; or several that together make the key. Sets without a case
        or without a control are dropped; for counts, those with one row or no event.
    family : "binomial" or "poisson"
        "poisson" is Poisson regression with an intercept for each stratum.
    n_cases
        The number of cases that every set must have, or "any" to say that several are meant.
    {penalty}
    {grid}
    {data}

    Returns
    -------
    Path, or for a list of penalties Paths.
    """
    roles = {"y": y, "strata": strata}
    return fit_paths("clogit_path", ClogitKeywords, X, roles, penalty, keywords)


@overload
def xval_clogit(
    X: Any, y: Any, strata: Any = None, *, relax: Shares, **keywords: Any
) -> CrossValidations: ...
@overload
def xval_clogit(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: str | None = None,
    **keywords: Unpack[XvalClogitKeywords],
) -> CrossValidation: ...
@overload
def xval_clogit(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: PenaltyList,
    **keywords: Unpack[XvalClogitKeywords],
) -> CrossValidations: ...
@with_keywords  # type: ignore[misc]
def xval_clogit(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: Any = None,
    **keywords: Unpack[XvalClogitKeywords],
) -> Any:
    """`clogit_path`, cross-validated by the deviance of whole strata that are held out.

    Parameters
    ----------
    X, y, strata, family, n_cases
        As for `clogit_path`.
    measure
        The only one is "deviance", which is a weighted mean over the sets.
    {folds}
    {penalty}
    {grid}
    {data}

    Returns
    -------
    CrossValidation, or for a list of penalties CrossValidations.
    """
    roles = {"y": y, "strata": strata}
    return fit_paths("xval_clogit", XvalClogitKeywords, X, roles, penalty, keywords)


@with_keywords
def clogit_fit(
    X: Any, y: Any, strata: Any = None, **keywords: Unpack[FitKeywords]
) -> ConditionalFit:
    """Conditional logistic or Poisson regression, with errors from the exact information.

    Parameters
    ----------
    X, y, strata, family, n_cases
        As for `clogit_path`.
    {inference}
    {data}
    """
    roles = {"y": y, "strata": strata}
    fit: ConditionalFit = fit_unpenalised("clogit_fit", FitKeywords, X, roles, keywords)
    return fit
