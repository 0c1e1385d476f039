"""One chunk's rows as the core takes them: features, roles, and the rows that are dropped."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._coding.coding import REFERENCE, UNSEEN, Coding
from .._coding.filling import Filling
from .._coding.levels import Levels
from .._formulas.coding import FormulaCoding
from .._formulas.columns import FormulaColumns
from .._formulas.expression import Expression
from .._frames.assembly import Dummies
from .._frames.columns import Column
from .._frames.faults import Faults
from .._frames.tables import Table
from .._messages import listing
from .._types import Ints, Key, Mask
from .choosing import read_features
from .role_values import RoleValues
from .roles import LABELLING, read_roles
from .selection import Selection
from .tally import Tally


def _either(first: Mask | None, second: Mask | None) -> Mask | None:
    return first if second is None else second if first is None else first | second


class Rows(RoleValues):
    """Without a `coding` it finds its own. `unknown` says what an unseen level of each column
    does: "raise" (the default), "reference" or "nan", which drops the row."""

    def __init__(
        self,
        table: Table,
        roles: Mapping[str, Any],
        selection: Selection,
        coding: Coding | None = None,
        unknown: Mapping[Key, str] | None = None,
        private: bool = False,
    ) -> None:
        self.table, self.selection = table, selection
        self._private, self._unknown = private, unknown or {}
        self.roles = read_roles(table, roles, selection.outcomes)
        self._check_outcomes()
        self.columns = read_features(table, self.roles, selection, coding, private)
        weighted = self._weighted_rows()
        self._filling = self._fill(weighted, coding) if selection.fills else None
        missing = self._missing(weighted)
        lost = _either(missing.rows, None if weighted is None else ~weighted)
        is_formula = isinstance(self.columns, FormulaColumns)
        # The core sees neither the dropped rows nor what a formula is computed from.
        if missing.rows is not None or is_formula:
            self._refuse_infinite(weighted)
        complete = None if lost is None else np.flatnonzero(~lost)
        #: The columns that a formula computes its variables and roles from, and what it computes.
        self.inputs, self.expressions = self._formula_inputs()
        self.roles = {name: role.computed(complete) for name, role in self.roles.items()}
        if selection.drop_missing and (never := self._never_at_risk(complete)).rows is not None:
            missing, lost = missing | never, _either(lost, never.rows)
            complete = None if lost is None else np.flatnonzero(~lost)
        if isinstance(self.columns, FormulaColumns):
            self.columns.evaluate(complete)
        if coding is not None:
            lost = _either(lost, self._rows_to_blank(coding))
        self.kept = None if lost is None else np.flatnonzero(~lost)
        self.n_rows = table.n_rows if self.kept is None else len(self.kept)
        n_weightless = 0 if weighted is None else table.n_rows - int(weighted.sum())
        self.tally = Tally(
            table.n_rows,
            table.n_rows - self.n_rows - n_weightless,
            n_weightless,
            Counter(missing.counts()),
            0 if missing.rows is None else self._count_emptied_strata(weighted),
        )
        self.coding = coding or self._find_coding()

    def for_core(
        self,
        x: _core.Features,
        n_cases: int | None = None,
        *,
        cluster: Ints | None = None,
        second_cluster: Ints | None = None,
        folds: Ints | None = None,
    ) -> _core.Rows:
        """With the features x, and with codes for the clusters and folds."""
        return _core.Rows(
            x,
            self.response(),
            weights=self.floats("weights"),
            offset=self.floats("offset"),
            strata=self.identifiers("strata"),
            absorb=self.absorbed(),
            cluster=cluster,
            second_cluster=second_cluster,
            folds=folds,
            holdout=self.held_out(),
            n_cases=n_cases,
            survival=self.survival(self.identifiers("strata")) if "stop" in self.roles else None,
        )

    def features(self, coding: Coding | None = None) -> _core.Features:
        """X under `coding`, which may be a part of this table's."""
        coding = coding or self.coding
        x = self.columns.for_core(
            coding, {key: self._dummies(key, coding) for key in coding.levels}
        )
        names = coding.names_for_errors()
        x = x if names is None else x.named(names)
        return x if self.kept is None else x.take_rows(self.kept)

    def hashes(self) -> Ints:
        """A hash of each row that is left, which depends on neither coding nor chunking."""
        roles = [c for name, role in self.roles.items() if name != "position" for c in role.columns]
        parts = self.columns.for_checksum(roles)
        hashes = _core.row_hashes(parts)
        return hashes if self.kept is None else hashes[self.kept]

    def _formula_inputs(self) -> tuple[dict[Key, Column], list[Expression]]:
        inputs: dict[Key, Column] = {}
        expressions = []
        if isinstance(self.columns, FormulaColumns):
            inputs, expressions = dict(self.columns.inputs), list(self.columns.computed)
        for role in (one for whole in self.roles.values() for one in whole.each_outcome()):
            if role.expression is not None:
                inputs |= zip(role.expression.columns, role.columns, strict=True)
                expressions.append(role.expression)
        return inputs, expressions

    def _never_at_risk(self, complete: Ints | None) -> Faults:
        """The rows that stop when they start."""
        if not self.roles.keys() >= {"start", "stop"}:
            return Faults(None, {})
        found = np.zeros(self.table.n_rows, dtype=bool)
        among = slice(None) if complete is None else complete
        found[among] = self.times("start", complete) == self.times("stop", complete)
        return Faults.of({"no time between start and stop": found}, None)

    def _weighted_rows(self) -> Mask | None:
        """None unless some row has a weight of 0. Nothing else in such a row is looked at."""
        if "weights" not in self.roles:
            return None
        column = self.roles["weights"].columns[0]
        weighted = _either(column.as_floats("weights") != 0, column.nulls)
        return None if weighted is None or weighted.all() else weighted

    def _gaps_in_roles(self, among: Mask | None) -> Faults:
        gaps = {title: mask for r in self.roles.values() for title, mask in r.gaps().items()}
        return Faults.of(gaps, among)

    def _fill(self, weighted: Mask | None, coding: Coding | None) -> Filling:
        among = np.ones(self.table.n_rows, dtype=bool) if weighted is None else weighted
        lost = self._gaps_in_roles(weighted).rows
        self._refuse_infinite(weighted)  # before it makes a mean infinite
        return self.columns.fill(
            among if lost is None else among & ~lost, coding.filling if coding else None
        )

    def _missing(self, among: Mask | None) -> Faults:
        in_roles = self._gaps_in_roles(among)
        if self.selection.drop_missing:
            return self.columns.missing(among) | in_roles
        # A feature's NaN is left to the core, which finds it for free.
        if in_roles.by_column or self.columns.nulls():
            in_features = self.columns.missing(among)
            sizes = [fault.n_rows for fault in in_features.by_column.values()]
            is_empty = sizes == [self.table.n_rows] and not in_roles.by_column
            has_ids = any(
                in_roles.by_column.keys() & self.roles[k].titles
                for k in self.roles.keys() & LABELLING
            )
            cure = "fill them in" + " (as an id, a label such as NA is missing)" * has_ids
            if self.selection.is_for_prediction:
                cure += ', or predict NaN for those rows with missing="nan"'
            else:
                cure = "it is empty, so exclude it" if is_empty else cure
                cure += ', or drop those rows with missing="drop"'
            (in_features | in_roles).refuse_missing(cure)
        return in_roles

    def _refuse_infinite(self, among: Mask | None) -> None:
        in_roles = {
            title: column.infinite()
            for role in self.roles.values()
            for title, column in zip(role.titles, role.columns, strict=True)
        }
        (self.columns.infinite(among) | Faults.of(in_roles, among)).refuse_infinite()

    def _rows_to_blank(self, coding: Coding) -> Mask | None:
        """The rows with an unseen level in a column for which that gives NaN."""
        blank = None
        for key in (key for key in coding.levels if self._unknown.get(key) == "nan"):
            column = self.columns.columns[key]
            unseen = coding.places(key, column.labels or []) == UNSEEN
            if unseen.any() and (rows := unseen[column.values]).any():
                blank = rows if blank is None else blank | rows
        return blank

    def _count_emptied_strata(self, weighted: Mask | None) -> int:
        if (role := self.roles.get("strata")) is None:
            return 0
        labelled = role.complete_rows()
        labelled = labelled if weighted is None else labelled[weighted[labelled]]
        before, after = (np.unique(role.identifiers(at)) for at in (labelled, self.kept))
        return len(before) - len(after)

    def _find_coding(self) -> Coding:
        labelled = {k: c for k, c in self.columns.columns.items() if c.labels is not None}
        informative = self.informative if labelled else None
        levels, declared = {}, self.columns.declared(self.selection.categorical)
        for key, column in labelled.items():
            levels[key] = Levels(
                tuple(column.labels_in(self.kept)),
                tuple(column.labels or []) if column.ordered else None,
                declared.get(key),
                guessed=column.kind == "text" and key not in declared,
            )
            if informative is not None:
                idle = set(levels[key].used).difference(
                    column.take(self.kept).labels_in(informative)
                )
                levels[key] = replace(levels[key], uninformative=frozenset(idle))
        width = 0 if self.table.named else len(self.table.keys)
        names = self.selection.feature_names
        if isinstance(self.columns, FormulaColumns):
            coding = FormulaCoding.of(self.columns.design, levels, self.columns.flags, names)
            return replace(coding, filling=self._filling)
        return Coding(
            self.columns.keys, self.table.named, width, levels, True, names, self._filling
        )

    def _dummies(self, key: Key, coding: Coding) -> Dummies:
        column = self.columns.columns[key]
        labels = column.labels or []
        places = coding.places(key, labels)
        if self._unknown.get(key, "raise") == "raise" and UNSEEN in places:
            unknown = {
                label for label, place in zip(labels, places, strict=True) if place == UNSEEN
            }
            if unseen := [x for x in column.labels_in(self.kept) if x in unknown]:
                raise ValueError(
                    f"column {key!r} has the level {listing(unseen)}, which the fit did not see; "
                    f"it knows {listing(coding.levels[key].used)}"
                    + ('; or predict with unknown="reference" or "nan"' if self._unknown else "")
                )
        by_code = np.append(places, np.int32(REFERENCE))  # a null's code may be 0 of none
        unknown_rows = (by_code < REFERENCE)[column.values] if by_code.min() < REFERENCE else None
        return Dummies(
            np.maximum(by_code, REFERENCE)[column.values], coding.n_dummies(key), unknown_rows
        )
