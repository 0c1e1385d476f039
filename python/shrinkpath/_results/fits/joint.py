"""What a fit knows of its coefficients and its intercept together."""

from typing import Annotated, TypeAlias

from ..._fields import Record, Shape
from ..._types import Floats

_Directions: TypeAlias = Annotated[Floats, Shape("coef+1, 2 | coef+1, 0")]


class DegreesOfFreedom(Record):
    """The core's, which explains each field."""

    most: float
    is_jackknife: bool
    of_coefficients: Annotated[Floats, Shape("coef+1 | 0")]
    of_terms: Annotated[Floats, Shape("coef+1 | 0")]
    of_model: float
    inverse_information: Annotated[Floats, Shape("coef+1, coef+1 | 0, 0")]
    squared_shares: Annotated[Floats, Shape("coef+1, coef+1 | 0, 0")]

    def _is_consistent(self) -> bool:
        arrays = self.of_coefficients, self.of_terms, self.inverse_information, self.squared_shares
        return len(set(map(len, arrays))) == 1


class Joint(Record):
    """The core's `Coefficients`, which explains each field. The intercept is the last row."""

    finite: Annotated[Floats, Shape("coef+1")]
    cov: Annotated[Floats, Shape("coef+1, coef+1")]
    aliased: _Directions
    unbounded: _Directions
    fragile: _Directions
    rays: Annotated[Floats, Shape("coef+1, ray")]
    df: DegreesOfFreedom
