"""One variable of a formula that is computed from columns, such as ``log(dose + 1)``.

Its text comes from users and from saved files, so it is data: it becomes a tree of the few nodes
below, and Python never runs it.
"""

import ast
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from ..._messages import listing
from ..._types import Floats, Ints, Key
from ..columns import Column
from ..labels import spelling
from .tokens import Token, spelt, tokenise
from .transforms import BASES, TRANSFORMS, Transform

_FUNCTIONS: dict[str, Any] = {
    "I": np.positive,
    **{function.__name__: function for function in (np.log, np.log1p, np.exp, np.sqrt)},
    "abs": np.abs,
}
_OPERATORS: dict[type, Any] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.Pow: np.power, ast.Mod: np.mod, ast.FloorDiv: np.floor_divide},
    **{ast.UAdd: np.positive, ast.USub: np.negative},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal},
    **{ast.Gt: np.greater, ast.GtE: np.greater_equal},
}
_AS_FACTOR = ("C", "factor")
KNOWN_FUNCTIONS = (*_AS_FACTOR, *_FUNCTIONS, *TRANSFORMS)
_FROM_R = {"^": "**", "%%": "%", "TRUE": "True", "FALSE": "False", "Boundary.knots": "bounds"}
#: Deeper trees would exhaust Python's stack.
_MOST_TOKENS = 500

#: The numbers that each transform has learnt, by its text.
Learnt = dict[str, list[float]]


def refuse_function(name: str) -> NoReturn:
    hint = {
        "c": "; write a list as [1, 2]",
        "cbind": "; for counts of two kinds, use the proportion as y and their total as weights",
    }.get(name, "")
    raise ValueError(
        f"a formula cannot call {name}; it may use {', '.join(KNOWN_FUNCTIONS)}, so add a column "
        f"for anything else{hint}"
    )


@dataclass(frozen=True)
class _Named:
    key: Key


@dataclass(frozen=True)
class _IsLevel:
    key: Key
    label: str


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any] | Transform
    arguments: tuple["_Node", ...]


_Node = float | _Named | _IsLevel | _Call


class _Parser:
    """Python's grammar gives the precedence. Names and texts reach it only as placeholders."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, tokenise(text)
        self.columns: dict[Key, None] = {}
        self.transforms: list[Transform] = []
        self.is_factor = False
        following = [*(token.text for token in self._tokens[1:]), ""]
        source = " ".join(map(self._in_python, range(len(following)), following))
        if len(self._tokens) > _MOST_TOKENS:
            self._refuse("is too long")
        try:
            top = ast.parse(source, mode="eval").body
        except (SyntaxError, MemoryError):
            self._refuse("cannot be read")
        if isinstance(top, ast.Call) and self._function_of(top) in _AS_FACTOR:
            if len(top.args) != 1 or top.keywords:
                self._refuse("takes one column; choose a reference level with categorical=")
            self.is_factor, top = True, top.args[0]
        self.tree = self._node(top, may_be_basis=not self.is_factor)
        if not self.columns:
            self._refuse("uses no column")

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(
            f"{self._text:.200} {reason}; a formula may use columns, constants, "
            "arithmetic, comparisons and a few functions, so add a column for anything else"
        )

    def _in_python(self, at: int, following: str) -> str:
        token = self._tokens[at]
        if token.column is not None and following == "(" and token.text not in KNOWN_FUNCTIONS:
            refuse_function(token.text)
        text = _FROM_R.get(token.text, token.text)
        return text if token.kind == "operator" or text in ("True", "False") else f"_{at}"

    def _token(self, node: ast.AST) -> Token | None:
        return self._tokens[int(node.id[1:])] if isinstance(node, ast.Name) else None

    def _function_of(self, call: ast.Call) -> str:
        token = self._token(call.func)
        return token.text if token and token.kind == "name" else self._refuse("calls no function")

    def _node(self, node: ast.AST, may_be_basis: bool = False) -> _Node:
        if (token := self._token(node)) and token.kind == "number":
            return float(token.text)
        if token and token.column is not None:
            self.columns[token.column] = None
            return _Named(token.column)
        if isinstance(node, ast.Constant) and isinstance(node.value, bool):
            return float(node.value)
        if isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in _OPERATORS:
            parts = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
            return _Call(_OPERATORS[type(node.op)], tuple(map(self._node, parts)))
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            each = map(self._comparison, node.ops, sides, sides[1:])
            return functools.reduce(lambda a, b: _Call(np.multiply, (a, b)), each)
        if isinstance(node, ast.Call):
            return self._call(node, may_be_basis)
        self._refuse("is not allowed")

    def _comparison(self, operator: ast.AST, left: ast.AST, right: ast.AST) -> _Node:
        for column, level in ((left, right), (right, left)):
            token = self._token(level)
            if token and token.kind == "text" and isinstance(operator, ast.Eq | ast.NotEq):
                if not isinstance(named := self._node(column), _Named):
                    self._refuse("compares text with something that is not a column")
                return _Call(
                    _OPERATORS[type(operator)], (_IsLevel(named.key, token.text[1:-1]), 1.0)
                )
        return _Call(_OPERATORS[type(operator)], (self._node(left), self._node(right)))

    def _call(self, call: ast.Call, may_be_basis: bool) -> _Node:
        name = self._function_of(call)
        if name in _AS_FACTOR or (name in BASES and not may_be_basis):
            self._refuse(f"has {name} within something else")
        if not call.args or (name in _FUNCTIONS and (call.args[1:] or call.keywords)):
            self._refuse(f"must give {name} one column")
        argument = (self._node(call.args[0]),)
        if name in _FUNCTIONS:
            return _Call(_FUNCTIONS[name], argument)
        named = {self._keyword(k.arg): self._constant(k.value) for k in call.keywords}
        # The placeholder of the function says where the call starts.
        first = int(ast.unparse(call.func)[1:])
        depths = np.cumsum([(t.text == "(") - (t.text == ")") for t in self._tokens[first + 1 :]])
        text = spelt(self._tokens[first : first + 2 + int((depths == 0).argmax())])
        transform = Transform.of(name, text, [*map(self._constant, call.args[1:])], named)
        self.transforms.append(transform)
        return _Call(transform, argument)

    def _keyword(self, placeholder: str | None) -> str:
        text = self._tokens[int(placeholder[1:])].text if placeholder else "**"
        return _FROM_R.get(text, text)

    def _constant(self, node: ast.AST) -> Any:
        if isinstance(node, ast.List | ast.Tuple):
            return [self._number(item) for item in node.elts]
        is_flag = isinstance(node, ast.Constant) and isinstance(node.value, bool)
        return bool(self._number(node)) if is_flag else self._number(node)

    def _number(self, node: ast.AST) -> float:
        if any((token := self._token(part)) and token.kind != "number" for part in ast.walk(node)):
            self._refuse("needs plain numbers after its first argument")
        return float(_Evaluation(self._text, {}, None, {}, False).of(self._node(node)))


@dataclass(frozen=True)
class _Evaluation:
    text: str
    columns: Mapping[Key, Column]
    rows: Ints | None
    learnt: Learnt
    may_learn: bool

    def of(self, node: _Node) -> Any:
        if isinstance(node, _Call):
            values = self._apply(node.function, [self.of(part) for part in node.arguments])
        elif isinstance(node, _IsLevel):
            values = self._is_level(node)
        elif isinstance(node, _Named):
            values = (
                self.columns[node.key]
                .take(self.rows)
                .as_floats(f"column {node.key!r} in {self.text}")
            )
        else:
            values = np.float64(node)
        # At every node, since a comparison would turn NaN into 0.
        if not np.isfinite(values).all():
            self._refuse_infinite(values)
        return values

    def _apply(self, function: Callable[..., Any] | Transform, arguments: list[Any]) -> Any:
        with np.errstate(all="ignore"):
            if not isinstance(function, Transform):
                return np.asarray(function(*arguments), dtype=np.float64)
            x = np.atleast_1d(arguments[0])
            if (
                function.text not in self.learnt
                and self.may_learn
                and (len(x) or function.is_fixed)
            ):
                self.learnt[function.text] = function.learn(x)
            return function(x, self.learnt.get(function.text, [0.0, 1.0]))

    def _is_level(self, node: _IsLevel) -> Floats:
        column = self.columns[node.key].take(self.rows)
        if column.kind == "number" and len(column):
            raise ValueError(f"{self.text} compares the numbers of column {node.key!r} with text")
        column = column.coded()
        matches = [spelling(label) == spelling(node.label) for label in column.labels or []]
        return np.array(matches, dtype=np.float64)[column.values]

    def _refuse_infinite(self, values: Floats) -> NoReturn:
        if values.ndim == 0:
            raise ValueError(f"{self.text} has a constant that is not finite")
        wrong = np.flatnonzero(~np.isfinite(np.atleast_2d(values)).all(axis=0))
        row = int(wrong[0] if self.rows is None else self.rows[wrong[0]])
        numbers = {k: c.values[row] for k, c in self.columns.items() if c.labels is None}
        where = ", ".join(f"{key} is {value}" for key, value in numbers.items())
        raise ValueError(
            f"{self.text} is not finite in {len(wrong):,} row(s), first in row {row}, where "
            f"{where or listing(list(self.columns))}; change the formula, or remove those rows"
        )


@functools.lru_cache(maxsize=1024)
def _parsed(text: str) -> _Parser:
    return _Parser(text)


@dataclass(frozen=True)
class Expression:
    """Making one checks its text."""

    text: str

    def __post_init__(self) -> None:
        _parsed(self.text)

    @property
    def columns(self) -> list[Key]:
        return list(_parsed(self.text).columns)

    @property
    def transforms(self) -> list[Transform]:
        return _parsed(self.text).transforms

    @property
    def is_factor(self) -> bool:
        return _parsed(self.text).is_factor

    @property
    def factor_column(self) -> Key | None:
        """The x of ``C(x)``."""
        tree = _parsed(self.text).tree
        return tree.key if self.is_factor and isinstance(tree, _Named) else None

    @property
    def basis_width(self) -> int | None:
        """The features of a spline or polynomial; None for anything else."""
        last = self.transforms[-1] if self.transforms else None
        return last.width if last and last.function in BASES else None

    def evaluate(
        self, columns: Mapping[Key, Column], rows: Ints | None, learnt: Learnt, may_learn: bool
    ) -> Floats:
        """The values in `rows`, which have no gaps, and 0 in the others; for a basis, features by
        rows. With `may_learn`, it adds to `learnt`."""
        own = {key: columns[key] for key in self.columns}
        values = _Evaluation(self.text, own, rows, learnt, may_learn).of(_parsed(self.text).tree)
        if rows is None:
            return np.ascontiguousarray(values)
        full = np.zeros((*values.shape[:-1], len(own[self.columns[0]])))
        full[..., rows] = values
        return full
