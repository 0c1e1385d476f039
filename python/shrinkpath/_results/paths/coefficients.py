"""A path's coefficients, of which only the non-zero ones are held."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ..._fields import Record, Shape
from ..._types import Floats, Ints


class SparseCoefficients(Record):
    """Compressed rows: point k has `values` in `columns`, from `starts[k]` to `starts[k + 1]`."""

    width: Annotated[int, Shape("coef")]
    starts: Annotated[Ints, Shape("point+1")]
    columns: Annotated[NDArray[np.int32], Shape("nonzero")]
    values: Annotated[Floats, Shape("nonzero")]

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

    def _is_consistent(self) -> bool:
        return bool(
            self.width < 2**31
            and self.starts[0] == 0
            and (self.starts[:-1] <= self.starts[1:]).all()
            and self.starts[-1] == len(self.columns)
            and ((self.columns >= 0) & (self.columns < self.width)).all()
            and (np.diff(self._points() * self.width + self.columns) > 0).all()
        )
