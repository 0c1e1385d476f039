"""How well a model predicts."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._display import text
from . import interval_tables
from .calibration import Calibration
from .estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WHY_NAN = (
    "A measure or its interval is NaN where these rows cannot give it, as when none or all have\n"
    "the event, when all their predictions are the same, or when each fold is a single row."
)


class Performance(Estimates):
    """The `Estimates` of how well a model predicts, as `validate` gives them.

    ``performance["auc"]`` is that measure, at each time if there are times.

    - The slope is the coefficient of the linear predictor when y is fitted to it alone. It should
      be 1. The mean error is y less the prediction.
    - Intervals come from each row's influence on the measure, and take clusters or matched sets as
      their units. In outer folds the variances are doubled, since the fits share rows.
    - In outer folds, the AUC, Gini's index, the concordance and the slope compare rows only within
      a fold. The mean error and observed over expected are left out there, since they are right by
      construction. A negative binomial fit keeps its theta in them. A logistic slope is corrected
      for having an intercept in each fold, which inflates it in a small study.
    - At a time, rows are weighted by the inverse of their Kaplan-Meier probability of being
      uncensored, which assumes that censoring is unrelated to the columns. A row with a competing
      event counts as one without the event. Start-stop rows need `cluster`, and have no times.
    - With absorbed factors the rows get intercepts of their own, so the measures say what the
      columns add to those.

    Attributes
    ----------
    names, coef, se, level
        The measures and their values. There are no p-values.
    n_obs
        The rows that were used.
    n_folds
        The outer folds in which the fit was repeated, or 0 on new rows.
    """

    n_obs: int
    n_folds: int
    _calibration: Calibration
    #: What the summary says of the intervals and the folds.
    _notes: str

    def __getitem__(self, terms: Any) -> "Performance":
        """One measure, or a list of them."""
        return replace(self, **vars(super().__getitem__(terms)))

    def summary(self, level: float | None = None, *, terms: Any = None) -> str:
        """A row per measure, or per measure of these `terms`."""
        table, rest = interval_tables.readable(self, "measure", level, terms)
        shown = {"estimate" if k == "coef" else k: v for k, v in table.items() if k != "p_value"}
        notes = [f"Intervals: {100 * self._level(level):g}%, {self._notes}"]
        notes += [_WHY_NAN] if np.isnan(self.conf_int(level)).any() else []
        return text.Summary.of(self._title, shown, rest, "\n".join(notes))

    def _curves(self) -> Calibration:
        if not len(self._calibration.curve):
            raise ValueError(
                "there is no calibration curve, since a Cox model without times and a model with "
                "absorbed factors predict only differences between rows; pass times to the former"
            )
        return self._calibration

    def calibration(self, level: float | None = None, backend: str = "pandas") -> Any:
        """A row for each point of the calibration curves: the mean prediction in a group of rows
        with like predictions, and their mean outcome with its interval. For events and counts that
        is Wilson's score interval, which a group without events has too."""
        return text.to_frame(self._curves().table(self._level(level)), backend)

    def plot(
        self,
        level: float | None = None,
        ax: "Axes | None" = None,
        *,
        terms: Any = None,
        label: str | None = None,
    ) -> "Axes":
        """The calibration curve, or one for each time or class. Right predictions lie on the
        diagonal. With `terms` it is a forest plot of those measures."""
        if terms is not None:
            return super().plot(level, ax, terms=terms, label=label)
        return self._curves().plot(self._level(level), ax, label)

    def __repr__(self) -> str:
        where = f"in {self.n_folds} outer folds" if self.n_folds else "on new rows"
        first = zip(self.names[:2], self.coef, strict=False)
        return f"<Performance {where}: {', '.join(f'{k}={value:.4g}' for k, value in first)}>"
