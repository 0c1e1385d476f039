"""How the terms of a formula become the model's features."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .. import _core
from .._coding.coding import Coding
from .._coding.levels import Levels
from .._frames.labels import MISSING_LEVEL
from .._messages import listing
from .._types import Ints, Key, Label
from .design import Design
from .expression import Expression

#: Interactions of more cells than this are mostly empty, and their names alone take gigabytes.
_MOST_FEATURES = 2_000_000
#: What Python needs to name and identify one feature.
_DOUBLES_PER_NAME = 100


@dataclass(frozen=True, kw_only=True)
class FormulaCoding(Coding):
    """Its `keys` are terms, and its `levels` are those of the variables that are factors.

    A true/false variable is a factor too, but has no `levels`: its values are its one dummy.
    """

    design: Design
    #: See `Design.factors_with_all_levels`.
    all_levels: frozenset[tuple[Key, Key]]
    #: The terms that are left out because the strata absorb them.
    absorbed: tuple[Key, ...] = ()

    @staticmethod
    def of(
        design: Design, levels: Mapping[Key, Levels], flags: Set[Key], array_names: Any
    ) -> "FormulaCoding":
        all_levels = design.factors_with_all_levels(frozenset(levels.keys() | flags))
        keys = list(design.terms)
        return FormulaCoding(
            keys, True, 0, levels, True, array_names, design=design, all_levels=all_levels
        )

    @cached_property
    def columns(self) -> Sequence[Key]:
        return self.design.columns_in(self.keys)

    def columns_of(self, key: Key) -> list[Key]:
        return self.design.columns_in([key])

    def factor_columns(self) -> set[Key]:
        factors = (self.design.variables[name] for name in self.levels)
        columns = (v.factor_column if isinstance(v, Expression) else v for v in factors)
        return {key for key in columns if key is not None}

    def factors_in(self, keys: Sequence[Key]) -> set[Key]:
        return self.levels.keys() & self.design.variables_in(keys)

    def is_cumulative(self, name: Key) -> bool:
        variable = self.design.variables[name]
        return isinstance(variable, Expression) and variable.is_factor and variable.makes_steps

    def factors_of(self, key: Key) -> list[Key]:
        names = self.design.terms[key]
        factors = [n for n in names if n in self.levels and not self.is_cumulative(n)]
        return [n for n in factors if self.levels[n].n_informative > (1 if names[1:] else 2)]

    def closed(self) -> Coding:
        """With the references that ``relevel`` gave as places."""
        levels = dict(self.levels)
        for name, seen in self.levels.items():
            variable = self.design.variables[name]
            place = variable.reference if isinstance(variable, Expression) else None
            if isinstance(place, int) and seen.reference is None:
                if place > len(every := seen.declared or seen.used):
                    raise ValueError(
                        f"{name} asks for level number {place} of {listing(every)}; put a label "
                        "in quotes"
                    )
                levels[name] = replace(seen, reference=every[place - 1])
        return Coding.closed(replace(self, levels=levels))

    def unpenalised(self) -> Self:
        """A factor gets its reference back where one of these terms stands for it."""
        kept = {*self.keys, *self.absorbed}
        own = replace(self.design, terms={t: v for t, v in self.design.terms.items() if t in kept})
        needed = own.factors_with_all_levels(frozenset(self.levels))
        return replace(self, unreferenced=self.unreferenced & needed)

    def has_reference(self, name: Key) -> bool:
        """In some term."""
        return not self.unreferenced or any(
            name in self.design.terms[t] and (t, name) not in self.unreferenced for t in self.keys
        )

    def _has_every_dummy(self, name: Key) -> bool:
        """Otherwise each term adds the reference's, if it has one."""
        return self.is_open

    def keeps_reference(self, term: Key, name: Key) -> bool:
        pair = (term, name)
        return (pair in self.all_levels or pair in self.unreferenced) and not self.is_open

    @cached_property
    def _marks(self) -> dict[Key, list[Key]]:
        """A column's gaps are marked in the first term that uses it."""
        marks: dict[Key, list[Key]] = {}
        left = set(self.incomplete)
        for term in self.design.terms if left else ():
            marks[term] = [key for key in self.columns_of(term) if key in left]
            left -= {*marks[term]}
        return marks

    def marked_columns(self, key: Key) -> list[Key]:
        return self._marks.get(key, [])

    @property
    def fills_linearly(self) -> bool:
        using = (t for t in self.keys if self.incomplete.intersection(self.columns_of(t)))
        return all(term in self.incomplete for term in using)

    def parts(self, term: Key, name: Key) -> Sequence[Label | None]:
        """What a variable gives a term: levels, the numbers of a basis, or just itself."""
        if name in self.levels:
            whole = self.keeps_reference(term, name)
            return self.levels[name].reference_first(name) if whole else self.dummies(name)
        if (term, name) in self.all_levels:
            return [False, True]
        width = self.design.basis_width(name)
        return [None] if width is None else range(1, width + 1)

    def n_products(self, term: Key) -> int:
        return math.prod(len(self.parts(term, name)) for name in self.design.terms[term])

    def _width_of(self, key: Key) -> int:
        return self.n_products(key) + len(self.marked_columns(key))

    @cached_property
    def _widths(self) -> list[int]:
        """Whatever takes memory for each feature starts here."""
        widths = list(map(self._width_of, self.keys))
        if (total := sum(widths)) > _MOST_FEATURES:
            raise ValueError(
                f"the formula has {total:,} features, above the limit of {_MOST_FEATURES:,}, and "
                f"most are of {self.keys[widths.index(max(widths))]!r}; merge levels or lower df"
            )
        _core.require_memory(
            _DOUBLES_PER_NAME * total, f"the names of {total:,} features", "use fewer terms"
        )
        return widths

    @cached_property
    def _products(self) -> list[list[tuple[Key, Label | None]]]:
        """Each feature's part of each variable. As in R, a term's first variable runs fastest."""
        products = []
        for term in itertools.compress(self.keys, self._widths):
            names = self.design.terms[term][::-1]
            parts = [[(name, part) for part in self.parts(term, name)] for name in names]
            products += [list(product[::-1]) for product in itertools.product(*parts)]
            products += [[(key, MISSING_LEVEL)] for key in self.marked_columns(term)]
        return products

    @cached_property
    def features(self) -> Sequence[Hashable]:
        return [frozenset(product) for product in self._products]

    @cached_property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.keys), dtype=np.int64), self._widths)

    def parts_of_features(self) -> Iterable[Sequence[tuple[Key, Label | None]]]:
        return self._products

    def name_of_part(self, name: Key, part: Label | None) -> str:
        variable = self.design.variables.get(name)
        if not (isinstance(variable, Expression) and variable.makes_steps):
            return super().name_of_part(name, part)
        if variable.is_factor:
            return variable.stepped + (MISSING_LEVEL if part == MISSING_LEVEL else f" >= {part}")
        assert isinstance(part, int) and variable.basis is not None
        knots = self.design.learnt[variable.basis.text]
        # Seven digits hide the rounding of single precision, unless they would merge two knots.
        near = [f"{knot:.7g}" for knot in knots[max(part - 2, 0) : part + 1]]
        digits = 7 if len(set(near)) == len(near) and abs(knots[part - 1]) < 1e7 else 15
        return f"{variable.stepped} >= {knots[part - 1]:.{digits}g}"

    def level_of_part(self, name: Key, part: Label | None) -> str:
        variable = self.design.variables.get(name)
        if not (isinstance(variable, Expression) and variable.makes_steps):
            return super().level_of_part(name, part)
        return self.name_of_part(name, part).removeprefix(variable.stepped).strip()

    def _restricted(self, keys: Sequence[Key]) -> "FormulaCoding":
        variables = self.design.variables_in(keys)
        levels = {name: seen for name, seen in self.levels.items() if name in variables}
        absorbed = [t for t in self.absorbed if variables.keys() >= set(self.design.terms[t])]
        return replace(self, keys=list(keys), levels=levels, absorbed=tuple(absorbed))

    def outermost_terms(self) -> list[Key]:
        inner = self.design.within_others(self.keys)
        return [term for term in self.keys if term not in inner]

    def without_absorbed(self, constant: Sequence[int]) -> "FormulaCoding":
        """Less the terms that are there for an interaction, and of which every feature is among
        those that are `constant` within strata."""
        varying = set(np.delete(self.owners, constant).tolist())
        inner = self.design.within_others(self.keys) if len(constant) else set()
        absorbed = {
            self.keys[k]: None
            for k in np.unique(self.owners[list(constant)]).tolist()
            if k not in varying and self.keys[k] in inner
        }
        keys = [term for term in self.keys if term not in absorbed]
        return replace(self, keys=keys, absorbed=(*self.absorbed, *absorbed))

    def with_absorbed(self) -> "FormulaCoding":
        """They come last."""
        return replace(self, keys=[*self.keys, *self.absorbed], absorbed=())

    def _flags_with_both_levels(self) -> set[tuple[frozenset[Key], Key]]:
        terms = self.design.terms
        return {
            (frozenset(terms[t]), name) for t, name in self.all_levels if name not in self.levels
        }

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
        if odd_flags := self._flags_with_both_levels() ^ other._flags_with_both_levels():
            raise ValueError(
                f"{min(odd_flags, key=str)[1]!r} is true/false in one part of the data and not in "
                "another; give it one type"
            )
        for name in filter(self.is_cumulative, self.levels):
            if name in other.levels and self.levels[name].used != other.levels[name].used:
                raise ValueError(f"{name} has other levels in each part of the data")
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
