"""What the sources have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .._data.losses import Losses
from .._data.roles import names_in
from .._data.rows import Rows
from .._data.tables import Table, is_stored_index
from .._progress import Progress
from .._types import Key


@dataclass(frozen=True)
class Chunk:
    x: Any
    #: Each role as column names, or as values for these rows.
    roles: Mapping[str, Any]
    #: What an error calls it.
    where: str = ""
    #: Whether the source may overwrite its memory with the next chunk.
    is_borrowed: bool = False


Read: TypeAlias = Callable[[Chunk], Rows]
#: The core's options for how to run: `threads`, and `report`, which may raise to stop it.
Execution: TypeAlias = Mapping[str, Any]
#: Given rows, the number of usable rows before them, and how to run, returns something that adds.
Work: TypeAlias = Callable[[Rows, int, Execution], Any]


@dataclass(frozen=True)
class Total:
    """The sum of the work on some chunks. `value` is None if none of them had a usable row."""

    value: Any = None
    losses: Losses = field(default_factory=Losses)

    def __add__(self, other: "Total") -> "Total":
        values = [value for value in (self.value, other.value) if value is not None]
        value = values[0] + values[1] if len(values) == 2 else next(iter(values), None)
        return Total(value, self.losses + other.losses)


@contextmanager
def blamed_on(where: str) -> Iterator[None]:
    """Puts the chunk's name in front of any error, and keeps the error's type where it can."""
    try:
        yield
    except Exception as error:
        try:
            renamed: Exception = type(error)(f"{where}: {error}")
        except Exception:
            renamed = RuntimeError(f"{where}: {error!r}")
        raise renamed from error


def work_on(rows: Rows, work: Work, start: int, execution: Execution, every_chunk: bool) -> Total:
    wanted = rows.losses.n_read if every_chunk else rows.n_rows
    return Total(work(rows, start, execution) if wanted else None, rows.losses)


def needed_columns(
    names: Sequence[Key],
    roles: Mapping[str, Any],
    columns: Sequence[Key] | None,
    exclude: Sequence[Key],
) -> list[Key]:
    """The columns to read, in the source's order, once all that are named are known to exist."""
    schema = Table(names, 0, lambda _: None)
    named = {key: role for role, value in roles.items() for key in names_in(value, role) or []}
    for key, purpose in (
        named | dict.fromkeys(columns or (), "columns") | dict.fromkeys(exclude, "exclude")
    ).items():
        schema.require(key, purpose)
    features = [key for key in names if not is_stored_index(key)] if columns is None else columns
    wanted = {*named, *(key for key in features if key not in exclude)}
    return [key for key in names if key in wanted]


class Source(ABC):
    #: Whether it has already left out the columns of `exclude`.
    drops_excluded = False
    #: Set by a fit that drops no rows, so that counting them needs no pass over the numbers.
    keeps_all_rows = False

    def require_repeatable(self, purpose: str) -> None:  # noqa: B027
        """Raises if the source can be read only once."""

    @abstractmethod
    def run(
        self,
        read: Read,
        work: Work,
        progress: Progress,
        *,
        title: str = "",
        threads: int | None = None,
        needs_start: bool = False,
        every_chunk: bool = False,
    ) -> Total:
        """One pass: adds, in the rows' order, the work on each chunk that has usable rows.

        With `every_chunk`, also on one whose rows were all dropped. Without `needs_start`, the
        work may be told a wrong start.
        """
