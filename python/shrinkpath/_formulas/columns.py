"""The variables of a formula in one table, and the products that are its features."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._coding.coding import REFERENCE, Coding
from .._coding.features import FeatureColumns
from .._coding.filling import Filling, filled, with_missing_level
from .._frames.assembly import Dummies, Products, assemble
from .._frames.columns import Column, SparseColumn
from .._frames.labels import MISSING_LEVEL
from .._frames.tables import Table
from .._types import Array, Floats, Ints, Key, Mask
from .coding import FormulaCoding
from .design import Design
from .expression import Expression


class FormulaColumns(FeatureColumns):
    """Its `columns` are the variables, of which the computed ones come with `evaluate`."""

    purpose = "the formula"

    def __init__(
        self,
        table: Table,
        design: Design,
        terms: Sequence[Key],
        categorical: Collection[Key],
        is_fitted: bool,
        private: bool,
        fills: bool = False,
    ) -> None:
        variables = design.variables_in(terms)
        self.computed = [v for v in variables.values() if isinstance(v, Expression)]
        plain = [name for name, v in variables.items() if not isinstance(v, Expression)]
        super().__init__(
            table, plain, categorical, is_fitted, private, by_columns=True, fills=fills
        )
        self.design, self._is_fitted = design, is_fitted
        #: The columns that those are computed from.
        self.inputs: dict[Key, Column] = {}
        for key in dict.fromkeys(key for v in self.computed for key in v.columns):
            table.require(key, self.purpose)
            column = table.column(key)
            self.inputs[key] = replace(column, values=column.values.copy()) if private else column
        self._steps: dict[Key, Dummies] = {}
        self._inputs_as_read = dict(self.inputs)
        self._bases: dict[Key, Floats] = {}

    def fill(self, among: Mask, known: Filling | None) -> Filling:
        """A column that only factors are made of gets their level for gaps."""
        as_numbers = {key for v in self.computed if v.factor_column is None for key in v.columns}
        for key, column in list(self.inputs.items()):
            if column.kind == "date" and key in as_numbers:
                continue
            is_text = column.kind != "number" and any(
                isinstance(x, str) for x in column.labels or []
            )
            self.inputs[key] = (
                column.as_numbers()
                if key in as_numbers and not is_text
                else with_missing_level(column.coded())
            )
        return super().fill(among, known)

    def _fill_column(self, key: Key, gaps: Mask, mean: float) -> None:
        super()._fill_column(key, gaps, mean)
        if key in self.inputs and self.inputs[key].labels is None:
            self.inputs[key] = filled(self.inputs[key], gaps, mean)

    def _each(self) -> list[tuple[Key, Column | SparseColumn]]:
        return [*super()._each(), *self.inputs.items()]

    def nulls(self) -> list[Mask]:
        """NaN too, which a comparison or an interaction would hide from the core."""
        return [gaps for _, column in self._each() if (gaps := column.missing()) is not None]

    def evaluate(self, kept: Ints | None) -> None:
        """Transforms learn from the `kept` rows, unless the model is fitted."""
        self._require_room(sum(v.basis.width for v in self.computed if v.basis))
        if not self._is_fitted:
            self.design = replace(self.design, learnt={})
        for variable in self.computed:
            if (key := variable.factor_column) is not None:
                column = self.columns[variable.text] = self._as_factor(key)
                is_ordered = column.ordered or self._inputs_as_read[key].kind == "number"
                if variable.makes_steps and not (is_ordered or self._is_fitted):
                    raise ValueError(
                        f"{variable.text} needs numbers, or a factor whose levels are in "
                        "order, such as a pandas Categorical"
                    )
                continue
            values = variable.evaluate(self.inputs, kept, self.design.learnt, not self._is_fitted)
            if variable.basis is not None:
                self._bases[variable.text] = values
            elif variable.bands is not None:
                self.columns[variable.text] = Column(
                    values.astype(np.int32), "category", list(variable.bands), ordered=True
                )
            elif variable.is_factor:
                self.columns[variable.text] = Column(values.astype(np.float64)).coded()
            else:
                self.columns[variable.text] = Column(values)
                self.flags.update([variable.text] if values.dtype == bool else [])

    def _as_factor(self, key: Key) -> Column:
        """Where the column is also used as a number, its gaps hold its mean."""
        return (
            with_missing_level(self._inputs_as_read[key].coded())
            if key in self._gaps
            else self.inputs[key].coded()
        )

    def _require_room(self, per_row: int) -> None:
        """For so many computed values in each row, and a copy while they are made."""
        _core.require_memory(
            2 * per_row * self._table.n_rows,
            f"the features of the formula, {per_row:,} numbers in each row,",
            "lower df, or use fewer interactions",
        )

    def declared(self, categorical: Mapping[Key, Any]) -> dict[Key, Any]:
        """The reference level of ``C(x)`` is that of x. One that ``relevel`` gives as a place
        waits for all the levels."""

        def reference_of(factor: Expression) -> Any:
            if factor.reference is not None:
                return factor.reference if isinstance(factor.reference, str) else None
            key = None if factor.makes_steps else factor.factor_column
            return None if key is None else categorical.get(key)

        return {**categorical, **{v.text: reference_of(v) for v in self.computed if v.is_factor}}

    def for_checksum(self, others: Sequence[Column]) -> list[_core.Features]:
        return super().for_checksum(
            [*(self._inputs_as_read[k] for k in sorted(self.inputs, key=str)), *others]
        )

    def for_core(self, coding: Coding, dummies: Mapping[Key, Dummies]) -> _core.Features:
        assert isinstance(coding, FormulaCoding)
        joint = [term for term in coding.keys if coding.design.terms[term][1:]]
        self._require_room(
            sum(
                math.prod(
                    len(coding.parts(t, n)) for n in coding.design.terms[t] if n not in dummies
                )
                for t in joint
            )
        )
        self._steps = {name: codes for name, codes in dummies.items() if coding.is_cumulative(name)}
        dummies = {name: codes for name, codes in dummies.items() if name not in self._steps}
        terms = [
            [*self._term(coding, term, dummies), *self._marks(coding, term)] for term in coding.keys
        ]
        return assemble([part for parts in terms for part in parts], self._table.n_rows)

    def _values(self, coding: FormulaCoding, term: Key, name: Key) -> Sequence[Array]:
        if name in self._bases:
            return list(self._bases[name])
        if name in self._steps:
            parts = coding.parts(term, name)
            places = self._steps[name].places + coding.keeps_reference(term, name)
            is_gap = places == (len(parts) - 1 if MISSING_LEVEL in parts else len(parts))
            self._require_room(len(parts) // 8)
            return [
                is_gap if part == MISSING_LEVEL else (places >= k) & ~is_gap
                for k, part in enumerate(parts)
            ]
        values = self._numbers(name)
        values = values.to_dense() if isinstance(values, SparseColumn) else values
        return [1.0 - values, values] if (term, name) in coding.all_levels else [values]

    def _term(
        self, coding: FormulaCoding, term: Key, dummies: Mapping[Key, Dummies]
    ) -> Sequence[Any]:
        names = coding.design.terms[term]
        if len(names) == 1 and term not in dummies:
            is_plain = coding.parts(term, term) == [None]
            return [self._numbers(term)] if is_plain else self._values(coding, term, term)
        # A feature's place is the sum over the variables of their part times a stride.
        cells: Any = np.int32(0)
        absent: Any = False
        stride = 1
        layers: list[tuple[int, Any]] = [(0, None)]
        width = coding.n_products(term)
        for name in names:
            if name in dummies:
                shift = -REFERENCE if coding.keeps_reference(term, name) else 0
                places = dummies[name].places + shift
                cells, absent = cells + stride * places, absent | (places < 0)
                if (term, name) in coding.unreferenced and dummies[name].unknown is not None:
                    absent = absent | dummies[name].unknown
            else:
                with np.errstate(over="ignore", invalid="ignore"):
                    layers = [
                        (
                            first + stride * k,
                            values
                            if so_far is None
                            else np.multiply(so_far, values, dtype=np.float64),
                        )
                        for k, values in enumerate(self._values(coding, term, name))
                        for first, so_far in layers
                    ]
            stride *= len(coding.parts(term, name))
        if not dummies.keys() & names:
            return [values for _, values in layers]
        by_layer = [np.where(absent, np.int32(-1), cells + first) for first, _ in layers]
        if layers[0][1] is None:
            return [Dummies(by_layer[0], width)]
        return [Products(by_layer, [values for _, values in layers], width)]
