"""The algebra of terms of Wilkinson and Rogers (1973), as R's `terms` applies it."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NoReturn, TypeAlias

from .grammar import Node

#: Each term as a set of variables, and in the order in which they were written.
Terms: TypeAlias = dict[frozenset[int], tuple[int, ...]]

MOST_TERMS = 100_000
#: Pairs can coincide, so a product may try more of them than it may have terms.
_MOST_PAIRS = 5 * MOST_TERMS
_OPERATORS = {"+", "-", "*", "/", ":", "%in%"}


def _refuse_size() -> NoReturn:
    raise ValueError(
        f"the formula has more than {MOST_TERMS:,} terms; lower the order of its interactions, "
        "as in (a + b + c)^2"
    )


def _add(terms: Terms, others: Iterable[tuple[int, ...]]) -> Terms:
    for term in others:
        if (key := frozenset(term)) not in terms:
            terms[key] = tuple(dict.fromkeys(term))
            if len(terms) > MOST_TERMS:
                _refuse_size()
    return terms


def _products(left: Terms, right: Terms) -> Iterable[tuple[int, ...]]:
    if len(left) * len(right) > _MOST_PAIRS:
        _refuse_size()
    return (a + b for a, b in itertools.product(left.values(), right.values()))


def _all_variables(terms: Terms) -> tuple[int, ...]:
    return tuple(dict.fromkeys(itertools.chain.from_iterable(terms.values())))


def _power(base: Terms, order: int) -> Terms:
    """Only the newest terms can give further ones."""
    terms, done = dict(base), 0
    while order > 1 and done < len(terms):
        newest = list(terms.values())[done:]
        order, done = order - 1, len(terms)
        _add(terms, (term + other for term in newest for other in base.values()))
    return terms


def is_operation(node: Node) -> bool:
    """Whether this combines terms, and is not one variable."""
    is_chain = node.kind == "chain" and _OPERATORS.issuperset(node.operators)
    return is_chain or node.kind in ("(", "^", "minus", "plus")


class Expansion:
    """`variables_of` gives the numbers of the variables that a leaf stands for."""

    def __init__(self, right_side: Node, variables_of: Callable[[Node], Sequence[int]]) -> None:
        self._variables_of = variables_of
        self.intercept = True
        #: Main effects come first.
        self.terms = sorted(self._expand(right_side, True).values(), key=len)

    def _expand(self, node: Node, is_added: bool) -> Terms:
        if node.kind == "number":
            self.intercept = (float(node.value) == 1) == is_added
            return {}
        if not is_operation(node):
            return _add({}, ((k,) for k in self._variables_of(node)))
        terms = self._expand(node.parts[0], is_added != (node.kind == "minus"))
        if node.kind == "^":
            return _power(terms, int(node.parts[1].value))
        for operator, part in zip(node.operators, node.parts[1:], strict=True):
            others = self._expand(part, is_added != (operator == "-"))
            terms = self._combine(node, operator, terms, others)
        return {} if node.kind == "minus" else terms

    @staticmethod
    def _combine(node: Node, operator: str, left: Terms, right: Terms) -> Terms:
        """It may change `left`."""
        if operator == "+":
            return _add(left, right.values())
        if operator == "-":
            for term in right:
                left.pop(term, None)
            return left
        if not (left and right) and not any(part.kind == "." for part in node.walk()):
            raise ValueError(f"in {node.text:.200}, one side of {operator} has no term")
        if operator == ":":
            return _add({}, _products(left, right))
        if operator == "*":
            return _add(left, itertools.chain(right.values(), _products(left, right)))
        if operator == "/":
            outer = _all_variables(left)
            return _add(left, (outer + term for term in right.values()))
        outer = _all_variables(right)
        return _add({}, (term + outer for term in left.values()))
