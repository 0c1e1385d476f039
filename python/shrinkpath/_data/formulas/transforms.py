"""The functions of a formula that depend on constants: splines, polynomials and scalings.

Each learns from the training rows whatever its arguments leave open, as a list of numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._messages import optional_import, suggestion
from ..._types import Floats

#: The arguments after the column, in order.
_PARAMETERS = {
    "ns": ("df", "knots", "bounds"),
    "bs": ("df", "knots", "degree", "bounds"),
    "poly": ("degree", "raw"),
    "scale": ("center", "scale"),
    "center": ("center",),
}
TRANSFORMS = tuple(_PARAMETERS)
#: These give several features.
BASES = ("ns", "bs", "poly")
#: Far more than any curve needs, and few enough that a typing error cannot fill the memory.
_MOST = {"df": 1000, "degree": 20}
_SHARE_TOWARD_NEXT_KNOT = 1 / 8


def formulaic(module: str = "") -> Any:
    return optional_import(f"formulaic{module}", "a formula", "formulaic")


def _is_valid(name: str, value: Any) -> bool:
    if name in _MOST:
        return isinstance(value, float) and value.is_integer() and 1 <= value <= _MOST[name]
    if name in ("knots", "bounds"):
        return len(np.ravel(value)) == 2 if name == "bounds" else np.size(value) <= _MOST["df"]
    return isinstance(value, bool if name == "raw" else bool | float)


@dataclass(frozen=True)
class Transform:
    function: str
    #: The call, for errors.
    text: str
    given: Mapping[str, Any]

    @staticmethod
    def of(function: str, text: str, values: list[Any], named: Mapping[str, Any]) -> "Transform":
        names = _PARAMETERS[function]
        given = dict(zip(names, values, strict=False))
        if len(values) > len(names) or given.keys() & named.keys():
            raise ValueError(f"{text} has too many arguments; it takes {', '.join(names)}")
        for name, value in (given := given | dict(named)).items():
            if name not in names:
                raise ValueError(f"{text} has no argument {name!r}; {suggestion(name, names)}")
            if not _is_valid(name, value):
                wanted = f"; it is a whole number up to {_MOST[name]}" if name in _MOST else ""
                raise ValueError(f"{name} cannot be {value!r:.60} in {text}{wanted}")
        if "df" in given and "knots" in given:
            raise ValueError(f"{text} has both df and knots; give one")
        transform = Transform(function, text, given)
        if function == "bs" and transform.width < transform._degree:
            raise ValueError(f"df must be at least the degree, {transform._degree}, in {text}")
        return transform

    @property
    def _degree(self) -> int:
        return int(self.given.get("degree", 3 if self.function == "bs" else 1))

    @property
    def width(self) -> int:
        return int(self.given.get("df", self._degree + np.size(self.given.get("knots", []))))

    @property
    def is_fixed(self) -> bool:
        """Whether it learns nothing, so that every chunk gets the same function."""
        if self.function in ("ns", "bs"):
            return "bounds" in self.given and ("knots" in self.given or self.width == self._degree)
        if self.function == "poly":
            return bool(self.given.get("raw"))
        return all(self.given.get(name, True) is not True for name in _PARAMETERS[self.function])

    @property
    def n_learnt(self) -> int:
        if self.function == "poly":
            return 0 if self.is_fixed else 2 * self.width + 1
        return 2 + self.width - self._degree

    @property
    def fixed_form(self) -> str:
        """What to write where nothing can be learnt."""
        return {
            "poly": "poly(x, 2, raw=True), or ns(x, knots=[...], bounds=[a, b])",
            "scale": "scale(x, center=a, scale=b)",
            "center": "center(x, a)",
        }.get(self.function, f"{self.function}(x, knots=[...], bounds=[a, b])")

    def learn(self, x: Floats) -> list[float]:
        if self.function in ("ns", "bs"):
            return self._learn_knots(x)
        if self.function != "poly":
            return self._learn_scale(x)
        if self.is_fixed:
            return []
        if len(np.unique(x)) <= self.width:
            raise ValueError(f"{self.text} needs more distinct values than its degree")
        state: dict[str, Any] = {}
        formulaic(".transforms").poly(x, self.width, _state=state)
        return [float(part[k]) for part in (state["alpha"], state["norms2"]) for k in sorted(part)]

    def _learn_knots(self, x: Floats) -> list[float]:
        """As in R: the bounds are the range, and the knots are quantiles of what lies within."""
        low, high = self.given["bounds"] if "bounds" in self.given else (x.min(), x.max())
        knots = np.sort(np.ravel(self.given.get("knots", [])))
        shares = np.linspace(0, 1, self.n_learnt)[1:-1]
        if len(knots) < len(shares):
            within = x[(x >= low) & (x <= high)]
            knots = np.quantile(within if len(within) else [low], shares)
            # Many doses of 0 put a quantile on the bound. As in R, it moves toward the next knot.
            inner = knots[(knots > low) & (knots < high)]
            if len(inner):
                knots[knots == low] += (inner[0] - low) * _SHARE_TOWARD_NEXT_KNOT
                knots[knots == high] -= (high - inner[-1]) * _SHARE_TOWARD_NEXT_KNOT
        learnt = [float(value) for value in (low, *knots, high)]
        if not (np.diff(learnt) > 0).all():
            raise ValueError(
                f"the knots of {self.text} must differ and lie within its bounds, but with those "
                f"they are {', '.join(f'{value:g}' for value in learnt):.200}; lower df, or give "
                "other knots"
            )
        return learnt

    def _learn_scale(self, x: Floats) -> list[float]:
        center = self.given.get("center", True)
        center = float(x.mean() if center is True else center)
        scale = self.given.get("scale", self.function == "scale")
        if scale is True:
            scale = np.sqrt(np.square(x - center).sum() / max(len(x) - 1, 1))
        if scale is not False and not scale > 0:
            raise ValueError(f"{self.text} has no spread to divide by")
        return [center, float(scale or 1)]

    def __call__(self, x: Floats, learnt: list[float]) -> Floats:
        """For a basis, features by rows."""
        if self.function not in BASES:
            return (x - learnt[0]) / learnt[1]
        library, width = formulaic(".transforms"), self.width
        if len(x) == 0:
            return np.empty((width, 0))
        if self.function == "poly":
            state = {"alpha": dict(enumerate(learnt[:width]))}
            state |= {"norms2": dict(enumerate(learnt[width:]))}
            return np.array(library.poly(x, width, raw=self.is_fixed, _state=state)).T
        low, *knots, high = learnt
        spline = {"knots": knots, "lower_bound": low, "upper_bound": high, "_state": {}}
        if self.function == "bs":
            if (outside := (x < low) | (x > high)).any():
                raise ValueError(
                    f"{self.text} is defined from {low:g} to {high:g}, but was given "
                    f"{x[outside][0]:g}; widen its bounds, or use ns, which goes on in a line"
                )
            return np.array(list(library.basis_spline(x, degree=self._degree, **spline).values()))
        if not knots:
            return ((x - low) / (high - low))[None]
        # Each function is 1 at its own knot. Without the first, all are 0 at `low`, as R's are.
        return np.array(list(library.natural_cubic_spline(x, **spline).values())[1:])
