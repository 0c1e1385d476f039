"""Cox regression for times to an event."""

from typing import Any, Unpack, overload

from ._fits import fit_unpenalised
from ._keywords import CoxFitKeywords, CoxKeywords, XvalCoxKeywords, with_keywords
from ._paths import fit_paths
from ._results.fits.cox_fit import CoxFit
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.path import Path
from ._results.paths.validation import CrossValidation
from ._types import PenaltyList, Shares


# An overload that names a keyword cannot unpack the others, so it takes any.
@overload
def cox_path(X: Any, y: Any, strata: Any = None, *, relax: Shares, **keywords: Any) -> Paths: ...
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
@with_keywords  # type: ignore[misc]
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
        A row is at risk on (start, stop], and its event is 0 or 1. Without a start, a time cannot
        be negative. A term may use the start, but not the stop or the event. A row that stops when
        it starts is an error, unless ``missing="drop"`` drops it.
    strata
        A label per row; a column name; or several. Each stratum has a baseline hazard of its own.
        Weights and clusters may vary within a stratum.
    ties : "efron" or "breslow"
        Times are tied if they differ by less than 1e-8 of the interquartile range of the event
        times. Efron's rule counts a row as one event whatever its weight, as R does, except in an
        unpenalised fit with ``weight_type="frequency"``.
    cause : int
        For Fine and Gray's model of competing events: the status of the event to model. A status
        of 0 is censored, and the other codes compete; if no status is 0, there is a warning. Late
        entry is refused. The probability of not being censored is estimated within strata as by R's
        finegray, but with your `weights`. Standard errors are always the sandwich, which takes that
        probability as known.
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
    X: Any, y: Any, strata: Any = None, *, relax: Shares, **keywords: Any
) -> CrossValidations: ...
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
@with_keywords  # type: ignore[misc]
def xval_cox(
    X: Any, y: Any, strata: Any = None, *, penalty: Any = None, **keywords: Unpack[XvalCoxKeywords]
) -> Any:
    """`cox_path`, cross-validated. Start-stop rows need `cluster`, so that a person stays whole.

    Parameters
    ----------
    X, y, strata, ties, cause
        As for `cox_path`.
    measure : "deviance" (the default) or "concordance"
        A fold's deviance is that of all the rows less that of its training rows (Verweij and van
        Houwelingen). Its concordance is Harrell's, within strata, and counts by its pairs.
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

    Recurrent events need `cluster`. They are recognised when, for over half of the events, another
    row starts at the time of the event. The rows may be in any order, unless people also enter late
    and the times are so coarse that they could meet by chance. Such rows are recognised only if
    they are sorted by person and time.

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
