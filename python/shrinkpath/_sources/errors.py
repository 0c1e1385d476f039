"""Errors of a source, with the place where they arose."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_LIBRARIES = ("pyarrow", "polars", "duckdb", "_duckdb", "pandas", "dask", "distributed")
#: pyarrow names the file three times before it comes to the fault.
_NOISE = re.compile(r"Error creating dataset\..* input source '.*?': (Invalid: )?")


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
    """Each format has errors of its own for a damaged file, and pyarrow's is a plain OSError."""
    with blamed_on(where, cure):
        try:
            yield
        except Exception as error:
            is_system = isinstance(error, OSError) and (error.errno or type(error) is not OSError)
            if is_system or isinstance(error, MemoryError):
                raise
            raise ValueError(str(error)) from error
