"""Cox regression for times to an event."""

from typing import Any, Unpack, overload

from ._fits import fit_unpenalised
from ._keywords import CoxFitKeywords, CoxKeywords, XvalCoxKeywords, with_keywords
from ._paths import fit_paths
from ._results.fits.cox_fit import CoxFit
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.path import Path
from ._results.paths.validation import CrossValidation
from ._types import PenaltyList


@overload
def cox_path(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: str | None = None,
    **keywords: Unpack[CoxKeywords],
) -> Path: ...
@overload
def cox_path(
    X: Any, y: Any, strata: Any = None, *, penalty: PenaltyList, **keywords: Unpack[CoxKeywords]
) -> Paths: ...
@with_keywords
def cox_path(
    X: Any, y: Any, strata: Any = None, *, penalty: Any = None, **keywords: Unpack[CoxKeywords]
) -> Any:
    """The penalised path of Cox's partial likelihood.

    Parameters
    ----------
    X
        Anything that `oem_path` takes, but `Moments`. A source that is read in chunks needs
        `strata`, whose rows must be adjacent unless the source is Dask's.
    y
        ``(time, event)`` or ``(start, stop, event)``, as column names or arrays; scikit-survival's
        structured array; or a formula, such as ``"Surv(days, died) ~ drug + strata(site)"``.
        A row is at risk on (start, stop], and its event is 0 or 1.
    strata
        A label per row; a column name; or several. Each stratum has a baseline hazard of its own.
    ties : "efron" or "breslow"
    cause : int
        For Fine and Gray's model of competing events: the status of the event to model. A status
        of 0 is censored, and the other codes compete. Standard errors are then the sandwich.
    {penalty}
    {grid}
    {data}

    Returns
    -------
    Path, or for a list of penalties Paths.
    """
    return fit_paths("cox_path", CoxKeywords, X, {"y": y, "strata": strata}, penalty, keywords)


@overload
def xval_cox(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: str | None = None,
    **keywords: Unpack[XvalCoxKeywords],
) -> CrossValidation: ...
@overload
def xval_cox(
    X: Any, y: Any, strata: Any = None, *, penalty: PenaltyList, **keywords: Unpack[XvalCoxKeywords]
) -> CrossValidations: ...
@with_keywords
def xval_cox(
    X: Any, y: Any, strata: Any = None, *, penalty: Any = None, **keywords: Unpack[XvalCoxKeywords]
) -> Any:
    """`cox_path`, cross-validated. Start-stop rows need `cluster`, so that a person stays whole.

    Parameters
    ----------
    X, y, strata, ties, cause
        As for `cox_path`.
    measure : "deviance" (the default) or "concordance"
    {folds}
    {penalty}
    {grid}
    {data}

    Returns
    -------
    CrossValidation, or for a list of penalties CrossValidations.
    """
    return fit_paths("xval_cox", XvalCoxKeywords, X, {"y": y, "strata": strata}, penalty, keywords)


@with_keywords
def cox_fit(X: Any, y: Any, strata: Any = None, **keywords: Unpack[CoxFitKeywords]) -> CoxFit:
    """The unpenalised Cox model, with standard errors.

    Parameters
    ----------
    X, y, strata, ties, cause
        As for `cox_path`.
    {inference}
    {data}
    """
    fit: CoxFit = fit_unpenalised(
        "cox_fit", CoxFitKeywords, X, {"y": y, "strata": strata}, keywords
    )
    return fit
