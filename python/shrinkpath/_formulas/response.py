"""The left side of a formula, and the terms that would give it away."""

from collections.abc import Iterable, Mapping

from .._frames.survival import roles_of_parts
from .._messages import listing
from .._types import Key
from .expression import Expression, without_factor
from .grammar import COMPARISONS, Node, parse
from .variables import Variable, columns_of, name_of, require_distinct, unlearnt, variable_of

#: R's names for the types of censoring, by the number of columns.
_TYPES = {1: "right", 2: "right", 3: "counting"}


def _is_condition(node: Node) -> bool:
    if node.kind == "(":
        return _is_condition(node.parts[0])
    return node.kind == "not" or not {*COMPARISONS, "&", "|", "%in%"}.isdisjoint(node.operators)


def is_true_or_false(variable: Variable) -> bool:
    return isinstance(variable, Expression) and _is_condition(parse(variable.text))


def _survival(call: Node) -> dict[str, Variable]:
    """As in R, the event of ``Surv(time, event)`` may also be called time2."""
    given = call.arguments(("time", "time2", "event", "type"))
    parts = [given[name] for name in ("time", "time2", "event") if name in given]
    if "time" not in given or ("type" in given and given["type"].value != _TYPES[len(parts)]):
        raise ValueError(
            f"{call.text:.200} must be Surv(time), Surv(time, event) or Surv(start, stop, event), "
            "with censoring on the right"
        )
    if len(parts) == 1:
        return {"stop": variable_of(parts[0]), "y": Expression(f"Surv({parts[0].text})")}
    return roles_of_parts([*map(variable_of, parts)])


def response_roles(node: Node) -> dict[str, tuple[Variable, ...]]:
    if node.kind == "call" and node.value == "Surv":
        return {role: (unlearnt(role, part),) for role, part in _survival(node).items()}
    if node.kind == "call" and node.value == "cbind":
        if not node.parts or any(part.kind in ("keyword", "number") for part in node.parts):
            raise ValueError(f"{node.text:.200} must list columns or expressions, without names")
        outcomes = tuple(unlearnt("y", variable_of(part)) for part in node.parts)
        require_distinct(outcomes)
        return {"y": outcomes}
    if node.kind not in ("column", "truth", "call") and not _is_condition(node):
        raise ValueError(
            f"a formula has one response, not {node.text:.200}; put arithmetic within I(...), or "
            "several outcomes within cbind(...)"
        )
    if node.kind == "call" and node.value == "c":
        raise ValueError(f"y cannot be {node.text:.200}; put several outcomes within cbind(...)")
    if node.kind == "call" and node.value == "relevel":
        raise ValueError(
            f"y cannot be {node.text:.200}; give the reference class of a multinomial fit as "
            "categorical={column: label}"
        )
    return {"y": (unlearnt("y", variable_of(without_factor(node))),)}


def _subtracted(variable: Variable) -> set[Key]:
    chains = parse(variable.text).walk() if isinstance(variable, Expression) else ()
    return {
        node.value
        for chain in chains
        for operator, part in zip(chain.operators, chain.parts[1:], strict=False)
        for node in part.walk()
        if operator == "-" and node.kind == "column"
    }


def refuse_outcome_in_terms(
    roles: Mapping[str, tuple[Variable, ...]], variables: Iterable[Variable]
) -> None:
    """The stop time and the event are known only at the end of a row, unlike its start. So the
    entry in ``Surv(exit - entry, event)`` may be used, and the exit may not."""
    variables = list(variables)
    if "stop" not in roles:
        terms = set(map(name_of, variables))
        if both := [name for name in map(name_of, roles["y"]) if name in terms]:
            raise ValueError(f"{both[0]!r} is on both sides of the formula")
        return
    (y,) = roles["y"]
    used = {key for v in (*variables, *roles.get("offset", ())) for key in columns_of(v)}
    (stop,) = roles["stop"]
    known = {key for start in roles.get("start", ()) for key in columns_of(start)}
    if (subtracted := _subtracted(stop)) < set(columns_of(stop)):
        known |= subtracted
    for what, variable in (("stop time", stop), ("event", y)):
        own = [key for key in columns_of(variable) if key not in known]
        if own and used.issuperset(own):
            raise ValueError(
                f"{listing(own)} is on both sides of the formula, and a term that uses the {what} "
                "predicts the outcome from itself; for an effect that changes with time, cut each "
                "row into periods, and use their start"
            )
        known.update(own)
