"""The one way in: every source gives chunks, and a reader turns each chunk into rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._checks import suspects
from .._checks.survey import Survey, survey_of
from .._coding.coding import Coding
from .._coding.levels import Levels
from .._formulas.expression import Expression
from .._frames.tables import Table, as_table, is_stored_index
from .._messages import listing, warn
from .._rows.roles import names_in, present
from .._rows.rows import Rows
from .._rows.selection import Selection
from .._rows.tally import Tally
from .._types import Key, Label


@dataclass(frozen=True)
class Chunk:
    """Some rows of X, with their part of every role."""

    x: Any
    #: Each role as column names, or as values for these rows.
    roles: Mapping[str, Any]
    #: What an error calls it; empty if it is all of the data.
    where: str = ""
    #: Whether the source may overwrite its memory with the next chunk.
    is_borrowed: bool = False
    #: All the columns of the source, if `x` has only those in use.
    names: Sequence[Key] | None = None


@dataclass(frozen=True)
class Reader:
    """With a `coding` it reads the columns of a model; without, those of the `selection`."""

    selection: Selection
    coding: Coding | None = None
    #: For a prediction: the columns of `coding` that it depends on.
    needed: Collection[Key] | None = None
    unknown: str = "raise"

    def with_classes(self, classes: Sequence[Label]) -> "Reader":
        """It numbers a multinomial y by these labels, whichever of them a chunk has."""
        return replace(self, selection=replace(self.selection, classes=Levels(tuple(classes))))

    def with_outcomes(self, places: Sequence[int] | None, scored: int | None = None) -> "Reader":
        """See `Selection.outcomes`."""
        return replace(self, selection=replace(self.selection, outcomes=places, outcome=scored))

    def columns_to_read(self, names: Sequence[Key], roles: Mapping[str, Any]) -> list[Key]:
        """Of a source's columns, in its order, once all that are named are known to exist."""
        schema = Table(names, 0, lambda _: None)
        named = {
            k: role for role, v in present(schema, roles).items() for k in names_in(v, role) or []
        }
        for key, role in named.items():
            schema.require(key, role)
        if self.coding is None or self.coding.named:
            features = self.feature_keys(schema, list(named))
        else:
            features = [key for key in names if not is_stored_index(key)]
        wanted = {*named, *features}
        return [key for key in names if key in wanted] or list(names[:1])  # one, to count the rows

    def feature_keys(self, table: Table, taken: Sequence[Key]) -> Sequence[Key]:
        """The features to read. `taken` are the columns that have a role."""
        if self.coding is None:
            return self.selection.feature_keys(table, taken)
        keys = self._coding_for(table).columns
        for key in keys:
            table.require(key, "the model")
        return keys

    def factor_columns(self) -> set[Key]:
        """The columns that are known to hold labels before any is read."""
        if self.coding is not None:
            return self.coding.factor_columns()
        formula = self.selection.formula
        computed = [v for v in (formula.variables if formula else ()) if isinstance(v, Expression)]
        in_c = (v.factor_column for v in computed)
        return {*self.selection.categorical, *(key for key in in_c if key is not None)}

    def table_of(self, chunk: Chunk) -> Table:
        """X with the model's keys: by name if both have names, and otherwise by position."""
        table = as_table(chunk.x)
        if chunk.names is not None:
            table = table.presented_as(chunk.names)
        if self.selection.feature_names is not None:
            table = table.with_names(self.selection.feature_names)
        coding = self.coding
        if coding is None or (table.named and coding.named):
            return table
        if table.named and any(map(is_stored_index, table.keys)):
            table = table.presented_as([key for key in table.keys if not is_stored_index(key)])
        if coding.array_names is not None and len(coding.array_names) == len(table.keys):
            return table.with_names(coding.array_names)
        keys = coding.columns if coding.named else range(coding.width)
        if len(table.keys) != len(keys):
            names = f" ({listing(keys)})" if coding.named else ""
            raise ValueError(
                f"X has {len(table.keys)} columns but the model has {len(keys)}{names}"
            )
        return Table(keys, table.n_rows, table.fetch, coding.named, table.matrix, table.indexes)

    def _coding_for(self, table: Table) -> Coding:
        """The part of the model that is read from this table."""
        assert self.coding is not None
        is_plain_matrix = (
            table.matrix is not None and not self.coding.levels and not self.coding.filling
        )
        if self.needed is None or (is_plain_matrix and table.keys == self.coding.keys):
            return self.coding
        # A gap in any of the model's columns gives NaN, as long as X has the column.
        coding, needed, all_present = (
            self.coding,
            self.needed,
            self.selection.drop_missing and not self.selection.fills,
        )
        return coding.restricted(
            [
                key
                for key in coding.keys
                if key in needed
                or (all_present and all(k in table for k in coding.columns_of(key)))
            ]
        )

    def __call__(self, chunk: Chunk) -> tuple[Rows | None, Survey]:
        """A chunk without rows gives None, and need not even have the columns."""
        if chunk.where and as_table(chunk.x).n_rows == 0:
            return None, Survey()
        table = self.table_of(chunk)
        coding = None if self.coding is None else self._coding_for(table)
        unknown = {}
        if coding is not None and self.needed is not None:
            needed = coding.factors_in([k for k in coding.keys if k in self.needed])
            unknown = {k: self.unknown if k in needed else "reference" for k in coding.levels}
        rows = Rows(table, chunk.roles, self.selection, coding, unknown, chunk.is_borrowed)
        return rows, survey_of(rows, chunk.roles, is_first_reading=coding is None)

    def read_whole(self, x: Any, roles: Mapping[str, Any]) -> tuple[Rows, Survey]:
        """Reads data in memory."""
        rows, survey = self(Chunk(x, roles))
        assert rows is not None
        return rows, survey


def final_coding(coding: Coding, tally: Tally) -> Coding:
    """The model's coding, once every row has been seen."""
    tally.require_rows()
    with tally.explaining_errors():
        suspects.check_levels(coding, tally.n_kept)
        for doubt in suspects.doubts_about_levels(coding):
            warn(doubt)
        return coding.closed()
