"""How the caller's columns become the model's features."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np

from .._frames.labels import MISSING_LEVEL, label_order
from .._messages import listing
from .._types import Array, Ints, Key, Label
from .feature_labels import FeatureLabels
from .filling import Filling
from .levels import Levels

#: Where a level has no dummy: it is the reference, or the fit did not see it, or saw it only
#: in strata that it dropped.
REFERENCE, UNSEEN, UNINFORMATIVE = -1, -2, -3


def refuse_mixed_types(key: Key) -> NoReturn:
    raise ValueError(
        f"column {key!r} is numeric in one part of the data and text or categorical in another; "
        "give it one type, as with dtype= in pandas or column_types= in pyarrow"
    )


@dataclass(frozen=True)
class Coding:
    """The columns of a model, in order. A categorical one gives a dummy for each level but its
    reference; while `is_open`, for every level, since a later chunk may bring a smaller one.
    A numeric one whose gaps were filled also gives a feature that indicates them."""

    keys: Sequence[Key]
    named: bool
    #: The columns that an X without names has, used or not.
    width: int = 0
    levels: Mapping[Key, Levels] = field(default_factory=dict)
    is_open: bool = False
    #: The `feature_names` of an array, which a later array of that width is taken to have too.
    array_names: Sequence[Key] | None = None
    filling: Filling | None = None
    #: The pairs of a key and a factor in it that has no reference, since it is penalised.
    unreferenced: frozenset[tuple[Key, Key]] = frozenset()
    #: How the fit's file wrote dates and numbers, in the columns where that can be in doubt.
    spellings: Mapping[Key, str] = field(default_factory=dict, compare=False)

    @property
    def columns(self) -> Sequence[Key]:
        """The caller's columns that it reads."""
        return self.keys

    def columns_of(self, key: Key) -> list[Key]:
        return [key]

    def factor_terms(self) -> list[int]:
        """The places among the keys of the terms that are one factor each."""
        return [k for k, key in enumerate(self.keys) if key in self.levels]

    def factor_columns(self) -> set[Key]:
        return set(self.levels)

    def factors_in(self, keys: Sequence[Key]) -> set[Key]:
        """Those of `levels` on which these keys depend."""
        return self.levels.keys() & keys

    def outermost_terms(self) -> list[Key]:
        """The keys that no interaction contains."""
        return list(self.keys)

    def factors_of(self, key: Key) -> list[Key]:
        """Those that would do without a reference under a penalty."""
        return [key] if key in self.levels and self.levels[key].n_informative > 2 else []

    def penalised(self, keys: Collection[Key]) -> Self:
        """With a dummy for every level in these keys, so that no level is singled out. A factor
        keeps a reference that the caller named."""
        pairs = ((key, name) for key in keys for name in self.factors_of(key))
        unreferenced = frozenset(pair for pair in pairs if self.levels[pair[1]].reference is None)
        return (
            self if unreferenced == self.unreferenced else replace(self, unreferenced=unreferenced)
        )

    def unpenalised(self) -> Self:
        return self.penalised([])

    def has_reference(self, name: Key) -> bool:
        return (name, name) not in self.unreferenced

    def _has_every_dummy(self, name: Key) -> bool:
        return self.is_open or not self.has_reference(name)

    def dummies(self, key: Key) -> tuple[Label, ...]:
        levels = self.levels[key]
        return levels.used if self._has_every_dummy(key) else levels.reference_first(key)[1:]

    def n_dummies(self, key: Key) -> int:
        return max(0, len(self.levels[key].used) - (not self._has_every_dummy(key)))

    @property
    def incomplete(self) -> frozenset[Key]:
        """The numeric columns whose missing values were filled."""
        return self.filling.incomplete if self.filling else frozenset()

    def marked_columns(self, key: Key) -> list[Key]:
        """The columns whose gaps this key has a feature for, after its others."""
        return [key] if key in self.incomplete else []

    def _width_of(self, key: Key) -> int:
        return self.n_dummies(key) if key in self.levels else 1 + (key in self.incomplete)

    @cached_property
    def _places(self) -> dict[Key, dict[Label, int]]:
        return {
            key: dict.fromkeys(levels.uninformative, UNINFORMATIVE)
            | dict.fromkeys(levels.used, REFERENCE)
            | {label: k for k, label in enumerate(self.dummies(key))}
            for key, levels in self.levels.items()
        }

    def places(self, key: Key, labels: Sequence[Label]) -> Array:
        """For each label of a column: its place among the dummies, or why it has none."""
        known, twin_of = self._places[key], self.levels[key].twin_of
        if self.filling and MISSING_LEVEL not in known:
            known = known | {MISSING_LEVEL: UNINFORMATIVE}
        levels = [label if label in known else twin_of(label) for label in labels]
        return np.array([UNSEEN if x is None else known[x] for x in levels], dtype=np.int32)

    def display(self, key: Key) -> str:
        return str(key) if self.named else f"x{key}"

    @cached_property
    def _dummies_and_columns(self) -> list[tuple[Key, Label | None]]:
        return [
            (key, level)
            for key in self.keys
            for level in (
                self.dummies(key)
                if key in self.levels
                else [None, *[MISSING_LEVEL] * (key in self.incomplete)]
            )
        ]

    @cached_property
    def features(self) -> Sequence[Hashable]:
        """What each feature is, in a form that is the same in every part of the data."""
        return self._dummies_and_columns

    @cached_property
    def owners(self) -> Ints:
        """For each feature, the place of its term in `keys`: the "assign" of R's model matrix."""
        if not self.levels and not self.incomplete:
            return np.arange(len(self.keys), dtype=np.int64)
        sizes = list(map(self._width_of, self.keys))
        return np.repeat(np.arange(len(self.keys), dtype=np.int64), sizes)

    def parts_of_features(self) -> Iterable[Sequence[tuple[Key, Label | None]]]:
        """For each feature, its variables, each with its level or with None."""
        return ([pair] for pair in self._dummies_and_columns)

    def name_of_part(self, name: Key, part: Label | None) -> str:
        if part == MISSING_LEVEL and not (
            name in self.levels and "missing" in self.levels[name].used
        ):
            return self.display(name) + MISSING_LEVEL
        return self.display(name) + ("" if part is None else f"[{part}]")

    @cached_property
    def feature_names(self) -> list[str]:
        return [
            ":".join([self.name_of_part(*part) for part in parts])
            for parts in self.parts_of_features()
        ]

    def dummy_features(self) -> list[int]:
        """Those that are made of levels or mark gaps."""
        return [
            j
            for j, parts in enumerate(self.parts_of_features())
            if all(
                name in self.levels or part == MISSING_LEVEL or isinstance(part, bool)
                for name, part in parts
            )
        ]

    def is_cumulative(self, name: Key) -> bool:
        """Whether a factor's features are steps, each of which holds from its level upward."""
        return False

    def dummies_of_large_factors(self) -> list[int]:
        """Those of `dummy_features` that have a level of a factor with more than two."""
        large = {
            name
            for name, levels in self.levels.items()
            if levels.n_informative > 2 and not self.is_cumulative(name)
        }
        if not large:
            return []
        has_level = [any(name in large for name, _ in parts) for parts in self.parts_of_features()]
        return [j for j in self.dummy_features() if has_level[j]]

    def gap_features(self) -> list[int]:
        every = enumerate(self.parts_of_features()) if self.filling else ()
        return [j for j, parts in every if any(part == MISSING_LEVEL for _, part in parts)]

    @property
    def fills_linearly(self) -> bool:
        """Whether other means would only add a multiple of the gaps' indicator to a feature."""
        return True

    def refills(self, filling: Filling | None) -> list[tuple[int, int, float]]:
        """To use `filling` instead: a feature's place, its indicator's, and the multiple."""
        if not self.incomplete or self.filling is None or filling is None:
            return []
        marks = [
            (j, parts[0][0])
            for j, parts in enumerate(self.parts_of_features())
            if parts[0][1] == MISSING_LEVEL
        ]
        return [
            (j - 1, j, filling.means[key] - self.filling.means[key])
            for j, key in marks
            if key in self.incomplete
        ]

    def level_of_part(self, name: Key, part: Label | None) -> str:
        return "" if part is None else str(part)

    @cached_property
    def labels(self) -> FeatureLabels:
        terms = [self.display(key) for key in self.keys]
        references = [""] * len(terms)
        for k, key in enumerate(self.keys):
            if key in self.levels and 0 < self._width_of(key) < len(self.levels[key].used):
                references[k] = str(self.levels[key].reference_first(key)[0])
        levels = [
            ":".join(filter(None, [self.level_of_part(*part) for part in parts]))
            for parts in self.parts_of_features()
        ]
        owners = self.owners.tolist()
        return FeatureLabels([terms[k] for k in owners], levels, [references[k] for k in owners])

    def names_for_errors(self) -> list[str] | None:
        """None where the core's own numbering is already the caller's."""
        plain = not (self.named or self.levels or self.incomplete) and len(self.keys) == self.width
        return None if plain else self.feature_names

    def closed(self) -> "Coding":
        levels = {key: seen.closed() for key, seen in self.levels.items()}
        return replace(self, levels=levels, is_open=False)

    @cached_property
    def _last_restriction(self) -> list["Coding"]:
        return []

    def restricted(self, keys: Sequence[Key]) -> "Coding":
        """The last one is kept, since predicting record by record asks for the same each time."""
        for coding in self._last_restriction:
            if coding.keys == keys:
                return coding
        self._last_restriction[:] = [coding := self._restricted(keys)]
        return coding

    def _restricted(self, keys: Sequence[Key]) -> "Coding":
        levels = {key: self.levels[key] for key in keys if key in self.levels}
        return replace(self, keys=list(keys), levels=levels)

    def features_of(self, part: "Coding") -> Ints:
        """Where the features of a restriction, with its keys in this order, lie among these."""
        chosen = set(part.keys)
        return np.flatnonzero(np.array([key in chosen for key in self.keys], bool)[self.owners])

    def _require_alike(self, other: "Coding") -> None:
        if type(other) is not type(self):
            raise ValueError("one part of the data has a formula and another has none")
        if self.named != other.named:
            raise ValueError("one part of the data has column names and another has none")
        odd = sorted(set(self.keys) ^ set(other.keys), key=label_order)
        if odd or self.width != other.width:
            raise ValueError(
                f"the parts of the data differ in their columns: {listing(odd)} "
                f"not in all; choose the features with columns"
                if self.named
                else f"one part of the data has {self.width} columns and another {other.width}"
            )

    def merged(self, other: "Coding") -> "Coding":
        """The open coding of both sets of rows, with the columns in this one's order."""
        if self == other and not (self.filling and self.is_open):
            return self
        self._require_alike(other)
        odd = sorted(set(self.levels) ^ set(other.levels), key=label_order)
        if odd:
            refuse_mixed_types(odd[0])
        levels = {key: seen.merged(other.levels[key], key) for key, seen in self.levels.items()}
        filling = self.filling and other.filling and self.filling.merged(other.filling)
        return replace(self, levels=levels, is_open=True, filling=filling)

    def picks_from(self, other: "Coding") -> list[int]:
        """For each feature, its place among those of `other`, or -1."""
        places = {feature: j for j, feature in enumerate(other.features)}
        return [places.get(feature, -1) for feature in self.features]

    def to_state(self) -> dict[str, Any]:
        return {
            "keys": None if self.keys == range(self.width) else list(self.keys),
            "named": self.named,
            "width": self.width,
            "levels": [
                [key, list(x.used), x.declared and list(x.declared), x.reference, x.guessed]
                for key, x in self.levels.items()
            ],
            "is_open": self.is_open,
            "filling": self.filling and self.filling.to_state(),
            "unreferenced": sorted(map(list, self.unreferenced), key=str),
            "spellings": list(map(list, self.spellings.items())),
            "array_names": self.array_names and list(self.array_names),
            "uninformative": [
                sorted(x.uninformative, key=label_order) for x in self.levels.values()
            ],
        }
