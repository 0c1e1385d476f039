"""A variable of a formula: a column as it is, or something computed."""

from .._types import Key
from .expression import Expression
from .grammar import Node

Variable = Key | Expression


def name_of(variable: Variable) -> Key:
    return variable.text if isinstance(variable, Expression) else variable


def columns_of(variable: Variable) -> list[Key]:
    return variable.columns if isinstance(variable, Expression) else [variable]


def is_strata(variable: Variable) -> bool:
    return isinstance(variable, Expression) and variable.is_strata


def variable_of(node: Node) -> Variable:
    return node.value if node.kind in ("column", "truth") else Expression(node.text)


def unlearnt(role: str, variable: Variable) -> Variable:
    """Refuses what a role cannot be."""
    if isinstance(variable, Expression) and (variable.transforms or variable.is_factor):
        raise ValueError(f"{role} cannot be {variable.text}; add a column")
    return variable
