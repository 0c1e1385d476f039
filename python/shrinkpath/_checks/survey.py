"""What reading has found out about the data. The surveys of chunks add up to that of the whole."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._formulas.variables import name_of
from .._messages import listing, warn
from .._rows.outcomes import require_same_outcomes
from .._rows.roles import LABELLING, OPTIONAL_ROLES, TIME_ROLES
from .._rows.rows import Rows
from .._rows.tally import Tally
from .._types import Key
from . import leaks, suspects
from .alignment import check_index_order, index_differences
from .classes import Classes
from .compared_labels import ComparedLabels
from .merged_sets import Runs
from .value_counts import ValueCounts

_KEPT_ROLES = ("y", *TIME_ROLES, "strata", *OPTIONAL_ROLES)
_IF_MEANT = "leave it out with exclude or, if it is meant, list it in columns"


@dataclass(frozen=True)
class Survey:
    tally: Tally = field(default_factory=Tally)
    #: For each role that was given, the columns that it names, or None for values.
    roles: Mapping[str, list[Key] | None] = field(default_factory=dict)
    #: The warnings that any chunk gives by itself.
    doubts: tuple[str, ...] = ()
    index_differences: Mapping[str, int] = field(default_factory=dict)
    runs: Runs = field(default_factory=Runs)
    #: The columns that are no features because they were a saved frame's index.
    saved_index: tuple[Key, ...] = ()
    #: The features that could be ids, and those that give y or its time away, in every chunk.
    integers: Mapping[Key, leaks.DistinctIntegers] = field(default_factory=dict)
    copies_of_y: leaks.Copies = field(default_factory=leaks.Copies)
    copies_of_stop: leaks.Copies = field(default_factory=leaks.Copies)
    value_counts: ValueCounts = field(default_factory=ValueCounts)
    compared: ComparedLabels = field(default_factory=ComparedLabels)
    classes: Classes | None = None
    #: With a cause: whether some row is "censored", and whether some is "competing".
    endings: frozenset[str] = frozenset()
    #: The `sizes` of the roles that have some.
    ways: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    #: Their names, if y is several.
    outcomes: tuple[Key, ...] = ()

    def __add__(self, other: "Survey") -> "Survey":
        if self.tally.n_read == 0 or other.tally.n_read == 0:
            return self if self.tally.n_read else other
        require_same_outcomes(self.outcomes, other.outcomes)
        differences = Counter(self.index_differences)
        differences.update(other.index_differences)
        # A chunk without usable rows clears no column.
        a, b = self if self.tally.n_kept else other, other if other.tally.n_kept else self
        return Survey(
            self.tally + other.tally,
            {k: keys if other.roles.get(k) == keys else None for k, keys in self.roles.items()},
            tuple(dict.fromkeys(self.doubts + other.doubts)),
            dict(differences),
            self.runs + other.runs,
            tuple(dict.fromkeys(self.saved_index + other.saved_index)),
            a.integers
            if a is b
            else {k: seen + b.integers[k] for k, seen in a.integers.items() if k in b.integers},
            a.copies_of_y + b.copies_of_y,
            a.copies_of_stop + b.copies_of_stop,
            self.value_counts + other.value_counts,
            self.compared + other.compared,
            a.classes and b.classes and a.classes + b.classes,
            self.endings | other.endings,
            self.ways,
            self.outcomes,
        )

    def report(self, has_all_rows: bool = True) -> None:
        """Raises and warns, once all chunks are in. Moments may get further rows."""
        check_index_order(self.index_differences)
        self.runs.check()
        self.compared.check_spelling()
        if has_all_rows:
            self.compared.check_presence()
        if self.classes is not None:
            self.classes.check(self.tally.n_kept)
        if copies := self.copies_of_stop.certain:
            raise ValueError(
                f"{listing(copies)}: this column is the stop time or what that was made from, so "
                "as a feature it would predict the outcome from itself; leave it out"
            )
        if copies := self.copies_of_y.certain:
            raise ValueError(
                f"{listing(copies)}: this column is y, its opposite or what y was made "
                f"from, and would be a feature; {_IF_MEANT}"
            )
        if ids := [key for key, seen in self.integers.items() if seen.count_the_rows()]:
            raise ValueError(
                f"{listing(ids)}: this column counts the rows, like an id, and would be a feature; "
                f"{_IF_MEANT}"
            )
        for doubt in self.doubts:
            warn(doubt)


def _check_folds(rows: Rows) -> None:
    """scikit-learn's PredefinedSplit takes the label -1 to mean "never scored"."""
    if "folds" not in rows.roles or len(rows.roles["folds"].columns) > 1:
        return
    column = rows.roles["folds"].columns[0].take(rows.kept)
    if column.labels is not None and -1 not in column.labels:
        return
    found = column.values == (-1 if column.labels is None else column.labels.index(-1))
    # The `folds` of a result have -1 in the strata that are not used.
    if found.any() and (rows.informative is None or found[rows.informative].any()):
        raise ValueError(
            "folds has the label -1; to train on some rows and score only the others, use holdout"
        )


def _doubts_about_ids(rows: Rows) -> Iterator[str]:
    for role in (role for name, role in rows.roles.items() if name in LABELLING):
        is_listed = bool(role.taken) and rows.selection.categorical.keys() >= set(role.taken)
        for title, column in zip(role.titles, role.columns, strict=True):
            yield from suspects.check_identifiers(column, rows.kept, title, is_listed)


def _check_levels(rows: Rows) -> None:
    listed = rows.columns.declared(rows.selection.categorical)
    for key, levels in rows.coding.levels.items():
        suspects.check_level_count(levels, f"column {key!r}")
        if key not in listed:
            suspects.check_unlisted_labels(levels.used, f"column {key!r}")


def survey_of(rows: Rows, given: Mapping[str, Any], is_first_reading: bool) -> Survey:
    """Also refuses what no other chunk could put right."""
    selection = rows.selection
    roles = {name: role.keys for name, role in rows.roles.items() if name in _KEPT_ROLES}
    differences = index_differences(rows.table, given)
    ways = {name: role.sizes for name, role in rows.roles.items() if role.sizes}
    outcomes = tuple(map(name_of, rows.roles["y"].outcomes)) if "y" in rows.roles else ()
    doubts = tuple(_doubts_about_ids(rows))
    survey = Survey(rows.tally, roles, doubts, differences, ways=ways, outcomes=outcomes)
    _check_folds(rows)
    if not selection.knows_cases and selection.family and selection.family.has_thresholds:
        survey = replace(survey, runs=Runs.of(rows))
    if not is_first_reading or rows.n_rows == 0:
        return survey
    _check_levels(rows)
    survey = replace(
        survey, compared=ComparedLabels.of(rows), copies_of_stop=leaks.copies_of_stop(rows)
    )
    if selection.family and selection.family.reads_labels and "y" in rows.roles:
        survey = replace(survey, classes=Classes.of(rows))
    if selection.family and selection.family.cause is not None and "y" in rows.roles:
        survey = replace(survey, endings=rows.endings())
    if selection.counts_values:
        survey = replace(survey, value_counts=ValueCounts.of(rows))
    if not selection.takes_the_rest:  # the caller has vouched for each
        return survey
    saved = rows.table.saved_index()
    in_use = (
        {*rows.coding.columns, *(k for r in rows.roles.values() for k in r.taken)} if saved else ()
    )
    return replace(
        survey,
        saved_index=tuple(key for key in saved if key not in in_use),
        integers=leaks.distinct_integers(rows),
        copies_of_y=leaks.copies_of_y(rows),
    )
