"""The features that a result keeps: all but those of terms that the strata absorb."""

from collections.abc import Sequence

import numpy as np

from .._data.coding import Coding
from .._data.formulas.coding import FormulaCoding
from .._families import Family


class KeptFeatures:
    """`constant` are the features of `fitted` that do not vary within any stratum."""

    def __init__(self, fitted: Coding, family: Family, constant: Sequence[int]) -> None:
        self.coding = fitted
        self.indices = np.arange(len(fitted.owners))
        if isinstance(fitted, FormulaCoding) and not family.has_intercept:
            self.coding = fitted.without_absorbed(constant)
            self.indices = np.asarray(fitted.features_of(self.coding), dtype=np.int64)
        #: Each fitted feature's place among those kept, or -1.
        self.places = np.full(len(fitted.owners), -1, dtype=np.int32)
        self.places[self.indices] = np.arange(len(self.indices))

    def names(self, fitted: Sequence[int]) -> list[str]:
        return [self.coding.feature_names[k] for k in self.places[list(fitted)] if k >= 0]
