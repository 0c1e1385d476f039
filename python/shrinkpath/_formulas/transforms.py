"""The functions of a formula that depend on constants: splines, polynomials, scalings and bands.

Each learns from the training rows whatever its arguments leave open, as a list of numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import suggestion
from .._types import Floats
from . import bands, bases

#: The arguments after the column, in order.
_PARAMETERS = {
    "ns": ("df", "knots", "bounds"),
    "bs": ("df", "knots", "degree", "bounds"),
    "poly": ("degree", "raw"),
    "scale": ("center", "scale"),
    "center": ("center",),
    "cut": ("breaks", "right"),
    "steps": ("n", "knots"),
}
TRANSFORMS = tuple(_PARAMETERS)
SPLINES = ("ns", "bs")
#: These give several features.
BASES = (*SPLINES, "poly", "steps")
#: Far more than any curve needs, and few enough that a typing error cannot fill the memory.
_MOST = {"df": 1000, "n": 1000, "degree": 20}
_SHARE_TOWARD_NEXT_KNOT = 1 / 8


def _is_valid(name: str, value: Any) -> bool:
    if name in _MOST:
        return isinstance(value, float) and value.is_integer() and 1 <= value <= _MOST[name]
    if name == "breaks":
        return 2 <= len(set(np.ravel(value))) == np.size(value) <= _MOST["df"]
    if name in ("knots", "bounds"):
        return bool(np.isfinite(value).all()) and (
            len(np.ravel(value)) == 2 if name == "bounds" else np.size(value) <= _MOST["df"]
        )
    return isinstance(value, bool if name in ("raw", "right") else bool | float)


@dataclass(frozen=True)
class Transform:
    function: str
    #: The call, for errors.
    text: str
    given: Mapping[str, Any]

    @staticmethod
    def of(function: str, text: str, values: list[Any], named: Mapping[str, Any]) -> "Transform":
        names = _PARAMETERS[function]
        named = {"bounds" if k == "Boundary.knots" else k: v for k, v in named.items()}
        given = dict(zip(names, values, strict=False))
        if len(values) > len(names) or given.keys() & named.keys():
            raise ValueError(f"{text} has too many arguments; it takes {', '.join(names)}")
        for name, value in (given := given | dict(named)).items():
            if name not in names:
                raise ValueError(f"{text} has no argument {name!r}; {suggestion(name, names)}")
            if not _is_valid(name, value):
                wanted = f"; it is a whole number up to {_MOST[name]}" if name in _MOST else ""
                wanted += "; it is a list of two or more different numbers" * (name == "breaks")
                raise ValueError(f"{name} cannot be {value!r:.60} in {text}{wanted}")
        if "knots" in given and (count := given.keys() & {"df", "n"}):
            raise ValueError(f"{text} has both {count.pop()} and knots; give one")
        if function == "cut" and "breaks" not in given:
            raise ValueError(f"{text} needs breaks, as in cut(x, [0, 18, 65, Inf])")
        transform = Transform(function, text, given)
        if function == "bs" and transform.width < transform._degree:
            raise ValueError(f"df must be at least the degree, {transform._degree}, in {text}")
        return transform

    @property
    def _degree(self) -> int:
        return int(self.given.get("degree", 3 if self.function == "bs" else 1))

    @property
    def width(self) -> int:
        """The features of a basis, unless knots tie."""
        if self.function == "steps":
            return int(self.given.get("n", np.size(self.given.get("knots", []))))
        return int(self.given.get("df", self._degree + np.size(self.given.get("knots", []))))

    def width_with(self, learnt: list[float] | None) -> int:
        if self.function == "steps" and learnt is not None:
            return len(learnt)
        is_spline = self.function in SPLINES and learnt is not None
        return self._degree + len(learnt or ()) - 2 if is_spline else self.width

    @property
    def is_fixed(self) -> bool:
        """Whether it learns nothing, so that every chunk gets the same function."""
        if self.function in ("cut", "steps"):
            return self.function == "cut" or "knots" in self.given
        if self.function in SPLINES:
            return "bounds" in self.given and ("knots" in self.given or self.width == self._degree)
        if self.function == "poly":
            return bool(self.given.get("raw"))
        return all(self.given.get(name, True) is not True for name in _PARAMETERS[self.function])

    def could_learn(self, learnt: list[float]) -> bool:
        """For the constants of a saved model."""
        if self.function in ("cut", "steps"):
            return len(learnt) <= self.width and all(np.diff(learnt) > 0)
        if self.function == "poly":
            return len(learnt) == (0 if self.is_fixed else 2 * self.width + 1)
        if self.function not in BASES:
            return len(learnt) == 2
        return self._degree <= self.width_with(learnt) <= self.width and all(np.diff(learnt) > 0)

    @property
    def fixed_form(self) -> str:
        """What to write where nothing can be learnt."""
        return {
            "poly": "poly(x, 2, raw=True), or ns(x, knots=[...], bounds=[a, b])",
            "scale": "scale(x, center=a, scale=b)",
            "center": "center(x, a)",
            "steps": "steps(x, knots=[...]), on numbers",
        }.get(self.function, f"{self.function}(x, knots=[...], bounds=[a, b])")

    def learn(self, x: Floats) -> list[float]:
        if self.function in ("cut", "steps"):
            return bands.step_knots(x, self.given) if self.function == "steps" else []
        if self.function in SPLINES:
            return self._learn_knots(x)
        if self.function != "poly":
            return self._learn_scale(x)
        if self.is_fixed:
            return []
        if len(np.unique(x)) <= self.width:
            raise ValueError(f"{self.text} needs more distinct values than its degree")
        return bases.polynomial_constants(x, self.width)

    def _learn_knots(self, x: Floats) -> list[float]:
        """As in R: the bounds are the range, and the knots are quantiles of what lies within."""
        low, high = self.given["bounds"] if "bounds" in self.given else (x.min(), x.max())
        knots = np.ravel(self.given.get("knots", []))
        shares = np.linspace(0, 1, 2 + self.width - self._degree)[1:-1]
        if len(knots) < len(shares):
            within = x[(x >= low) & (x <= high)]
            knots = np.quantile(within if len(within) else [low], shares)
            # Many doses of 0 put a quantile on the bound. As in R, it moves toward the next knot.
            inner = knots[(knots > low) & (knots < high)]
            if len(inner):
                knots[knots == low] += (inner[0] - low) * _SHARE_TOWARD_NEXT_KNOT
                knots[knots == high] -= (high - inner[-1]) * _SHARE_TOWARD_NEXT_KNOT
        if not low < high:
            raise ValueError(f"{self.text} needs a range of values, not {low:g} to {high:g}")
        if len(outside := knots[(knots < low) | (knots > high)]):
            raise ValueError(
                f"the knot {outside[0]:g} of {self.text} lies outside its bounds, {low:g} to "
                f"{high:g}; give other knots or bounds"
            )
        return [float(knot) for knot in np.unique([low, *knots, high])]

    def _learn_scale(self, x: Floats) -> list[float]:
        center = self.given.get("center", True)
        center = float(x.mean() if center is True else center)
        scale = self.given.get("scale", self.function == "scale")
        if scale is True:
            scale = np.sqrt(np.square(x - center).sum() / max(len(x) - 1, 1))
        if scale is not False and not scale > 0:
            raise ValueError(f"{self.text} has no standard deviation to divide by")
        return [center, float(scale or 1)]

    def __call__(self, x: Floats, learnt: list[float] | None) -> Floats:
        """For a basis, features by rows. Only an x without rows may have learnt nothing."""
        if learnt is None or len(x) == 0:
            return np.empty((self.width_with(learnt), 0)) if self.function in BASES else x
        if self.function == "cut":
            return bands.band_of(x, self.given, self.text)
        if self.function == "steps":
            return np.asarray(x >= np.reshape(learnt, (-1, 1)))
        if self.function not in BASES:
            return (x - learnt[0]) / learnt[1]
        if self.function == "poly" and self.is_fixed:
            return np.array([x**power for power in range(1, self.width + 1)])
        if self.function == "poly":
            return bases.orthonormal_polynomials(x, learnt)
        if self.function == "ns":
            return bases.natural_splines(x, learnt)
        if (outside := (x < learnt[0]) | (x > learnt[-1])).any():
            raise ValueError(
                f"{self.text} is defined from {learnt[0]:g} to {learnt[-1]:g}, but was given "
                f"{x[outside][0]:g}; widen its bounds, or use ns, which extrapolates linearly"
            )
        return bases.b_splines(x, learnt, self._degree)
