"""A path's coefficients, of which only the non-zero ones are held."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class SparseCoefficients:
    """Compressed rows: point k has `values` in `columns`, from `starts[k]` to `starts[k + 1]`."""

    width: int
    starts: Ints
    columns: NDArray[np.int32]
    values: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts) - 1, self.width

    def __getitem__(self, point: int) -> Floats:
        own, row = slice(self.starts[point], self.starts[point + 1]), np.zeros(self.width)
        row[self.columns[own]] = self.values[own]
        return row

    def _points(self) -> Ints:
        return np.repeat(np.arange(self.shape[0]), np.diff(self.starts))

    def to_dense(self) -> Floats:
        dense = np.zeros(self.shape)
        dense[self._points(), self.columns] = self.values
        return dense

    def to_state(self) -> dict[str, Any]:
        return dict(vars(self))

    @staticmethod
    def from_state(state: Mapping[str, Any]) -> "SparseCoefficients":
        read = SparseCoefficients(**state)
        arrays = read.starts, read.columns, read.values
        if not (
            type(read.width) is int
            and read.width < 2**31
            and [(array.ndim, array.dtype.name) for array in arrays]
            == [(1, "int64"), (1, "int32"), (1, "float64")]
            and read.starts[0] == 0
            and (read.starts[:-1] <= read.starts[1:]).all()
            and read.starts[-1] == len(read.columns) == len(read.values)
            and ((read.columns >= 0) & (read.columns < read.width)).all()
            and (np.diff(read._points() * read.width + read.columns) > 0).all()
        ):
            raise ValueError("the parts of coef do not fit together")
        return read
