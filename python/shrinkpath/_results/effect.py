"""The result of `effect`."""

from dataclasses import dataclass

from .._display import interval_tables, text
from .._messages import counted
from .._types import Floats, Key
from .estimates import Estimates

_ASSUMPTION = "The intervals assume that every confounder is among the columns"
_AND_SPARSITY = ", and that few of the\ncolumns matter. They allow for the selection"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Effect(Estimates):
    """The `Estimates` of an exposure's features, adjusted for all the other terms.

    Attributes
    ----------
    names, coef, se, p_value, level
    odds_ratio, rate_ratio or mean_ratio
    cov : (k, k)
    adjusted_for
        All the other terms if the rows allow; otherwise those that were chosen or forced in.
    n_obs, n_strata, converged, weight_type
    """

    cov: Floats
    adjusted_for: list[Key]
    n_obs: int
    n_strata: int | None
    converged: bool
    n_clusters: int
    weight_type: str
    _adjusts_for_all: bool
    #: What the summary says of the standard errors.
    _errors: str

    def summary(self, level: float | None = None) -> str:
        """A row per feature of the exposure, the terms adjusted for, and what is assumed."""
        chosen = f"{counted(len(self.adjusted_for), 'term')}: {text.names_of(self.adjusted_for)}"
        notes = [interval_tables.describe_intervals(self, level), self._errors]
        notes.append(
            f"Adjusted for {chosen}." if self.adjusted_for else "No other term was chosen."
        )
        notes.append(f"{_ASSUMPTION}{_AND_SPARSITY * (not self._adjusts_for_all)}.")
        table = interval_tables.readable(self, {"feature": self.names}, level)
        return text.Summary.of(self._title, *table, "\n".join(filter(None, notes)))
