"""Predictions of a cross-validation's own rows, by the fits that were not trained on them."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ... import _core
from ..._core import Execution
from ..._families import Family
from ..._fitting.chunk_work import ChunkWork
from ..._fitting.data import Data, Summarised
from ..._fitting.folding import is_splits
from ..._fitting.inputs import Inputs
from ..._fitting.options import Reading
from ..._measures import MEASURES
from ..._messages import check_choice
from ..._rows.rows import Rows
from ..._sources import MemorySource
from ..._sources.reader import Reader
from ..._types import Array, Floats, Ints
from ..rows.own_rows import ROUNDING_OF_TERMS, OwnRows
from ..rows.prediction import class_labels, in_row_order, positions_of, whole_cases
from .path import Path

#: Far above the rounding by which scores from rows and from moments differ, and far below what a
#: single row that has changed its fold makes.
_SHARE_OF_SCORE, _SHARE_OF_NULL_DEVIANCE = 1e-8, 1e-10
_OTHER_ROWS = "held-out predictions are for the rows of the cross-validation, in the same order"


@dataclass(frozen=True)
class _HeldOutPredictor:
    #: Each row's cell, or what finds those of a chunk.
    cells: Ints | ChunkWork
    #: The splits' fits at the lambda that is asked for, which may take X, and at the best one.
    wanted: Callable[[_core.Features, Execution], _core.ChunkTask] | _core.ChunkTask
    best: _core.ChunkTask
    family: Family
    kind: str
    n_cases: float | None
    width: int
    #: Whether the scores of chunks add. If not, their checksums stand in for them.
    is_a_sum: bool

    def __call__(
        self, rows: Rows, start: int, execution: Execution
    ) -> list[tuple[Floats, Array | None, float]]:
        values = np.full((rows.tally.n_read, self.width), np.nan)
        total: float = 0
        if rows.n_rows:
            kept = slice(None) if rows.kept is None else rows.kept
            values[kept], total = self._predict(rows, start, execution)
        return [(values, positions_of(rows), total)]

    def _predict(self, rows: Rows, start: int, execution: Execution) -> tuple[Floats, float]:
        cells = (
            self.cells.cells_of(rows, start) if isinstance(self.cells, ChunkWork) else self.cells
        )
        if len(cells) != rows.n_rows:
            raise ValueError(
                f"X has {rows.n_rows:,} usable rows, not {len(cells):,}; {_OTHER_ROWS}"
            )
        counts = (
            rows.floats("n_cases") if self.n_cases is None else np.full(len(cells), self.n_cases)
        )
        x, n_cases = rows.features(), None if counts is None else whole_cases(counts)
        options = _core.PredictOptions(
            execution,
            kind=self.kind,
            rule=None,
            offset=rows.floats("offset"),
            strata=rows.identifiers("strata"),
            n_cases=n_cases,
        )
        wanted = self.wanted(x, execution) if callable(self.wanted) else self.wanted
        values = _core.predict_held_out(x, cells, wanted, self.family.name, options)
        if isinstance(self.cells, ChunkWork) and not self.is_a_sum:
            return values, self.cells.checksum_of(rows, start)
        given, n_cells = rows.for_core(x, folds=np.maximum(cells, 0)), int(cells.max(initial=0)) + 1
        chunk = _core.Chunk(given, self.family.for_core(), n_cells, execution)
        return values, chunk.answer(self.best).total_score()


@dataclass(frozen=True)
class HeldOut:
    """What it takes to find the rows of each test set again."""

    fits: _core.HeldOutFits
    roles: Mapping[str, Any]
    reader: Reader
    work: ChunkWork | None
    memory: float | None
    #: Its place in y, if that was several outcomes.
    outcome: int | None = None

    @staticmethod
    def of(fits: _core.HeldOutFits, inputs: Inputs, data: Data, memory: float | None) -> "HeldOut":
        roles = {k: v for k, v in inputs.roles.items() if k != "folds" or not is_splits(v)}
        work = data.work if isinstance(data, Summarised) else None
        return HeldOut(
            fits,
            roles,
            replace(inputs.reader, coding=data.coding).with_classes(data.classes),
            work,
            memory,
        )

    def _own_reader(self) -> Reader:
        """Chunks are read with all outcomes, since their folds may depend on every value."""
        if self.outcome is None:
            return self.reader
        if self.work:
            return self.reader.with_outcomes(None, self.outcome)
        return self.reader.with_outcomes([self.outcome])

    def predict(
        self,
        path: Path,
        measure: str,
        lambda_min: float,
        x: Any,
        lam: float,
        kind: str,
        n_cases: Any,
    ) -> Floats:
        check_choice("kind", kind, ["response", "link", "class"])
        if n_cases is not None and not path._recipe.traits.has_strata:
            raise ValueError("n_cases applies only to a conditional model")
        task_at = partial(
            _core.held_out_task, self.fits, path.lambdas, path._starts_at_null, measure
        )
        no_rows = None, Execution(None)
        width = 1 if kind == "class" else path._recipe.n_predictors
        constant = float(n_cases) if isinstance(n_cases, numbers.Real) else None
        roles = {**self.roles, "n_cases": n_cases if constant is None else None}
        reading = Reading(memory=self.memory)
        own = OwnRows(path, "predict_held_out", Inputs(x, roles, self._own_reader()), reading)
        source = own.open() if self.work else own.loaded()
        if isinstance(source, MemorySource) != (self.work is None):
            form = "in memory" if self.work is None else "read in chunks"
            raise TypeError(f"the cross-validation's X was {form}; {_OTHER_ROWS}")
        predictor = _HeldOutPredictor(
            self.work or self.fits.cells(),
            task_at(lam, *no_rows) if self.work else partial(task_at, lam),
            task_at(lambda_min, *no_rows),
            path._recipe.traits,
            kind,
            constant,
            width,
            MEASURES[measure].adds_over_chunks,
        )
        is_dealt = self.work is not None and self.work.folding.n_dealt > 0
        chunks = own.run(predictor, source, needs_start=is_dealt, every_chunk=True)
        # The same rows in another order are in other folds.
        total = sum(part for *_, part in chunks)
        if self.work is not None and not predictor.is_a_sum:
            is_same = total % 2**64 == self.work.whole_checksum
        else:
            allowed = _SHARE_OF_SCORE * abs(self.fits.best_total)
            allowed += _SHARE_OF_NULL_DEVIANCE * path.null_deviance
            allowed += ROUNDING_OF_TERMS * self.fits.best_terms
            is_same = not abs(total - self.fits.best_total) > allowed
        if not is_same:
            raise ValueError(
                f"this X does not give the cross-validation's folds; {_OTHER_ROWS}, "
                "and with y, the weights and the offset as they were"
            )
        values = in_row_order([chunk[:2] for chunk in chunks], width)
        if path.classes and kind == "class":
            values = class_labels(path._recipe, values)
        return values if width > 1 else values[:, 0]
