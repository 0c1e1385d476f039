"""Errors of a source, with the place where they arose."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LIBRARIES = ("pyarrow", "polars", "duckdb", "_duckdb", "pandas", "dask", "distributed")
#: pyarrow names the file three times before it comes to the fault.
_PREAMBLE = re.compile(r"Error creating dataset\..* input source '.*?': (Invalid: )?")


class _UnreadableError(ValueError, OSError):
    """A file that cannot be read, for callers who expect either type."""


class _NoFileError(ValueError, FileNotFoundError):
    pass


def _no_advice(_: Exception) -> str:
    return ""


@contextmanager
def blamed_on(where: str, advise: Callable[[Exception], str] = _no_advice) -> Iterator[None]:
    """Puts the place in front of any error. A library's becomes a ValueError; one from the
    caller's own code keeps its type where it can."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        kind = type(error)
        message = f"{where}: {_PREAMBLE.sub('', str(error)).strip()}{advise(error)}"
        if isinstance(error, FileNotFoundError):
            raise _NoFileError(f"{message}: there is no such file") from error
        if kind is OSError or (isinstance(error, OSError) and kind.__module__ != "builtins"):
            raise _UnreadableError(message) from error
        if kind.__module__.split(".")[0] in _LIBRARIES or isinstance(error, UnicodeError):
            raise ValueError(message) from error
        try:
            renamed = kind(message)
        except Exception:
            renamed = RuntimeError(f"{where}: {error!r}")
        raise renamed from error
