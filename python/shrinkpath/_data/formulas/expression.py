"""One variable of a formula that is computed from columns, such as ``log(dose + 1)``."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from ..._messages import listing
from ..._types import Array, Floats, Ints, Key, Mask
from ..columns import Column
from ..labels import spelling
from .bands import band_labels
from .grammar import COMPARISONS, Node, parse
from .tokens import tokenise
from .transforms import BASES, TRANSFORMS, Transform

_FUNCTIONS: dict[str, Any] = {
    "I": np.asarray,
    **{f.__name__: f for f in (np.log, np.log2, np.log10, np.log1p, np.exp, np.sqrt)},
    "abs": np.abs,
}
_OPERATORS: dict[str, Any] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"%%": np.mod, "%": np.mod, "%/%": np.floor_divide, "//": np.floor_divide},
    **{"plus": np.positive, "minus": np.negative},
    **{"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal},
    **{">": np.greater, ">=": np.greater_equal},
    **{"&": np.logical_and, "|": np.logical_or, "not": np.logical_not},
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_AS_FACTOR = ("C", "factor", "as.factor")
_LIST = "c"
KNOWN_FUNCTIONS = (*_AS_FACTOR, *_FUNCTIONS, *TRANSFORMS, _LIST)
#: Deeper trees would exhaust Python's stack.
_MOST_TOKENS = 500

#: The numbers that each transform has learnt, by its text.
Learnt = dict[str, list[float]]


def refuse_function(name: str) -> NoReturn:
    hint = "; for counts of two kinds, use the proportion as y and their total as weights"
    raise ValueError(
        f"a formula cannot call {name}; it may use {', '.join(KNOWN_FUNCTIONS)}, so add a column "
        f"for anything else{hint * (name == 'cbind')}"
    )


@dataclass(frozen=True)
class _Named:
    key: Key


@dataclass(frozen=True)
class _AgainstText:
    """A column compared with a level or a date."""

    key: Key
    operator: str
    text: str


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any] | Transform
    arguments: tuple["_Step", ...]


_Step = float | _Named | _AgainstText | _Call


def _folded(operator: str, steps: list[_Step]) -> _Step:
    return functools.reduce(lambda a, b: _Call(_OPERATORS[operator], (a, b)), steps)


class _Program:
    """Checks the tree of an expression, and turns it into the few steps above."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.columns: dict[Key, None] = {}
        self.transforms: list[Transform] = []
        if len(tokenise(text)) > _MOST_TOKENS:
            self._refuse("is too long")
        top = parse(text)
        call = top.value if top.kind == "call" else None
        #: The text of the x in `steps(x, ...)`.
        self.stepped = top.parts[0].text if call == "steps" and top.parts else ""
        self.is_factor = call in (*_AS_FACTOR, "cut") or (call == "steps" and len(top.parts) == 1)
        if call == "cut" or not self.is_factor:
            self.steps = self._step(top, is_top=True)
        elif len(top.parts) != 1 or top.parts[0].kind == "keyword":
            self._refuse("takes one column; choose a reference level with categorical=")
        else:
            self.steps = self._step(top.parts[0])
            if self.stepped:
                self.transforms.append(Transform("steps", text, {}))
        if not self.columns:
            self._refuse("uses no column")

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(
            f"{self._text:.200} {reason}; a formula may use columns, constants, "
            "arithmetic, comparisons and a few functions, so add a column for anything else"
        )

    def _step(self, node: Node, is_top: bool = False) -> _Step:
        if node.kind in ("number", "truth"):
            return float(node.value if node.kind == "number" else node.value[0] == "T")
        if node.kind == "column":
            self.columns[node.value] = None
            return _Named(node.value)
        if node.kind == "(":
            return self._step(node.parts[0])
        if node.kind == "call":
            return self._call(node, is_top)
        if node.kind in _OPERATORS:
            return _Call(_OPERATORS[node.kind], tuple(map(self._step, node.parts)))
        return self._chain(node) if node.kind == "chain" else self._refuse("is not allowed")

    def _chain(self, node: Node) -> _Step:
        first, *rest = node.parts
        if node.operators[0] in COMPARISONS:
            return _folded("&", [*map(self._comparison, node.operators, node.parts, rest)])
        if node.operators == ("%in%",):
            items = self._items(rest[0]) or rest
            return _folded("|", [self._comparison("==", first, item) for item in items])
        if not _OPERATORS.keys() >= set(node.operators):
            self._refuse("is not allowed")
        step = self._step(first)
        for operator, part in zip(node.operators, rest, strict=True):
            step = _Call(_OPERATORS[operator], (step, self._step(part)))
        return step

    def _comparison(self, operator: str, left: Node, right: Node) -> _Step:
        if left.kind == "text":
            operator, left, right = _MIRRORED[operator], right, left
        if right.kind != "text":
            return _Call(_OPERATORS[operator], (self._step(left), self._step(right)))
        if not isinstance(named := self._step(left), _Named):
            self._refuse("compares text with something that is not a column")
        return _AgainstText(named.key, operator, right.value)

    def _call(self, call: Node, is_top: bool) -> _Step:
        name = call.value
        if name not in KNOWN_FUNCTIONS:
            refuse_function(name)
        if name in (*_AS_FACTOR, _LIST) or (name in (*BASES, "cut") and not is_top):
            self._refuse(f"has {name} within something else")
        values = [part for part in call.parts if part.kind != "keyword"]
        if not values or (name in _FUNCTIONS and call.parts[1:]):
            self._refuse(f"must give {name} one column")
        argument = (self._step(values[0]),)
        if name in _FUNCTIONS:
            return _Call(_FUNCTIONS[name], argument)
        named = {k.value: self._constant(k.parts[0]) for k in call.parts if k.kind == "keyword"}
        transform = Transform.of(name, call.text, [*map(self._constant, values[1:])], named)
        self.transforms.append(transform)
        return _Call(transform, argument)

    @staticmethod
    def _items(node: Node) -> tuple[Node, ...] | None:
        return (
            node.parts if node.kind == "[" or (node.kind, node.value) == ("call", _LIST) else None
        )

    def _constant(self, node: Node) -> Any:
        if (items := self._items(node)) is not None:
            return [self._number(item) for item in items]
        return bool(self._number(node)) if node.kind == "truth" else self._number(node)

    def _number(self, node: Node) -> float:
        if (text := node.text.replace(" ", "")) in ("Inf", "-Inf"):
            return float(text)
        if any(part.kind in ("column", "call") for part in node.walk()):
            self._refuse("needs plain numbers after its first argument")
        return float(_Evaluation(self._text, {}, None, {}, False).of(self._step(node)))


@dataclass(frozen=True)
class _Evaluation:
    """True/false values stay so until arithmetic meets them."""

    text: str
    columns: Mapping[Key, Column]
    rows: Ints | None
    learnt: Learnt
    may_learn: bool

    def of(self, step: _Step) -> Any:
        if isinstance(step, _Call):
            values = self._apply(step.function, [self.of(part) for part in step.arguments])
        elif isinstance(step, _AgainstText):
            values = self._against_text(step)
        elif isinstance(step, _Named):
            values = self._values(step.key)
        else:
            values = np.float64(step)
        # At every step, since a comparison would turn NaN into 0.
        if not np.isfinite(values).all():
            self._refuse_infinite(values)
        return values

    def _values(self, key: Key) -> Array:
        column, name = self.columns[key].take(self.rows), f"column {key!r} in {self.text}"
        values = column.as_days(name) if column.kind == "date" else column.as_floats(name)
        return values != 0 if column.is_flag else values

    def _apply(self, function: Callable[..., Any] | Transform, arguments: list[Any]) -> Any:
        if function is _FUNCTIONS["I"]:
            return arguments[0]
        numbers = [np.asarray(argument, dtype=np.float64) for argument in arguments]
        with np.errstate(all="ignore"):
            if not isinstance(function, Transform):
                return function(*numbers)
            x = np.atleast_1d(numbers[0])
            if (
                function.text not in self.learnt
                and self.may_learn
                and (len(x) or function.is_fixed)
            ):
                self.learnt[function.text] = function.learn(x)
            return function(x, self.learnt.get(function.text))

    def _against_text(self, step: _AgainstText) -> Mask:
        column, compare = self.columns[step.key].take(self.rows), _OPERATORS[step.operator]
        if column.kind == "date":
            day = Column(np.zeros(1, int), "date", [step.text]).as_days(f"the text in {self.text}")
            return np.asarray(compare(self._values(step.key), day))
        if column.kind == "number" and len(column):
            raise ValueError(f"{self.text} compares the numbers of column {step.key!r} with text")
        if step.operator not in ("==", "!="):
            raise ValueError(f"{self.text} orders text, which only == and != can compare")
        column = column.coded()
        matches = [spelling(label) == spelling(step.text) for label in column.labels or []]
        return np.asarray(compare(np.array(matches, dtype=bool)[column.values], True))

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


@dataclass(frozen=True)
class Expression:
    """Making one checks its text."""

    text: str

    def __post_init__(self) -> None:
        _ = self._program

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Expression, (self.text,)

    @functools.cached_property
    def _program(self) -> _Program:
        return _Program(self.text)

    @property
    def columns(self) -> list[Key]:
        return list(self._program.columns)

    @property
    def transforms(self) -> list[Transform]:
        return self._program.transforms

    @property
    def is_factor(self) -> bool:
        return self._program.is_factor

    @property
    def factor_column(self) -> Key | None:
        """The x of ``C(x)``."""
        steps = self._program.steps
        return steps.key if self.is_factor and isinstance(steps, _Named) else None

    @property
    def basis(self) -> Transform | None:
        """The spline, polynomial or steps that it is, if it is one."""
        last = self.transforms[-1] if self.transforms else None
        return last if last and last.function in BASES and not self.is_factor else None

    @property
    def stepped(self) -> str:
        return self._program.stepped

    @property
    def makes_steps(self) -> bool:
        return bool(self.stepped)

    @property
    def bands(self) -> list[str] | None:
        """The levels of ``cut``."""
        last = self.transforms[-1] if self.transforms else None
        return band_labels(last.given) if last and last.function == "cut" else None

    def evaluate(
        self, columns: Mapping[Key, Column], rows: Ints | None, learnt: Learnt, may_learn: bool
    ) -> Array:
        """The values in `rows`, which have no gaps, and 0 in the others; for a basis, features by
        rows. With `may_learn`, it adds to `learnt`."""
        own = {key: columns[key] for key in self.columns}
        values = _Evaluation(self.text, own, rows, learnt, may_learn).of(self._program.steps)
        if rows is None:
            return np.ascontiguousarray(values)
        full = np.zeros((*values.shape[:-1], len(own[self.columns[0]])), values.dtype)
        full[..., rows] = values
        return full
