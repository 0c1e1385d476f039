"""A model's data, opened again: any rows as the fit read them, or its own rows and no others."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _core
from ..._fitting.data import Data, InMemory
from ..._fitting.inputs import Inputs
from ..._fitting.options import Reading, check_arguments, read_keywords
from ..._fitting.recipe import Recipe
from ..._keywords import RunKeywords, SameRowsKeywords
from ..._progress import Progress
from ..._rows.rows import Rows
from ..._rows.selection import Selection, key_list
from ..._sources import MemorySource, Pass, Source, memory_budget
from ..._sources.base import Work
from ..._sources.reader import Reader
from ..model import Model, Solution
from ..moments.as_data import is_moments
from .prediction import open_new_rows

#: Two deviances are the same within these shares of themselves and of the null deviance. That is
#: above the rounding by which moments differ from rows, and below what other rows would give.
_SHARE_OF_DEVIANCE, _SHARE_OF_NULL_DEVIANCE = 1e-6, 1e-8
#: Columns that are all but aliased can cost the deviance from moments so much.
_SHARE_LOST_IN_MOMENTS = 1e-2
#: A sum of squares from moments is a difference of terms, and is exact to this share of them.
ROUNDING_OF_TERMS = 32 * math.ulp(1)


def inputs_again(recipe: Recipe, method: str, x: Any, given: Mapping[str, Any]) -> Inputs:
    """Any rows, of which those are dropped that the fit would have dropped."""
    if is_moments(x):  # they refuse every role
        return Inputs(x, {k: v for k, v in given.items() if v is not None}, Reader(Selection()))
    roles = recipe.roles_again(method, x, given) | recipe.roles_that_drop()
    roles["cluster"] = given.get("cluster")
    selection = Selection(
        drop_missing=recipe.drop_missing,
        feature_names=key_list(given.get("feature_names"), "feature_names"),
        family=recipe.traits,
        knows_cases=recipe.n_cases is not None,
        fills=recipe.coding.filling is not None,
    )
    reader = Reader(selection, recipe.coding).with_classes(recipe.classes)
    return Inputs(x, {role: value for role, value in roles.items() if value is not None}, reader)


def read_arguments(recipe: Recipe, method: str, given: Mapping[str, Any]) -> Reading:
    """Checks the keywords of a method that takes a model's data."""
    check_arguments(method, given, SameRowsKeywords.__annotations__)
    if given.get("cluster") is not None and "cluster" not in recipe.roles:
        raise TypeError("cluster applies only to a model that was fitted with it")
    return read_keywords(
        method, {k: given.get(k) for k in RunKeywords.__annotations__}, RunKeywords
    )


def n_rows_used(rows: Rows) -> int:
    return rows.n_rows if rows.informative is None else int(rows.informative.sum())


@dataclass(frozen=True)
class _Evidence:
    """What shows whether some rows are a model's own. It adds over chunks."""

    n_rows: int = 0
    #: The strata, where those are the units, or else the rows; and their weight.
    n_units: int = 0
    weight: float = 0
    weighted_y: float = 0
    deviance: float = 0

    def __add__(self, other: "_Evidence") -> "_Evidence":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Evidence(*(own + others for own, others in pairs))

    @staticmethod
    def of(recipe: Recipe, at: Solution, rows: Rows, execution: _core.Execution) -> "_Evidence":
        if (n_rows := n_rows_used(rows)) == 0:
            return _Evidence()
        family = recipe.traits.for_core()
        chunk = _core.Chunk(rows.for_core(rows.features()), family, 1, execution)
        coef = at.coef[:, recipe.coding.features_of(rows.coding)]
        # Every family's default measure is its deviance, per unit of weight.
        answer = chunk.score(coef, at.intercept, None, True, recipe.n_predictors)
        weight, mean = answer.total_score(), _core.finish_scores(answer, family, None, execution)[0]
        weights = rows.floats("weights")
        weighted_y = float(np.sum(rows.response() * (1 if weights is None else weights)))
        n_units = n_rows if recipe.traits.absorbs else rows.n_units
        return _Evidence(n_rows, n_units, weight, weighted_y, weight * mean)

    def is_near(self, deviance: float, at: Solution, share: float = _SHARE_OF_DEVIANCE) -> bool:
        allowed = share * abs(at.deviance) + _SHARE_OF_NULL_DEVIANCE * abs(at.null_deviance)
        return abs(deviance - at.deviance) <= allowed + ROUNDING_OF_TERMS * self.weight * at.terms

    def scaled(self, deviance: float, is_partial: bool) -> float:
        """As if the weights had a mean of 1. They are in the logarithm of each risk set too."""
        scale = self.weight / self.n_units
        return (deviance - 2 * is_partial * self.weighted_y * math.log(scale)) / scale


def have_deviance_of(at: Solution, model: Model, rows: Rows, execution: _core.Execution) -> bool:
    """At a point of a path, for which the rows need only the columns that it uses."""
    if n_rows_used(rows) != model.n_obs:
        return False
    found = _Evidence.of(model._recipe, at, rows, execution)
    return found.is_near(found.deviance, at)


@dataclass(frozen=True)
class _Witnessed:
    """The work on some chunks, with their evidence."""

    evidence: _Evidence
    value: Any

    def __add__(self, other: "_Witnessed") -> "_Witnessed":
        value = None if self.value is None else self.value + other.value
        return _Witnessed(self.evidence + other.evidence, value)


@dataclass(frozen=True)
class _WitnessedWork:
    recipe: Recipe
    at: Solution
    work: Work | None

    def __call__(self, rows: Rows, start: int, execution: _core.Execution) -> _Witnessed:
        evidence = _Evidence.of(self.recipe, self.at, rows, execution)
        return _Witnessed(evidence, self.work and self.work(rows, start, execution))


@dataclass(frozen=True)
class OwnRows:
    """What should be the rows of a model. Whatever reads them is refused if they are not."""

    model: Model
    method: str
    inputs: Inputs
    reading: Reading

    @staticmethod
    def of(model: Model, method: str, x: Any, given: Mapping[str, Any]) -> "OwnRows":
        """`given` are the method's keywords, among them the roles that were values."""
        reading = read_arguments(model._recipe, method, given)
        return OwnRows(model, method, inputs_again(model._recipe, method, x, given), reading)

    def open(self) -> Source:
        inputs = self.inputs
        if is_moments(inputs.x):
            raise TypeError(f"{self.method} needs the rows, and X is Moments")
        return open_new_rows(inputs.x, inputs.roles, inputs.reader, self.reading.memory)

    def loaded(self) -> Source:
        """The rows in memory, if they fit."""
        return self.open().loaded(self.inputs.reader, memory_budget(self.reading.memory))

    def run(self, work: Work | None = None, source: Source | None = None, **how: Any) -> Any:
        """The sum of the work on each chunk, from the one pass that also checks the rows.

        `source` is by default what `open` gives, and `how` are further options of the `Pass`.
        """
        at = self.model._solution()
        source = source or (self.loaded() if at.is_limit else self.open())
        witnessed = _WitnessedWork(self.model._recipe, at, work)
        job = Pass(self.inputs.reader, witnessed, threads=self.reading.threads, **how)
        with Progress(self.reading.progress) as progress:
            total = source.run(job, progress)
        total.survey.report()
        total.survey.tally.require_rows()
        self._check(total.value.evidence, at, source)
        return total.value.value

    def in_memory(self) -> Rows:
        if not isinstance(source := self.loaded(), MemorySource):
            raise TypeError(
                f"{self.method} needs the rows in memory, and X is Dask's or does not fit in "
                "memory=; raise that, or pass a frame"
            )
        rows: Rows = self.run(lambda rows, start, execution: rows, source)
        return rows

    def check_size(self, data: Data) -> None:
        """For a fit of these rows, whose deviance the core compares by itself."""
        if isinstance(data, InMemory):
            self._check_count(n_rows_used(data.rows))
        else:
            self._check_count(sum(sums.rows for sums in data.sums))

    def _check(self, found: _Evidence, at: Solution, source: Source) -> None:
        self._check_count(found.n_rows)
        if math.isnan(at.deviance):
            return
        traits = self.model._recipe.traits

        def as_reported(deviance: float) -> float:
            return found.scaled(deviance, traits.is_partial) if at.scales_weights else deviance

        # Only another fit can reach a limit, or repeat the rounding of nearly singular moments.
        deviance = as_reported(self._least_deviance(source) if at.is_limit else found.deviance)
        if found.is_near(deviance, at):
            return
        if at.may_be_from_moments and found.is_near(deviance, at, _SHARE_LOST_IN_MOMENTS):
            with suppress(ValueError):  # the source may have had only one pass to give
                if found.is_near(as_reported(self._least_deviance(source)), at):
                    return
        raise self._refusal(
            f"it gives a deviance of {deviance:.8g}, and the fit has {at.deviance:.8g}"
        )

    def _least_deviance(self, source: Source) -> float:
        inputs = self.inputs
        if isinstance(source, MemorySource):
            inputs = replace(inputs, x=source.x, roles=source.roles)
        return self.model._refitted_deviance(replace(self, inputs=inputs))

    def _check_count(self, n_rows: int) -> None:
        if n_rows == self.model.n_obs:
            return
        cause = f"it has {n_rows:,} usable rows, not {self.model.n_obs:,}"
        recipe = self.model._recipe
        if n_rows > self.model.n_obs and recipe.drop_missing:
            for role in recipe.unnamed_groupings() - self.inputs.roles.keys():
                cure = "pass cluster= again" if role == "cluster" else "leave those rows out"
                cause += f" (if the fit dropped rows for gaps in {role}, {cure})"
        raise self._refusal(cause)

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(
            f"this is not the data of the fit: {cause}; {self.method} takes the rows that the "
            "model was fitted to, with the same weights and offset"
        )
