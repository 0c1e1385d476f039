"""The result of `stability`."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from .._display import text
from .._display.figures import PLAIN, rows_that_fit, shortened, subplots_of_rows
from .._fields import Shape
from .._messages import counted
from .._types import Floats, Ints, Key
from .result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: So many of the next most frequent terms show how clear the cut-off is.
_RUNNERS_UP = 5


class Stability(Result, text.ShownAsSummary):
    """How often random halves of the data pick each term.

    Attributes
    ----------
    terms, frequency
        The penalised terms, and the share of the halves that picked each.
    selected
        The terms whose frequency is at least `threshold`.
    q
        How many terms each half picks.
    bound
        On the expected number of selected terms that are noise. Noise here is a term that a half
        picks no more often than the average one, so a correlate of a true term is not counted.
    threshold, n_pairs
        As the call gave them.
    n_obs, n_strata
        The rows and the strata that were used.
    converged
        Whether every point of the halves' paths converged.
    """

    terms: Annotated[list[Key], Shape("term")]
    frequency: Annotated[Floats, Shape("term")]
    q: int
    bound: float
    threshold: float
    n_pairs: int
    n_obs: int
    n_strata: int | None
    converged: bool
    _n_candidates: int
    #: What tables and plots call the terms.
    _names: Annotated[list[str], Shape("term")]
    _title: str

    @property
    def selected(self) -> list[Key]:
        return [self.terms[k] for k in np.flatnonzero(self.frequency >= self.threshold)]

    def _leading(self, most: int) -> Ints:
        count = min(len(self.selected) + _RUNNERS_UP, most)
        return np.argsort(-self.frequency, kind="stable")[:count]

    def _table(self) -> dict[str, Any]:
        is_selected = self.frequency >= self.threshold
        return {"term": self._names, "frequency": self.frequency, "selected": is_selected}

    def summary(self) -> str:
        """The most frequent terms, the bound, and what it does not cover."""
        rows = self._leading(2 * text.MOST_ROWS)
        table = text.take_rows(self._table(), rows)
        table["frequency"] = [text.Number(f"{share:.2f}") for share in table["frequency"]]
        rest = len(self.terms) - len(rows)
        notes = [
            *[f"The other {counted(rest, 'term')} were picked no more often."] * (rest > 0),
            f"Each of {2 * self.n_pairs:,} halves picked its first {self.q:,} of "
            f"{counted(self._n_candidates, 'term')}, and {len(self.selected):,} reached a "
            f"frequency of {self.threshold:g}.",
            f"On average, at most {self.bound:.3g} of those are noise.",
            "That bound does not cover terms that are correlated with true ones.",
        ]
        return text.Summary.of(self._title, table, "\n".join(notes))

    def to_frame(self, backend: str = "pandas") -> Any:
        """A row per term, in "pandas", "polars" or "pyarrow"."""
        return text.to_frame(self._table(), backend)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The frequencies of the selected terms and of the next few, beside the threshold."""
        shown = self._leading(rows_that_fit(ax))
        axes: Axes = subplots_of_rows(len(shown)) if ax is None else ax
        rows, frequency = np.arange(len(shown)), self.frequency[shown]
        colours = ["C0" if share >= self.threshold else "0.7" for share in frequency]
        axes.barh(rows, frequency, height=0.6, color=colours)
        axes.axvline(self.threshold, color="0.3", lw=0.8, ls="--")
        axes.set_yticks(rows, [shortened(self._names[k], 32) for k in shown], **PLAIN)
        axes.set(xlim=(0, 1), ylim=(len(shown) - 0.4, -0.6))
        count = f"\nthe {len(shown)} most frequent of {len(self.terms):,} terms"
        axes.set_xlabel(
            "share of halves that picked the term" + count * (len(shown) < len(self.terms))
        )
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    def __repr__(self) -> str:
        return (
            f"<Stability: {len(self.selected):,} of {counted(len(self.terms), 'term')} selected, "
            f"bound={self.bound:.3g}>"
        )
