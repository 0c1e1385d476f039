"""Where rows come from. Every kind of source gives chunks, through the one method `Source.run`."""

from .base import MemorySource, Pass, Source, memory_budget
from .opening import column_names, open_source

__all__ = [
    "MemorySource",
    "Pass",
    "Source",
    "column_names",
    "memory_budget",
    "open_source",
]
