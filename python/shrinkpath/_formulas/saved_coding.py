"""Reading the coding of a saved model, with or without a formula."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._coding.coding import Coding
from .._coding.filling import Filling
from .._coding.levels import Levels
from .coding import FormulaCoding
from .design import Design


def _plain_coding(state: Mapping[str, Any]) -> Coding:
    keys = range(state["width"]) if state["keys"] is None else list(state["keys"])
    levels = {
        key: Levels(tuple(used), tuple(declared) if declared else None, reference, guessed)
        for key, used, declared, reference, guessed in state["levels"]
    }
    for key, labels in zip(list(levels), state["uninformative"], strict=True):
        levels[key] = replace(levels[key], uninformative=frozenset(labels))
    names = state["array_names"] and list(state["array_names"])
    for key, seen in levels.items():
        seen.reference_first(key)
    if isinstance(keys, list) and not all(isinstance(key, str | int) for key in keys):
        raise ValueError("a column name is not text")
    return Coding(
        keys,
        bool(state["named"]),
        int(state["width"]),
        levels,
        state["is_open"],
        names or None,
        None if state["filling"] is None else Filling.from_state(state["filling"]),
        frozenset(map(tuple, state["unreferenced"])),
        {key: str(name) for key, name in state["spellings"]},
    )


def _count_features(coding: Coding) -> int:
    """A small file can claim any width, so nothing here takes time or memory for each column."""
    keys, special = coding.keys, {*coding.levels, *coding.incomplete}
    listed = (
        keys if isinstance(keys, list) else [k for k in special if isinstance(k, int) and k in keys]
    )
    return len(keys) + sum(coding._width_of(k) - 1 for k in listed)


def coding_from_state(state: Mapping[str, Any], n_features: int) -> Coding:
    """Raises unless the state describes `n_features` features."""
    plain = _plain_coding(state)
    if "formula" not in state:
        if _count_features(plain) != n_features:
            raise ValueError("the column names do not match the coefficients")
        return plain
    formula = state["formula"]
    coding = FormulaCoding(
        **vars(plain),
        design=Design.from_state(formula),
        all_levels=frozenset(map(tuple, formula["all_levels"])),
        absorbed=tuple(formula["absorbed"]),
    )
    if sum(map(coding._width_of, coding.keys)) != n_features:
        raise ValueError("the terms do not match the coefficients")
    coding.design.variables_in(coding.absorbed)
    return coding
