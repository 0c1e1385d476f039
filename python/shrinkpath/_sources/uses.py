"""What a call does with a file's columns, which decides how they are read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .._formulas.expression import Expression
from .._rows.roles import LABELLING, Computed, Several, names_in
from .._types import Key
from .reader import Reader


class Uses:
    def __init__(self, roles: Mapping[str, Any], reader: Reader) -> None:
        selection, coding = reader.selection, reader.coding
        if coding is None:
            variables = selection.formula.variables if selection.formula else selection.columns
        else:
            design = getattr(coding, "design", None)
            variables = design.variables.values() if design else coding.keys
        computed = [v for v in variables or () if isinstance(v, Expression) and not v.factor_column]
        computed += [role.expression for role in roles.values() if isinstance(role, Computed)]
        if isinstance(y := roles.get("y"), Several):
            computed += [outcome for outcome in y.outcomes if isinstance(outcome, Expression)]
        named = {role: names_in(value, role) or () for role, value in roles.items()}
        self.roles = {key for keys in named.values() for key in keys}
        self.ids = {key for role in LABELLING for key in named.get(role, ())}
        self.factors = reader.factor_columns()
        #: The columns that are named as terms by themselves.
        self.terms = {v for v in variables or () if not isinstance(v, Expression)}
        self.numbers = self.terms.difference(coding.levels if coding else selection.categorical)
        self.numbers |= {key for v in computed for key in v.columns}
        self.compared_with_text = {key for v in computed for key, _ in v.comparisons}
        self._named = {*self.roles, *self.factors, *self.numbers, *selection.exclude}

    def matched(self, names: Sequence[str]) -> list[Key]:
        """A file's names, each in the call's letter case if no other column could be meant."""
        counts = Counter(name.casefold() for name in set(names))
        asked = {str(key).casefold(): key for key in sorted(self._named, key=str)}
        return [
            name if name in self._named or counts[folded] > 1 else asked.get(folded, name)
            for name, folded in zip(names, map(str.casefold, names), strict=True)
        ]
