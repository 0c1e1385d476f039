"""What a fit knows of its coefficients and its intercept together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .. import _core
from .._types import Floats, Ints

_SPACES = ("aliased", "unbounded", "fragile")


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom:
    """The core's, which explains each field. The arrays are all empty, or none is."""

    most: float
    is_jackknife: bool
    of_coefficients: Floats
    of_terms: Floats
    of_model: float
    inverse_information: Floats
    squared_shares: Floats

    @staticmethod
    def all_equal(df: float, is_jackknife: bool) -> "DegreesOfFreedom":
        vector, matrix = np.empty(0), np.empty((0, 0))
        return DegreesOfFreedom(df, is_jackknife, vector, vector, df, matrix, matrix)

    @staticmethod
    def of(found: _core.DegreesOfFreedom, rows: Ints) -> "DegreesOfFreedom":
        def part(value: Any) -> Any:
            return value[np.ix_(*[rows] * value.ndim)] if np.ndim(value) and value.size else value

        return DegreesOfFreedom(*(part(getattr(found, f.name)) for f in fields(DegreesOfFreedom)))

    @staticmethod
    def from_state(state: Mapping[str, Any], size: int) -> "DegreesOfFreedom":
        read = DegreesOfFreedom(**state)
        arrays = read.of_coefficients, read.of_terms, read.inverse_information, read.squared_shares
        if [array.shape for array in arrays] not in (
            [(k,), (k,), (k, k), (k, k)] for k in (0, size)
        ):
            raise ValueError("the degrees of freedom have the wrong shape")
        return replace(
            read,
            most=float(read.most),
            is_jackknife=bool(read.is_jackknife),
            of_model=float(read.of_model),
        )


@dataclass(frozen=True, eq=False)
class Joint:
    """The core's `Coefficients`, which explains each field. The intercept is the last row."""

    finite: Floats
    cov: Floats
    aliased: Floats
    unbounded: Floats
    fragile: Floats
    rays: Floats
    df: DegreesOfFreedom
    #: Whether `cov` has the intercept's covariances, which older files lack.
    is_whole: bool = True

    @staticmethod
    def of(found: _core.Coefficients, kept: Ints) -> "Joint":
        cov = found.cov
        rows = np.append(kept, len(cov) - 1)
        return Joint(
            found.finite[rows],
            cov if len(rows) == len(cov) else cov[np.ix_(rows, rows)],
            found.aliased[rows],
            found.unbounded[rows],
            found.fragile[rows],
            found.rays[rows],
            DegreesOfFreedom.of(found.df, rows),
        )

    def without_errors(self) -> "Joint":
        return replace(self, cov=np.full_like(self.cov, np.nan))

    def for_core(self, own: _core.Estimates) -> _core.Coefficients:
        return _core.Coefficients(
            self.finite,
            self.cov,
            self.aliased,
            self.unbounded,
            self.fragile,
            self.rays,
            _core.DegreesOfFreedom(*vars(self.df).values()),
            own,
        )

    def prediction_lines(self) -> Floats:
        return _core.prediction_lines(self.finite, self.aliased, self.unbounded, self.rays)

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {"df": dict(vars(self.df))}

    @staticmethod
    def from_state(state: Mapping[str, Any], n_features: int) -> "Joint":
        size = n_features + 1
        shapes: dict[str, list[tuple[int, ...]]] = {"finite": [(size,)], "cov": [(size, size)]}
        shapes |= {name: [(size, 0), (size, 2)] for name in _SPACES}
        shapes["rays"] = [(size, state["rays"].shape[-1])]
        for name, allowed in shapes.items():
            if state[name].shape not in allowed or state[name].dtype.kind != "f":
                raise ValueError(f"{name} has the wrong shape")
        arrays = {name: state[name] for name in shapes}
        return Joint(
            **arrays,
            df=DegreesOfFreedom.from_state(state["df"], size),
            is_whole=bool(state["is_whole"]),
        )
