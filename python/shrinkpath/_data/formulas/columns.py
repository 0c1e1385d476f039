"""The variables of a formula in one table, and the products that are its features."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _core
from ..._types import Array, Floats, Ints, Key, Mask
from ..assembly import Dummies, Products, assemble
from ..coding import REFERENCE, Coding
from ..columns import Column, SparseColumn
from ..features import FeatureColumns
from ..matrices import is_sparse
from ..tables import Table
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
    ) -> None:
        variables = design.variables_in(terms)
        self._computed = [v for v in variables.values() if isinstance(v, Expression)]
        self._by_columns = None
        if is_sparse(table.matrix):
            self._by_columns = table.matrix.tocsc(copy=True)
            self._by_columns.sum_duplicates()
        plain = [name for name, v in variables.items() if not isinstance(v, Expression)]
        super().__init__(replace(table, matrix=None), plain, categorical, is_fitted, private)
        self.design, self._is_fitted = design, is_fitted
        self._inputs: dict[Key, Column] = {}
        for key in dict.fromkeys(key for v in self._computed for key in v.columns):
            table.require(key, self.purpose)
            column = table.column(key)
            self._inputs[key] = replace(column, values=column.values.copy()) if private else column
        self._bases: dict[Key, Floats] = {}

    def _native(self, key: Key, is_categorical: bool) -> Any:
        if self._by_columns is None or is_categorical:
            return super()._native(key, is_categorical)
        matrix, j = self._by_columns, self._table.place(key)
        own = slice(matrix.indptr[j], matrix.indptr[j + 1])
        return SparseColumn(matrix.data[own], matrix.indices[own], matrix.shape[0])

    def _each(self) -> list[tuple[Key, Column | SparseColumn]]:
        return [*super()._each(), *self._inputs.items()]

    def nulls(self) -> list[Mask]:
        """NaN too, which a comparison or an interaction would hide from the core."""
        return [gaps for _, column in self._each() if (gaps := column.missing()) is not None]

    def evaluate(self, kept: Ints | None) -> None:
        """Transforms learn from the `kept` rows, unless the model is fitted."""
        self._require_room(sum(v.basis.width for v in self._computed if v.basis))
        if not self._is_fitted:
            self.design = replace(self.design, learnt={})
        for variable in self._computed:
            if (key := variable.factor_column) is not None:
                self.columns[variable.text] = self._inputs[key].coded()
                continue
            values = variable.evaluate(self._inputs, kept, self.design.learnt, not self._is_fitted)
            if variable.basis is not None:
                self._bases[variable.text] = values
            elif variable.is_factor:
                self.columns[variable.text] = Column(values.astype(np.float64)).coded()
            else:
                self.columns[variable.text] = Column(values)
                self.flags.update([variable.text] if values.dtype == bool else [])

    def _require_room(self, per_row: int) -> None:
        """For so many computed values in each row, and a copy while they are made."""
        _core.require_memory(
            2 * per_row * self._table.n_rows,
            f"the features of the formula, {per_row:,} numbers in each row,",
            "lower df, or use fewer interactions",
        )

    def declared(self, categorical: Mapping[Key, Any]) -> dict[Key, Any]:
        """The reference level of ``C(x)`` is that of x."""
        factors = {v.text: v.factor_column for v in self._computed if v.is_factor}
        return {
            **categorical,
            **{k: None if x is None else categorical.get(x) for k, x in factors.items()},
        }

    def for_checksum(self, others: Sequence[Column]) -> list[_core.Features]:
        return super().for_checksum(
            [*(self._inputs[k] for k in sorted(self._inputs, key=str)), *others]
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
        terms = [self._term(coding, term, dummies) for term in coding.keys]
        return assemble([part for parts in terms for part in parts], self._table.n_rows)

    def _values(self, coding: FormulaCoding, term: Key, name: Key) -> Sequence[Array]:
        if name in self._bases:
            return list(self._bases[name])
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
        width = coding.width_of(term)
        for name in names:
            if name in dummies:
                shift = -REFERENCE if coding.keeps_reference(term, name) else 0
                places = dummies[name].places + shift
                cells, absent = cells + stride * places, absent | (places < 0)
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
