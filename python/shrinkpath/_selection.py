"""Answers that allow for the selection: the effects of exposures, and a list of signals."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Unpack

import numpy as np

from . import _core
from ._coding.coding import Coding
from ._coding.lookup import Lookup
from ._families import Family, cox_family, family_for
from ._fitting.column_options import (
    penalised_coding,
    penalty_factors,
    set_column_options,
    unscaled_columns,
)
from ._fitting.data import InMemory, Purpose, has_intercept, read_data, require_terms
from ._fitting.inputs import formula_in, read_inputs
from ._fitting.options import Reading, is_listed, penalty_names, read_keywords, refuse_filling
from ._formulas.coding import FormulaCoding
from ._keywords import EffectKeywords, StabilityKeywords, defaults_of, with_keywords
from ._messages import ConvergenceWarning, suggestion, warn
from ._progress import Progress
from ._results.data_summary import describe_data, describe_unit
from ._results.data_warnings import warn_of_few_folds, warn_of_left_out
from ._results.estimates.effect import Effect, Scan
from ._results.estimates.estimates import intervals_of
from ._results.estimates.interval_tables import describe_sandwich
from ._results.estimates.splines import with_tested_curves
from ._results.model import Model
from ._results.moments.as_data import is_moments
from ._results.origin import Origin
from ._results.stability import Stability
from ._rows.roles import Ways
from ._rows.selection import key_list
from ._types import Fields, Key


@dataclass(frozen=True)
class _Selection:
    """The data and options of a call, read and checked."""

    data: InMemory
    family: Family
    reading: Reading
    keywords: Mapping[str, Any]

    @contextmanager
    def running(self, options: _core.SelectionOptions) -> Iterator[_core.Rows]:
        options.family = self.family.name
        options.unscaled_columns = unscaled_columns(self.keywords, self.data.coding)
        options.intercept = has_intercept(
            self.data.coding, self.family, self.keywords.get("intercept")
        )
        with (
            Progress(self.reading.progress) as progress,
            self.data.survey.tally.explaining_errors(),
        ):
            options.run_as(self.reading.execution(progress))
            yield self.data.for_core()

    def describe(self, found: Fields, what: str) -> tuple[Model, str]:
        """The data and its title. It also gives the warnings that both results give."""
        origin = Origin.of(found, self.data, self.family, self.keywords, "0")
        model = Model._of(found, **origin.counts(found))
        if not found["converged"]:
            warn("some points of the paths behind this result did not converge", ConvergenceWarning)
        return model, describe_data(model, f"{self.family.title} {what}")


def _family(has_times: bool, has_strata: bool, keywords: Mapping[str, Any]) -> Family:
    asked, cox = keywords.get("family"), cox_family(keywords)
    if (has_times and asked is None) or (isinstance(asked, str) and asked == cox.keyword):
        return cox
    for name in ("ties", "cause"):
        if keywords.get(name) is not None:
            raise ValueError(f'{name} applies only to times to an event; pass family="cox"')
    return family_for(asked, has_strata)


def _read(
    function: str,
    allowed: type,
    x: Any,
    roles: Mapping[str, Any],
    keywords: Mapping[str, Any],
    *structs: object,
    exposure: Any = (),
) -> _Selection:
    reading = read_keywords(function, keywords, allowed, *structs)
    if is_moments(x):
        raise TypeError(f"{function} needs the rows in memory, and X is Moments")
    formula, x = formula_in(x, roles["y"], keywords)
    has_strata = roles["strata"] is not None or (formula is not None and "strata" in formula.roles)
    family = _family(formula is not None and "stop" in formula.roles, has_strata, keywords)
    if not family.has_strata and keywords.get("n_cases") is not None:
        raise ValueError("n_cases applies only to matched sets; pass strata")
    inputs = read_inputs(x, roles if has_strata else {"y": roles["y"]}, keywords, allowed, family)
    family = inputs.family
    if function == "stability" and isinstance(inputs.roles.get("cluster"), Ways):
        raise ValueError("halves cannot keep whole the clusters of two ways; keep one cluster(...)")

    def recode(coding: Coding) -> Coding:
        exposed = set(_exposure_terms(coding, exposure))
        pairs = penalised_coding(keywords, coding).unreferenced
        return coding.penalised({term for term, _ in pairs} - exposed)

    data = read_data(
        inputs, Purpose(family, needs_rows=function, recode=recode), reading, Progress(False)
    )
    assert isinstance(data, InMemory)
    require_terms(data.coding)
    return _Selection(data, family, reading, keywords)


def _exposure_terms(coding: Coding, exposure: Any) -> Iterator[Key]:
    """None means every term."""
    names = key_list(int(exposure) if isinstance(exposure, np.integer) else exposure, "exposure")
    terms = Lookup(coding.keys)
    if names is None:
        yield from coding.keys
    for name in names or ():
        if (place := terms.find(name)) is None:
            hint = suggestion(name, coding.keys)
            raise ValueError(f"exposure names {name!r}, which is not a term of the model; {hint}")
        yield coding.keys[place]


def _exposure_features(coding: Coding, exposure: Any, allows_constant: bool) -> list[int]:
    interacting = (
        coding.design.within_others(coding.keys) if isinstance(coding, FormulaCoding) else ()
    )
    places = {term: place for place, term in enumerate(coding.keys)}
    features = []
    for term in _exposure_terms(coding, exposure):
        if term in interacting:
            raise ValueError(
                f"the exposure {term!r} is part of an interaction, so it has no single effect; "
                "take the interaction out, or estimate the effect in each subgroup by itself"
            )
        own = np.flatnonzero(coding.owners == places[term]).tolist()
        if not own and not allows_constant:
            raise ValueError(
                f"the exposure {term!r} is constant, so its effect cannot be estimated"
            )
        features += own
    return features


def _describe_errors(found: Fields, model: Model, small_sample: bool) -> str:
    unit, counts = describe_unit(model), (found["n_clusters"], found["n_second_clusters"])
    if found["has_sandwich"]:
        return describe_sandwich(unit, counts, found["weight_type"], small_sample, found["df"])
    if found["takes_larger_error"]:
        also = f" or by {unit}" * bool(model.n_levels and unit != "row")
        return f"Standard errors: the larger of the model's and those that are robust by row{also}."
    return (
        f"Standard errors: the model's{', with a dispersion' * bool((found['df'] < np.inf).any())}."
    )


def _adjust(
    estimate: Callable[[_core.Rows, list[int], _core.EffectOptions], Fields],
    x: Any,
    roles: Mapping[str, Any],
    exposure: Any,
    keywords: Mapping[str, Any],
) -> tuple[Fields, Coding, dict[str, Any]]:
    """What the core's `effect` or `scan` finds, with the fields that their results share."""
    function = estimate.__name__
    refuse_filling(keywords.get("missing") == "fill", function)
    exposure = list(exposure) if isinstance(exposure, Iterator) else exposure
    options = _core.EffectOptions()
    intervals = SimpleNamespace(level=defaults_of(EffectKeywords)["level"])
    call = _read(
        function, EffectKeywords, x, roles, keywords, options, intervals, exposure=exposure
    )
    coding, family = call.data.coding, call.family
    _core.critical_value(intervals.level, np.inf)  # it checks the level
    options.penalty_factor = penalty_factors(keywords, coding)
    features = _exposure_features(coding, exposure, allows_constant=function == "scan")
    if exposure is None and len(options.penalty_factor):
        features = np.flatnonzero(options.penalty_factor != np.inf).tolist()
    if not features:
        raise ValueError("exposure must name at least one column that varies")
    if family.has_intercept and len(factor := np.array(options.penalty_factor)):
        if function == "effect":
            factor[features] = np.inf
        if ((factor > 0) & (factor < np.inf)).any():  # or else nothing is cross-validated
            call.data.require_levels_in_training(factor)
    with call.running(options) as rows:
        found = estimate(rows, features, options)
    how = "for all terms" if found.get("adjusts_for_all", True) else "by selection"
    model, title = call.describe(found, f"model, adjusted {how}")
    warn_of_few_folds(found["n_folds"], keywords, family)
    warn_of_left_out(found["left_out"], coding, family, "fold", "the others chose the penalty")
    names = coding.feature_names
    fields = {
        "names": [names[j] for j in features],
        "_labels": coding.labels.take(features),
        "level": intervals.level,
        "n_strata": model.n_strata,
        "_ratio": family.ratio,
        "_title": title,
        **intervals_of(found),
        "_errors": _describe_errors(found, model, options.small_sample),
    }
    return found, coding, fields


@with_keywords
def effect(
    X: Any, y: Any, exposure: Any, strata: Any = None, **keywords: Unpack[EffectKeywords]
) -> Effect:
    """An exposure's effect, adjusted for all the other terms, with an interval that is valid
    although those were selected. They may outnumber the rows.

    It assumes that every confounder is among the terms. It is an error if the exposure is constant
    within every stratum, if it separates cases from controls, or if the other terms explain it.

    Parameters
    ----------
    X, y
        As for `oem_path`. X must fit in `memory`.
    exposure
        A column or a term of the formula, or a list of them. It may not be part of an interaction.
    strata, n_cases
        For matched sets, as for `clogit_path`.
    family, power, intercept, absorb
        As for `oem_path`. The default family is "gaussian", or with strata "binomial". With "cox",
        which a Surv formula implies, y and the strata are as for `cox_path`.
    theta
        The negative binomial family needs it here. Take that of a path or a fit.
    ties, cause
        As for `cox_path`.
    cluster
        A label per row, or a column name. Clusters stay whole in the folds, and the standard
        errors allow for them.
    penalty_factor
        An entry per column, or a mapping by name. 0 forces a confounder in, and inf excludes it.
    seed, n_folds, patience, standardize
        Of the cross-validations, as for `xval_oem`.
    weight_type, dispersion, small_sample, level
        As for `glm_fit`.
    {data}

    The method
    ----------
    1. It cross-validates the lasso of y, with the exposure unpenalised. At `lambda_min` this gives
       the exposure's coefficient b, the score r of each row, and the weights W of the information
       XᵀWX.
    2. It regresses the exposure on other columns by least squares, weighted by W, which leaves the
       residuals D. It uses all the other columns if the features are at most half of the rows less
       the strata, and their information fits in memory. Otherwise it uses those that a cross-
       validated lasso of the exposure chooses.
    3. The estimate is b + (DᵀWD)⁻¹Dᵀr. Small errors in the first step no longer move it.

    In sets with several cases, the second lasso uses an approximation of W. In a Cox model W
    depends on the outcomes, and fitting it closely would inflate the effect. So the second lasso
    has only the rows' own weights, and so has the regression unless there are 40 events for each
    column.

    Standard errors
    ---------------
    The model's covariance is (DᵀWD)⁻¹, times a dispersion for measurements and overdispersed
    counts. With clusters or sampling weights, the errors are the jackknife's instead, with the
    degrees of freedom of a fit. Under sampling weights a variance is at least what the model
    expects. Otherwise the errors are the larger of the model's and the jackknife's by row, except
    for outcomes of 0 and 1 and for times.

    Wide data
    ---------
    Where step 2 selects, a second interval comes from two mixed models in which every column has a
    small random coefficient. Columns with |t| > √(2 ln p) + 0.5 for the exposure or for y get fixed
    coefficients, after any that were forced in. The first model predicts the exposure. Where the
    rows are too few to tell how much the columns predict, it takes that to be at least about 4% of
    the exposure's variance. The second regresses y, or the lasso's working response, on the
    exposure and its prediction. Clusters, sampling weights and unequal variances widen this
    interval by the same factor as the first.

    The result's interval is the smallest that holds both, and `p_value` agrees with it at every
    level. `coef`, `se` and `cov` are those of the three steps. The mixed models are fitted if the
    rows or the columns are at most 5,000. At that size they add about 12 s on one core, and twice
    that with weights or offsets that make rows unequal. On larger data `effect` assumes that few
    columns matter, and its summary says so.
    """
    exposure = () if exposure is None else exposure
    found, coding, fields = _adjust(_core.effect, X, {"y": y, "strata": strata}, exposure, keywords)
    result = Effect._of(
        found,
        **fields,
        adjusted_for=[coding.keys[k] for k in np.unique(coding.owners[found["adjusted_for"]])],
    )
    is_jackknife = found["has_sandwich"] and keywords.get("small_sample") is not False
    return with_tested_curves(result, found["mixed_model_cov"], coding, is_jackknife)


@with_keywords
def scan(
    X: Any, y: Any, exposures: Any = None, strata: Any = None, **keywords: Unpack[EffectKeywords]
) -> Scan:
    """The effect of each of many exposures, adjusted for all the other terms, at about the price
    of one `effect`. For each feature it needs two rows, less the strata, or in a Cox model
    ten events.

    Parameters
    ----------
    exposures
        Columns or terms of the formula, by default all. None may be part of an interaction.
    X, y, strata, n_cases, family, power, theta, intercept, absorb, ties, cause, cluster
        As for `effect`.
    penalty_factor, seed, n_folds, patience, standardize, weight_type, dispersion
        As for `effect`.
    small_sample, level
        As for `effect`.
    {data}

    The method
    ----------
    It cross-validates one lasso b, in which the exposures are penalised like the rest, and takes b
    + H⁻¹Xᵀr, where H is the whole information and r the rows' scores (Xia, Nan and Li, 2023). One
    step is too short for a large effect. So an exposure that is more than two standard errors from
    0 or from the lasso first moves on the true likelihood.

    The standard errors follow the rules of `effect`. A rare exposure may have had no event, so with
    clusters a variance is also at least the model's, unless the family is gaussian or gamma. In
    logistic and Cox models, Wald's p-value is far too small for a rare exposure with a few early
    events. That is why the result's `p_value` can be larger than its interval suggests.
    """
    found, _, fields = _adjust(_core.scan, X, {"y": y, "strata": strata}, exposures, keywords)
    return Scan._of(found, **fields)


@with_keywords
def stability(
    X: Any,
    y: Any,
    strata: Any = None,
    *,
    penalty: str | None = None,
    **keywords: Unpack[StabilityKeywords],
) -> Stability:
    """The terms that most random halves of the data select, with a bound on how many of them are
    noise. This is Shah and Samworth's stability selection with complementary pairs.

    Parameters
    ----------
    X, y, strata, family, power, theta, intercept, n_cases, ties, cause
        As for `effect`.
    false_selections
        The most noise terms that may be selected, on average. It sets how many terms a half picks.
    threshold
        The share of the halves that must pick a term.
    n_pairs, seed
        How often the data is split into two halves, and the seed of those splits.
    cluster
        A label per row, or a column name. Clusters stay whole in the halves, as strata do.
    {penalty}
    {data}

    The method
    ----------
    Each half follows the path of the penalty, and picks the first q terms that enter. A binomial
    outcome is split class by class. For p terms the bound is C q² / p, where C depends on
    `threshold` and `n_pairs` and is 1.02 by default. It is the authors' bound for unimodal
    frequencies. The call takes the largest q whose bound is at most `false_selections`. With very
    few terms there is no such q, and the call says so.

    - The dummies of a factor count as one term. Unpenalised and constant terms do not count in p.
    - If several terms enter at the same lambda and not all have room, those with the largest
      standardised coefficients are picked.
    - A half that unpenalised columns separate picks nothing, and there is a warning.
    """
    if is_listed(penalty):
        raise TypeError("penalty must be one name here")
    options, penalties = _core.StabilityOptions(), penalty_names(penalty)
    call = _read("stability", StabilityKeywords, X, {"y": y, "strata": strata}, keywords, options)
    coding = call.data.coding
    set_column_options(options, keywords, penalties, coding)
    options.terms, options.penalty = coding.owners, penalty
    with call.running(options) as rows:
        found = _core.stability(rows, options)
    model, title = call.describe(found, f"{_core.chosen_penalty(options)}, stability selection")
    warn_of_left_out(
        found["left_out"], coding, call.family, "half", "such a half counts as picking nothing"
    )
    kept = set(model._recipe.coding.keys)
    shares = {
        coding.keys[k]: share for k, share in zip(found["terms"], found["frequency"], strict=True)
    }
    terms = [term for term in shares if term in kept]
    return Stability._of(
        found,
        terms=terms,
        frequency=np.array([shares[term] for term in terms]),
        threshold=options.threshold,
        n_pairs=options.n_pairs,
        n_strata=model.n_strata,
        _names=list(map(coding.display, terms)),
        _title=title,
    )
