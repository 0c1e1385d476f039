"""The intercepts of a model's absorbed factors. The numbers come from the core."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Annotated, Any, Literal

import numpy as np

from ... import _core
from ..._coding.levels import Levels
from ..._display import text
from ..._fields import Shape
from ..._fitting.recipe import Recipe
from ..._messages import check_choice, counted, listing, suggestion
from ..._rows.rows import Rows
from ..._rows.ways import read_absorb
from ..._types import Fields, Floats, Ints, Label
from ..model import Model
from ..result import Result
from .own_rows import OwnRows
from .prediction import Constants, for_each_row, offset_again, open_new_rows, reader_for

#: A label from each of a factor's columns.
Level = tuple[Label, ...]


def _link(
    recipe: Recipe, coef: Floats, rows: Rows, offset: Floats | None, execution: _core.Execution
) -> Floats:
    """`coef` has the finite coefficients, and then any directions in which the fit has none."""
    options = _core.PredictOptions(
        execution, kind="link", rule=None, offset=offset, strata=None, n_cases=None
    )
    own = coef[:, recipe.coding.features_of(rows.coding)]
    return _core.predict_limits(
        rows.features(), recipe.family, own, np.zeros(len(own)), np.empty(0), options
    )


def _find_part(
    recipe: Recipe, coef: Floats, rows: Rows, start: int, execution: _core.Execution
) -> list[list[tuple[list[Level], Fields]]]:
    """For one chunk: each factor's levels, with what the core finds of them."""
    codes, levels = zip(*(w.labelled(rows.kept) for w in rows.roles["absorb"].ways()), strict=True)
    link = _link(recipe, coef, rows, rows.floats("offset"), execution)
    found = _core.absorbed(
        recipe.family, link, rows.response(), codes, rows.floats("weights"), execution
    )
    return [list(zip(levels, found["factors"], strict=True))]


class Absorbed(Result):
    """A model with the intercepts of its absorbed factors, which are also called fixed effects.

    The data determine only the sum of a row's intercepts. So each factor but the largest has a
    mean of 0 over the rows. In a Poisson model, a level in which y is always 0 has minus infinity.
    ``absorbed["year"]`` maps each level of that factor to its intercept.

    The model that it came from keeps no intercepts. So that model's `predict` and
    `predict_held_out` have only ``kind="link"``. Its `residuals` and `score` find the intercepts
    from the rows that they are given, so pass `residuals` all the rows of the fit.

    Attributes
    ----------
    factors
        Their names, in the order in which they were given.
    """

    _recipe: Recipe
    _coef: Annotated[Floats, Shape("direction, coef")]
    #: The levels of all the factors, and where each factor's start.
    _levels: Annotated[list[Level], Shape("level")]
    _start: Annotated[Ints, Shape("factor+1")]
    #: As in the core's `FactorIntercepts`.
    _values: Annotated[Floats, Shape("level")]
    _slack: Annotated[Floats, Shape("level")]

    __iter__ = None  # or Python would iterate by indexing

    def _is_consistent(self) -> bool:
        ends = [0, len(self._levels)] == self._start[[0, -1]].tolist()
        n_factors = len(self._start) - 1
        return ends and n_factors == len(self.factors) and bool((np.diff(self._start) > 0).all())

    @staticmethod
    def _of_model(model: Model, x: Any, coef: Floats, given: Mapping[str, Any]) -> "Absorbed":
        recipe = model._recipe
        if not recipe.traits.absorbs:
            raise ValueError("this model has no absorbed factors; they follow | in a formula")
        chunks = OwnRows.of(model, "absorbed", x, given).run(partial(_find_part, recipe, coef))
        by_factor = list(zip(*chunks, strict=True))
        parts = [part for factor in by_factor for part in factor]
        return Absorbed(
            _recipe=recipe,
            _coef=coef,
            _levels=[level for levels, _ in parts for level in levels],
            _start=np.cumsum([0, *(sum(len(own) for own, _ in f) for f in by_factor)]),
            _values=np.concatenate([found["values"] for _, found in parts]),
            _slack=np.concatenate([found["slack"] for _, found in parts]),
        )

    @property
    def factors(self) -> list[str]:
        return self._recipe.absorbed_names()

    def _part(self, k: int) -> slice:
        return slice(self._start[k], self._start[k + 1])

    def _place_of_factor(self, factor: str | int) -> int:
        if isinstance(factor, int) and 0 <= factor < len(self.factors):
            return factor
        if not isinstance(factor, str) or factor not in self.factors:
            raise KeyError(f"{factor!r} is not absorbed; {suggestion(factor, self.factors)}")
        return self.factors.index(factor)

    def __getitem__(self, factor: str | int) -> dict[Any, float]:
        part = self._part(self._place_of_factor(factor))
        labels = (level if level[1:] else level[0] for level in self._levels[part])
        return dict(zip(labels, self._values[part].tolist(), strict=True))

    @cached_property
    def _places(self) -> list[tuple[dict[Level, int], list[Levels]]]:
        """For each factor: the place of each level, and the labels of each of its columns."""
        return [
            (
                {level: place for place, level in enumerate(own)},
                [Levels(tuple(dict.fromkeys(part))) for part in zip(*own, strict=True)],
            )
            for own in (self._levels[self._part(k)] for k in range(len(self.factors)))
        ]

    def _places_of(self, k: int, levels: list[Level], unknown: str) -> Ints:
        """A label may come in another form than it had in the fit, as 2 for "2"."""
        places, columns = self._places[k]

        def place_of(level: Level) -> int:
            if level in places or len(level) != len(columns):
                return places.get(level, -1)
            twin: Any = tuple(map(Levels.twin_of, columns, level))
            return places.get(twin, -1)

        found = np.array(list(map(place_of, levels)), dtype=np.int64)
        if unknown == "raise" and (unseen := [levels[j] for j in np.flatnonzero(found < 0)]):
            raise ValueError(
                f"{self.factors[k]} has the level {listing([x if x[1:] else x[0] for x in unseen])}"
                ', which the fit did not see; predict NaN for such rows with unknown="nan"'
            )
        return found

    def _predict(
        self, kind: str, unknown: str, constants: Constants, rows: Rows, execution: _core.Execution
    ) -> Floats:
        ways = rows.roles["absorb"].ways()
        if len(ways) != len(self.factors):
            raise ValueError(
                f"the model absorbs {counted(len(self.factors), 'factor')}, not {len(ways)}"
            )
        places, factors = [], []
        for k, way in enumerate(ways):
            (codes, levels), part = way.labelled(rows.kept), self._part(k)
            places.append(self._places_of(k, levels, unknown)[codes])
            values, slack = self._values[part], self._slack[part]
            factors.append({"labels": np.arange(len(values)), "values": values, "slack": slack})
        link = _link(self._recipe, self._coef, rows, constants.floats(rows, "offset"), execution)
        own = {"family": self._recipe.family, "factors": factors}
        return _core.predict_absorbed(own, link, places, kind == "response")[:, None]

    def predict(
        self,
        X: Any,
        *,
        kind: Literal["response", "link"] = "response",
        absorb: Any = None,
        offset: Any = None,
        missing: Literal["raise", "nan", "fill"] | None = None,
        unknown: Literal["raise", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
    ) -> Floats:
        """The mean of each row of X, with its intercepts.

        It is NaN for a combination of levels that no chain of the model's rows connects. `absorb`
        is by default the columns that the fit named. The rest is as for `Path.predict`.
        """
        check_choice("kind", kind, ["response", "link"])
        check_choice("unknown", unknown, ["raise", "nan"])
        recipe = self._recipe
        absorb = recipe.named("absorb") if absorb is None else read_absorb(absorb)
        if absorb is None:
            raise ValueError("the model was given absorb as values, so pass absorb= again")
        reader = reader_for(recipe.coding, self._coef, missing, unknown, feature_names)
        constants, roles = Constants.split({"offset": offset_again(recipe, offset)})
        source = open_new_rows(X, roles | {"absorb": absorb}, reader, memory)
        work = partial(self._predict, kind, unknown, constants)
        return for_each_row(source, reader, work, 1)[:, 0]

    def to_frame(self, factor: str | int | None = None, backend: str = "pandas") -> Any:
        """A row for each level of one factor or, by default, of all. Levels of mixed types, and
        those of several columns, become text."""
        part = slice(None) if factor is None else self._part(self._place_of_factor(factor))
        labels = [":".join(map(str, x)) if x[1:] else x[0] for x in self._levels[part]]
        columns = {
            "factor": np.repeat(self.factors, np.diff(self._start))[part].tolist(),
            "level": labels if len(set(map(type, labels))) == 1 else list(map(str, labels)),
            "intercept": self._values[part],
        }
        return text.to_frame(columns, backend)

    def __repr__(self) -> str:
        sizes = zip(self.factors, np.diff(self._start).tolist(), strict=True)
        parts = [f"{name} ({counted(size, 'level')})" for name, size in sizes]
        return f"<Absorbed: {text.names_of(parts)}>"
