"""The classes of y, which are checked as the levels of a feature are."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .._coding.levels import Levels
from .._frames.labels import label_order
from .._messages import suggestion
from .._rows.rows import Rows
from .._types import Key, Label
from . import suspects


@dataclass(frozen=True)
class Classes:
    levels: Levels
    #: The column of X that y is, if it is one.
    key: Key | None = None

    @staticmethod
    def checked(
        labels: Sequence[Label], is_text: bool, key: Key | None = None, is_listed: bool = False
    ) -> "Classes":
        """After the checks that no further rows could put right."""
        # Whole numbers are classes too, so nothing is in doubt if they come as text.
        are_codes = all(str(label).removeprefix("-").isdecimal() for label in labels)
        classes = Classes(
            Levels(tuple(labels), guessed=is_text and not (is_listed or are_codes)), key
        )
        with classes._blamed() as what:
            suspects.check_level_count(classes.levels, what)
            if not is_listed:
                suspects.check_unlisted_labels(labels, what)
        return classes

    @staticmethod
    def of(rows: Rows) -> "Classes":
        y = rows.roles["y"]
        key = y.keys[0] if y.keys else None
        is_text, is_listed = y.columns[0].kind == "text", key in rows.selection.categorical
        return Classes.checked(rows.own_classes[1], is_text, key, is_listed)

    @staticmethod
    def unchecked(rows: Rows) -> "Classes":
        """With the order that y declares."""
        column = rows.roles["y"].columns[0]
        declared = tuple(column.labels or []) if column.ordered else None
        return Classes(Levels(tuple(rows.own_classes[1]), declared))

    def in_order(self, leading: Sequence[Label] | None) -> list[Label]:
        """Sorted, for a model without a reference class. Otherwise the `leading` ones come first,
        and then the order that y declares, if any."""
        labels = sorted(self.levels.used, key=label_order)
        if leading is None:
            return labels
        if leading and leading[0] not in labels:
            raise ValueError(
                f"categorical names the reference {leading[0]!r}, which no y in use is; "
                f"{suggestion(leading[0], labels)}"
            )
        places: dict[Label, int] = {}
        for label in (*leading, *(self.levels.declared or ())):
            places.setdefault(label, len(places))
        return sorted(labels, key=lambda label: places.get(label, len(places)))

    def __add__(self, other: "Classes") -> "Classes":
        guessed = self.levels.guessed or other.levels.guessed
        return Classes(replace(self.levels.merged(other.levels, "y"), guessed=guessed), self.key)

    def check(self, n_rows: int) -> None:
        with self._blamed() as what:
            suspects.check_factor(self.levels, what, n_rows)

    @contextmanager
    def _blamed(self) -> Iterator[str]:
        """Yields what an error calls y."""
        try:
            yield "y" if self.key is None else f"column {self.key!r}"
        except ValueError as error:
            if self.key is not None or "categorical" not in str(error):
                raise
            raise ValueError(
                f"{error}. Since y is no column of X, it cannot be listed; rename its labels"
            ) from None
