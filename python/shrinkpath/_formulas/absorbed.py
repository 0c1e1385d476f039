"""The factors that follow | in a formula."""

from .expression import without_factor
from .grammar import Node


def split_absorbed(right: Node) -> tuple[Node, Node | None]:
    """A right side's terms, and what follows its | if it has one."""
    if "|" not in right.operators:
        return right, None
    if len(right.parts) > 2:
        raise ValueError(
            "a formula can hold only one |, with the absorbed factors after it, as in "
            "y ~ x + cluster(person) | person + year; instruments are not offered"
        )
    return right.parts[0], right.parts[1]


def _columns_of(node: Node) -> list[str]:
    """fixest writes a^b for a:b."""
    if node.kind in ("^", "(") or set(node.operators) == {":"}:
        return [name for part in node.parts for name in _columns_of(part)]
    if (column := without_factor(node)).kind == "column":
        return [column.value]
    if node.kind == "call" and node.value in ("cluster", "offset", "strata"):
        raise ValueError(f"{node.text:.200} belongs among the terms, before the |")
    raise ValueError(
        f"{node.text:.200} cannot be absorbed; after | come columns joined by +, with a:b for the "
        "combinations of two"
    )


def absorbed_factors(node: Node) -> list[tuple[str, ...]]:
    """The columns of each factor."""
    parts = node.parts if set(node.operators) == {"+"} else [node]
    return list({frozenset(own): tuple(own) for own in map(_columns_of, parts)}.values())
