"""The values of y, the times, the strata and the other roles, in the rows that a chunk keeps."""

from functools import cached_property

import numpy as np

from .. import _core
from .._formulas.variables import name_of
from .._frames.survival import refuse_status_without_codes
from .._messages import listing
from .._types import Floats, Ints, Label, Mask
from .roles import Role
from .selection import Selection


class RoleValues:
    roles: dict[str, Role]
    selection: Selection
    #: The rows that are left, unless all are, and their number.
    kept: Ints | None
    n_rows: int
    #: Whether no array may share writable memory with the caller's.
    _private: bool

    def floats(self, role: str) -> Floats | None:
        if role not in self.roles:
            return None
        values = self.roles[role].columns[0].take(self.kept).as_floats(role)
        return values.copy() if self._private else values

    def identifiers(self, role: str) -> Ints | None:
        return self.roles[role].identifiers(self.kept) if role in self.roles else None

    def absorbed(self) -> list[Ints]:
        """Identifiers for each absorbed factor."""
        ways = self.roles["absorb"].ways() if "absorb" in self.roles else []
        return [way.identifiers(self.kept) for way in ways]

    def response(self) -> Floats:
        """A value for each row, or outcomes by rows."""
        if "y" not in self.roles:
            raise TypeError("y is needed: values, or a column name")
        if (y_role := self.roles["y"]).outcomes[1:]:
            pairs, k = list(zip(y_role.columns, y_role.titles, strict=True)), self.selection.outcome
            chosen = pairs if k is None else [pairs[k]]
            return np.array([column.take(self.kept).as_floats(title) for column, title in chosen])
        if self.selection.family and self.selection.family.reads_labels:
            return self._class_codes()
        y = self._numbers_of_y()
        return y if self._cause is None else (y == self._cause).astype(np.float64)

    def _check_outcomes(self) -> None:
        """Whether the call, or the model, takes the outcomes that y has."""
        y, selection = self.roles.get("y"), self.selection
        if y is None or not y.outcomes[1:]:
            return
        names = list(map(name_of, y.outcomes))
        if selection.family and selection.family.reads_outcomes:
            known = list(selection.classes.used) if selection.classes else names
            are_named = all(isinstance(name, str) for name in (*names, *known))
            if len(known) != len(names) or (are_named and known != names):
                raise ValueError(
                    f"y has the outcomes {listing(names)}, but the model has {listing(known)}"
                )
        elif selection.family and selection.family.reads_labels:
            raise ValueError(
                f"y has {len(names)} columns, and a multinomial y is one column of labels; for a "
                "table of counts, give each cell a row, with its count as the weight"
            )
        elif not selection.separates_outcomes:
            raise ValueError(
                f"y has {len(names)} columns, and must have one value per row here; oem_path and "
                "xval_oem take several outcomes that are numbers. For counts of two kinds, use "
                "the proportion as y and their total as weights"
            )
        elif selection.family and selection.family.drops_zeros:
            raise ValueError(
                "with absorbed factors these outcomes lose different rows, which needs X in memory "
                "and y as an argument; raise memory=, or fit each by itself"
            )
        elif selection.drop_missing and len(set(gaps := y.gaps_by_outcome())) > 1:
            other = next(name for name, own in zip(names, gaps, strict=True) if own != gaps[0])
            raise ValueError(
                f"the outcomes {names[0]!r} and {other!r} have gaps in different rows, which needs "
                "X in memory and y as an argument; raise memory=, or fit each by itself"
            )

    def endings(self) -> frozenset[str]:
        """Which of "censored" and "competing" the rows are that lack the cause's status."""
        status = self._numbers_of_y()
        masks = {"censored": status == 0, "competing": (status != 0) & (status != self._cause)}
        return frozenset(ending for ending, mask in masks.items() if mask.any())

    @property
    def _cause(self) -> int | None:
        return self.selection.family.cause if self.selection.family else None

    def _numbers_of_y(self) -> Floats:
        column = self.roles["y"].columns[0]
        is_text = column.numbers is None and any(isinstance(x, str) for x in column.labels or ())
        if self._cause is not None and (column.is_flag or is_text):
            refuse_status_without_codes()
        y = self.floats("y")
        assert y is not None
        return y

    @cached_property
    def own_classes(self) -> tuple[Ints, list[Label]]:
        """Codes for the rows that are left, and the label of each code."""
        column = self.roles["y"].columns[0].take(self.kept)
        if column.kind == "number" and (odd := column.values % 1 != 0).any():
            raise ValueError(
                f"a multinomial y holds labels, and {column.values[odd][0]:g} looks like a "
                "measurement; make it text, or choose another family"
            )
        codes, labels = self.roles["y"].labelled(self.kept)
        return codes, [label for (label,) in labels]

    def _class_codes(self) -> Floats:
        (codes, labels), known = self.own_classes, self.selection.classes
        if known is None:
            return codes.astype(np.float64)
        places: dict[Label | None, int] = {label: k for k, label in enumerate(known.used)}
        found = [places.get(label, places.get(known.twin_of(label), -1)) for label in labels]
        if -1 in found:
            raise ValueError(
                f"y has the class {labels[found.index(-1)]!r}, which the fit did not see; it "
                f"knows {listing(known.used)}"
            )
        return np.array(found, dtype=np.float64)[codes]

    def times(self, role: str, rows: Ints | None) -> Floats:
        """The start or the stop. A date counts as its days since 1970."""
        column = self.roles[role].columns[0].take(rows)
        return (
            column.as_days(role) if column.kind == "date" else column.as_floats(f"the {role} time")
        )

    def survival(self, strata: Ints | None) -> _core.Survival:
        """With these codes for the strata."""
        start = self.times("start", self.kept) if "start" in self.roles else None
        stop = self.times("stop", self.kept)
        return _core.Survival(stop, self._numbers_of_y(), start, strata, self._cause)

    def held_out(self) -> Mask | None:
        if "holdout" not in self.roles:
            return None
        column = self.roles["holdout"].columns[0].take(self.kept)
        if column.kind == "date" or any(isinstance(label, str) for label in column.labels or []):
            found = listing(column.labels) if column.labels else "dates"
        else:
            values = column.as_floats("holdout")
            if not (odd := (values != 0) & (values != 1)).any():
                return values.astype(bool)
            found = f"{values[odd][0]:g}"
        raise ValueError(
            f"holdout must be true or false in every row, but it holds {found}; pass a comparison, "
            'such as df["year"] >= 2020'
        )

    @cached_property
    def stratum_codes(self) -> Ints:
        """For the rows that are left: 0, 1, ... in sorted label order. With absorbed factors,
        the strata are the levels of the largest."""
        ids = self.absorbed() or [self.roles["strata"].identifiers(self.kept)]
        return max(
            (np.unique(own, return_inverse=True)[1] for own in ids),
            key=lambda codes: codes.max(initial=0),
        )

    @cached_property
    def informative(self) -> Mask | None:
        """Among the rows that are left, those that the fit uses; None if it uses all."""
        if "absorb" in self.roles and self.selection.family is not None:
            # Several outcomes are linear here, and so none decides which rows are used.
            y = np.atleast_2d(self.response())[0]
            return _core.rows_in_use(self.selection.family.name, y, self.absorbed())
        if "strata" not in self.roles or self.selection.family is None or "stop" in self.roles:
            return None
        codes, family = self.stratum_codes, self.selection.family.name
        totals = np.bincount(codes, self.response()).astype(np.float64)
        return _core.informative_strata(np.bincount(codes), totals, family)[codes]

    @cached_property
    def n_units(self) -> int:
        """What is dealt to folds: the strata in use, or else the rows that are left."""
        if self.informative is None:
            return self.n_rows
        return int(np.count_nonzero(np.bincount(self.stratum_codes[self.informative])))
