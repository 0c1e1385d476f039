"""What the sources have in common, and the simplest of them: data in memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .. import _core
from .._checks.survey import Survey
from .._core import Execution
from .._progress import Progress
from .._rows.rows import Rows
from .._types import Key
from .reader import Chunk, Reader

#: The core's options for how to run: `threads`, and `report`, which may raise to stop it.
#: Given rows, the `Rows.n_units` before them, and how to run, returns something that adds.
Work: TypeAlias = Callable[[Rows, int, Execution], Any]
#: The fit needs room too, and so do the caller's other data.
_SHARE_OF_MEMORY = 0.25


@dataclass(frozen=True)
class Joined:
    """A partition of X with its part of the roles that are values. Dask does not look into it."""

    x: Any
    roles: Mapping[str, Any]


@dataclass(frozen=True)
class Total:
    """The sum of the work on some chunks. `value` is None if none of them had a usable row."""

    value: Any = None
    survey: Survey = field(default_factory=Survey)

    def __add__(self, other: "Total") -> "Total":
        values = [value for value in (self.value, other.value) if value is not None]
        value = values[0] + values[1] if len(values) == 2 else next(iter(values), None)
        return Total(value, self.survey + other.survey)


@dataclass(frozen=True)
class Pass:
    """One pass over a source. It is pickled to wherever the chunks are."""

    reader: Reader
    work: Work
    #: Without this, the work may be told a wrong number of earlier units.
    needs_start: bool = False
    #: Whether to work on a chunk whose rows were all dropped.
    every_chunk: bool = False
    title: str = ""
    threads: int | None = None

    def work_on(self, rows: Rows | None, survey: Survey, start: int, execution: Execution) -> Total:
        if rows is None or not (rows.n_rows or self.every_chunk):
            return Total(None, survey)
        return Total(self.work(rows, start, execution), survey)


def memory_budget(given: float | None) -> float:
    """The bytes up to which a source is read into memory."""
    return _core.memory_limit() * _SHARE_OF_MEMORY if given is None else given


class Source(ABC):
    #: Whether a chunk's rows may come in another order in each pass.
    reorders_rows = False
    #: What the source is, if it can be read only once.
    read_once_as: str | None = None
    #: Whether a pass that is given up can surely be begun again.
    restarts = False
    #: What an error calls a source that promises no order of its rows.
    unordered_as: str | None = None
    #: See `Coding.spellings`.
    spellings: Mapping[Key, str] = {}

    def require_repeatable(self, purpose: str) -> None:  # noqa: B027
        """Raises if the source can be read only once."""

    def require_order(self, by_position: Collection[str]) -> None:
        """Raises if these roles cannot be matched with the rows."""
        if by_position and self.unordered_as is not None:
            raise ValueError(
                f"{' and '.join(by_position)} is matched with the rows by position, and "
                f"{self.unordered_as} promises no order; make it a column of X, and pass its name"
            )

    def loaded(self, reader: Reader, budget: float) -> "Source":
        """A `MemorySource` of the columns in use if they take at most `budget` bytes, or itself."""
        return self

    @abstractmethod
    def run(self, job: Pass, progress: Progress) -> Total:
        """Adds, in the rows' order, the work on each chunk."""


class MemorySource(Source):
    """One chunk."""

    def __init__(self, x: Any, roles: Mapping[str, Any]) -> None:
        self.x, self.roles = x, roles

    def run(self, job: Pass, progress: Progress) -> Total:
        execution = Execution(job.threads, progress)
        return job.work_on(*job.reader(Chunk(self.x, self.roles)), 0, execution)
