"""The sums of coefficients that a caller names, as rows of a contrast matrix."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._messages import listing
from ..._types import Floats

SUMS = "Sums of coefficients"


def _describe_sum(weights: Mapping[Any, float]) -> str:
    parts = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}{name}"
        for name, weight in weights.items()
    ]
    return " ".join(parts).removeprefix("+ ")


def single_features(
    names: Sequence[Any], places: list[list[int]], known: Sequence[str]
) -> list[int]:
    """The one place of each name, among the `known` features."""
    for name, found in zip(names, places, strict=True):
        if len(found) != 1:
            features = listing([known[j] for j in found]) or "none"
            raise ValueError(f"{name!r} is not one feature; its features are {features}")
    return [found[0] for found in places]


def read_contrasts(
    weights: Any, known: Sequence[str], find: Callable[[Sequence[Any]], list[list[int]]]
) -> tuple[Floats, list[str]]:
    """The matrix on the `known` features, and a name for each of its rows. `find` gives the places
    of names."""
    sums = [weights] if isinstance(weights, Mapping) else weights
    if not (
        isinstance(sums, list | tuple) and sums and all(isinstance(s, Mapping) and s for s in sums)
    ):
        raise TypeError("a contrast is a mapping from feature to weight, or a list of them")
    matrix = np.zeros((len(sums), len(known)))
    for row, own in zip(matrix, sums, strict=True):
        if not all(isinstance(weight, numbers.Real) for weight in own.values()):
            raise TypeError(f"the weights of a contrast must be numbers, not {own!r:.200}")
        places = single_features(list(own), find(list(own)), known)
        np.add.at(row, places, list(own.values()))
    return matrix, list(map(_describe_sum, sums))
