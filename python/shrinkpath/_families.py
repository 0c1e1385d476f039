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
    is_stratified: bool
    is_quadratic: bool
    has_classes: bool
    has_dispersion: bool
    #: What a stratum must have to be used.
    informative_stratum: str

    @property
    def has_thresholds(self) -> bool:
        """Whether it can class a row without its stratum."""
        return self.is_stratified and self.has_classes

    @property
    def ratio_words(self) -> str:
        return self.ratio.replace("_", " ")


FAMILIES = {row["name"]: Family(**row) for row in _core.family_table()}


def family_for(keyword: object, has_strata: bool) -> Family:
    """The default is the first in the table."""
    choices = {f.keyword: f for f in FAMILIES.values() if f.is_stratified == has_strata}
    if keyword is None:
        return next(iter(choices.values()))
    return choices[check_choice("family", keyword, list(choices))]
