"""The core's table of families. No other code knows one by name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from . import _core
from ._messages import check_choice

#: The keywords that are a parameter of some family.
PARAMETERS = tuple(_core.family_parameters())


@dataclass(frozen=True)
class Family:
    #: The `family` of its results, and that of the call which asks for it.
    name: str
    keyword: str
    title: str
    #: What the exponential of a coefficient is, such as "odds_ratio"; empty if nothing.
    ratio: str
    has_strata: bool
    has_intercept: bool
    #: Whether a row's prediction depends on the other rows of its stratum.
    couples_rows: bool
    #: Whether y is times to an event.
    has_risk_sets: bool
    #: What folds and sandwiches keep whole: "row" or "stratum".
    unit: str
    is_quadratic: bool
    has_classes: bool
    #: Whether y holds any labels, each of which has coefficients of its own.
    has_many_classes: bool
    has_dispersion: bool
    #: What a stratum must have to be used.
    informative_stratum: str
    #: Those of `PARAMETERS` that the caller gave.
    parameters: tuple[tuple[str, float], ...] = ()

    def with_parameters(self, options: Mapping[str, Any]) -> "Family":
        given = (name for name in PARAMETERS if options.get(name) is not None)
        return replace(self, parameters=tuple((name, float(options[name])) for name in given))

    def for_core(self) -> tuple[str, dict[str, float]]:
        return self.name, dict(self.parameters)

    @property
    def has_thresholds(self) -> bool:
        """Whether it can class a row without its stratum."""
        return self.couples_rows and self.has_classes

    @property
    def ratio_words(self) -> str:
        return self.ratio.replace("_", " ")


FAMILIES = {
    row.name: Family(
        row.name,
        row.keyword,
        row.title,
        row.ratio,
        row.has_strata,
        row.has_intercept,
        row.couples_rows,
        row.has_risk_sets,
        row.unit,
        row.is_quadratic,
        row.has_classes,
        row.has_many_classes,
        row.has_dispersion,
        informative,
    )
    for row, informative in _core.family_table()
}


def family_for(keyword: object, has_strata: bool) -> Family:
    """The default is the first in the table."""
    choices = {f.keyword: f for f in FAMILIES.values() if f.has_strata == has_strata}
    if isinstance(keyword, str) and keyword in FAMILIES and FAMILIES[keyword].has_risk_sets:
        raise ValueError("times to an event go to cox_fit, cox_path or xval_cox")
    choices = {keyword: f for keyword, f in choices.items() if not f.has_risk_sets}
    if keyword is None:
        return next(iter(choices.values()))
    return choices[check_choice("family", keyword, list(choices))]


def cox_family(keywords: Mapping[str, Any]) -> Family:
    """Each way with ties is a row of the table, in the order of the core's `Ties`."""
    rules, ties = ["efron", "breslow"], keywords.get("ties")
    rule = check_choice("ties", rules[0] if ties is None else ties, rules)
    family = [f for f in FAMILIES.values() if f.has_risk_sets][rules.index(rule)]
    return with_weights_of(family, keywords)


def with_weights_of(family: Family, keywords: Mapping[str, Any]) -> Family:
    """Frequency weights are repeated rows, which under Efron's rule is a likelihood of its own."""
    weight_type = keywords.get("weight_type")
    counts_rows = isinstance(weight_type, str) and weight_type == "frequency"
    return FAMILIES[_core.family_of_copies(family.name)] if counts_rows else family


def family_of_call(allowed: type, roles: Collection[str], keywords: Mapping[str, Any]) -> Family:
    """`allowed` lists the call's keywords."""
    if "family" not in allowed.__annotations__:
        return cox_family(keywords)
    return family_for(keywords.get("family"), "strata" in roles)
