"""How the terms of a formula become the model's features."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._messages import listing
from ..._types import Ints, Key, Label
from ..coding import Coding, Levels
from .design import Design
from .expression import Expression

#: An interaction of more cells than this is mostly empty, and its names alone fill the memory.
_MOST_FEATURES_OF_A_TERM = 2_000_000


@dataclass(frozen=True, kw_only=True)
class FormulaCoding(Coding):
    """Its `keys` are terms, and its `levels` are those of the variables that are factors."""

    design: Design
    #: See `Design.factors_with_all_levels`.
    all_levels: frozenset[tuple[Key, Key]]
    #: The terms that are left out because the strata absorb them.
    absorbed: tuple[Key, ...] = ()

    @staticmethod
    def of(design: Design, levels: Mapping[Key, Levels], array_names: Any) -> "FormulaCoding":
        all_levels = design.factors_with_all_levels(levels)
        keys = list(design.terms)
        return FormulaCoding(
            keys, True, 0, levels, True, array_names, design=design, all_levels=all_levels
        )

    @cached_property
    def columns(self) -> Sequence[Key]:
        return self.design.columns_in(self.keys)

    def columns_of(self, key: Key) -> list[Key]:
        return self.design.columns_in([key])

    def is_factor(self, column: Key) -> bool:
        factors = (self.design.variables[name] for name in self.levels)
        return column in (v.factor_column if isinstance(v, Expression) else v for v in factors)

    def factors_in(self, keys: Sequence[Key]) -> set[Key]:
        return self.levels.keys() & self.design.variables_in(keys)

    def keeps_reference(self, term: Key, name: Key) -> bool:
        return (term, name) in self.all_levels and not self.is_open

    def parts(self, term: Key, name: Key) -> Sequence[Label | None]:
        """What a variable gives a term: levels, the numbers of a basis, or just itself."""
        if name in self.levels:
            whole = self.keeps_reference(term, name)
            return self.levels[name].reference_first(name) if whole else self.dummies(name)
        variable = self.design.variables[name]
        width = variable.basis_width if isinstance(variable, Expression) else None
        return [None] if width is None else range(1, width + 1)

    def width_of(self, term: Key) -> int:
        width = math.prod(len(self.parts(term, name)) for name in self.design.terms[term])
        if width > _MOST_FEATURES_OF_A_TERM:
            raise ValueError(f"the term {term!r} has {width:,} features; merge some levels")
        return width

    @cached_property
    def _products(self) -> list[list[tuple[Key, Label | None]]]:
        """Each feature's part of each variable. As in R, a term's first variable runs fastest."""
        products = []
        for term in filter(self.width_of, self.keys):
            names = self.design.terms[term][::-1]
            parts = [[(name, part) for part in self.parts(term, name)] for name in names]
            products += [list(product[::-1]) for product in itertools.product(*parts)]
        return products

    @cached_property
    def features(self) -> Sequence[Hashable]:
        return [frozenset(product) for product in self._products]

    @cached_property
    def owners(self) -> Ints:
        sizes = [self.width_of(term) for term in self.keys]
        return np.repeat(np.arange(len(self.keys), dtype=np.int64), sizes)

    @cached_property
    def feature_names(self) -> list[str]:
        return [
            ":".join(str(name) if part is None else f"{name}[{part}]" for name, part in product)
            for product in self._products
        ]

    def _restricted(self, keys: Sequence[Key]) -> "FormulaCoding":
        variables = self.design.variables_in(keys)
        levels = {name: seen for name, seen in self.levels.items() if name in variables}
        absorbed = [t for t in self.absorbed if variables.keys() >= set(self.design.terms[t])]
        return replace(self, keys=list(keys), levels=levels, absorbed=tuple(absorbed))

    def outermost_terms(self) -> list[Key]:
        joint = [term for term in self.keys if self.design.terms[term][1:]]
        return [term for term in self.keys if not self.design.is_within_another(term, joint)]

    def without_absorbed(self, constant: Sequence[int]) -> "FormulaCoding":
        """Less the terms that are there for an interaction, and of which every feature is among
        those that are `constant` within strata."""
        varying = set(np.delete(self.owners, constant).tolist())
        absorbed = [
            self.keys[k]
            for k in np.unique(self.owners[list(constant)]).tolist()
            if k not in varying and self.design.is_within_another(self.keys[k], self.keys)
        ]
        keys = [term for term in self.keys if term not in absorbed]
        return replace(self, keys=keys, absorbed=(*self.absorbed, *absorbed))

    def with_absorbed(self) -> "FormulaCoding":
        """They come last."""
        return replace(self, keys=[*self.keys, *self.absorbed], absorbed=())

    def _require_alike(self, other: Coding) -> None:
        if not isinstance(other, FormulaCoding):
            raise ValueError("one part of the data has a formula and another has none")
        own, others = ({frozenset(c.design.terms[t]): t for t in c.keys} for c in (self, other))
        if odd := [(own | others)[term] for term in own.keys() ^ others.keys()]:
            raise ValueError(
                f"the parts of the data differ in their terms: {listing(odd)} not in all"
            )
        if (self.design.intercept, self.design.roles["y"]) != (
            other.design.intercept,
            other.design.roles["y"],
        ):
            raise ValueError("the formulas of the parts differ in their y or their intercept")
        for text, numbers in self.design.learnt.items():
            if other.design.learnt.get(text, numbers) != numbers:
                raise ValueError(
                    f"{text} has other constants in each part of the data; fix them by its "
                    "arguments, as in ns(x, knots=[...], bounds=[a, b])"
                )

    def to_state(self) -> dict[str, Any]:
        formula = {
            "all_levels": sorted(map(list, self.all_levels), key=str),
            "absorbed": list(self.absorbed),
        }
        return super().to_state() | {"formula": self.design.to_state() | formula}


def coding_from_state(state: Mapping[str, Any], n_features: int) -> Coding:
    """Raises unless the state describes `n_features` features."""
    if "formula" not in state:
        return Coding.from_state(state).checked(n_features)
    plain, formula = Coding.from_state(state), state["formula"]
    coding = FormulaCoding(
        **vars(plain),
        design=Design.from_state(formula),
        all_levels=frozenset(map(tuple, formula["all_levels"])),
        absorbed=tuple(formula["absorbed"]),
    )
    if sum(map(coding.width_of, coding.keys)) != n_features:
        raise ValueError("the terms do not match the coefficients")
    coding.design.variables_in(coding.absorbed)
    return coding
