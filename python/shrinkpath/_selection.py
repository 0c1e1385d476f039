"""Answers that allow for the selection: an exposure's effect, and a list of signals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from . import _core
from ._data.coding import Coding
from ._data.formulas.coding import FormulaCoding
from ._data.lookup import Lookup
from ._data.selection import key_list
from ._families import Family, family_for
from ._fitting.column_options import column_options
from ._fitting.data import InMemory, Raw, intercept_option, read_data, require_terms
from ._fitting.inputs import formula_in, read_inputs
from ._fitting.options import core_options, is_listed, penalty_names
from ._fitting.recipe import Recipe
from ._keywords import EffectKeywords, StabilityKeywords, defaults_of, with_keywords
from ._messages import ConvergenceWarning, suggestion, warn
from ._progress import Progress
from ._results import text
from ._results.absorbed import leave_out_absorbed
from ._results.building import build, counts_of
from ._results.data_warnings import warn_of_data, warn_of_few_folds, warn_of_left_out
from ._results.effect import Effect
from ._results.model import Model
from ._results.moments import is_moments
from ._results.stability import Stability


@dataclass(frozen=True)
class _Selection:
    """The data and options of a call, read and checked."""

    data: InMemory
    family: Family
    options: dict[str, Any]
    keywords: Mapping[str, Any]

    def run(self, function: Any, *arguments: Any) -> Raw:
        with (
            Progress(self.options.get("progress")) as progress,
            self.data.survey.tally.explaining_errors(),
        ):
            raw: Raw = function(
                *self.data.arguments(self.options | {"report": progress}), *arguments
            )
        return raw

    def describe(self, raw: Raw, what: str) -> tuple[dict[str, Any], Coding]:
        """The fields that both results have, and the coding less the terms that the strata absorb.
        It also gives the warnings that both give."""
        counts = {name: raw[name] for name in raw if name not in ("coef", "cov")}
        coding = leave_out_absorbed([counts], self.data.coding, self.family)
        recipe = Recipe.of(self.family, coding, self.data.survey, self.keywords)
        warn_of_data(counts, self.data, recipe, "0")
        if not raw["converged"]:
            warn("some points of the paths behind this result did not converge", ConvergenceWarning)
        model = Model(**counts_of(raw, recipe, self.data.survey.tally), n_obs=raw["n_obs"])
        title = text.describe_data(model, f"{self.family.title} {what}")
        return {"n_strata": model.n_strata, "_title": title}, coding


def _read(
    function: str,
    allowed: type,
    x: Any,
    roles: Mapping[str, Any],
    penalties: list[str],
    keywords: Mapping[str, Any],
) -> _Selection:
    options = core_options(function, keywords, allowed)
    if is_moments(x):
        raise TypeError(f"{function} needs the rows in memory, and X is Moments")
    formula, x = formula_in(x, roles["y"], keywords)
    has_strata = roles["strata"] is not None or (formula is not None and "strata" in formula.roles)
    if not has_strata and keywords.get("n_cases") is not None:
        raise ValueError("n_cases applies only to matched sets; pass strata")
    family = family_for(keywords.get("family"), has_strata)
    inputs = read_inputs(x, roles if has_strata else {"y": roles["y"]}, keywords, allowed, family)
    options |= {"family": family.name, "penalties": penalties}
    data = read_data(inputs, options, Progress(False), needs_rows=function)
    assert isinstance(data, InMemory)
    require_terms(data.coding)
    options |= intercept_option(data.coding, family, options)
    return _Selection(
        data, family, options | column_options(keywords, penalties, data.coding), keywords
    )


def _exposure_features(coding: Coding, exposure: Any) -> list[int]:
    names = key_list(int(exposure) if isinstance(exposure, np.integer) else exposure, "exposure")
    terms, features = Lookup(coding.keys), []
    for name in names or ():
        if (place := terms.find(name)) is None:
            hint = suggestion(name, coding.keys)
            raise ValueError(f"exposure names {name!r}, which is not a term of the model; {hint}")
        term = coding.keys[place]
        if isinstance(coding, FormulaCoding) and term in coding.design.within_others(coding.keys):
            raise ValueError(
                f"the exposure {term!r} is part of an interaction, so it has no single effect; "
                "take the interaction out, or estimate the effect in each subgroup by itself"
            )
        if not (own := np.flatnonzero(coding.owners == place).tolist()):
            raise ValueError(
                f"the exposure {term!r} is constant, so its effect cannot be estimated"
            )
        features += own
    return features


@with_keywords
def effect(
    X: Any, y: Any, exposure: Any, strata: Any = None, **keywords: Unpack[EffectKeywords]
) -> Effect:
    """An exposure's effect, adjusted for all the other terms, with an interval that is valid
    although those were selected. They may outnumber the rows.

    It selects the terms that predict y, and also those that predict the exposure, by
    cross-validated lassos. It assumes that every confounder is among the terms, and that few of
    the terms matter.

    Parameters
    ----------
    X, y
        As for `oem_path`. X must fit in `memory`.
    exposure
        A column or a term of the formula, or a list of them. It may not be part of an interaction.
    strata, n_cases
        For matched sets, as for `clogit_path`.
    family, power, intercept
        As for `oem_path`. The default family is "gaussian", or with strata "binomial".
    cluster
        A label per row, or a column name. Clusters stay whole in the folds, and the standard
        errors allow for them.
    penalty_factor
        An entry per column, or a mapping by name. 0 forces a confounder in, and inf excludes it.
    seed, n_folds, patience, standardize
        Of the cross-validations, as for `xval_oem`.
    level
        Of the intervals.
    {data}
    """
    call = _read("effect", EffectKeywords, X, {"y": y, "strata": strata}, [], keywords)
    coding, family = call.data.coding, call.family
    level = call.options.get("level", defaults_of(EffectKeywords)["level"])
    _core.critical_value(level, np.inf)  # it checks the level
    features = _exposure_features(coding, exposure)
    raw = call.run(_core.effect, features)
    shared, _ = call.describe(raw, "model, adjusted by selection")
    warn_of_few_folds(raw, keywords, "stratum" if family.is_stratified else "row")
    warn_of_left_out(raw, coding, family, "fold", "the others chose the penalty")
    return build(
        Effect,
        raw,
        **shared,
        names=[coding.feature_names[j] for j in features],
        adjusted_for=[coding.keys[k] for k in np.unique(coding.owners[raw["adjusted_for"]])],
        level=level,
        _ratio=family.ratio,
        _axis=None,
    )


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
    X, y, strata, family, power, intercept, n_cases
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
    """
    if is_listed(penalty):
        raise TypeError("penalty must be one name here")
    roles = {"y": y, "strata": strata}
    call = _read("stability", StabilityKeywords, X, roles, penalty_names(penalty), keywords)
    coding = call.data.coding
    call.options["terms"] = coding.owners
    raw = call.run(_core.stability)
    shared, rest = call.describe(raw, f"{raw['penalty']}, stability selection")
    warn_of_left_out(raw, coding, call.family, "half", "such a half counts as picking nothing")
    kept = set(rest.keys)
    found = {coding.keys[k]: share for k, share in zip(raw["terms"], raw["frequency"], strict=True)}
    terms = [term for term in found if term in kept]
    return build(
        Stability,
        raw,
        **shared,
        terms=terms,
        frequency=np.array([found[term] for term in terms]),
        _names=list(map(coding.display, terms)),
    )
