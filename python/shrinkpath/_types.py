"""Names for the types that the package passes around."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
#: A column's name, or its index in an array.
Key: TypeAlias = str | int
#: A level of a categorical column, or the label of a stratum or fold.
Label: TypeAlias = str | int | float | bool
#: A result of the core's, or the saved state of a record, by the names of its fields.
Fields: TypeAlias = dict[str, Any]
PenaltyList: TypeAlias = list[str] | tuple[str, ...]
OutcomeNames: TypeAlias = list[str] | tuple[str, ...]
#: A `relax` that asks for several results.
Shares: TypeAlias = Literal[True] | Sequence[float]
