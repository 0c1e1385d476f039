"""The baseline hazard of a Cox model, and the survival curves that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, Unpack

import numpy as np

from ... import _core
from ..._coding.levels import Levels
from ..._display import survival_plots
from ..._fields import PerCoefficient, Shape
from ..._fitting.recipe import Recipe
from ..._frames.survival import read_times
from ..._keywords import NewRowsKeywords, with_keywords
from ..._messages import check_choice, counted, listing
from ..._rows.rows import Rows
from ..._sources import MemorySource, Source, memory_budget
from ..._sources.reader import Chunk, Reader
from ..._types import Fields, Floats, Ints
from ..estimates.performance import Performance
from ..model import Model
from ..result import Result
from .baseline_building import (
    WHY_NO_INTERVALS,
    HazardErrors,
    Obstacle,
    Stratum,
    Uncertainty,
    baseline_fields,
    link_and_levels,
    strata_of,
)
from .curve_names import name_of_stratum, names_of_curves
from .prediction import Constants, for_each_row, offset_again, open_new_rows, reader_for
from .validating import validate_baseline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = Literal["survival", "risk"]
#: Values for some rows, from their link and the places of their strata.
_Make = Callable[[Rows, Floats, Ints, _core.Execution], Floats]
_OF_A_PATH = Uncertainty("penalty")


@dataclass(frozen=True)
class _NewRows:
    source: Source
    reader: Reader
    constants: Constants


def _curves(
    baseline: Fields,
    kind: Kind,
    at: Floats,
    rows: Rows,
    link: Floats,
    places: Ints,
    execution: _core.Execution,
) -> Floats:
    return (_core.risk if kind == "risk" else _core.survival)(baseline, link, at, places, execution)


def _ends(
    baseline: Fields,
    level: float,
    at: Floats,
    rows: Rows,
    link: Floats,
    places: Ints,
    execution: _core.Execution,
) -> Floats:
    ends = _core.survival_interval(baseline, rows.features(), link, at, places, level, execution)
    return np.stack(ends, axis=2).reshape(rows.n_rows, 2 * len(at))


def _place(rows: Rows, link: Floats, places: Ints, execution: _core.Execution) -> Floats:
    return places[:, None].astype(np.float64)


class Baseline(Result):
    """A Cox model with the cumulative hazard of each stratum, as R's `survfit` estimates it.

    Unlike the model, it holds the times of the training rows. That of an unpenalised fit also holds
    the mean row at risk at each event, which is a single row's where only one is left.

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
    #: These three are empty in an old file.
    _count_start: Annotated[Ints, Shape("stratum+1 | 0")]
    _count_times: Annotated[Floats, Shape("count")]
    _counts: Annotated[Floats, Shape("count")]
    _errors: HazardErrors | None
    _obstacle: Obstacle

    def _is_consistent(self) -> bool:
        has_errors_or_reason = (self._errors is None) == bool(self._obstacle)
        return has_errors_or_reason and len(self._last_time) == max(len(self._strata), 1)

    @staticmethod
    def _of_model(
        model: Model,
        x: Any,
        coef: Floats,
        given: Mapping[str, Any],
        uncertainty: Uncertainty = _OF_A_PATH,
    ) -> "Baseline":
        return Baseline(**baseline_fields(model, x, coef, given, uncertainty))

    @property
    def times(self) -> Floats:
        return np.unique(self._event_times)

    @cached_property
    def _places(self) -> tuple[dict[Stratum, int], list[Levels]]:
        parts = [Levels(tuple(dict.fromkeys(part))) for part in zip(*self._strata, strict=True)]
        return {stratum: k for k, stratum in enumerate(self._strata)}, parts

    def _place_of(self, stratum: Stratum, allows_unseen: bool) -> int:
        """A label may come in another form than it had in the fit, as 2 for "2". Or -1."""
        places, parts = self._places
        twin = tuple(part.twin_of(label) for part, label in zip(parts, stratum, strict=False))
        place = places.get(stratum, places.get(twin) if len(stratum) == len(parts) else None)  # type: ignore[arg-type]
        if place is None and not allows_unseen:
            known = listing([own[0] if len(own) == 1 else own for own in self._strata])
            raise ValueError(
                f"the baseline has no stratum {listing(stratum)}; it knows {known}; "
                "leave out those rows"
            )
        return -1 if place is None else place

    @property
    def _coef_and_rays(self) -> Floats:
        return np.vstack([self._coef, self._rays])

    def _for_core(self) -> Fields:
        """Its strata are numbered by their places."""
        return {
            "strata": np.arange(len(self._strata)),
            "start": self._start,
            "times": self._event_times,
            "log_hazard": self._log_hazard,
            "last_time": self._last_time,
            "levels": self._levels,
        }

    def _places_of(self, rows: Rows, allows_unseen: bool = False) -> Ints:
        """That of each row's stratum; empty without strata."""
        codes, labels = strata_of(rows)
        places = np.array([self._place_of(own, allows_unseen) for own in labels], dtype=np.int64)
        return places if codes is None else places[codes]

    def _open(self, x: Any, options: Mapping[str, Any], needs_all: bool = False) -> _NewRows:
        """An interval `needs_all` the features, since even a coefficient of 0 has a variance."""
        strata = options["strata"]
        if strata is None and self._strata and (strata := self._recipe.named("strata")) is None:
            raise ValueError("each stratum has its own baseline, so pass strata")
        reader = reader_for(
            self._recipe.coding,
            np.ones((1, len(self._coef))) if needs_all else self._coef_and_rays,
            options.get("missing"),
            options.get("unknown", "raise"),
            options.get("feature_names"),
        )
        given = {"offset": offset_again(self._recipe, options["offset"]), "strata": strata}
        constants, roles = Constants.split(given)
        return _NewRows(open_new_rows(x, roles, reader, options.get("memory")), reader, constants)

    def _of_chunk(
        self,
        make: _Make,
        constants: Constants,
        allows_unseen: bool,
        rows: Rows,
        execution: _core.Execution,
    ) -> Floats:
        offset = constants.floats(rows, "offset")
        link = link_and_levels(self._recipe, self._coef_and_rays, rows, offset, execution)
        places = self._places_of(rows, allows_unseen)
        values = make(rows, link, places.clip(0), execution)
        values[np.flatnonzero(places < 0)] = np.nan
        return values

    def _for_each(self, new: _NewRows, make: _Make, width: int) -> Floats:
        of_chunk = partial(self._of_chunk, make, new.constants, new.reader.unknown == "nan")
        return for_each_row(new.source, new.reader, of_chunk, width)

    def _read_times(self, times: Any) -> Floats:
        return self.times if times is None else read_times(times, self._time_kind)

    def _curves(self, kind: Kind, at: Floats, new: _NewRows) -> Floats:
        return self._for_each(new, partial(_curves, self._for_core(), kind, at), len(at))

    def _require_errors(self) -> HazardErrors:
        if self._errors is None:
            raise ValueError(WHY_NO_INTERVALS[self._obstacle])
        return self._errors

    def _bands(self, kind: Kind, level: float | None, at: Floats, new: _NewRows) -> Floats:
        errors = self._require_errors()
        if level is not None and not isinstance(level, Real):
            raise TypeError(f"level must be a number, such as 0.95, not {level!r}")
        baseline = self._for_core() | {"detail_errors": errors._to_state()}
        make = partial(_ends, baseline, errors.level if level is None else level, at)
        ends = self._for_each(new, make, 2 * len(at)).reshape(-1, len(at), 2)
        return ends if kind == "survival" else 1 - ends[:, :, ::-1]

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
        that the fit named. X and the other options are as for `Path.predict`, and
        ``unknown="nan"`` also gives NaN in a stratum that the fit did not see.
        """
        return self._curves("survival", self._read_times(times), self._open(X, locals()))

    def risk(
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
        """Rows by times: the probability of the event by each time, which is 1 - `survival`.

        In a model with a `cause`, that is its cumulative incidence.
        """
        return self._curves("risk", self._read_times(times), self._open(X, locals()))

    def interval(
        self,
        X: Any,
        times: Any = None,
        level: float | None = None,
        *,
        kind: Kind = "survival",
        strata: Any = None,
        offset: Any = None,
        missing: Literal["raise", "nan"] = "raise",
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
    ) -> Floats:
        """Rows by times by 2: the ends of the interval of `survival`, or of `risk`, at each time.

        They are made on the scale of log(-log), with the sandwich if the fit has one. They are NaN
        before the stratum's first event, and where the curve is NaN or a limit. Only the baseline
        of an unpenalised fit has them.
        """
        check_choice("kind", kind, ["survival", "risk"])
        self._require_errors()
        return self._bands(kind, level, self._read_times(times), self._open(X, locals(), True))

    @with_keywords
    def validate(self, X: Any, times: Any, **keywords: Unpack[NewRowsKeywords]) -> Performance:
        """How well its risks by each of the `times` predict new rows, with intervals.

        The other arguments are those of `CrossValidation.validate`. The model's own rows are
        refused: pass those to the `validate` of the fit or cross-validation.
        """
        model = self._recipe, self._coef, self._time_kind, self._for_core(), self._places_of
        return validate_baseline(*model, X, times, keywords)

    def _numbers_at_risk(self, places: Floats, times: Floats) -> dict[str, Floats]:
        """Of the strata at these places."""
        counts = {"count_start": self._count_start, "count_times": self._count_times}
        numbers = _core.at_risk(self._for_core() | counts | {"counts": self._counts}, times)
        return {self._name_at(place): numbers[int(place)] for place in dict.fromkeys(places)}

    def _name_at(self, place: float) -> str:
        return name_of_stratum(self._recipe, self._strata[int(place)]) if self._strata else ""

    def plot(
        self,
        X: Any,
        labels: Sequence[Any] | None = None,
        ax: "Axes | None" = None,
        *,
        kind: Kind | None = None,
        bands: bool | None = None,
        level: float | None = None,
        at_risk: bool = False,
        strata: Any = None,
        offset: Any = None,
    ) -> "Axes":
        """The curve of each row of X: its survival or, in a model with a `cause`, its risk.

        Without `labels`, curves are named by the values in which their rows differ. Up to six have
        `bands` by default, if the baseline has intervals. `at_risk` writes under the axis how many
        training rows of their strata were still at risk.
        """
        cause = self._recipe.traits.cause
        kind = kind or ("survival" if cause is None else "risk")
        check_choice("kind", kind, ["survival", "risk"])
        if at_risk and not self._count_start.size:
            raise ValueError("this baseline was saved without the numbers at risk; make it again")
        new = self._open(X, {"strata": strata, "offset": offset}, self._errors is not None)
        new = replace(new, source=new.source.loaded(new.reader, memory_budget(None)))
        has_origin = "start" not in self._recipe.roles and self._time_kind != "dates"
        times = np.unique(np.r_[self.times, self._last_time])
        values = self._curves(kind, times, new)
        count = len(values)
        if bands is None:
            bands = self._errors is not None and count <= survival_plots.MOST_BANDS
        first = [(0, 0), (1, 0)]
        curves = survival_plots.Curves(
            np.r_[0 if has_origin else times[0], times],
            self._time_kind,
            kind if cause is None or kind == "survival" else f"risk of status {cause}",
            np.pad(values, first, constant_values=kind == "survival"),
            np.pad(self._bands(kind, level, times, new), [*first, (0, 0)], constant_values=np.nan)
            if bands
            else None,
        )
        places = self._for_each(new, _place, 1)[:, 0] if self._strata else np.zeros(count)
        is_named = labels is None and count <= survival_plots.MOST_LABELS
        if is_named and isinstance(new.source, MemorySource):
            table = new.reader.table_of(Chunk(new.source.x, new.source.roles))
            labels = names_of_curves(self._recipe, table, list(map(self._name_at, places)))
        axes = survival_plots.plot_curves(curves, labels, ax)
        if at_risk:
            survival_plots.write_numbers_at_risk(
                axes, curves, partial(self._numbers_at_risk, places)
            )
        return axes

    def __repr__(self) -> str:
        strata = f" in {counted(len(self._strata), 'stratum')}" * bool(self._strata)
        return f"<Baseline: {counted(len(self._event_times), 'time')} of events{strata}>"
