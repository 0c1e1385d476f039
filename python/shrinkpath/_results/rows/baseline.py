"""The baseline hazard of a Cox model, and the survival curves that follow from it."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from ... import _core
from ..._coding.levels import Levels
from ..._display import survival_plots
from ..._fields import PerCoefficient, Shape
from ..._fitting.recipe import Recipe
from ..._frames.survival import kind_of_times, read_times
from ..._messages import counted, listing
from ..._rows.rows import Rows
from ..._types import Floats, Ints, Label
from ..model import Model
from ..result import Result
from .own_rows import OwnRows
from .prediction import Constants, for_each_row, offset_again, open_new_rows, reader_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Stratum = tuple[Label, ...]
#: A chunk's strata, what its times were, and then the arrays that a `Baseline` joins.
_Part = tuple[list[Stratum], str, Ints, Floats, Floats, Floats, Floats]


def _link_and_levels(
    recipe: Recipe, coef: Floats, rows: Rows, offset: Floats | None, execution: _core.Execution
) -> Floats:
    """`coef` has the finite coefficients, and then any rays along which the fit diverges."""
    own = coef[:, recipe.coding.features_of(rows.coding)]
    return _core.link_and_levels(
        rows.features(), own, np.empty(0) if offset is None else offset, execution
    )


def _strata_of(rows: Rows) -> tuple[Ints | None, list[Stratum]]:
    return rows.roles["strata"].labelled(rows.kept) if "strata" in rows.roles else (None, [])


def _find_part(
    recipe: Recipe, coef: Floats, rows: Rows, start: int, execution: _core.Execution
) -> list[_Part]:
    (codes, labels), weights = _strata_of(rows), rows.floats("weights")
    link = _link_and_levels(recipe, coef, rows, rows.floats("offset"), execution)
    found = _core.baseline(
        link, rows.survival(codes), np.empty(0) if weights is None else weights, recipe.family
    )
    kind, counts = kind_of_times(rows.roles["stop"].columns[0]), np.diff(found["start"])
    times, hazards = found["times"], found["log_hazard"]
    return [(labels, kind, counts, times, hazards, found["last_time"], found["levels"])]


class Baseline(Result):
    """A Cox model with the cumulative hazard of each stratum, as R's `survfit` estimates it.

    Unlike the model, it holds the times of the training rows' events.

    Attributes
    ----------
    times
        The distinct times of events, in order. Durations are in days, and dates in days since 1970.
    """

    _recipe: Recipe
    _coef: PerCoefficient
    #: Of a fit that separates: a row for each ray along which it diverges.
    _rays: Annotated[Floats, Shape("ray, coef")]
    #: As `kind_of_times` gives it, or empty if that is not known.
    _time_kind: str
    _strata: list[Stratum]
    #: The arrays of the core's `Baseline`.
    _start: Annotated[Ints, Shape("stratum+1")]
    _event_times: Annotated[Floats, Shape("time")]
    _log_hazard: Annotated[Floats, Shape("time")]
    _last_time: Annotated[Floats, Shape("stratum")]
    _levels: Annotated[Floats, Shape("time, ray")]

    def _is_consistent(self) -> bool:
        return len(self._last_time) == max(len(self._strata), 1)

    @staticmethod
    def _of_model(model: Model, x: Any, coef: Floats, given: Mapping[str, Any]) -> "Baseline":
        recipe = model._recipe
        if not recipe.traits.is_partial:
            raise ValueError("only a Cox model has a baseline hazard")
        parts = OwnRows.of(model, "baseline", x, given).run(partial(_find_part, recipe, coef))
        strata, kinds, *arrays = zip(*parts, strict=True)
        counts, times, log_hazard, last_time, levels = map(np.concatenate, arrays)
        return Baseline(
            _recipe=recipe,
            _coef=coef[0],
            _rays=coef[1:],
            _time_kind=kinds[0],
            _strata=[stratum for part in strata for stratum in part],
            _start=np.cumsum(np.append(0, counts)),
            _event_times=times,
            _log_hazard=log_hazard,
            _last_time=last_time,
            _levels=levels,
        )

    @property
    def times(self) -> Floats:
        return np.unique(self._event_times)

    @cached_property
    def _places(self) -> tuple[dict[Stratum, int], list[Levels]]:
        parts = [Levels(tuple(dict.fromkeys(part))) for part in zip(*self._strata, strict=True)]
        return {stratum: k for k, stratum in enumerate(self._strata)}, parts

    def _place_of(self, stratum: Stratum) -> int:
        """A label may come in another form than it had in the fit, as 2 for "2"."""
        places, parts = self._places
        twin = tuple(part.twin_of(label) for part, label in zip(parts, stratum, strict=False))
        place = places.get(stratum, places.get(twin) if len(stratum) == len(parts) else None)  # type: ignore[arg-type]
        if place is None:
            known = listing([own[0] if len(own) == 1 else own for own in self._strata])
            raise ValueError(f"the baseline has no stratum {listing(stratum)}; it knows {known}")
        return place

    @property
    def _coef_and_rays(self) -> Floats:
        return np.vstack([self._coef, self._rays])

    def _curves(
        self, times: Floats, constants: Constants, rows: Rows, execution: _core.Execution
    ) -> Floats:
        offset = constants.floats(rows, "offset")
        link = _link_and_levels(self._recipe, self._coef_and_rays, rows, offset, execution)
        codes, labels = _strata_of(rows)
        places = np.array(list(map(self._place_of, labels)), dtype=np.int64)
        baseline = {
            "strata": np.arange(len(self._strata)),
            "start": self._start,
            "times": self._event_times,
            "log_hazard": self._log_hazard,
            "last_time": self._last_time,
            "levels": self._levels,
        }
        of_rows = places if codes is None else places[codes]
        return _core.survival(baseline, link, times, of_rows, execution)

    def survival(
        self,
        X: Any,
        times: Any = None,
        *,
        strata: Any = None,
        offset: Any = None,
        missing: Literal["raise", "nan", "fill"] | None = None,
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
    ) -> Floats:
        """Rows by times: the probability of no event up to each time, by default the `times`.

        `times` are numbers, or durations or dates if the fit's were. A curve is NaN after the
        last time at which any row of the stratum was at risk. `strata` is by default the columns
        that the fit named. X and the other options are as for `Path.predict`.
        """
        at = self.times if times is None else read_times(times, self._time_kind)
        if strata is None and self._strata and (strata := self._recipe.named("strata")) is None:
            raise ValueError("each stratum has its own baseline, so pass strata")
        reader = reader_for(
            self._recipe.coding, self._coef_and_rays, missing, unknown, feature_names
        )
        given = {"offset": offset_again(self._recipe, offset), "strata": strata}
        constants, roles = Constants.split(given)
        source = open_new_rows(X, roles, reader, memory)
        return for_each_row(source, reader, partial(self._curves, at, constants), len(at))

    def plot(
        self,
        X: Any,
        labels: Sequence[Any] | None = None,
        ax: "Axes | None" = None,
        *,
        strata: Any = None,
        offset: Any = None,
    ) -> "Axes":
        """The survival curve of each row of X, with its label."""
        has_origin = "start" not in self._recipe.roles and self._time_kind != "dates"
        times = np.unique(np.r_[self.times, self._last_time])
        curves = self.survival(X, times, strata=strata, offset=offset)
        times = np.r_[0 if has_origin else times[0], times]
        curves = np.c_[np.ones(len(curves)), curves]
        return survival_plots.plot_curves(times, self._time_kind, curves, labels, ax)

    def __repr__(self) -> str:
        strata = f" in {counted(len(self._strata), 'stratum')}" * bool(self._strata)
        return f"<Baseline: {counted(len(self._event_times), 'time')} of events{strata}>"
