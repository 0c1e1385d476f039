"""What reading has found out about the data. The surveys of chunks add up to that of the whole."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._messages import listing, warn
from .._types import Key
from . import leaks, suspects
from .alignment import check_index_order, index_differences
from .formulas.parsing import name_of
from .roles import LABELLING, OPTIONAL_ROLES
from .rows import Rows
from .tally import Tally

_KEPT_ROLES = ("y", "strata", *OPTIONAL_ROLES)


@dataclass(frozen=True)
class Survey:
    tally: Tally = field(default_factory=Tally)
    #: For each role that was given, the columns that it names, or None for values.
    roles: Mapping[str, list[Key] | None] = field(default_factory=dict)
    #: The warnings that any chunk gives by itself.
    doubts: tuple[str, ...] = ()
    #: The features that could be ids, and those that give y away, in every chunk.
    integers: Mapping[Key, leaks.DistinctIntegers] = field(default_factory=dict)
    copies_of_y: tuple[Key, ...] = ()
    index_differences: Mapping[str, int] = field(default_factory=dict)

    def __add__(self, other: "Survey") -> "Survey":
        if self.tally.n_read == 0 or other.tally.n_read == 0:
            return self if self.tally.n_read else other
        differences = Counter(self.index_differences)
        differences.update(other.index_differences)
        return Survey(
            self.tally + other.tally,
            {k: keys if other.roles.get(k) == keys else None for k, keys in self.roles.items()},
            tuple(dict.fromkeys(self.doubts + other.doubts)),
            {
                k: seen + other.integers[k]
                for k, seen in self.integers.items()
                if k in other.integers
            },
            tuple(key for key in self.copies_of_y if key in other.copies_of_y),
            dict(differences),
        )

    def report(self) -> None:
        """Raises and warns, once all chunks are in."""
        check_index_order(self.index_differences)
        for doubt in self.doubts:
            warn(doubt)
        cure = "leave it out with exclude, and otherwise list it in columns"
        if ids := [key for key, seen in self.integers.items() if seen.look_like_ids()]:
            warn(
                f"{listing(ids)}: an integer that differs in every row and counts up like a row "
                f"number is used as a feature; if it is an id, {cure}"
            )
        if self.copies_of_y:
            warn(
                f"{listing(self.copies_of_y)}: y was made from this column, which is used as a "
                f"feature; if it is the outcome, {cure}"
            )


def _has_fold_minus_one(rows: Rows) -> bool:
    """scikit-learn's PredefinedSplit takes that label to mean "never scored"."""
    if "folds" not in rows.roles or len(rows.roles["folds"].columns) > 1:
        return False
    column = rows.roles["folds"].columns[0].take(rows.kept)
    if column.labels is not None and -1 not in column.labels:
        return False
    found = column.values == (-1 if column.labels is None else column.labels.index(-1))
    # The `folds` of a result have -1 in the strata that are not used.
    return bool(found.any() and (rows.informative is None or found[rows.informative].any()))


def survey_of(rows: Rows, given: Mapping[str, Any], is_first_reading: bool) -> Survey:
    """Also refuses what no other chunk could put right."""
    differences = index_differences(rows.table, given)
    doubts: list[str] = []
    for role in (role for name, role in rows.roles.items() if name in LABELLING):
        for title, column in zip(role.titles, role.columns, strict=True):
            doubts += suspects.check_identifiers(column, title)
    if _has_fold_minus_one(rows):
        doubts.append(
            "folds has the label -1, which is a fold like any other, and is scored too; to train "
            "on some rows and score only the others, use holdout"
        )
    roles = {name: role.keys for name, role in rows.roles.items() if name in _KEPT_ROLES}
    if not is_first_reading:
        return Survey(rows.tally, roles, tuple(doubts), index_differences=differences)
    for key, levels in rows.coding.levels.items():
        suspects.check_level_count(key, levels)
        doubts += suspects.doubts_about_order(key, rows.columns.columns[key], levels)
    if not rows.selection.takes_the_rest:  # the caller has vouched for each
        return Survey(rows.tally, roles, tuple(doubts), index_differences=differences)
    formula = rows.selection.formula
    named = set(map(name_of, formula.variables)) if formula else set()
    saved = [key for key in leaks.saved_indexes(rows) if key not in named]
    if saved:
        doubts.append(
            f"{listing(saved)}: the index or row number of a saved frame is used as a feature; "
            "leave it out with exclude or, if it is meant, list it in columns"
        )
    left_out = {*named, *saved}
    integers = {k: seen for k, seen in leaks.distinct_integers(rows).items() if k not in left_out}
    return Survey(rows.tally, roles, tuple(doubts), integers, leaks.copies_of_y(rows), differences)
