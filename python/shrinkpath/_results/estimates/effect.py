"""The results of `effect` and `scan`."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from ..._display import text
from ..._fields import PerCoefficient, Shape
from ..._messages import counted
from ..._types import Floats, Key
from . import interval_plots, interval_tables
from .estimates import Estimates
from .intervals import WeightType

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ASSUMPTION = "The intervals assume that every confounder is among the columns"
_AND_SPARSITY = ", and that few of the\ncolumns matter. They allow for the selection"
_AND_HULL = ". They allow for the selection,\nand for many small confounders"


class _Adjusted(Estimates):
    n_obs: int
    n_strata: int | None
    converged: bool
    n_clusters: int
    weight_type: WeightType
    #: What the summary says of the standard errors.
    _errors: str


class Effect(_Adjusted):
    """The `Estimates` of an exposure's features, adjusted for all the other terms.

    Attributes
    ----------
    names, coef, se, p_value, level
        On wide data the interval and `p_value` also allow for many small confounders. The interval
        is then wider than `se` says, and need not be centred on `coef`.
    cov : (k, k)
        The covariance of `coef`.
    adjusted_for
        All the other terms if the rows allow; otherwise those that were chosen or forced in.
    n_obs, n_strata, n_clusters, weight_type
        As for a `Fit`.
    converged
        Whether every point of the paths behind the result converged.
    """

    cov: Annotated[Floats, Shape("coef, coef")]
    adjusted_for: list[Key]
    _adjusts_for_all: bool

    def summary(self, level: float | None = None, *, terms: Any = None) -> str:
        """A row per feature of the exposure, the terms adjusted for, and what is assumed."""
        chosen = f"{counted(len(self.adjusted_for), 'term')}: {text.names_of(self.adjusted_for)}"
        notes = [interval_tables.describe_intervals(self, level), self._errors]
        notes.append(
            f"Adjusted for {chosen}." if self.adjusted_for else "No other term was chosen."
        )
        on_wide_data = _AND_HULL if "hull" in self._interval_kinds else _AND_SPARSITY
        notes.append(f"{_ASSUMPTION}{on_wide_data * (not self._adjusts_for_all)}.")
        table = interval_tables.readable(self, "feature", level, terms)
        return text.Summary.of(self._title, *table, "\n".join(filter(None, notes)))


class Scan(_Adjusted):
    """The `Estimates` of many exposures, each adjusted for all the other terms.

    Attributes
    ----------
    names, coef, se, p_value, level
        An exposure that is constant, or that the other terms explain wholly, has NaN. In logistic
        and Cox models a p-value of 0.05 or less is the larger of Wald's and the likelihood ratio's.
    q_value
        Benjamini and Hochberg's: of the exposures with a q of 0.05 or less, at most 5% are expected
        to have no effect.
    n_obs, n_strata, n_clusters, weight_type
        As for a `Fit`.
    converged
        Whether every point of the paths behind the result converged.
    """

    q_value: PerCoefficient

    def _table(self, first: dict[str, Any], level: float | None) -> dict[str, Any]:
        return super()._table(first, level) | {"q_value": self.q_value}

    def _leading_rows(self, room: int) -> list[int]:
        """Here the strongest come first."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.lexsort((-np.abs(self.coef) / self.se, self.p_value))[:room].tolist()  # type: ignore[no-any-return]

    def _describe_rest(self, n_shown: int) -> str:
        return f"{len(self.coef) - n_shown:,} more have larger p-values; name them in terms="

    def summary(self, level: float | None = None, *, terms: Any = None) -> str:
        """The exposures with the smallest p-values, in that order."""
        n_tested, rate = int(np.isfinite(self.p_value).sum()), 1 - self._level(level)
        table, rest = interval_tables.readable(self, "feature", level, terms)
        table["q_value"] = list(map(text.format_p, table["q_value"]))
        notes = [interval_tables.describe_intervals(self, level), self._errors]
        notes.append(
            f"Discoveries at q = {rate:.4g}: {(self.q_value <= rate).sum():,} of "
            f"{counted(n_tested, 'exposure')}."
        )
        if n_left := len(self.names) - n_tested:
            notes.append(f"The data cannot give the effects of {n_left:,} more.")
        return text.Summary.of(self._title, table, rest, "\n".join([*notes, f"{_ASSUMPTION}."]))

    def plot(
        self,
        level: float | None = None,
        ax: "Axes | None" = None,
        *,
        terms: Any = None,
        label: str | None = None,
    ) -> "Axes":
        """A volcano plot, in which the exposures with a q of at most 1 - `level` stand out.
        With `terms` it is a forest plot of those."""
        if terms is not None:
            return super().plot(level, ax, terms=terms, label=label)
        is_discovery = self.q_value <= 1 - self._level(level)
        return interval_plots.plot_volcano(self, self.names, is_discovery, ax)
