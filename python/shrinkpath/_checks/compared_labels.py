"""The labels that a formula compares a column with. A misspelt one would match no row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .._frames.labels import label_order, spelling
from .._messages import listing
from .._rows.rows import Rows
from .._types import Key, Label

_MOST_LISTED = 20


class _Comparison(NamedTuple):
    written: str
    key: Key
    texts: tuple[str, ...]
    #: Whether the caller declared the levels, which may then differ only in case, as genotypes do.
    is_declared: bool


def _folded(label: Label) -> str:
    return "".join(spelling(label).casefold().split())


def _is_exactly(label: Label, text: str) -> bool:
    """Unicode forms and the precision of a time do not count, but outer spaces do."""
    is_padded = any(own != own.strip() for own in (str(label), text))
    return label == text if is_padded else spelling(label) == spelling(text)


def _labels_to_keep(labels: frozenset[Label], texts: tuple[str, ...]) -> frozenset[Label]:
    """Those like the texts, and enough others for an error, since a column may hold ids."""
    alike = set(map(_folded, texts))
    first = sorted(labels, key=label_order)[: _MOST_LISTED + 1]
    return frozenset([*first, *(label for label in labels if _folded(label) in alike)])


def _describe(key: Key, labels: frozenset[Label]) -> str:
    shown = listing(sorted(labels, key=label_order)[:_MOST_LISTED], _MOST_LISTED)
    return f"column {key!r} has the levels {shown}{' and more' * (len(labels) > _MOST_LISTED)}"


@dataclass(frozen=True)
class ComparedLabels:
    #: For each comparison, labels that its column has in the rows that are used.
    seen: Mapping[_Comparison, frozenset[Label]] = field(default_factory=dict)

    @staticmethod
    def of(rows: Rows) -> "ComparedLabels":
        seen = {}
        for expression in rows.expressions:
            for key, texts in expression.comparisons:
                if (column := rows.inputs[key]).kind in ("text", "category"):
                    is_declared = column.kind == "category" or key in rows.selection.categorical
                    comparison = _Comparison(expression.text, key, texts, is_declared)
                    seen[comparison] = _labels_to_keep(
                        frozenset(column.labels_in(rows.kept)), texts
                    )
        return ComparedLabels(seen)

    def __add__(self, other: "ComparedLabels") -> "ComparedLabels":
        both = {
            c: _labels_to_keep(self.seen[c] | other.seen[c], c.texts)
            for c in self.seen
            if c in other.seen
        }
        return ComparedLabels({**self.seen, **other.seen, **both})

    def check_spelling(self) -> None:
        for (written, key, texts, is_declared), labels in self.seen.items():
            for text in texts:
                alike = [label for label in labels if _folded(label) == _folded(text)]
                missed = [x for x in alike if not any(_is_exactly(x, own) for own in texts)]
                is_level = any(_is_exactly(label, text) for label in alike)
                if missed and not (is_declared and is_level):
                    cure = "clean the labels, or list the column in categorical to keep both"
                    raise ValueError(
                        f"{written} compares with {text!r}, which differs from "
                        f"{min(missed, key=label_order)!r} only in letter case or spaces; "
                        f"{_describe(key, labels)}; {cure if is_level else 'write one of them'}"
                    )

    def check_presence(self) -> None:
        """For all the rows of a fit."""
        for (written, key, texts, _), labels in self.seen.items():
            if set(map(spelling, texts)).isdisjoint(map(spelling, labels)):
                raise ValueError(
                    f"{written} compares with {listing(texts)}, which no row in use has; "
                    f"{_describe(key, labels)}"
                )
