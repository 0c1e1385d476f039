"""Errors of a source, with the place where they arose."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_LIBRARIES = ("pyarrow", "polars", "duckdb", "_duckdb", "pandas", "dask", "distributed")
#: pyarrow names the file three times before it comes to the fault, and DuckDB goes on to options
#: that our callers cannot set.
_NOISE = re.compile(
    r"Error creating dataset\..* input source '.*?': (Invalid: )?"
    r"|\s*(The search space used was|Possible (fixes|[sS]olutions?)):(?s:.*)"
)


@contextmanager
def blamed_on(where: str, cure: str = "") -> Iterator[None]:
    """Puts the place in front of any error. A library's becomes a ValueError; one from the
    system or the caller's own code keeps its type where it can."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        kind = type(error)
        message = f"{where}: {_NOISE.sub('', str(error)).strip()}{cure}"
        if kind.__module__.split(".")[0] in _LIBRARIES or isinstance(error, UnicodeError):
            raise ValueError(message) from error
        try:
            renamed = kind(message)
        except Exception:
            renamed = RuntimeError(f"{where}: {error!r}")
        raise renamed from error


@contextmanager
def reading_file(where: str, cure: str = "") -> Iterator[None]:
    """pyarrow reports a damaged file as a plain OSError."""
    with blamed_on(where, cure):
        try:
            yield
        except OSError as error:
            if error.errno is not None or type(error) is not OSError:
                raise
            raise ValueError(str(error)) from error
