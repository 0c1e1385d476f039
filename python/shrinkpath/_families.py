"""The core's table of families. No other code knows one by name."""

from dataclasses import dataclass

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
    has_intercept: bool
    #: Whether a row's prediction depends on the other rows of its stratum.
    couples_rows: bool
    #: What folds and sandwiches keep whole: "row" or "stratum".
    unit: str
    is_quadratic: bool
    has_classes: bool
    has_dispersion: bool
    #: What a stratum must have to be used.
    informative_stratum: str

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
        row.unit,
        row.is_quadratic,
        row.has_classes,
        row.has_dispersion,
        informative,
    )
    for row, informative in _core.family_table()
}


def family_for(keyword: object, has_strata: bool) -> Family:
    """The default is the first in the table."""
    choices = {f.keyword: f for f in FAMILIES.values() if f.has_strata == has_strata}
    if keyword is None:
        return next(iter(choices.values()))
    return choices[check_choice("family", keyword, list(choices))]
