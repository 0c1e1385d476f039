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
from .._types import Key, Label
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


def _refuse_missing_codes(key: Key, values: list[Any], labels: Mapping[Label, Label]) -> None:
    """`values` are distinct and sorted, and some have no label."""
    gaps, bare = np.diff(values), [k for k, value in enumerate(values) if value not in labels]
    widest = max(np.diff([values[k] for k in bare]), default=min(gaps, default=0))
    for k in np.flatnonzero(gaps > widest * 1.001):
        code = values[k if k < bare[0] else k + 1]
        raise ValueError(
            f"column {key!r} has the value {code} with the label {labels[code]!r}, far from its "
            "other values; recode it as missing, or list the column in categorical"
        )


class LabelledFile:
    def __init__(self, file: Path) -> None:
        read, extra = READERS[format_of(file)]
        for module in ("pandas", "pyreadstat"):
            library = optional_import(module, f"reading {file.name!r}", extra)
        with reading_file(f"file {str(file)!r} cannot be read"):
            self._frame, about = getattr(library, read)(str(file))
        self.names, self._labels = list(self._frame), about.variable_value_labels

    def table(self, roles: Mapping[str, Any], reader: Reader) -> Table:
        uses, selection = Uses(roles, reader), reader.selection
        keys, as_labels = uses.matched(self.names), set(uses.factors)
        if selection.classes or (selection.family and selection.family.has_many_classes):
            as_labels.update(names_in(roles.get("y"), "y") or ())
        terms = set() if reader.coding else uses.terms
        if reader.coding is None and selection.takes_the_rest:
            terms = terms | set(keys) - uses.roles
        known = (
            {x for v in reader.coding.levels.values() for x in v.used} if reader.coding else None
        )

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
            if not is_whole and column.kind == "number" and key not in uses.ids - terms:
                _refuse_missing_codes(key, coded.labels or [], labels)
            return column

        return Table(keys, len(self._frame), fetch)
