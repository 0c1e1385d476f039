"""A formula's text as a tree, with the precedence that R gives its operators.

The text comes from users and from saved files, so it is data, and Python never runs it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from .tokens import Token, spelt, tokenise

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
#: From the loosest to the tightest.
_LEVELS = (
    ("~",),
    ("|",),
    ("&",),
    ("not",),
    COMPARISONS,
    ("+", "-"),
    ("*", "/", "%", "//"),
    ("%in%", "%%", "%/%"),
    (":",),
    ("minus", "plus"),
    ("^", "**"),
)
_PRECEDENCE = {operator: k for k, level in enumerate(_LEVELS) for operator in level}
_PREFIXES = {"!": "not", "-": "minus", "+": "plus"}
_CLOSING = {"(": ")", "[": "]"}
_TRUTHS = ("TRUE", "FALSE", "True", "False")


@dataclass(frozen=True, eq=False)
class Node:
    #: An operator, "chain" (of operators of one precedence), "call", "keyword", "(" or "[", or a
    #: leaf: "column", "number", "text", "truth" or ".".
    kind: str
    #: A leaf's content, or the name of a function or keyword.
    value: str
    parts: tuple["Node", ...]
    #: Those between the `parts` of a chain.
    operators: tuple[str, ...]
    _tokens: list[Token] = field(repr=False)
    _span: slice

    @property
    def text(self) -> str:
        return spelt(self._tokens[self._span])

    def arguments(self, names: Sequence[str]) -> dict[str, "Node"]:
        """Of a call. As in R, those without a name fill the `names` that are left, in order."""
        named = {part.value: part.parts[0] for part in self.parts if part.kind == "keyword"}
        others = [part for part in self.parts if part.kind != "keyword"]
        found = dict(zip((name for name in names if name not in named), others, strict=False))
        if len(found) + len(named.keys() & names) < len(self.parts):
            raise ValueError(f"{self.text:.200} can take only {', '.join(names)}, each once")
        return found | named

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


class _Parser:
    """Precedence climbing. A sum of any length is one chain, so only brackets deepen the tree."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens, self._at = text, tokenise(text), 0

    def refuse(self, reason: str = "cannot be read") -> NoReturn:
        raise ValueError(
            f"{self._text!r:.200} {reason}; check its operators and brackets. A formula may use "
            "columns, constants, arithmetic and a few functions, so add a column for anything else"
        )

    def whole(self) -> Node:
        node = self._above(0)
        if self._operator() == "[" and node.operators == ("~",) and "|" in node.parts[1].operators:
            raise ValueError(
                f"{self._text!r:.200} asks for a slope in each level, which cannot be absorbed; "
                "write it among the terms, as factor(state):year"
            )
        return node if self._at == len(self._tokens) else self.refuse()

    def _operator(self, ahead: int = 0) -> str:
        following = self._tokens[self._at + ahead : self._at + ahead + 1]
        return following[0].text if following and following[0].kind == "operator" else ""

    def _take(self) -> Token:
        self._at += 1
        return self._tokens[self._at - 1] if self._at <= len(self._tokens) else self.refuse()

    def _node(self, start: int, kind: str, *parts: Node, value: str = "") -> Node:
        return Node(kind, value, parts, (), self._tokens, slice(start, self._at))

    def _above(self, loosest: int) -> Node:
        start, node = self._at, self._operand()
        while (level := _PRECEDENCE.get(self._operator(), -1)) >= loosest:
            if level == _PRECEDENCE["^"]:  # it alone groups from the right
                self._take()
                node = self._node(start, "^", node, self._above(level))
                continue
            parts, operators = [node], []
            while self._operator() in _LEVELS[level]:
                operators.append(self._take().text)
                parts.append(self._above(level + 1))
            span = slice(start, self._at)
            node = Node("chain", "", tuple(parts), tuple(operators), self._tokens, span)
        return node

    def _operand(self) -> Node:
        start, token = self._at, self._take()
        if token.column is not None and self._operator() == "(":
            return self._node(start, "call", *self._items(self._take().text), value=token.text)
        if token.text in _TRUTHS:
            return self._node(start, "truth", value=token.text)
        if token.column is not None:
            return self._node(start, "column", value=token.column)
        if token.kind != "operator":
            content = token.text if token.kind == "number" else token.text[1:-1]
            return self._node(start, token.kind, value=content)
        if kind := _PREFIXES.get(token.text):
            return self._node(start, kind, self._above(_PRECEDENCE[kind]))
        if token.text in _CLOSING:
            items = self._items(token.text)
            return self._node(start, "(" if token.text == "(" and len(items) == 1 else "[", *items)
        return self._node(start, ".") if token.text == "." else self.refuse()

    def _items(self, opening: str) -> list[Node]:
        items: list[Node] = []
        while self._operator() != _CLOSING[opening]:
            if self._at == len(self._tokens):
                self.refuse("cannot be read, since a bracket is never closed")
            if items and self._take().text != ",":
                self.refuse()
            if self._operator() != _CLOSING[opening]:
                items.append(self._item())
        self._take()
        return items

    def _item(self) -> Node:
        start = self._at
        if self._operator(1) != "=":
            return self._above(0)
        name, _ = self._take(), self._take()
        return self._node(start, "keyword", self._above(0), value=name.text)


def parse(text: str) -> Node:
    parser = _Parser(text)
    try:
        return parser.whole()
    except RecursionError:
        parser.refuse("is nested too deeply")
