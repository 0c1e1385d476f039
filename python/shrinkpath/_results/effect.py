"""The result of `effect`."""

from dataclasses import dataclass

from .._display import interval_tables, text
from .._messages import counted
from .._types import Floats, Key
from .estimates import Estimates

_ASSUMPTION = (
    "The intervals allow for the selection. They assume that every confounder is among the\n"
    "columns, and that few of the columns matter."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Effect(Estimates):
    """The `Estimates` of an exposure's features, adjusted for all the other terms.

    Attributes
    ----------
    names, coef, se, p_value, level
    odds_ratio, rate_ratio or mean_ratio
    cov : (k, k)
    adjusted_for
        The terms that were chosen for the outcome or for the exposure, or that were forced in.
    n_obs, n_strata, converged
    """

    cov: Floats
    adjusted_for: list[Key]
    n_obs: int
    n_strata: int | None
    converged: bool
    n_clusters: int
    _has_sandwich: bool

    def summary(self, level: float | None = None) -> str:
        """A row per feature of the exposure, the terms adjusted for, and what is assumed."""
        chosen = f"{counted(len(self.adjusted_for), 'term')}: {text.names_of(self.adjusted_for)}"
        notes = [interval_tables.describe_intervals(self, level, "Wald")]
        notes.append(
            f"Adjusted for {chosen}." if self.adjusted_for else "No other term was chosen."
        )
        if self._has_sandwich:
            how = (
                f"to {counted(self.n_clusters, 'cluster')}"
                if self.n_clusters
                else "to overdispersion"
            )
            notes.append(f"Standard errors are robust {how}.")
        table = interval_tables.readable(self, {"feature": self.names}, level)
        return text.Summary.of(self._title, *table, "\n".join([*notes, _ASSUMPTION]))
