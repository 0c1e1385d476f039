"""From the text of a formula to its roles and terms. formulaic does the algebra of terms."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._types import Key
from .expression import KNOWN_FUNCTIONS, Expression, refuse_function
from .tokens import Token, spelt, tokenise, with_calls_joined
from .transforms import formulaic

ROLE_FUNCTIONS = ("strata", "offset", "cluster")
_OPERATORS = {"+", "-", "*", "/", ":", "^", "**", "(", ")", "%in%", "."}
#: formulaic lists every tuple of that length, so a higher order of interaction would hang.
_HIGHEST_ORDER = 6

#: A column as it is, or something computed.
Variable = Key | Expression


def name_of(variable: Variable) -> Key:
    return variable.text if isinstance(variable, Expression) else variable


def columns_of(variable: Variable) -> list[Key]:
    return variable.columns if isinstance(variable, Expression) else [variable]


def _variable(tokens: Sequence[Token]) -> Variable:
    column = tokens[0].column if len(tokens) == 1 else None
    return Expression(spelt(tokens)) if column is None else column


@dataclass(frozen=True)
class Formula:
    text: str
    #: y and the offset have one variable, and the strata and clusters may have several.
    roles: Mapping[str, tuple[Variable, ...]]
    #: The right side, in which variable k is ``v{k}`` and the roles are left out.
    algebra: tuple[str, ...]
    variables: tuple[Variable, ...]
    intercept: bool

    @property
    def has_dot(self) -> bool:
        return "." in self.algebra

    def terms(self, dot: Sequence[Key]) -> list[tuple[Variable, ...]]:
        """Main effects come first, as in R. `dot` are the columns that ``.`` stands for."""
        variables = list(dict.fromkeys([*self.variables, *dot]))
        places = {variable: k for k, variable in enumerate(variables)}
        terms = _expand(self.text, self.algebra, tuple(places[key] for key in dot))
        return [tuple(variables[k] for k in term) for term in terms if term and min(term) >= 0]


@functools.lru_cache(maxsize=16)
def _expand(text: str, algebra: tuple[str, ...], dot: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The places of each term's variables. A role's is negative, and the intercept has none."""
    library = formulaic()
    context = {"__formulaic_variables_available__": [f"v{k}" for k in dot]}
    try:
        terms = library.Formula(" ".join(algebra), _context=context)
    except (library.errors.FormulaicError, RecursionError):
        raise ValueError(
            f"the formula {text!r:.200} cannot be read; check its operators and brackets, and "
            "put arithmetic within I(...)"
        ) from None
    names = [[factor.expr for factor in term.factors if factor.expr != "1"] for term in terms]
    if any(len(term) > 1 and "role" in term for term in names):
        raise ValueError("strata, offset and cluster cannot be part of an interaction")
    return [tuple(-1 if name == "role" else int(name[1:]) for name in term) for term in names]


def _sides(text: str) -> tuple[list[Token], list[Token]]:
    tokens = tokenise(text)
    places = [at for at, token in enumerate(tokens) if token.text == "~"]
    if any(token.text == "|" for token in tokens):
        raise ValueError("a formula cannot hold |; for matched sets, add strata(column)")
    if len(places) != 1 or places[0] in (0, len(tokens) - 1):
        raise ValueError(f"the formula {text!r:.200} must have y, one ~, and then the terms")
    return tokens[: places[0]], tokens[places[0] + 1 :]


def _unlearnt(role: str, variable: Variable) -> Variable:
    if isinstance(variable, Expression) and (variable.transforms or variable.is_factor):
        raise ValueError(f"{role} cannot be {variable.text}; add a column")
    return variable


def _response(tokens: list[Token]) -> Variable:
    if len(list(with_calls_joined(tokens))) > 1:
        raise ValueError(
            f"a formula has one response, not {spelt(tokens):.200}; put arithmetic within I(...)"
        )
    return _unlearnt("y", _variable(tokens))


def _role_variables(role: str, calls: list[list[Token]]) -> tuple[Variable, ...]:
    """Several offsets add up, and several strata or clusters make one key."""
    if role == "offset":
        text = " + ".join(f"({spelt(call[2:-1])})" for call in calls)
        whole = _variable(calls[0][2:-1]) if len(calls) == 1 and calls[0][3:] else Expression(text)
        return (_unlearnt(role, whole),)
    for call in calls:
        inner = call[2:-1]
        if not (inner[::2] and all(t.column for t in inner[::2])) or any(
            t.text != "," for t in inner[1::2]
        ):
            raise ValueError(f"{spelt(call)} must list columns; add a column for anything else")
    return tuple(dict.fromkeys(t.column or "" for call in calls for t in call[2:-1:2]))


def _check_operator(token: Token, before: str, after: str) -> None:
    if token.kind == "number" and before in ("^", "**"):
        if not (token.text.isdigit() and 1 <= float(token.text) <= _HIGHEST_ORDER):
            raise ValueError(f"the order of interactions must be 1 to {_HIGHEST_ORDER}")
    elif token.text in ("0", "1") and {before, after} <= {"", "+", "-", "(", ")"}:
        return
    elif token.text not in _OPERATORS:
        raise ValueError(
            f"{token.text} cannot stand among the terms of a formula; put arithmetic and "
            "comparisons within I(...)"
        )


def check_text(text: str) -> None:
    """Refuses whatever a formula may not hold. It needs no formulaic, and evaluates nothing."""
    _read(text)


def _read(text: str) -> tuple[dict[str, Any], list[str], list[Variable]]:
    left, right = _sides(text)
    parts = list(with_calls_joined(right))
    for part in [*with_calls_joined(left), *parts]:
        if len(part) > 1 and part[0].text not in (*KNOWN_FUNCTIONS, *ROLE_FUNCTIONS):
            refuse_function(part[0].text)
    calls: dict[str, list[list[Token]]] = {}
    variables: dict[Variable, int] = {}
    algebra: list[str] = []
    for part, after in zip(parts, [*(part[0].text for part in parts[1:]), ""], strict=True):
        if len(part) > 1 and part[0].text in ROLE_FUNCTIONS:
            calls.setdefault(part[0].text, []).append(part)
            algebra.append("role")
        elif part[0].column is not None:
            variable = _variable(part)
            if after in ("^", "**") and not (algebra and algebra[-1] == ":"):
                name = name_of(variable)
                raise ValueError(f"{name}^2 would be just {name}; for a power write I({name}^2)")
            algebra.append(f"v{variables.setdefault(variable, len(variables))}")
        else:
            _check_operator(part[0], algebra[-1] if algebra else "", after)
            algebra.append(part[0].text)
    roles = {"y": (_response(left),)} | {k: _role_variables(k, v) for k, v in calls.items()}
    return roles, algebra, list(variables)


def parse_formula(text: str, intercept: bool | None) -> Formula:
    """`intercept` is what the call says of it, if anything."""
    roles, algebra, variables = _read(text)
    has_intercept = () in _expand(text, tuple(algebra), (len(variables),))
    if intercept and not has_intercept:
        raise ValueError("the formula has no intercept, but intercept is True")
    return Formula(
        text, roles, tuple(algebra), tuple(variables), has_intercept and intercept is not False
    )
