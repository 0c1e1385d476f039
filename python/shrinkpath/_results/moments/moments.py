"""Sufficient statistics for linear paths."""

import functools
import numbers
import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, Unpack

import numpy as np

from ... import _core
from ..._checks.compared_labels import ComparedLabels
from ..._checks.value_counts import ValueCounts
from ..._coding.coding import Coding
from ..._families import family_for
from ..._fields import Sizes
from ..._files.archive import write_archive
from ..._fitting.data import with_learnt_transforms
from ..._fitting.inputs import read_inputs
from ..._fitting.options import as_numbers, read_keywords, refuse_filling
from ..._fitting.passes import Passes
from ..._fitting.sums import NO_FOLD, UNWEIGHTED, FoldSums
from ..._formulas.coding import FormulaCoding
from ..._formulas.saved_coding import coding_from_state
from ..._frames.tables import as_key
from ..._keywords import DataKeywords, with_keywords
from ..._messages import counted, listing, warn
from ..._progress import Progress
from ..._rows.roles import Names
from ..._rows.tally import Tally
from ..._sources import memory_budget, open_source
from ..._sources.reader import Reader
from ..._types import Fields, Floats, Key, Label
from .disclosure import describe_knots, describe_nearest_pair

_PARTS: tuple[str, ...] = ("weight", "rows", "origin", "offset", "cross", "has_means", "has_yty")
_PARTS += ("has_weights", "has_fraction", "sum_of_logs")


def _about_the_mean(origin: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """The core sums about a value from the data. This gives the mean instead, and what rounding
    took from it (Knuth's two-sum)."""
    mean = origin + offset
    part = mean - origin
    return mean, (origin - (mean - part)) + (offset - part)


class Moments:
    """The weighted means and centred cross-products of X and y: all that a linear path needs.

    Moments of parts of the data add with ``+``, in any order and without losing digits; columns
    and levels are matched by name. Pass the sum to `oem_path`, or a list with one per fold to
    `xval_oem`. ``Moments()`` is empty, a start for `update` or `sum`.
    """

    __module__ = "shrinkpath"

    def __init__(self) -> None:
        self._sums: FoldSums | None = None
        self._roles: dict[str, list[Key] | None] = {}
        self._tally = Tally()
        #: Of the rows that were summed here, and not loaded from a file.
        self._counts = ValueCounts()
        self._unweighted: FoldSums | None = None
        #: None if a part is from a file, whose rows may have any label.
        self._compared: ComparedLabels | None = ComparedLabels()

    @classmethod
    @with_keywords
    def from_data(cls, X: Any, y: Any = None, **keywords: Unpack[DataKeywords]) -> Self:
        """The moments of rows, from one pass.

        Parameters
        ----------
        X, y
            Anything that `oem_path` takes, chunked sources included.
        {data}
        """
        reading = read_keywords("Moments.from_data", keywords, DataKeywords)
        refuse_filling(
            keywords.get("missing") == "fill", "Moments, from which a fit can have intervals,"
        )
        moments = cls()
        with Progress(reading.progress) as progress:
            inputs = read_inputs(X, {"y": y}, keywords, DataKeywords, None)
            reader = Reader(replace(inputs.reader.selection, counts_values=True))
            source = open_source(inputs.x, inputs.roles, reader)
            source = with_learnt_transforms(source, inputs, memory_budget(reading.memory))
            passes = Passes(
                source, inputs.roles, reader, family_for(None, False), reading, progress
            )
            found = passes.summarise()
        passes.survey.report(has_all_rows=False)
        if found is not None:
            moments._sums, moments._unweighted = found.only(NO_FOLD), found.only(UNWEIGHTED)
        moments._roles, moments._tally = dict(passes.survey.roles), passes.survey.tally
        moments._counts, moments._compared = passes.survey.value_counts, passes.survey.compared
        moments._tally.check_accounted(moments.n_obs)
        if moments.n_missing:
            warn(moments._tally.describe())
        return moments

    @classmethod
    def from_xtx(
        cls,
        xtx: Any,
        xty: Any,
        n: float,
        yty: float | None = None,
        x_sum: Any = None,
        y_sum: float | None = None,
        *,
        columns: Sequence[str] | None = None,
    ) -> Self:
        """The moments of plain uncentred sums: X'X, X'y, the number of rows, y'y and the totals.

        Without `x_sum` and `y_sum` a fit needs ``intercept=False``. Without `yty` deviances are
        NaN, and there is no cross-validation. `columns` names the columns; a data frame's own
        names are used by default.

        Raw sums have lost the digits of a column whose mean dwarfs its spread. So it warns where
        the centred sum of squares is under 1e-8 of the raw one.
        """
        for name, value in (("n", n), ("yty", yty), ("y_sum", y_sum)):
            if not isinstance(value, numbers.Real) and (value is not None or name == "n"):
                raise TypeError(f"{name} must be a number, not {value!r:.60}")
        if columns is None and hasattr(xtx, "columns"):
            columns = list(xtx.columns)
        matrix = np.asarray(xtx.toarray() if hasattr(xtx, "toarray") else xtx, dtype=np.float64)
        if matrix.ndim != 2:
            raise ValueError(f"xtx must be a square matrix, but its shape is {matrix.shape}")
        totals = np.empty(0) if x_sum is None else as_numbers("x_sum", np.ravel(x_sum))
        sums, imprecise = _core.sums_from_xtx(
            matrix, as_numbers("xty", np.ravel(xty)), n, yty, totals, y_sum
        )
        coding = Coding(range(len(matrix)), False, len(matrix), is_open=True)
        if columns is not None:
            keys = [as_key(name) for name in columns]
            if len(keys) != len(matrix) or len(set(keys)) != len(keys):
                raise ValueError(
                    f"columns must be {len(matrix)} different names, one per column of xtx"
                )
            coding = Coding(keys, True, is_open=True)
        if imprecise:
            warn(
                f"{listing([coding.feature_names[j] for j in imprecise])}: the variation is tiny "
                "beside the mean, so raw sums have lost its digits; subtract a constant before "
                "summing, or use from_data"
            )
        moments = cls()
        moments._sums, moments._tally = FoldSums(coding, {(): sums}), Tally(sums.rows)
        moments._counts = ValueCounts.of_sums(coding.keys, np.diag(matrix), totals, n)
        return moments

    @with_keywords
    def update(self, X: Any, y: Any = None, **keywords: Unpack[DataKeywords]) -> Self:
        """Add rows in place, and return self. It takes the keywords of `from_data`.

        The features, and a y, weights or offset that was a column name, default to those so far.
        If it raises, nothing has changed.
        """
        given: dict[str, Any] = {role: Names(keys) for role, keys in self._roles.items() if keys}
        if self._sums is not None:
            coding = self._sums.coding
            given["categorical"] = [k for k, levels in coding.levels.items() if not levels.guessed]
            if not hasattr(X, "columns") and not isinstance(X, Mapping):
                given["feature_names"] = coding.array_names
            if isinstance(coding, FormulaCoding):
                given = {k: v for k, v in given.items() if k not in coding.design.roles}
                given["categorical"] = [k for k in given["categorical"] if k in coding.columns]
                given["y"] = coding.design.text
            elif coding.named or len(coding.keys) < coding.width:
                given["columns"] = None if keywords.get("exclude") is not None else coding.keys
        named_y = given.pop("y", None)
        given.update(keywords)
        added = self + Moments.from_data(X, named_y if y is None else y, **given)
        vars(self).update(vars(added))
        return self

    def __add__(self, other: "Moments") -> "Moments":
        if not isinstance(other, Moments):
            return NotImplemented
        total = Moments()
        total._tally, total._counts = self._tally + other._tally, self._counts + other._counts
        total._sums, total._roles = (
            self._sums or other._sums,
            (self if self._sums else other)._roles,
        )
        if self._sums is not None and other._sums is not None:
            total._sums, total._roles = self._sums + other._sums, shared_roles([self, other])
        total._compared = self._compared and other._compared and self._compared + other._compared
        if "weights" in total._roles:
            parts = [sums for part in (self, other) if (sums := part._without_weights())]
            total._unweighted = functools.reduce(operator.add, parts) if parts else None
        return total

    def _without_weights(self) -> FoldSums | None:
        """Sums in which each row counts once, as far as they are known."""
        return self._unweighted if "weights" in self._roles else self._sums

    def __radd__(self, other: object) -> "Moments":
        """So that `sum` works."""
        return self + Moments() if isinstance(other, int) and other == 0 else NotImplemented

    def _require_sums(self) -> FoldSums:
        if self._sums is None:
            raise ValueError("these moments have no rows")
        return self._sums

    def _closed(self) -> tuple[Coding, _core.Sums]:
        sums = self._require_sums()
        coding = sums.coding.closed()
        return coding, sums.under(coding)[()]

    @property
    def n_obs(self) -> int:
        """The rows with a positive weight."""
        return self._sums.by_fold[()].rows if self._sums else 0

    @property
    def n_missing(self) -> int:
        """The rows that were dropped for a missing value."""
        return self._tally.n_missing

    @property
    def weight(self) -> float:
        """The sum of the weights."""
        return self._sums.by_fold[()].weight if self._sums else 0.0

    @property
    def feature_names(self) -> list[str]:
        """The features that a fit would have."""
        return list(self._sums.coding.closed().feature_names) if self._sums else []

    @property
    def levels(self) -> dict[Key, list[Label]]:
        """The levels of each categorical column so far, its reference first."""
        levels = self._sums.coding.levels if self._sums else {}
        return {key: list(seen.reference_first(key)) for key, seen in levels.items()}

    @property
    def mean(self) -> Floats:
        """The means of the features, and then of y less the offset; NaN if raw sums lacked them."""
        return self._closed()[1].mean()

    @property
    def cross_products(self) -> Floats:
        """The weighted cross-products of the features and y about `mean`, or else about 0."""
        return self._closed()[1].cross_products()

    def _describe_risk(self, min_rows: int) -> str | None:
        """Why the sums could give back a row."""
        if self._sums is None:
            return None
        coding = self._sums.coding
        if self.n_obs < min_rows * max(len(self.feature_names), 1):
            columns = counted(len(self.feature_names), "column")
            return f"there are only {counted(self.n_obs, 'row')} for {columns}"
        if min_rows > 1 and (risk := describe_knots(coding)):
            return risk
        if risk := self._counts.describe_rarest(min_rows):
            return risk
        y = (self._roles.get("y") or ["y"])[0]
        sums = self._without_weights()
        return None if sums is None else describe_nearest_pair(sums, self._counts, y, min_rows)

    def save(self, file: str | os.PathLike[str], min_rows: int = 3) -> None:
        """Write the moments, for `shrinkpath.load`, under exactly this name.

        Sums over few rows reveal them. So it refuses if a level, or one value of an indicator, has
        fewer than `min_rows` rows, if two indicators are equal or opposite in all but so few, or
        if there are fewer than that for each column. A binary y and each cell of an interaction
        count as indicators. It also refuses a spline whose knots came from the rows.

        Saved or pickled moments are sums about the mean, and hold no row's value. But the
        difference of two files still reveals the rows in which they differ.
        """
        if not isinstance(min_rows, numbers.Integral) or min_rows < 0:
            raise ValueError(f"min_rows must be a whole number, 0 or more, not {min_rows!r}")
        if risk := self._describe_risk(min_rows):
            raise ValueError(
                f"these moments could reveal a row, since {risk}; change the model or, if the file "
                "will not be shared, pass min_rows=0"
            )
        write_archive(file, {"kind": "Moments"} | self._to_state())

    def _to_state(self) -> Fields:
        state: Fields = {"roles": self._roles, "coding": None}
        state |= {"n_read": self._tally.n_read, "n_missing": self._tally.n_missing}
        if self._sums is not None:
            state["coding"] = self._sums.coding.to_state()
            state |= zip(_PARTS, self._sums.by_fold[()].parts(), strict=True)
            state["origin"], state["offset"] = _about_the_mean(state["origin"], state["offset"])
        return state

    @classmethod
    def _from_state(cls, state: Fields, sizes: Sizes) -> Self:
        moments = cls.__new__(cls)
        moments.__setstate__(state | {"unsaved": (ValueCounts(), None, None)})
        return moments

    def __getstate__(self) -> Fields:
        return self._to_state() | {"unsaved": (self._counts, self._unweighted, self._compared)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._roles = {str(k): v if v is None else list(v) for k, v in state["roles"].items()}
        n_read, n_missing = int(state["n_read"]), int(state["n_missing"])
        self._sums = None
        self._counts, self._unweighted, self._compared = state["unsaved"]
        if state["coding"] is not None:
            coding = coding_from_state(state["coding"], len(state["origin"]) - 1)
            self._sums = FoldSums(coding, {(): _core.Sums(*(state[part] for part in _PARTS))})
        self._tally = Tally(n_read, n_missing, n_read - n_missing - self.n_obs)

    def __repr__(self) -> str:
        columns = len(self._sums.coding.keys) if self._sums else 0
        return f"<Moments: {counted(self.n_obs, 'row')}, {counted(columns, 'column')}>"


def shared_roles(parts: Sequence[Moments]) -> dict[str, list[Key] | None]:
    """Each role that any part had, with its column name if they all agree."""
    roles = {role for part in parts for role in part._roles}
    agreed = {
        r for r in roles if all(part._roles.get(r) == parts[0]._roles.get(r) for part in parts)
    }
    return {role: parts[0]._roles.get(role) if role in agreed else None for role in sorted(roles)}
