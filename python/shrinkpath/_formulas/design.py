"""A formula once it has met the data: its terms, and what its transforms have learnt."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from .._types import Key
from .evaluation import Learnt
from .expression import Expression
from .parsing import Formula, check_text
from .response import refuse_outcome_in_terms
from .variables import Variable, columns_of, name_of


def _named(
    listed: Sequence[tuple[Variable, ...]],
) -> tuple[dict[Key, Variable], dict[Key, tuple[Key, ...]]]:
    variables = {name_of(variable): variable for term in listed for variable in term}
    names = [tuple(map(name_of, term)) for term in listed]
    terms = {":".join(map(str, term)) if term[1:] else term[0]: term for term in names}
    if len(terms) < len(listed) or len(variables) < len({v for term in listed for v in term}):
        raise ValueError("a column has the name of another term of the formula; rename it")
    return variables, terms


class _Supersets:
    """Sets of variables, indexed so that a search need not go through them all."""

    def __init__(self) -> None:
        self._sets: set[frozenset[Key]] = set()
        self._holding: defaultdict[Key, list[frozenset[Key]]] = defaultdict(list)

    def add(self, names: frozenset[Key]) -> None:
        self._sets.add(names)
        for name in names:
            self._holding[name].append(names)

    def has_superset_of(self, names: frozenset[Key]) -> bool:
        fewest = min((self._holding[name] for name in names), key=len)
        return names in self._sets or any(names <= other for other in fewest)


@dataclass(frozen=True)
class Design:
    text: str
    intercept: bool
    roles: Mapping[str, tuple[Variable, ...]]
    variables: Mapping[Key, Variable]
    #: The names of each term's variables.
    terms: Mapping[Key, tuple[Key, ...]]
    learnt: Learnt = field(default_factory=dict)

    @staticmethod
    def of(formula: Formula, dot: Sequence[Key]) -> "Design":
        variables, terms = _named(formula.terms(dot))
        refuse_outcome_in_terms(formula.roles, variables.values())
        return Design(formula.text, formula.intercept, formula.roles, variables, terms)

    def basis_width(self, name: Key) -> int | None:
        """The features of a variable that is a spline or polynomial."""
        variable = self.variables[name]
        basis = variable.basis if isinstance(variable, Expression) else None
        return basis.width_with(self.learnt.get(basis.text)) if basis else None

    def variables_in(self, terms: Sequence[Key]) -> dict[Key, Variable]:
        return {name: self.variables[name] for term in terms for name in self.terms[term]}

    def columns_in(self, terms: Sequence[Key]) -> list[Key]:
        variables = self.variables_in(terms).values()
        return list(dict.fromkeys(key for variable in variables for key in columns_of(variable)))

    def within_others(self, terms: Sequence[Key]) -> set[Key]:
        """Those of `terms` that another of them contains."""
        by_size: defaultdict[int, list[Key]] = defaultdict(list)
        for term in terms:
            by_size[len(self.terms[term])].append(term)
        larger, found = _Supersets(), set()
        for size in sorted(by_size, reverse=True):
            sets = {term: frozenset(self.terms[term]) for term in by_size[size]}
            found |= {term for term, own in sets.items() if larger.has_superset_of(own)}
            for term in sets.keys() - found:
                larger.add(sets[term])
        return found

    def factors_with_all_levels(self, factors: Set[Key]) -> frozenset[tuple[Key, Key]]:
        """The pairs of a term and a factor that gets a dummy for its reference too. As in R, that
        is where no earlier term spans the rest of the term, which then stands for the reference."""
        found = set()
        # A term spans a smaller one only if they differ in factors alone.
        earlier: defaultdict[frozenset[Key], _Supersets] = defaultdict(_Supersets)
        spans_constant = self.intercept
        for term, names in self.terms.items():
            whole = frozenset(names)
            alike = earlier[whole - factors]
            for name in (name for name in names if name in factors):
                rest = whole - {name}
                if not (alike.has_superset_of(rest) if rest else spans_constant):
                    found.add((term, name))
                spans_constant |= not rest
            alike.add(whole)
        return frozenset(found)

    def to_state(self) -> dict[str, Any]:
        def state_of(variable: Variable) -> Any:
            return {"computed": variable.text} if isinstance(variable, Expression) else variable

        return {
            "text": self.text,
            "intercept": self.intercept,
            "roles": {role: list(map(state_of, parts)) for role, parts in self.roles.items()},
            "terms": [
                [state_of(self.variables[n]) for n in names] for names in self.terms.values()
            ],
            "learnt": [[text, numbers] for text, numbers in self.learnt.items()],
        }

    @staticmethod
    def from_state(state: Mapping[str, Any]) -> "Design":
        """Every text is checked as a new formula is."""

        def variable_of(item: Any) -> Variable:
            if not isinstance(item, str | int):
                return Expression(item["computed"])
            return item

        check_text(state["text"])
        roles = {role: tuple(map(variable_of, parts)) for role, parts in state["roles"].items()}
        listed = [tuple(map(variable_of, term)) for term in state["terms"]]
        variables, terms = _named(listed)
        learnt = {text: [float(x) for x in numbers] for text, numbers in state["learnt"]}
        for variable in variables.values():
            for transform in variable.transforms if isinstance(variable, Expression) else ():
                numbers = (
                    learnt[transform.text]
                    if transform.given or transform.function != "steps"
                    else []
                )
                if not (all(map(math.isfinite, numbers)) and transform.could_learn(numbers)):
                    raise ValueError(f"the constants of {transform.text} do not fit it")
        return Design(state["text"], bool(state["intercept"]), roles, variables, terms, learnt)
