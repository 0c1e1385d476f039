"""The scores of a cross-validation."""

from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from ..._fields import UNSAVED, PerPoint, Shape
from ..._messages import check_choice
from ..._types import Floats, Ints, Mask
from ..model import WithRatio
from .held_out import HeldOut
from .path import Path

Choice: TypeAlias = float | Literal["min", "1se"]


class ValidationRecord(WithRatio):
    path: Path
    cv_mean: PerPoint
    cv_se: PerPoint
    scored: Annotated[Mask, Shape("point")]
    lambda_min: float
    lambda_1se: float
    measure: str
    n_folds: int
    folds: Annotated[Ints | None, UNSAVED]
    _held_out: Annotated[HeldOut | None, UNSAVED]

    @property
    def lambdas(self) -> Floats:
        return self.path.lambdas

    @property
    def penalty(self) -> str:
        return self.path.penalty

    def _label(self) -> str:
        return self.path._label()

    def _resolve(self, lam: Any) -> Any:
        if not isinstance(lam, str):
            return lam
        return (
            self.lambda_min
            if check_choice("lam", lam, ["min", "1se"]) == "min"
            else self.lambda_1se
        )

    def _place(self, lam: Choice) -> int:
        return int(np.argmax(self.lambdas <= self._resolve(lam)))
