"""The few steps that an expression is made of, and their values in some rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._frames.columns import Column
from .._frames.labels import spelling
from .._messages import listing
from .._types import Array, Floats, Ints, Key, Mask
from .transforms import Transform

OPERATORS: dict[str, Any] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"%%": np.mod, "%": np.mod, "%/%": np.floor_divide, "//": np.floor_divide},
    **{"plus": np.positive, "minus": np.negative},
    **{"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal},
    **{">": np.greater, ">=": np.greater_equal},
    **{"&": np.logical_and, "|": np.logical_or, "not": np.logical_not},
}

#: The numbers that each transform has learnt, by its text.
Learnt = dict[str, list[float]]


@dataclass(frozen=True)
class Named:
    key: Key


@dataclass(frozen=True)
class AgainstText:
    """A column compared with a level or a date."""

    key: Key
    operator: str
    text: str


@dataclass(frozen=True)
class Call:
    function: Callable[..., Any] | Transform
    arguments: tuple["Step", ...]


Step = float | Named | AgainstText | Call


@dataclass(frozen=True)
class Evaluation:
    """True/false values stay so until arithmetic meets them."""

    text: str
    columns: Mapping[Key, Column]
    rows: Ints | None
    learnt: Learnt
    may_learn: bool

    def of(self, step: Step) -> Any:
        if isinstance(step, Call):
            values = self._apply(step.function, [self.of(part) for part in step.arguments])
        elif isinstance(step, AgainstText):
            values = self._against_text(step)
        elif isinstance(step, Named):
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

    def _against_text(self, step: AgainstText) -> Mask:
        column, compare = self.columns[step.key].take(self.rows), OPERATORS[step.operator]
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
