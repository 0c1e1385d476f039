"""Files of Stata, SPSS and SAS, which hold codes and their labels apart."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._frames.columns import Column
from .._frames.libraries import read_column
from .._frames.tables import Table
from .._messages import optional_import
from .._rows.roles import names_in
from .._types import Label
from .base import MemorySource
from .errors import reading_file
from .paths import format_of
from .reader import Reader
from .uses import Uses

#: pyreadstat's function for each suffix, and the extra that installs it.
READERS = {
    ".dta": ("read_dta", "stata"),
    ".sav": ("read_sav", "spss"),
    ".sas7bdat": ("read_sas7bdat", "sas"),
    ".xpt": ("read_xport", "sas"),
}


def _as_factor(column: Column, labels: Mapping[Label, Label]) -> Column:
    """In the order of its codes. Codes that share a label stay apart."""
    numbers: dict[Label, Label] = {}
    for code in column.labels or []:
        label = labels.get(code) or code
        numbers[f"{label} ({code})" if label in numbers else label] = code
    return replace(column, kind="category", labels=list(numbers), ordered=True, numbers=numbers)


def _far_codes(values: list[Any], labels: Mapping[Label, Label]) -> set[Label]:
    """The labelled codes, held or not, that lie beyond the other `values` by more than their
    widest gap. The values are distinct and sorted."""
    if not (bare := [value for value in values if value not in labels]):
        return set()
    widest = 1.001 * max(np.diff(bare), default=min(np.diff(values), default=np.inf))
    runs = np.split(values, np.flatnonzero(np.diff(values) > widest) + 1)
    near = next(run for run in runs if bare[0] in run)
    numbers = (code for code in labels if not isinstance(code, str))
    return {code for code in numbers if not near[0] - widest <= code <= near[-1] + widest}


class LabelledFile:
    def __init__(self, file: Path) -> None:
        read, extra = READERS[format_of(file)]
        for module in ("pandas", "pyreadstat"):
            library = optional_import(module, f"reading {file.name!r}", extra)
        with reading_file(f"file {str(file)!r} cannot be read"):
            self._frame, about = getattr(library, read)(str(file))
        self.names, self._labels = list(self._frame), about.variable_value_labels

    def source(self, roles: Mapping[str, Any], reader: Reader) -> MemorySource:
        uses, selection = Uses(roles, reader), reader.selection
        keys, as_labels = uses.matched(self.names), set(uses.factors)
        if selection.classes or (selection.family and selection.family.reads_labels):
            as_labels.update(names_in(roles.get("y"), "y") or ())
        terms = set() if reader.coding else uses.terms
        if reader.coding is None and selection.takes_the_rest:
            terms = terms | set(keys) - uses.roles
        known = (
            {x for v in reader.coding.levels.values() for x in v.used} if reader.coding else None
        )

        #: What each labelled code of a numeric column is, since a few new rows cannot show that.
        meanings = dict(reader.coding.spellings) if reader.coding else {}

        def fetch(j: int) -> Column:
            key, labels = keys[j], self._labels.get(self.names[j], {})
            column = read_column(self._frame.iloc[:, j], f"column {key!r}")
            is_fitted_on_codes = known and key in uses.factors and known.isdisjoint(labels.values())
            if not labels or column.kind == "date" or is_fitted_on_codes:
                return column
            coded = column.coded()
            is_whole = labels.keys() >= set(coded.labels or [])
            if key in as_labels or (is_whole and key in terms | uses.compared_with_text):
                return _as_factor(coded, labels)
            if column.kind == "number" and key not in uses.ids - terms:
                far, held = _far_codes(coded.labels or [], labels), set(coded.labels or [])
                for code in (code for code in labels if not isinstance(code, str)):
                    meaning = "missing" if code in far else "number"
                    meaning = meanings.setdefault(f"{key} = {float(code)}", meaning)
                    if meaning == "missing" and code in held:
                        raise ValueError(
                            f"column {key!r} has the value {code} with the label {labels[code]!r}, "
                            "far from its other values; recode it as missing or, if it is meant, "
                            "remove the label or list the column in categorical"
                        )
            return column

        source = MemorySource(Table(keys, len(self._frame), fetch), roles)
        source.spellings = meanings  # it fills as the columns are fetched
        return source
