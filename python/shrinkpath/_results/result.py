"""The records that users get, and can save."""

import os

from .._fields import Record
from .._files.archive import write_archive
from .._types import Fields


def kind_of(result: object) -> str:
    """The name of the package's class, also for an object of a user's subclass."""
    return next(c.__name__ for c in type(result).__mro__ if c.__module__.startswith("shrinkpath"))


class Result(Record):
    def _to_state(self) -> Fields:
        return {"kind": kind_of(self)} | super()._to_state()

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the result, for `shrinkpath.load`, under exactly this name.

        It writes to a temporary name and then renames it, so a failure leaves the old file whole.
        The new file keeps the old one's permissions, but not its access lists. A read-only file or
        a pipe is refused, and on Windows so is an open file.
        """
        write_archive(file, self._to_state())
