"""The core's table of families. No other code knows one by name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from . import _core
from ._messages import check_choice


@dataclass(frozen=True)
class Family:
    #: The `family` of its results, and that of the call which asks for it.
    name: str
    keyword: str
    title: str
    #: What the exponential of a coefficient is, such as "odds_ratio"; empty if nothing.
    ratio: str
    has_strata: bool
    #: Whether factors are absorbed, each of whose levels has an intercept that no model keeps.
    absorbs: bool
    has_intercept: bool
    #: Whether a row's prediction depends on the other rows of its stratum.
    couples_rows: bool
    #: Whether y is times to an event, any labels, or the outcomes of a joint model; otherwise it is
    #: numbers.
    reads_times: bool
    reads_labels: bool
    reads_outcomes: bool
    #: What folds and sandwiches keep whole: "row" or "stratum".
    unit: str
    is_relative_to_mean_row: bool
    predicts_labels: bool
    is_quadratic: bool
    #: What a column separates when it has no finite coefficient.
    separated_groups: str
    #: Whether y is the share of some trials that ended in an event.
    has_trials: bool
    has_dispersion: bool
    #: Whether the likelihood is partial, which leaves a baseline hazard to be estimated.
    is_partial: bool
    #: Whether its one parameter is estimated unless it is given.
    estimates_parameter: bool
    #: What a stratum must have to be used.
    informative_stratum: str
    #: Those of `PARAMETERS` that the caller gave, or a fit estimated.
    parameters: tuple[tuple[str, float], ...] = ()
    #: Of Fine and Gray's model: the code of the event among those that compete.
    cause: int | None = None

    def with_parameters(self, options: Mapping[str, Any]) -> "Family":
        given = (name for name in PARAMETERS if options.get(name) is not None)
        family = replace(self, parameters=tuple((name, float(options[name])) for name in given))
        return family.with_cause(options.get("cause"))

    def with_cause(self, cause: Any) -> "Family":
        if cause is None:
            return self
        is_number = isinstance(cause, Real) and not isinstance(cause, bool)
        if not (is_number and abs(cause) < 2**53 and float(cause).is_integer()):
            raise TypeError(f"cause must be a code of the status, such as 1, not {cause!r}")
        return replace(self, title="Fine-Gray", cause=int(float(cause)))

    def for_core(self) -> tuple[str, dict[str, float]]:
        return self.name, dict(self.parameters)

    def absorbing(self) -> "Family":
        return FAMILIES[_core.absorbing_family(self.name)]

    @property
    def takes_one_number(self) -> bool:
        """Whether a row's y is just that, so that several columns ask for several models."""
        return not (self.reads_times or self.reads_labels or self.reads_outcomes or self.has_strata)

    @property
    def drops_zeros(self) -> bool:
        """Whether it leaves out the rows that its absorbed factors predict as 0."""
        return self.absorbs and not self.is_quadratic

    @property
    def has_thresholds(self) -> bool:
        """Whether it can class a row without its stratum."""
        return self.couples_rows and self.predicts_labels

    @property
    def ratio_words(self) -> str:
        return "subdistribution " * (self.cause is not None) + self.ratio.replace("_", " ")


_NO_TRAITS = ("informative_stratum", "parameters", "cause")
_TRAITS = [f.name for f in fields(Family) if f.name not in _NO_TRAITS]

FAMILIES = {
    row.name: Family(**{k: getattr(row, k) for k in _TRAITS}, informative_stratum=informative)
    for row, informative in _core.family_table()
}

#: The keywords that are a parameter of some family.
PARAMETERS = tuple({name: None for row, _ in _core.family_table() for name in row.parameters})


def _is_short_for(word: str, name: str) -> bool:
    letters = iter(name)
    return word[:1] == name[0] and all(letter in letters for letter in word)


def family_for(keyword: object, has_strata: bool) -> Family:
    """The default is the first in the table."""
    choices = {
        f.keyword: f for f in FAMILIES.values() if f.has_strata == has_strata and not f.absorbs
    }
    if isinstance(keyword, str) and keyword in FAMILIES and FAMILIES[keyword].reads_times:
        raise ValueError("times to an event go to cox_fit, cox_path or xval_cox")
    choices = {keyword: f for keyword, f in choices.items() if not f.reads_times}
    if keyword is None:
        return next(iter(choices.values()))
    if isinstance(keyword, str) and keyword not in choices:
        # glmnet's "mgaussian" is short for one family, although it is nearer to another.
        longer = [name for name in choices if _is_short_for(keyword, name)]
        if len(longer) == 1:
            raise ValueError(f"family cannot be {keyword!r}; did you mean {longer[0]!r}?")
    return choices[check_choice("family", keyword, list(choices))]


def cox_family(keywords: Mapping[str, Any]) -> Family:
    """Each way with ties is a row of the table, in the order of the core's `Ties`."""
    rules, ties = ["efron", "breslow"], keywords.get("ties")
    rule = check_choice("ties", rules[0] if ties is None else ties, rules)
    family = [f for f in FAMILIES.values() if f.reads_times][rules.index(rule)]
    return with_weights_of(family.with_cause(keywords.get("cause")), keywords)


def with_weights_of(family: Family, keywords: Mapping[str, Any]) -> Family:
    """Frequency weights are repeated rows, which under Efron's rule is a likelihood of its own."""
    weight_type = keywords.get("weight_type")
    counts_rows = isinstance(weight_type, str) and weight_type == "frequency"
    return replace(family, name=_core.family_of_copies(family.name)) if counts_rows else family


def family_of_call(allowed: type, roles: Collection[str], keywords: Mapping[str, Any]) -> Family:
    """`allowed` lists the call's keywords."""
    if "family" not in allowed.__annotations__:
        return cox_family(keywords)
    return family_for(keywords.get("family"), "strata" in roles)
