"""One variable of a formula that is computed from columns, such as ``log(dose + 1)``."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._frames.columns import Column
from .._types import Array, Ints, Key
from .bands import band_labels
from .evaluation import OPERATORS, AgainstText, Call, Evaluation, Learnt, Named, Step
from .grammar import COMPARISONS, Node, parse
from .tokens import tokenise
from .transforms import BASES, TRANSFORMS, Transform

_FUNCTIONS: dict[str, Any] = {
    **{f.__name__: f for f in (np.log, np.log2, np.log10, np.log1p, np.exp, np.sqrt)},
    "abs": np.abs,
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
#: These take any number of arguments.
_EXTREMES = {"pmin": np.minimum, "pmax": np.maximum}
_AS_FACTOR = ("C", "factor", "as.factor")
_LIST = "c"
KNOWN_FUNCTIONS = (*_AS_FACTOR, "relevel", "I", *_FUNCTIONS, *_EXTREMES, *TRANSFORMS, _LIST)
#: Deeper trees would exhaust Python's stack.
_MOST_TOKENS = 500


def refuse_function(name: str) -> NoReturn:
    raise ValueError(
        f"a formula cannot call {name}; it may use {', '.join(KNOWN_FUNCTIONS)}, so add a column "
        "for anything else"
    )


def without_factor(node: Node) -> Node:
    """The x of ``factor(x)``, where x would be read as labels anyway."""
    is_factor = node.kind == "call" and node.value in _AS_FACTOR and len(node.parts) == 1
    return node.parts[0] if is_factor else node


def _folded(function: Callable[..., Any], steps: list[Step]) -> Step:
    return functools.reduce(lambda a, b: Call(function, (a, b)), steps)


class LabelComparison(NamedTuple):
    """A column, and the texts of which it may equal one."""

    key: Key
    texts: tuple[str, ...]


class _Program:
    """Checks the tree of an expression, and turns it into the few steps above."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.columns: dict[Key, None] = {}
        self.transforms: list[Transform] = []
        self.comparisons: list[LabelComparison] = []
        #: That of ``relevel``: a label, or a place among the levels that counts from 1.
        self.reference: str | int | None = None
        if len(tokenise(text)) > _MOST_TOKENS:
            self._refuse("is too long")
        top = parse(text)
        call = top.value if top.kind == "call" else None
        #: The text of the x in `steps(x, ...)`.
        self.stepped = top.parts[0].text if call == "steps" and top.parts else ""
        self.is_strata = call == "strata"
        self.is_factor = call in (*_AS_FACTOR, "cut", "relevel", "strata") or (
            call == "steps" and len(top.parts) == 1
        )
        if call == "relevel":
            self.steps = self._relevelled(top)
        elif call == "Surv" and len(top.parts) == 1:  # every row ends in an event
            self.steps = Call(np.ones_like, (self._step(top.parts[0]),))
        elif call == "cut" or not self.is_factor:
            self.steps = self._step(top, is_top=True)
        elif len(top.parts) != 1 or top.parts[0].kind == "keyword":
            self._refuse("takes one column; choose a reference level with relevel or categorical=")
        else:
            self.steps = self._step(without_factor(top.parts[0]))
            if self.stepped:
                self.transforms.append(Transform("steps", text, {}))
        if not self.columns:
            self._refuse("uses no column")

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(
            f"{self._text:.200} {reason}; a formula may use columns, constants, "
            "arithmetic, comparisons and a few functions, so add a column for anything else"
        )

    def _relevelled(self, call: Node) -> Step:
        given = call.arguments(("x", "ref"))
        reference = given.get("ref")
        if "x" not in given or reference is None or reference.kind not in ("text", "number"):
            self._refuse('must be as in relevel(g, ref="label")')
        if reference.kind == "number" and not (reference.value.isdigit() and int(reference.value)):
            self._refuse("needs a label in quotes, or a place among the levels that counts from 1")
        self.reference = reference.value if reference.kind == "text" else int(reference.value)
        x = without_factor(given["x"])
        return self._step(x, is_top=(x.kind, x.value) == ("call", "cut"))

    def _step(self, node: Node, is_top: bool = False) -> Step:
        if node.kind in ("number", "truth"):
            return float(node.value if node.kind == "number" else node.value[0] == "T")
        if node.kind == "column":
            self.columns[node.value] = None
            return Named(node.value)
        if node.kind == "(":
            return self._step(node.parts[0])
        if node.kind == "call":
            return self._call(node, is_top)
        if node.kind in OPERATORS:
            return Call(OPERATORS[node.kind], tuple(map(self._step, node.parts)))
        return self._chain(node) if node.kind == "chain" else self._refuse("is not allowed")

    def _chain(self, node: Node) -> Step:
        first, *rest = node.parts
        if node.operators[0] in COMPARISONS:
            return _folded(
                np.logical_and,
                [*map(self._comparison, node.operators, node.parts, rest)],
            )
        if node.operators == ("%in%",):
            items = self._items(rest[0]) or rest
            return self._membership(first, items)
        if not OPERATORS.keys() >= set(node.operators):
            self._refuse("is not allowed")
        step = self._step(first)
        for operator, part in zip(node.operators, rest, strict=True):
            step = Call(OPERATORS[operator], (step, self._step(part)))
        return step

    def _membership(self, left: Node, items: Sequence[Node]) -> Step:
        before = len(self.comparisons)
        steps = [self._comparison("==", left, item) for item in items]
        if left.kind != "text" and (each := self.comparisons[before:]):
            texts = tuple(item.value for item in items if item.kind == "text")
            self.comparisons[before:] = [LabelComparison(each[0].key, texts)] if texts else each
        return _folded(np.logical_or, steps)

    def _comparison(self, operator: str, left: Node, right: Node) -> Step:
        if left.kind == "text":
            operator, left, right = _MIRRORED[operator], right, left
        if right.kind != "text":
            return Call(OPERATORS[operator], (self._step(left), self._step(right)))
        if not isinstance(named := self._step(left), Named):
            self._refuse("compares text with something that is not a column")
        self.comparisons.append(LabelComparison(named.key, (right.value,)))
        return AgainstText(named.key, operator, right.value)

    def _call(self, call: Node, is_top: bool) -> Step:
        name = call.value
        if name not in KNOWN_FUNCTIONS:
            refuse_function(name)
        if name in (*_AS_FACTOR, "relevel", _LIST) or (name in (*BASES, "cut") and not is_top):
            self._refuse(f"has {name} within something else")
        values = [part for part in call.parts if part.kind != "keyword"]
        if name in _EXTREMES:
            if not values or len(values) < len(call.parts):
                self._refuse(f"must give {name} columns or numbers, and nothing by name")
            return _folded(_EXTREMES[name], [*map(self._step, values)])
        if not values or (name not in TRANSFORMS and call.parts[1:]):
            self._refuse(f"must give {name} one column")
        argument = (self._step(values[0]),)
        if name == "I":
            return argument[0]
        if name in _FUNCTIONS:
            return Call(_FUNCTIONS[name], argument)
        named = {k.value: self._constant(k.parts[0]) for k in call.parts if k.kind == "keyword"}
        transform = Transform.of(name, call.text, [*map(self._constant, values[1:])], named)
        self.transforms.append(transform)
        return Call(transform, argument)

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
        return float(Evaluation(self._text, {}, None, {}, False).of(self._step(node)))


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
    def is_strata(self) -> bool:
        return self._program.is_strata

    @property
    def reference(self) -> str | int | None:
        """That of ``relevel``: a label, or a place among the levels that counts from 1."""
        return self._program.reference

    @property
    def comparisons(self) -> list[LabelComparison]:
        return self._program.comparisons

    @property
    def factor_column(self) -> Key | None:
        """The x of ``C(x)``."""
        steps = self._program.steps
        return steps.key if self.is_factor and isinstance(steps, Named) else None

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
        values = Evaluation(self.text, own, rows, learnt, may_learn).of(self._program.steps)
        if rows is None:
            return np.ascontiguousarray(values)
        full = np.zeros((*values.shape[:-1], len(own[self.columns[0]])), values.dtype)
        full[..., rows] = values
        return full
