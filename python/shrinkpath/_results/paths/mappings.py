"""The results of several penalties, by name."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack

from ..._display import text
from ..._fields import Sizes
from ..._files.archive import write_archive
from ..._keywords import ScoreKeywords, ValidateKeywords, with_keywords
from ..._measures import MEASURES
from ..._messages import suggestion
from ..._types import Fields
from ..data_summary import describe_data
from ..estimates.performance import Performance
from ..result import kind_of
from . import outer_folds, path_plots, path_summary, validation_plots
from .path import Path
from .validation import CrossValidation, readable_scores
from .validation_record import Choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Result = TypeVar("_Result", Path, CrossValidation)


class _ByPenalty(Mapping[str, _Result], text.ShownAsSummary):
    _item: type[_Result]

    def __init__(self, results: Sequence[_Result]) -> None:
        self._results: dict[str, _Result] = {result._label(): result for result in results}

    def __getitem__(self, penalty: str) -> _Result:
        if penalty not in self._results:
            raise KeyError(f"{penalty!r} was not fitted; {suggestion(penalty, self._results)}")
        return self._results[penalty]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(self)}>"

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            hint = ""
            if not name.startswith("_") and hasattr(self[first := next(iter(self))], name):
                one = ".best" if self._item is CrossValidation else f"[{first!r}]"
                hint = f"; it holds several results, so take one, as in result{one}.{name}"
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}{hint}")

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write all the results, for `shrinkpath.load`, under exactly this name."""
        write_archive(file, self._to_state())

    def _to_state(self) -> Fields:
        return {"kind": kind_of(self), "results": [result._to_state() for result in self.values()]}

    @classmethod
    def _from_state(cls, state: Fields, sizes: Sizes) -> Self:
        if not state["results"]:
            raise ValueError("it holds no results")
        return cls([cls._item._from_state(item, {}) for item in state["results"]])


class Paths(_ByPenalty[Path]):
    """A `Path` for each penalty's name.

    With a list of `l1_ratio` or of `relax`, the names are like "elastic_net(l1_ratio=0.5)".
    """

    _item = Path

    def summary(self) -> str:
        """A row per penalty."""
        paths = list(self.values())
        table = {
            "penalty": list(self),
            "lambdas": [len(path.lambdas) for path in paths],
            "first": [path.lambdas[0] for path in paths],
            "last": [path.lambdas[-1] for path in paths],
            "n_nonzero": [path.n_nonzero[-1] for path in paths],
            "dev_ratio": [path.dev_ratio[-1] for path in paths],
            "converged": [path.converged.all() for path in paths],
            "stop_reason": [path.stop_reason for path in paths],
        }
        return text.Summary.of(
            describe_data(paths[0], f"{paths[0]._recipe.traits.title} paths"), table
        )

    def plot(
        self,
        x: str = "lambda",
        ax: "Sequence[Axes] | Axes | None" = None,
        *,
        standardize: bool = False,
    ) -> Any:
        """The paths side by side. Takes and returns an array with an axes per penalty."""
        return path_plots.plot_paths(list(self.values()), x, ax, standardize)


class CrossValidations(_ByPenalty[CrossValidation]):
    """A `CrossValidation` for each penalty's name, all on the same folds."""

    _item = CrossValidation

    @property
    def best(self) -> CrossValidation:
        """The one with the best score at its `lambda_min`; of several, the first listed."""

        def error(cv: CrossValidation) -> float:
            return float(cv.cv_mean[cv._place("min")]) * MEASURES[cv.measure].sign

        return min(self.values(), key=error)

    @with_keywords
    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        lam: Choice = "min",
        measure: str | None = None,
        **keywords: Unpack[ScoreKeywords],
    ) -> float:
        """`CrossValidation.score` of the `best`."""
        return self.best.score(X, y, lam=lam, measure=measure, **keywords)

    @with_keywords
    def validate(
        self,
        X: Any,
        times: Any = None,
        *,
        lam: Choice = "min",
        **keywords: Unpack[ValidateKeywords],
    ) -> Performance:
        """`CrossValidation.validate` of the `best`. Outer folds choose among all of them again."""
        return outer_folds.validate(self.best, list(self.values()), X, times, lam, keywords)

    def summary(self) -> str:
        """A row per penalty at its best lambda, and the winner's coefficients."""
        best = self.best
        rows = [text.take_rows(cv._score_table(), [cv._place("min")]) for cv in self.values()]
        table = {"penalty": list(self)} | {k: [row[k][0] for row in rows] for k in rows[0]}
        title = f"{best.path._recipe.traits.title} paths, {text.describe_scheme(best.n_folds)}"
        return text.Summary.of(
            describe_data(best.path, title),
            readable_scores(table, best.measure),
            f"Best penalty: {best._label()}",
            best._describe_grid_end(),
            *path_summary.describe_features(best.path, best.lambda_min),
        )

    def plot(self, x: str = "lambda", ax: "Axes | None" = None, *, zoom: bool = True) -> "Axes":
        """The penalties' curves on one axes, each with its best lambda marked."""
        return validation_plots.plot_validations(list(self.values()), x, ax, zoom)
