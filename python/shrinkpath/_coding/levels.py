"""The levels of one factor, and which of them is the reference."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._frames.labels import as_parsed, label_order, spelling
from .._messages import suggestion
from .._types import Key, Label


@dataclass(frozen=True)
class Levels:
    """The levels that a categorical column was seen to have."""

    used: tuple[Label, ...]
    #: The order of a pandas Categorical or Polars Enum.
    declared: tuple[Label, ...] | None = None
    #: The reference level, if the caller chose one.
    reference: Label | None = None
    #: Whether the column is plain text that the caller did not call categorical.
    guessed: bool = False
    #: The levels that lie only in strata which a conditional fit drops.
    uninformative: frozenset[Label] = frozenset()

    def merged(self, other: "Levels", key: Key) -> "Levels":
        if None not in (self.reference, other.reference) and self.reference != other.reference:
            raise ValueError(f"column {key!r} was given two different reference levels")
        declared = self.declared if self.declared == other.declared else None
        seen = {*self.used, *other.used}
        used = [x for x in declared if x in seen] if declared else sorted(seen, key=label_order)
        reference = other.reference if self.reference is None else self.reference
        informative = {
            x for part in (self, other) for x in part.used if x not in part.uninformative
        }
        guessed = self.guessed and other.guessed
        return Levels(tuple(used), declared, reference, guessed, frozenset(seen - informative))

    def closed(self) -> "Levels":
        """A default reference must lie in rows that are used. Earlier levels predict as it does."""
        first = next((k for k, x in enumerate(self.used) if x not in self.uninformative), 0)
        first = first if self.reference is None else 0
        return replace(self, used=self.used[first:], uninformative=frozenset(self.used[:first]))

    @cached_property
    def _by_spelling(self) -> dict[str, Label]:
        return {spelling(label): label for label in (*self.used, *self.uninformative)}

    @cached_property
    def _by_value(self) -> dict[Label, list[Label]]:
        by_value: dict[Label, list[Label]] = {}
        for label in self.used:
            by_value.setdefault(as_parsed(label), []).append(label)
        return by_value

    def twin_of(self, label: Label) -> Label | None:
        """The one level that an unseen label is another form of, as 2 is of "02"."""
        alike = self._by_value.get(as_parsed(label), [])
        # A number no longer shows whether it was written "250.1" or "250.10".
        is_spelt = isinstance(label, str) or len(alike) < 2
        if is_spelt and (twin := self._by_spelling.get(spelling(label))) is not None:
            return twin
        other_type = len(alike) == 1 and isinstance(alike[0], str) != isinstance(label, str)
        return alike[0] if other_type else None

    @property
    def n_informative(self) -> int:
        return sum(label not in self.uninformative for label in self.used)

    def reference_first(self, key: Key) -> tuple[Label, ...]:
        if self.reference is None:
            return self.used
        reference = self.reference if self.reference in self.used else self.twin_of(self.reference)
        if reference is None or reference not in self.used:
            raise ValueError(
                f"the reference level {self.reference!r} does not occur in column {key!r}; "
                f"{suggestion(self.reference, self.used)}"
            )
        at = self.used.index(reference)
        return (self.used[at], *self.used[:at], *self.used[at + 1 :])
