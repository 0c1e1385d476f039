"""A variable of a formula: a column as it is, or something computed."""

from collections import Counter
from collections.abc import Sequence

from .._messages import listing
from .._types import Key
from .expression import Expression
from .grammar import Node

Variable = Key | Expression


def name_of(variable: Variable) -> Key:
    return variable.text if isinstance(variable, Expression) else variable


def columns_of(variable: Variable) -> list[Key]:
    return variable.columns if isinstance(variable, Expression) else [variable]


def require_distinct(outcomes: Sequence[Variable]) -> None:
    if repeated := [name for name, n in Counter(map(name_of, outcomes)).items() if n > 1]:
        raise ValueError(f"y lists {listing(repeated)} twice")


def is_strata(variable: Variable) -> bool:
    return isinstance(variable, Expression) and variable.is_strata


def variable_of(node: Node) -> Variable:
    return node.value if node.kind in ("column", "truth") else Expression(node.text)


def unlearnt(role: str, variable: Variable) -> Variable:
    """Refuses what a role cannot be."""
    if isinstance(variable, Expression) and (variable.transforms or variable.is_factor):
        raise ValueError(f"{role} cannot be {variable.text}; add a column")
    return variable
