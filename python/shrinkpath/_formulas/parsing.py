"""From the text of a formula to its roles, variables and terms."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from .._types import Key
from .absorbed import absorbed_factors, split_absorbed
from .algebra import Expansion, is_operation
from .expression import KNOWN_FUNCTIONS, Expression, refuse_function, without_factor
from .grammar import Node, parse
from .response import response_roles
from .variables import Variable, is_strata, unlearnt, variable_of

ROLE_FUNCTIONS = ("strata", "offset", "cluster")
#: The number that stands for a role among the variables of a term.
_ROLE = -1
#: Two names stand for the dot, whose powers are interactions.
_ANY_DOT = (-1, -2)


def _is_role(node: Node) -> bool:
    return node.kind == "call" and node.value in ROLE_FUNCTIONS


@dataclass(frozen=True)
class Formula:
    text: str
    #: The times and the offset have one variable, and y, the strata and clusters may have several.
    roles: Mapping[str, tuple[Variable, ...]]
    #: Those that the right side names, also if only to take them out.
    variables: tuple[Variable, ...]
    has_dot: bool
    intercept: bool
    #: For a role whose variables make several keys: how many of them each takes.
    ways: Mapping[str, tuple[int, ...]]

    @property
    def is_a_sum_of_columns(self) -> bool:
        return all(len(t) == 1 and not isinstance(t[0], Expression) for t in self.terms(_ANY_DOT))

    @property
    def y_is_factor(self) -> bool:
        """Whether y stands within ``factor(...)``, which its role leaves out."""
        left = _sides(self.text)[0]
        return without_factor(left) is not left

    def terms(self, dot: Sequence[Key]) -> list[tuple[Variable, ...]]:
        """`dot` are the columns that ``.`` stands for."""
        return _expand(self.text, tuple(dot))[0]


@functools.lru_cache(maxsize=4)
def _expand(text: str, dot: tuple[Key, ...]) -> tuple[list[tuple[Variable, ...]], bool]:
    """The terms, and whether there is an intercept."""
    places: dict[Variable, int] = {}

    def variables_of(leaf: Node) -> list[int]:
        if _is_role(leaf) and not (leaf.value == "strata" and len(leaf.parts) == 1):
            return [_ROLE]
        variables = dot if leaf.kind == "." else [variable_of(leaf)]
        return [places.setdefault(variable, len(places)) for variable in variables]

    expansion = Expansion(_sides(text)[1], variables_of)
    if any(_ROLE in term and term[1:] for term in expansion.terms):
        raise ValueError(
            "an offset, a cluster or the strata of several columns cannot be part of an "
            "interaction; for x * strata(a, b) write x * strata(a) * strata(b)"
        )
    variables = list(places)
    terms = [tuple(variables[k] for k in term) for term in expansion.terms if term != (_ROLE,)]
    return _without_lone_strata(terms), expansion.intercept


def _without_lone_strata(terms: list[tuple[Variable, ...]]) -> list[tuple[Variable, ...]]:
    """A term of strata alone stays only within an interaction with something else. There it stands
    for the other variable's reference, until the strata absorb it."""
    mixed = {frozenset(filter(is_strata, t)) for t in terms if not all(map(is_strata, t))}
    return [t for t in terms if not all(map(is_strata, t)) or any(map(set(t).issubset, mixed))]


def _sides(text: str) -> tuple[Node, Node, Node | None]:
    """y, the terms, and the absorbed factors."""
    is_open = text.strip().startswith("~") or text.strip().endswith("~")
    if is_open or (tree := parse(text)).operators != ("~",):
        hint = "; instruments are not offered" * ("|" in text and text.count("~") > 1)
        raise ValueError(f"the formula {text!r:.200} must have y, one ~, and then the terms{hint}")
    for call in (node for node in tree.walk() if node.kind == "call"):
        is_response = call is tree.parts[0] and call.value in ("Surv", "cbind")
        if call.value not in (*KNOWN_FUNCTIONS, *ROLE_FUNCTIONS) and not is_response:
            refuse_function(call.value)
    return tree.parts[0], *split_absorbed(tree.parts[1])


def _check_power(base: Node, order: Node) -> None:
    if base.kind != "." and not is_operation(base):
        raise ValueError(
            f"{base.text}^2 would be just {base.text}; for a power write I({base.text}^2)"
        )
    if not (order.kind == "number" and order.value.isdigit() and int(order.value) > 0):
        raise ValueError("the order of interactions must be a whole number, 1 or more")


def _leaves(node: Node, is_summand: bool = True, sign: int = 1) -> Iterator[tuple[Node, int]]:
    """The columns, calls and dots of a right side, each with -1 if it is subtracted."""
    if node.kind == "^":
        _check_power(*node.parts)
        yield from _leaves(node.parts[0], False, sign)
    elif is_operation(node):
        in_sum = {"+", "-"}.issuperset(node.operators)
        for operator, part in zip((node.kind, *node.operators), node.parts, strict=True):
            yield from _leaves(part, in_sum, -sign if operator in ("-", "minus") else sign)
    elif node.kind in ("column", "truth", "call", "."):
        yield node, sign
    elif "|" in node.operators:
        raise ValueError(
            "| cannot stand within brackets, since there are no random effects; to give each "
            "level an intercept write y ~ x | column, and for matched sets add strata(column)"
        )
    elif not (is_summand and node.text in ("0", "1")):
        raise ValueError(
            f"{node.text:.200} cannot stand among the terms of a formula; put arithmetic and "
            "comparisons within I(...)"
        )


def _role_variables(role: str, calls: list[Node]) -> tuple[Variable, ...]:
    """Different offsets add up, and several strata make one key."""
    if role == "offset":
        if any(len(call.parts) != 1 for call in calls):
            raise ValueError("offset takes one column or expression; anything else is not allowed")
        summed = " + ".join(f"({call.parts[0].text})" for call in calls)
        return (
            unlearnt(role, Expression(summed) if calls[1:] else variable_of(calls[0].parts[0])),
        )
    if role == "cluster" and calls[2:]:
        raise ValueError(
            f"the formula clusters in {len(calls)} ways, and at most two are offered; leave out "
            "one that lies within another, or write cluster(a, b) if each combination is a cluster"
        )
    for call in calls:
        if not call.parts or any(without_factor(part).kind != "column" for part in call.parts):
            raise ValueError(f"{call.text} must list columns; add a column for anything else")
    return tuple(dict.fromkeys(without_factor(part).value for call in calls for part in call.parts))


def check_text(text: str) -> None:
    """Refuses a saved text that holds more than columns and the known functions."""
    left, right, _ = _sides(text)
    response_roles(left)
    for call in (node for node in right.walk() if node.kind == "call" and node.value == "I"):
        variable_of(call)


def parse_formula(text: str, intercept: bool | None) -> Formula:
    """`intercept` is what the call says of it, if anything."""
    left, right, absorbed = _sides(text)
    roles = response_roles(left)
    leaves = list(_leaves(right))
    calls: dict[str, dict[str, Node]] = {}
    for leaf, sign in leaves:
        if _is_role(leaf):
            # As in R, an offset counts once wherever it stands, even after a minus.
            if sign < 0 and leaf.value != "offset":
                raise ValueError(f"{leaf.text} cannot be subtracted; leave it out")
            calls.setdefault(leaf.value, {})[leaf.text] = leaf
    roles |= {role: _role_variables(role, list(each.values())) for role, each in calls.items()}
    ways = {}
    if len(clusters := list(calls.get("cluster", {}).values())) == 2:
        keys = [_role_variables("cluster", [call]) for call in clusters]
        roles["cluster"], ways["cluster"] = sum(keys, ()), tuple(map(len, keys))
    if absorbed is not None:
        factors = absorbed_factors(absorbed)
        roles["absorb"], ways["absorb"] = sum(factors, ()), tuple(map(len, factors))
    variables = [variable_of(leaf) for leaf, _ in leaves if leaf.kind != "." and not _is_role(leaf)]
    if "strata" in roles:
        variables += (v for term in _expand(text, _ANY_DOT)[0] for v in term if is_strata(v))
    has_intercept = _expand(text, ())[1]
    if intercept and not has_intercept:
        raise ValueError("the formula has no intercept, but intercept is True")
    return Formula(
        text,
        roles,
        tuple(dict.fromkeys(variables)),
        any(leaf.kind == "." for leaf, _ in leaves),
        has_intercept and intercept is not False,
        ways,
    )
