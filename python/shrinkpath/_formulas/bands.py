"""The bands of `cut`, and the knots of `steps`."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from .._types import Floats


def band_labels(given: Mapping[str, Any]) -> list[str]:
    ends = [f"{value:.15g}".replace("inf", "Inf") for value in sorted(given["breaks"])]
    return [f"({a},{b}]" if given.get("right", True) else f"[{a},{b})" for a, b in pairwise(ends)]


def band_of(x: Floats, given: Mapping[str, Any], text: str) -> Floats:
    """R makes a value outside the bands missing, which would drop its row unasked."""
    breaks = np.sort(given["breaks"])
    places = np.searchsorted(breaks, x, "left" if given.get("right", True) else "right") - 1
    if (outside := (places < 0) | (places >= len(breaks) - 1)).any():
        raise ValueError(
            f"{text} has no band for {x[outside][0]:g}; its bands run from "
            f"{band_labels(given)[0]} to {band_labels(given)[-1]}, so add a break, "
            "such as -Inf or Inf"
        )
    return places.astype(np.float64)


def step_knots(x: Floats, given: Mapping[str, Any]) -> list[float]:
    """The `n` knots cut x into equal shares. Each is a value of x, and ties count once."""
    if "knots" in given:
        return [float(knot) for knot in np.unique(given["knots"])]
    ordered, n = np.sort(x), int(given["n"])
    knots = ordered[np.arange(1, n + 1) * len(x) // (n + 1)]
    # No row lies under the least value, so such a knot moves to the next.
    above = ordered[ordered > ordered[0]]
    return [float(knot) for knot in np.unique(np.maximum(knots, above[0]))] if len(above) else []
